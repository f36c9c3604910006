"""Rules 1 to 11 and 3A of the market manual, which check an offer against a day's capability data and price limits.

Each rule is a function that returns the first fault that it finds, or None.
"""

import datetime as dt
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from loader.judging.periods import dmy
from loader.judging.source import Message
from loader.markets.nems import layout, messages
from loader.markets.nems.layout import EGO, RVO
from loader.markets.nems.offer import PRICE_PLACES, PROPORTION_PLACES, QUANTITY_PLACES, NemsOffer, Pair, ramp_places
from loader.reading.decimals import plain
from loader.reading.text import counted, quoted
from loader.registry.facilities import RESERVE_CLASSES, Facility, PriceLimit

CHARGING_BANDS = 5
MAX_CAPACITY = Decimal("9999999999.9")

_STEPS = {places: Decimal(1).scaleb(-places) for places in (1, 2, 3)}
_TOTAL_HINT = "Lower the quantities."


class RuleFault(NamedTuple):
    message: Message
    text: str
    hint: str
    column: int | None = None


@dataclass(frozen=True, slots=True)
class Terms:
    """What an offer is judged against. Without a registry there is no `facility`, and no limit is checked."""

    service: str
    kind: str
    date: dt.date
    facility: Facility | None = None
    limit: PriceLimit | None = None
    embedded_first: PriceLimit | None = None
    is_deferred: bool = False  # true for a standing offer that cannot apply until the facility's registration begins

    @property
    def needs_proportion(self) -> bool:
        return self.service in RESERVE_CLASSES and self.kind in ("generator", "embedded")

    def is_declared_quantity(self, pair: Pair) -> bool:
        """Whether this is an embedded generator's first energy pair.

        That pair is for the generator's own load, and has a fixed price (Market Rules 5.2.5A).
        """
        return pair.band == 1 and self.kind == "embedded" and self.service == "ENERGY"


def product_of(service: str) -> str:
    return "ENERGY" if service == "STORAGE" else service


def _fault(message: Message, offer: NemsOffer, column: int, value: Decimal, cause: str, hint: str) -> RuleFault:
    return RuleFault(message, f"{offer.at(column)} is {value:f}, {cause}", hint, column)


def _too_fine(message: Message, offer: NemsOffer, column: int, value: Decimal, places: int) -> RuleFault:
    cause = f"but may have only {counted(places, 'decimal place')}"
    return _fault(message, offer, column, value, cause, "Round it yourself: the loader never does.")


def _bounded(
    message: Message, offer: NemsOffer, column: int, value: Decimal, places: int, most: Decimal | None
) -> RuleFault | None:
    if value % _STEPS[places]:
        return _too_fine(message, offer, column, value, places)
    if value < 0:
        return _fault(message, offer, column, value, "below the limit of 0", "It cannot be negative.")
    if most is not None and value > most:
        return _fault(message, offer, column, value, f"above the limit of {plain(most, places)}", "Lower it.")
    return None


def _registered(
    message: Message, offer: NemsOffer, terms: Terms, column: int, value: Decimal, places: int, most: Decimal | None
) -> RuleFault | None:
    if terms.facility and most is None:
        cause = f"but the facility has no limit for it on record for {dmy(terms.date)}"
        return _fault(message, offer, column, value, cause, "Ask the operator to register one.")
    return _bounded(message, offer, column, value, places, most)


def _total(
    message: Message, offer: NemsOffer, pairs: list[Pair], what: str, limits: dict[str, Decimal | None]
) -> RuleFault | None:
    total = abs(sum((pair.quantity for pair in pairs), Decimal(0)))
    if not (
        broken := [
            f"{name} of {plain(most, 1)} MW" for name, most in limits.items() if most is not None and total > most
        ]
    ):
        return None
    columns = [offer.quantity_column(pair) for pair in pairs]
    where = offer.place(columns[0], columns[-1])
    text = f"the {what} ({where}) total {plain(total, 1)} MW, above {' and '.join(broken)}"
    return RuleFault(message, text, _TOTAL_HINT, columns[-1])


def _positive(offer: NemsOffer) -> list[Pair]:
    return [pair for pair in offer.pairs if pair.quantity > 0]


