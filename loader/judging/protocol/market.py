"""What a market must provide to ride the pipeline."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Protocol

from loader.judging.history import AcceptedOffers, History, StoredEntry
from loader.judging.periods import Slot
from loader.judging.submission import Policy, Submission
from loader.judging.verdict import Entry, Status, Verdict
from loader.registry.model import Registry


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

    def has_end_marker(self, name: str) -> bool:
        """Whether a file of this name shows by itself that it is whole."""

    @property
    def holds_until_replaced(self) -> bool:
        """Whether an entry goes on applying after its own period."""

    def first_open(self, now: dt.datetime, policy: Policy) -> Slot:
        """The first period that can still be offered for."""

    def is_bid(self, name: str) -> bool: ...

    def resembles(self, content: bytes) -> bool:
        """Whether a text file's start looks like this market's offers, whatever the file is called."""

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

    def services(self, registry: Registry, participant: str, unit: str, date: dt.date) -> list[str]: ...

    def text(self, name: str, content: bytes) -> str:
        """A file as it is shown, with the lines that its diagnostics count."""

    def judge(self, submission: Submission, context: Context) -> Verdict: ...

    def answer_name(self, name: str, submission_id: int, status: Status) -> str: ...

    def outcome(self, submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
        """The acknowledgement's account of what was loaded, or of what to do next."""

    def in_force(
        self, date: dt.date, participant: str, unit: str, registry: Registry, accepted: AcceptedOffers
    ) -> Iterator[StoredEntry]:
        """One entry for each of a unit's services and periods that has one on `date`."""

    def stretch(self, first: int, last: int) -> str:
        """A run of periods, as this market's people name it."""

    def describe(self, entry: Entry) -> str:
        """An entry's values in words."""
