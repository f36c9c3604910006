"""Which offer applies in a period: the last variation, else the last standing offer accepted before it began."""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from loader.market import Book, Stored
from loader.nems.layout import EGO_SERVICES, SERVICES, day_of, period_start
from loader.nems.offer import offered
from loader.registry.facilities import PriceLimit
from loader.registry.model import Registry
from loader.verdict import Entry

Slot = tuple[int, int]  # the service's rank, and the period


def slot(service: str, period: int) -> Slot:
    """A facility whose kind is changed replaces its old energy offer with its new one."""
    return 0 if service in EGO_SERVICES else SERVICES.index(service), period


def by_slot(found: Iterable[Stored]) -> dict[Slot, Stored]:
    ordered = sorted(found, key=lambda stored: stored.submission)
    return {slot(stored.entry.service, stored.entry.period): stored for stored in ordered}


def is_invalidated(entry: Entry, limit: PriceLimit | None) -> bool:
    """A bid must keep within the limits of its trading day, whose floor moves quarterly (Market Rules 5.7.2)."""
    return entry.service == "BID" and not all(limit and limit.min <= pair.price <= limit.max for pair in offered(entry))


def valid(found: dict[Slot, Stored], registry: Registry, date: dt.date) -> dict[Slot, Stored]:
    limit = registry.limit("BID", date)
    return {key: stored for key, stored in found.items() if not is_invalidated(stored.entry, limit)}


def in_force(date: dt.date, participant: str, unit: str, registry: Registry, book: Book) -> Iterator[Stored]:
    """An entry that comes from a standing offer keeps its `day` beside the date."""
    day, midnight = day_of(date), period_start(date, 1)
    that_day = book.during(participant, unit, day, midnight, midnight + dt.timedelta(days=1))
    in_time = [stored for stored, received_at in that_day if received_at < period_start(date, stored.entry.period)]
    standing = by_slot([*book.on(participant, unit, day, before=midnight), *in_time])
    found = valid(standing, registry, date) | valid(by_slot(book.on(participant, unit, date)), registry, date)
    for _, (entry, submission) in sorted(found.items()):
        yield Stored(replace(entry, date=date), submission)
