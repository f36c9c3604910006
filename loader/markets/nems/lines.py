"""The first step of reading: every line that is not blank is sorted as a title, a header, an offer or a fault."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from enum import Enum, auto

from loader.markets.nems import layout, shapes
from loader.markets.nems.columns import is_header
from loader.markets.nems.layout import RGO, ROW_TYPES, RowType
from loader.reading import sheet
from loader.reading.sheet import Row
from loader.reading.text import upper

MAX_TITLE_ROWS = 20  # above one header

_SHORTEST_OFFER = len(RGO.fixed) + 2  # cells


class Kind(Enum):
    TITLE = auto()
    HEADER = auto()
    OFFER = auto()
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
                if type_of(row) or (len(row.cells) > 2 and is_header(row.cells)):
                    return delimiter
    return max(sheet.DELIMITERS, key="".join(filled).count)


def type_of(row: Row) -> RowType | None:
    return ROW_TYPES.get(upper(row.cells[layout.TYPE])) if len(row.cells) > layout.TYPE else None


def sort(lines: Sequence[str], delimiter: str, participant: str) -> Iterator[tuple[Kind, Row]]:
    """In file order. What could be a title is one only if a header follows it."""
    if sheet.declared_delimiter(lines[0]):
        yield Kind.TITLE, Row(1, [lines[0]], 1)
    titles: list[Row] = []
    for row in sheet.rows(lines, delimiter):
        kind = _kind(row, lines, participant)
        if kind is Kind.TITLE and len(titles) < MAX_TITLE_ROWS:
            titles.append(row)
            continue
        if titles:
            yield from ((Kind.TITLE if kind is Kind.HEADER else Kind.STRAY, title) for title in titles)
            titles.clear()
        yield Kind.STRAY if kind is Kind.TITLE else kind, row
    yield from ((Kind.STRAY, title) for title in titles)


def swallowed_line(row: Row, lines: Sequence[str]) -> int | None:
    """The first of its later lines that looks like a row of its own."""
    return next((line for line in range(row.line + 1, row.line + row.height) if _is_a_row(lines[line - 1])), None)


def _is_a_row(text: str) -> bool:
    cells = shapes.loose_cells(text)
    return shapes.holds_an_offer(text) or (len(cells) > len(RGO.fixed) and is_header(cells))


def _kind(row: Row, lines: Sequence[str], participant: str) -> Kind:
    if type_of(row):
        return Kind.SWALLOWING if row.height > 1 and swallowed_line(row, lines) else Kind.OFFER
    own = lines[row.line - 1 : row.line - 1 + row.height]
    if any(map(shapes.holds_an_offer, own[1:])):
        return Kind.SWALLOWING
    if is_header(row.cells):
        return Kind.HEADER
    if any(map(_is_a_row, row.cells)) or (_is_a_row(own[0]) and len(shapes.loose_cells(own[0])) > len(row.cells)):
        return Kind.OTHER_DELIMITER
    if len(row.cells) >= _SHORTEST_OFFER or any(shapes.could_be_part_of_an_offer(text, participant) for text in own):
        return Kind.STRAY
    return Kind.TITLE
