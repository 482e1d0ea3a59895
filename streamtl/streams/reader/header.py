"""Telling titles, column names, units and data apart, once the delimiter is chosen."""

import re
from statistics import mode
from typing import NamedTuple

from streamtl.common import StreamtlError
from streamtl.streams.reader.kinds import DATA, Kind, kind_of, kind_of_column
from streamtl.streams.reader.names import matches, means_part, means_value, mentions_time
from streamtl.streams.reader.options import ReadOptions
from streamtl.streams.reader.tables import Delimited, Table, is_comment, is_filler, split

_UNIT = re.compile(
    r"[(\[].*|°.*|%|\w{1,6}/\w{1,6}|[cmk]?m|deg\w?|[hk]?pa|utc|avg|smp|\d+[sdn]", re.IGNORECASE
)


class Guess(NamedTuple):
    table: Table
    named: bool
    """Whether the columns have a header, which holds any names that the user gave."""
    sure: bool
    """Whether the last line is data beyond doubt, so that a pipe need not wait for more."""
    misfit: str = ""
    """What is wrong, if the header does not line up with the data."""

    def checked(self) -> Table:
        if self.misfit:
            raise StreamtlError(f"{self.misfit}; check --delimiter and --decimal")
        return self.table


def guess_table(
    head: dict[int, str], body: list[str], delimiter: str | None, options: ReadOptions
) -> Guess | None:
    """The table in the numbered lines of `head`, whose data look like the lines of `body`."""
    rows = [row for row in split(body, delimiter) if any(kind_of(cell) in DATA for cell in row)]
    if not rows:
        return None
    width = mode(map(len, rows))
    kinds = [kind_of_column(cells) for cells in zip(*(r for r in rows if len(r) == width), strict=True)]
    pattern = _Pattern(delimiter, kinds, options.named_columns())
    above, first = pattern.above_data(head)
    header = max(above, key=lambda number: (pattern.rank(above[number]), number), default=0)
    names = above.get(header, [])
    has_names = pattern.holds_names(names)
    if not (has_names or pattern.lines_up(names) or (header == max(above, default=0) and len(names) > 1)):
        names = []  # a title, above a table that has no header
    start = min((n for n in above if n > header and not pattern.is_note(head[n])), default=first)
    misfit = ""
    if names and not pattern.lines_up(names):
        misfit = f"line {header} names {len(names)} columns, but line {first} has {width}"
        if not has_names and delimiter == " " and not any(map(mentions_time, names)):
            names, misfit = [], ""
    named = bool(names) and (has_names or not pattern.wanted)
    timed = Kind.DATE in kinds and Kind.NUMBER in kinds
    familiar = has_names or any(map(means_value, names))
    sure = Kind.TEXT not in kinds and (timed or Kind.DATE not in kinds)
    sure |= bool(names) and not misfit and (familiar or timed or any(map(mentions_time, names[:1])))
    lines_above = frozenset(
        line for number, line in head.items() if header <= number < start and line.strip()
    )
    names += [""] * (width - len(names))
    return Guess(Delimited(names, start, delimiter, width, lines_above), named, sure, misfit)


class _Pattern(NamedTuple):
    """What the rows of data look like."""

    delimiter: str | None
    kinds: list[Kind]
    wanted: list[str]

    def above_data(self, head: dict[int, str]) -> tuple[dict[int, list[str]], int]:
        """The lines before the first row of data, read as column names, and the number of that row."""
        lines = {number: line for number, line in head.items() if not is_filler(line) or line == '""'}
        # Details such as "Latitude,47.3" can look like data, but not if the user's columns come below them.
        floor = next((n for n, line in lines.items() if self._is_wanted_header(line)), 0)
        first = next((n for n, line in lines.items() if n > floor and self._is_data(line)), max(head) + 1)
        return {n: self._names(line) for n, line in lines.items() if floor <= n < first}, first

    def rank(self, names: list[str]) -> tuple[int, ...]:
        """Higher for a likelier header."""
        return (
            self.holds_names(names),
            self.lines_up(names),
            not any(kind_of(name) is Kind.DATE for name in names),
            any(mentions_time(name) or means_value(name) or means_part(name, "year") for name in names),
            -sum(bool(_UNIT.fullmatch(name)) for name in names),
            len({name for name in names if kind_of(name) is Kind.TEXT}),
        )

    def holds_names(self, names: list[str]) -> bool:
        return any(matches(name, names) for name in self.wanted)

    def lines_up(self, names: list[str]) -> bool:
        if self.delimiter == " ":
            return len(names) == len(self.kinds)
        return bool(names) and all(kind is Kind.MISSING for kind in self.kinds[len(names) :])

    def is_note(self, line: str) -> bool:
        """Whether a line between the header and the data holds units or the like, and is no bad row."""
        cells = self._cells(line)
        return is_comment(line) or (self.lines_up(cells) and not any(kind_of(cell) in DATA for cell in cells))

    def _is_data(self, line: str) -> bool:
        if is_comment(line):
            return False
        found = [kind_of(cell) for cell in self._cells(line)]
        pairs = [(mine, usual) for mine, usual in zip(found, self.kinds, strict=False) if usual in DATA]
        if Kind.DATE not in self.kinds:
            return len(found) >= len(self.kinds) and all(mine is not Kind.TEXT for mine, _ in pairs)
        # "Exported,2024-01-31" has a date too, but no reading.
        label = found[:1] == [Kind.TEXT] and Kind.NUMBER not in found and self.kinds[0] is not Kind.TEXT
        return len(found) > 1 and (Kind.DATE, Kind.DATE) in pairs and not label

    def _is_wanted_header(self, line: str) -> bool:
        if not self.wanted or self._is_data(line):
            return False
        names = self._names(line)
        return self.lines_up(names) and all(matches(name, names) for name in self.wanted)

    def _cells(self, line: str) -> list[str]:
        return split([line], self.delimiter)[0]

    def _names(self, line: str) -> list[str]:
        line = line.strip(" ").lstrip("#%").lstrip(" ") if re.match(r" *[#%](?![,;\t])", line) else line
        names = [name.strip() for name in self._cells(line)]
        if self.delimiter != " " or len(names) == len(self.kinds):
            return names
        # Between spaces, a name may be several words, and one name may cover a date and its time of day.
        for option in (names, re.split(r"\s{2,}|\t", line.strip())):
            if len(option) == len(self.kinds) - 1 and Kind.CLOCK in self.kinds:
                option = [*option]
                option.insert(self.kinds.index(Kind.CLOCK), "")
            if len(option) == len(self.kinds):
                return option
        return names
