"""Compares an embedded generator's declared quantity with its associated load (Market Rules 5.2.5A to 5.2.5C)."""

from collections.abc import Iterable
from decimal import Decimal

from loader.judging.verdict import Entry
from loader.markets.nems.offer import pairs_of

TOLERANCE_MWH = 5


def rule_5_2_5a_declared_mw(energy_offers: Iterable[Entry]) -> Decimal:
    """Returns a group's declared MW for one period: the sum of the first pair's quantity in each facility's offer."""
    return sum((next(pairs_of(offer)).quantity for offer in energy_offers), Decimal(0))


def rule_5_2_5c_declared_mwh(mw_before: Decimal, mw: Decimal) -> Decimal:
    """Returns the MWh of a half hour in which output ramps in a straight line from the last period's MW to `mw`."""
    return (mw_before + mw) / 2 / 2


def rule_5_2_5b_is_breached(declared_mwh: Decimal, load_mwh: Decimal) -> bool:
    return declared_mwh - load_mwh > TOLERANCE_MWH
