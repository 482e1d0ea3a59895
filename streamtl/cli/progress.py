"""A progress bar on stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_SHORT = 0.5  # seconds


@contextmanager
def progress_bar() -> Iterator[Callable[[float | None], None]]:
    """Gives a function to call with the fraction done. The bar shows only on a terminal, in a long run."""
    if not _on_terminal():
        yield lambda fraction: None
        return
    from rich.console import Console
    from rich.progress import Progress

    bar = Progress(
        console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=sys.stdout.isatty()
    )
    task, started = bar.add_task("Forecasting", total=1), monotonic()

    def show(fraction: float | None) -> None:
        if fraction is not None and fraction < 1 and monotonic() - started > _SHORT:
            bar.update(task, completed=fraction)
            bar.start()

    try:
        yield show
    finally:
        bar.stop()


def _on_terminal() -> bool:
    return sys.stderr.isatty()
