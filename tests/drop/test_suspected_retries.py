"""A retry that the running loader cannot be sure of is loaded, and warns of the correction that it undoes."""

import datetime as dt
import json
import re
import signal
import threading
import time

import pytest

from loader.drop.arrival import retries
from loader.drop.arrival.observations import FileReading, FileStatus
from loader.drop.shares.folder import Folder
from loader.drop.shares.stalled_uploads import StalledUploads
from loader.intake.cut_uploads import EarlierParts
from loader.judging.submission import Submission, Upload
from tests.support.nems import FACILITIES, LIMITS
from tests.support.reoffers import CONTRACTS, UNITS
from tests.support.uploads import FOR_EVER, WEEK, answered, offers, rows, write_in_place
from tests.support.waiting import eventually


@pytest.fixture
def site(make_site):
    return make_site(registry=(UNITS, CONTRACTS, FACILITIES, LIMITS), incomplete_seconds=FOR_EVER)


@pytest.mark.parametrize("earlier", ["single run", "stopped", "killed"])
def test_the_retry_of_a_stall_that_only_an_earlier_loader_saw_is_warned_of(site, earlier):
    """The stalled file is gone, and the retry is a new file with a new date, so nothing on the share shows it."""
    first, second = offers(site) / "a.csv.1a.partial", offers(site) / "a.csv.2b.partial"
    first.write_bytes(WEEK[:20])
    time.sleep(0.05)
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    if earlier == "single run":
        site.run_once()
    else:
        daemon = site.start()
        answered(site, 1)
        eventually((site.folder / "var" / "stalled-uploads.json").exists)
        daemon.stop(signal.SIGKILL if earlier == "killed" else signal.SIGTERM)
    first.unlink()
    second.write_bytes(WEEK[:70])
    site.run_once()
    second.unlink()
    site.drop("a.csv", WEEK, "TEMBUSU", folder="OFFERS")
    site.run_once()
    assert "WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission 1," in answered(site, 2)
    assert site.run("replay").status == 0


def warns_in_a_single_run(site, name, content):
    site.drop(name, content, "TEMBUSU", folder="OFFERS")
    assert site.run("run", "--once").status == 0
    return "BEGUN-EARLIER" in site.answer(site.history()[-1]["acknowledgement"], "TEMBUSU")


def test_even_if_the_stalled_file_was_padded_with_nuls_and_has_been_answered(site):
    site.configure(incomplete_seconds=0.2)
    files = [("a.csv", WEEK[:20].ljust(len(WEEK), b"\0")), ("fix.csv", rows(5)), ("a.csv", WEEK)]
    assert [warns_in_a_single_run(site, *file) for file in files] == [False, False, True]


def test_once_its_hour_is_over_a_leftover_earns_only_the_first_file_of_its_name_a_warning(site, monkeypatch):
    monkeypatch.setattr(retries, "RETRY_WITHIN", dt.timedelta(0))
    (offers(site) / "a.csv.1a.partial").touch()
    time.sleep(0.05)
    names = ["fix.csv", "a.csv", "fix.csv", "a.csv"]
    warned = [warns_in_a_single_run(site, name, rows(mw)) for mw, name in enumerate(names, 1)]
    assert warned == [False, True, False, False]


def test_an_upload_that_one_run_saw_under_way_and_the_next_loaded_is_then_forgotten(site):
    (part := offers(site) / "a.csv.part").touch()
    site.run_once()
    part.write_bytes(rows(1))
    part.rename(offers(site) / "a.csv")
    site.run_once()
    assert [warns_in_a_single_run(site, "a.csv", rows(mw)) for mw in (2, 3)] == [False, False]


