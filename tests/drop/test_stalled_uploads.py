"""Rule 4: an upload is as old as the first sight of it, so it cannot undo a correction that overtook it."""

import math
import os
import time
from pathlib import Path

import pytest

from loader.judging.arrival import SIDE_BY_SIDE
from tests.support.clients import SftpServer, smb_upload
from tests.support.nems import FACILITIES, LIMITS
from tests.support.portal import Portal
from tests.support.reoffers import A002, CONTRACTS, UNITS, live_file
from tests.support.uploads import FOR_EVER, OFFERS, WEEK, answered, in_force, let_it_look, offers, rows, write_in_place
from tests.support.waiting import eventually


@pytest.fixture
def site(make_site):
    return make_site(registry=(UNITS, CONTRACTS, FACILITIES, LIMITS), incomplete_seconds=FOR_EVER)


def correct(site, daemon, name="fix.csv", modified=None):
    let_it_look(daemon, offers(site))
    site.drop(name, rows(5), "TEMBUSU", modified, "OFFERS")
    assert "Status:      ACCEPTED" in answered(site, 1)


def assert_the_correction_stands(site, count=2):
    assert "ERROR SUPERSEDED" in answered(site, count)
    assert (in_force(site)[20], site.run("replay").status) == (5, 0)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.part"])
def test_smbclient_opens_a_file_and_writes_nothing_until_after_a_correction(site, tmp_path, name):
    daemon = site.start()
    with smb_upload(site.shares / "TEMBUSU", tmp_path, f"{OFFERS}/{name}") as upload:
        eventually((offers(site) / name).exists)
        correct(site, daemon)
        upload.write(rows(10))
    if name != "a.csv":
        (offers(site) / name).rename(offers(site) / "a.csv")
    assert_the_correction_stands(site)


@pytest.mark.parametrize(
    ("correction", "modified"), [("fix.csv", 1000), ("a.csv", None)], ids=["with an old date", "under the same name"]
)
def test_whatever_the_correction_is_called_or_dated(site, correction, modified):
    daemon = site.start()
    with (offers(site) / "a.csv.part").open("wb") as upload:
        correct(site, daemon, correction, modified)
        upload.write(rows(10))
    (offers(site) / "a.csv.part").rename(offers(site) / "a.csv")
    assert_the_correction_stands(site)


def test_or_if_the_correction_comes_through_the_portal(site):
    daemon, portal = site.start(), Portal(site, {"desk": "TEMBUSU"})
    with (offers(site) / "a.csv").open("wb") as upload:
        let_it_look(daemon, offers(site))
        portal.visitor("desk").upload("fix.csv", rows(5))
        upload.write(rows(10))
    assert_the_correction_stands(site)
    portal.site.store.close()


def test_or_if_the_empty_file_has_been_answered_meanwhile(site):
    site.configure(incomplete_seconds=0.2)
    site.start()
    with (offers(site) / "a.csv").open("wb") as upload:
        assert "Status:      REJECTED" in answered(site, 1)
        site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
        answered(site, 2)
        upload.write(rows(10))
    assert_the_correction_stands(site, 3)


def test_rclone_starts_again_after_the_line_was_cut(site, tmp_path):
    """From version 1.63 on it uses a new temporary name for each try. Before that it wrote in place."""
    daemon = site.start()
    Path("a.csv").write_bytes(WEEK)
    with SftpServer(site.shares / "TEMBUSU", tmp_path) as server:
        server.bytes_until_cut = 42_000
        with server.rclone("copy", "a.csv", OFFERS):
            eventually(lambda: server.bytes_until_cut < 0 and any(p.stat().st_size for p in offers(site).iterdir()))
            correct(site, daemon)
            server.bytes_until_cut = math.inf
        assert_the_correction_stands(site)
        Path("a.csv").write_bytes(rows(7))
        with server.rclone("copy", "a.csv", OFFERS):
            assert "Status:      ACCEPTED" in answered(site, 3)
    assert (in_force(site)[20], in_force(site)[21]) == (7, 10)


