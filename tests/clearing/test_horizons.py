import datetime as dt

import pytest

from loader.clearing.horizons import Horizon


@pytest.mark.parametrize(
    ("horizon", "time", "first", "last"),
    [
        ("real-time", "10:00:00", (8, 22), (8, 22)),
        ("real-time", "09:59:59", (8, 21), (8, 21)),
        ("real-time", "23:30:00", (9, 1), (9, 1)),
        ("short-term", "20:10:00", (8, 42), (9, 5)),
        ("pre-dispatch", "11:59:59", (8, 25), (8, 48)),
        ("pre-dispatch", "12:00:00", (8, 26), (9, 48)),
        ("pre-dispatch", "23:59:00", (9, 1), (9, 48)),
        ("outlook", "09:00:00", (9, 1), (14, 48)),
        ("outlook", "12:00:00", (10, 1), (14, 48)),
    ],
)
def test_each_covers_what_the_rules_say(horizon, time, first, last):
    span = Horizon(horizon).span(dt.datetime.fromisoformat(f"2027-03-08T{time}+08:00"))
    assert [(slot.date.day, slot.period) for slot in span] == [first, last]
