"""CSV as spreadsheets save it, and as they can safely open it."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TextIO

from loader.reading.text import inert, printable

DELIMITERS = ",;\t|"

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MIDNIGHT = r"(?:[ T]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM))?"
_DATES = [
    re.compile(pattern + _MIDNIGHT, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})",
        r"(?P<day>\d\d?)[- ](?P<month>[a-z]{3,9})[- ](?P<year>\d{4})",
    )
]


class Row(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without the empty ones that pad its end
    width: int  # with them
    height: int = 1  # in lines, of which a quoted cell can span several


class BadRow(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


def declared_delimiter(first_line: str) -> str | None:
    """The delimiter given by Excel's `sep=` line."""
    match = _SEP_LINE.fullmatch(first_line.rstrip(" "))
    return match[1] if match and match[1] in DELIMITERS else None


def rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """The rows that hold anything. `lines` have no line ends."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (line == 1 and declared_delimiter(delimiter.join(raw))):
                yield Row(line, cells, len(raw), reader.line_num + 1 - line)
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadRow(line, f"a quoted cell is not closed properly, or is far too long ({error})") from None


def cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    return "" if value is None else printable(str(value))


def write(out: TextIO, rows: Iterable[Sequence[object]], line_end: str = "\r\n") -> None:
    csv.writer(out, lineterminator=line_end).writerows([inert(cell_text(value)) for value in row] for row in rows)


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    write(out := io.StringIO(), rows)
    return out.getvalue()


def aligned(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Plain columns that are never wrapped or cut, so that they can be searched and pasted."""
    cells = [header, *([cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]


def read_date(text: str) -> dt.date | None:
    """ISO, or day first. Never month first, and never a two-digit year, which could be the day."""
    for pattern in _DATES:
        if match := pattern.fullmatch(text):
            month = match["month"].lower()
            by_name = next((n for n, name in enumerate(MONTHS, 1) if name.startswith(month)), 0)
            try:
                return dt.date(int(match["year"]), int(month) if month.isdigit() else by_name, int(match["day"]))
            except ValueError:
                return None
    return None
