"""The daemon: how fast it drains, how soon it answers, and what it costs at rest. Linux only."""

import contextlib
import datetime as dt
import hashlib
import itertools
import os
import random
import sqlite3
import statistics
import subprocess
import sys
import time
from pathlib import Path

from tests.bench.bench import (
    DEFAULTS,
    PARTICIPANTS,
    SERVICES,
    backlog,
    entry,
    family,
    megabytes_of,
    ordinary,
    registry,
    reoffer,
    timed_command,
)
from tests.support.daemons import fork_command, unread_bytes
from tests.support.postgres import Cluster, find_programs
from tests.support.waiting import eventually

RUNS = 3


def _drop_all(site, files):
    for participant, name, content in files:
        (site.inbox(participant) / name).write_bytes(content)
    os.sync()


def _times(daemons, event):
    return [dt.datetime.fromisoformat(e["timestamp"]).timestamp() for daemon in daemons for e in daemon.events(event)]


def _is_drained(site):
    for participant in PARTICIPANTS:
        with os.scandir(site.inbox(participant)) as entries:
            if next(entries, None):
                return False
    return True


def _drain(bench, count, participants=PARTICIPANTS, loaders=1, **options):
    """Files a second, from the daemon's start until the last is answered and removed. Settling is included."""
    with bench.site(**options) as site:
        _drop_all(site, backlog(count, participants))
        daemons = [site.start(wait=False, afresh=True) for _ in range(loaders)]
        while not _is_drained(site):
            time.sleep(0.02)
        rate = count / (time.time() - min(_times(daemons, "daemon started")))
        assert [e["status"] for daemon in daemons for e in daemon.events("submission stored")] == ["ACCEPTED"] * count
        return rate


def _baseline(bench, count):
    """Parses nothing. For each file: read, hash, one durable commit, one durable answer, remove."""
    with bench.site() as site:
        _drop_all(site, backlog(count))
        store = sqlite3.connect(site.folder / "baseline.db")
        store.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE files (name, sha256, content)"
        )
        began = time.monotonic()
        for participant in PARTICIPANTS:
            outbox = site.outbox(participant)
            folder = os.open(outbox, os.O_RDONLY)
            for path in list(site.inbox(participant).iterdir()):
                content = path.read_bytes()
                with store:
                    store.execute(
                        "INSERT INTO files VALUES (?, ?, ?)", (path.name, hashlib.sha256(content).hexdigest(), content)
                    )
                with open(outbox / ".answer", "wb", buffering=0) as answer:
                    answer.write(content[:1000])
                    os.fsync(answer.fileno())
                os.rename(outbox / ".answer", outbox / path.name)
                os.fsync(folder)
                path.unlink()
            os.close(folder)
        seconds = time.monotonic() - began
        store.close()
        return count / seconds


def _medians(*measures):
    """The measures take turns, so that a slow spell of the machine falls on them all."""
    return map(statistics.median, zip(*([measure() for measure in measures] for _ in range(RUNS)), strict=True))


def drain(bench):
    baseline, rate = _medians(lambda: _baseline(bench, 2000), lambda: _drain(bench, 2000))
    bench.report("baseline that parses nothing, 2,000 files", baseline, "files/s")
    bench.report("bidloader, 2,000 files on SQLite", rate, "files/s")
    bench.report("ratio", rate / baseline, at_least=1.2)


def growth(bench):
    one = PARTICIPANTS[:1]
    empty, stored, short, long = _medians(
        lambda: _drain(bench, 2000),
        lambda: _drain(bench, 2000, stored=True),
        lambda: _drain(bench, 2000, one),
        lambda: _drain(bench, 20_000, one),
    )
    bench.report("rate with 200,000 stored, against none", stored / empty, at_least=0.8)
    bench.report("rate with 20,000 waiting in one folder, against 2,000", long / short, at_least=0.8)


def _time_to_answer(site, participant, version):
    name, content = ordinary(participant, version=version)
    answer, began = site.outbox(participant) / name.replace(".I", ".A"), time.monotonic()
    (site.inbox(participant) / name).write_bytes(content)
    while not answer.exists():
        time.sleep(0.002)
    return time.monotonic() - began


