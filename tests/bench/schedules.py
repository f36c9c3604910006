"""The clearing model beside nempy, and then the whole command."""

import datetime as dt
import gc
import statistics
import time

from loader.clearing import engine
from loader.clearing.period_inputs import ClearingParameters
from loader.judging.periods import PERIODS
from loader.reading.problems import ProblemReport
from loader.scheduling.conditions import read_conditions
from loader.scheduling.input_files import InputFile
from loader.scheduling.offers_to_clear import OffersToClear
from loader.scheduling.snapshot import Snapshot
from tests.bench import system
from tests.bench.bench import timed_command
from tests.support import nems, runs


def _nempy_period(fleet, period, outputs):
    """The same market in the NEM's terms. Its trapeziums give the shared capacity and the reserve proportion."""
    import pandas as pd
    from nempy.markets import SpotMarket

    def bids(half):
        services = (
            (each.name, service, pairs)
            for each in fleet
            for service, pairs in (
                ("energy", each.energy_in(period)),
                ("raise_5min", each.reserve),
                ("raise_reg", each.regulation),
            )
        )
        return pd.DataFrame(
            {"unit": name, "service": service}
            | {
                str(band): float(pair[half])
                for band, pair in enumerate([*pairs, *[(pairs[-1][0], 0)] * (10 - len(pairs))], 1)
            }
            for name, service, pairs in services
        )

    def trapeziums(service, offers, slope):
        most = [sum(mw for _, mw in own) for own in offers]
        return pd.DataFrame(
            {"unit": each.name, "service": service, "max_availability": mw, "enablement_min": 0.0}
            | {"low_break_point": mw / slope, "high_break_point": each.capacity - mw, "enablement_max": each.capacity}
            for each, mw in zip(fleet, most, strict=True)
        )

    market = SpotMarket(
        ["SG"], pd.DataFrame({"unit": [each.name for each in fleet], "region": "SG"}), dispatch_interval=30
    )
    market.set_unit_volume_bids(bids(1))
    market.set_unit_price_bids(bids(0))
    if outputs:
        hourly = ({"unit": each.name, "initial_output": outputs[each.name], "ramp_up_rate": each.ramp * 60, "ramp_down_rate": each.ramp * 60} for each in fleet)  # fmt: skip
        market.set_unit_ramp_rate_constraints(pd.DataFrame(hourly))
    market.set_joint_capacity_constraints(trapeziums("raise_5min", [each.reserve for each in fleet], system.PROPORTION))
    market.set_energy_and_regulation_capacity_constraints(
        trapeziums("raise_reg", [each.regulation for each in fleet], 1)
    )
    services, volumes = ["raise_5min", "raise_reg"], [system.RESERVE_MW, system.REGULATION_MW]
    market.set_fcas_requirements_constraints(
        pd.DataFrame({"set": services, "service": services, "region": "SG", "volume": volumes})
    )
    market.set_demand_constraints(pd.DataFrame({"region": ["SG"], "demand": [system.load(0, period)]}))
    market.dispatch()
    dispatch, others = market.get_unit_dispatch(), market.get_fcas_prices().set_index("service")["price"]
    energy = dispatch[dispatch["service"] == "energy"].set_index("unit")["dispatch"].to_dict()
    return [market.get_energy_prices()["price"][0], *others[services]], energy


def _nempy():
    fleet, outputs, prices = system.generators(), {}, []
    for period in PERIODS:
        own, outputs = _nempy_period(fleet, period, outputs)
        prices += own
    return prices


def _timed(work):
    began = time.monotonic()
    return work(), time.monotonic() - began


def _lodge(site, is_whole):
    for owner, rows in system.offers(is_whole).items():
        runs.offer(site, rows, owner, nems.NOW - dt.timedelta(days=7))


def clearing(bench):
    gc.set_threshold(50_000)  # as the command has it; nempy gains by it too
    with bench.site(registry=system.registry(is_whole=False)) as site:
        _lodge(site, is_whole=False)
        conditions = read_conditions(InputFile("day", system.conditions(1).encode()), None, ProblemReport())
        markets, reading = _timed(lambda: list(OffersToClear(Snapshot.take(site.site)).of(conditions)))
    _nempy_period(system.generators(), 1, {})  # so that its imports are not timed
    turns = [(_timed(lambda: list(engine.run(markets, {}, ClearingParameters()))), _timed(_nempy)) for _ in range(3)]
    ours, theirs = (statistics.median(seconds for _, seconds in own) for own in zip(*turns, strict=True))
    (found, _), (expected, _) = turns[0]
    prices = [float(period.prices[service]) for period in found for service in ("ENERGY", "CON", "REGULATION")]
    difference = max(abs(price - other) for price, other in zip(prices, expected, strict=True))
    bench.report("60 units, regulation and one reserve, a period", 1000 * ours / len(PERIODS), "ms")
    bench.report("the same in nempy", 1000 * theirs / len(PERIODS), "ms")
    bench.report("the first against the second", ours / theirs, at_most=0.1)
    bench.report("reading a period's offers from the store, in neither", 1000 * reading / len(PERIODS), "ms")
    bench.report("the greatest difference in the day's 144 prices", difference, "$/MWh", at_most=0.0051)


def schedule(bench):
    with bench.site(registry=system.registry(is_whole=True)) as site:
        _lodge(site, is_whole=True)
        (day, _), (week, megabytes) = (
            timed_command("nems", "schedule", "--conditions", runs.file(site, system.conditions(days, risk=1.5)), "--release", "--config", site.config)
            for days in (1, 7)
        )  # fmt: skip
    bench.report("with minimum stable load, risk and 4 stores, released: a day", day, "s")
    bench.report("a week", week, "s")
    bench.report("a period of the week, against one of the day", week / 7 / day, at_most=1.25)
    bench.report("peak memory for the week", megabytes, "MB")


BENCHMARKS = (clearing, schedule)