@pytest.mark.parametrize("written", [b"", WEEK[:1000], WEEK[:1000].ljust(5000, b"\0")], ids=["none", "some", "a hole"])
@pytest.mark.parametrize("is_removed", [False, True], ids=["left", "removed"])
def test_so_does_any_client_under_a_new_temporary_name(site, written, is_removed):
    daemon, first = site.start(), offers(site) / "a.csv.3f2c9a10.partial"
    first.write_bytes(written)
    correct(site, daemon)
    if is_removed:
        first.unlink()
    site.drop("a.csv.77aa01be.partial", WEEK, "TEMBUSU", folder="OFFERS").rename(offers(site) / "a.csv")
    assert_the_correction_stands(site)
    site.drop("a.csv", WEEK, "TEMBUSU", folder="OFFERS")  # as the answer says, it can be sent again on purpose
    assert ("Status:      ACCEPTED" in answered(site, 3), in_force(site)[20]) == (True, 10)


@pytest.mark.parametrize(("name", "content"), [("a.csv", rows(7)), ("data.csv", WEEK)], ids=["bytes", "name"])
def test_a_different_file_is_not_taken_for_the_stalled_one(site, name, content):
    daemon = site.start()
    (offers(site) / "a.csv.3f2c9a10.partial").write_bytes(WEEK[:1000])
    correct(site, daemon)
    site.drop(name, content, "TEMBUSU", folder="OFFERS")
    assert "Status:      ACCEPTED" in answered(site, 2)


def test_whole_files_that_wait_together_go_by_modified_date_though_one_was_seen_unfinished(site):
    site.configure(settle_seconds=2, csv_settle_seconds=2)
    daemon = site.start()
    with (offers(site) / "new.csv").open("wb") as upload:
        let_it_look(daemon, offers(site))
        upload.write(rows(7))
    os.utime(offers(site) / "new.csv", (2000, 2000))
    let_it_look(daemon, offers(site))
    site.drop("old.csv", rows(5), "TEMBUSU", 1000, "OFFERS")
    answered(site, 2)
    assert [(line["file"], line["status"]) for line in site.history()] == [
        ("old.csv", "ACCEPTED"),
        ("new.csv", "ACCEPTED"),
    ]


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_whole_file_with_an_older_date_loads_and_names_what_it_replaces(make_site, database):
    site = make_site(database=database, registry=(UNITS, CONTRACTS, FACILITIES, LIMITS))
    site.start()
    for count, (mw, period, modified) in enumerate([(5, 20, 3000), (6, 21, 2000), (7, 20, 1000)], 1):
        site.drop(f"{count}.csv", rows(mw, [period]), "TEMBUSU", modified, "OFFERS")
        answer = answered(site, count)
        assert ("Status:      ACCEPTED" in answer, "OLDER-FILE" in answer) == (True, count == 3)
    assert "This file replaces offers of submission 1, but is dated before it" in answer
    site.drop(*live_file(1), modified=2000)
    answered(site, 1, "WATTLE")
    site.drop(*live_file(2, 7), modified=1000)
    assert "WARNING OLDER-FILE\r\n  This file replaces offers of submission 4," in site.answer(A002)
    site.run("archive", "export", "out")
    assert (in_force(site), site.run("replay").status, site.run("replay", "--from", "out").status) == (
        {20: 7, 21: 6},
        0,
        0,
    )


def test_corrections_load_once_a_fast_clock_has_been_put_right(site):
    (site.folder / "fast").touch()
    site.start("fast_clock")
    site.drop("day.csv", rows(10), "TEMBUSU", time.time() + 3600, "OFFERS")
    site.drop(*live_file(1), modified=time.time() + 3600)
    answered(site, 1), answered(site, 1, "WATTLE")
    (site.folder / "fast").unlink()
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    site.drop(*live_file(2, 7))
    answered(site, 2), answered(site, 2, "WATTLE")
    portal = Portal(site, {"desk": "TEMBUSU"})
    portal.visitor("desk").upload("again.csv", rows(6))
    portal.site.store.close()
    site.run("archive", "export", "out")
    assert [line["status"] for line in site.history()] == ["ACCEPTED"] * 5
    assert (in_force(site), site.run("replay").status, site.run("replay", "--from", "out").status) == ({20: 6}, 0, 0)


