"""When an offer may be made: Rule 13, and gate closure (Market Rules 10.4)."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from loader.judging.history import History, StoredEntry
from loader.judging.periods import day_of, dmy
from loader.judging.verdict import Entry, LateOffer
from loader.markets.nems import layout, messages
from loader.markets.nems.in_force import is_invalidated
from loader.markets.nems.layout import MARKET_TIME, period_start
from loader.markets.nems.offer import NemsOffer, offered
from loader.markets.nems.rules import RuleFault, Terms
from loader.reading.text import counted

GATE_CLOSURE_LEAD = dt.timedelta(minutes=65)
NOT_GUARANTEED = dt.timedelta(minutes=5)
OPENS_DAYS_AHEAD, OPENS_AT = 8, dt.time(9)


def _shown(moment: dt.datetime) -> str:
    return f"{dmy(moment)} {moment:%H:%M:%S}"


def opens_at(date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date - dt.timedelta(days=OPENS_DAYS_AHEAD), OPENS_AT, MARKET_TIME)


def is_late(variation: Entry, now: dt.datetime) -> bool:
    return variation.date is not None and period_start(variation.date, variation.period) - now < GATE_CLOSURE_LEAD


def variation_is_timely(offer: NemsOffer, received_at: dt.datetime, cutoff_minutes: float) -> RuleFault | None:
    if isinstance(offer.when, str):
        return None
    closes = period_start(offer.when, offer.period) - dt.timedelta(minutes=cutoff_minutes)
    opens = opens_at(offer.when)
    if opens <= received_at < closes:
        return None
    received = f"it was received at {_shown(received_at.astimezone(MARKET_TIME))}"
    if received_at < opens:
        text = (
            f"{offer.at(layout.WHEN)} is {dmy(offer.when)}, which opens for variations at {_shown(opens)}; {received}"
        )
        return RuleFault(messages.RULE_13, text, "Send it then. Dates are read day first.", layout.WHEN)
    text = f"{offer.at(layout.PERIOD)} is {offer.period}, which closed to variations at {_shown(closes)}; {received}"
    return RuleFault(
        messages.RULE_13, text, "Remove the row, or mend its date. Dates are read day first.", layout.PERIOD
    )


def after_gate_closure(entry: Entry, terms: Terms, received_at: dt.datetime, history: History) -> LateOffer | None:
    if (terms.date - received_at.date()).days > 2:  # a shortcut: most rows are too far ahead to be late
        return None
    lead = period_start(terms.date, entry.period) - received_at
    if lead >= GATE_CLOSURE_LEAD:
        return None
    slot = (entry.service, entry.period)
    standing = history.on(entry.unit, day_of(terms.date)).get(slot)
    if entry.day and standing and _substance(standing.entry) == _substance(entry):
        return None
    whens: list[dt.date | str] = [day_of(terms.date)] if entry.day else [terms.date, day_of(terms.date)]
    closure = received_at + lead - GATE_CLOSURE_LEAD

    def first_valid(found: Iterable[StoredEntry | None]) -> Entry | None:
        return next((each.entry for each in found if each and not is_invalidated(each.entry, terms.limit)), None)

    changed = None
    if before := first_valid(history.on(entry.unit, when).get(slot) for when in whens):
        at_closure = first_valid(history.as_at(entry.unit, when, closure).get(slot) for when in whens)
        changed = _prices_changed(before, at_closure or before, entry)
    seconds = int(lead.total_seconds())
    return LateOffer(
        entry.unit,
        entry.service,
        terms.date,
        entry.period,
        bool(entry.day),
        seconds,
        changed,
        entry.values.get("reference"),
    )


def gate_closure_warning(late: LateOffer) -> tuple[str, str, str]:
    """Returns the two details that fill in `messages.GATE_CLOSURE`, and then the hint."""
    lead = counted(late.seconds_before // 60, "minute") if late.seconds_before >= 60 else "under a minute"
    risk = ", so late that its use is not guaranteed" if late.seconds_before < NOT_GUARANTEED.total_seconds() else ""
    hint = "It is accepted, and will be reported to the market surveillance and compliance panel."
    return lead, risk, hint + ("" if late.reference else " Its External Reference can give your reason.")


def _substance(entry: Entry) -> tuple[object, ...]:
    return offered(entry), {name: value for name, value in entry.values.items() if name not in ("bands", "reference")}


def _prices_changed(before: Entry, at_closure: Entry, after: Entry) -> bool:
    """Whether the offer `after` moves megawatts from one price to another (Market Rules 10.4.1.2).

    One late row may remove the megawatts and a second add them at a new price. So `after` is compared both with the
    offer that it replaces and with the offer that was in force at gate closure.
    """
    now, since_closure = _gains(before, after), _gains(at_closure, after)
    return any(
        gain > 0 and gains[charges, price] > 0 and any(mw < 0 for (side, _), mw in gains.items() if side is charges)
        for gains in (now, since_closure)
        for (charges, price), gain in list(now.items())
    )


def _gains(before: Entry, after: Entry) -> dict[tuple[bool, Decimal], Decimal]:
    """Returns the megawatts gained at each price from `before` to `after`. A loss is negative.

    Each key is (is charging, price), because storage's charging and discharging megawatts are counted separately.
    """
    gained: dict[tuple[bool, Decimal], Decimal] = defaultdict(Decimal)
    for sign, entry in ((-1, before), (1, after)):
        for _, price, quantity in offered(entry):
            gained[quantity < 0, price] += sign * abs(quantity)
    return gained
