"""The registry's own CSV files, recognised by their header."""

import csv
import functools
import io
import re
from collections.abc import Sequence

from loader.reading import spreadsheet, table
from loader.reading.dates import is_plainly_a_date
from loader.reading.table_layout import TableLayout
from loader.registry.cells import Cells, SpreadsheetCells
from loader.registry.facilities import Facility, PriceLimit
from loader.registry.incoming import IncomingRecords
from loader.registry.model import record_kinds
from loader.registry.record import Record

_ENDS_IN_A_DATE = re.compile(
    r"([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9][-/. ]\w{1,9}[-/. ][0-9]{4})( 0?0:00(:00)?)?$"
)


def read(name: str, lines: Sequence[str], incoming: IncomingRecords) -> None:
    if found := table.read(name, lines, [_layout(kind) for kind in record_kinds().values()], incoming):
        incoming.kinds.add(kind := record_kinds()[found.layout.name])
        for origin, cells in found.rows:
            row = Cells(cells) if incoming.was_stored else SpreadsheetCells(cells, found.decimal_mark)
            incoming.add(kind, row, origin)


@functools.cache
def _layout(kind: type[Record]) -> TableLayout:
    is_aligned = functools.partial(_is_still_aligned, kind)
    prices = kind.numeric_columns if kind is PriceLimit else ()
    return TableLayout(
        kind.table, kind.columns, kind.optional_columns, kind.numeric_columns, prices, is_still_aligned=is_aligned
    )


def _is_still_aligned(kind: type[Record], columns: list[str], row: spreadsheet.CsvRow, all_alike: bool) -> bool:
    """Whether a row that is wider or narrower than the header still has its values under the right headings.

    A number that has slipped into the next column looks right there, so tables with numbers get little leeway. A slip
    among names and dates shows, because a name cannot be read as a date.
    """
    known = (*kind.columns, *kind.optional_columns)
    missing = [column for column in columns[row.width :] if column in known]
    if missing not in ([], ["to"]) or (kind.numeric_columns and row.width > len(columns)):
        return False
    if kind is Facility:
        # A row may lack only a final "to". If it had instead lost a comma further left, the empty "to" cell would still
        # be at its end. So its last cell must be filled, unless all the rows have the same width.
        return columns[row.width :] == ["to"] and (all_alike or len(row.cells) == row.width)
    others = [(column, cell) for column, cell in zip(columns, row.cells, strict=False) if column not in ("from", "to")]
    # An extra comma moves a date into a column of notes, and a missing comma joins a date to the name before it.
    is_short = row.width < len(columns)
    return not any(
        _ENDS_IN_A_DATE.search(cell) if is_short and column in known else is_plainly_a_date(cell)
        for column, cell in others
    )


def write(kind: type[Record], records: Sequence[Record]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, (*kind.columns, *kind.optional_columns))
    writer.writeheader()
    writer.writerows(record.cells() for record in records)
    return out.getvalue()
