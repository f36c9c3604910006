"""What the benchmarks share: sites, ordinary files, and a way to report."""

import contextlib
import datetime as dt
import functools
import itertools
import logging
import os
import random
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

from loader import logs
from loader.judging.verdict import Entry
from loader.markets.reoffer.name import FileName
from loader.markets.reoffer.writer import write
from loader.registry.record import AEMO_TIME
from loader.site.site import Site
from tests.support.site import TrialSite

TODAY = dt.datetime.now(AEMO_TIME).date()
# The default settings, but for a settling time that does not hide the loader's own.
DEFAULTS = {"poll_seconds": 1, "settle_seconds": 0.25, "csv_settle_seconds": 5}
SERVICES = ("AGC", "LOAD_SHED", "REACTIVE_EXCESS", "RESTART")
PARTICIPANTS = [f"P{number}" for number in range(10)]
STORED = 200_000

_chance = random.Random(20270308)


def registry(participants=PARTICIPANTS, units=4):
    owned = [(participant, f"{participant}U{number}") for participant in participants for number in range(units)]
    return (
        "participant,unit,from,to\n" + "".join(f"{p},{u},2000-01-01,\n" for p, u in owned),
        "contract,participant,unit,service,from,to\n"
        + "".join(f"{u}-{s},{p},{u},{s},2000-01-01,\n" for p, u in owned for s in SERVICES),
    )


def entry(unit, service, period):
    low, high = sorted((_chance.randrange(999), _chance.randrange(999)))
    values = {
        "AGC": {"up": low, "down": high, "lower": low, "upper": high},
        "LOAD_SHED": {"mw": high},
        "REACTIVE_EXCESS": {"available": True, "absorb_mvar": low, "generate_mvar": high},
        "RESTART": {"available": low % 2 == 0},
    }
    return Entry(unit, service, None, None, period, values[service])


def reoffer(participant, entries, issued=TODAY, version=1, market_date=TODAY + dt.timedelta(days=2)):
    at = dt.datetime.combine(issued, dt.time(9), AEMO_TIME)
    content = write(
        entries,
        participant=participant,
        market_date=market_date,
        issued_at=at,
        version=version,
        authorised_by="Trading Desk",
    )
    return str(FileName(participant, issued, version)), content


def ordinary(participant, **heading):
    """Like the format document's example: four units and six rows."""
    places = [(0, "REACTIVE_EXCESS"), (1, "AGC"), (1, "LOAD_SHED"), (1, "RESTART"), (2, "REACTIVE_EXCESS"), (3, "AGC")]
    return reoffer(participant, [entry(f"{participant}U{u}", s, _chance.randint(1, 48)) for u, s in places], **heading)


def backlog(count, participants=PARTICIPANTS):
    for number in range(count):
        turn, participant = number // len(participants), participants[number % len(participants)]
        yield participant, *ordinary(participant, issued=TODAY + dt.timedelta(days=turn // 999), version=turn % 999 + 1)


def fill(site, count):
    """History through the real intake: 500 files a day, each for its next day, and one in twenty rejected."""
    days = count // 500
    for day in (TODAY - dt.timedelta(days=days + 2 - number) for number in range(days)):
        files = []
        for version, participant in itertools.product(range(1, 51), PARTICIPANTS):
            name, content = ordinary(participant, issued=day, version=version, market_date=day + dt.timedelta(days=1))
            content = content.replace(b":30 ", b":31 ") if len(files) % 20 == 7 else content
            at = dt.datetime.combine(day, dt.time(9), AEMO_TIME) + dt.timedelta(minutes=len(files))
            files.append((content, name, participant, at))
        site.submit_all(files)
        site.sql("UPDATE acknowledgements SET delivered_at = queued_at WHERE delivered_at IS NULL")


def family(pid):
    """A process and its workers."""
    found = [pid]
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # that thread has just ended
            found += map(int, children.read_text().split())
    return found


def megabytes_of(pid):
    """With its workers, counting once what they share."""
    kilobytes = 0
    with contextlib.suppress(OSError):
        for each in family(pid):
            with contextlib.suppress(OSError, TypeError):  # it has just ended
                kilobytes += int(re.search(r"Pss: *([0-9]+)", Path(f"/proc/{each}/smaps_rollup").read_text())[1])
    return kilobytes * 1024 / 1e6


def timed_command(*arguments):
    """Seconds from start to exit, and peak memory in MB, sampled ten times a second."""
    began, peak = time.monotonic(), 0
    command = [sys.executable, "-m", "loader", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, megabytes_of(process.pid))
            time.sleep(0.1)
    assert process.returncode == 0, f"{arguments} failed"
    return time.monotonic() - began, peak


class Bench:
    def __init__(self, folder, keep):
        self.folder, self.missed = folder, False
        self._keep = keep or folder
        self._numbers = itertools.count()

    def report(self, what, value, unit="", at_least=None, at_most=None):
        missed = (at_least is not None and value < at_least) or (at_most is not None and value > at_most)
        target = f"at least {at_least}" if at_least is not None else f"at most {at_most}" if at_most is not None else ""
        self.missed |= missed
        figure = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        print(f"  {what:62}{figure:>8} {unit:8} {target}{'  MISSED' * missed}", flush=True)

    @contextlib.contextmanager
    def site(self, stored=False, **options):
        """If asked, with 200,000 submissions."""
        folder = self.folder / f"site{next(self._numbers)}"
        with TrialSite(folder, **{"registry": registry(), **DEFAULTS, **options}) as site:
            logs.configure(logging.WARNING)
            if stored:
                site.store.close()
                shutil.copyfile(self._large_store, folder / "var" / "bidloader.db")
                with contextlib.closing(Site(site.config).store) as store:
                    store.migrate()  # one that was kept may be older
                os.sync()
            yield site
        shutil.rmtree(folder)

    @functools.cached_property
    def _large_store(self):
        path = Path(self._keep, f"stored-{TODAY}.db")
        if not path.exists():
            with self.site() as site:
                fill(site, STORED)
                site.store.close()
                shutil.move(site.folder / "var" / "bidloader.db", path)
        return path
