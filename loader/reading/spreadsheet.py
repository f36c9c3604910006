"""Reads CSV as spreadsheets save it, and writes CSV that a spreadsheet can safely open."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TextIO

from loader.reading.text import counted, inert, printable, quoted

DELIMITERS = ",;\t|"

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_RULED = re.compile(r"(?=.*(?:---|===))[-+=|: ]+")
# What psql, sqlcmd, SQL*Plus, MySQL and pandas print below a table. Management Studio adds the time of day.
_FOOTER = re.compile(
    r"[(\[]?([0-9]{1,9}) rows?(?:\(s\))?(?: affected| selected| returned| in set| x [0-9]+ columns)?[)\]]?\.?"
    r"(?: \([0-9.]+ sec\w*\))?|completion time: [-+0-9T:.]+",
    re.IGNORECASE,
)

# What databases, R and pandas write in place of an empty cell. #N/A is not one: it is a formula that failed.
NULLS = frozenset(
    spelling
    for null in ("NULL", "Null", "(NULL)", "\\N", "NA", "N/A", "<NA>", "NaN", "NaT", "None")
    for spelling in (null, null.lower(), null.upper())
)
# In a text column these are kept as text, and not read as an empty cell.
NULLS_THAT_PEOPLE_TYPE = frozenset(null for null in NULLS if null.upper() in ("N/A", "NONE"))
# Our own error value, for a workbook's formula that has no result.
UNCALCULATED = "#UNCALCULATED!"


class CsvRow(NamedTuple):
    line: int
    cells: list[str]  # trimmed, and without the empty ones that pad its end
    width: int  # the number of cells, counting the empty ones at the end
    height: int = 1  # the number of lines, since a quoted cell can span several


class BadRow(Exception):
    def __init__(self, line: int, cause: str) -> None:
        self.line, self.cause = line, cause


def declared_delimiter(first_line: str) -> str | None:
    """The delimiter given by Excel's `sep=` line."""
    match = _SEP_LINE.fullmatch(first_line.rstrip(" "))
    return match[1] if match and match[1] in DELIMITERS else None


def rows(lines: Iterable[str], delimiter: str, first_line: int = 1) -> Iterator[CsvRow]:
    """Yields the rows that are not empty. `lines` must have no line ends."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = first_line
    try:
        for raw in reader:
            cells = list(map(str.strip, raw))
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (line == 1 and declared_delimiter(delimiter.join(raw))):
                yield CsvRow(line, cells, len(raw), reader.line_num + first_line - line)
            line = reader.line_num + first_line
    except csv.Error as error:
        raise BadRow(line, f"a quoted cell is not closed properly, or is far too long ({error})") from None


def is_workbook(name: str) -> bool:
    return name.lower().endswith(".xlsx")


def column_letters(column: int) -> str:
    """Returns a spreadsheet's name for a column that is counted from 0: A to Z, then AA."""
    before, last = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def is_ruled(row: CsvRow) -> bool:
    """Whether the row is the line of dashes that a query tool draws under its header."""
    return bool(_RULED.fullmatch("".join(row.cells)))


def is_footer(row: CsvRow) -> bool:
    return len(row.cells) == 1 and bool(_FOOTER.fullmatch(row.cells[0]))


class RowCounter:
    """Checks that a footer such as "(48 rows)" gives the number of rows above it."""

    def __init__(self) -> None:
        self._since_footer = self._since_header = 0

    def header(self) -> None:
        self._since_header = 0

    def row(self) -> None:
        self._since_footer += 1
        self._since_header += 1

    def footer(self, row: CsvRow) -> str | None:
        """Returns what is wrong with the footer's count, or None.

        The footer may count the rows since the last footer, or the rows since the last header.
        """
        match, found = _FOOTER.fullmatch(row.cells[0]), (self._since_footer, self._since_header)
        if match is None or match[1] is None:
            return None
        self._since_footer = self._since_header = 0
        if int(match[1]) in found:
            return None
        return f"the footer says {quoted(row.cells[0])}, but the table above it has {counted(found[0], 'row')}"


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
    """Returns a table as lines of padded columns. No cell is wrapped or cut, so each can be searched and pasted."""
    cells = [header, *([cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]