def test_a_log_that_keeps_growing_holds_others_up_only_for_a_while(site):
    """Its modified time stands still, as some SMB servers have it until a file is closed."""
    site.configure(incomplete_seconds=1, csv_settle_seconds=FOR_EVER)
    daemon, log = site.start(), offers(site) / "log.csv"

    def grows_until(condition):
        def grow():
            with log.open("ab") as lines:
                lines.write(b"a line\n")
            os.utime(log, (1000, 1000))
            return condition()

        eventually(grow, pause=0.1)

    grows_until(log.exists)
    site.drop("a.xml", b"<offers/>", "TEMBUSU", folder="OFFERS")
    grows_until(lambda: site.answers("TEMBUSU") and daemon.events("file keeps changing"))
    assert ([line["file"] for line in site.history()], len(daemon.events("file keeps changing"))) == (["a.xml"], 1)


def test_check_gives_the_daemons_verdict_on_a_repeat(site):
    Path("day.csv").write_bytes(rows(10))
    os.utime("day.csv", (1000, 1000))
    site.start()
    for count, (name, mw, modified) in enumerate([("day.csv", 10, 1000), ("fix.csv", 5, None)], 1):
        site.drop(name, rows(mw), "TEMBUSU", modified, "OFFERS")
        answered(site, count)
    (verdict,) = site.run("check", "day.csv", "--json").json
    assert (verdict["status"], [each["code"] for each in verdict["diagnostics"]]) == ("REJECTED", ["REPEAT"])
    Path("day.csv").touch()
    assert site.run("check", "day.csv").status == 0


def test_a_lock_file_that_is_touched_for_each_upload_makes_none_of_them_old(site):
    daemon = site.start()
    for count in (1, 2, 3):
        (offers(site) / ".day.csv.lock").write_bytes(b"")
        let_it_look(daemon, offers(site))
        site.drop("day.csv", rows(count), "TEMBUSU", folder="OFFERS")
        assert "Status:      ACCEPTED" in answered(site, count)


@pytest.mark.parametrize("name", [".day.csv.lock", "unrelated.tmp"])
def test_an_empty_file_that_is_no_upload_makes_no_later_file_old(site, name):
    """On ext4 the later file also gets its inode number, if it has been deleted."""
    daemon = site.start()
    (offers(site) / name).touch()
    correct(site, daemon)
    eventually(lambda: not any(path.name.startswith(".claim-") for path in offers(site).iterdir()))
    with daemon.frozen():
        if name.endswith(".tmp"):
            (offers(site) / name).unlink()
        site.drop("day.csv.part", rows(10), "TEMBUSU", time.time() - 0.001, "OFFERS").rename(offers(site) / "day.csv")
    assert ("Status:      ACCEPTED" in answered(site, 2), in_force(site)[20]) == (True, 10)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_an_upload_that_no_loader_saw_begin_warns_of_the_corrections_that_it_undoes(make_site, database):
    """With no note from the earlier run, only the file's time of creation shows that it had stalled."""
    site = make_site(database=database, registry=(UNITS, CONTRACTS, FACILITIES, LIMITS))
    site.drop("before.csv", rows(3, [21]), "TEMBUSU", folder="OFFERS")
    name, content = live_file(2, 7)
    time.sleep(0.05)
    stalled = {offers(site) / "a.csv": rows(10, [20, 21]), site.inbox() / name: content}
    for path in stalled:
        Path(f"{path}.part").touch()
    time.sleep(0.05)
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    site.drop(*live_file(1))
    assert site.run_once().status == 0
    (site.folder / "var" / "stalled-uploads.json").unlink()
    time.sleep(1.05)  # a shorter upload does not count as stalled
    for path, content in stalled.items():
        Path(f"{path}.part").write_bytes(content)
        Path(f"{path}.part").rename(path)
    assert site.run_once().status == 0
    numbers = {line["file"]: line["id"] for line in site.history()}
    for answer, correction in ((answered(site, 3), "fix.csv"), (site.answer(A002), live_file(1)[0])):
        warning = f"WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission {numbers[correction]},"
        assert (warning in answer, answer.count("BEGUN-EARLIER")) == (True, 1)
    site.run("archive", "export", "out")
    assert (site.run("replay").status, site.run("replay", "--from", "out").status) == (0, 0)


