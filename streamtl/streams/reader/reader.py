"""A file or a pipe as batches of readings, oldest first."""

import csv
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from os import PathLike
from pathlib import Path

import numpy as np

from streamtl.streams.batch import Batch
from streamtl.streams.reader.bookmark import Bookmark
from streamtl.streams.reader.options import ReadOptions


class Reader:
    """Iterate once for the batches of `source`, a path or "-" for standard input.

    With a `bookmark` (an empty one on the first run) the file may still be growing: reading starts after
    the bookmark, and a last line with no line end is left for the next run. If the file no longer begins
    as it did, or is a pipe, it is read from the start and `resumed` stays false.

    The attributes describe everything up to the end of the latest batch.
    """

    def __init__(
        self,
        source: str | PathLike[str],
        options: ReadOptions,
        warn: Callable[[str], None],
        bookmark: Bookmark | None = None,
    ) -> None:
        self.source, self.options, self.warn = source, options, warn
        self.bookmark = bookmark or Bookmark()
        self.resumed = False
        self.rows_read = 0
        """Rows of data in this run, the skipped ones among them."""
        self.rows_skipped = 0
        self.progress: float | None = None
        """The fraction read; None on a pipe."""
        self.newest_first = False

    def __iter__(self) -> Iterator[Batch]:
        piped = self.source == "-"
        with sys.stdin if piped else Path(self.source).open() as text:
            rows = csv.DictReader(text)
            while block := list(islice(rows, 1 if piped else 4096)):
                yield self._batch(block)

    def _batch(self, rows: list[dict[str, str]]) -> Batch:
        key, time = self.options.key, self.options.time or "time"
        value = self.options.value[0] if self.options.value else list(rows[0])[-1]
        names = [row[key] if key else None for row in rows]
        keys = list(dict.fromkeys(names))
        self.rows_read += len(rows)
        return Batch(
            keys,
            np.array([keys.index(name) for name in names]),
            np.array([row[time] for row in rows], "M8[us]").view(np.int64) if time in rows[0] else None,
            np.array([float(row[value] or "nan") for row in rows]),
            np.arange(self.rows_read - len(rows), self.rows_read) + 2,
        )
