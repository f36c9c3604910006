"""The registry's records, each in force for a term of whole days, and one revision of them."""

import datetime as dt
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, Self, TypeVar

from loader.registry.cells import Cells

AEMO_TIME = dt.timezone(dt.timedelta(hours=10))

SERVICES = ("GOVERNOR", "AGC", "LOAD_SHED", "RGUL", "REACTIVE", "REACTIVE_EXCESS", "REACTIVE_SYNC_COMP", "RESTART")


@dataclass(frozen=True)
class Record(ABC):
    """One row. `start` and `end` are inclusive, and no `end` means open-ended."""

    kind: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    optional_columns: ClassVar[tuple[str, ...]] = ()
    timezone: ClassVar[dt.timezone] = AEMO_TIME

    start: dt.date
    end: dt.date | None

    @classmethod
    @abstractmethod
    def read(cls, cells: Cells) -> Self: ...

    @property
    @abstractmethod
    def subject(self) -> str:
        """What it is about, in words. An import that loses a subject is a removal."""

    @property
    def slot(self) -> str:
        """What only one record may hold at a time."""
        return self.subject

    def may_overlap(self, other: "Record") -> bool:
        return False

    def covers(self, day: dt.date) -> bool:
        return self.start <= day <= (self.end or dt.date.max)

    def cells(self) -> dict[str, str]:
        """The row as `read` takes it, which is also how it is stored."""
        fields = {"from": "start", "to": "end"}
        values = {name: getattr(self, fields.get(name, name)) for name in (*self.columns, *self.optional_columns)}
        return {name: "" if value is None else str(value) for name, value in values.items()}


@dataclass(frozen=True)
class Ownership(Record):
    kind = "units"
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
    kind = "contracts"
    columns = ("contract", "participant", "unit", "service", "from", "to")

    contract: str
    participant: str
    unit: str
    service: str

    @classmethod
    def read(cls, cells: Cells) -> Self:
        names = (cells.identifier("contract"), cells.participant(), cells.identifier("unit"))
        return cls(*cells.term(), *names, cells.choice("service", SERVICES))

    @property
    def subject(self) -> str:
        return f"contract {self.contract} of unit {self.unit}"

    @property
    def slot(self) -> str:
        return f"{self.service} of unit {self.unit}"


KINDS: dict[str, type[Record]] = {kind.kind: kind for kind in (Ownership, Contract)}

R = TypeVar("R", bound=Record)


class Registry:
    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.records = tuple(records)
        self.units = self.of(Ownership)
        self.contracts = self.of(Contract)
        self.participants = frozenset(r.participant for r in self.units) | {r.participant for r in self.contracts}
        self._owners: dict[str, list[Ownership]] = defaultdict(list)
        self._contracts: dict[tuple[str, str], list[Contract]] = defaultdict(list)
        for ownership in self.units:
            self._owners[ownership.unit].append(ownership)
        for contract in sorted(self.contracts, key=lambda contract: SERVICES.index(contract.service)):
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
        """In the order of the file's blocks."""
        return [contract for contract in self._contracts.get((participant, unit), ()) if contract.covers(day)]
