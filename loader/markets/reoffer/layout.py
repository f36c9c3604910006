"""The format's vocabulary: market time, and each block's label, columns and service."""

import datetime as dt
from dataclasses import dataclass

from loader.registry.record import AEMO_TIME

MARKET_TIME: dt.timezone = AEMO_TIME
TITLE = "ANCILLIARY SERVICES RE-OFFER FOR PERIOD"
MAX_VALUE = 9999
MAX_RAMP = 999


@dataclass(frozen=True, slots=True)
class Column:
    keyword: str  # the words that mark this column in the column heading
    key: str  # the column's name in an entry's values
    unit: str | None = None  # None for an availability, Y or N

    @property
    def title(self) -> str:
        return f"{self.keyword.removesuffix(' ' + self.unit)} ({self.unit})" if self.unit else self.keyword

    @property
    def most(self) -> int:
        return MAX_RAMP if self.unit == "MW/min" else MAX_VALUE


@dataclass(frozen=True, slots=True, eq=False)
class Section:
    """One kind of block."""

    label: str
    service: str
    columns: tuple[Column, ...]
    # The block's names in the messages that AEMO prescribes: one for contract errors, and one for row errors.
    contract_name: str
    section_name: str


AVAILABLE = Column("Availability", "available")
CONTROL_RANGE = Column("Control Range", "mw", "MW")
_RAMPS = (Column("Up MW/min", "up", "MW/min"), Column("Down MW/min", "down", "MW/min"))
_MVAR = (
    AVAILABLE,
    Column("Max Absorpt MVar", "absorb_mvar", "MVar"),
    Column("Max Gener MVar", "generate_mvar", "MVar"),
)

GOVERNOR = Section(
    "GOVERNOR",
    "GOVERNOR",
    (
        Column("6 Second Up", "raise_6s"),
        Column("6 Second Down", "lower_6s"),
        Column("60 Second Up", "raise_60s"),
        Column("60 Second Down", "lower_60s"),
    ),
    "Governor Control",
    "governor control section",
)
AGC = Section(
    "5 Minute Contingency",
    "AGC",
    (*_RAMPS, Column("Lower", "lower", "MW"), Column("Upper", "upper", "MW")),
    "AGC",
    "AGC Section",
)
LOAD_SHEDDING = Section("LOAD SHEDDING", "LOAD_SHED", (CONTROL_RANGE,), "Load Shed", "Load Shedding Section")
RGUL = Section("RAPID GENUNIT UNLOADING", "RGUL", (CONTROL_RANGE,), "RGUL", "RGUL Section")
REACTIVE = Section("REACTIVE POWER", "REACTIVE", _MVAR, "Reactive Power", "Reactive Power Section")
EXCESS_TO_GEN = Section(
    "REACTIVE POWER - EXCESS TO GEN", "REACTIVE_EXCESS", _MVAR, "Reactive Power Excess To Gen", REACTIVE.section_name
)
SYNC_COMP = Section(
    "REACTIVE POWER - SYNC COMP", "REACTIVE_SYNC_COMP", _MVAR, "Reactive Power Sync Comp", REACTIVE.section_name
)
SYSTEM_RESTART = Section("SYSTEM RESTART", "RESTART", (AVAILABLE,), "System Restart", "System Restart Section")

# The labelled blocks, keyed by the grammar's terminal for the label. The Governor block has no label.
LABELS = {
    "AGC": AGC,
    "LOAD_SHEDDING": LOAD_SHEDDING,
    "RGUL": RGUL,
    "REACTIVE": REACTIVE,
    "EXCESS_TO_GEN": EXCESS_TO_GEN,
    "SYNC_COMP": SYNC_COMP,
    "SYSTEM_RESTART": SYSTEM_RESTART,
}
SECTIONS = {section.service: section for section in (GOVERNOR, *LABELS.values())}
REACTIVE_SECTIONS = (REACTIVE, EXCESS_TO_GEN, SYNC_COMP)

# The heading's fields, keyed by their terminals in the grammar.
FIELDS = {
    "FROM": "From:",
    "TO": "To:",
    "DATE_ISSUED": "Date Issued:",
    "VERSION": "Version:",
    "AUTHORISED": "Authorised:",
}
