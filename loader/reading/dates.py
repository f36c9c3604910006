"""Dates as people and their programs write them. A date in digits is never read month first."""

import datetime as dt
import re

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905

_SHORT_YEARS_WITHIN = dt.timedelta(days=3653)  # a date with a two-digit year must be within ten years of today

_WEEKDAY = r"(?:(?P<weekday>[a-z]{3,9}),? +)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MIDNIGHT = r"(?:[ T:]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM))?"
_FORMS = [
    re.compile(_WEEKDAY + pattern + _MIDNIGHT, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)[-/.](?P<month>\d\d?)[-/.](?P<year>\d{4})",
        rf"{_DAY}[-/ ]?(?P<month>[a-z]{{3,9}})[-/ ]?(?P<year>\d{{4}}|\d\d)",
        rf"(?P<month>[a-z]{{3,9}}) +{_DAY},? +(?P<year>\d{{4}})",
        r"(?P<year>\d{4})[-/ ](?P<month>[a-z]{3,9})[-/ ](?P<day>\d\d?)",
        r"(?P<year>(?:19|2\d)\d\d)(?P<month>\d\d)(?P<day>\d\d)(?:\.0)?",  # pandas adds .0 if the column has a gap
    )
]


def read_date(text: str, today: dt.date | None = None) -> dt.date | None:
    """Returns the date that `text` gives, or None.

    A two-digit year is read only if `today` is given and the month is a name, as in 9-Mar-27. A weekday before the date
    must be that date's weekday.
    """
    if (match := next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)) is None:
        return None
    year, day = int(match["year"]), int(match["day"])
    month = int(match["month"]) if match["month"].isdigit() else _number_of(match["month"], MONTHS)
    date = _date(year, month, day) if len(match["year"]) == 4 else today and _near(today, year, month, day)
    if date and match["weekday"] and _number_of(match["weekday"], WEEKDAYS) != date.isoweekday():
        return None
    return date


def is_plainly_a_date(text: str) -> bool:
    """Whether `text` is a date and could not be a number.

    20270309 does not count: in a cell that may hold anything, it could as well be a ticket's or a contract's number.
    """
    return not text.replace(".", "", 1).isdigit() and read_date(text) is not None


def _number_of(start: str, names: list[str]) -> int:
    return next((number for number, name in enumerate(names, 1) if name.startswith(start.lower())), 0)


def _date(year: int, month: int, day: int) -> dt.date | None:
    try:
        return dt.date(year, month, day)
    except ValueError:
        return None


def _near(today: dt.date, year: int, month: int, day: int) -> dt.date | None:
    """Reads a date with a two-digit year day first, or returns None if that reading is doubtful.

    9-Mar-27 is 9 March 2027, but could also be 27 March 2009. The day-first date is returned only if it is within ten
    years of today, and the year-first date is no nearer to today.
    """
    day_first, year_first = _date(2000 + year, month, day), _date(2000 + day, month, year)
    if day_first is None or abs(day_first - today) > _SHORT_YEARS_WITHIN:
        return None
    return None if year_first and abs(year_first - today) < abs(day_first - today) else day_first
