"""A trader's site at real size: ten facilities with four services each, and prices that vary by period."""

import datetime as dt
import itertools
import math

from loader.judging.periods import DAYS
from tests.support import nems, reoffers

UNITS = [f"TEMBUSU : {station} : {station[:3]} CCP{n}" for station in ("SUNGEI.II", "PULAU") for n in range(1, 6)]
TRIPPED = UNITS[0]
_HEADER = nems.FACILITIES.splitlines()[0]
FACILITIES = "\n".join(
    [_HEADER, *(f"TEMBUSU,{unit},generator,2020-01-01,,400,12,12,,,160,30,0.5,60,1,10," for unit in UNITS)]
)
REGISTRY = (reoffers.UNITS, reoffers.CONTRACTS, FACILITIES, nems.LIMITS)
LODGED_AT = nems.NOW - dt.timedelta(days=2)


def _pairs(count, prices, quantities):
    filled = [f"{price:.2f},{quantity:.1f}" for price, quantity in zip(prices, quantities, strict=True)]
    return ",".join([*filled, *["0.00,0.0"] * (count - len(filled))])


def week(units=UNITS, pairs=10):
    rows = []
    for (number, unit), day, period in itertools.product(enumerate(units), DAYS, range(1, 49)):
        peak, slot = 1 + math.sin(period / 48 * math.pi) + number / 20, f"{unit},{day},{period}"
        prices = [-20, *(price * peak for price in (60, 85, 130, 420, 1500))]
        rows.append(f"TEMBUSU,EGO,{slot},10.0,10.0,400.0,{_pairs(pairs, prices, (160, 30 * peak, 60, 40, 20, 10))}")
        for kind, most in (("PRI", 10), ("CON", 20)):
            rows.append(f"TEMBUSU,RVO,{slot},0.500,{kind},{_pairs(5, (peak, 8 * peak, 40 * peak), [most] * 3)}")
        rows.append(f"TEMBUSU,RGO,{slot},{_pairs(5, (5 * peak, 30 * peak), (6, 4))}")
    return "\n".join([*rows, ""])


def lodge(site, units=UNITS, at=LODGED_AT):
    judged = site.submit(week(units), "standing-week.csv", "TEMBUSU", at)
    assert judged.verdict.status == "ACCEPTED", judged.verdict.errors[:1]


def lodge_reoffers(site):
    """GORGE1 offers every service today, and has already offered for tomorrow."""
    site.submit(reoffers.EVERY_SERVICE)
    tomorrow = reoffers.shedding("00:30     40", market="09/03/2027", version=2)
    assert site.submit(tomorrow, reoffers.NAME.replace("I001", "I002")).verdict.status == "ACCEPTED"
