"""Reads a CSV table by its headings, as people save it. A value that may be under the wrong heading is refused."""

import contextlib
import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loader.reading import spreadsheet
from loader.reading.decimals import settle_mark, without_dollars
from loader.reading.headings import index_columns
from loader.reading.problems import ProblemReport
from loader.reading.table_layout import TableLayout
from loader.reading.text import decode, document_kind, plain_spaces, quoted

_HEADER_WITHIN = 20  # the header is looked for in this many rows, since a title may stand above it
_TELLING = 3  # a line looks like a header with this many known headings, or a row with this many filled cells
_SPLIT = re.compile(r"-?[0-9]+(\.[0-9]{3})*,[0-9]+|-?[0-9]+,[0-9]{3}\.[0-9]+")
_PLAINLY_SPLIT = re.compile(r"-?[1-9],[0-9]{3}(\.[0-9]+)?")


class CsvTable(NamedTuple):
    layout: TableLayout
    columns: list[str]
    rows: list[tuple[str, dict[str, str]]]  # each row's origin (file and line), and its cells by column name
    decimal_mark: str | None


def lines_of(name: str, content: bytes, report: ProblemReport) -> list[str] | None:
    text = plain_spaces(decode(content).text)
    if (kind := document_kind(content)) or "\0" in text:
        report.refuse(name, f"it is {kind or 'binary data'}, not CSV. Save it as CSV")
        return None
    return text.split("\n")


def read(name: str, lines: Sequence[str], layouts: Sequence[TableLayout], report: ProblemReport) -> CsvTable | None:
    """Reads the table in whichever of `layouts` its header matches.

    A row that is refused goes into `report` and is left out. Returns None if the table as a whole is refused.
    """
    if (found := _find_header(lines, layouts)) is None:
        headers = "; ".join(",".join(layout.required) for layout in layouts)
        report.refuse(
            name, f"no header row was found. It must have the columns{' of one of' * (len(layouts) > 1)}: {headers}"
        )
        return None
    layout, delimiter, header = found
    columns, assumed, faults = layout.read_header(header.cells)
    reader = _Reader(layout, columns, delimiter, name, report)
    for fault in faults:
        reader.refuse(header.line, fault)
    if faults:
        return None
    report.notes += (f"{reader.origin(header.line)}: {each}" for each in assumed)
    reader.account_for_titles(lines[: header.line - 1])
    try:
        rows = list(reader.cells(list(spreadsheet.rows(lines[header.line :], delimiter, header.line + 1)), header))
        mark = settle_mark(
            delimiter, ((line, cells.get(column, "")) for line, cells in rows for column in layout.numeric)
        )
    except spreadsheet.BadRow as bad:
        reader.refuse(bad.line, bad.cause)
        return None
    return CsvTable(layout, reader.columns, [(reader.origin(line), cells) for line, cells in rows], mark)


