"""The half-hour periods that both markets trade in."""

import datetime as dt

PERIODS = range(1, 49)


def clock(period: int) -> str:
    """The time at which a half-hour period ends."""
    return f"{period // 2:02}:{period % 2 * 30:02}"


def period_at(moment: dt.datetime) -> int:
    """The period that is running at a moment given in market time."""
    return moment.hour * 2 + moment.minute // 30 + 1


def dmy(date: dt.date) -> str:
    return f"{date.day:02}/{date.month:02}/{date.year:04}"
