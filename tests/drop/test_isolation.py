"""No participant waits for another's file or share. `make bench` has the times."""

import datetime as dt
import os
import signal
import time
from pathlib import Path

import pytest

from loader.drop.tasks import workers
from loader.drop.tasks.outbox import Outbox, is_dead
from tests.support.reoffers import A001, A002, C001, CONTRACTS, UNITS, live_file
from tests.support.waiting import eventually

THEIRS = A001.replace("WATTLE", "SALT_BUSH")


def large(version=1, mw=666):
    name, content = live_file(version, mw)
    return name, content + (b"-" * 98 + b"\r\n") * (workers.LARGE_BYTES // 100 + 1)


def submit_now(site, version):
    name, content = live_file(version)
    return site.submit(content, name, at=dt.datetime.now(dt.UTC))


def another_is_answered(site, version=1):
    site.drop(*live_file(version, participant="SALT_BUSH"), participant="SALT_BUSH")
    assert "ACCEPTED" in site.answer(f"{THEIRS[:-1]}{version}", "SALT_BUSH")


@pytest.fixture
def judging(site):
    """A large file of WATTLE's is being judged, until the function that this gives is called."""
    (site.folder / "pause").touch()
    site.start("pause_in_judging")
    site.drop(*large())
    eventually((site.folder / "paused").exists)
    return (site.folder / "pause").unlink


def test_others_are_answered_while_a_large_file_is_judged_and_its_senders_next_waits(site, judging):
    site.drop(*live_file(2))
    another_is_answered(site)
    assert site.answers() == []
    judging()
    site.answer(A002)
    assert [line["acknowledgement"] for line in site.history()] == [THEIRS, A001, A002]


def test_it_is_judged_again_if_the_registry_has_changed(site, judging):
    site.import_registry(
        UNITS, CONTRACTS.replace("SHED1,WATTLE,GORGE1", "SHED1,WATTLE,BARE1"), options=["--allow-removals"]
    )
    judging()
    assert "No Load Shed contract" in site.answer(C001)


def test_or_its_senders_history(site, judging):
    submit_now(site, 1)
    judging()
    assert "was already submitted" in site.answer(C001)
    assert site.run("replay").status == 0


@pytest.mark.parametrize("file", [large, live_file], ids=["large", "small"])
@pytest.mark.parametrize(
    ("fault", "cause"), [("crash", "judging it died"), ("pause_in_judging", "over the limit of 3 seconds")]
)
def test_a_worker_that_dies_or_overruns_costs_one_file(sqlite_site, file, fault, cause):
    site = sqlite_site
    site.configure(judge_seconds=3)
    (site.folder / "pause").touch()
    for version, (name, content) in enumerate((live_file(1), file(2, 666), live_file(3))):
        site.drop(name, content, modified=version)
    site.start(fault)
    answer = site.answer(C001[:-1] + "2")
    assert ("Internal Error" in answer, cause in answer) == (True, True)
    eventually(lambda: site.waiting() == [".set-aside"])
    assert [line["acknowledgement"][-4:] for line in site.history()] == ["A001", "C002", "A003"]


@pytest.mark.parametrize("observer", ["polling", "native"])
def test_a_share_that_hangs_holds_up_no_other(sqlite_site, observer):
    site = sqlite_site
    site.configure(observer=observer)
    site.start("hung_share")
    another_is_answered(site, 1)
    (site.folder / "hang").touch()
    time.sleep(0.2)
    site.drop(*live_file())
    for version in (2, 3):
        another_is_answered(site, version)
    assert site.answers() == []
    (site.folder / "hang").unlink()
    assert "ACCEPTED" in site.answer(A001)


def test_nor_does_an_answer_that_hangs_lock_the_store(site):
    (site.folder / "hang").touch()
    site.start("hung_answers")
    site.drop(*live_file())
    eventually(lambda: os.listdir(site.outbox()))
    another_is_answered(site)
    assert (submit_now(site, 2).id, site.answers()) == (3, [])
    (site.folder / "hang").unlink()
    eventually(lambda: sorted(os.listdir(site.outbox())) == [A001, A002])


def test_nothing_leaks_once_the_system_will_watch_no_more(sqlite_site):
    site = sqlite_site
    site.configure(observer="native", poll_seconds=0.02)
    daemon = site.start("no_more_watches")
    daemon.wait_for("not watching; scans go on")
    time.sleep(1.5)
    another_is_answered(site)
    eventually(lambda: all(len(os.listdir(f"/proc/{daemon.process.pid}/{kind}")) < 30 for kind in ("fd", "task")))
    assert len(daemon.events("not watching; scans go on")) == 1


def test_deeply_nested_folders_do_not_blind_the_native_observer(sqlite_site):
    site = sqlite_site
    site.configure(observer="native", poll_seconds=3600)
    paths = [site.inbox().joinpath(*"d" * depth) for depth in range(1, 1101)]
    for path in paths:
        path.mkdir()
    try:
        site.start()
        for version in (1, 2):
            site.drop(*live_file(version))
            assert "ACCEPTED" in site.answer(f"{A001[:-1]}{version}")
    finally:
        for path in reversed(paths):
            path.rmdir()


def test_a_worker_that_is_killed_once_costs_no_file(site):
    daemon = site.start("killed_before_a_commit")
    site.drop(*live_file())
    assert ("Status:      ACCEPTED" in site.answer(A001), len(daemon.events("worker died"))) == (True, 1)


def test_a_busy_worker_dies_with_the_daemon(sqlite_site):
    (sqlite_site.folder / "pause").touch()
    daemon = sqlite_site.start("pause_in_judging")
    sqlite_site.drop(*live_file(mw=666))
    eventually((sqlite_site.folder / "paused").exists)
    children = Path(f"/proc/{daemon.process.pid}/task").glob("*/children")
    (worker,) = [pid for each in children for pid in each.read_text().split()]
    daemon.stop(signal.SIGKILL)
    eventually(lambda: is_dead(Outbox(None).loader_name.replace(f"/{os.getpid()}/", f"/{worker}/")))
