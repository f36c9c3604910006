"""Works out which offer applies in a period.

The last accepted variation applies. With no variation, the last standing offer that was accepted before the period
began applies.
"""

import datetime as dt
from collections.abc import Iterable, Iterator
from dataclasses import replace

from loader.judging.history import AcceptedOffers, StoredEntry
from loader.judging.periods import day_of
from loader.judging.verdict import Entry
from loader.markets.nems.layout import EGO_SERVICES, SERVICES, period_start
from loader.markets.nems.offer import offered
from loader.registry.facilities import Facility, PriceLimit
from loader.registry.model import Registry

OfferKey = tuple[int, int]  # the service's rank, and the period


def offer_key(service: str, period: int) -> OfferKey:
    """Returns a key that two offers share if the later of them replaces the earlier.

    ENERGY, STORAGE and BID share a key, so that after a facility's kind is changed, its new energy offer replaces its
    old one.
    """
    return 0 if service in EGO_SERVICES else SERVICES.index(service), period


def by_offer_key(found: Iterable[StoredEntry]) -> dict[OfferKey, StoredEntry]:
    ordered = sorted(found, key=lambda stored: stored.submission)
    return {offer_key(stored.entry.service, stored.entry.period): stored for stored in ordered}


def is_invalidated(entry: Entry, limit: PriceLimit | None) -> bool:
    """Whether the entry is a bid that offers a quantity at a price outside `limit` (Market Rules 5.7.2).

    A bid must keep within the limits of its trading day. The floor moves quarterly, so an accepted bid can come to
    break them. With no limit on record, any price counts as outside.
    """
    return entry.service == "BID" and not all(limit and limit.min <= pair.price <= limit.max for pair in offered(entry))


def valid(
    found: Iterable[StoredEntry], facility: Facility, registry: Registry, date: dt.date
) -> dict[OfferKey, StoredEntry]:
    """Returns the last entry for each `OfferKey`, among the services that the facility is registered for on `date`.

    If that last entry is an invalidated bid, its key is left out: the bid that it replaced does not come back.
    """
    limit, services = registry.limit("BID", date), facility.services
    last = by_offer_key(stored for stored in found if stored.entry.service in services)
    return {key: stored for key, stored in last.items() if not is_invalidated(stored.entry, limit)}


def in_force(
    date: dt.date, participant: str, unit: str, registry: Registry, accepted: AcceptedOffers
) -> Iterator[StoredEntry]:
    """Yields the unit's entries in force on `date`. One from a standing offer has both its `day` and the date."""
    if (facility := registry.facility(participant, unit, date)) is None:
        return
    day, midnight = day_of(date), period_start(date, 1)
    that_day = accepted.during(participant, unit, day, midnight, midnight + dt.timedelta(days=1))
    in_time = [stored for stored, received_at in that_day if received_at < period_start(date, stored.entry.period)]
    standing = valid([*accepted.on(participant, unit, day, before=midnight), *in_time], facility, registry, date)
    found = standing | valid(accepted.on(participant, unit, date), facility, registry, date)
    for _, (entry, submission) in sorted(found.items()):
        yield StoredEntry(replace(entry, date=date), submission)
