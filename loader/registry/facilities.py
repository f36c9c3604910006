"""NEMS standing capability data and price limits."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from loader.reading.decimals import plain
from loader.reading.problems import BadCell
from loader.registry.cells import Cells
from loader.registry.record import NEMS_TIME, Record

RESERVE_CLASSES = ("PRI", "SEC", "CON")
PRODUCTS = ("ENERGY", "BID", "EMBEDDED_FIRST", *RESERVE_CLASSES, "REGULATION")

# The service that a row of type EGO offers, for each kind of facility.
ENERGY_SERVICES = {"generator": "ENERGY", "embedded": "ENERGY", "import": "ENERGY", "storage": "STORAGE", "load": "BID"}

_CANNOT_OFFER = {
    "import": {**dict.fromkeys(RESERVE_CLASSES, "5.3.1"), "REGULATION": "5.4.1"},
    "load": {"REGULATION": "5.4.1"},
}

_REQUIRED = (
    *("max_mw", "ramp_up", "ramp_down", "charge_mw", "discharge_mw", "msl_mw"),
    *("pri_mw", "pri_proportion", "con_mw", "con_proportion", "regulation_mw"),
)
_EFFECTIVENESS = ("pri_effectiveness", "sec_effectiveness", "con_effectiveness")
_EFFICIENCIES = ("charge_efficiency", "discharge_efficiency")
_OF_STORAGE = ("capacity_mwh", "min_soc", "max_soc", *_EFFICIENCIES)
_REGULATION_RANGE = ("regulation_min_mw", "regulation_max_mw")  # these may be below zero for a storage facility
_OPTIONAL = ("sec_mw", "sec_proportion", *_EFFECTIVENESS, *_OF_STORAGE, *_REGULATION_RANGE)
_LEAST_EFFICIENCY = Decimal("0.1")


@dataclass(frozen=True)
class Facility(Record):
    """A facility's standing data. A limit of None means that the facility is not registered for that service."""

    table = "facilities"
    columns = ("participant", "unit", "kind", "from", "to", *_REQUIRED)
    optional_columns = (*_OPTIONAL, "egf_group")
    numeric_columns = (*_REQUIRED, *_OPTIONAL)
    timezone = NEMS_TIME

    participant: str
    unit: str
    kind: str
    max_mw: Decimal | None = None
    ramp_up: Decimal | None = None
    ramp_down: Decimal | None = None
    charge_mw: Decimal | None = None
    discharge_mw: Decimal | None = None
    msl_mw: Decimal | None = None
    pri_mw: Decimal | None = None
    pri_proportion: Decimal | None = None
    con_mw: Decimal | None = None
    con_proportion: Decimal | None = None
    regulation_mw: Decimal | None = None
    sec_mw: Decimal | None = None
    sec_proportion: Decimal | None = None
    pri_effectiveness: Decimal | None = None
    sec_effectiveness: Decimal | None = None
    con_effectiveness: Decimal | None = None
    capacity_mwh: Decimal | None = None
    min_soc: Decimal | None = None
    max_soc: Decimal | None = None
    charge_efficiency: Decimal | None = None
    discharge_efficiency: Decimal | None = None
    regulation_min_mw: Decimal | None = None
    regulation_max_mw: Decimal | None = None
    egf_group: str | None = None

    @classmethod
    def read(cls, cells: Cells) -> Self:
        start, end = cells.term()
        participant, unit, kind = cells.participant(), cells.identifier("unit"), cells.choice("kind", ENERGY_SERVICES)
        figures = {
            name: cells.number(name) if name in _REGULATION_RANGE and cells.text(name) else cells.amount(name)
            for name in cls.numeric_columns
        }
        group = cells.identifier("egf_group") if cells.text("egf_group") else None
        return cls(start, end, participant, unit, kind, **figures, egf_group=group)

    def check_plausible(self) -> None:
        for name, figure in self._given(*_EFFECTIVENESS, "min_soc", "max_soc", *_EFFICIENCIES).items():
            if not (least := _LEAST_EFFICIENCY if name in _EFFICIENCIES else 0) <= figure <= 1:
                raise BadCell(f"{name} is {plain(figure)}; write a fraction from {least} to 1")
        for service, rule in _CANNOT_OFFER.get(self.kind, {}).items():
            if self.offers(service):
                raise BadCell(
                    f"{service.lower()}_mw is filled in, but a facility of kind {self.kind} cannot offer {service} "
                    f"(Market Rules {rule}). Leave it empty, or mend the kind"
                )
        if self.kind != "storage" and (self.charge_mw or self.discharge_mw):
            raise BadCell(f"charge_mw and discharge_mw are for storage, but the kind is {self.kind}")
        self._check_minimum_stable_load()
        self._check_for_schedules()

    def _check_minimum_stable_load(self) -> None:
        capacities = ("max_mw", "discharge_mw") if self.kind == "storage" else ("max_mw",)
        for name, capacity in self._given(*capacities).items():
            if self.msl_mw is not None and self.msl_mw > capacity:
                raise BadCell(
                    f"msl_mw ({plain(self.msl_mw)}) is above {name} ({plain(capacity)}); "
                    "a minimum stable load cannot be more than the capacity"
                )

    def _check_for_schedules(self) -> None:
        if self.kind != "storage":
            for name in self._given(*_OF_STORAGE):
                raise BadCell(f"{name} is for storage, but the kind is {self.kind}")
            for name, figure in self._given(*_REGULATION_RANGE).items():
                if figure < 0:
                    raise BadCell(f"{name} is {plain(figure)}; only storage can have one below zero")
        if self.capacity_mwh == 0:
            raise BadCell("capacity_mwh is 0; write what the store holds, or leave it empty for no limit")
        for names in (("min_soc", "max_soc"), _REGULATION_RANGE):
            if len(ends := list(self._given(*names).values())) == 2 and ends[0] > ends[1]:
                raise BadCell(f"{names[0]} ({plain(ends[0])}) is above {names[1]} ({plain(ends[1])})")
        if self.egf_group and self.kind != "embedded":
            raise BadCell(f"egf_group is for embedded generators, but the kind is {self.kind}")

    def _given(self, *names: str) -> dict[str, Decimal]:
        return {name: figure for name in names if (figure := getattr(self, name)) is not None}

    @property
    def subject(self) -> str:
        return f"facility {self.unit}"

    @property
    def energy_service(self) -> str:
        return ENERGY_SERVICES[self.kind]

    @property
    def services(self) -> list[str]:
        return [service for service in (self.energy_service, *RESERVE_CLASSES, "REGULATION") if self.offers(service)]

    def offers(self, service: str) -> bool:
        if service not in ENERGY_SERVICES.values():
            return self.figure(service, "mw") is not None
        limits = (self.charge_mw, self.discharge_mw) if self.kind == "storage" else (self.max_mw,)
        return service == self.energy_service and any(limit is not None for limit in limits)

    def figure(self, service: str, name: str) -> Decimal | None:
        """Returns the `mw`, `proportion` or `effectiveness` registered for a reserve class or for regulation."""
        figure: Decimal | None = getattr(self, f"{service.lower()}_{name}", None)
        return figure


@dataclass(frozen=True)
class PriceLimit(Record):
    table = "limits"
    columns = ("product", "from", "to", "min", "max")
    numeric_columns = ("min", "max")
    timezone = NEMS_TIME

    product: str
    min: Decimal
    max: Decimal

    @classmethod
    def read(cls, cells: Cells) -> Self:
        limit = cls(*cells.term(), cells.choice("product", PRODUCTS), cells.number("min"), cells.number("max"))
        if limit.min > limit.max:
            raise BadCell(f"min ({limit.min}) is above max ({limit.max})")
        if limit.product == "EMBEDDED_FIRST" and limit.min != limit.max:
            raise BadCell("EMBEDDED_FIRST is one price, so min and max must be equal")
        if limit.product in (*RESERVE_CLASSES, "REGULATION") and limit.min < 0:
            raise cells.refuse("min", "the Market Rules allow no negative reserve or regulation price")
        return limit

    @property
    def subject(self) -> str:
        return f"the {self.product} price limit"
