"""Folders vanish, permissions bite, disks fill, and names are not what they seem.

The daemon runs without root's power to ignore permissions, so they are real here for any user.
"""

import os
import shutil
import socket
import time

import pytest

from tests.support.promise import assert_kept, drop_backlog
from tests.support.reoffers import A001, A002, C001, NAME, UNITS, live_file, reoffer, saved, unit
from tests.support.waiting import eventually

PAUSE = 0.4  # several of the tests' polls


def statuses(site):
    return [line["status"] for line in site.history()]


def trouble(site):
    status, found = site.findings()
    return status, [(line["kind"], line["file"] or line["folder"]) for line in found]


@pytest.mark.parametrize("observer", ["polling", "native"])
@pytest.mark.parametrize(
    ("folder", "event"),
    [("", "shares unavailable"), ("WATTLE", "folder gone"), ("WATTLE/Export/ASBIDS", "folder gone")],
)
def test_a_folder_goes_away_and_comes_back(site, observer, folder, event):
    site.configure(observer=observer)
    daemon = site.start()
    site.drop(*live_file(1))
    eventually(lambda: site.answers() and not site.waiting())
    away = (site.shares / folder).rename(site.folder / "away")
    daemon.wait_for(event)
    time.sleep(PAUSE)
    assert not (site.shares / folder).exists()
    name, content = live_file(2)
    (away / site.inbox().relative_to(site.shares / folder) / name).write_bytes(content)
    shutil.copytree(away, site.folder / "copy")  # as after a remount, nothing keeps its inode
    (site.folder / "copy").rename(site.shares / folder)
    site.answer(A002)
    site.drop(*live_file(3))
    eventually(lambda: len(site.answers()) == 3)
    assert (statuses(site), len(daemon.events(event))) == (["ACCEPTED"] * 3, 1)


def test_a_share_that_goes_away_between_commit_and_answer(site):
    (site.folder / "pause").touch()
    daemon = site.start("pause_before_answering")
    site.drop(*live_file())
    daemon.wait_for("submission stored")
    away = site.shares.rename(site.folder / "away")
    (site.folder / "pause").unlink()
    daemon.wait_for("shares unavailable")
    time.sleep(PAUSE)
    assert trouble(site)[0] == 1
    away.rename(site.shares)
    eventually(lambda: site.answers() and not site.waiting())
    assert (statuses(site), site.answers()) == (["ACCEPTED"], [A001])


def test_a_new_participant_is_served_even_if_every_event_is_lost(site):
    site.start("deaf")
    site.import_registry(UNITS + "NEWCO,NEW1,2020-01-01,\n")
    time.sleep(PAUSE)
    site.drop(NAME.replace("WATTLE", "NEWCO"), saved(reoffer(unit("NEW1"), sender="NEWCO")), participant="NEWCO")
    assert "ACCEPTED" in site.answer(A001.replace("WATTLE", "NEWCO"), "NEWCO")


def test_a_file_that_is_unreadable_for_now_keeps_its_place(site):
    first = site.drop(*live_file(1), modified=1000)
    first.chmod(0)
    site.drop(*live_file(2))
    site.start().wait_for("file unreadable")
    time.sleep(PAUSE)
    assert site.answers() == []
    first.chmod(0o644)
    site.answer(A002)
    assert [line["acknowledgement"] for line in site.history()] == [A001, A002]


def test_one_that_stays_unreadable_is_answered_set_aside_and_uses_up_nothing(site):
    site.configure(incomplete_seconds=0.3)
    site.drop(*live_file()).chmod(0)
    site.start().wait_for("answer delivered")
    assert "General Error reading file. Error - Permission denied" in site.answer(C001)
    eventually(lambda: site.waiting() == [".set-aside"])
    assert trouble(site) == (1, [("set-aside", f"1-{NAME}")])
    site.drop(*live_file())
    assert "ACCEPTED" in site.answer(A001)


