"""Random small markets, held to the rules as they are written out again here, apart from the model.

The figures are round, so that ties and loads that end exactly on a block are common.
"""

import functools
import itertools
import math

import highspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.clearing import LIMITS, market, run, store, unit

VOLL, SLACK = 5000, 0.004  # MW: figures are rounded to three places, and a constraint adds up a few
NUDGE = 0.001
ANCILLARY = {"PRI": "pri_mw", "CON": "con_mw", "REGULATION": "regulation_mw"}


@functools.lru_cache(typed=True)  # Hypothesis checks each new strategy, which costs more than a draw from it
def among(*values):
    return st.sampled_from(values)


@st.composite
def blocks(draw, prices, most, sign=1, least=0):
    chosen = sorted(draw(st.sets(among(*prices), min_size=least, max_size=most)))
    return [(price, sign * draw(among(10, 20, 30, 50))) for price in chosen]


@st.composite
def units(draw, name, ranges):
    kind = draw(among("generator", "generator", "storage", "load"))
    energy = draw(blocks((50, 100, 150, 260), 3, least=1))
    figures = {service.lower(): draw(blocks((0, 5, 40), 2)) for service in ANCILLARY}
    figures |= {
        "capacity": sum(mw for _, mw in energy) + draw(among(0, 10, 100)),
        "ramp_up": draw(among(0.5, 1, 99)),
        "ramp_down": draw(among(0.5, 1, 99)),
        "effectiveness": {"PRI": draw(among(1, 0.8)), "CON": 1},
    }
    if kind == "load":
        return unit(name, *energy, kind=kind, **figures | {"regulation": ()})
    if ranges and draw(st.booleans()):
        figures |= {"regulation_min": draw(among(0, 20)), "regulation_max": draw(among(30, 60))}
    if kind == "storage":
        holds = (
            draw(among(10, 50)),
            draw(among(0, 0.2)),
            draw(among(0.8, 1)),
            draw(among(0.8, 1)),
            draw(among(0.5, 1)),
        )
        return store(name, *draw(blocks((-20, 40), 2, -1)), *energy, holds=holds, **figures)
    proportions = {each: draw(among(0.25, 1)) for each in ("PRI", "CON") if figures[each.lower()]}
    return unit(name, *draw(blocks((-90,), 1)), *energy, msl=draw(among(0, 20, 40)), proportions=proportions, **figures)


@st.composite
def cases(draw, most_units, most_periods=1, ranges=True):
    fleet = [draw(units(f"U{number}", ranges)) for number in range(draw(st.integers(1, most_units)))]
    markets = [
        market(
            fleet,
            draw(st.integers(0, 6 * len(fleet))) * 10,
            index,
            draw(among(0, 1.5)),
            {"PRI": draw(among(0, 0, 0.5)), "CON": draw(among(0, 0, 1))},
            **{service.lower(): draw(among(0, 10, 25)) for service in ANCILLARY},
        )
        for index in range(draw(st.integers(1, most_periods)))
    ]
    return markets, {each.name: (draw(among(None, 0, 10, 40)), draw(among(0.2, 0.5, 0.8))) for each in fleet}


def offered(own, service, sign=1):
    return sum(block.mw for block in own.blocks.get(service, ()) if sign * block.mw > 0)


def charge_margins(held, soc, out, into, given):
    """D.19A.1 to 4, each as what is left over, in MW."""
    pri, con, regulation = (given[service] for service in ANCILLARY)
    left, room = (soc - held.min_soc) * held.capacity_mwh, (held.max_soc - soc) * held.capacity_mwh
    for reserve, hours in ((pri * (1 / 3) + con * (2 / 3), 0.5), (pri, 1 / 6), (con, 0.5)):
        yield (
            left / hours
            - (out + regulation + reserve) * (1 / held.discharge_efficiency)
            + into * held.charge_efficiency
        )
    yield room / 0.5 - (into + regulation) * held.charge_efficiency + out * (1 / held.discharge_efficiency)


