"""What is in force on a day."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from loader.judging.history import StoredEntry
from loader.judging.protocol.market import Market
from loader.judging.verdict import Entry
from loader.markets.catalogue import MARKETS
from loader.offers.times import in_market
from loader.site.site import Site
from loader.store import revisions
from loader.store.history import StoredOffers


@dataclass(frozen=True)
class OfferInForce:
    """What is in force in one period."""

    market: Market
    participant: str
    entry: Entry
    submission: int

    def to_json(self) -> dict[str, Any]:
        return {**self.entry.to_json(), "participant": self.participant, "submission": self.submission}


@dataclass
class Stretch:
    """A run of periods with the same values from the same submission. `offer` is its first period's."""

    offer: OfferInForce
    last: int

    @property
    def first(self) -> int:
        return self.offer.entry.period


def in_force(
    site: Site,
    date: dt.date,
    *,
    participant: str | None = None,
    unit: str | None = None,
    as_of: dt.datetime | None = None,
    markets: Iterable[Market] = MARKETS,
) -> Iterator[OfferInForce]:
    """In order of market, participant, unit, service and period. `as_of` uses the offers and registry of that time."""
    for market in markets:
        moment = as_of and in_market(as_of, market)
        with site.store.reading() as connection:
            revision = revisions.as_of(connection, moment) if moment else revisions.latest(connection)
        registry = site.registry_revision(revision)
        for name in sorted(market.participants(registry)):
            if participant not in (None, name):
                continue
            for own in market.units(registry, name, date):
                if unit in (None, own):
                    with site.store.reading() as connection:
                        found: list[StoredEntry] = list(
                            market.in_force(date, name, own, registry, StoredOffers(connection, moment))
                        )
                    yield from (OfferInForce(market, name, entry, submission) for entry, submission in found)


def of_unit(site: Site, market: Market, participant: str, unit: str, date: dt.date) -> dict[tuple[str, int], Entry]:
    """One unit's offers in force on a date, by service and period."""
    found = in_force(site, date, participant=participant, unit=unit, markets=[market])
    return {(offer.entry.service, offer.entry.period): offer.entry for offer in found}


def as_table(found: Iterable[OfferInForce]) -> tuple[list[str], list[list[object]]]:
    """A header, and a row for each offer with a column for each value."""
    rows = [_flat(offer) for offer in found]
    fixed = ("participant", "unit", "service", "contract", "date", "period", "submission")
    header = list(dict.fromkeys((*fixed, *(key for row in rows for key in row))))
    return header, [[row.get(key) for key in header] for row in rows]


def _flat(offer: OfferInForce) -> dict[str, object]:
    row = offer.to_json()
    values = row.pop("values")
    return row | dict(offer.market.display.csv_cells(values))


def stretches(offers: Iterable[OfferInForce]) -> Iterator[Stretch]:
    run: Stretch | None = None
    for offer in offers:
        if run and offer.entry.period == run.last + 1 and _substance(offer) == _substance(run.offer):
            run.last += 1
            continue
        if run:
            yield run
        run = Stretch(offer, offer.entry.period)
    if run:
        yield run


def _substance(offer: OfferInForce) -> tuple[object, ...]:
    return offer.submission, offer.entry.unit, offer.entry.service, offer.entry.day, offer.entry.values
