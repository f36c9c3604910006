"""The offers of a past day, totalled by price so that no participant or facility is named."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from loader.errors import BidloaderError
from loader.judging.verdict import Entry
from loader.markets.nems.definition import NEMS
from loader.markets.nems.layout import SERVICES
from loader.markets.nems.offer import PRICE_PLACES, QUANTITY_PLACES, offered
from loader.offers.in_force import in_force
from loader.offers.times import today
from loader.reading.dates import MONTHS
from loader.reading.decimals import plain
from loader.registry.facilities import RESERVE_CLASSES
from loader.registry.model import Registry
from loader.site.site import Site

PUBLISHED_AFTER = dt.timedelta(days=28)

# Market Rules 11.2.2 names these services for publication. It names neither storage offers nor bids.
_PUBLISHED = ("ENERGY", *RESERVE_CLASSES, "REGULATION")


class PublishedOffer(NamedTuple):
    date: dt.date
    period: int
    service: str
    price: str
    quantity: str


def publication(site: Site, date: dt.date, early: bool) -> Iterator[PublishedOffer]:
    if not early and today(NEMS) - date < PUBLISHED_AFTER:
        raise BidloaderError(
            f"The offers for {date} are confidential until the 28th day after it (Market Rules 11.2.2). "
            "Use --early to see them anyway."
        )
    offers = ((offer.participant, offer.entry) for offer in in_force(site, date, markets=[NEMS]))
    return _totals(date, offers, site.registry())


def _totals(date: dt.date, in_force: Iterable[tuple[str, Entry]], registry: Registry) -> Iterator[PublishedOffer]:
    """Yields the total offered for each period, service and price. `in_force` holds (participant, entry) pairs."""
    totals: dict[tuple[int, int, Decimal], Decimal] = defaultdict(Decimal)
    for participant, entry in in_force:
        if entry.service in _PUBLISHED:
            facility = registry.facility(participant, entry.unit, date)
            weight = facility.figure(entry.service, "effectiveness") if facility else None
            for _, price, quantity in offered(entry):
                totals[entry.period, SERVICES.index(entry.service), price] += quantity * (
                    1 if weight is None else weight
                )
    for (period, rank, price), total in sorted(totals.items()):
        yield PublishedOffer(date, period, SERVICES[rank], plain(price, PRICE_PLACES), plain(total, QUANTITY_PLACES))


def as_emc_has_it(published: Iterable[PublishedOffer]) -> Iterator[tuple[object, ...]]:
    """Yields the energy offers as rows in the layout of EMC's file of delayed offer stacks."""
    yield "Delayed Offer Stacks_Energy", "", "", ""
    yield "", "", "", ""
    yield (
        "Date",
        "Period",
        "Lowest to Highest Offer Price ($/MWh)",
        "Total Offer Capacity At Specified Offer Price (MW)",
    )
    for date, period, service, price, quantity in published:
        if service == "ENERGY":
            day = f"{date.day:02}-{MONTHS[date.month - 1][:3].upper()}-{date.year:04}"
            yield day, period, plain(Decimal(price)), plain(Decimal(quantity))
