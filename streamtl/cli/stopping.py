"""Ctrl-C and SIGTERM end a run between batches."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Timer
from typing import TypeVar

T = TypeVar("T")
_GRACE = 10  # seconds for a batch that is stuck, as on a pipe that nobody reads


class Stopped(SystemExit):
    """Carries the shell's exit code for the signal."""


class Stopper:
    """A signal stops the run at once, except in the work on a batch, where only a second one does."""

    def __init__(self) -> None:
        self.code = 0
        self._shielded = False

    def handle(self, number: int, frame: object) -> None:
        again, self.code = bool(self.code), 128 + number
        if again or not self._shielded:
            raise Stopped(self.code)
        reminder = Timer(_GRACE, os.kill, (os.getpid(), number))
        reminder.daemon = True
        reminder.start()

    def until_stopped(self, items: Iterator[T]) -> Iterator[T]:
        """Waiting for an item can be cut short; the caller's work on one is seen through."""
        with suppress(Stopped):
            for item in items:
                self._shielded = True
                yield item
                self._shielded = False
                if self.code:
                    break
        self._shielded = True


@contextmanager
def stoppable() -> Iterator[Stopper]:
    stopper = Stopper()
    before = {number: signal.signal(number, stopper.handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stopper
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if stopper.code:
        raise Stopped(stopper.code)
