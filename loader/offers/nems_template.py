"""The entries of a NEMS template: a file that a trader fills in, starting from the offers that stand."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

from loader.errors import BidloaderError
from loader.judging.own_entries import OwnOffers
from loader.judging.periods import DAYS, PERIODS, Slot, day_of, first_on_or_after
from loader.judging.verdict import Entry
from loader.markets.nems import writer
from loader.markets.nems.definition import NEMS
from loader.markets.nems.in_force import by_offer_key, offer_key
from loader.markets.nems.terms import terms_on
from loader.offers.times import today
from loader.offers.unknown_names import unknown
from loader.registry.facilities import Facility
from loader.registry.model import Registry
from loader.site.site import Site
from loader.store.history import StoredOffers


def template(
    site: Site, unit: str, service: str | None, date: dt.date | None, participant: str | None = None
) -> tuple[str, Iterator[Entry]]:
    """The facility's owner, and an entry for each open period of `date`, or with no date for the standing week.

    Each entry repeats the last accepted offer, so a row that the trader leaves alone changes nothing.
    """
    registry, day = site.registry(), date or today(NEMS)
    own = (
        each
        for each in registry.facilities
        if each.unit == unit
        and participant in (None, each.participant)
        and (each.covers(day) or (not date and each.start > day))
    )
    if (facility := min(own, key=lambda each: each.start, default=None)) is None:
        if unit not in (
            known := {each.unit for each in registry.facilities if participant in (None, each.participant)}
        ):
            raise BidloaderError(unknown("facility", unit, known))
        raise BidloaderError(f"{unit} is not a registered NEMS facility on {day}. See: bidloader registry show")
    if not (services := [each for each in facility.services if service in (None, each)]):
        raise BidloaderError(f"{unit} is registered only for: {', '.join(facility.services) or 'nothing'}.")
    dates = [date] if date else [first_on_or_after(max(day, facility.start), name) for name in DAYS]
    entries = (
        entry for each in services for on in dates for entry in _day(site, registry, facility, each, on, bool(date))
    )
    first = NEMS.first_open(dt.datetime.now(dt.UTC), site.settings.policy)
    if date and date < first.date:
        raise BidloaderError(f"Every period of {date} is closed. The first that is still open begins at {first}.")
    return (facility.participant, (each for each in entries if not each.date or Slot(each.date, each.period) >= first))


def _day(
    site: Site, registry: Registry, facility: Facility, service: str, date: dt.date, variation: bool
) -> Iterator[Entry]:
    with site.store.reading() as connection:
        accepted = OwnOffers(StoredOffers(connection), NEMS.all_services)
        last = by_offer_key(accepted.on(facility.participant, facility.unit, day_of(date)))
        last |= by_offer_key(accepted.on(facility.participant, facility.unit, date)) if variation else {}
    terms = terms_on(registry, facility, service, date)
    for period in PERIODS:
        stored = last.get(offer_key(service, period))
        if stored and stored.entry.service == service:
            values = {name: value for name, value in stored.entry.values.items() if name != "reference"}
            yield replace(stored.entry, date=date if variation else None, values=values)
        else:
            yield writer.nothing_offered(terms, date if variation else day_of(date), period)
