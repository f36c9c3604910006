"""kill -9, and more than one daemon. `make kills` runs the random test with 1,000 kills on each database."""

import itertools
import random
import signal
import time
from collections import Counter

from tests.support.daemons import fork_command
from tests.support.promise import PARTICIPANTS, assert_answers_are_whole_and_committed, assert_kept, drop_backlog
from tests.support.reoffers import A001, live_file
from tests.support.waiting import eventually


def backlog(site):
    return sum(len(site.waiting(participant)) for participant in PARTICIPANTS)


def test_a_kill_at_each_step_between_taking_a_file_and_releasing_it(site):
    site.configure(settle_seconds=0)
    dropped, states = None, set()
    for step in itertools.count(1):
        dropped = drop_backlog(site, 1, dropped)
        (site.folder / "count").write_bytes(b"")
        process = fork_command("run", "--once", "--config", site.config, fault=f"kill_at {step}")
        process.join()
        if process.exitcode == 0:
            break
        assert process.exitcode == -signal.SIGKILL
        assert_answers_are_whole_and_committed(site)
        states.add((len(site.history()) == step, len(site.answers()) == step, not backlog(site)))
        finisher = fork_command("run", "--once", "--config", site.config)
        finisher.join()
        assert finisher.exitcode == 0
        assert_kept(site, dropped)
    assert_kept(site, dropped)
    # Stored, answered, released: the kills fell before and between them all.
    assert states >= {(False, False, False), (True, False, False), (True, True, False)}


def progress(site, dropped):
    """How far the files in hand had got."""
    total = sum(map(len, dropped.values()))
    ((stored, delivered),) = site.sql("SELECT count(*), count(delivered_at) FROM acknowledgements")
    claimed = any(name.startswith(".claim-") for participant in PARTICIPANTS for name in site.waiting(participant))
    if delivered < stored:
        return "stored, not noted as answered"
    if stored < total:
        return "claimed, not stored" if claimed else "settling"
    return "answered, not released" if claimed else "finished"


def test_kills_at_random_instants(site, request):
    """A kill falls within the time that the daemon has just been seen to need, so that it lands in the work."""
    site.configure(settle_seconds=0.005, poll_seconds=0.01)
    chance, dropped, seen, landed = random.Random(20270308), None, set(), Counter()
    start_up = 0
    for _ in range(request.config.getoption("--kills")):
        began = time.monotonic()
        daemons = [fork_command("run", "--config", site.config) for _ in range(1 if site.is_sqlite else 2)]
        if start_up and chance.random() < 0.2:
            span = start_up  # while it finishes what the last one left
        else:
            dropped = drop_backlog(site, 1, dropped)
            eventually(lambda: not backlog(site), pause=0.002)
            start_up, began = time.monotonic() - began, time.monotonic()
            drop_backlog(site, 6, dropped)
            eventually(lambda: not backlog(site), pause=0.002)
            span = time.monotonic() - began
            drop_backlog(site, 6, dropped)
        for daemon in daemons:
            time.sleep(chance.uniform(0, span / len(daemons)))
            daemon.kill()
        for daemon in daemons:
            daemon.join()
            assert daemon.exitcode == -signal.SIGKILL
        assert_answers_are_whole_and_committed(site, seen)
        landed[progress(site, dropped)] += 1
    assert site.run_once().status == 0
    assert_kept(site, dropped)
    assert set(landed) - {"finished"}
    print(f"{sum(map(len, dropped.values()))} files; the kills left them {dict(landed)}")


def test_sqlite_refuses_a_second_daemon(sqlite_site):
    sqlite_site.start()
    second = sqlite_site.run("run")
    assert (second.status, "Another daemon is already running" in second.err) == (2, True)


def test_three_loaders_share_the_work_on_postgresql(postgres_site):
    site = postgres_site
    daemons = [site.start(wait=False) for _ in range(3)]
    for daemon in daemons:
        daemon.wait_for("daemon started")
    dropped = drop_backlog(site, 600)

    def all_have_worked():
        if backlog(site) < 600:
            drop_backlog(site, 20, dropped)
        return all(daemon.events("submission stored") for daemon in daemons)

    eventually(all_have_worked)
    eventually(lambda: backlog(site) == 0 and site.findings() == (0, []))
    assert [daemon.stop() for daemon in daemons] == [0, 0, 0]
    assert_kept(site, dropped)
    assert sum(len(daemon.events("answer delivered")) for daemon in daemons) == len(site.history())


def test_a_dead_loaders_file_is_finished_by_another(postgres_site):
    site = postgres_site
    (site.folder / "pause").touch()
    doomed = site.start("pause_before_answering")
    site.drop(*live_file())
    eventually(lambda: any(site.outbox().iterdir()))
    doomed.send(signal.SIGSTOP)
    survivor = site.start()
    site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
    survivor.wait_for("answer delivered")
    assert site.answers() == []
    doomed.stop(signal.SIGKILL)
    eventually(lambda: not site.waiting() and [path.name for path in site.outbox().iterdir()] == [A001])
    assert len(site.history("--participant", "WATTLE")) == 1
    assert [
        event["recovered"] for event in survivor.events("submission stored") if event["participant"] == "WATTLE"
    ] == [True]
