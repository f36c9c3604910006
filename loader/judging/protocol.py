"""What a market is given to judge a file, and what it must provide to ride the pipeline."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, Literal, NamedTuple, Protocol, Self

from loader.judging.verdict import Entry, Status, Verdict
from loader.registry.model import Registry

PERIODS = range(1, 49)

PairOrder = Literal["price-first", "quantity-first"]


class Mishap(StrEnum):
    """Why a file was refused without being judged."""

    TOO_LARGE = "too-large"
    UNREADABLE = "unreadable"
    INTERNAL = "internal"
    CHANGE_RECORD = "change-record"

    @property
    def is_ours(self) -> bool:
        """A failure of the loader's own costs the sender nothing, not even a version."""
        return self is not Mishap.TOO_LARGE


class Renamed(StrEnum):
    """How we know that a file got its name by a rename, as clients give it when the upload is whole."""

    SEEN = "seen"  # it was seen under the other name, or the system reported it
    INFERRED = "inferred"  # from its own and its folder's times


@dataclass(frozen=True, slots=True)
class Upload:
    """How a file came to its inbox."""

    modified_ns: int
    # Its place among other files. An upload that pauses keeps the date and time that it had at the pause.
    dated_ns: int
    began_at: dt.datetime | None  # None for an old file, of which only the date is known
    renamed: Renamed | None = None
    mode: int | None = None  # if permission to read it was denied


@dataclass(frozen=True, slots=True)
class Submission:
    """One file as it was received. `content` is None if its bytes were never read."""

    name: str
    participant: str
    received_at: dt.datetime
    content: bytes | None
    mishap: Mishap | None = None
    cause: str = ""
    submitted_by: str | None = None  # a portal user
    upload: Upload | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings that can change a verdict. Each submission is stored with them, for replay."""

    max_file_bytes: int = 16 * 2**20
    strict: bool = False
    recipients: tuple[str, ...] = ("AEMO",)
    cutoff_minutes: float = 0
    regulation_variation_order: PairOrder | None = None

    def to_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """A setting that is newer than the submission takes its default."""
        known = {field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        known["recipients"] = tuple(stored["recipients"])
        return cls(**known)


class Stored(NamedTuple):
    """An accepted entry and the submission that brought it."""

    entry: Entry
    submission: int


Timeline = tuple[str, str | None, dt.date]  # service, contract and date
Timelines = Mapping[Timeline, Mapping[int, Stored]]  # each by period


class Copy(NamedTuple):
    """An earlier submission of the same name and bytes, which loaded something."""

    submission: int
    status: Status
    modified_ns: int | None


class History(Protocol):
    """One participant's earlier submissions. Judging never sees anyone else's."""

    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        """The versions used up for an issue date, each with whether it was accepted."""

    def latest(self, unit: str, since: dt.date) -> Timelines:
        """The last accepted entry for each period, from `since` on."""

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], Stored]:
        """The last accepted entry for each service and period of a date, or of a standing day such as "Mon"."""

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> Mapping[tuple[str, int], Stored]:
        """The same, of those received by `moment`."""

    def copies(self, submission: Submission) -> Sequence[Copy]:
        """Oldest first."""

    def newer(self, submission: Submission) -> Collection[int]:
        """Those that are dated later, and overtook this one while it was unfinished or held up."""


class NoHistory:
    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        return {}

    def latest(self, unit: str, since: dt.date) -> Timelines:
        return {}

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], Stored]:
        return {}

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> Mapping[tuple[str, int], Stored]:
        return {}

    def copies(self, submission: Submission) -> Sequence[Copy]:
        return ()

    def newer(self, submission: Submission) -> Collection[int]:
        return ()


class Book(Protocol):
    """Every accepted entry, as known at some time."""

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> Collection[Stored]:
        """The last accepted entry for each service, contract and period of a date or a standing day."""

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> Collection[tuple[Stored, dt.datetime]]:
        """Every entry for a standing day that was received from `start` up to `end`, with when, in order."""

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        """The latest date before `before` for which a contract has an entry."""


@dataclass(frozen=True, slots=True)
class Context:
    """All that a verdict depends on besides the submission. Without a registry its rules are skipped."""

    registry: Registry | None
    history: History
    policy: Policy


class Market(Protocol):
    @property
    def format(self) -> str: ...

    @property
    def folder(self) -> str:
        """Where its files arrive, under a participant's Export."""

    @property
    def timezone(self) -> dt.timezone: ...

    @property
    def has_end_marker(self) -> bool: ...

    def is_bid(self, name: str) -> bool: ...

    @property
    def name_advice(self) -> str:
        """What its files must be called, for the sender of one that is not."""

    def is_provisional(self, name: str) -> bool:
        """Whether a bid's name may yet be a client's temporary one."""

    def is_complete(self, content: bytes, was_renamed: bool) -> bool:
        """False if the upload is visibly unfinished."""

    def sender(self, name: str, content: bytes) -> str:
        """Whose file this says it is, for when there is no share to tell."""

    def issued_at(self, content: bytes) -> dt.datetime | None:
        """When the file says it was made, for replaying one whose time of receipt is lost."""

    def participants(self, registry: Registry) -> Collection[str]:
        """Who needs this market's folder."""

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]: ...

    def judge(self, submission: Submission, context: Context) -> Verdict: ...

    def answer_name(self, name: str, submission_id: int, status: Status) -> str: ...

    def outcome(self, submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
        """The acknowledgement's account of what was loaded, or of what to do next."""

    def in_force(self, date: dt.date, participant: str, unit: str, registry: Registry, book: Book) -> Iterator[Stored]:
        """One entry for each of a unit's services and periods that has one on `date`."""

    def stretch(self, first: int, last: int) -> str:
        """A run of periods, as this market's people name it."""

    def describe(self, entry: Entry) -> str:
        """An entry's values in words."""


def clock(period: int) -> str:
    """The time at which a half-hour period ends."""
    return f"{period // 2:02}:{period % 2 * 30:02}"


def period_at(moment: dt.datetime) -> int:
    """The period that is running at a moment given in market time."""
    return moment.hour * 2 + moment.minute // 30 + 1


def dmy(date: dt.date) -> str:
    return f"{date.day:02}/{date.month:02}/{date.year:04}"
