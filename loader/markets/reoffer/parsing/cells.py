"""Reads one block's rows into periods and values. A value that cannot be read is reported, never guessed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from loader.judging.source import Message, Source
from loader.markets.reoffer import messages
from loader.markets.reoffer.layout import AGC, MAX_RAMP, MAX_VALUE, Column
from loader.markets.reoffer.parsing.alignment import Cell, Misaligned, are_single_spaced, cells_of, sticks_out
from loader.markets.reoffer.parsing.columns import BlockColumns, ColumnSpan
from loader.markets.reoffer.parsing.syntax import BlockLines
from loader.reading.text import quoted

_TIME = re.compile(r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}))?")
_INTEGER = re.compile(r"[-+]?[0-9]+")
_DECIMAL = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+)")
_FLAGS = {"Y": True, "y": True, "N": False, "n": False}

RowValues = dict[str, int | bool]


class BlockRow(NamedTuple):
    line: int
    period: int
    span: tuple[int, int]  # where the period's time stands in the line
    values: RowValues | None  # None if any value is at fault


class BlockReader:
    def __init__(self, block: BlockLines, columns: BlockColumns, unit: str, source: Source) -> None:
        self.block = block
        self._columns = columns
        self._unit = unit
        self._source = source
        self._line = block.columns

    def report(self, message: Message, *details: object, hint: str, span: tuple[int, int] | None = None) -> None:
        """Reports a diagnostic at the line that was read last."""
        section = self.block.section.label
        self._source.report(message, *details, hint=hint, line=self._line, unit=self._unit, section=section, span=span)

    def rows(self) -> Iterator[BlockRow]:
        """Yields each row whose period could be read, and reports the faults in every row."""
        lines, fields = self._source.lines, self._columns.fields
        tabs_in_heading = "\t" in self._columns.heading.rstrip(" \t")
        for line in self.block.rows:
            self._line, text = line, lines[line - 1]
            if cells := self._cells(text, fields, has_tabs=tabs_in_heading or "\t" in text.rstrip(" \t")):
                period, values = self._period(cells[0]), self._values(cells, fields)
                if period is not None:
                    yield BlockRow(self._line, period, cells[0].span, values)

    def _cells(self, text: str, fields: tuple[ColumnSpan, ...], has_tabs: bool) -> list[Cell] | None:
        try:
            cells = cells_of(text, self._columns, has_tabs)
        except Misaligned as fault:
            hint = f"Put one value under each heading of line {self.block.columns}, starting under its first letter."
            self.report(
                messages.ROW_UNREADABLE, self.block.section.section_name, fault.cause, hint=hint, span=fault.span
            )
            return None
        if has_tabs:
            hint = "Line up the values and their headings with spaces, in every block."
            self._source.report_once(messages.TABS, hint=hint, line=self._line)
        elif any(map(sticks_out, cells, fields)) and not are_single_spaced(self._columns.heading, text):
            cell, field = next(pair for pair in zip(cells, fields, strict=True) if sticks_out(*pair))
            hint = f'{quoted(cell.text)} was read whole, as "{field.column.keyword}". Move it under that heading.'
            self.report(messages.VALUE_OUT_OF_LINE, hint=hint, span=cell.span)
        return cells

    def _period(self, cell: Cell) -> int | None:
        time = _TIME.fullmatch(cell.text)
        if time is None:
            hint = "Write the time at which the period ends, on the 24-hour clock: 00:30 to 24:00."
            cause = f"{quoted(cell.text)} is not a time written hh:mm"
            self.report(messages.ROW_UNREADABLE, self.block.section.section_name, cause, hint=hint, span=cell.span)
            return None
        hour, minute = int(time[1]), int(time[2])
        if not 30 <= hour * 60 + minute <= 24 * 60:
            hint = "A period is named by its end: the day's first is 00:30, and the one ending at midnight is 24:00."
            self.report(messages.PERIOD_RANGE, hint=hint, span=cell.span)
            return None
        if minute not in (0, 30) or time[3] not in (None, "00"):
            self.report(messages.PERIOD_BOUNDARY, hint=f"Change {cell.text} to end in :00 or :30.", span=cell.span)
            return None
        if len(cell.text) != len("hh:mm"):
            hint = f"{cell.text} was read as {hour:02}:{minute:02}. Write every time in that form."
            self._source.report_once(messages.TIME_FORM, hint=hint, line=self._line, span=cell.span)
        return hour * 2 + minute // 30

    def _values(self, cells: list[Cell], fields: tuple[ColumnSpan, ...]) -> RowValues | None:
        values: RowValues = {}
        for cell, (column, _, _) in zip(cells[1:], fields[1:], strict=True):
            value = self._number(cell, column) if column.unit else self._flag(cell, column)
            if value is not None:
                values[column.key] = value
        if self.block.section is AGC and values.get("lower", 0) > values.get("upper", MAX_VALUE):
            hint = f"Lower is {values['lower']} MW and Upper is {values['upper']} MW. Swap them, or change one."
            self.report(messages.AGC_LIMITS, hint=hint)
            return None
        return values if len(values) == len(fields) - 1 else None

    def _flag(self, cell: Cell, column: Column) -> bool | None:
        if cell.text not in _FLAGS:
            hint = f'"{column.keyword}" is {quoted(cell.text)}. Write Y or N.'
            self.report(messages.AVAILABILITY, hint=hint, span=cell.span)
        return _FLAGS.get(cell.text)

    def _number(self, cell: Cell, column: Column) -> int | None:
        details: tuple[str, ...] = ()
        if not _INTEGER.fullmatch(cell.text):
            message = messages.VALUE_NOT_WHOLE if _DECIMAL.fullmatch(cell.text) else messages.VALUE_NOT_NUMBER
        elif (number := int(cell.text)) < 0:
            message = messages.VALUE_TOO_LOW
        elif number > MAX_VALUE:
            message = messages.VALUE_TOO_HIGH
        elif number > column.most:
            message, details = messages.AGC_RAMP, (AGC.section_name, f"a ramp rate cannot exceed {MAX_RAMP} MW/min")
        else:
            return number
        hint = (
            f'"{column.keyword}" is {quoted(cell.text)}. Write a whole number from 0 to {column.most}, in digits alone.'
        )
        self.report(message, *details, hint=hint, span=cell.span)
        return None
