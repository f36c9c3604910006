"""Reads the sheets of an .xlsx workbook as lines of CSV, from each cell's stored value and not from how it is shown.

openpyxl's `load_workbook` gives a formula or its result but not both, and in its fast read-only mode it does not say
which cells are hidden or merged. So we call the two parsers under it, `ExcelReader` and `WorkSheetParser`. They are not
public, so `pyproject.toml` pins openpyxl's version.
"""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, cast
from xml.etree import ElementTree
from zipfile import ZipFile

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.worksheet._reader import CELL_TAG, FORMULA_TAG, ROW_TAG, VALUE_TAG, WorkSheetParser

from loader.reading.decimals import PLACES_BEFORE_NOISE
from loader.reading.spreadsheet import UNCALCULATED
from loader.reading.text import plain_spaces, quoted
from loader.reading.workbook_parts import MAX_UNPACKED, BadWorkbook, Parts, too_large

MAX_SHEETS = 1_000
MAX_ROWS = 4_000_000  # counting the empty ones above a sheet's last

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # Excel's own limits
# Each row that a merged cell spans counts this much against the size limit, so that a merge over many empty rows is
# limited too.
_COST_OF_A_ROW = 32
_MOST_VALUES_REMEMBERED = 50_000
_MERGED_TAG = ROW_TAG.removesuffix("row") + "mergeCell"
_STYLES = "xl/styles.xml"
_TRUE = ("1", "true")
_EAST_ASIAN_DATES = dict.fromkeys((*range(27, 37), *range(50, 59)), "yyyy-mm-dd")  # built in, but not in openpyxl
_LINE_BREAK = re.compile("(?:_x000D_|[\r\n\0])+")

# openpyxl warns of a date that is out of range. That cell becomes an error value, which we report instead.
warnings.filterwarnings("ignore", module="openpyxl")


@dataclass(eq=False)
class Sheet:
    name: str
    is_hidden: bool
    lines: list[str] = field(default_factory=list)  # one for each row, from the first to the last that is filled
    hidden_rows: list[int] = field(default_factory=list)  # the filled rows that are hidden, counted from 1
    errors: list[tuple[int, int, str]] = field(default_factory=list)  # row, column from 0, and a value such as #N/A
    # True if formulas have results, but the workbook itself says that the results may be out of date.
    has_stale_formulas: bool = False
    is_chart: bool = False


def read(content: bytes) -> list[Sheet]:
    """Returns every sheet, in the order of the tabs. Raises `BadWorkbook`."""
    try:
        return list(_Workbook(content).sheets())
    except (BadWorkbook, MemoryError):
        raise
    except Exception as error:  # openpyxl raises almost anything for a part that is not as it expects
        raise BadWorkbook(f"it is damaged, or is not an .xlsx workbook ({error})") from None


