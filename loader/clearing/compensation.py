"""Compensation for being scheduled at minimum stable load (Market Rules 10.5 and Appendix 6K), in exact decimals."""

import datetime as dt
import decimal
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple, TypeVar

from loader.clearing.period_inputs import MINUTES
from loader.judging.history import StoredEntry
from loader.judging.periods import Slot
from loader.markets.nems.offer import Pair, pairs_of
from loader.reading.decimals import MAX_DIGITS, plain
from loader.registry.facilities import Facility

T = TypeVar("T")

_CENT, _NOTHING = Decimal("0.01"), Decimal("0.00")
_AS_SCHEDULED = Decimal("0.0005")  # schedules have three decimal places


class MissingFigure(Exception):
    """A figure that the compensation depends on is not known. The exception's message says which figure."""


class Dispatch(NamedTuple):
    """One facility's figures for one period of a real-time dispatch schedule."""

    slot: Slot
    unit: str
    energy_mw: Decimal
    ancillary_mw: Decimal  # the total of the facility's reserve and regulation
    energy_price: Decimal
    start_mw: Decimal | None
    expected_start_mw: Decimal | None
    overridden: bool


def is_at_minimum_stable_load(facility: Facility, dispatch: Dispatch) -> bool:
    return bool(facility.msl_mw and abs(dispatch.energy_mw - facility.msl_mw) <= _AS_SCHEDULED)


def _known(figure: T | None, lack: str) -> T:
    if figure is None:
        raise MissingFigure(lack)
    return figure


@dataclass(frozen=True)
class MslPeriod:
    """One period in which a facility was scheduled at its minimum stable load (MSL).

    An unknown figure raises `MissingFigure` only when a rule reads it. For example, a period that the PSO overrode is
    ineligible before any rule looks at the offer, so the offer may be missing.
    """

    facility: Facility
    dispatch: Dispatch
    offer: StoredEntry | None
    injection_mwh: Decimal | None

    @property
    def msl(self) -> Decimal:
        return _known(self.facility.msl_mw, "it has no minimum stable load")

    @property
    def _offer(self) -> StoredEntry:
        return _known(self.offer, "it has no energy offer in force on this site")

    @property
    def first_pair(self) -> Pair:
        return next(pairs_of(self._offer.entry))

    @property
    def ramp_down(self) -> Decimal:
        return Decimal(self._offer.entry.values["ramp_down"])


def rule_10_5_1_is_a_generator(case: MslPeriod) -> str | None:
    if case.facility.kind in ("generator", "embedded"):
        return None
    return f"Its kind is {case.facility.kind}, and only a generator is compensated."


def rule_10_5_1_1_not_overridden(case: MslPeriod) -> str | None:
    return "The PSO overrode its schedule." if case.dispatch.overridden else None


def k_2_1_1_no_reserve_or_regulation(case: MslPeriod) -> str | None:
    return "It was scheduled for reserve or regulation." if case.dispatch.ancillary_mw else None


def k_2_1_2_offered_above_the_price(case: MslPeriod) -> str | None:
    if (offered := case.first_pair.price) > (price := case.dispatch.energy_price):
        return None
    return f"Its first pair's price, {plain(offered, 2)}, is not above the energy price of {plain(price, 2)}."


def k_2_1_3_first_pair_covers_it(case: MslPeriod) -> str | None:
    if (offered := case.first_pair.quantity) >= case.msl:
        return None
    return f"Its first pair's {plain(offered)} MW is below its minimum stable load of {plain(case.msl)} MW."


def k_2_1_4_not_bound_by_ramp_down(case: MslPeriod) -> str | None:
    start = _known(case.dispatch.expected_start_mw, "its start_mw is empty")
    if not 0 < (floor := start - case.ramp_down * MINUTES) < case.msl:
        return None
    return f"From {plain(start)} MW it could ramp down only to {plain(floor)} MW, so it could not have been left out."


