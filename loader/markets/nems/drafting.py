"""Drafts of NEMS variations: a row for each service and period, in one file."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import replace

from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot, dmy
from loader.judging.verdict import Entry
from loader.markets.nems import writer
from loader.markets.nems.in_force import by_offer_key
from loader.markets.nems.layout import MARKET_TIME
from loader.markets.nems.rules import Terms
from loader.markets.nems.terms import terms_on
from loader.markets.nems.timing import is_late, opens_at
from loader.offers.changes import Draft, MarketUnit, OfferChange, Values
from loader.offers.in_force import of_unit
from loader.reading import spreadsheet
from loader.site.site import Site


def draft(site: Site, change: OfferChange, now: dt.datetime) -> Draft:
    end = change.end or Slot(change.start.date + dt.timedelta(days=1), 1)
    last = end.date - dt.timedelta(days=end.period == 1)
    if now < (opens := opens_at(last)):
        raise BidloaderError(
            f"Variations for {dmy(last)} open at {opens:%H:%M} on {dmy(opens)}. Until then, change the standing offer."
        )
    source = _source(site, change.unit, change.copy) if change.copy else {}
    dates = (change.start.date + dt.timedelta(days=days) for days in range((last - change.start.date).days + 1))
    result = Draft([[entry for date in dates for entry in _day(site, change, date, source)]])
    if not result.files[0]:
        raise BidloaderError(
            f"There is no offer of {change.unit.name}'s to {'copy' if change.copy else 'change'} in those periods."
        )
    if change.unavailable:
        result.notes.append(f"From {end} the offers that stand now apply again.")
    if change.copy and len(source) < len(PERIODS) * len({service for service, _ in source}):
        result.notes.append("Periods that have no offer on the day copied are left as they are.")
    return result


def _source(site: Site, unit: MarketUnit, day: dt.date | str) -> dict[tuple[str, int], Entry]:
    if isinstance(day, dt.date):
        return of_unit(site, *unit, day)
    standing = by_offer_key(site.history(unit.participant).on(unit.name, day).values())
    return {(entry.service, entry.period): entry for entry, _ in standing.values()}


def _day(site: Site, change: OfferChange, date: dt.date, source: dict[tuple[str, int], Entry]) -> Iterator[Entry]:
    registry, was = site.registry(), of_unit(site, *change.unit, date)
    facility = registry.facility(change.unit.participant, change.unit.name, date)
    for service in facility.services if facility else ():
        assert facility
        terms = terms_on(registry, facility, service, date)
        for period in (period for period in PERIODS if change.covers(Slot(date, period))):
            values: Values | None
            if change.unavailable:
                values = _unavailable(terms)
            elif change.values:
                values = change.values.get(service)
            elif entry := (source if change.copy else was).get((service, period)):
                values = {name: value for name, value in entry.values.items() if name != "reference"}
            else:
                values = None if change.copy else writer.nothing_offered(terms, date, period).values
            if values:
                yield Entry(facility.unit, service, None, date, period, values)


def _unavailable(terms: Terms) -> Values:
    values = writer.nothing_offered(terms, terms.date, 1).values
    return {**values, "bands": values["bands"][:1], **({"capacity": "0.0"} if "capacity" in values else {})}


def late_rows(result: Draft, now: dt.datetime) -> int:
    return sum(is_late(entry, now) for entry in result.files[0])


def stem(unit: MarketUnit) -> str:
    return re.sub("[^A-Z0-9]+", "-", unit.name).strip("-")


def files(result: Draft, unit: MarketUnit, now: dt.datetime, reference: str) -> list[tuple[str, bytes]]:
    entries = [replace(entry, values={**entry.values, "reference": reference}) for entry in result.files[0]]
    text = spreadsheet.as_csv(writer.rows(unit.participant, entries))
    return [(f"{stem(unit)}_{entries[0].date:%Y%m%d}_{now.astimezone(MARKET_TIME):%d%H%M%S}.csv", text.encode())]
