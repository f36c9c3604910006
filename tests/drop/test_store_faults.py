"""The database is locked, stopped or refuses, and the loader has bugs."""

import datetime as dt
import time

import pytest

from loader.drop.tasks import daemon as daemon_module
from tests.support.postgres import PASSWORD, free_port
from tests.support.promise import assert_kept, drop_backlog
from tests.support.reoffers import A001, A002, C001, NAME, live_file
from tests.support.waiting import eventually


def test_a_locked_database_moves_no_time_of_receipt(site):
    daemon = site.start()
    with site.locked():
        for version in (1, 2):  # the second comes while the loader is stuck on the first
            site.drop(*live_file(version))
            eventually(lambda: all(name.startswith(".claim-") for name in site.waiting()))
        if site.is_sqlite:
            daemon.wait_for("store unavailable; retrying")
        unlocked = dt.datetime.now(dt.UTC)
        assert site.answers() == []
    site.answer(A002)
    assert [line["status"] for line in site.history()] == ["ACCEPTED"] * 2
    assert all(dt.datetime.fromisoformat(line["received_at"]) < unlocked for line in site.history())


def test_postgresql_is_stopped_in_the_middle_of_a_load(postgres_site, cluster):
    dropped = drop_backlog(postgres_site, 1500)
    daemon = postgres_site.start()
    daemon.wait_for("submission stored")
    cluster.stop()
    try:
        daemon.wait_for("store unavailable; retrying")
        assert len(daemon.events("submission stored")) < 1500
        time.sleep(1)
    finally:
        cluster.start()
    eventually(lambda: not any(postgres_site.waiting(participant) for participant in dropped))
    assert daemon.stop() == 0
    assert_kept(postgres_site, dropped)
    assert PASSWORD not in daemon.log.read_text()


def test_the_daemon_waits_for_a_database_that_is_down_when_it_starts(postgres_site, cluster):
    cluster.stop()
    try:
        postgres_site.drop(*live_file())
        postgres_site.start().wait_for("store unavailable; retrying")
    finally:
        cluster.start()
    assert "ACCEPTED" in postgres_site.answer(A001)


def test_a_single_run_gives_up_in_the_end(sqlite_site, monkeypatch):
    monkeypatch.setattr(daemon_module, "ONCE_PATIENCE_SECONDS", 0.2)
    sqlite_site.configure(database_url=f"postgresql://loader:{PASSWORD}@127.0.0.1:{free_port()}/absent")
    sqlite_site.drop(*live_file())
    result = sqlite_site.run("run", "--once")
    assert (result.status, "is not available" in result.err, PASSWORD in result.err) == (2, True, False)
    assert (len(sqlite_site.waiting()), sqlite_site.answers()) == (1, [])


def assert_set_aside_alone(site, daemon, message):
    answer = site.answer(C001[:-1] + "2")
    assert (message in answer, "secret" in answer) == (True, False)
    eventually(lambda: site.waiting() == [".set-aside"])
    (aside,) = (site.inbox() / ".set-aside").iterdir()
    assert aside.read_bytes() == live_file(2, 666)[1]
    assert [line["acknowledgement"][-4:] for line in site.history()] == ["A001", "C002", "A003"]
    assert daemon.is_running


@pytest.fixture
def three_files(site):
    for version, mw in ((1, 1), (2, 666), (3, 3)):
        site.drop(*live_file(version, mw), modified=version)


@pytest.mark.usefixtures("three_files")
def test_a_bug_in_the_loader_costs_one_file_and_not_its_version(site):
    daemon = site.start("bug")
    assert_set_aside_alone(site, daemon, "Internal Error. Could not insert tracking record. Error - ")
    assert site.run("show", 2, "--raw").raw == live_file(2, 666)[1]
    site.drop(*live_file(2))
    assert "ACCEPTED" in site.answer(A002)


@pytest.mark.usefixtures("three_files")
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("offer_tracking", "Internal Error. Could not insert tracking record. Error - "),
        ("files", "Internal Error. Could not insert tracking record. Error - "),
        ("unit_changes", "Internal Error. Could not update PSSCHANGETABLE. Error - "),
    ],
)
def test_a_file_that_the_store_refuses_for_good(site, table, message):
    site.refuse_inserts(table, of_file=NAME[:-1] + "2")
    assert_set_aside_alone(site, site.start(), message)


def test_a_store_that_refuses_everything_loses_nothing(site, monkeypatch):
    monkeypatch.setattr(daemon_module, "ONCE_PATIENCE_SECONDS", 0.2)
    site.refuse_inserts("acknowledgements")
    site.drop(*live_file())
    assert site.run("run", "--once").status == 2
    daemon = site.start()
    daemon.wait_for("storing failed")
    assert (len(site.waiting()), site.answers()) == (1, [])
    site.sql("DROP TRIGGER refuse" + ("" if site.is_sqlite else " ON acknowledgements"))
    eventually(site.answers)
    assert len(site.history()) == 1


def test_a_commit_whose_reply_is_lost_is_logged_and_answered_once(site):
    (site.folder / "lose").touch()
    daemon = site.start("lost_reply")
    site.drop(*live_file())
    daemon.wait_for("answer delivered")
    assert [(event["submission"], event["status"]) for event in daemon.events("submission stored")] == [(1, "ACCEPTED")]
    assert (bool(daemon.events("store unavailable; retrying")), site.answers(), len(site.history())) == (
        True,
        [A001],
        1,
    )


def test_a_notice_is_written_once_though_the_store_is_locked(sqlite_site):
    site = sqlite_site
    site.configure(incomplete_seconds=0.1)
    daemon = site.start()
    site.drop(*live_file())
    daemon.wait_for("answer delivered")
    with site.locked():
        (site.shares / "WATTLE" / "offers.xlsx").touch()
        notice = site.outbox() / daemon.wait_for("notice delivered")[0]["notice"]
        notice.unlink()
        eventually(lambda: any("participant" in event for event in daemon.events("store unavailable; retrying")))
    eventually(lambda: site.sql("SELECT count(*) FROM notices") == [(1,)])
    assert (notice.exists(), len(daemon.events("notice delivered"))) == (False, 1)


def test_nor_does_a_collected_answer_come_back(sqlite_site):
    site = sqlite_site
    (site.folder / "pause").touch()
    daemon = site.start("pause_before_answering")
    site.drop(*live_file())
    daemon.wait_for("submission stored")
    with site.locked():
        (site.folder / "pause").unlink()
        site.answer(A001)
        (site.outbox() / A001).unlink()
        eventually(lambda: any("participant" in event for event in daemon.events("store unavailable; retrying")))
    eventually(lambda: not site.waiting())
    assert (site.answers(), len(daemon.events("answer delivered")), len(daemon.events("submission stored"))) == (
        [],
        1,
        1,
    )


def test_a_notice_that_cannot_be_recorded_holds_up_no_file(sqlite_site):
    site = sqlite_site
    site.configure(incomplete_seconds=0.1)
    site.sql("CREATE TRIGGER refuse BEFORE INSERT ON notices BEGIN SELECT RAISE(ABORT, 'no'); END")
    (site.shares / "WATTLE" / "offers.xlsx").touch()
    site.start().wait_for("loading failed; retrying")
    site.drop(*live_file())
    eventually(lambda: A001 in site.answers() and not site.waiting())


def test_a_store_that_stops_refusing_just_then_costs_no_file(site):
    site.start("refused_once")
    site.drop(*live_file())
    assert ("Status:      ACCEPTED" in site.answer(A001), len(site.history())) == (True, 1)