@pytest.mark.parametrize("written", [b"", WEEK[:20]], ids=["none", "some"])
def test_a_retry_warns_of_the_correction_that_was_taken_for_it(site, written):
    daemon = site.start()
    (offers(site) / "a.csv.3f2c9a10.partial").write_bytes(written)
    let_it_look(daemon, offers(site))
    site.drop("a.csv", WEEK.replace(b"10.0", b"5.0"), "TEMBUSU", folder="OFFERS")
    assert "BEGUN-EARLIER" not in answered(site, 1)
    site.drop("a.csv.77aa01be.partial", WEEK, "TEMBUSU", folder="OFFERS").rename(offers(site) / "a.csv")
    assert "WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission 1," in answered(site, 2)
    assert site.run("replay").status == 0


def test_or_one_that_undoes_a_correction_which_only_restated_the_offer(site):
    site.drop("before.csv", rows(5), "TEMBUSU", folder="OFFERS")
    time.sleep(0.05)
    (stalled := offers(site) / "a.csv.part").touch()
    time.sleep(0.05)
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    site.run_once()
    time.sleep(1.05)
    stalled.write_bytes(rows(10))
    stalled.rename(offers(site) / "a.csv")
    site.run_once()
    answer = answered(site, 3)
    assert (answer.count("BEGUN-EARLIER"), "offers of submission 2," in answer, site.run("replay").status) == (
        1,
        True,
        0,
    )


def test_an_empty_leftover_does_not_make_each_single_run_refuse_a_file_of_its_name(site):
    (offers(site) / ".day.csv.UACzJZ").touch()
    time.sleep(SIDE_BY_SIDE.total_seconds())  # or these files, which keep their own dates, would be one job with it
    for mw, name in enumerate(["fix.csv", "day.csv", "fix.csv", "day.csv"], 1):
        site.drop(name, rows(mw), "TEMBUSU", time.time() - 60, "OFFERS")  # from a slow clock
        site.run_once()
        assert (in_force(site)[20], "BEGUN-EARLIER" in answered(site, mw)) == (mw, name == "day.csv")


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
@pytest.mark.parametrize("cut", [rows(10), rows(10)[:20]], ids=["between two rows", "within a row"])
def test_a_file_that_was_cut_and_answered_and_comes_again_whole_warns_of_the_correction_between(
    make_site, database, cut
):
    site = make_site(database=database, registry=(UNITS, CONTRACTS, FACILITIES, LIMITS), incomplete_seconds=0.2)
    for name, content in [
        ("a.csv", cut),
        ("fix.csv", rows(5)),
        ("a.csv", rows(10, [20, 21])),
        ("a.csv", rows(7, [20, 21, 22])),
    ]:
        write_in_place(offers(site) / name, content)
        site.run_once()
    assert "WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission 2," in answered(site, 3)
    assert ("BEGUN-EARLIER" in answered(site, 4), site.run("replay").status) == (False, 0)


@pytest.mark.parametrize("between", [["fix.csv", "cut"], ["a.csv"]], ids=["cut again", "corrected under its name"])
def test_so_it_does_whatever_else_came_under_its_name(site, between):
    site.start()
    uploads = {"cut": ("a.csv", rows(10)), "whole": ("a.csv", rows(10, [20, 21]))}
    for count, what in enumerate(["cut", *between, "whole"], 1):
        name, content = uploads.get(what, (what, rows(5, [21])))
        write_in_place(offers(site) / name, content)
        answer = answered(site, count)
    assert "WARNING BEGUN-EARLIER\r\n  This file replaces offers of submission 2," in answer