def pairs_are_populated(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    halves = "attributes" if offer.is_from_xml else "cells"
    hint = f"Fill in both {halves} of each pair, with 0.00 and 0.0 for one that you do not use."
    if offer.empty_column is not None:
        if not offer.is_from_xml:
            hint += f" A reference that is a number must stand in column {offer.type.reference_column + 1}."
        return RuleFault(messages.RULE_1, f"{offer.at(offer.empty_column)} is empty", hint, offer.empty_column)
    if offer.type is EGO and offer.is_standing and len(offer.pairs) < EGO.pairs:
        column = len(EGO.fixed) + 2 * len(offer.pairs)
        text = f"{offer.at(column)} is empty: a standing row needs all 10 pairs, not {len(offer.pairs)}"
        return RuleFault(messages.RULE_1, text, hint, column)
    return None


def ramp_rates_are_within_capability(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    if offer.type is not EGO:
        return None
    facility, places = terms.facility, ramp_places(terms.service)
    up, down = (facility.ramp_up, facility.ramp_down) if facility else (None, None)
    return _registered(messages.RULE_2, offer, terms, layout.RAMP_UP, offer.ramp_up, places, up) or _registered(
        messages.RULE_2, offer, terms, layout.RAMP_DOWN, offer.ramp_down, places, down
    )


def energy_is_within_capacity(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    if terms.service not in ("ENERGY", "BID"):
        return None
    registered = terms.facility.max_mw if terms.facility else None
    limits = {"the registered capacity": registered, "the row's Capacity": max(offer.capacity, Decimal(0))}
    return _total(messages.RULE_3, offer, _positive(offer), "quantities", limits)


def storage_is_within_limits(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    if terms.service != "STORAGE":
        return None
    facility, zero = terms.facility, Decimal(0)
    charge, discharge = (facility.charge_mw or zero, facility.discharge_mw or zero) if facility else (None, None)
    stated = {"the row's Capacity": max(offer.capacity, zero)}
    charging = [pair for pair in offer.pairs if pair.quantity < 0]
    return _total(
        messages.RULE_3A, offer, charging, "charging quantities", {"the charge limit": charge, **stated}
    ) or _total(
        messages.RULE_3A,
        offer,
        _positive(offer),
        "discharging quantities",
        {"the discharge limit": discharge, **stated},
    )


def reserve_and_regulation_are_within_capacity(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    if offer.type is EGO or terms.facility is None:
        return None
    limits = {f"the registered {terms.service} capacity": terms.facility.figure(terms.service, "mw")}
    return _total(messages.RULE_4, offer, _positive(offer), "quantities", limits)


def prices_are_in_order(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    falling = terms.service == "BID"
    for earlier, later in itertools.pairwise([pair for pair in offer.pairs if pair.quantity]):
        if later.price >= earlier.price if falling else later.price <= earlier.price:
            cause = f"not {'below' if falling else 'above'} the {earlier.price:f} of band {earlier.band}"
            hint = f"Put the pairs in {'falling' if falling else 'rising'} order of price, no two the same."
            return _fault(messages.RULE_5, offer, offer.price_column(later), later.price, cause, hint)
    return None


def empty_pairs_have_no_price(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    for pair in offer.pairs:
        if pair.price and not pair.quantity and not terms.is_declared_quantity(pair):
            cause, hint = "but must be 0.00, since its quantity is 0.0", "Give the pair a quantity, or a price of 0.00."
            return _fault(messages.RULE_6, offer, offer.price_column(pair), pair.price, cause, hint)
    return None


def quantities_are_within_bounds(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    step = _STEPS[QUANTITY_PLACES]
    for pair in (pair for pair in offer.pairs if pair.quantity):
        if pair.quantity % step:
            return _too_fine(messages.RULE_7, offer, offer.quantity_column(pair), pair.quantity, QUANTITY_PLACES)
        charges = terms.service == "STORAGE" and pair.band <= CHARGING_BANDS
        if charges == (pair.quantity > 0):
            cause = f"{'above' if charges else 'below'} the limit of 0.0"
            hint = "Only storage has negative quantities: it charges in pairs 1 to 5, and discharges in pairs 6 to 10."
            return _fault(messages.RULE_7, offer, offer.quantity_column(pair), pair.quantity, cause, hint)
    if offer.type is EGO:
        return _bounded(messages.RULE_7, offer, layout.CAPACITY, offer.capacity, QUANTITY_PLACES, MAX_CAPACITY)
    return None


def prices_are_within_limits(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    step = _STEPS[PRICE_PLACES]
    for pair in offer.pairs:
        declared = terms.is_declared_quantity(pair)
        if not pair.quantity and not declared:
            continue
        if pair.price % step:
            return _too_fine(messages.RULE_8, offer, offer.price_column(pair), pair.price, PRICE_PLACES)
        limit = terms.embedded_first if declared else terms.limit
        if terms.facility and not (limit and limit.min <= pair.price <= limit.max):
            cause, hint = _outside(
                pair.price, limit, "EMBEDDED_FIRST" if declared else product_of(terms.service), terms.date
            )
            return _fault(messages.RULE_8, offer, offer.price_column(pair), pair.price, cause, hint)
    return None


def _outside(price: Decimal, limit: PriceLimit | None, product: str, date: dt.date) -> tuple[str, str]:
    if limit is None:
        return f"but no {product} price limit is on record for {dmy(date)}", "Ask the operator to import the limits."
    least, most = plain(limit.min, PRICE_PLACES), plain(limit.max, PRICE_PLACES)
    if product == "EMBEDDED_FIRST":
        return f"but must be {least}", "An embedded generator's first price is fixed, even with no quantity."
    cause = f"below the limit of {least}" if price < limit.min else f"above the limit of {most}"
    return cause, f"On {dmy(date)}, {product} prices run from {least} to {most} $/MWh."


def reserve_class_is_known(offer: NemsOffer) -> RuleFault | None:
    """Checks Rule 9. It runs before the rules in `RULES`, because they need to know the service."""
    if offer.type is not RVO or offer.reserve_class in RESERVE_CLASSES:
        return None
    text = f"{offer.at(layout.RESERVE_CLASS)} is {quoted(offer.reserve_class)}, not PRI, SEC or CON"
    return RuleFault(messages.RULE_9, text, "Write one of those.", layout.RESERVE_CLASS)


def is_registered(offer: NemsOffer, facility: Facility | None, service: str, date: dt.date) -> RuleFault | None:
    """Checks Rule 10. It runs before the rules in `RULES`, because they need to know the facility.

    Another participant's facility gets the same message as a facility that does not exist.
    """
    place = f"{offer.at(layout.UNIT)} is {quoted(offer.unit)}"
    if facility is None:
        text = f"{place}, which is not one of your registered facilities on {dmy(date)}"
        return RuleFault(messages.RULE_10, text, "Check its spelling, and the dates of its registration.", layout.UNIT)
    if not facility.offers(service):
        hint = f"It is registered for: {', '.join(facility.services) or 'nothing'}."
        return RuleFault(
            messages.RULE_10, f"{place}, which is not registered for {service} on {dmy(date)}", hint, layout.UNIT
        )
    return None


def proportion_is_within_capability(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    if not terms.needs_proportion:
        return None
    most = terms.facility.figure(terms.service, "proportion") if terms.facility else None
    if offer.proportion is None:
        hint = "Give one" + (f" from 0 to {plain(most, PROPORTION_PLACES)}." if most is not None else ".")
        text = f"{offer.at(layout.PROPORTION)} is empty, but a generator must state it"
        return RuleFault(messages.RULE_11, text, hint, layout.PROPORTION)
    return _registered(messages.RULE_11, offer, terms, layout.PROPORTION, offer.proportion, PROPORTION_PLACES, most)


def below_minimum_stable_load(offer: NemsOffer, terms: Terms) -> RuleFault | None:
    """Returns a warning if the first pair's quantity is above zero but below the minimum stable load.

    The offer is still accepted (Market Rules, Appendix 6K, K.2.1.3).
    """
    least = terms.facility.msl_mw if terms.facility and terms.service == "ENERGY" else None
    if least is None or not 0 < (first := offer.pairs[0]).quantity < least:
        return None
    cause = f"below the minimum stable load of {plain(least, 1)} MW"
    hint = "The offer stands, but forfeits minimum stable load compensation for this period."
    return _fault(messages.MSL, offer, offer.quantity_column(first), first.quantity, cause, hint)


OfferRule = Callable[[NemsOffer, Terms], RuleFault | None]

# These rules depend on the facility's standing capability data, so an accepted offer can break them after that data
# changes.
CAPABILITY_RULES: tuple[OfferRule, ...] = (
    ramp_rates_are_within_capability,
    energy_is_within_capacity,
    storage_is_within_limits,
    reserve_and_regulation_are_within_capacity,
    proportion_is_within_capability,
)
RULES: tuple[OfferRule, ...] = (
    pairs_are_populated,
    *CAPABILITY_RULES,
    prices_are_in_order,
    empty_pairs_have_no_price,
    quantities_are_within_bounds,
    prices_are_within_limits,
)


def faults(offer: NemsOffer, terms: Terms, rules: tuple[OfferRule, ...] = RULES) -> Iterator[RuleFault]:
    return filter(None, [rule(offer, terms) for rule in rules])
