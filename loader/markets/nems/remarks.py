"""What reading has to say of the row in hand. Any refusal makes the whole file not well formed."""

from loader.judging.source import MAX_DIAGNOSTICS, GiveUp, Message, Source
from loader.reading.sheet import Row


class Remarks:
    def __init__(self, source: Source, delimiter: str) -> None:
        self.source = source
        self.delimiter = delimiter
        self.row = Row(0, [], 0)
        self.refusals = 0

    @property
    def text(self) -> str:
        return self.source.lines[self.row.line - 1]

    def span(self, column: int | None) -> tuple[int, int] | None:
        """Where a cell is on its line, unless quotes make that hard to say."""
        cells = self.text.split(self.delimiter)
        if column is None or column >= len(cells) or '"' in self.text:
            return None
        start = sum(map(len, cells[:column])) + column
        return start, start + len(cells[column])

    def warn(self, message: Message, *details: object, hint: str, column: int | None = None) -> None:
        self.source.report(message, *details, hint=hint, line=self.row.line, span=self.span(column))

    def refuse(self, message: Message, *details: object, hint: str, column: int | None = None) -> None:
        self.refusals += 1
        self.warn(message, *details, hint=hint, column=column)
        if self.refusals >= MAX_DIAGNOSTICS:
            raise GiveUp

    def refuse_line(self, line: int, message: Message, *details: object, hint: str) -> None:
        self.row = Row(line, [], 0)
        self.refuse(message, *details, hint=hint)
