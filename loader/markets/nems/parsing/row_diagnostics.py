"""Holds the row that is being read, and reports its errors and warnings. Any refusal here rejects the whole file."""

from collections.abc import Callable

from loader.judging.source import MAX_DIAGNOSTICS, GiveUp, Message, Source
from loader.markets.nems import messages
from loader.reading.spreadsheet import UNCALCULATED, CsvRow

_CALCULATE = (
    "Write the value itself. Or open the workbook, recalculate all of it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in "
    "LibreOffice) and save it. Opening and saving alone may keep a wrong result of 0."
)


def _same(column: int) -> int | None:
    return column


class RowDiagnostics:
    """The current row, and the methods that report on it.

    A `column` argument is an index into `cells`, which may have been put in the layout's order. Diagnostics name the
    column by its position in the file.
    """

    def __init__(self, source: Source, delimiter: str) -> None:
        self.source = source
        self.delimiter = delimiter
        self.refusals = 0
        self.take(CsvRow(0, [], 0))

    def take(self, row: CsvRow) -> None:
        self.row, self.cells = row, row.cells
        self.source_of: Callable[[int], int | None] = _same

    def arrange(self, cells: list[str], source_of: Callable[[int], int | None]) -> None:
        """Replaces the current row's cells with the same values in the layout's order.

        `source_of` gives the file's column for each of these cells, or None if the header has no such column.
        """
        self.cells, self.source_of = cells, source_of

    @property
    def text(self) -> str:
        return self.source.lines[self.row.line - 1]

    @property
    def line_name(self) -> str:
        return self.source.line_name(self.row.line)

    def column_name(self, column_in_file: int) -> str:
        return f"column {self.source.column_label(column_in_file)}"

    def place(self, first: int, last: int) -> str:
        """Says where the file has the cells `first` to `last`, as in "column 9" or "columns 10 to 14"."""
        found = sorted(column for column in {self.source_of(first), self.source_of(last)} if column is not None)
        labels = " to ".join(map(self.source.column_label, found))
        return f"column{'s' * (len(found) > 1)} {labels}" if found else "not in the header"

    def locate(self, column: int | None) -> tuple[int | None, tuple[int, int] | None]:
        """Returns the file's column for this cell, and the cell's span of characters in the line."""
        in_file = None if column is None else self.source_of(column)
        return in_file, self._span(self.row, in_file)

    def _span(self, row: CsvRow, column: int | None) -> tuple[int, int] | None:
        """Returns the cell's span of characters in the line. None if there is no such cell, or the line has quotes."""
        text = self.source.lines[row.line - 1]
        cells = text.split(self.delimiter)
        if column is None or column >= len(cells) or '"' in text:
            return None
        start = sum(map(len, cells[:column])) + column
        return start, start + len(cells[column])

    def warn(self, message: Message, *details: object, hint: str, column: int | None = None) -> None:
        self.warn_of(self.row, message, *details, hint=hint, column=None if column is None else self.source_of(column))

    def warn_of(self, row: CsvRow, message: Message, *details: object, hint: str, column: int | None) -> None:
        """Reports on any row, not only the current one. Here `column` is a position in the file's row."""
        self.source.report(message, *details, hint=hint, line=row.line, column=column, span=self._span(row, column))

    def refuse(self, message: Message, *details: object, hint: str, column: int | None = None) -> None:
        self.refusals += 1
        if column is not None and self.cells[column : column + 1] == [UNCALCULATED]:
            message, details, hint = messages.FORMULA_NOT_CALCULATED, (), _CALCULATE
        self.warn(message, *details, hint=hint, column=column)
        if self.refusals >= MAX_DIAGNOSTICS:
            raise GiveUp

    def refuse_line(self, line: int, message: Message, *details: object, hint: str) -> None:
        """Refuses the row at `line`, which need not be the current row."""
        self.refusals += 1
        self.source.report(message, *details, hint=hint, line=line)