@pytest.mark.parametrize(
    "damage",
    [
        (r"(?s).*", ""),
        (r"(?s)^.+", "[1]"),
        (r'"size": \d+', '"size": Infinity'),
        ('"changed_ns": ', '"changed_ns": ' + "9" * 400),
        (r'"name": "[^"]+"', '"name": null'),
        (r'"began_at": "\d+', '"began_at": "0001'),
    ],
    ids=["empty", "a list", "infinite", "huge", "no name", "the year 1"],
)
def test_a_damaged_note_of_stalled_uploads_is_logged_and_stops_nothing(site, damage):
    (offers(site) / "b.csv.part").touch()
    site.run_once()
    note = site.folder / "var" / "stalled-uploads.json"
    note.write_text(re.sub(*damage, note.read_text()))
    site.drop("a.csv", rows(5), "TEMBUSU", folder="OFFERS")
    site.start().wait_for("stalled uploads not recalled")
    assert "ACCEPTED" in answered(site, 1)


def test_a_note_that_cannot_be_written_is_logged_once_and_written_when_it_can_be(site):
    (note := site.folder / "var" / "stalled-uploads.json").mkdir()
    (offers(site) / "b.csv.part").touch()
    (daemon := site.start()).wait_for("stalled uploads not noted")
    time.sleep(0.3)
    note.rmdir()
    eventually(note.is_file)
    assert ("b.csv.part" in note.read_text(), len(daemon.events("stalled uploads not noted"))) == (True, 1)


def note_with(var, **changed_ns):
    """Of one inbox, with an empty temporary file for each name. Their inode numbers count from 1."""
    stalled, began = StalledUploads(var, keeps_running=True), retries.UploadStart(dt.datetime.now(dt.UTC))
    for inode, (name, at) in enumerate(changed_ns.items(), 1):
        stalled.of("inbox").add(name, FileReading(FileStatus(inode, 0, at, at, 0), b"", None), began, is_temporary=True)
    return stalled


def noted_names(var):
    return [each["name"] for each in json.loads((var / "stalled-uploads.json").read_text())["inboxes"]["inbox"]]


def test_the_note_keeps_an_old_upload_only_while_its_file_is_there(tmp_path):
    stalled = note_with(tmp_path, old=0, old_and_gone=0, recent_and_gone=time.time_ns())
    stalled.of("inbox").listed({1})
    stalled.save()
    assert noted_names(tmp_path) == ["old", "recent_and_gone"]


def test_the_last_save_waits_for_one_that_is_under_way(tmp_path, monkeypatch):
    stalled, has_begun, put = note_with(tmp_path, recent=time.time_ns()), threading.Event(), Folder.put
    monkeypatch.setattr(Folder, "put", lambda *arguments: (has_begun.set(), time.sleep(0.2), put(*arguments)))
    threading.Thread(target=stalled.save).start()
    has_begun.wait()
    stalled.save()
    assert noted_names(tmp_path) == ["recent"]


def test_a_cut_file_and_its_retry_that_share_a_commit_still_earn_the_warning(site):
    daemon = site.start()
    files = [("first.csv", rows(1, [30])), ("a.csv", rows(10)), ("fix.csv", rows(5)), ("a.csv", rows(10, [20, 21]))]
    warns_in_the_end = "WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission 4,"
    site.drop("ready.csv", rows(1, [31]), "TEMBUSU", folder="OFFERS")
    answered(site, 1)
    with site.locked():
        for count, (name, content) in enumerate(files, 2):
            write_in_place(offers(site) / name, content)
            eventually(lambda count=count: len(daemon.events("file claimed")) == count)
    assert warns_in_the_end in answered(site, 5)


def test_another_participants_old_file_in_the_batch_does_not_make_a_first_part_recent(site):
    warns_in_a_single_run(site, "a.csv", rows(10))
    now = dt.datetime.now(dt.UTC)
    soon, late = (
        Submission("a.csv", "TEMBUSU", at, rows(10, [20, 21]), upload=Upload(1, 1, at))
        for at in (now, now + dt.timedelta(hours=5))
    )
    with site.store.reading() as connection:
        earlier = EarlierParts(connection, [Submission("b.csv", "WATTLE", now, b""), late])
    assert [earlier.with_suspected_beginning(each) is each for each in (soon, late)] == [False, True]