# The criteria for compensation, by section. Each function returns why its criterion is not met, or None if it is met.
CRITERIA: dict[str, Callable[[MslPeriod], str | None]] = {
    "10.5.1": rule_10_5_1_is_a_generator,
    "10.5.1.1": rule_10_5_1_1_not_overridden,
    "K.2.1.1": k_2_1_1_no_reserve_or_regulation,
    "K.2.1.2": k_2_1_2_offered_above_the_price,
    "K.2.1.3": k_2_1_3_first_pair_covers_it,
    "K.2.1.4": k_2_1_4_not_bound_by_ramp_down,
}


def k_3_1_amount(case: MslPeriod) -> tuple[Decimal, Decimal, str]:
    """Returns the amount in dollars, the MWh that the amount is paid on, and the calculation as text."""
    injection = _known(case.injection_mwh, "it has no meter reading")
    if injection <= 0:
        return _NOTHING, Decimal(0), f"K.3.1: its meter shows {plain(injection)} MWh, so it injected nothing."
    was_running = _known(case.dispatch.start_mw, "its start_mw is empty") >= case.msl
    section, most = ("K.3.1.1", case.msl / 2) if was_running else ("K.3.1.2", case.msl / 4)
    offered, price, mwh = case.first_pair.price, case.dispatch.energy_price, min(injection, most)
    working = f"({plain(offered, 2)} - {plain(price, 2)}) x min({plain(injection)}, {plain(most)}) MWh"
    return ((offered - price) * mwh).quantize(_CENT, ROUND_HALF_UP), mwh, f"{section}: {working}."


class CompensationLine(NamedTuple):
    participant: str
    unit: str
    date: str
    period: int
    eligible: bool
    reason: str | None  # the first section of CRITERIA that is not met; None if the period is eligible
    amount: str
    explanation: str
    msl_mw: str | None
    offer_price: str | None
    offer_mw: str | None
    ramp_down: str | None
    submission: int | None
    energy_price: str | None
    start_mw: str | None
    expected_start_mw: str | None
    injection_mwh: str | None
    compensated_mwh: str | None


def assess(case: MslPeriod) -> CompensationLine:
    def shown(figure: Decimal | None, places: int) -> str | None:
        return None if figure is None else plain(figure, places)

    with decimal.localcontext(prec=3 * MAX_DIGITS):  # so that nothing is rounded but the amount
        reason, cause = next(((name, why) for name, test in CRITERIA.items() if (why := test(case))), (None, ""))
        amount, mwh, explanation = (_NOTHING, None, cause) if reason else k_3_1_amount(case)
    dispatch = case.dispatch
    return CompensationLine(
        participant=case.facility.participant,
        unit=dispatch.unit,
        date=str(dispatch.slot.date),
        period=dispatch.slot.period,
        eligible=reason is None,
        reason=reason,
        amount=plain(amount, 2),
        explanation=explanation,
        msl_mw=shown(case.msl, 3),
        offer_price=shown(case.first_pair.price, 2) if case.offer else None,
        offer_mw=shown(case.first_pair.quantity, 1) if case.offer else None,
        ramp_down=shown(case.ramp_down, 1) if case.offer else None,
        submission=case.offer.submission if case.offer else None,
        energy_price=shown(dispatch.energy_price, 2),
        start_mw=shown(dispatch.start_mw, 3),
        expected_start_mw=shown(dispatch.expected_start_mw, 3),
        injection_mwh=shown(case.injection_mwh, 3),
        compensated_mwh=shown(mwh, 3),
    )


class StatementDeadlines(NamedTuple):
    preliminary_by: dt.date
    dissent_by: dt.date
    final_by: dt.date
    payment_by: dt.date


def k_4_1_timeline(trading_day: dt.date, holidays: Collection[dt.date]) -> StatementDeadlines:
    """Returns the deadlines for a trading day's statements.

    We read the rules' T+6, T+8 and T+10 as business days, and the 90 days allowed for payment as calendar days.
    """
    business_days, day = [trading_day], trading_day
    while len(business_days) <= 10:
        day += dt.timedelta(days=1)
        if day.weekday() < 5 and day not in holidays:
            business_days.append(day)
    return StatementDeadlines(business_days[6], business_days[8], day, day + dt.timedelta(days=90))
