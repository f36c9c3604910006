"""Small markets for the clearing model, written as one would on paper."""

import datetime as dt

from loader.clearing import engine
from loader.clearing.period_inputs import (
    ClearingParameters,
    Conditions,
    OfferBlock,
    OfferedFacility,
    PeriodInputs,
    StartState,
    Storage,
)
from loader.judging.periods import Slot

FIRST = Slot(dt.date(2027, 3, 9), 20)
LIMITS = {"ENERGY": (-4500, 4000), "PRI": (0, 3500), "CON": (0, 3000), "REGULATION": (0, 250)}


def unit(name, *energy, kind="generator", pri=(), con=(), regulation=(), **figures):
    """Each block is (price, MW)."""
    offers = {"ENERGY": energy, "PRI": pri, "CON": con, "REGULATION": regulation}
    blocks = {service: [OfferBlock(*block) for block in own] for service, own in offers.items() if own}
    figures.setdefault("proportions", {service: 100 for service in ("PRI", "CON") if service in blocks})
    return OfferedFacility("P", name, kind, blocks, **figures)


def store(name, *energy, holds=(100,), **figures):
    return unit(name, *energy, kind="storage", storage=holds and Storage(*holds), **{"regulation_min": -999, **figures})


def market(units, load, index=0, loss=0, risk=None, **least):
    least = {service.upper(): mw for service, mw in least.items()}
    return PeriodInputs(Conditions(FIRST.after(index), load, loss, least, risk or {}), units, LIMITS)


def run(markets, start=None, **parameters):
    starts = {
        name: StartState(*each) if isinstance(each, tuple) else StartState(each) for name, each in (start or {}).items()
    }
    return list(engine.run(markets, starts, ClearingParameters(**parameters)))


def clear(units, load, start=None, parameters=None, **conditions):
    return run([market(units, load, **conditions)], start, **parameters or {})[0]


def of(schedule, figure="energy_mw"):
    """By unit, leaving out the zeros."""
    return {each.unit: float(value) for each in schedule.units if (value := getattr(each, figure))}


def broken(schedule):
    return [(each.unit, each.constraint, float(each.mw)) for each in schedule.violations]
