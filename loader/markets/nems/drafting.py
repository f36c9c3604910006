"""Drafts of NEMS variations: one file, with a row for each service and period."""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot, dmy
from loader.judging.protocol.drafting import (
    DayOffers,
    Draft,
    DraftContext,
    Drafting,
    MarketUnit,
    OfferChange,
    Signature,
)
from loader.judging.verdict import Entry, Values
from loader.markets.nems import grounds, writer
from loader.markets.nems.forms import NemsValueForm
from loader.markets.nems.in_force import by_offer_key
from loader.markets.nems.layout import MARKET_TIME
from loader.markets.nems.messages import GATE_CLOSURE, RULE_12
from loader.markets.nems.parsing.resemblance import day_or_date
from loader.markets.nems.rules import Terms
from loader.markets.nems.terms import terms_on
from loader.markets.nems.timing import is_late, opens_at
from loader.reading import spreadsheet
from loader.registry.model import Registry


class NemsDrafting(Drafting):
    reason_label = "Reason, for the External Reference"
    codes_of_an_unedited_draft = (RULE_12.code,)
    gate_closure_code = GATE_CLOSURE.code
    grounds_rule = "Market Rules 10.4.1.1"

    def draft(self, change: OfferChange, context: DraftContext) -> Draft:
        end = change.end or Slot(change.start.date + dt.timedelta(days=1), 1)
        last = end.date - dt.timedelta(days=end.period == 1)
        if context.now < (opens := opens_at(last)):
            raise BidloaderError(
                f"Variations for {dmy(last)} open at {opens:%H:%M} on {dmy(opens)}. "
                "Until then, change the standing offer."
            )
        copied = _offers_to_copy(change.unit, change.copy, context) if change.copy else {}
        dates = (change.start.date + dt.timedelta(days=days) for days in range((last - change.start.date).days + 1))
        draft = Draft([[entry for date in dates for entry in _rows_on(date, change, copied, context)]])
        if not draft.files[0]:
            raise BidloaderError(
                f"There is no offer of {change.unit.name}'s to {'copy' if change.copy else 'change'} in those periods."
            )
        if change.unavailable:
            draft.notes.append(f"From {end} the offers that stand now apply again.")
        if change.copy and len(copied) < len(PERIODS) * len({service for service, _ in copied}):
            draft.notes.append("Periods that have no offer on the day copied are left as they are.")
        return draft

    def files(
        self, change: OfferChange, draft: Draft, signature: Signature, context: DraftContext, taken: Collection[str]
    ) -> list[tuple[str, bytes]]:
        reference = grounds.reference(signature.ground, signature.reason, _kind_of_facility(change, context.registry))
        entries = [replace(entry, values={**entry.values, "reference": reference}) for entry in draft.files[0]]
        text = spreadsheet.as_csv(writer.rows(change.unit.participant, entries))
        made = context.now.astimezone(MARKET_TIME)
        return [(f"{file_stem(change.unit.name)}_{entries[0].date:%Y%m%d}_{made:%d%H%M%S}.csv", text.encode())]

    def form(self, unit: MarketUnit, service: str, date: dt.date, registry: Registry) -> NemsValueForm:
        facility = registry.facility(unit.participant, unit.name, date)
        assert facility
        return NemsValueForm(
            service, writer.nothing_offered(terms_on(registry, facility, service, date), date, 1).values
        )

    def read_day(self, text: str) -> dt.date | str | None:
        return day_or_date(text)

    @property
    def grounds(self) -> dict[str, str]:
        return {letter: ground.words for letter, ground in grounds.GROUNDS.items()}

    def grounds_for(self, change: OfferChange, registry: Registry) -> dict[str, str]:
        own = grounds.open_to(_kind_of_facility(change, registry), outage_first=change.unavailable)
        return {letter: ground.words for letter, ground in own.items()}

    def late_rows(self, draft: Draft, now: dt.datetime) -> int:
        return sum(is_late(entry, now) for entry in draft.files[0])


def file_stem(unit: str) -> str:
    """A facility's name in a form that is safe in a file's name."""
    return re.sub("[^A-Z0-9]+", "-", unit).strip("-")


def _kind_of_facility(change: OfferChange, registry: Registry) -> str:
    facility = registry.facility(change.unit.participant, change.unit.name, change.start.date)
    return facility.kind if facility else ""


def _offers_to_copy(unit: MarketUnit, day: dt.date | str, context: DraftContext) -> DayOffers:
    if isinstance(day, dt.date):
        return context.in_force(day)
    standing = by_offer_key(context.history.on(unit.name, day).values())
    return {(entry.service, entry.period): entry for entry, _ in standing.values()}


def _rows_on(date: dt.date, change: OfferChange, copied: DayOffers, context: DraftContext) -> Iterator[Entry]:
    if (facility := context.registry.facility(change.unit.participant, change.unit.name, date)) is None:
        return
    source = copied if change.copy else context.in_force(date)
    for service in facility.services:
        terms = terms_on(context.registry, facility, service, date)
        for period in (period for period in PERIODS if change.covers(Slot(date, period))):
            values: Values | None
            if change.unavailable:
                values = _unavailable(terms)
            elif change.values:
                values = change.values.get(service)
            elif entry := source.get((service, period)):
                values = {name: value for name, value in entry.values.items() if name != "reference"}
            else:
                values = None if change.copy else writer.nothing_offered(terms, date, period).values
            if values:
                yield Entry(facility.unit, service, None, date, period, values)


def _unavailable(terms: Terms) -> Values:
    values = writer.nothing_offered(terms, terms.date, 1).values
    return {**values, "bands": values["bands"][:1], **({"capacity": "0.0"} if "capacity" in values else {})}
