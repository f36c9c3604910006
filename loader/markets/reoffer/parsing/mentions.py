"""Finds the units and dates that a remark names."""

import contextlib
import datetime as dt
import functools
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from loader.markets.reoffer.parsing.resemblance import DECORATION
from loader.markets.reoffer.parsing.units_of_measure import HEADING_WORD, MEASURE
from loader.reading.dates import MONTHS
from loader.reading.text import upper

# "Dispatchable Unit: X1 (continued)", "DUID X1" and "Unit X1" name a unit.
# "Dispatchable unit is out" and "Unit 2" do not.
_UNIT_LINE = re.compile(
    r"(?:D[IE]SPATCHABLE\s+UNIT|DUID|UNIT)(?: ID)?\s*+[:=]\s*+([^\s,;(]+)"
    r"|(?:D[IE]SPATCHABLE\s+UNIT|DUID)\W++(\S+)$|(?:FOR )?UNIT\s++([A-Z][A-Z_/#-]*+[0-9]\S*+)(?:$| \()"
)
_WORD = re.compile(r"\w[\w#/-]*")

_MONTHS = tuple(name[:3].upper() for name in MONTHS)
_MONTH_NAME = rf"(?:{'|'.join(_MONTHS)})[A-Z]{{0,6}}"
_DAY, _YEAR = r"(?P<day>[0-9]{1,2})(?:ST|ND|RD|TH)?", r"(?P<year>(?:20)?[0-9]{2})"
# "10 May" and 20270310 count as dates only at the start of a remark or after one of these words. In "units 1 and 2 may
# trip" and "ref 20270310" there is no date.
_BEFORE_A_DATE = r"(?:^|\b(?:FOR|ON|FROM|UNTIL|TILL|DATE|[A-Z]{3,6}DAY)[,:]? )"
_DATE_FORMS = [
    re.compile(rf"(?<![0-9]){form}(?![0-9:])")
    for form in (
        rf"{_DAY}(?P<mark>[/.-])(?P<month>[0-9]{{1,2}})(?P=mark){_YEAR}",
        rf"{_DAY}[ /-]?(?P<month>{_MONTH_NAME}),?[ /-]?{_YEAR}",
        rf"(?P<month>{_MONTH_NAME}) {_DAY},? (?P<year>20[0-9]{{2}})",
        r"(?P<year>20[0-9]{2})[/-](?P<month>[0-9]{2})[/-](?P<day>[0-9]{2})",
        rf"{_BEFORE_A_DATE}(?P<year>20[0-9]{{2}})(?P<month>[0-9]{{2}})(?P<day>[0-9]{{2}})",
    )
]
_WHOLE_MONTH = rf"(?P<month>{'|'.join((*map(str.upper, MONTHS), *_MONTHS))})\b"
_FORMS_WITHOUT_YEAR = [
    re.compile(rf"{_BEFORE_A_DATE}{form}(?!,?[ /-](?:20)?[0-9]{{2}}(?![0-9:]))")
    for form in (
        rf"{_DAY}[ /-]?(?:OF )?{_WHOLE_MONTH}",
        rf"{_WHOLE_MONTH} {_DAY}\b(?!:)",
        r"(?P<day>[0-9]{1,2})/(?P<month>[0-9]{1,2})\b",
    )
]
_SAYS_MARKET_DATE = re.compile(
    r"FOR\s+PERIOD|OFFERS?\s+FOR|(?:MARKET|TRADING|EFFECTIVE)\s+DA(?:TE|Y)|^(?:DATE\W+\d|FOR (?!INFO))"
)


class Mentions(NamedTuple):
    unit: str | None  # the unit named, if the remark is worded like a "Dispatchable Unit:" line
    words: tuple[str, ...]  # the remark's words, any of which may be a unit's identifier
    dates: tuple[dt.date, ...]
    says_market_date: bool
    says_issue_date: bool
    days_without_year: tuple[tuple[int, int], ...]  # (month, day) for each date that has no year

    def dates_near(self, today: dt.date) -> list[dt.date]:
        """Returns all the remark's dates. A date without a year is taken to be within half a year of `today`."""
        dates = list(self.dates)
        for (month, day), year in itertools.product(self.days_without_year, range(today.year - 1, today.year + 2)):
            with contextlib.suppress(ValueError):
                if abs(dt.date(year, month, day) - today).days <= 183:
                    dates.append(dt.date(year, month, day))
        return dates


@functools.lru_cache(maxsize=256)
def mentions(remark: str) -> Mentions | None:
    """Returns the units and dates that the remark names.

    Returns None if the remark is only part of a column heading, such as "Cntrl Limit", which most files have for every
    unit.
    """
    text = upper(remark)
    words = tuple(word for word in dict.fromkeys(_WORD.findall(text)) if not HEADING_WORD.fullmatch(word))
    if not words:
        return None
    says_issue_date = bool(re.match(r"DATE\s+ISSUED", text))
    found = (each for form in _FORMS_WITHOUT_YEAR for each in form.finditer(text))
    days = tuple((_month(each["month"]), int(each["day"])) for each in found)
    says_market_date = bool(_SAYS_MARKET_DATE.search(text))
    return Mentions(_unit(text), words, tuple(_dates(text)), says_market_date, says_issue_date, days)


def _unit(text: str) -> str | None:
    if not (line := _UNIT_LINE.match(text)):
        return None
    name = (line[1] or line[2] or line[3]).strip(DECORATION)
    return name if name and not MEASURE.fullmatch(name) else None  # "Unit: MW" names no dispatchable unit


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.index(text[:3]) + 1


def _dates(text: str) -> Iterator[dt.date]:
    for form in _DATE_FORMS:
        for date in form.finditer(text):
            with contextlib.suppress(ValueError):
                yield dt.date(2000 + int(date["year"]) % 100, _month(date["month"]), int(date["day"]))