def check_unit(own, found, start, soc, reported):
    energy, given = (
        float(found.energy_mw),
        {service: float(getattr(found, name)) for service, name in ANCILLARY.items()},
    )
    margins = [energy - offered(own, "ENERGY", -1), offered(own, "ENERGY") - energy]
    margins += [each for service, mw in given.items() for each in (mw, offered(own, service) - mw)]
    margins += [own.capacity - energy - given[each] - given["REGULATION"] for each in ("PRI", "CON")]
    if own.kind == "generator":
        margins += [share * energy - given[service] for service, share in own.proportions.items()]
    if given["REGULATION"]:
        margins += [
            energy - given["REGULATION"] - own.regulation_min,
            own.regulation_max - energy - given["REGULATION"],
        ]
    if held := own.storage:
        out, into = max(energy, 0), max(-energy, 0)
        margins += charge_margins(held, soc, out, into, given)
        gained = (into * held.charge_efficiency - out / held.discharge_efficiency) / 2 / held.capacity_mwh
        assert float(found.end_soc) == pytest.approx(soc + gained, abs=1e-4)
        assert held.min_soc <= float(found.end_soc) <= held.max_soc
    assert min(margins) >= -SLACK
    breaches = {
        "ramp-up": 0 if start is None else energy - start - 30 * own.ramp_up,
        "ramp-down": 0 if start is None else start - 30 * own.ramp_down - energy,
        "minimum-stable-load": min(energy, own.msl - energy) if own.msl else 0,
    }
    assert {name: reported.get(name, 0) for name in breaches} == pytest.approx({name: max(mw, 0) for name, mw in breaches.items()}, abs=SLACK)  # fmt: skip


def check_market(given, found):
    conditions, pairs = given.conditions, list(zip(given.units, found.units, strict=True))
    supply = sum(each.energy_mw for each in found.units) + found.shortfalls["ENERGY"] - found.surplus_mw
    assert float(supply) == pytest.approx(conditions.load_mw + conditions.loss_mw, abs=SLACK)
    for service, name in ANCILLARY.items():
        effective = [own.effectiveness.get(service, 1) * float(getattr(each, name)) for own, each in pairs]
        risks = [
            float(each.energy_mw) + mw for (own, each), mw in zip(pairs, effective, strict=True) if own.kind != "load"
        ]
        required = max([conditions.least[service], *(conditions.risk.get(service, 0) * mw for mw in risks)])
        assert float(found.requirements[service]) == pytest.approx(required, abs=SLACK)
        assert sum(effective) + float(found.shortfalls[service]) == pytest.approx(required, abs=2 * SLACK)
    assert all(LIMITS[service][0] <= price <= LIMITS[service][1] for service, price in found.prices.items())


@given(cases(most_units=6, most_periods=4))
def test_supply_meets_load_charge_stays_in_range_and_what_is_broken_is_reported(case):
    markets, starts = case
    for given_market, found in zip(markets, run(markets, starts), strict=True):
        check_market(given_market, found)
        for own, each in zip(given_market.units, found.units, strict=True):
            reported = {v.constraint: float(v.mw) for v in found.violations if v.unit == own.name}
            check_unit(own, each, *starts[own.name], reported)
        starts = {each.unit: (float(each.energy_mw), float(each.end_soc or 0)) for each in found.units}


def choices_of(own):
    """Whether it runs, or for a store discharges; and whether it regulates."""
    runs = (True, False) if own.msl or offered(own, "ENERGY", -1) else (True,)
    has_range = "REGULATION" in own.blocks and own.regulation_max < math.inf
    return list(itertools.product(runs, (True, False) if has_range else ("REGULATION" in own.blocks,)))


