"""The NEMS reports, run on a site."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from loader.desk.offers import in_force
from loader.errors import BidloaderError
from loader.judging.protocol import PERIODS
from loader.judging.verdict import Entry
from loader.markets.catalogue import NEMS
from loader.markets.nems import reports, writer
from loader.markets.nems.in_force import by_slot, slot
from loader.markets.nems.layout import DAYS, day_of, first_on_or_after
from loader.markets.nems.terms import terms_on
from loader.registry.facilities import Facility
from loader.registry.model import Registry
from loader.site.site import Site
from loader.store import submissions
from loader.store.history import StoredBook
from loader.store.submissions import Filter


class AfterGateClosure(NamedTuple):
    submission: int
    received_at: str
    participant: str
    unit: str
    service: str
    kind: str
    date: dt.date
    period: int
    minutes_before: int
    prices_changed: bool | None
    reference: str | None


def today() -> dt.date:
    return dt.datetime.now(NEMS.timezone).date()


def gate_closure(site: Site, wanted: Filter) -> Iterator[AfterGateClosure]:
    for summary, late in submissions.late(site.store, wanted):
        received_at = summary.received_at.astimezone(NEMS.timezone).isoformat(timespec="seconds")
        what = (late.unit, late.service, "standing" if late.standing else "variation", late.date, late.period)
        yield AfterGateClosure(
            summary.id,
            received_at,
            summary.participant,
            *what,
            late.seconds_before // 60,
            late.prices_changed,
            late.reference,
        )


def gaps(site: Site, first_day: dt.date, participant: str | None = None) -> list[reports.Gap]:
    """For the week that begins on `first_day`."""
    registry = site.registry()
    found: list[reports.Gap] = []
    for date in (first_day + dt.timedelta(days=number) for number in range(len(DAYS))):
        for facility in registry.facilities_on(date):
            if participant in (None, facility.participant):
                with site.store.reading() as connection:
                    found += reports.gaps(facility, date, registry, StoredBook(connection))
    return sorted(found, key=lambda gap: gap[: reports.Gap._fields.index("last_period")])


def publish(site: Site, date: dt.date, early: bool) -> Iterator[reports.Published]:
    if not early and today() - date < reports.PUBLISHED_AFTER:
        raise BidloaderError(
            f"The offers for {date} are confidential until the 28th day after it (Market Rules 11.2.2). "
            "Use --early to see them anyway."
        )
    offers = ((offer.participant, offer.entry) for offer in in_force(site, date, markets=[NEMS]))
    return reports.publish(date, offers, site.registry())


def template(site: Site, unit: str, service: str | None, date: dt.date | None) -> Iterator[list[str]]:
    """The standing week, or one date's variations. It shows what stands now, so an untouched row is harmless."""
    registry, day = site.registry(), date or today()
    own = (
        each
        for each in registry.facilities
        if each.unit == unit and (each.covers(day) or (not date and each.start > day))
    )
    if (facility := min(own, key=lambda each: each.start, default=None)) is None:
        raise BidloaderError(f"{unit} is not a registered NEMS facility on {day}. See: bidloader registry show")
    if not (services := [each for each in facility.services if service in (None, each)]):
        raise BidloaderError(f"{unit} is registered only for: {', '.join(facility.services) or 'nothing'}.")
    dates = [date] if date else [first_on_or_after(max(day, facility.start), name) for name in DAYS]
    entries = (
        entry for each in services for on in dates for entry in _day(site, registry, facility, each, on, bool(date))
    )
    return writer.rows(facility.participant, entries)


def _day(
    site: Site, registry: Registry, facility: Facility, service: str, date: dt.date, variation: bool
) -> Iterator[Entry]:
    with site.store.reading() as connection:
        book = StoredBook(connection)
        last = by_slot(book.on(facility.participant, facility.unit, day_of(date)))
        last |= by_slot(book.on(facility.participant, facility.unit, date)) if variation else {}
    terms = terms_on(registry, facility, service, date)
    for period in PERIODS:
        stored = last.get(slot(service, period))
        if stored and stored.entry.service == service:
            values = {name: value for name, value in stored.entry.values.items() if name != "reference"}
            yield replace(stored.entry, date=date if variation else None, values=values)
        else:
            yield writer.nothing_offered(terms, date if variation else day_of(date), period)
