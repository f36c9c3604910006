"""An embedded generator's declared quantity, against the load that it is for (Market Rules 5.2.5A to 5.2.5C)."""

from collections.abc import Iterable
from decimal import Decimal

from loader.judging.verdict import Entry
from loader.markets.nems.offer import pairs_of

TOLERANCE_MWH = 5


def rule_5_2_5a_declared_mw(energy_offers: Iterable[Entry]) -> Decimal:
    """Of a group's facilities in one period."""
    return sum((next(pairs_of(offer)).quantity for offer in energy_offers), Decimal(0))


def rule_5_2_5c_declared_mwh(mw_before: Decimal, mw: Decimal) -> Decimal:
    """It ramps in a straight line from the last period's quantity, for half an hour."""
    return (mw_before + mw) / 2 / 2


def rule_5_2_5b_is_breached(declared_mwh: Decimal, load_mwh: Decimal) -> bool:
    return declared_mwh - load_mwh > TOLERANCE_MWH
