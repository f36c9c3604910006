"""A dead loader shows, and so do shares that are another store's."""

import datetime as dt
import signal

import pytest

from loader.drop.shares import ownership
from loader.store import heartbeats
from loader.store.heartbeats import Heartbeat
from tests.support.portal import Portal
from tests.support.reoffers import A001, A002, CONTRACTS, UNITS, live_file
from tests.support.waiting import eventually


def listed(site):
    result = site.run("status", "--json")
    return result.status, [line for line in result.json if line["kind"] == "loader"]


def leave_heartbeat(site, name, seconds_ago, poll_seconds=1, scanned_before=0):
    at = dt.datetime.now(dt.UTC) - dt.timedelta(seconds=seconds_ago)
    scanned = at - dt.timedelta(seconds=scanned_before)
    with site.store.writing() as connection:
        heartbeats.beat(
            connection, Heartbeat(f"elsewhere/1/{name}", name, 1, poll_seconds, scanned, at, scanned, False)
        )


@pytest.mark.parametrize(("how", "state"), [(signal.SIGKILL, "has been silent"), (signal.SIGTERM, "")])
def test_a_daemon_is_listed_and_missed_once_it_is_gone(sqlite_site, how, state):
    site = sqlite_site
    daemon = site.start()
    eventually(lambda: any(line["last_scan"] and "is running" in line["reason"] for line in listed(site)[1]))
    daemon.stop(how)
    (line,) = eventually(lambda: (found := listed(site))[0] == 1 and found[1], pause=0.5)
    assert (line["trouble"], f"process {daemon.process.pid} " in line["reason"], state in line["reason"]) == (
        True,
        True,
        True,
    )
    assert dt.datetime.now(dt.UTC) - dt.datetime.fromisoformat(line["last_scan"]) >= dt.timedelta(seconds=10)
    site.start()
    eventually(lambda: (found := listed(site))[0] == 0 and len(found[1]) == 1)


@pytest.mark.parametrize(
    ("heartbeats", "status"),
    [
        ([("a", 11)], 1),
        ([("a", 11, 600)], 0),
        ([("a", 1801, 600)], 1),
        ([("a", 3600), ("b", 0, 600)], 0),
        ([("a", 0, 600, 1801)], 1),
    ],
    ids=["silent", "within three polls", "beyond them", "one of two is enough", "alive but not scanning"],
)
def test_when_it_is_trouble(site, heartbeats, status):
    for heartbeat in heartbeats:
        leave_heartbeat(site, *heartbeat)
    assert (listed(site)[0], len(listed(site)[1])) == (status, len(heartbeats))


def test_single_runs_leave_no_heartbeat_and_an_old_one_can_be_forgotten(sqlite_site):
    sqlite_site.run_once()
    assert listed(sqlite_site) == (0, [])
    leave_heartbeat(sqlite_site, "retired", 3600)
    assert (sqlite_site.run("status", "--forget-loaders").status, listed(sqlite_site)) == (0, (0, []))


def test_the_portal_tells_support_and_participants(sqlite_site):
    portal = Portal(sqlite_site)
    participant, support = portal.visitor("wattle"), portal.visitor("support")
    leave_heartbeat(sqlite_site, "host7", 0, 600)
    assert ("not running" in participant.get("/").text, "No trouble" in support.get("/status").text) == (False, True)
    leave_heartbeat(sqlite_site, "host7", 60)
    own, theirs = participant.get("/").text, support.get("/status").text
    assert ("The loader is not running" in own, "host7" in own) == (True, False)
    assert ("No trouble" in theirs, "on host7 has been silent" in theirs, "last good scan" in theirs) == (
        False,
        True,
        True,
    )


