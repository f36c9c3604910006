"""Reads what a trader typed to describe a change: the unit, the span of time, and the day to copy."""

import datetime as dt
import re

from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot
from loader.judging.protocol.drafting import MarketUnit
from loader.markets.catalogue import MARKETS
from loader.offers.drafts import drafting_for
from loader.offers.times import parse_clock, parse_date
from loader.offers.unknown_names import units_of, unknown
from loader.reading.text import quoted
from loader.registry.model import Registry


def units_on(registry: Registry, date: dt.date, participant: str | None = None) -> list[MarketUnit]:
    return [
        MarketUnit(market, owner, name)
        for market in MARKETS
        for owner in sorted(market.participants(registry))
        if participant in (None, owner)
        for name in market.units(registry, owner, date)
    ]


def find_unit(
    registry: Registry, name: str, date: dt.date, participant: str | None = None, format: str | None = None
) -> MarketUnit:
    """Finds a unit to draft for. `participant` and the market's `format` choose between units of the same name."""
    found = [unit for unit in units_on(registry, date, participant) if unit.name == name]
    if format and found:
        found = [unit for unit in found if unit.market.format.lower() == format.lower()]
        if not found:
            raise BidloaderError(f"{name} is not registered in the market {quoted(format)} on {date}.")
    if len({unit.participant for unit in found}) > 1:
        raise BidloaderError(f"{name} is registered in more than one market. Say whose it is with --participant.")
    # Only markets that have drafts count. If none has, one unit is kept, so that drafting it gives the reason.
    found = [unit for unit in found if unit.market.drafting] or found[:1]
    if len(found) > 1:
        choices = " or ".join(f"--market {unit.market.format}" for unit in found)
        raise BidloaderError(f"{name} is registered in more than one market. Say which, with {choices}.")
    if found:
        return found[0]
    if name in (known := units_of(registry, participant)):
        raise BidloaderError(f"{name} is not registered{' to you' * bool(participant)} on {date}.")
    raise BidloaderError(unknown("unit", name, known))


def parse_span(date: dt.date, begins: str | None, until: str | None) -> tuple[Slot, Slot | None]:
    """Turns two clock times into the first period and the one after the last. A period partly between them counts."""
    minutes = parse_clock(begins) if begins else 0
    if minutes >= len(PERIODS) * 30:
        raise BidloaderError("24:00 is the end of the day. Give the next date and 00:00.")
    start = Slot(date, minutes // 30 + 1)
    if not until:
        return start, None
    timed = re.fullmatch(r"(?:(.*)[ T])?([0-9]{1,2}:[0-9]{2})", until.strip())
    day, time = timed.groups() if timed else (until, "24:00")
    periods = -(-parse_clock(time) // 30)
    end = Slot(parse_date(day) if day else date, 1).after(periods)
    if end <= start:
        raise BidloaderError(
            f"{until} is not after the start. For a later day, give its date too: {date + dt.timedelta(days=1)}T06:00."
        )
    return start, end


def parse_day(unit: MarketUnit, text: str) -> dt.date | str:
    """A date, or a standing day such as "Mon"."""
    return drafting_for(unit).read_day(text.strip()) or parse_date(text)
