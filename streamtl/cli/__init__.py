"""Private: the command line, one short file a command."""

import os


def main() -> None:
    # Our matrices are small. BLAS threads would only spin, on the cores that other sensors need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from streamtl.cli.app import app

    app(prog_name="streamtl")