def test_shares_that_belong_to_another_store_are_noticed(site, make_site, monkeypatch):
    site.run("run", "--once")
    other = make_site("other")
    monkeypatch.setenv("BIDLOADER_DATABASE_URL", other.site.settings.database_url)
    name, _ = live_file()
    site.drop(*live_file())
    for command in (
        ["history"],
        ["status"],
        ["backup", "wrong.db"],
        ["run"],
        ["run", "--once"],
        ["registry", "import", site.write_registry(UNITS)],
    ):
        result = site.run(*command)
        assert (result.status, f"belong to another store, {site.store}" in result.err) == (2, True)
    assert (site.waiting(), other.sql("SELECT count(*) FROM registry_revisions")) == ([name], [(1,)])
    (site.shares / ownership.OWNER_FILE_NAME).unlink()
    assert (site.run("run", "--once").status, site.answers()) == (0, [A001])


def test_a_copy_of_the_store_takes_them_over(sqlite_site, cluster):
    site, url = sqlite_site, cluster.new_database()
    site.drop(*live_file(1))
    site.run_once()
    assert site.run("archive", "copy", "--to", url).status == 0
    site.configure(database_url=url)
    site.drop(*live_file(2))
    assert (site.run_once().status, site.answers(), site.run("history").err) == (0, [A001, A002], "")
    site.configure(database_url="sqlite:///var/bidloader.db")
    assert "The daemon last used the store postgresql://" in site.run("history").err


def test_but_not_from_a_daemon_that_is_at_work(sqlite_site, monkeypatch):
    site = sqlite_site
    daemon = site.start()
    eventually(
        lambda: (
            (site.shares / ownership.OWNER_FILE_NAME).exists()
            and (site.shares / ownership.OWNER_FILE_NAME).stat().st_mtime
        )
    )
    assert site.run("backup", site.folder / "copy.db").status == 0
    monkeypatch.setattr(heartbeats, "SILENT_SECONDS", 3600)
    monkeypatch.setenv("BIDLOADER_DATABASE_URL", f"sqlite:///{site.folder}/copy.db")
    site.drop(live_file()[0], b"unfinished, so that a single run has something to wait for")
    result = site.run("run", "--once")
    assert (result.status, "is only a copy of that" in result.err) == (2, True)
    assert daemon.stop() == 0
    monkeypatch.setattr(heartbeats, "SILENT_SECONDS", 1)  # on a busy machine it may have had no time to sign off
    site.drop(*live_file())
    assert (site.run("run", "--once").status, site.run("history").err) == (0, "")


@pytest.mark.parametrize("emptied", [False, True])
def test_a_missing_store_is_made_only_by_a_command_that_fills_one(sqlite_site, emptied):
    site, path = sqlite_site, sqlite_site.folder / "var" / "bidloader.db"
    site.run_once()
    site.store.close()
    path.write_bytes(b"") if emptied else path.unlink()
    dropped = site.drop(*live_file())
    for command in (
        ["run"],
        ["run", "--once"],
        ["history"],
        ["status"],
        ["check", dropped],
        ["backup", "b.db"],
        ["portal", "user", "list"],
    ):
        result = site.run(*command)
        assert (result.status, "is missing or empty" in result.err) == (2, True)
    assert (path.exists(), dropped.exists(), site.answers()) == (emptied, True, [])
    imported = site.import_registry(UNITS, CONTRACTS)
    assert (imported.status, "is a new one" in imported.err) == (0, True)


def test_a_daemon_does_not_go_on_committing_to_a_deleted_file(sqlite_site):
    daemon = sqlite_site.start()
    sqlite_site.drop(*live_file())
    daemon.wait_for("answer delivered")
    (sqlite_site.folder / "var" / "bidloader.db").unlink()
    sqlite_site.drop(*live_file(2))
    eventually(lambda: not daemon.is_running)
    assert (daemon.process.exitcode, sqlite_site.answers()) == (2, [A001])


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_with_no_registry_files_wait(make_site, database):
    site = make_site(database=database, registry=())
    site.store.migrate()
    site.inbox().mkdir(parents=True)
    dropped = site.drop(*live_file())
    once = site.run_once()
    assert (once.status, "no registry" in once.err, dropped.exists()) == (2, True, True)
    assert [(each["kind"], each["reason"][:20]) for each in site.findings()[1]] == [("stuck", "there is no registry")]
    site.start().wait_for("no registry; files wait until one is imported")
    site.import_registry(UNITS, CONTRACTS)
    assert "ACCEPTED" in site.answer(A001)
