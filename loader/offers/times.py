"""Dates and times as people give them: in the market's own time unless they carry an offset."""

import datetime as dt
import re

from loader.errors import BidloaderError
from loader.judging.protocol.market import Market
from loader.markets.catalogue import MARKETS
from loader.reading.dates import read_date
from loader.reading.text import quoted


def parse_date(text: str) -> dt.date:
    date = read_date(text)
    if date is None:
        raise BidloaderError(f"{quoted(text)} is not a date. Write YYYY-MM-DD.")
    if not 1 < date.year < 9999:
        raise BidloaderError(f"{quoted(text)} is out of range. Years run from 2 to 9998; for no limit, leave it out.")
    return date


def parse_time(text: str) -> dt.datetime:
    try:
        moment = dt.datetime.fromisoformat(text)
    except ValueError:
        moment = None
    if moment is None or not 1 < moment.year < 9999:
        raise BidloaderError(f"{quoted(text)} is not a time. Write it as 2027-03-08T16:30, with an offset if you like.")
    return moment


def in_market(moment: dt.datetime, market: Market) -> dt.datetime:
    return moment.astimezone(market.timezone) if moment.tzinfo else moment.replace(tzinfo=market.timezone)


def windows(since: str | None, until: str | None) -> dict[str, tuple[dt.datetime | None, dt.datetime | None]] | None:
    """The span from `since` to `until` in each market's time. Both are inclusive, and a date means its whole day."""
    if not since and not until:
        return None
    start, end = _span(since)[0] if since else None, _span(until)[1] if until else None
    return {market.format: (start and in_market(start, market), end and in_market(end, market)) for market in MARKETS}


def _span(text: str) -> tuple[dt.datetime, dt.datetime]:
    if ":" in text:
        moment = parse_time(text)
        return moment, moment + dt.timedelta(seconds=1)
    midnight = dt.datetime.combine(parse_date(text), dt.time())
    return midnight, midnight + dt.timedelta(days=1)


def today(market: Market) -> dt.date:
    return dt.datetime.now(market.timezone).date()


def parse_clock(text: str) -> int:
    """Minutes since midnight."""
    match = re.fullmatch(r"([0-9]{1,2}):([0-5][0-9])", text.strip())
    if match is None or (minutes := int(match[1]) * 60 + int(match[2])) > 24 * 60:
        raise BidloaderError(f"{quoted(text)} is not a time of day. Write it as 14:30, on the 24-hour clock.")
    return minutes
