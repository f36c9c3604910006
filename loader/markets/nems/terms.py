"""Finds the capability data and price limits that an offer is judged against."""

import datetime as dt
import itertools
from dataclasses import replace

from loader.judging.periods import DAYS, first_on_or_after
from loader.markets.nems import rules
from loader.markets.nems.layout import EGO, MARKET_TIME, RGO, period_start
from loader.markets.nems.offer import NemsOffer
from loader.markets.nems.rules import RuleFault, Terms
from loader.registry.facilities import ENERGY_SERVICES, Facility
from loader.registry.model import Registry

_WEEK = dt.timedelta(days=7)


def terms_on(registry: Registry, facility: Facility, service: str, date: dt.date) -> Terms:
    limit, first = (registry.limit(product, date) for product in (rules.product_of(service), "EMBEDDED_FIRST"))
    return Terms(service, facility.kind, date, facility, limit, first)


def _service(offer: NemsOffer, kind: str) -> str:
    return ENERGY_SERVICES[kind] if offer.type is EGO else "REGULATION" if offer.type is RGO else offer.reserve_class


class TermsFinder:
    """Finds the `Terms` for each offer of one submission, and remembers them for similar rows."""

    def __init__(self, registry: Registry | None, participant: str, received_at: dt.datetime) -> None:
        self._registry = registry
        self._participant = participant
        self._now = received_at.astimezone(MARKET_TIME)
        self._coming = {day: first_on_or_after(self._now.date(), day) for day in DAYS}
        self._known: dict[tuple[object, ...], Terms] = {}

    def find(self, offer: NemsOffer) -> Terms | RuleFault:
        if fault := rules.reserve_class_is_known(offer):
            return fault
        date = self._next_date(offer.when, offer.period)
        if self._registry is None:
            kind = _apparent_kind(offer)
            return Terms(_service(offer, kind), kind, date)
        key = (offer.unit, offer.type, offer.reserve_class, date, offer.is_standing)
        if key not in self._known:
            soonest = date
            facility, date = self._registration(self._registry, offer, soonest)
            service = _service(offer, facility.kind if facility else "generator")
            if fault := rules.is_registered(offer, facility, service, date):
                return fault
            assert facility
            self._known[key] = replace(terms_on(self._registry, facility, service, date), is_deferred=date > soonest)
        return self._known[key]

    def _next_date(self, when: dt.date | str, period: int) -> dt.date:
        if not isinstance(when, str):
            return when
        date = self._coming[when]
        return date + _WEEK if date == self._now.date() and period_start(date, period) <= self._now else date

    def _registration(self, registry: Registry, offer: NemsOffer, date: dt.date) -> tuple[Facility | None, dt.date]:
        """Returns the facility's registration, if it has one, and the date on which to judge the offer.

        A standing offer is judged on the first day on which it can apply, so it may be sent before the facility's
        registration begins.
        """
        if isinstance(offer.when, str):
            for facility in registry.registrations(self._participant, offer.unit):
                first = first_on_or_after(min(max(date, facility.start), dt.date.max - _WEEK), offer.when)
                if facility.covers(first) and facility.offers(_service(offer, facility.kind)):
                    return facility, first
        return registry.facility(self._participant, offer.unit, date), date


def _apparent_kind(offer: NemsOffer) -> str:
    """Guesses the kind of facility for which the row makes most sense. Used when there is no registry to ask."""
    if offer.type is not EGO:
        return "load" if offer.proportion is None else "generator"
    prices = [pair.price for pair in offer.pairs if pair.quantity]
    if any(pair.quantity < 0 for pair in offer.pairs):
        return "storage"
    if any(a > b for a, b in itertools.pairwise(prices)) or (
        len(prices) < 2 and (offer.ramp_up * 10 % 1 or offer.ramp_down * 10 % 1)
    ):
        return "load"
    return "embedded"
