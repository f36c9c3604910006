"""Reads a date as programs write it in XML, which is often with a time and an offset from UTC."""

import contextlib
import datetime as dt
import re

_DATE = re.compile(
    r"(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2})"
    r"(?:[T ](?P<time>[0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?))?"
    r"(?P<offset>Z|[-+][0-9]{2}(?::?[0-9]{2})?)?"
)
_SINGAPORE = ("+08:00", "+0800", "+08")
_UTC = ("Z", "+00:00", "-00:00", "+0000", "+00")


class UnclearDate(ValueError):
    """The date could mean another day than the one written. The exception's message says why."""


def is_unset(text: str) -> bool:
    """Whether the date is empty or 0001-01-01, which is how .NET writes a DateTime that was never given a value."""
    return not text or text in ("0001-01-01", "0001-01-01T00:00:00")


def read_date(text: str) -> dt.date | None:
    """Returns the trading day, or None if the text is not a date. Raises `UnclearDate` if the day is in doubt."""
    if (match := _DATE.fullmatch(text)) is None:
        return None
    time, offset = match["time"], match["offset"]
    if time and time.strip("0:."):
        raise UnclearDate("A time other than midnight may be another day's midnight, converted to another time zone.")
    # Midnight in UTC is 08:00 in Singapore, so it is the same day whether or not it is converted. A UTC date with no
    # time is less clear: it may be what is left of 16:00, which is Singapore's next midnight.
    if offset and offset not in _SINGAPORE and not (time and offset in _UTC):
        raise UnclearDate(f"A day in the time zone {offset} overlaps two days in Singapore, whose offset is +08:00.")
    with contextlib.suppress(ValueError):
        if dt.MINYEAR < (date := dt.date.fromisoformat(match["date"])).year < dt.MAXYEAR:
            return date
    return None
