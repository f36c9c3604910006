"""The first step of reading: every line that is not blank is sorted as an offer, a header, a fault and so on."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from loader.markets.nems import layout, shapes
from loader.markets.nems.columns import BadHeader, is_header, read_header
from loader.markets.nems.governing import Headers
from loader.markets.nems.header import Header
from loader.markets.nems.headings import understand
from loader.markets.nems.layout import RGO, RowType
from loader.reading import sheet
from loader.reading.sheet import Row
from loader.reading.text import identifier

MAX_TITLE_ROWS = 20  # above one header

_SHORTEST_OFFER = len(RGO.fixed) + 2  # cells


class Kind(Enum):
    TITLE = auto()
    HEADER = auto()
    SUBHEADING = auto()  # a line of dashes, or a row that only gives the units of the header above it
    OFFER = auto()
    FOOTER = auto()  # a query tool's count of the rows
    # The faults.
    OTHER_DELIMITER = auto()  # an offer or header in one cell
    SWALLOWING = auto()  # it has a quoted cell that runs on over an offer or header
    STRAY = auto()


def find_delimiter(lines: Sequence[str]) -> str:
    """The one that makes the first header or offer out of a line."""
    if declared := sheet.declared_delimiter(lines[0]):
        return declared
    filled = list(itertools.islice((line for line in lines if line.strip(sheet.DELIMITERS + ' "')), MAX_TITLE_ROWS + 5))
    for line, delimiter in itertools.product(filled, sheet.DELIMITERS):
        with contextlib.suppress(sheet.BadRow):
            for row in sheet.rows([line], delimiter):
                if Headers().find(row.cells) or (len(row.cells) > 2 and is_header(row.cells)):
                    return delimiter
    return max(sheet.DELIMITERS, key="".join(filled).count)


class SortedRow(NamedTuple):
    kind: Kind
    row: Row
    type: RowType | None = None  # of an offer
    header: Header | None = None  # the one that this row is, or that governs this offer


def sort(lines: Sequence[str], delimiter: str, participant: str, part: range | None = None) -> Iterator[SortedRow]:
    """In file order. What could be a title is one only if a header follows it. `part` is one sheet's lines."""
    part = part or range(1, len(lines) + 1)
    if part.start == 1 and sheet.declared_delimiter(lines[0]):
        yield SortedRow(Kind.TITLE, Row(1, [lines[0]], 1))
    titles: list[Row] = []
    headers, above = Headers(), None
    for row in sheet.rows(map(lines.__getitem__, range(part.start - 1, part.stop - 1)), delimiter, part.start):
        if found := headers.find(row.cells):
            is_swallowing = row.height > 1 and swallowed_line(row, lines)
            each = SortedRow(Kind.SWALLOWING if is_swallowing else Kind.OFFER, row, *found)
        else:
            each = SortedRow(_kind(row, above, lines, participant), row)
        above = row if each.kind is Kind.HEADER else None
        if each.kind is Kind.TITLE and len(titles) < MAX_TITLE_ROWS:
            titles.append(row)
            continue
        if titles and each.kind is not Kind.SUBHEADING:
            yield from (SortedRow(Kind.TITLE if above else Kind.STRAY, title) for title in titles)
            titles.clear()
        if above:
            with contextlib.suppress(BadHeader):  # the reader reports it
                if header := read_header(tuple(row.cells)):
                    headers.add(header)
                    each = SortedRow(Kind.HEADER, row, header=header)
        yield SortedRow(Kind.STRAY, row) if each.kind is Kind.TITLE else each
    yield from (SortedRow(Kind.STRAY, title) for title in titles)


def first_participant(lines: Sequence[str], delimiter: str, part: range | None = None) -> str:
    """Whom the first offer names, if there is one."""
    with contextlib.suppress(sheet.BadRow):
        for _, row, row_type, header in sort(lines, delimiter, "", part):
            if row_type:
                column = header.fixed[RGO.fixed[layout.PARTICIPANT]] if header else layout.PARTICIPANT
                return identifier("".join(row.cells[column : column + 1]))
    return ""


def swallowed_line(row: Row, lines: Sequence[str]) -> int | None:
    """The first of its later lines that looks like a row of its own."""
    return next((line for line in range(row.line + 1, row.line + row.height) if _is_a_row(lines[line - 1])), None)


def _is_a_row(text: str) -> bool:
    cells = shapes.loose_cells(text)
    return shapes.holds_an_offer(text) or (len(cells) > len(RGO.fixed) and is_header(cells))


def _only_gives_units(row: Row, header: Row) -> bool:
    """Whether each of its cells could be added to the heading above it, and change nothing: MW under Quantity 1."""
    columns = itertools.zip_longest(header.cells, row.cells, fillvalue="")
    return all(
        not shapes.is_figure(cell) and understand(heading) and understand(f"{heading} {cell}") == understand(heading)
        for heading, cell in columns
        if cell
    )


def _kind(row: Row, header_above: Row | None, lines: Sequence[str], participant: str) -> Kind:
    """Of a row that is no offer."""
    own = lines[row.line - 1 : row.line - 1 + row.height]
    if any(map(shapes.holds_an_offer, own[1:])):
        return Kind.SWALLOWING
    if is_header(row.cells):
        return Kind.HEADER
    if sheet.is_footer(row):
        return Kind.FOOTER
    if sheet.is_ruled(row) or (header_above and _only_gives_units(row, header_above)):
        return Kind.SUBHEADING
    if any(map(_is_a_row, row.cells)) or (_is_a_row(own[0]) and len(shapes.loose_cells(own[0])) > len(row.cells)):
        return Kind.OTHER_DELIMITER
    # A wide row can still be a title if it only groups the headings below it: Band 1, Band 2 and so on.
    is_too_wide = len(row.cells) >= _SHORTEST_OFFER and any(map(shapes.is_figure, row.cells))
    if is_too_wide or any(shapes.could_be_part_of_an_offer(text, participant) for text in own):
        return Kind.STRAY
    return Kind.TITLE