@pytest.mark.parametrize(
    ("mode", "answer", "left"), [(0o644, A001, []), (0, C001, [".set-aside"])], ids=["readable", "not"]
)
def test_a_file_that_cannot_be_removed_is_answered_once_across_restarts(site, mode, answer, left):
    site.configure(incomplete_seconds=0.3)
    path = site.drop(*live_file())
    path.chmod(mode)
    site.inbox().chmod(0o555)
    for _ in range(2):
        daemon = site.start()
        daemon.wait_for("file loaded in place")
        site.answer(answer)
        time.sleep(PAUSE)
        assert daemon.stop() == 0
    assert (site.waiting(), trouble(site)) == ([NAME], (1, [("stuck", NAME)]))
    site.inbox().chmod(0o755)
    path.chmod(0o644)
    site.start()
    eventually(lambda: site.waiting() == left)
    assert (len(site.history()), site.answers()) == (1, [answer])


def test_a_claimed_file_that_cannot_be_removed_holds_up_nothing_and_goes_later(site):
    (site.folder / "pause").touch()
    daemon = site.start("pause_before_answering")
    site.drop(*live_file(1))
    daemon.wait_for("submission stored")
    site.drop(*live_file(2))
    site.inbox().chmod(0o555)
    (site.folder / "pause").unlink()
    site.answer(A002)
    daemon.wait_for("file not removed")
    site.inbox().chmod(0o755)
    eventually(lambda: not site.waiting())
    assert (statuses(site), site.answers()) == (["ACCEPTED"] * 2, [A001, A002])


def test_an_unwritable_answer_folder_delays_only_its_own_answers(site):
    site.outbox().chmod(0o555)
    daemon = site.start()
    site.drop(*live_file())
    daemon.wait_for("answer not delivered")
    site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
    eventually(lambda: site.answers("SALT_BUSH"))
    eventually(lambda: trouble(site) == (1, [("undelivered", A001)]))
    site.outbox().chmod(0o755)
    assert "ACCEPTED" in site.answer(A001)
    eventually(lambda: trouble(site) == (0, []))
    assert len(daemon.events("answer not delivered")) == 1


def test_a_full_disk_leaves_no_partial_answer(site):
    (site.folder / "full").touch()
    daemon = site.start("disk_full")
    site.drop(*live_file())
    assert daemon.wait_for("answer not delivered")[0]["reason"] == "No space left on device"
    assert site.answers() == []
    (site.folder / "full").unlink()
    assert site.answer(A001) == site.run("show", 1).out
    assert os.listdir(site.outbox()) == [A001]


def test_a_collected_answer_does_not_come_back(site):
    daemon = site.start()
    site.drop(*live_file(1))
    daemon.wait_for("answer delivered")
    (site.outbox() / A001).unlink()
    daemon.stop()
    site.drop(*live_file(2))
    site.run_once()
    assert site.answers() == [A002]


def test_links_pipes_sockets_and_folders_are_never_opened(site, monkeypatch):
    names = [live_file(version)[0] for version in range(1, 6)]
    (outside := site.folder / "outside").write_bytes(live_file(1)[1])
    (site.inbox() / names[0]).symlink_to(outside)
    os.mkfifo(site.inbox() / names[1])
    (site.inbox() / names[2]).mkdir()
    monkeypatch.chdir(site.inbox())
    with socket.socket(socket.AF_UNIX) as special:
        special.bind(names[3])
    site.drop(*live_file(5))
    daemon = site.start()
    daemon.wait_for("answer delivered")
    eventually(lambda: site.waiting() == names[:4])
    assert [line["file"] for line in site.history()] == names[4:]
    assert trouble(site) == (1, [("stuck", name) for name in names[:4]])
    assert (len(daemon.events("file not opened")), outside.exists()) == (4, True)


@pytest.mark.parametrize("folder", ["WATTLE", "WATTLE/Export", "WATTLE/Export/ASBIDS"])
def test_a_folder_replaced_by_a_link_is_not_followed(site, folder):
    daemon = site.start()
    outside = (site.shares / folder).rename(site.folder / "outside")
    (site.shares / folder).symlink_to(outside)
    path = site.drop(*live_file())
    daemon.wait_for("folder not opened")
    time.sleep(PAUSE)
    assert (path.exists(), site.history(), trouble(site)) == (True, [], (1, [("stuck", folder)]))
    assert len(daemon.events("folder not opened")) == 1


