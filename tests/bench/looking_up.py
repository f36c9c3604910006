"""Replaying and looking things up."""

import datetime as dt
import statistics
import time

from tests.bench.bench import TODAY, fill, timed_command
from tests.support import fleet
from tests.support.portal import Portal


def replay(bench):
    memory = {}
    for count in (2_000, 20_000):
        with bench.site() as site:
            fill(site, count)
            seconds, memory[count] = timed_command("replay", "--config", site.config)
            if count == 20_000:
                bench.report("20,000 files from the store", seconds, "s", at_most=60)
                site.run("archive", "export", site.folder / "out")
                seconds, megabytes = timed_command("replay", "--from", site.folder / "out")
                bench.report("20,000 files from an export", seconds, "s", at_most=60)
                bench.report("peak memory, from the export", megabytes, "MB")
    for count, megabytes in memory.items():
        bench.report(f"peak memory, {count:,} files from the store", megabytes, "MB")


def portal(bench):
    """The slowest kind of request, each kind by its median of five, through the application without a socket."""
    old, recent = (TODAY - dt.timedelta(days=days) for days in (395, 5))
    filters = (
        *("", "before=1000", "participant=P3", "status=REJECTED", "status=PARTIAL", "unit=P3U1", "unit=ABSENT"),
        *("code=PERIOD-BOUNDARY", f"since={old}&until={old}", f"since={recent}", f"until={old}", "since=2000-01-01"),
        *("search=absent", "search=I001", "search=199994"),
        f"participant=P7&status=ACCEPTED&unit=P7U2&code=PERIOD-BOUNDARY&since={old}",
    )
    pages = {
        "list": [f"/?{query}" for query in filters],
        "detail": ["/submissions/4", "/submissions/100004", "/submissions/199994"],
        "in force": [f"/in-force?participant=P3&date={date}" for date in (old, recent, TODAY)],
    }
    with bench.site(stored=True) as site:
        server = Portal(site, {"support": None, "desk": "P3"})
        support, own = (server.visitor(name) for name in ("support", "desk"))
        _report(bench, pages, [support, own])
        _report(bench, {"support": ["/registry", "/gate-closure", "/compare?a=4&b=100004"]}, [support])


def _report(bench, pages, visitors):
    for kind, urls in pages.items():
        seconds, url = max((statistics.median(_time(v, url) for _ in range(5)), url) for v in visitors for url in urls)
        bench.report(f"{kind}: {url[:50]}", seconds * 1000, "ms", at_most=200)


def _time(visitor, url):
    began = time.monotonic()
    assert visitor.get(url).status_code == 200
    return time.monotonic() - began


def desk(bench):
    """The trader's pages for ten facilities with four services each."""
    day = f"date={TODAY + dt.timedelta(days=2)}"
    unit = f"{day}&unit={fleet.TRIPPED}"
    pages = {
        "in force": [f"/in-force?{day}", f"/in-force?{day}&at=14:00", f"/in-force?{unit}", f"/in-force.csv?{day}"],
        "change": ["/change", f"/change/unit?{unit}", f"/change/values?{unit}&service=ENERGY"],
        "preview": [f"/change/preview?{unit}&do=unavailable", f"/change/preview?{unit}&do=copy&copy=Mon"],
        "submission": ["/", "/submissions/1", "/submissions/2", "/compare?a=2&b=3"],
    }
    with bench.site(registry=fleet.REGISTRY) as site:
        now = dt.datetime.now(dt.UTC)
        fleet.lodge(site, at=now)
        for capacity in ("399.0", "398.0"):
            rows = fleet.week([fleet.TRIPPED]).replace("400.0", capacity).splitlines(keepends=True)
            site.submit("".join(rows[:192]), "day.csv", "TEMBUSU", now)
        _report(bench, pages, [Portal(site, {"desk": "TEMBUSU"}).visitor("desk")])


BENCHMARKS = (replay, portal, desk)