def least_cost(given, starts, choices, more=None):
    """An hour's, with penalties, of the linear programme that is left once every choice is made. `more` is a service."""
    highs, conditions = highspy.Highs(), given.conditions
    for name, value in {"output_flag": False, "threads": 1}.items():
        highs.setOptionValue(name, value)

    def taken(own, service, sign=1):
        wanted = [block for block in own.blocks.get(service, ()) if sign * block.mw > 0]
        return highs.qsum(
            [highs.addVariable(0, 0), *(highs.addVariable(0, abs(mw), sign * price) for price, mw in wanted)]
        )

    def penalty(price):
        return highs.addVariable(0, math.inf, price)

    supply, risks = penalty(10 * VOLL) - penalty(10 * VOLL), []
    covers = {service: 1 * penalty(LIMITS[service][1] + 0.01) for service in ANCILLARY}
    for own, (runs, regulates) in zip(given.units, choices, strict=True):
        out, into, (start, soc) = taken(own, "ENERGY"), taken(own, "ENERGY", -1), starts[own.name]
        energy, gives = out - into, {service: taken(own, service) for service in ANCILLARY}
        margins = [own.capacity - energy - gives[each] - gives["REGULATION"] for each in ("PRI", "CON")]
        if start is not None:
            margins += [start + 30 * own.ramp_up - energy + penalty(20 * VOLL), energy - start + 30 * own.ramp_down + penalty(20 * VOLL)]  # fmt: skip
        if own.kind == "generator":
            margins += [share * energy - gives[service] for service, share in own.proportions.items()]
            margins += [(energy - own.msl if runs else -energy) + penalty(20 * VOLL)]
        if own.storage:
            margins += [-(into if runs else out), *charge_margins(own.storage, soc, out, into, gives)]
        margins += [energy - gives["REGULATION"] - own.regulation_min if regulates else -gives["REGULATION"]]
        if regulates and "REGULATION" in own.blocks and own.regulation_max < math.inf:
            margins += [own.regulation_max - energy - gives["REGULATION"]]
        for margin in margins:
            highs.addConstr(margin >= 0)
        supply = supply + energy
        for service in ANCILLARY:
            effective = own.effectiveness.get(service, 1) * gives[service]
            covers[service] = covers[service] + effective
            if own.kind != "load" and conditions.risk.get(service):
                risks.append((service, conditions.risk[service] * (energy + effective)))
    highs.addConstr(supply == conditions.load_mw + conditions.loss_mw + NUDGE * (more == "ENERGY"))
    for service, required in (*conditions.least.items(), *risks):
        highs.addConstr(covers[service] - required >= NUDGE * (more == service))
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else math.inf


@given(cases(most_units=3))
def test_the_cost_is_the_least_of_every_on_off_choice(case):
    (given_market,), starts = case
    (found,) = run([given_market], starts)
    penalties = [(10 * VOLL, found.surplus_mw), *((20 * VOLL, each.mw) for each in found.violations)]
    penalties += [
        (10 * VOLL if name == "ENERGY" else LIMITS[name][1] + 0.01, mw) for name, mw in found.shortfalls.items()
    ]
    best = min(
        least_cost(given_market, starts, each) for each in itertools.product(*map(choices_of, given_market.units))
    )
    rounding = 0.011 + sum(0.0005 * price for price, mw in penalties if mw % 1)
    assert 2 * float(found.cost) + sum(price * float(mw) for price, mw in penalties) == pytest.approx(
        best, abs=rounding
    )


@given(cases(most_units=3), among("ENERGY", *ANCILLARY))
def test_a_price_is_the_cost_of_a_little_more_under_choices_that_are_best(case, service):
    (given_market,), starts = case
    (found,) = run([given_market], starts)
    costs = {
        each: least_cost(given_market, starts, each) for each in itertools.product(*map(choices_of, given_market.units))
    }
    best = {each: cost for each, cost in costs.items() if cost <= min(costs.values()) + 1e-6}
    prices = [(least_cost(given_market, starts, each, service) - cost) / NUDGE for each, cost in best.items()]
    least, most = LIMITS[service] if found.requirements.get(service, True) else (0, 0)
    assert float(found.prices[service]) in [pytest.approx(min(max(price, least), most), abs=0.02) for price in prices]


@given(cases(most_units=5, ranges=False), st.randoms())
def test_without_on_off_choices_the_order_of_the_units_changes_nothing(case, chance):
    (given_market,), starts = case
    plain = [own for own in given_market.units if not own.msl and not own.storage]
    first, second = (
        run([given_market._replace(units=own)], starts)[0] for own in (plain, chance.sample(plain, len(plain)))
    )
    assert (first.prices, sorted(each[:3] for each in first.units)) == (second.prices, sorted(each[:3] for each in second.units))  # fmt: skip
