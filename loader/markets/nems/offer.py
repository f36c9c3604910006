"""`NemsOffer`, a well-formed row in exact decimals, and its conversion to and from a stored `Entry`."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple, Self

from loader.judging.periods import dmy
from loader.judging.verdict import Entry
from loader.markets.nems.layout import EGO, RowType, row_type_of
from loader.reading.decimals import plain

PRICE_PLACES, QUANTITY_PLACES, PROPORTION_PLACES = 2, 1, 3


class Pair(NamedTuple):
    band: int  # the pair's number, counted from 1
    price: Decimal
    quantity: Decimal


@dataclass(slots=True)
class NemsOffer:
    type: RowType
    unit: str
    when: dt.date | str  # a variation's date, or a standing offer's day
    period: int
    line: int = 0
    price_first: bool = True
    pairs: list[Pair] = field(default_factory=list)
    empty_column: int | None = None  # the first empty column that leaves a gap among the pairs, or half a pair
    ramp_up: Decimal = Decimal(0)
    ramp_down: Decimal = Decimal(0)
    capacity: Decimal = Decimal(0)
    reserve_class: str = ""
    proportion: Decimal | None = None
    reference: str = ""
    is_from_xml: bool = False
    # Given a first and a last column of the layout, says where the file has them, as in "columns 10 to 14".
    columns_in_file: Callable[[int, int], str] | None = None

    @property
    def is_standing(self) -> bool:
        return isinstance(self.when, str)

    def price_column(self, pair: Pair) -> int:
        return len(self.type.fixed) + 2 * (pair.band - 1) + (not self.price_first)

    def quantity_column(self, pair: Pair) -> int:
        return len(self.type.fixed) + 2 * (pair.band - 1) + self.price_first

    def at(self, column: int) -> str:
        return f"{self.type.column_name(column, self.price_first)} ({self.place(column, column)})"

    def place(self, first: int, last: int) -> str:
        """Says, for a message, where the layout's columns `first` to `last` are in the file.

        XML has no columns and may be all on one line, so an XML offer is identified by its day or date and period.
        """
        if self.is_from_xml:
            return f"{self.when if isinstance(self.when, str) else dmy(self.when)}, period {self.period}"
        if self.columns_in_file:
            return self.columns_in_file(first, last)
        return f"column {first + 1}" if first == last else f"columns {first + 1} to {last + 1}"

    def to_entry(self, service: str) -> Entry:
        """Returns the stored form. Equal offers give equal entries, however their numbers were written."""
        bands = [
            [plain(price, PRICE_PLACES), plain(quantity, QUANTITY_PLACES)] if quantity or price else _ZERO_BAND
            for _, price, quantity in self.pairs
        ]
        # A list built by a comprehension keeps spare room to grow, and its copy does not. That saves memory in a large
        # file.
        values: dict[str, Any] = {"bands": bands.copy()}
        if self.type is EGO:
            places = ramp_places(service)
            values["ramp_up"], values["ramp_down"] = plain(self.ramp_up, places), plain(self.ramp_down, places)
            values["capacity"] = plain(self.capacity, QUANTITY_PLACES)
        if self.proportion is not None:
            values["proportion"] = plain(self.proportion, PROPORTION_PLACES)
        if self.reference:
            values["reference"] = self.reference
        if isinstance(self.when, str):
            return Entry(self.unit, service, None, None, self.period, values, self.when)
        return Entry(self.unit, service, None, self.when, self.period, values)

    @classmethod
    def of_entry(cls, entry: Entry) -> Self:
        offer = cls(row_type_of(entry.service), entry.unit, entry.day or entry.date or "", entry.period)
        offer.pairs, offer.reserve_class = list(pairs_of(entry)), entry.service
        for name in ("ramp_up", "ramp_down", "capacity", "proportion"):
            if name in entry.values:
                setattr(offer, name, Decimal(entry.values[name]))
        return offer


# Most bands of a standing offer are zero, so all zero bands share this list to save memory. `loader.check` gives its
# caller copies.
_ZERO_BAND = [plain(Decimal(0), PRICE_PLACES), plain(Decimal(0), QUANTITY_PLACES)]


def ramp_places(service: str) -> int:
    return 3 if service == "BID" else 1


def pairs_of(entry: Entry) -> Iterator[Pair]:
    return (Pair(band, Decimal(price), Decimal(mw)) for band, (price, mw) in enumerate(entry.values["bands"], 1))


def offered(entry: Entry) -> list[Pair]:
    """Returns the entry's pairs whose quantity is not zero."""
    return [pair for pair in pairs_of(entry) if pair.quantity]