class _Reader(NamedTuple):
    layout: TableLayout
    columns: list[str]
    delimiter: str
    name: str
    report: ProblemReport

    def origin(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def refuse(self, line: int, cause: str) -> None:
        self.report.refuse(self.origin(line), cause)

    def account_for_titles(self, lines: Sequence[str]) -> None:
        for number, line in enumerate(lines, 1):
            if self._is_like_a_row(line):
                self.refuse(number, "this looks like a row, but stands above the header")
            elif line.strip(spreadsheet.DELIMITERS + ' "') and not spreadsheet.declared_delimiter(line):
                self.report.notes.append(f"{self.origin(number)}: {quoted(line)} was passed over as a title")

    def _is_like_a_row(self, line: str) -> bool:
        cells, wanted = [cell.strip(' "') for cell in line.split(self.delimiter)], len(self.layout.required)
        is_full = len(cells) >= wanted - 1 and sum(map(bool, cells)) >= min(_TELLING, wanted)
        return is_full and any(map(self.layout.marks_a_row, cells))

    def cells(self, rows: list[spreadsheet.CsvRow], header: spreadsheet.CsvRow) -> Iterator[tuple[int, dict[str, str]]]:
        """Yields each sound row's line number and cells. A repeated header, as in joined files, is skipped."""
        spelled, width, counter = self.layout.spelled(header.cells), header.width, spreadsheet.RowCounter()
        rows = [row for row in rows if not spreadsheet.is_ruled(row)]
        body = [row for row in rows if not spreadsheet.is_footer(row)]
        all_alike = len(body) > 1 and len({row.width for row in body}) == 1
        all_numbers = [
            at for at in range(len(self.columns)) if len(body) > 1 and all(_is_number(row, at) for row in body)
        ]
        to_note, indexes = {at for at, column in enumerate(self.columns) if not column}, index_columns(header.cells)
        for row in rows:
            if spreadsheet.is_footer(row):
                if cause := counter.footer(row):
                    self.refuse(row.line, f"{cause}. If no row is missing, remove the footer")
            elif len(row.cells) == len(spelled) and self.layout.spelled(row.cells) == spelled:
                width = row.width
                counter.header()
            else:
                counter.row()
                if cause := self._fault(row, width, all_alike, all_numbers, header):
                    self.refuse(row.line, cause)
                else:
                    self._note_left_out(header, row, to_note, indexes)
                    yield row.line, self._by_name(row)

    def _by_name(self, row: spreadsheet.CsvRow) -> dict[str, str]:
        cells = dict(zip(self.columns, row.cells, strict=False))
        return cells | {name: without_dollars(cells[name]) for name in self.layout.prices if name in cells}

    def _note_left_out(
        self, header: spreadsheet.CsvRow, row: spreadsheet.CsvRow, to_note: set[int], indexes: int
    ) -> None:
        """Notes that an unknown column is not used, once, when its first value is met.

        A column that is empty, or that only numbers the rows, gets no note.
        """
        for at, cell in enumerate(row.cells if to_note else ()):
            if at in to_note and cell and cell not in spreadsheet.NULLS and not (at < indexes and cell.isdigit()):
                to_note.remove(at)
                name = quoted(header.cells[at]) if header.cells[at] else f"{at + 1}, which has no heading,"
                self.report.notes.append(f"{self.origin(header.line)}: column {name} is not used")

    def _fault(
        self, row: spreadsheet.CsvRow, width: int, all_alike: bool, all_numbers: list[int], header: spreadsheet.CsvRow
    ) -> str | None:
        if len(row.cells) > len(self.columns):
            return f"the row has {len(row.cells)} cells, but the header has {len(self.columns)}"
        is_aligned = self.layout.is_still_aligned
        if row.width not in (width, len(self.columns)) and not (
            is_aligned and is_aligned(self.columns, row, all_alike)
        ):
            advice = "so its values may be under the wrong headings. Give it a cell for each, even if empty"
            return f"the row has {row.width} cells, but the header has {width}, {advice}"
        if row.height > 1 and any(self._is_like_a_row(line) for cell in row.cells for line in cell.split("\n")):
            return "a quote runs on over the row below. Close it, and use no ditto marks"
        return self._split_number(row, all_numbers, header)

    def _split_number(self, row: spreadsheet.CsvRow, all_numbers: list[int], header: spreadsheet.CsvRow) -> str | None:
        """Returns why the row is refused, if a comma has plainly split one number into two cells.

        It looks at each numeric column that is followed by an unknown column. 4,500 is plainly one number, and is
        refused. 250,3 only gets a note, and not even that if the unknown column holds a number in every row.
        """
        for at, (column, after) in enumerate(itertools.pairwise(self.columns[: len(row.cells)]), 1):
            if column not in self.layout.numeric or after:
                continue
            joined, unknown = self.delimiter.join(row.cells[at - 1 : at + 1]), quoted(header.cells[at])
            if _PLAINLY_SPLIT.fullmatch(joined):
                advice = f"Write it without one; or if they are two, mend or remove the unknown column {unknown}"
                return f"{joined} looks like one number, split at its comma. {advice}"
            if at not in all_numbers and _SPLIT.fullmatch(joined):
                doubt = f"{joined} may be one number, split at its comma"
                self.report.notes.append(f"{self.origin(row.line)}: {doubt}. {column} was read as {row.cells[at - 1]}")
        return None


def _is_number(row: spreadsheet.CsvRow, at: int) -> bool:
    return "".join(row.cells[at : at + 1]).replace(".", "", 1).isdigit()


def _find_header(
    lines: Sequence[str], layouts: Sequence[TableLayout]
) -> tuple[TableLayout, str, spreadsheet.CsvRow] | None:
    """Returns the layout, delimiter and row of the first header that has no faults.

    Failing that, it returns the first row that names enough of some layout's columns to look like a header.
    """
    candidates = ((number, line) for number, line in enumerate(lines, 1) if line.strip(spreadsheet.DELIMITERS + ' "'))
    found = []
    best_layout = functools.cache(
        lambda cells: _best_layout(cells, layouts)
    )  # a line often splits alike at each delimiter
    for number, line in itertools.islice(candidates, _HEADER_WITHIN):
        for delimiter in spreadsheet.DELIMITERS:
            with contextlib.suppress(spreadsheet.BadRow):
                for row in spreadsheet.rows([line], delimiter):
                    if layout := best_layout(tuple(row.cells)):
                        found.append((layout, delimiter, row._replace(line=number)))
                        if not layout.read_header(row.cells).faults:
                            return found[-1]
    return found[0] if found else None


def _best_layout(cells: Sequence[str], layouts: Sequence[TableLayout]) -> TableLayout | None:
    texts = list(dict.fromkeys(cells))  # a repeated heading names no further column
    layout = layouts[0]
    if len(layouts) > 1:
        layout = max(layouts, key=lambda each: (each.count_required(texts), -len(each.required)))
    wanted = len(layout.required)
    # A row with exactly one cell for each required column needs one known heading fewer, since a column with an unknown
    # heading may be read by its position.
    is_enough = layout.count_known(texts) >= min(_TELLING, wanted) - (len(cells) == wanted)
    return layout if is_enough else None
