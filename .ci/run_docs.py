"""Run the code blocks of Markdown pages, as a reader would.

The blocks of a page run in order in one empty folder (or, with --here, in this one), with a Python of
their own that can see streamtl. Python blocks share a namespace. A block with title="path" is a file.
"""

import argparse
import os
import re
import site
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
SHOWN_ONLY = ("text", "json")


def run_blocks(page: Path) -> None:
    namespace = {"__name__": "__main__"}
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).parent.mkdir(parents=True, exist_ok=True)
            Path(title).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(compile(code, str(page), "exec"), namespace)
        elif language == "sh":
            subprocess.run(["bash", "-ec", code], check=True)
        elif language not in SHOWN_ONLY:
            sys.exit(f"{page}: a {language or 'plain'} block is neither run nor a file; mark it as text")


def run_page(page: Path, here: bool) -> None:
    """In a throw-away environment over this one, so that what a page installs goes with it."""
    with tempfile.TemporaryDirectory() as folder:
        home, work = Path(folder, "venv"), Path(folder, "work")
        work.mkdir()
        venv.create(home, with_pip="pip " in page.read_text(encoding="utf-8"))
        packages = next(home.glob("lib/*/site-packages"))
        (packages / "outer.pth").write_text(f"import site; site.addsitedir({site.getsitepackages()[0]!r})")
        command = home / "bin" / "streamtl"
        command.write_text('#!/bin/sh\nexec "$(dirname "$0")/python" -m streamtl "$@"\n')
        command.chmod(0o755)
        # The README makes an environment of its own, from the Python that a reader has.
        path = os.environ["PATH"] if here else os.pathsep.join([str(home / "bin"), os.environ["PATH"]])
        line = [home / "bin" / "python", Path(__file__).resolve(), "--blocks", page.resolve()]
        subprocess.run(line, cwd=None if here else work, env=os.environ | {"PATH": path}, check=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=Path)
    parser.add_argument("--here", action="store_true")
    parser.add_argument("--blocks", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    for page in arguments.pages:
        if arguments.blocks:
            run_blocks(page)
        else:
            print(f"-- {page}", flush=True)
            run_page(page, arguments.here)
