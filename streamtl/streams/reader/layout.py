"""Finding the table in the first lines of a source: its format and its delimiter."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from streamtl.common import StreamtlError
from streamtl.streams.reader.common import Block
from streamtl.streams.reader.header import Guess, guess_tables
from streamtl.streams.reader.kinds import DATA, kind_of
from streamtl.streams.reader.names import matches
from streamtl.streams.reader.options import ReadOptions
from streamtl.streams.reader.tables import JsonLines, Table, fields, is_comment, is_filler, split

_SAMPLE_LINES = 1_000
_SAMPLE_TEXT = 200_000
_MAX_HEAD = 20_000
"""Lines, with comments and blank ones."""
_BODY = 25
"""Lines that stand for the data."""
_PATIENCE = 30
"""Rows of data after which a pipe is judged as a file would be."""
_JSON_ARRAY = re.compile(r'\s*\[\s*(\{\s*".*|\{?\s*)')


class Found(NamedTuple):
    table: Table
    sample: list[str]
    """The first lines of data."""
    end: int
    """The number of the last line that was looked at."""


def find_table(blocks: Iterable[Block], live: bool, options: ReadOptions) -> Found | None:
    """None if there is no data.

    A file is judged by a large sample, and a pipe at the first line that leaves no doubt.
    """
    head: dict[int, str] = {}
    content: list[str] = []
    size = 0
    for number, line in _numbered(blocks):
        head[number] = line
        if is_comment(line) or is_filler(line):
            continue
        if not content and _JSON_ARRAY.fullmatch(line):
            raise StreamtlError("the input is one JSON array; give JSON Lines, with one object a line")
        content.append(line)
        size += len(line)
        if live and (guess := _guess(head, [line], options)):
            sample = _data(head, guess.table)
            if guess.sure or len(sample) >= _PATIENCE:
                return Found(guess.checked(), sample, number)
        if len(content) >= _SAMPLE_LINES or (size > _SAMPLE_TEXT and len(content) >= _PATIENCE):
            break
    for body in (content[len(content) // 2 :], content):
        if guess := _guess(head, body[:: len(body) // _BODY + 1], options):
            return Found(guess.checked(), _data(head, guess.table), max(head))
    return None


def _numbered(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    for block in blocks:
        for number, line in zip(block.numbers.tolist(), block.lines, strict=True):
            if number > _MAX_HEAD:
                return
            yield number, line


def _data(head: dict[int, str], table: Table) -> list[str]:
    lines = (line for number, line in head.items() if number >= table.start)
    return [line for line in lines if line.strip() and not is_comment(line) and line not in table.head]


def _guess(head: dict[int, str], body: list[str], options: ReadOptions) -> Guess | None:
    if 2 * sum(line.lstrip().startswith("{") for line in body) >= len(body) > 0:
        return _guess_json(head, options)
    delimiters = [options.delimiter] if options.delimiter else _delimiters(body, options.decimal)
    guesses = (guess for delimiter in delimiters for guess in guess_tables(head, body, delimiter, options))
    # Only the header tells a column of numbers such as 1,5 from two columns.
    return max(guesses, key=lambda guess: (guess.named, not guess.misfit), default=None)


def _guess_json(head: dict[int, str], options: ReadOptions) -> Guess | None:
    names = list(dict.fromkeys(name for line in head.values() for name in fields(line)))
    if not names:
        if any(line.strip() == "{" for line in head.values()):
            raise StreamtlError("the JSON is spread over lines; give JSON Lines, with one object a line")
        return None
    wanted = all(matches(name, names) for name in options.named_columns())
    return Guess(JsonLines(names, start=1), named=True, sure=wanted)


def _delimiters(body: list[str], decimal: str | None) -> list[str | None]:
    """Those that put the most digits into cells that are numbers or times, the likeliest first."""
    candidates: list[str | None] = ["\t", ";", "|", ",", " ", None]
    if decimal == ",":
        candidates = ["\t", ";", "|", " ", None, ","]
    if 2 * sum(bool(re.search(r"[;|]|\D,|,\D", line)) for line in body) > len(body):
        candidates.remove(" ")  # or it would pick the numbers out of a cell of text
    scores = {}
    for delimiter in candidates:
        rows = split(body, delimiter)
        if delimiter is None or 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            data = (cell for row in rows for cell in row if kind_of(cell) in DATA)
            scores[delimiter] = sum(map(str.isdigit, "".join(data)))
    return [delimiter for delimiter, score in scores.items() if score == max(scores.values())]
