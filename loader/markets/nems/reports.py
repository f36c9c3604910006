"""What is missing or no longer allowed, and what is published."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

from loader.judging.protocol import PERIODS, Book
from loader.judging.verdict import Entry
from loader.markets.nems import rules
from loader.markets.nems.in_force import by_slot, slot, valid
from loader.markets.nems.layout import SERVICES, day_of
from loader.markets.nems.offer import PRICE_PLACES, QUANTITY_PLACES, Offer, offered
from loader.markets.nems.outcome import runs
from loader.markets.nems.terms import terms_on
from loader.reading.decimals import plain
from loader.registry.facilities import RESERVE_CLASSES, Facility
from loader.registry.model import Registry

PUBLISHED_AFTER = dt.timedelta(days=28)

# Market Rules 11.2.2 names these. It names neither storage offers nor bids.
_PUBLISHED = ("ENERGY", *RESERVE_CLASSES, "REGULATION")


class Gap(NamedTuple):
    participant: str
    unit: str
    service: str
    date: dt.date
    day: str
    first_period: int
    last_period: int
    problem: str
    submission: int | None
    detail: str


class Published(NamedTuple):
    date: dt.date
    period: int
    service: str
    price: str
    quantity: str


def gaps(facility: Facility, date: dt.date, registry: Registry, book: Book) -> Iterator[Gap]:
    """One facility's on one day, by the last offers accepted (Market Rules 5.1, 5.1A and 5.1.7)."""
    participant, unit, day = facility.participant, facility.unit, day_of(date)
    lodged = by_slot(stored for stored in book.on(participant, unit, day) if facility.offers(stored.entry.service))
    standing = valid(lodged.values(), facility, registry, date)
    found: dict[tuple[str, str, int | None, str], list[int]] = defaultdict(list)
    for service in facility.services:
        for period in PERIODS:
            stored = lodged.get(slot(service, period))
            if stored is None:
                found[
                    service, "missing", None, f"there is no standing {'bid' if service == 'BID' else 'offer'}"
                ].append(period)
            elif slot(service, period) not in standing:
                found[
                    service, "invalidated", stored.submission, "the standing bid breaks this day's price limits"
                ].append(period)
    in_force = standing | valid(book.on(participant, unit, date), facility, registry, date)
    for _, (entry, submission) in sorted(in_force.items()):
        if breach := _breach(entry, facility, date, registry):
            found[entry.service, "not-allowed", submission, breach].append(entry.period)
    for (service, problem, source, detail), periods in found.items():
        for first, last in runs(periods):
            yield Gap(participant, unit, service, date, day, first, last, problem, source, detail)


def _breach(entry: Entry, facility: Facility, date: dt.date, registry: Registry) -> str | None:
    terms = terms_on(registry, facility, entry.service, date)
    fault = next(rules.faults(Offer.of_entry(entry), terms, rules.CAPABILITY_RULES), None)
    return fault.message.template.format(fault.text) if fault else None


def publish(date: dt.date, in_force: Iterable[tuple[str, Entry]], registry: Registry) -> Iterator[Published]:
    """The total offered at each price, naming no one. `in_force` gives each entry with its participant."""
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
        yield Published(date, period, SERVICES[rank], plain(price, PRICE_PLACES), plain(total, QUANTITY_PLACES))