class _Workbook:
    def __init__(self, content: bytes) -> None:
        self._parts = Parts(content)
        self._reader: Any = ExcelReader(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        self._reader.archive = cast(ZipFile, self._parts)
        self._reader.read_manifest()
        self._reader.read_strings()
        self._reader.read_workbook()
        # How much more text the sheets may produce. A shared string counts each time that it is used.
        self._room = MAX_UNPACKED
        self._rows = 0
        formats = self._number_formats()
        dates = {style for style, code in enumerate(formats) if is_date_format(code)}
        durations = {style for style in dates if is_timedelta_format(formats[style])}
        strings, epoch = self._reader.shared_strings, self._reader.wb.epoch
        self._cell_parser: Any = WorkSheetParser(io.BytesIO(), strings, True, epoch, dates, durations)
        self._values: dict[tuple[object, ...], tuple[str, bool]] = {}
        # Read from the XML, because openpyxl gives fullCalcOnLoad as true when it is absent.
        root = ElementTree.fromstring(self._parts.read(self._reader.parser.workbook_part_name))
        settings = next((each.attrib for each in root.iterfind("{*}calcPr")), {})
        self._wants_recalculating = settings.get("fullCalcOnLoad") in _TRUE
        self._is_saved_stale = settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _TRUE

    def _number_formats(self) -> list[str]:
        """Returns each style's number format.

        openpyxl's own reader would read the fonts and colours too, and it refuses some that other programs write.
        """
        if _STYLES not in self._parts.namelist():
            return []
        root = ElementTree.fromstring(self._parts.read(_STYLES))
        own = {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/*")}
        codes = {number: code[:255] for number, code in (BUILTIN_FORMATS | _EAST_ASIAN_DATES | own).items()}
        return [codes.get(int(each.get("numFmtId", 0)), "") for each in root.iterfind("{*}cellXfs/*")]

    def sheets(self) -> Iterator[Sheet]:
        declared = self._reader.parser.sheets
        if len(declared) > MAX_SHEETS:
            raise too_large(f"{MAX_SHEETS:,} sheets")
        for each in declared:
            sheet = Sheet(each.name, is_hidden=each.state not in (None, "visible"))
            if (relation := self._reader.parser.rels.get(each.id)) is None:
                raise BadWorkbook(f"the sheet {quoted(each.name)} is listed, but is not there")
            sheet.is_chart = relation.Type.endswith("chartsheet")
            if not sheet.is_chart:
                sheet.lines = list(self._lines(sheet, self._cells(sheet, relation.target)))
            yield sheet

    def _cells(self, sheet: Sheet, part: str) -> dict[int, dict[int, str]]:
        """Returns the text of a sheet's filled cells, by row and then column, both counted from 1."""
        rows: dict[int, dict[int, str]] = {}
        number = 0
        for _, element in ElementTree.iterparse(io.BytesIO(self._parts.read(part, is_sheet=True))):
            if element.tag == ROW_TAG:
                number = int(float(element.get("r", number + 1)))
                if cells := self._row(sheet, number, element):
                    if rows.setdefault(number, cells) is not cells or not 0 < number <= _MOST_ROWS:
                        raise BadWorkbook(f"the sheet {quoted(sheet.name)} has row {number} twice, or out of place")
                    if element.get("hidden") in _TRUE or float(element.get("ht", 1)) == 0:
                        sheet.hidden_rows.append(number)
                element.clear()
            elif element.tag == _MERGED_TAG:
                self._fill_down(rows, element.attrib["ref"])
        return rows

    def _row(self, sheet: Sheet, number: int, element: ElementTree.Element) -> dict[int, str]:
        cells: dict[int, str] = {}
        column, digits = 0, str(number)
        for cell in element.findall(CELL_TAG):
            # If the cell's reference names another row, as B7 in row 5 does, digits remain and openpyxl refuses it.
            column = column_index_from_string(place.removesuffix(digits)) if (place := cell.get("r")) else column + 1
            text, is_error = self._value(cell) if len(cell) else ("", False)
            if cell.find(FORMULA_TAG) is not None:
                if self._is_calculated(cell):
                    sheet.has_stale_formulas = self._wants_recalculating or self._is_saved_stale
                else:
                    text, is_error = UNCALCULATED, True
            if not text:
                continue
            if column in cells or column > _MOST_COLUMNS:
                raise BadWorkbook(f"row {number} of the sheet {quoted(sheet.name)} has a cell twice, or out of place")
            cells[column] = text
            if is_error:
                sheet.errors.append((number, column - 1, text))
        self._spend(sum(map(len, cells.values())))
        return cells

    def _value(self, cell: ElementTree.Element) -> tuple[str, bool]:
        """Returns a cell's text, and whether it is an error value. Most values recur, so they are cached."""
        kind = cell.get("t")
        key = (kind, cell.get("s"), tuple(cell.itertext()) if kind == "inlineStr" else cell.findtext(VALUE_TAG))
        if (value := self._values.get(key)) is None:
            if len(self._values) >= _MOST_VALUES_REMEMBERED:
                self._values.clear()
            parsed = self._cell_parser.parse_cell(cell)
            value = self._values[key] = _text(parsed["value"]), parsed["data_type"] == "e"
        return value

    def _is_calculated(self, cell: ElementTree.Element) -> bool:
        """Whether a formula's cell has a real result.

        A program that cannot calculate either stores no result, or stores 0 and asks for a recalculation.
        """
        result = cell.findtext(VALUE_TAG)
        if self._wants_recalculating and result in ("", "0", "0.0"):
            return False
        return bool(result) or (result == "" and cell.get("t") == "str") or cell.get("t") == "inlineStr"

    def _fill_down(self, rows: dict[int, dict[int, str]], merged: str) -> None:
        """Copies a merged cell's value into the other filled rows that it spans. Only the first row stores it."""
        column, first, _, last = (each or 0 for each in range_boundaries(merged))
        if text := rows.get(first, {}).get(column):
            self._spend(max(0, last - first) * (len(text) + _COST_OF_A_ROW))
            for number in range(first + 1, last + 1):
                if number in rows:
                    rows[number][column] = text

    def _lines(self, sheet: Sheet, rows: dict[int, dict[int, str]]) -> Iterator[str]:
        height = max(rows, default=0)
        self._rows += height
        if self._rows > MAX_ROWS:
            hint = "Delete any stray cell far below the others. Otherwise copy the offers into a new workbook."
            cause = f"the sheet {quoted(sheet.name)} goes down to row {height:,}, which takes all sheets together"
            raise BadWorkbook(f"{cause} over the limit of {MAX_ROWS:,} rows", hint)
        self._spend(sum(map(max, rows.values())))
        writer = csv.writer(out := io.StringIO(), lineterminator="\n")
        for number in range(1, height + 1):
            row = rows.pop(number, {})
            writer.writerow([row.get(column, "") for column in range(1, max(row, default=0) + 1)])
        yield from plain_spaces(out.getvalue()).split("\n")[:-1]

    def _spend(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise too_large(f"{MAX_UNPACKED // 2**20} MiB")


def _text(value: object) -> str:
    if isinstance(value, float):
        # Excel keeps 15 digits. Any more are the noise of binary arithmetic.
        text = f"{round(value, PLACES_BEFORE_NOISE):.15g}"
        return f"{Decimal(text):f}" if "e" in text else text
    if isinstance(value, str):
        return _LINE_BREAK.sub(" ", value).strip()
    if isinstance(value, dt.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, bool):
        return str(value).upper()
    return "" if value is None else str(value)
