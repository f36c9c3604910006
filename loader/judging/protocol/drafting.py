"""What a market provides so that bidloader can write the files that change a unit's offers."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from loader.judging.history import History
from loader.judging.periods import Slot, day_named
from loader.judging.protocol.forms import ValueForm
from loader.judging.protocol.market import Market
from loader.judging.submission import Policy
from loader.judging.verdict import Diagnostic, Entry, Values
from loader.registry.model import Registry

NO_GROUND = "none"  # the sender was asked for a ground, and says that none applies

DayOffers = Mapping[tuple[str, int], Entry]  # by service and period


class MarketUnit(NamedTuple):
    market: Market
    participant: str
    name: str


@dataclass(frozen=True)
class OfferChange:
    """What a trader wants changed. With none of `unavailable`, `copy` and `values`, it restates what is in force."""

    unit: MarketUnit
    start: Slot
    end: Slot | None = None  # the first period that is left alone
    unavailable: bool = False
    copy: dt.date | str | None = None  # a date, or a standing day such as "Mon"
    values: Mapping[str, Values] = field(default_factory=dict)  # by service

    def covers(self, slot: Slot) -> bool:
        return self.start <= slot and (self.end is None or slot < self.end)


@dataclass
class Draft:
    files: list[list[Entry]]  # each file's entries, in the order in which the files are to be sent
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Signature:
    """Who sends a draft, and why. A market writes the parts that its files have a place for."""

    user: str
    authorised_by: str | None = None  # None means the user
    ground: str | None = None  # a key of `Drafting.grounds`, or NO_GROUND
    reason: str = ""


@dataclass(frozen=True)
class DraftContext:
    """All that a draft depends on besides the change. It holds one participant's data alone."""

    registry: Registry
    history: History
    policy: Policy
    now: dt.datetime
    in_force: Callable[[dt.date], DayOffers]  # the offers of the unit that is being changed


class Drafting(ABC):
    """A draft that cannot be made raises `BidloaderError`, whose text is shown to the trader."""

    # The longest name that fits after "Authorised by". With None, the portal does not ask for a name.
    max_authorised: int | None = None
    # The label of the portal's field for the sender's reason. With None, there is no such field.
    reason_label: str | None = None

    # The `draft` command does not report these, because the files that it writes are meant to be edited.
    codes_of_an_unedited_draft: Collection[str] = ()

    @abstractmethod
    def draft(self, change: OfferChange, context: DraftContext) -> Draft:
        """The entries that make the change. `change.start` is a period that is still open."""

    @abstractmethod
    def files(
        self, change: OfferChange, draft: Draft, signature: Signature, context: DraftContext, taken: Collection[str]
    ) -> list[tuple[str, bytes]]:
        """The name and the bytes of each file. `taken` has names that are in use but not yet in the history."""

    @abstractmethod
    def form(self, unit: MarketUnit, service: str, date: dt.date, registry: Registry) -> ValueForm: ...

    def read_day(self, text: str) -> dt.date | str | None:
        """The day to copy, if `text` is a standing day or a date as only this market writes it."""
        return day_named(text)

    def is_intended(self, change: OfferChange, diagnostic: Diagnostic) -> bool:
        """Whether a warning only says what the trader asked for, so that it need not be shown."""
        return False

    # The rest is for a market in which a change after gate closure needs a ground.

    gate_closure_code: str | None = None  # the portal shows its question about grounds in place of this warning
    grounds_rule: str = ""  # where the grounds are laid down, such as "Market Rules 10.4.1.1"

    @property
    def grounds(self) -> Mapping[str, str]:
        """Every ground in words, by its letter."""
        return {}

    def grounds_for(self, change: OfferChange, registry: Registry) -> Mapping[str, str]:
        """Those of the `grounds` that are open to the unit, with the likeliest first."""
        return self.grounds

    def late_rows(self, draft: Draft, now: dt.datetime) -> int:
        """How many of the draft's rows would arrive after gate closure."""
        return 0
