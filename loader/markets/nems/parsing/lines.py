"""The first step of reading: every line that is not blank is sorted as an offer, a header, a fault and so on."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from loader.markets.nems import layout
from loader.markets.nems.layout import RGO, RowType
from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.columns import BadHeader, is_header, read_header
from loader.markets.nems.parsing.governing_headers import GoverningHeaders
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.titles import only_gives_units
from loader.markets.nems.parsing.vocabulary import understand
from loader.reading import spreadsheet
from loader.reading.headings import ColumnHeading
from loader.reading.spreadsheet import CsvRow
from loader.reading.text import identifier

MAX_TITLE_ROWS = 20  # above one header

_SHORTEST_OFFER = len(RGO.fixed) + 2  # cells


class LineKind(Enum):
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
    if declared := spreadsheet.declared_delimiter(lines[0]):
        return declared
    filled = list(
        itertools.islice((line for line in lines if line.strip(spreadsheet.DELIMITERS + ' "')), MAX_TITLE_ROWS + 5)
    )
    for line, delimiter in itertools.product(filled, spreadsheet.DELIMITERS):
        with contextlib.suppress(spreadsheet.BadRow):
            for row in spreadsheet.rows([line], delimiter):
                if GoverningHeaders().find(row.cells) or (len(row.cells) > 2 and is_header(row.cells)):
                    return delimiter
    return max(spreadsheet.DELIMITERS, key="".join(filled).count)


class SortedRow(NamedTuple):
    kind: LineKind
    row: CsvRow
    type: RowType | None = None  # of an offer
    header: OfferHeader | None = None  # the one that this row is, or that governs this offer


def sort(lines: Sequence[str], delimiter: str, participant: str, part: range | None = None) -> Iterator[SortedRow]:
    """In file order. What could be a title is one only if a header follows it. `part` is one sheet's lines."""
    part = part or range(1, len(lines) + 1)
    if part.start == 1 and spreadsheet.declared_delimiter(lines[0]):
        yield SortedRow(LineKind.TITLE, CsvRow(1, [lines[0]], 1))
    waiting: list[SortedRow] = []  # titles, and short headers that are not sound: a later header decides what they are
    headers, above, has_begun = GoverningHeaders(), None, False
    for row in spreadsheet.rows(map(lines.__getitem__, range(part.start - 1, part.stop - 1)), delimiter, part.start):
        if (found := headers.find(row.cells)) and not _labels_a_type(row):
            is_swallowing = row.height > 1 and swallowed_line(row, lines)
            each, may_be_a_title = (
                SortedRow(LineKind.SWALLOWING if is_swallowing else LineKind.OFFER, row, *found),
                False,
            )
        else:
            each, may_be_a_title = _sort_other(row, _kind(row, above, lines, participant), has_begun)
        above = row if each.kind is LineKind.HEADER else None
        if may_be_a_title and len(waiting) < MAX_TITLE_ROWS:
            waiting.append(each)
            continue
        if waiting and each.kind is not LineKind.SUBHEADING:
            yield from _decided(waiting, is_above_a_header=bool(above))
            waiting.clear()
        if above:
            headers.add(each.header)
        has_begun = has_begun or each.kind is not LineKind.SUBHEADING
        yield SortedRow(LineKind.STRAY, row) if each.kind is LineKind.TITLE else each
    yield from _decided(waiting, is_above_a_header=False)


def _labels_a_type(row: CsvRow) -> bool:
    """As in the title "Offer type:,RGO"."""
    return len(row.cells) < len(RGO.fixed) and understand(row.cells[0]) == ColumnHeading(RGO.fixed[layout.TYPE])


def _sort_other(row: CsvRow, kind: LineKind, has_begun: bool) -> tuple[SortedRow, bool]:
    """With whether it is a title if a header follows it, as "48 rows" and "Trader,Unit,Comments" are."""
    if kind is LineKind.HEADER:
        try:
            return SortedRow(kind, row, header=read_header(tuple(row.cells))), False
        except BadHeader:  # the reader reports it
            return SortedRow(kind, row), len(row.cells) < len(RGO.fixed)
    if kind is LineKind.FOOTER and not has_begun:
        kind = LineKind.TITLE
    return SortedRow(kind, row), kind is LineKind.TITLE


def _decided(waiting: list[SortedRow], is_above_a_header: bool) -> Iterator[SortedRow]:
    """With no header below them, the last that is like a header is taken for one."""
    like_headers = [at for at, each in enumerate(waiting) if each.kind is LineKind.HEADER]
    header_at = len(waiting) if is_above_a_header else max(like_headers, default=-1)
    for at, each in enumerate(waiting):
        yield each if at == header_at else SortedRow(LineKind.TITLE if at < header_at else LineKind.STRAY, each.row)


def first_participant(lines: Sequence[str], delimiter: str, part: range | None = None) -> str:
    """Whom the first offer names, if there is one."""
    with contextlib.suppress(spreadsheet.BadRow):
        for _, row, row_type, header in sort(lines, delimiter, "", part):
            if row_type:
                column = header.fixed[RGO.fixed[layout.PARTICIPANT]] if header else layout.PARTICIPANT
                return identifier("".join(row.cells[column : column + 1]))
    return ""


def swallowed_line(row: CsvRow, lines: Sequence[str]) -> int | None:
    """The first of its later lines that looks like a row of its own."""
    return next((line for line in range(row.line + 1, row.line + row.height) if _is_a_row(lines[line - 1])), None)


def _is_a_row(text: str) -> bool:
    cells = resemblance.loose_cells(text)
    return resemblance.holds_an_offer(text) or (len(cells) > len(RGO.fixed) and is_header(cells))


def _kind(row: CsvRow, header_above: CsvRow | None, lines: Sequence[str], participant: str) -> LineKind:
    """Of a row that is no offer."""
    own = lines[row.line - 1 : row.line - 1 + row.height]
    if any(map(resemblance.holds_an_offer, own[1:])):
        return LineKind.SWALLOWING
    if is_header(row.cells):
        return LineKind.HEADER
    if spreadsheet.is_footer(row):
        return LineKind.FOOTER
    if spreadsheet.is_ruled(row) or (header_above and only_gives_units(row.cells, header_above.cells)):
        return LineKind.SUBHEADING
    if any(map(_is_a_row, row.cells)) or (_is_a_row(own[0]) and len(resemblance.loose_cells(own[0])) > len(row.cells)):
        return LineKind.OTHER_DELIMITER
    # A wide row can still be a title if it only groups the headings below it: Band 1, Band 2 and so on.
    is_too_wide = len(row.cells) >= _SHORTEST_OFFER and any(map(resemblance.is_figure, row.cells))
    if is_too_wide or any(resemblance.could_be_part_of_an_offer(text, participant) for text in own):
        return LineKind.STRAY
    return LineKind.TITLE
