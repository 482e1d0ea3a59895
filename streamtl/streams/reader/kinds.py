"""What a cell, or a column of them, looks like."""

import re
from collections import Counter
from collections.abc import Iterable
from enum import Enum, auto

from streamtl.streams.reader.numbers import MISSING, marks
from streamtl.streams.reader.shapes import spelling_of

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(z|utc|[-+][\d:]+)?", re.IGNORECASE)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    """With or without a time of day."""
    CLOCK = auto()
    TEXT = auto()


DATA = (Kind.NUMBER, Kind.DATE, Kind.CLOCK)


def kind_of(cell: str) -> Kind:
    cell = cell.strip()
    if cell.casefold() in MISSING:
        return Kind.MISSING
    if marks(cell) or cell.casefold().lstrip("+-") in ("inf", "infinity"):
        return Kind.NUMBER
    if _CLOCK.fullmatch(cell):
        return Kind.CLOCK
    return Kind.DATE if spelling_of(cell) else Kind.TEXT


def kind_of_column(cells: Iterable[str]) -> Kind:
    """The commonest kind among the cells that are not missing. Bad cells must be most to make it text."""
    counts = Counter(map(kind_of, cells))
    commonest = max((*DATA, Kind.TEXT), key=counts.__getitem__)
    return commonest if counts[commonest] else Kind.MISSING
