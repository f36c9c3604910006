"""Picks the sheets of a workbook that hold offers, and reports sheets left out, hidden rows and stale formulas."""

import contextlib
from collections.abc import Iterator

from loader.judging.periods import runs, written_runs
from loader.judging.source import MAX_LINE_LENGTH, GiveUp, Source
from loader.judging.verdict import Severity, SheetLines
from loader.markets.nems import messages
from loader.markets.nems.layout import RGO, ROW_TYPES
from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.columns import BadHeader, is_header, read_header
from loader.reading import spreadsheet as csv_sheet
from loader.reading import workbook
from loader.reading.file_tree import ZIP_START
from loader.reading.spreadsheet import UNCALCULATED
from loader.reading.text import counted, document_kind, quoted, upper
from loader.reading.workbook import Sheet
from loader.reading.workbook_parts import BadWorkbook

_MOST_RUNS_LISTED = 20


class OfferSheets:
    """A workbook's offer sheets, joined into one list of lines. The first sheet's line numbers are its row numbers."""

    def __init__(self, content: bytes) -> None:
        """Raises `BadWorkbook`."""
        if not content.startswith(ZIP_START):
            hint = "In the spreadsheet choose Save As, then Excel Workbook (.xlsx) with no password, or CSV."
            kind = document_kind(content) or ("text or other data" if content else "empty")
            raise BadWorkbook(f"it is {kind}{', or has a password' * ('97' in kind)}", hint)
        self._all = workbook.read(content)
        with_offers = [sheet for sheet in self._all if _has_offers(sheet)]
        self._hidden = [sheet for sheet in with_offers if sheet.is_hidden]
        # If no sheet has offers, the visible sheets are read anyway, so that their errors explain what is wrong.
        chosen = with_offers or [sheet for sheet in self._all if sheet.lines]
        self.lines: list[str] = []
        self._read: dict[Sheet, SheetLines] = {}
        for sheet in (sheet for sheet in chosen if not sheet.is_hidden):
            if self._read:
                self.lines.append(f"Sheet {quoted(sheet.name)}")
            start = len(self.lines) + 1
            self._read[sheet] = SheetLines(sheet.name, range(start, start + len(sheet.lines)))
            self.lines += sheet.lines
        self.lines.append("")

    @property
    def parts(self) -> list[range]:
        return [place.lines for place in self._read.values()]

    def open(self, source: Source) -> None:
        """Gives `source` the lines, and warns of what is left out or hidden.

        Raises `GiveUp` if a hidden sheet has offers, or a row is too long.
        """
        source.lines, source.sheets = self.lines, tuple(self._read.values())
        for sheet in self._hidden:
            hint = "We cannot tell whether you mean to send them. Unhide the sheet if you do, and delete it if not."
            source.report(messages.SHEET_HIDDEN, quoted(sheet.name), hint=hint)
        if self._hidden:
            raise GiveUp
        if line := next((number for number, text in enumerate(self.lines, 1) if len(text) > MAX_LINE_LENGTH), None):
            cause = f"this row is over the limit of {MAX_LINE_LENGTH:,} characters"
            source.report(messages.WORKBOOK_UNREADABLE, cause, hint="Move long notes to another sheet.", line=line)
            raise GiveUp
        for sheet in (sheet for sheet in self._all if sheet.lines and sheet not in self._read):
            hint = "If it is meant to hold offers, give it the header of `bidloader nems template`."
            source.report(messages.SHEET_LEFT_OUT, quoted(sheet.name), _why_not_read(sheet), hint=hint)
        for sheet, place in self._read.items():
            _warn_of_what_is_not_shown(sheet, place, source)

    def warn_of_unused_errors(self, source: Source) -> None:
        """Warns of error values, such as #REF!, in cells where no value was needed: in a title, for example.

        Call this after reading, because it skips the rows that already have an error.
        """
        mentioned = {diagnostic.line for diagnostic in source.diagnostics() if diagnostic.severity is Severity.ERROR}
        for sheet, place in self._read.items():
            for row, column, text in sheet.errors:
                if (line := place.lines[row - 1]) not in mentioned:
                    mentioned.add(line)
                    what = "a formula with no result" if text == UNCALCULATED else f"the error {quoted(text)}"
                    hint = "No price or quantity was read from it. Check that none depends on it."
                    source.report(messages.CELL_ERROR, what, hint=hint, line=line, column=column)

    def account(self) -> Iterator[str]:
        """Yields a line for each sheet, saying whether it was read, for the answer to the sender."""
        for sheet in self._all:
            outcome = "read" if sheet in self._read else f"not read, since {_why_not_read(sheet)}"
            yield f"{quoted(sheet.name)}: {outcome}"


def _has_offers(sheet: Sheet) -> bool:
    """Whether the sheet has a row with a row type and a day or date, or any row below a complete header."""
    is_below_header = False
    with contextlib.suppress(csv_sheet.BadRow):
        for row in csv_sheet.rows(map(_shortened, sheet.lines), ","):
            filled = list(filter(None, row.cells))
            has_a_type = len(filled) >= len(RGO.fixed) and any(upper(cell) in ROW_TYPES for cell in filled)
            if is_below_header or (has_a_type and any(map(_may_be_a_day, filled))):
                return True
            with contextlib.suppress(BadHeader):
                is_below_header = is_header(row.cells) and read_header(tuple(row.cells)) is not None
    return False


def _shortened(line: str) -> str:
    """Cuts an overlong line, and closes any quote that the cut leaves open.

    A sheet of notes may have rows of any length, and the start of a row is enough to recognise an offer.
    """
    start = line[:MAX_LINE_LENGTH]
    return start + '"' * (start.count('"') % 2)


def _may_be_a_day(text: str) -> bool:
    return bool(resemblance.day_or_date(text)) or resemblance.is_error_value(text) or resemblance.is_like_a_date(text)


def _why_not_read(sheet: Sheet) -> str:
    if not sheet.lines:
        return "it is a chart" if sheet.is_chart else "it is empty"
    cause = "it has no row that looks like an offer"
    if sheet.errors:
        cause += f", and {counted(len(sheet.errors), 'cell')} with an error or a formula that was never calculated"
    return cause


def _warn_of_what_is_not_shown(sheet: Sheet, place: SheetLines, source: Source) -> None:
    if spans := runs(sheet.hidden_rows):
        hint = "A row that is hidden or filtered out is still sent. Delete the rows that you do not mean to send."
        rows = written_runs(spans[:_MOST_RUNS_LISTED]) + " and more" * (len(spans) > _MOST_RUNS_LISTED)
        source.report(messages.ROWS_HIDDEN, rows, hint=hint, line=place.lines[spans[0][0] - 1])
    if sheet.has_stale_formulas:
        hint = "Their stored results were read, and may be out of date. Recalculate it in a spreadsheet, and save it."
        source.report(messages.FORMULAS_STALE, quoted(sheet.name), hint=hint)
