"""How a market's entries are shown: in the portal's charts and tables, and in CSV."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from loader.judging.verdict import Entry, Values


class FlagLane(NamedTuple):
    """Draws the entry's value `key` as Y or N."""

    title: str
    key: str


class StepLane(NamedTuple):
    """Draws the entry's value `key`, a number that is not negative, as a bar from zero."""

    title: str
    key: str


class RangeLane(NamedTuple):
    """Draws a bar from the entry's value `low` up to its value `high`."""

    title: str
    low: str
    high: str


class PriceBand(NamedTuple):
    price: Decimal
    quantity: Decimal  # in MW, and negative for charging


class PriceBandLane(NamedTuple):
    """Stacks an entry's bands in the order that `bands_of` gives them, and shades each by its price."""

    bands_of: Callable[[Entry], Sequence[PriceBand]]


ChartLane = FlagLane | StepLane | RangeLane | PriceBandLane


class Display(ABC):
    @property
    @abstractmethod
    def kind_of_file(self) -> str:
        """What the upload page calls one of the market's files, such as "an AS re-offer"."""

    def title(self, service: str) -> str:
        return service

    @abstractmethod
    def lanes(self, service: str) -> Iterable[ChartLane]:
        """The lanes of the service's chart of a day, from top to bottom."""

    @abstractmethod
    def level(self, entry: Entry) -> float:
        """How much the entry offers, in any measure. It sets the height of the small outline of a day."""

    @abstractmethod
    def summary(self, entries: Sequence[Entry]) -> str:
        """One line about all of a service's entries on a day."""

    @abstractmethod
    def cells(self, entry: Entry) -> Mapping[str, str]:
        """The entry's row in the table under the chart, by column title."""

    def in_column_order(self, titles: Sequence[str]) -> Sequence[str]:
        """Sorts the titles that `cells` gave for a day. They come in the order in which they were first given."""
        return titles

    def csv_cells(self, values: Values) -> Values:
        """An entry's values by CSV heading, with a single number or text in each."""
        return values

    def substance(self, values: Values) -> Values:
        """The values without any that have no effect, such as a reference. Offers are compared by these."""
        return values
