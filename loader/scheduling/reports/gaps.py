"""Standing offers that are missing, and offers that are no longer allowed."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from loader.judging.history import AcceptedOffers
from loader.judging.periods import DAYS, PERIODS, day_of, runs
from loader.judging.verdict import Entry
from loader.markets.nems import rules
from loader.markets.nems.in_force import by_offer_key, offer_key, valid
from loader.markets.nems.offer import NemsOffer
from loader.markets.nems.terms import terms_on
from loader.registry.facilities import Facility
from loader.registry.model import Registry
from loader.site.site import Site
from loader.store.history import StoredOffers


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


def gaps(
    site: Site, first_day: dt.date, participant: str | None = None, unit: str | None = None, days: int = len(DAYS)
) -> list[Gap]:
    """Returns the gaps on `days` days starting with `first_day`. The default is a week."""
    registry = site.registry()
    found: list[Gap] = []
    for date in (first_day + dt.timedelta(days=number) for number in range(days)):
        for facility in registry.facilities_on(date):
            if participant in (None, facility.participant) and unit in (None, facility.unit):
                with site.store.reading() as connection:
                    found += _of_facility(facility, date, registry, StoredOffers(connection))
    return sorted(found, key=lambda gap: gap[: Gap._fields.index("last_period")])


def _of_facility(facility: Facility, date: dt.date, registry: Registry, accepted: AcceptedOffers) -> Iterator[Gap]:
    """Yields a facility's gaps on one day, going by the last offers accepted (Market Rules 5.1, 5.1A and 5.1.7)."""
    participant, unit, day = facility.participant, facility.unit, day_of(date)
    lodged = by_offer_key(
        stored for stored in accepted.on(participant, unit, day) if facility.offers(stored.entry.service)
    )
    standing = valid(lodged.values(), facility, registry, date)
    found: dict[tuple[str, str, int | None, str], list[int]] = defaultdict(list)
    for service in facility.services:
        for period in PERIODS:
            stored = lodged.get(offer_key(service, period))
            if stored is None:
                found[
                    service, "missing", None, f"there is no standing {'bid' if service == 'BID' else 'offer'}"
                ].append(period)
            elif offer_key(service, period) not in standing:
                found[
                    service, "invalidated", stored.submission, "the standing bid breaks this day's price limits"
                ].append(period)
    in_force = standing | valid(accepted.on(participant, unit, date), facility, registry, date)
    for _, (entry, submission) in sorted(in_force.items()):
        if breach := _breach(entry, facility, date, registry):
            found[entry.service, "not-allowed", submission, breach].append(entry.period)
    for (service, problem, source, detail), periods in found.items():
        for first, last in runs(periods):
            yield Gap(participant, unit, service, date, day, first, last, problem, source, detail)


def _breach(entry: Entry, facility: Facility, date: dt.date, registry: Registry) -> str | None:
    terms = terms_on(registry, facility, entry.service, date)
    fault = next(rules.faults(NemsOffer.of_entry(entry), terms, rules.CAPABILITY_RULES), None)
    return fault.message.template.format(fault.text) if fault else None
