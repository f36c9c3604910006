"""What a market must provide so that its files can be dropped, judged, answered and replayed."""

import datetime as dt
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from loader.judging.history import AcceptedOffers, History, StoredEntry
from loader.judging.periods import Slot
from loader.judging.source import Message
from loader.judging.submission import Policy, Submission
from loader.judging.verdict import Entry, Status, Verdict
from loader.registry.model import Registry

if TYPE_CHECKING:
    from loader.judging.protocol.display import Display
    from loader.judging.protocol.drafting import Drafting
    from loader.judging.protocol.mending import Mending


@dataclass(frozen=True, slots=True)
class Context:
    """All that a verdict depends on besides the submission. With no registry, the rules that need one are skipped."""

    registry: Registry | None
    history: History
    policy: Policy


class NextNameAdvice(str):
    """A line of an answer that suggests a name for the sender's next file.

    A later file may use that name up. So these lines are also stored apart, and the portal leaves them out.
    """


class Market(Protocol):
    """The daemon sends a market to its worker processes, so it must be picklable."""

    @property
    def format(self) -> str:
        """The market's name in the store and in JSON, such as "nems". It can never change."""

    @property
    def folder(self) -> str:
        """The folder in which its files arrive, under each participant's Export."""

    @property
    def timezone(self) -> dt.timezone: ...

    @property
    def holds_until_replaced(self) -> bool:
        """Whether an entry goes on applying after its own period."""

    # Recognising a file

    def is_bid(self, name: str) -> bool:
        """Whether a file of this name is loaded when it is dropped in the market's folder."""

    def has_mark(self, name: str) -> bool:
        """Whether the name has a part that only this market uses, such as _AS-REOFFER_. An ending is no such part."""

    def resembles(self, content: bytes) -> bool:
        """Whether the start of a file looks like this market's offers, whatever the file is called."""

    @property
    def name_advice(self) -> str:
        """What its files must be called, for the sender of a misnamed one."""

    def sender(self, name: str, content: bytes) -> str:
        """The participant that the file names. It is used when the file did not come through a share."""

    def issued_at(self, content: bytes) -> dt.datetime | None:
        """When the file says it was made. Replay uses this for a file whose time of receipt is lost."""

    # Telling whether an upload has finished

    def has_end_marker(self, name: str) -> bool:
        """Whether a file of this name shows by its content that it is whole."""

    def is_provisional(self, name: str) -> bool:
        """Whether a name that passes `is_bid` may still be the temporary name of an upload."""

    def is_complete(self, content: bytes, was_renamed: bool) -> bool:
        """False if the upload is visibly unfinished. `content` may be empty."""

    # Who may offer what

    @property
    def all_services(self) -> Collection[str]:
        """Every service that its entries can have. Markets' entries are told apart by these, so none may be shared."""

    def participants(self, registry: Registry) -> Collection[str]:
        """The participants that need this market's folder."""

    def units(self, registry: Registry, participant: str, date: dt.date) -> list[str]: ...

    def units_ever(self, registry: Registry, participant: str | None) -> Collection[str]:
        """The units that are registered on any day: one participant's, or with None everyone's."""

    def services(self, registry: Registry, participant: str, unit: str, date: dt.date) -> list[str]: ...

    def first_open(self, now: dt.datetime, policy: Policy) -> Slot:
        """The first period that can still be offered for."""

    # Judging and answering

    @property
    def messages(self) -> Iterable[Message]:
        """The diagnostics that it can give, besides those in `judging/source.py`."""

    def text(self, name: str, content: bytes) -> str:
        """A file as it is shown to people. Its lines are the ones that the diagnostics count."""

    def judge(self, submission: Submission, context: Context) -> Verdict:
        """Reports each fault in the file as a diagnostic. An exception is a bug, and gets the file set aside."""

    def answer_name(self, name: str, submission_id: int, status: Status) -> str: ...

    def outcome(self, submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
        """The last lines of the acknowledgement: what was loaded, or what to do next."""

    # What is in force

    def in_force(
        self, date: dt.date, participant: str, unit: str, registry: Registry, accepted: AcceptedOffers
    ) -> Iterator[StoredEntry]:
        """The entry that applies on `date` in each of a unit's services and periods, by service and then period."""

    def stretch(self, first: int, last: int) -> str:
        """A run of periods, written as this market's people write it."""

    def describe(self, entry: Entry) -> str:
        """An entry's values in words."""

    # The daemon uses none of these three parts, so a market should import each only when it is asked for.

    @property
    def display(self) -> "Display": ...

    @property
    def drafting(self) -> "Drafting | None":
        """None if bidloader cannot write this market's files."""

    @property
    def mending(self) -> "Mending | None":
        """None if this market's files cannot be edited in the portal."""
