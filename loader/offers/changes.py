"""What a trader wants changed: which unit, from when to when, and to what."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from loader.errors import BidloaderError
from loader.judging.periods import PERIODS, Slot
from loader.judging.protocol.market import Market
from loader.judging.verdict import Entry
from loader.markets.catalogue import MARKETS
from loader.markets.nems.parsing.resemblance import day_or_date
from loader.offers.times import parse_clock, parse_date
from loader.offers.unknown_names import units_of, unknown
from loader.registry.model import Registry

Values = Mapping[str, Any]


class MarketUnit(NamedTuple):
    market: Market
    participant: str
    name: str

    def kind(self, registry: Registry, date: dt.date) -> str:
        """Of facility. A re-offer's unit has none."""
        facility = registry.facility(self.participant, self.name, date)
        return facility.kind if facility else ""


@dataclass(frozen=True)
class OfferChange:
    """With none of the last three, it restates what is in force."""

    unit: MarketUnit
    start: Slot
    end: Slot | None = None  # the first period that it leaves alone
    unavailable: bool = False
    copy: dt.date | str | None = None  # a date, or a standing day
    values: Mapping[str, Values] = field(default_factory=dict)  # by service

    def covers(self, slot: Slot) -> bool:
        return self.start <= slot and (self.end is None or slot < self.end)


@dataclass
class Draft:
    files: list[list[Entry]]  # in the order in which they are to be sent
    notes: list[str] = field(default_factory=list)


def units_on(registry: Registry, date: dt.date, participant: str | None = None) -> list[MarketUnit]:
    return [
        MarketUnit(market, owner, name)
        for market in MARKETS
        for owner in sorted(market.participants(registry))
        if participant in (None, owner)
        for name in market.units(registry, owner, date)
    ]


def find_unit(registry: Registry, name: str, date: dt.date, participant: str | None = None) -> MarketUnit:
    found = [unit for unit in units_on(registry, date, participant) if unit.name == name]
    if len(found) > 1:
        raise BidloaderError(f"{name} is registered in both markets. Say whose it is with --participant.")
    if found:
        return found[0]
    if name in (known := units_of(registry, participant)):
        raise BidloaderError(f"{name} is not registered{' to you' * bool(participant)} on {date}.")
    raise BidloaderError(unknown("unit", name, known))


def parse_span(date: dt.date, begins: str | None, until: str | None) -> tuple[Slot, Slot | None]:
    """Clock times. A period that is partly within them counts as within."""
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


def parse_day(text: str) -> dt.date | str:
    return day_or_date(text.strip()) or parse_date(text)
