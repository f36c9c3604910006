"""The registry's own CSV files, recognised by their header."""

import contextlib
import csv
import difflib
import io
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loader.reading import sheet
from loader.reading.decimals import settle_mark
from loader.reading.text import quoted
from loader.registry.cells import Cells
from loader.registry.facilities import Facility
from loader.registry.incoming import Incoming
from loader.registry.model import KINDS
from loader.registry.record import Record

_HEADER_WITHIN = 20  # rows, so that a title may stand above it
_ENDS_IN_A_DATE = re.compile(
    r"([0-9]{4}[-/][0-9]{1,2}[-/][0-9]{1,2}|[0-9][-/. ]\w{1,9}[-/. ][0-9]{4})( 0?0:00(:00)?)?$"
)


def read(name: str, lines: Sequence[str], incoming: Incoming) -> None:
    found = _find_header(lines)
    if found is None:
        headers = "; ".join(f"{','.join(kind.columns)}" for kind in KINDS.values())
        incoming.refuse(name, f"no header row was found. It must have the columns of one of: {headers}")
        return
    kind, delimiter, header = found
    columns = [_column(cell) for cell in header.cells]
    if not _header_is_sound(kind, columns, f"{name}, line {header.line}", incoming):
        return
    _account_for_titles(name, lines[: header.line - 1], delimiter, len(kind.columns), incoming)
    incoming.kinds.add(kind)
    try:
        rows = list(sheet.rows([""] * header.line + list(lines[header.line :]), delimiter))
        table = list(_Table(kind, columns, header.width, delimiter, name, incoming).cells(rows))
        numbers = ((line, cells.get(column, "")) for line, cells in table for column in kind.numeric_columns)
        mark = settle_mark(delimiter, numbers)
    except sheet.BadRow as fault:
        incoming.refuse(f"{name}, line {fault.line}", fault.cause)
        return
    for line, cells in table:
        incoming.add(kind, Cells(cells, mark), f"{name}, line {line}")


def _account_for_titles(name: str, lines: Sequence[str], delimiter: str, columns: int, incoming: Incoming) -> None:
    for number, line in enumerate(lines, 1):
        if _is_like_a_row(line, delimiter, columns):
            incoming.refuse(f"{name}, line {number}", "this looks like a row, but stands above the header")
        elif line.strip(sheet.DELIMITERS + ' "') and not sheet.declared_delimiter(line):
            incoming.notes.append(f"{name}, line {number}: {quoted(line)} was passed over as a title")


def _is_like_a_row(line: str, delimiter: str, columns: int) -> bool:
    cells = [cell.strip(' "') for cell in line.split(delimiter)]
    return len(cells) >= columns - 1 and sum(map(bool, cells)) > 2 and any(map(sheet.read_date, cells))


