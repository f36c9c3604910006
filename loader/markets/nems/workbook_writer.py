"""Writes NEMS offers as a workbook that is easy to fill in: a sheet for each service, which checks values as typed."""

import datetime as dt
import io
import itertools
from collections.abc import Iterable
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet

from loader.judging.periods import DAYS, PERIODS
from loader.judging.verdict import Entry
from loader.markets.nems import layout, writer
from loader.markets.nems.layout import REFERENCE, RowType, row_type_of
from loader.markets.nems.offer import PRICE_PLACES, PROPORTION_PLACES, QUANTITY_PLACES, ramp_places
from loader.reading.dates import read_date

_SPARE_ROWS = 500  # empty rows below the offers that get the same checks, for rows that the user adds
_HEADER_FILL, _BAND_FILL = PatternFill("solid", fgColor="1F3864"), PatternFill("solid", fgColor="EAF0FA")


def xlsx(participant: str, entries: Iterable[Entry]) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    for service, own in itertools.groupby(entries, lambda entry: entry.service):
        header, *rows = writer.rows(participant, own)
        sheet, row_type = book.create_sheet(service), row_type_of(service)
        for column, name in enumerate(header):
            _write_column(sheet, column, name, [row[column] for row in rows], _figure(row_type, service, column))
        sheet.row_dimensions[1].height = 48
        sheet.freeze_panes = f"{get_column_letter(layout.PERIOD + 2)}2"
        sheet.auto_filter.ref = sheet.dimensions
    book.save(out := io.BytesIO())
    return out.getvalue()


def _figure(row_type: RowType, service: str, column: int) -> tuple[int, str] | None:
    """Returns the column's decimal places and unit of measure, or None if it does not hold a decimal number."""
    name = row_type.column_name(column)
    if name.startswith("Ramp"):
        return ramp_places(service), "MW/min"
    if name.endswith(("Capacity", "Quantity")):
        return QUANTITY_PLACES, "MW"
    if name.endswith("Price"):
        return PRICE_PLACES, "$/MWh"
    return (PROPORTION_PLACES, "") if name.endswith("Proportion") else None


def _write_column(sheet: Worksheet, column: int, name: str, texts: list[str], figure: tuple[int, str] | None) -> None:
    letter = get_column_letter(column + 1)
    heading = sheet.cell(1, column + 1, f"{name} ({figure[1]})" if figure and figure[1] else name)
    heading.font, heading.fill = Font(bold=True, color="FFFFFF"), _HEADER_FILL
    heading.alignment = Alignment(horizontal="center", vertical="top", wrap_text=True)
    shown = f"0.{'0' * figure[0]}" if figure else {"Date": "ddd dd/mm/yyyy", REFERENCE: "@"}.get(name, "General")
    sheet.column_dimensions[letter].width = 40 if name == REFERENCE else max(12, *(len(text) + 6 for text in texts))
    sheet.column_dimensions[letter].number_format = shown
    is_shaded = name.startswith("Band") and int(name.split()[1].rstrip(":")) % 2
    for row, text in enumerate(texts, 2):
        cell = sheet.cell(row, column + 1, _value(name, text, bool(figure)))
        cell.number_format = shown
        if isinstance(cell.value, str):
            cell.data_type = "s"  # otherwise text that begins with = would become a formula
        if is_shaded:
            cell.fill = _BAND_FILL
    if check := _check(name, letter, figure):
        check.showErrorMessage = check.allowBlank = True
        check.add(f"{letter}2:{letter}{len(texts) + 1 + _SPARE_ROWS}")
        sheet.add_data_validation(check)


def _value(name: str, text: str, is_figure: bool) -> Decimal | dt.date | str | None:
    if text and (is_figure or name == "Period"):
        return Decimal(text)
    return read_date(text) if name == "Date" else text or None


def _check(name: str, letter: str, figure: tuple[int, str] | None) -> DataValidation | None:
    """Returns the validation that the spreadsheet applies to what is typed in this column, if any.

    A number with too many decimal places is refused as it is typed, because the cell's format would hide the extra.
    """
    if figure:
        rule, example = f"ROUND({letter}2,{figure[0]})={letter}2", f"{12:.{figure[0]}f}"
        return DataValidation("custom", rule, error=f"Write a number with no more decimal places than {example} has.")
    if name == "Period":
        return DataValidation("whole", "1", str(PERIODS[-1]), error="Period 1 starts at midnight, and 48 at 23:30.")
    if name == "Day":
        return DataValidation("list", f'"{",".join(DAYS)}"', error="Choose a day from Mon to Sun.")
    return None