def _burst(bench, observer, sabotage=None):
    """Seconds from the last drop to the last answer, beyond settling."""
    participants = [f"P{number}" for number in range(250)]
    with bench.site(registry=registry(participants), observer=observer) as site:
        site.start(sabotage, afresh=not sabotage)
        _time_to_answer(site, "P0", 2)
        files = [(site.inbox(each), site.outbox(each), *ordinary(each)) for each in participants]
        time.sleep(1 + random.random())  # so that the drops fall anywhere between two polls
        for inbox, _, name, content in files:
            (inbox / name).write_bytes(content)
        dropped = time.time()
        answers = [outbox / name.replace(".I", ".A") for _, outbox, name, _ in files]
        for answer in answers:
            while not answer.exists():
                time.sleep(0.02)
        return max(answer.stat().st_ctime for answer in answers) - dropped - DEFAULTS["settle_seconds"]


def burst(bench):
    for observer in ("polling", "native"):
        slowest = max(_burst(bench, observer) for _ in range(RUNS))
        bench.report(f"250 participants drop at once, {observer} observer, slowest", slowest, "s", at_most=2)
    bench.report(
        "the same, polling, with 3 ms added to each call on a share", _burst(bench, "polling", "slow_shares 0.003"), "s"
    )


def latency(bench):
    with bench.site(observer="native") as site:
        site.start(afresh=True)
        times = [_time_to_answer(site, "P0", version) for version in range(1, 101)]
    bench.report(
        "drop to answer, native observer, p95 of 100", statistics.quantiles(times, n=20)[-1] * 1000, "ms", at_most=350
    )


def flood(bench):
    with bench.site() as site:
        site.start(afresh=True)
        _drop_all(site, backlog(20_000, ["P0"]))
        times = []
        while site.waiting("P0"):
            times.append(_time_to_answer(site, "P1", len(times) + 1))
    bench.report(f"slowest of {len(times)} answers while another has dropped 20,000 files", max(times), "s", at_most=2)


def _large_file(rows, services=SERVICES):
    slots = (
        (f"P0U{unit}", service, period) for unit in itertools.count() for service in services for period in range(1, 49)
    )
    return reoffer("P0", itertools.starmap(entry, itertools.islice(slots, rows)))


