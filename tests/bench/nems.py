"""Weeks of NEMS standing offers."""

import datetime as dt
import itertools
import random
import statistics
import time

from loader.judging.periods import DAYS
from tests.bench.bench import timed_command
from tests.support.nems import FACILITIES, LIMITS
from tests.support.workbooks import xlsx

_chance = random.Random(20270308)


def _pairs(count, used, most):
    prices = sorted(_chance.sample(range(most * 100), used))
    return ",".join(
        [*(f"{cents / 100:.2f},{_chance.randint(1, 20) / 10}" for cents in prices), *["0.00,0.0"] * (count - used)]
    )


def _week(facilities):
    """Four services each, with five energy pairs and three of the others in use, and no two rows alike."""
    rows = []
    for unit, day, period in itertools.product(range(facilities), DAYS, range(1, 49)):
        slot = f"U{unit},{day},{period}"
        rows.append(f"P,EGO,{slot},7.0,10.0,130.0,{_pairs(10, 5, 4000)}")
        rows += (f"P,RVO,{slot},0.500,{kind},{_pairs(5, 3, 3000)}" for kind in ("PRI", "CON"))
        rows.append(f"P,RGO,{slot},{_pairs(5, 3, 250)}")
    return "\r\n".join([*rows, ""]).encode()


def _registry(facilities):
    header, row = FACILITIES.splitlines()[:2]
    return "\n".join([header, *(row.replace("TEMBUSU,CCP1", f"P,U{unit}") for unit in range(facilities))]), LIMITS


def _seconds(bench, facilities):
    content = _week(facilities)
    with bench.site(registry=_registry(facilities)) as site:
        began = time.monotonic()
        assert len(site.submit(content, "week.csv", "P", dt.datetime.now(dt.UTC)).verdict.entries) == facilities * 1344
        return time.monotonic() - began


def nems(bench):
    week = statistics.median(_seconds(bench, 10) for _ in range(5))
    bench.report("a week for 10 facilities and 4 services, 13,440 rows", week, "s", at_most=2)
    most = int(0.98 * 2**24 / len(_week(10)) * 10)
    bench.report(
        f"time a row at the size limit ({most * 1344:,} rows), against that",
        _seconds(bench, most) / most / (week / 10),
        at_most=1.2,
    )
    with bench.site(registry=_registry(most), csv_settle_seconds=0.25) as site:
        site.drop("week.csv", _week(most), "P", folder="OFFERS")
        _, megabytes = timed_command("run", "--once", "--config", site.config)
        assert site.history()[0]["status"] == "ACCEPTED"
    bench.report("peak memory at the size limit", megabytes, "MB", at_most=500)


def workbook(bench):
    with bench.site(registry=_registry(10)) as site:
        path = site.folder / "week.xlsx"
        path.write_bytes(xlsx({"Offers": _week(10).decode()}))
        runs = [timed_command("check", path, "--config", site.config) for _ in range(5)]
    seconds, megabytes = map(statistics.median, zip(*runs, strict=True))
    bench.report("`check` of a week for 10 facilities as a workbook, from start to exit", seconds, "s", at_most=5)
    bench.report("its peak memory", megabytes, "MB")


BENCHMARKS = (nems, workbook)
