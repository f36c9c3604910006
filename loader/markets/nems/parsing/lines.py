"""The first step of reading a table: classifies each non-blank line as an offer, a header, a fault and so on."""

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
    # The remaining kinds are faults.
    OTHER_DELIMITER = auto()  # an offer or header that is all in one cell, or uses another delimiter
    SWALLOWING = auto()  # a row with a quoted cell that runs on over a line that looks like an offer or header
    STRAY = auto()


def find_delimiter(lines: Sequence[str]) -> str:
    """Returns the file's delimiter: the one declared in a sep= line, or else the first to give a header or an offer.

    If no delimiter makes a header or an offer of any of the first lines, returns the commonest in those lines.
    """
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


class ClassifiedRow(NamedTuple):
    kind: LineKind
    row: CsvRow
    type: RowType | None = None  # set only for a row that was recognised as an offer
    header: OfferHeader | None = None  # for a header row, the header itself; for an offer, the header that governs it


def classify(
    lines: Sequence[str], delimiter: str, participant: str, part: range | None = None
) -> Iterator[ClassifiedRow]:
    """Yields each row with its kind, in file order. For a workbook, `part` is the line numbers of one sheet.

    A row that looks like a title counts as a title only if a header follows it.
    """
    part = part or range(1, len(lines) + 1)
    if part.start == 1 and spreadsheet.declared_delimiter(lines[0]):
        yield ClassifiedRow(LineKind.TITLE, CsvRow(1, [lines[0]], 1))
    # Possible titles, and short faulty headers. They are held back until it is known whether a header follows.
    waiting: list[ClassifiedRow] = []
    headers, above, has_begun = GoverningHeaders(), None, False
    for row in spreadsheet.rows(map(lines.__getitem__, range(part.start - 1, part.stop - 1)), delimiter, part.start):
        if (found := headers.find(row.cells)) and not _labels_a_type(row):
            is_swallowing = row.height > 1 and swallowed_line(row, lines)
            each, may_be_a_title = (
                ClassifiedRow(LineKind.SWALLOWING if is_swallowing else LineKind.OFFER, row, *found),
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
        yield ClassifiedRow(LineKind.STRAY, row) if each.kind is LineKind.TITLE else each
    yield from _decided(waiting, is_above_a_header=False)


def _labels_a_type(row: CsvRow) -> bool:
    """Whether the row is a title such as "Offer type:,RGO", which has a row type in its second cell as offers do."""
    return len(row.cells) < len(RGO.fixed) and understand(row.cells[0]) == ColumnHeading(RGO.fixed[layout.TYPE])


def _sort_other(row: CsvRow, kind: LineKind, has_begun: bool) -> tuple[ClassifiedRow, bool]:
    """Returns the `ClassifiedRow` for a row that is not an offer, and whether the row may turn out to be a title.

    "48 rows" looks like a footer and "Trader,Unit,Comments" like a faulty header, but above a header both can be
    titles.
    """
    if kind is LineKind.HEADER:
        try:
            return ClassifiedRow(kind, row, header=read_header(tuple(row.cells))), False
        except BadHeader:  # `TableReader` reads the header again and reports the fault
            return ClassifiedRow(kind, row), len(row.cells) < len(RGO.fixed)
    if kind is LineKind.FOOTER and not has_begun:
        kind = LineKind.TITLE
    return ClassifiedRow(kind, row), kind is LineKind.TITLE


def _decided(waiting: list[ClassifiedRow], is_above_a_header: bool) -> Iterator[ClassifiedRow]:
    """Yields the rows that were held back, each with its final kind.

    Above a header, all are titles. Otherwise the last that looks like a header is taken for one: the rows before it are
    titles, and any other row is stray.
    """
    like_headers = [at for at, each in enumerate(waiting) if each.kind is LineKind.HEADER]
    header_at = len(waiting) if is_above_a_header else max(like_headers, default=-1)
    for at, each in enumerate(waiting):
        yield each if at == header_at else ClassifiedRow(LineKind.TITLE if at < header_at else LineKind.STRAY, each.row)


def first_participant(lines: Sequence[str], delimiter: str, part: range | None = None) -> str:
    """Returns the participant that the first offer names, or "" if there is no offer."""
    with contextlib.suppress(spreadsheet.BadRow):
        for _, row, row_type, header in classify(lines, delimiter, "", part):
            if row_type:
                column = header.fixed[RGO.fixed[layout.PARTICIPANT]] if header else layout.PARTICIPANT
                return identifier("".join(row.cells[column : column + 1]))
    return ""


def swallowed_line(row: CsvRow, lines: Sequence[str]) -> int | None:
    """For a row that spans several lines, returns the first line after its first that looks like a row of its own."""
    return next((line for line in range(row.line + 1, row.line + row.height) if _is_a_row(lines[line - 1])), None)


def _is_a_row(text: str) -> bool:
    cells = resemblance.loose_cells(text)
    return resemblance.holds_an_offer(text) or (len(cells) > len(RGO.fixed) and is_header(cells))


def _kind(row: CsvRow, header_above: CsvRow | None, lines: Sequence[str], participant: str) -> LineKind:
    """Classifies a row that is not an offer."""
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