@pytest.mark.parametrize("folder", ["Import", "Import/Acknowledgments"])
def test_an_answer_is_never_written_through_a_linked_folder(site, folder):
    shutil.rmtree(site.shares / "WATTLE" / folder)
    (site.shares / "WATTLE" / folder).symlink_to(site.shares / "SALT_BUSH" / folder)
    site.drop(*live_file())
    site.start().wait_for("answer not delivered")
    assert os.listdir(site.outbox("SALT_BUSH")) == []
    eventually(lambda: trouble(site) == (1, [("undelivered", A001)]))


def test_nor_through_a_link_that_has_its_name(site):
    (outside := site.folder / "outside").write_text("untouched")
    (site.outbox() / A001).symlink_to(outside)
    site.drop(*live_file())
    site.run_once()
    assert (outside.read_text(), "ACCEPTED" in site.answer(A001)) == ("untouched", True)


def test_awkward_names_and_binary_content_are_ordinary_rejections(site):
    site.configure(incomplete_seconds=0.2)
    names = ["\x1b[31m\n" + NAME, "\udcff\udcfe" + NAME, "x" * (255 - len(NAME)) + NAME, NAME + "é" * 112, NAME]
    for number, name in enumerate(names):
        site.drop(name, bytes(range(256)) if name == NAME else live_file()[1], modified=number)
    daemon = site.start()
    eventually(lambda: not site.waiting())
    history = site.history()
    assert [line["file"] for line in history] == ["\\x1b[31m\\n" + NAME, "\\xff\\xfe" + NAME, *names[2:]]
    assert sorted(line["acknowledgement"] for line in history) == site.answers()
    assert all(name.isprintable() and "Status:      REJECTED" in site.answer(name) for name in site.answers())
    assert daemon.stop() == 0


def test_a_huge_file_and_an_endless_line_are_refused_without_waiting_for_their_end(site):
    site.configure(incomplete_seconds=3600)
    with site.drop(NAME, b"").open("wb") as sparse:
        sparse.truncate(2**40)
    site.drop(live_file(2)[0], b"x" * 100_000)
    site.start()
    assert "over the limit of 16,777,216 bytes" in site.answer(C001)
    assert "over the limit of 4,096 characters" in site.answer(C001[:-1] + "2")
    eventually(lambda: site.waiting() == [".set-aside"])
    (aside,) = (site.inbox() / ".set-aside").iterdir()
    assert (aside.stat().st_size, site.history()[0]["sha256"]) == (2**40, None)
    aside.unlink()


def test_a_forged_claim_is_only_a_dropped_file(site):
    site.drop(*live_file(participant="SALT_BUSH"), participant="SALT_BUSH")
    site.run_once()
    ((token,),) = site.sql("SELECT claim FROM submissions")
    site.drop(f".claim-{token}-{NAME}", live_file()[1])
    site.run_once()
    assert (statuses(site), site.answers(), site.waiting()) == (["ACCEPTED"] * 2, [A001], [])


def test_one_stale_handle_while_a_backlog_is_handed_over_strands_nothing(site):
    dropped = drop_backlog(site, 10)
    daemon = site.start("stale_hand_over")
    assert daemon.wait_for("loading failed; retrying")[0]["reason"] == "Stale file handle"
    drop_backlog(site, 4, dropped)
    eventually(lambda: len(daemon.events("answer delivered")) == 14 and site.findings() == (0, []))
    assert_kept(site, dropped)


def test_an_inbox_that_cannot_be_searched_leaves_the_participants_other_one_working(sqlite_site):
    site = sqlite_site
    site.inbox(folder="OFFERS").mkdir()
    site.drop(*live_file())
    site.drop("a.csv", b"no offer\n", folder="OFFERS")
    site.inbox().chmod(0o644)
    assert site.start().wait_for("folder not opened")[0]["folder"] == "WATTLE/Export/ASBIDS"
    assert eventually(site.answers) == ["a_1_REJECTED.txt"]
    site.inbox().chmod(0o755)
    assert "ACCEPTED" in site.answer(A001)
