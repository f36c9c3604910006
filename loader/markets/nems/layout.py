"""The columns of the three row types (EGO for energy, RVO for reserve, RGO for regulation), and the market calendar."""

import datetime as dt
from dataclasses import dataclass

from loader.registry.facilities import ENERGY_SERVICES, RESERVE_CLASSES
from loader.registry.record import NEMS_TIME

MARKET_TIME = NEMS_TIME
HALF_HOUR = dt.timedelta(minutes=30)

PARTICIPANT, TYPE, UNIT, WHEN, PERIOD = range(5)
RAMP_UP, RAMP_DOWN, CAPACITY = range(5, 8)  # of an EGO row
PROPORTION, RESERVE_CLASS = range(5, 7)  # of an RVO row

REFERENCE = "External Reference"
_COMMON = ("Participant", "Type", "Unit", "Day or Date", "Period")


@dataclass(frozen=True, slots=True, eq=False)
class RowType:
    name: str
    fixed: tuple[str, ...]  # the columns before the pairs
    pairs: int  # the most price and quantity pairs that a row may have

    @property
    def reference_column(self) -> int:
        return len(self.fixed) + 2 * self.pairs

    def column_name(self, column: int, price_first: bool = True) -> str:
        if column < len(self.fixed):
            return self.fixed[column]
        if column >= self.reference_column:
            return REFERENCE
        band, second = divmod(column - len(self.fixed), 2)
        return f"Band {band + 1}: {'Price' if price_first != second else 'Quantity'}"


EGO = RowType("EGO", (*_COMMON, "Ramp Up", "Ramp Down", "Capacity"), 10)
RVO = RowType("RVO", (*_COMMON, "Reserve Proportion", "Reserve Class"), 5)
RGO = RowType("RGO", _COMMON, 5)
ROW_TYPES = {row_type.name: row_type for row_type in (EGO, RVO, RGO)}
XML_ELEMENTS = {"energy": EGO, "reserve": RVO, "regulation": RGO}

# The services that an EGO row can offer. A facility has only one of them at a time.
EGO_SERVICES = tuple(dict.fromkeys(ENERGY_SERVICES.values()))
SERVICES = (*EGO_SERVICES, *RESERVE_CLASSES, "REGULATION")


def is_xml(name: str) -> bool:
    return name.lower().endswith(".xml")


def ending_of(name: str) -> str | None:
    """Returns the name's extension if it is .csv, .xml or .xlsx, and otherwise None."""
    return next((ending for ending in (".csv", ".xml", ".xlsx") if name.lower().endswith(ending)), None)


def row_type_of(service: str) -> RowType:
    return EGO if service in EGO_SERVICES else RGO if service == "REGULATION" else RVO


def period_start(date: dt.date, period: int) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), MARKET_TIME) + (period - 1) * HALF_HOUR
