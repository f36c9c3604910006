"""The real daemon, doing its ordinary work."""

import os
import signal
import time

import pytest

from loader.drop.tasks.watcher import FILES_POLLED, POLL_GROUPS
from tests.support.postgres import PASSWORD
from tests.support.reoffers import CONTRACTS, UNITS, live_file
from tests.support.waiting import eventually


@pytest.mark.parametrize("observer", ["polling", "native"])
def test_files_are_taken_by_modified_date_stored_and_answered(site, observer):
    site.configure(observer=observer)
    files = [live_file(3, 30), live_file(1, 10), live_file(2, "x")]
    for age, (name, content) in zip((30, 20, 10), files, strict=True):
        site.drop(name, content, modified=time.time() - age)
    daemon = site.start()
    assert "Status:      REJECTED" in site.answer("WATTLE_AS-REOFFER_20270308.C002")
    site.drop(*live_file(4, 40))
    assert "12:00  40 MW" in site.answer("WATTLE_AS-REOFFER_20270308.A004")
    eventually(lambda: not site.waiting())
    assert daemon.stop() == 0

    history = site.history()
    assert [line["acknowledgement"][-4:] for line in history] == ["A003", "A001", "C002", "A004"]
    assert sorted(os.listdir(site.outbox())) == sorted(line["acknowledgement"] for line in history)
    for line, (_, content) in zip(history, files, strict=False):
        assert site.run("show", line["id"], "--raw").raw == content
        assert site.run("show", line["id"]).out == site.answer(line["acknowledgement"])
    for event in ("submission stored", "answer delivered"):
        logged = [(e["participant"], e["file"], e["submission"]) for e in daemon.events(event)]
        assert logged == [(line["participant"], line["file"], line["id"]) for line in history]
    assert PASSWORD not in daemon.log.read_text()


def test_watchdogs_polling_alone_is_enough_to_find_a_file(sqlite_site):
    sqlite_site.start("no_rescan")
    for version in (1, 2):
        sqlite_site.drop(*live_file(version))
        assert "ACCEPTED" in sqlite_site.answer(f"WATTLE_AS-REOFFER_20270308.A00{version}")
        time.sleep(0.3)


def test_it_polls_every_participant_and_sees_past_a_crowd_of_ignored_files(sqlite_site):
    site, participants = sqlite_site, [f"P{number}" for number in range(10 * POLL_GROUPS)]
    for participant in participants:
        site.inbox(participant).mkdir(parents=True)
    for number in range(20 * FILES_POLLED):
        site.drop(f"note-{number}.txt", b"", "P0")
    daemon = site.start("no_rescan")
    daemon.wait_for("file ignored")
    time.sleep(1)  # so that each task has had its first look, which needs no hint
    for participant in participants:
        site.drop(*live_file(), participant)
    for participant in participants:
        assert "REJECTED" in site.answer("WATTLE_AS-REOFFER_20270308.C001", participant)


def test_native_events_alone_are_enough_too(sqlite_site):
    sqlite_site.configure(observer="native", poll_seconds=3600)
    sqlite_site.start()
    for version in (1, 2):
        sqlite_site.drop(*live_file(version))
        assert "ACCEPTED" in sqlite_site.answer(f"WATTLE_AS-REOFFER_20270308.A00{version}")


def test_once_waits_out_what_is_there_and_exits(site):
    site.configure(incomplete_seconds=0.5)
    site.drop(*live_file(1))
    site.drop(live_file(2)[0], b"")
    site.drop("notes.txt", b"not a bid")
    assert site.run_once().status == 0
    assert [name[-4:] for name in site.answers()] == ["A001", "C002"]
    assert site.waiting() == ["notes.txt"]


def test_once_says_so_when_the_shares_are_missing(sqlite_site):
    sqlite_site.shares.rename("elsewhere")
    result = sqlite_site.run_once()
    assert (result.status, "Cannot read the shares" in result.err) == (2, True)


def test_folders_and_names_match_in_any_letter_case(sqlite_site):
    site = sqlite_site
    site.inbox().rename(site.inbox().with_name("asbids")).parent.rename(site.shares / "WATTLE" / "EXPORT")
    site.outbox().rename(site.outbox().with_name("ACKNOWLEDGMENTS"))
    share = (site.shares / "WATTLE").rename(site.shares / "Wattle")
    name, content = live_file()
    (share / "EXPORT" / "asbids" / name.lower()).write_bytes(content)
    site.run_once()
    assert [str(path.relative_to(share)) for path in share.glob("*/*/*")] == [
        "Import/ACKNOWLEDGMENTS/wattle_as-reoffer_20270308.A001"
    ]


def test_a_running_daemon_uses_a_new_revision_at_once(site):
    site.start()
    site.drop(*live_file(1))
    site.answer("WATTLE_AS-REOFFER_20270308.A001")
    site.import_registry(
        UNITS, CONTRACTS.replace("SHED1,WATTLE,GORGE1", "SHED1,WATTLE,BARE1"), options=["--allow-removals"]
    )
    site.drop(*live_file(2))
    assert "No Load Shed contract" in site.answer("WATTLE_AS-REOFFER_20270308.C002")
    assert [line["registry_revision"] for line in site.history()] == [1, 2]


def test_a_file_that_is_no_bid_is_left_logged_once_and_listed(site):
    site.drop("notes.txt", b"")
    daemon = site.start()
    for version in (1, 2):
        site.drop(*live_file(version))
        site.answer(f"WATTLE_AS-REOFFER_20270308.A00{version}")
    # An answer is in the share a moment before the store knows that.
    eventually(lambda: site.waiting() == ["notes.txt"] and len(daemon.events("answer delivered")) == 2)
    assert [event["file"] for event in daemon.events("file ignored")] == ["notes.txt"]
    status, found = site.findings()
    assert (status, [(line["kind"], line["file"]) for line in found]) == (0, [("ignored", "notes.txt")])


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=["SIGTERM", "Ctrl-C"])
def test_it_stops_when_told_even_with_the_database_locked(site, how):
    daemon = site.start()
    with site.locked():
        site.drop(*live_file())
        eventually(lambda: site.waiting()[0].startswith(".claim-"))
        assert daemon.stop(how) == 0
    assert site.answers() == []
    site.run_once()
    assert ([line["status"] for line in site.history()], len(site.answers()), site.waiting()) == (["ACCEPTED"], 1, [])
