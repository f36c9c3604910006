"""The half-hour periods that both markets trade in."""

import datetime as dt
import itertools
from collections.abc import Iterable
from typing import NamedTuple

from loader.reading.dates import WEEKDAYS
from loader.reading.text import upper

PERIODS = range(1, 49)
DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")  # of a standing offer


def clock(period: int) -> str:
    """The time at which a half-hour period ends."""
    return f"{period // 2:02}:{period % 2 * 30:02}"


def period_at(moment: dt.datetime) -> int:
    """The period that is running at a moment given in market time."""
    return moment.hour * 2 + moment.minute // 30 + 1


def dmy(date: dt.date) -> str:
    return f"{date.day:02}/{date.month:02}/{date.year:04}"


def day_of(date: dt.date) -> str:
    return DAYS[date.weekday()]


def day_named(text: str) -> str | None:
    """The one of `DAYS` that `text` names with three letters or more, as "tues" names "Tue"."""
    named = (day for day, name in zip(DAYS, WEEKDAYS, strict=True) if name.upper().startswith(upper(text)))
    return next(named, None) if len(text) >= len("Mon") else None


def first_on_or_after(date: dt.date, day: str) -> dt.date:
    return date + dt.timedelta(days=(DAYS.index(day) - date.weekday()) % 7)


def runs(periods: Iterable[int]) -> list[tuple[int, int]]:
    """Returns the first and last number of each unbroken run: 2, 3, 4, 7 gives [(2, 4), (7, 7)]."""
    groups = itertools.groupby(enumerate(sorted(periods)), lambda pair: pair[1] - pair[0])
    return [(run[0][1], run[-1][1]) for run in (list(group) for _, group in groups)]


def written_runs(spans: Iterable[tuple[int, int]]) -> str:
    """Writes the result of `runs` as text, such as "2-49, 51"."""
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans)


class Slot(NamedTuple):
    date: dt.date
    period: int

    def __str__(self) -> str:
        """Returns the time and date at which the period begins."""
        return f"{clock(self.period - 1)} on {dmy(self.date)}"

    @classmethod
    def at(cls, moment: dt.datetime) -> "Slot":
        """Returns the slot that is running at a moment given in market time."""
        return cls(moment.date(), period_at(moment))

    def after(self, periods: int) -> "Slot":
        days, index = divmod(self.period - 1 + periods, len(PERIODS))
        return Slot(self.date + dt.timedelta(days=days), index + 1)

    def through(self, last: "Slot") -> list["Slot"]:
        count = (last.date - self.date).days * len(PERIODS) + last.period - self.period + 1
        return [self.after(periods) for periods in range(count)]
