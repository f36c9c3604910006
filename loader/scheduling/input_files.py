"""Reading and checking that is shared by the input files of schedules, compensation and the embedded load check."""

from collections.abc import Callable, Hashable, Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Self, TypeVar

from loader.errors import BidloaderError, reason
from loader.judging.periods import PERIODS, Slot, dmy
from loader.offers.unknown_names import unknown
from loader.reading import table
from loader.reading.decimals import plain
from loader.reading.problems import BadCell, ProblemReport
from loader.reading.table_layout import TableLayout
from loader.reading.text import printable
from loader.registry.cells import Cells, SpreadsheetCells
from loader.registry.facilities import Facility
from loader.registry.model import Registry

MAX_INPUT_BYTES = 64 * 2**20
MAX_MW = 100_000  # over ten times Singapore's peak load, yet low enough to refuse that peak if it is written in kW

_OVERSHOOT = Decimal("1.1")
_MIN_ROWS_TO_COMPARE = (
    3  # how many rows must have the same number of decimal places before a shorter last row looks cut off
)

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class InputFile(NamedTuple):
    name: str
    content: bytes

    @classmethod
    def read(cls, path: Path) -> Self:
        name = printable(str(path))
        try:
            with path.open("rb") as stream:
                content = stream.read(MAX_INPUT_BYTES + 1)
        except OSError as error:
            raise BidloaderError(f"Cannot read {name}: {reason(error)}.") from None
        if len(content) > MAX_INPUT_BYTES:
            raise BidloaderError(f"{name} is over the limit of {MAX_INPUT_BYTES // 2**20} MiB.")
        return cls(name, content)


def read_rows(
    file: InputFile, layout: TableLayout, read_row: Callable[[Cells], tuple[K, V]], key: str, report: ProblemReport
) -> dict[K, tuple[str, V]]:
    """Reads every row with `read_row`, which returns a key and a value. Returns {key: (file and line, value)}.

    A row that repeats an earlier row's key is refused. `key` names the key's columns for that message, such as "date
    and period".
    """
    found: dict[K, tuple[str, V]] = {}
    lines = table.lines_of(file.name, file.content, report)
    if lines is not None and (sheet := table.read(file.name, lines, [layout], report)):
        for origin, cells in sheet.rows:
            with report.at(origin):
                own, value = read_row(SpreadsheetCells(cells, sheet.decimal_mark))
                if (first := found.setdefault(own, (origin, value))[0]) != origin:
                    raise BadCell(f"it repeats the {key} of {first.rpartition(', ')[2]}")
        if lines[-1].strip() and sheet.rows:
            _check_for_cut_off(sheet, report)
    report.stop_if_refused()
    return found


def _check_for_cut_off(sheet: table.CsvTable, report: ProblemReport) -> None:
    """Handles a last row with no line end, which may mean that the file was cut off in the middle of a number.

    The row is refused if its last cell is a number with fewer decimal places than all the other rows agree on, such as
    12.3 after at least three rows like 12.345. Otherwise the row only gets a note.
    """
    (origin, _), column = sheet.rows[-1], sheet.columns[-1]
    *others, last = (len(cells.get(column, "").partition(sheet.decimal_mark or ".")[2]) for _, cells in sheet.rows)
    if column in sheet.layout.numeric and len(others) >= _MIN_ROWS_TO_COMPARE and min(others) == max(others) > last:
        cause = f"it has no line end, and its {column} has fewer decimal places than every other row's"
        report.refuse(origin, f"{cause}, so the file looks cut off. If it is whole, end the row with a line end")
    else:
        report.notes.append(f"{origin}: the last row has no line end. Make sure that the file was not cut off")


def read_slot(cells: Cells) -> Slot:
    if not 1 < (date := cells.date("date")).year < 9999:
        raise cells.refuse("date", "years run from 2 to 9998")
    if (period := cells.number("period")) not in PERIODS:
        raise cells.refuse("period", f"write a whole number from 1 to {PERIODS[-1]}")
    return Slot(date, int(period))


def in_words(slot: Slot) -> str:
    return f"period {slot.period} of {dmy(slot.date)}"


def listed(names: Iterable[str], most: int = 10) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class FacilityFinder:
    """Finds the facility that a row names."""

    def __init__(self, registry: Registry) -> None:
        self._registry = registry
        self._owners: dict[str, set[str]] = {}
        for facility in registry.facilities:
            self._owners.setdefault(facility.unit, set()).add(facility.participant)

    def named(self, cells: Cells, slot: Slot) -> Facility:
        if (unit := cells.identifier("unit")) not in self._owners:
            raise cells.refuse("unit", unknown("facility", unit, self._owners, repeat=False).replace("That", "that", 1))
        for owner in self._owners[unit]:
            if facility := self._registry.facility(owner, unit, slot.date):
                return facility
        raise cells.refuse("unit", f"it is not registered on {dmy(slot.date)}")


def output_range(facility: Facility) -> tuple[Decimal, Decimal]:
    """Returns the least and greatest MW that could be measured at a facility: a little beyond its registered limits."""
    most = facility.discharge_mw if facility.kind == "storage" else facility.max_mw
    return Decimal(plain(-(facility.charge_mw or 0) * _OVERSHOOT)), Decimal(plain((most or 0) * _OVERSHOOT))