class _Table(NamedTuple):
    kind: type[Record]
    columns: list[str]
    width: int  # of the header, with its padding
    delimiter: str
    name: str
    incoming: Incoming

    def cells(self, rows: list[sheet.Row]) -> Iterator[tuple[int, dict[str, str]]]:
        """The header may recur, as it does where files were joined."""
        width, all_alike = self.width, len(rows) > 1 and len({row.width for row in rows}) == 1
        for row in rows:
            if len(row.cells) == len(self.columns) and [_column(cell) for cell in row.cells] == self.columns:
                width = row.width
            elif len(row.cells) > len(self.columns):
                self._refuse(row, f"the row has {len(row.cells)} cells, but the header has {len(self.columns)}")
            elif row.width not in (width, len(self.columns)) and self._may_have_shifted(row, all_alike):
                advice = "so its values may be under the wrong headings. Give it a cell for each, even if empty"
                self._refuse(row, f"the row has {row.width} cells, but the header has {width}, {advice}")
            elif self._swallows_a_row(row):
                self._refuse(row, "a quote runs on over the row below. Close it, and use no ditto marks")
            elif number := self._split_number(row, rows):
                self._refuse(row, f"{number} looks like one number, split at its comma. Write it without one")
            elif unheaded := [
                cell for column, cell in zip(self.columns, row.cells, strict=False) if cell and not column
            ]:
                self._refuse(row, f"{quoted(unheaded[0])} is in a column with no heading")
            else:
                yield row.line, dict(zip(self.columns, row.cells, strict=False))

    def _refuse(self, row: sheet.Row, cause: str) -> None:
        self.incoming.refuse(f"{self.name}, line {row.line}", cause)

    def _swallows_a_row(self, row: sheet.Row) -> bool:
        later = (line for cell in row.cells for line in cell.split("\n"))
        return row.height > 1 and any(_is_like_a_row(line, self.delimiter, len(self.kind.columns)) for line in later)

    def _split_number(self, row: sheet.Row, rows: list[sheet.Row]) -> str | None:
        """Digits in a column that is not used, after a number, unless that column holds digits throughout."""
        known = (*self.kind.columns, *self.kind.optional_columns)
        for at, (column, after) in enumerate(itertools.pairwise(self.columns[: len(row.cells)]), 1):
            joined = self.delimiter.join(row.cells[at - 1 : at + 1])
            if (
                column in self.kind.numeric_columns
                and after not in known
                and re.fullmatch(r"-?[0-9.]+,[0-9.]+", joined)
            ):
                throughout = len(rows) > 1 and all("".join(each.cells[at : at + 1]).isdigit() for each in rows)
                if not throughout or re.fullmatch(r"-?[0-9],[0-9]{3}|0,[0-9]+", joined):
                    return joined
        return None

    def _may_have_shifted(self, row: sheet.Row, all_alike: bool) -> bool:
        """One number passes for another, but a name does not pass for a date."""
        known = (*self.kind.columns, *self.kind.optional_columns)
        missing = [column for column in self.columns[row.width :] if column in known]
        if missing not in ([], ["to"]) or (self.kind.numeric_columns and row.width > len(self.columns)):
            return True
        if self.kind is Facility:
            # Had a comma been lost before an empty "to", that empty cell would still end the row.
            return not (self.columns[row.width :] == ["to"] and (all_alike or len(row.cells) == row.width))
        cells = zip(self.columns, row.cells, strict=False)
        others = [(column, cell) for column, cell in cells if column not in ("from", "to")]
        # A comma too many moves a date into a column of notes, and one too few joins it to a name.
        is_short = row.width < len(self.columns)
        return any(
            _ENDS_IN_A_DATE.search(cell) if is_short and column in known else sheet.read_date(cell)
            for column, cell in others
        )


def write(kind: type[Record], records: Sequence[Record]) -> str:
    out = io.StringIO()
    writer = csv.DictWriter(out, (*kind.columns, *kind.optional_columns))
    writer.writeheader()
    writer.writerows(record.cells() for record in records)
    return out.getvalue()


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip("\ufeff").lower())


def _find_header(lines: Sequence[str]) -> tuple[type[Record], str, sheet.Row] | None:
    """The first row that names most of some kind's columns."""
    candidates = ((number, line) for number, line in enumerate(lines, 1) if line.strip(sheet.DELIMITERS + ' "'))
    for number, line in itertools.islice(candidates, _HEADER_WITHIN):
        for delimiter in sheet.DELIMITERS:
            with contextlib.suppress(sheet.BadRow):
                for row in sheet.rows([line], delimiter):
                    if kind := _likest_kind([_column(cell) for cell in row.cells]):
                        return kind, delimiter, row._replace(line=number)
    return None


def _likest_kind(columns: list[str]) -> type[Record] | None:
    """Near misses count, or a contracts file with two misspelled columns would pass for the units."""

    def likeness(kind: type[Record]) -> tuple[int, int]:
        present = sum(bool(difflib.get_close_matches(name, columns, 1, 0.8)) for name in kind.columns)
        return present, -len(kind.columns)

    kind = max(KINDS.values(), key=likeness)
    return kind if likeness(kind)[0] >= 3 else None


def _header_is_sound(kind: type[Record], columns: list[str], origin: str, incoming: Incoming) -> bool:
    before = len(incoming.problems)
    known = (*kind.columns, *kind.optional_columns)
    if missing := [name for name in kind.columns if name not in columns]:
        incoming.refuse(origin, f"this looks like a {kind.table} file, but its header lacks {', '.join(missing)}")
    for name in dict.fromkeys(filter(None, columns)):
        if name in known and columns.count(name) > 1:
            incoming.refuse(origin, f"the header has {name} more than once")
        elif name not in known:
            absent = [other for other in kind.optional_columns if other not in columns]
            if meant := difflib.get_close_matches(name, absent, 1, 0.8):
                incoming.refuse(origin, f"column {quoted(name)} is unknown; did you mean {meant[0]}?")
            else:
                incoming.notes.append(f"{origin}: column {quoted(name)} is not used")
    return len(incoming.problems) == before
