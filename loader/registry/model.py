"""AEMO's units and contracts, and one revision of the whole registry."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeVar

from loader import plugins
from loader.errors import BidloaderError
from loader.registry.cells import Cells
from loader.registry.facilities import Facility, PriceLimit
from loader.registry.record import Record, participant_of

CONTRACT_SERVICES = (
    "GOVERNOR",
    "AGC",
    "LOAD_SHED",
    "RGUL",
    "REACTIVE",
    "REACTIVE_EXCESS",
    "REACTIVE_SYNC_COMP",
    "RESTART",
)


@dataclass(frozen=True)
class Ownership(Record):
    table = "units"
    columns = ("participant", "unit", "from", "to")

    participant: str
    unit: str

    @classmethod
    def read(cls, cells: Cells) -> Self:
        return cls(*cells.term(), cells.participant(), cells.identifier("unit"))

    @property
    def subject(self) -> str:
        return f"unit {self.unit}"

    def may_overlap(self, other: Record) -> bool:
        return isinstance(other, Ownership) and other.participant == self.participant


@dataclass(frozen=True)
class Contract(Record):
    table = "contracts"
    columns = ("contract", "participant", "unit", "service", "from", "to")

    contract: str
    participant: str
    unit: str
    service: str
    # AEMO's version number, kept so that an import cannot go back to an older version unnoticed.
    version: int | None = field(default=None, compare=False)

    @classmethod
    def read(cls, cells: Cells) -> Self:
        names = (cells.identifier("contract"), cells.participant(), cells.identifier("unit"))
        return cls(*cells.term(), *names, cells.choice("service", CONTRACT_SERVICES))

    def stored(self) -> dict[str, str]:
        return self.cells() | ({} if self.version is None else {"version": str(self.version)})

    @classmethod
    def from_stored(cls, cells: Mapping[str, str]) -> Self:
        return replace(cls.read(Cells(cells)), version=int(cells["version"]) if "version" in cells else None)

    @property
    def subject(self) -> str:
        return f"contract {self.contract} of unit {self.unit}"

    @property
    def slot(self) -> str:
        return f"{self.service} of unit {self.unit}"


BUILT_IN_KINDS: tuple[type[Record], ...] = (Ownership, Contract, Facility, PriceLimit)


@functools.cache
def record_kinds() -> dict[str, type[Record]]:
    """Every kind of record by the name of its table, including those that a market's plug-in adds."""
    kinds: dict[str, type[Record]] = {}
    for kind in (*BUILT_IN_KINDS, *plugins.installed(plugins.REGISTRY_TABLES_GROUP)):
        if not (isinstance(kind, type) and issubclass(kind, Record)):
            raise BidloaderError(f"The registry plug-in {kind!r} is not a subclass of Record.")
        if kinds.setdefault(kind.table, kind) is not kind:
            raise BidloaderError(
                f"The registry plug-in {kind.__name__} uses the table name {kind.table}, which is taken."
            )
    return kinds


R = TypeVar("R", bound=Record)


class Registry:
    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.records = tuple(records)
        self.units = self.of(Ownership)
        self.contracts = self.of(Contract)
        self.facilities = self.of(Facility)
        self.limits = self.of(PriceLimit)
        self.aemo_participants = frozenset(r.participant for r in self.units) | {r.participant for r in self.contracts}
        self.nems_participants = frozenset(facility.participant for facility in self.facilities)
        self.participants = frozenset(filter(None, map(participant_of, self.records)))
        self._facilities: dict[tuple[str, str], list[Facility]] = defaultdict(list)
        for facility in sorted(self.facilities, key=lambda facility: facility.start):
            self._facilities[facility.participant, facility.unit].append(facility)
        self._owners: dict[str, list[Ownership]] = defaultdict(list)
        self._contracts: dict[tuple[str, str], list[Contract]] = defaultdict(list)
        for ownership in self.units:
            self._owners[ownership.unit].append(ownership)
        for contract in sorted(self.contracts, key=lambda contract: CONTRACT_SERVICES.index(contract.service)):
            self._contracts[contract.participant, contract.unit].append(contract)

    def of(self, kind: type[R]) -> tuple[R, ...]:
        return tuple(record for record in self.records if isinstance(record, kind))

    def ownership(self, unit: str, day: dt.date) -> Ownership | None:
        return next((ownership for ownership in self._owners.get(unit, ()) if ownership.covers(day)), None)

    def owner(self, unit: str, day: dt.date) -> str | None:
        ownership = self.ownership(unit, day)
        return ownership.participant if ownership else None

    def units_of(self, participant: str, day: dt.date) -> list[str]:
        return sorted(
            {record.unit for record in self.units if record.participant == participant and record.covers(day)}
        )

    def contracts_of(self, participant: str, unit: str, day: dt.date) -> list[Contract]:
        """Returns a unit's contracts on a day, in the order in which a re-offer file has their blocks."""
        return [contract for contract in self._contracts.get((participant, unit), ()) if contract.covers(day)]

    def registrations(self, participant: str, unit: str) -> Sequence[Facility]:
        """A participant's own rows for a facility, earliest first."""
        return self._facilities.get((participant, unit), ())

    def facility(self, participant: str, unit: str, day: dt.date) -> Facility | None:
        return next((facility for facility in self.registrations(participant, unit) if facility.covers(day)), None)

    def facilities_on(self, day: dt.date) -> list[Facility]:
        return sorted(
            (each for each in self.facilities if each.covers(day)), key=lambda each: (each.participant, each.unit)
        )

    def limit(self, product: str, day: dt.date) -> PriceLimit | None:
        return next((limit for limit in self.limits if limit.product == product and limit.covers(day)), None)