def _judge_and_store(bench, rows):
    name, content = _large_file(rows)
    with bench.site(registry=registry(["P0"], rows // 192 + 1)) as site:
        began = time.monotonic()
        assert len(site.submit(content, name, "P0", dt.datetime.now(dt.UTC)).verdict.entries) == rows
        return time.monotonic() - began


def large_files(bench):
    small, large = _medians(lambda: _judge_and_store(bench, 10_000), lambda: _judge_and_store(bench, 100_000))
    bench.report("10,000 rows judged and stored", small, "s", at_most=1)
    bench.report("100,000 rows, in times as long", large / small, at_most=12)
    for label, services in (("all services", SERVICES), ("the shortest rows", ("LOAD_SHED", "RESTART"))):
        rows = int(100_000 * 0.995 * 2**24 / len(_large_file(100_000, services)[1]))
        with bench.site(registry=registry(["P0"], rows // (48 * len(services)) + 1)) as site:
            site.drop(*_large_file(rows, services), participant="P0")
            seconds, megabytes = timed_command("run", "--once", "--config", site.config)
            assert site.history()[0]["status"] == "ACCEPTED"
        bench.report(f"16 MiB of {label} ({rows:,} rows, {seconds:.0f} s), peak memory", megabytes, "MB", at_most=500)


def _beside_a_large_file(bench, rows, **options):
    """The large file's time from drop to answer, and the slowest of another participant's meanwhile."""
    name, content = _large_file(rows)
    with bench.site(registry=(*registry(["P0"], rows // 192 + 1), *registry(["P1"])), **options) as site:
        daemon = site.start(afresh=True)
        _time_to_answer(site, "P1", 1)
        site.drop(name, content, participant="P0")
        began, times = time.time(), []
        while not site.answers("P0"):
            times.append(_time_to_answer(site, "P1", len(times) + 2))
        assert site.answers("P0") == [name.replace(".I", ".A")]
        assert daemon.stop() == 0
        return (site.outbox("P0") / site.answers("P0")[0]).stat().st_ctime - began, max(times)


def isolation(bench):
    at_the_limit = int(100_000 * 0.995 * 2**24 / len(_large_file(100_000, SERVICES)[1]))
    with Cluster(durable=True) if find_programs() else contextlib.nullcontext() as cluster:
        for database in ("SQLite", "PostgreSQL")[: 1 + bool(cluster)]:
            for rows, observer in ((192_000, "native"), (192_000, "polling"), (at_the_limit, "native")):
                options = {"database_url": cluster.new_database()} if database == "PostgreSQL" else {}
                large, slowest = _beside_a_large_file(bench, rows, observer=observer, **options)
                what = f"{database}, {observer}, {rows:,} rows: {slowest:.2f} s of {large:.1f} s"
                bench.report(what, slowest / large, at_most=0.25 if rows == 192_000 else None)


def backup(bench):
    with bench.site(stored=True, observer="native") as site:
        site.start(afresh=True)
        usual = statistics.median(_time_to_answer(site, "P0", version) for version in range(1, 6))
        began, times = time.monotonic(), []
        process = fork_command("backup", site.folder / "backup.db", "--config", site.config, afresh=True)
        while process.is_alive():
            times.append(_time_to_answer(site, PARTICIPANTS[len(times) % 9 + 1], len(times) // 9 + 1))
        assert process.exitcode == 0
        gigabytes = (site.folder / "backup.db").stat().st_size / 1e9
        bench.report(f"200,000 submissions, {gigabytes:.1f} GB", time.monotonic() - began, "s")
    bench.report(f"longest delay to {len(times)} answers meanwhile", max(times) - usual, "s", at_most=2)


def stopping(bench):
    with bench.site(registry=registry(["P0"], 2200)) as site:
        site.drop(*_large_file(400_000), participant="P0")
        daemon = site.start(afresh=True)
        time.sleep(2)
        began = time.monotonic()
        assert (daemon.stop(), site.answers("P0")) == (0, [])
        bench.report("SIGTERM to exit, in the middle of a 16 MiB file", time.monotonic() - began, "s", at_most=5)
    with bench.site() as site:
        for number in range(2000):  # each earns a line in the log
            (site.inbox("P0") / f"note-{number}.txt").touch()
        command = [sys.executable, "-m", "loader", "run", "--config", site.config]
        with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
            eventually(lambda: unread_bytes(process.stderr) > 60_000)
            began = time.monotonic()
            process.terminate()
            assert process.wait() == 0
        bench.report("SIGTERM to exit, with a log that nobody reads", time.monotonic() - began, "s", at_most=5)


def _processor_seconds(pid):
    """With its workers, including those that have ended."""
    stats = (Path(f"/proc/{each}/stat").read_text().rpartition(")")[2].split() for each in family(pid))
    return sum(int(ticks) for fields in stats for ticks in fields[11:15]) / os.sysconf("SC_CLK_TCK")


def idle(bench):
    for observer in ("polling", "native"):
        with bench.site(registry=registry([f"P{number}" for number in range(250)]), observer=observer) as site:
            pid = site.start(afresh=True).process.pid
            _time_to_answer(site, "P0", 1)
            before = _processor_seconds(pid)
            time.sleep(30)
            after, megabytes = _processor_seconds(pid), megabytes_of(pid)
        bench.report(f"250 participants, {observer} observer, processor", (after - before) / 30 * 100, "%", at_most=3)
        bench.report(f"250 participants, {observer} observer, memory", megabytes, "MB", at_most=150)


def postgresql(bench):
    if find_programs() is None:
        print("  not measured: PostgreSQL is not installed")
        return
    with Cluster(durable=True) as cluster:
        one, two = _medians(
            *(lambda n=n: _drain(bench, 2000, loaders=n, database_url=cluster.new_database()) for n in (1, 2))
        )
    bench.report("one loader, 2,000 files", one, "files/s")
    bench.report("two loaders, 2,000 files", two, "files/s")


BENCHMARKS = (drain, burst, latency, flood, large_files, isolation, backup, stopping, growth, idle, postgresql)
