"""A seeded power system of about Singapore's size: 60 generators of 10 bands, with regulation and one reserve."""

import datetime as dt
import itertools
import math
import random
from typing import NamedTuple

from loader.judging.periods import DAYS, PERIODS
from tests.support.nems import LIMITS

FIRST_DAY = dt.date(2027, 3, 9)
PROPORTION, RESERVE_MW, REGULATION_MW, STORES = 0.4, 450.7, 110.3, 4


class Generator(NamedTuple):
    name: str
    capacity: float
    ramp: float
    energy: list  # each a list of (price, MW)
    reserve: list
    regulation: list

    def energy_in(self, period):
        """Dearer towards the afternoon, so that no two periods are alike."""
        return [(round(price * (1 + 0.2 * math.sin(period / 15)), 2), mw) for price, mw in self.energy]


def generators():
    chance, found = random.Random(20270309), []

    def bands(cents, sizes):
        return [(price / 100, mw) for price, mw in zip(sorted(chance.sample(cents, len(sizes))), sizes, strict=True)]

    for number in range(60):
        size, cheapest = chance.uniform(60, 300), chance.randrange(2_000, 20_000)
        sizes = [round(size * 0.4, 1), *(round(size * chance.uniform(0.04, 0.09), 1) for _ in range(9))]
        energy = bands(range(cheapest, cheapest + 25_000, 7), sizes)
        reserve, regulation = (bands(range(50, most), [round(size * part, 1)] * 5) for most, part in ((6_000, 0.03), (9_000, 0.01)))  # fmt: skip
        found.append(Generator(f"G{number}", round(sum(sizes), 1), round(size * 0.012, 1), energy, reserve, regulation))
    return found


def load(day, period):
    return round(6200 - 900 * math.cos((period - 8) / 24 * math.pi) + 37.123 * day + 11.017 * math.sin(period), 3)


def registry(is_whole):
    """The whole system also has minimum stable loads, and stores."""
    header = "participant,unit,kind,from,to,max_mw,ramp_up,ramp_down,charge_mw,discharge_mw,msl_mw,pri_mw,pri_proportion,con_mw,con_proportion,regulation_mw,capacity_mwh,charge_efficiency"
    rows = [
        f"P{number % 6},{each.name},generator,2020-01-01,,{each.capacity},9,9,,,{each.energy[0][1] if is_whole else ''},,,99,1,99,,"
        for number, each in enumerate(generators())
    ]
    rows += (f"P0,S{number},storage,2020-01-01,,,99,99,50,50,,,,99,,99,100,0.9" for number in range(STORES * is_whole))
    return "\n".join([header, *rows]), LIMITS


def _cells(pairs):
    return ",".join(f"{price:.2f},{mw:.1f}" for price, mw in pairs)


def offers(is_whole):
    """Each participant's standing week."""
    rows, unused = {f"P{number}": [] for number in range(6)}, [(0, 0)] * 4
    for (number, each), day, period in itertools.product(enumerate(generators()), DAYS, PERIODS):
        owner, slot = f"P{number % 6}", f"{each.name},{day},{period}"
        rows[owner] += (
            f"{owner},EGO,{slot},{each.ramp},{each.ramp},{each.capacity},{_cells(each.energy_in(period))}",
            f"{owner},RVO,{slot},{PROPORTION},CON,{_cells(each.reserve)}",
            f"{owner},RGO,{slot},{_cells(each.regulation)}",
        )
    for number, day, period in itertools.product(range(STORES * is_whole), DAYS, PERIODS):
        slot, pairs = f"S{number},{day},{period}", [(165 + 5 * number, -50), *unused, (230 + 5 * number, 50), *unused]
        rows["P0"] += (
            f"P0,EGO,{slot},50,50,50,{_cells(pairs)}",
            f"P0,RVO,{slot},,CON,{_cells([(3 + number, 20)])}",
            f"P0,RGO,{slot},{_cells([(5 + number, 10)])}",
        )
    return {owner: "\n".join([*own, ""]) for owner, own in rows.items()}


def conditions(days, risk=""):
    rows = (
        f"{FIRST_DAY + dt.timedelta(days=day)},{period},{load(day, period)},{RESERVE_MW},{REGULATION_MW},{risk}\n"
        for day, period in itertools.product(range(days), PERIODS)
    )
    return "date,period,load_mw,con_mw,regulation_mw,con_risk\n" + "".join(rows)
