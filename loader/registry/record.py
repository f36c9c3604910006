"""What every row of the registry has: a term of whole days, and columns to be read from and stored as."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, Self

from loader.reading.decimals import plain
from loader.registry.cells import Cells

AEMO_TIME = dt.timezone(dt.timedelta(hours=10))
NEMS_TIME = dt.timezone(dt.timedelta(hours=8))

_FIELDS = {"from": "start", "to": "end"}


@dataclass(frozen=True)
class Record(ABC):
    """One row. `start` and `end` are inclusive, and no `end` means open-ended."""

    table: ClassVar[str]
    columns: ClassVar[tuple[str, ...]]
    optional_columns: ClassVar[tuple[str, ...]] = ()
    numeric_columns: ClassVar[tuple[str, ...]] = ()
    timezone: ClassVar[dt.timezone] = AEMO_TIME

    start: dt.date
    end: dt.date | None

    @classmethod
    @abstractmethod
    def read(cls, cells: Cells) -> Self: ...

    def check_plausible(self) -> None:
        """Raises `BadCell` if the values are implausible.

        Only new rows are checked, because a row that an earlier version of bidloader stored must still be readable.
        """
        return

    @property
    @abstractmethod
    def subject(self) -> str:
        """What the record is about, in words, such as "unit ABC1". An import that drops a subject is a removal."""

    @property
    def slot(self) -> str:
        """What the record occupies. Records with the same slot must not overlap in time, unless `may_overlap`."""
        return self.subject

    def __str__(self) -> str:
        return f"{self.table}: {','.join(self.cells().values()).rstrip(',')}"

    def may_overlap(self, other: "Record") -> bool:
        return False

    def covers(self, day: dt.date) -> bool:
        return self.start <= day <= (self.end or dt.date.max)

    def cells(self) -> dict[str, str]:
        """Returns the row's cells in the form that `read` takes."""
        return {name: _cell(getattr(self, _FIELDS.get(name, name))) for name in (*self.columns, *self.optional_columns)}

    def stored(self) -> dict[str, str]:
        return self.cells()

    @classmethod
    def from_stored(cls, cells: Mapping[str, str]) -> Self:
        return cls.read(Cells(cells))


def participant_of(record: Record) -> str | None:
    """None for a kind of record that has no `participant`, such as a price limit."""
    return getattr(record, "participant", None)


def _cell(value: object) -> str:
    return plain(value) if isinstance(value, Decimal) else "" if value is None else str(value)
