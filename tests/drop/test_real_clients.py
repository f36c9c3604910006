"""What real clients do, against the real daemon."""

import datetime as dt
import itertools
import os
import re
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from loader.drop.arrival import claims
from loader.site.settings import Settings
from tests.support.clients import SftpServer, rsync_server
from tests.support.nems import FACILITIES, LIMITS
from tests.support.reoffers import A001, A002, C001, CONTRACTS, NAME, UNITS, live_file
from tests.support.site import PROJECT
from tests.support.uploads import (
    FOR_EVER,
    OFFERS,
    answered,
    in_force,
    let_it_look,
    offers,
    restart,
    rows,
    write_in_place,
)
from tests.support.waiting import eventually


@pytest.fixture
def site(make_site):
    return make_site(registry=(UNITS, CONTRACTS, FACILITIES, LIMITS))


@pytest.fixture(params=["sqlite", "postgresql"])
def either(make_site, request):
    return make_site(database=request.param, registry=(UNITS, CONTRACTS, FACILITIES, LIMITS))


@pytest.fixture
def tembusu(site, tmp_path):
    with SftpServer(site.shares / "TEMBUSU", tmp_path) as server:
        yield server


def test_an_older_file_never_displaces_what_a_newer_one_loaded(either):
    site = either
    site.configure(incomplete_seconds=FOR_EVER)
    daemon = site.start()
    write_in_place(offers(site) / "day.csv", rows(10, (20, 21)).removesuffix(b"\r\n"))
    let_it_look(daemon, offers(site))
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    answered(site, 1)
    restart(site, daemon, incomplete_seconds=0.1)
    assert "ERROR SUPERSEDED  line 1" in answered(site, 2)
    assert (in_force(site), site.run("replay").status) == ({20: 5, 21: 10}, 0)


def test_nor_does_a_reoffer_that_is_resumed_after_a_correction(site, tmp_path):
    (name, content), daemon = live_file(1, 10), site.start()
    with SftpServer(site.shares / "WATTLE", tmp_path) as server:
        Path(name).write_bytes(content[:300])
        server.sftp(f"put {name} Export/ASBIDS/{name}")
        let_it_look(daemon, site.inbox())
        site.drop(*live_file(2, 5))
        site.answer(A002)
        Path(name).write_bytes(content)
        server.sftp(f"reput {name} Export/ASBIDS/{name}")
    assert "Submission 1 is newer than this file" in site.answer(C001)
    assert (site.run("show", 2, "--raw").raw, site.run("replay").status) == (content, 0)


@pytest.mark.parametrize(("goes_on", "expected"), [(True, {20: 5, 21: 10}), (False, {20: 7, 21: 7})])
def test_nor_one_that_is_resumed_under_its_temporary_name(site, tembusu, goes_on, expected):
    daemon, part = site.start(), f"{OFFERS}/day.csv.part"
    Path("day.csv").write_bytes(rows(10, (20, 21))[:-30])
    tembusu.sftp(f"put day.csv {part}")
    let_it_look(daemon, offers(site))
    site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
    answered(site, 1)
    let_it_look(daemon, offers(site))
    Path("day.csv").write_bytes(rows(10 if goes_on else 7, (20, 21)))
    tembusu.sftp(f"{'reput' if goes_on else 'put'} day.csv {part}", f"rename {part} {OFFERS}/day.csv")
    answered(site, 2)
    assert (in_force(site), site.run("replay").status) == (expected, 0)


@pytest.mark.parametrize("restates", [False, True], ids=["with an old date", "back to what stands"])
def test_nor_whatever_the_corrections_date_or_verdict(either, restates):
    site = either
    site.configure(incomplete_seconds=FOR_EVER)
    site.drop("first.csv", rows(5 if restates else 6), "TEMBUSU", folder="OFFERS")
    daemon = site.start()
    answered(site, 1)
    write_in_place(offers(site) / "day.csv", rows(10).removesuffix(b"\r\n"))
    let_it_look(daemon, offers(site))
    site.drop("fix.csv", rows(5), "TEMBUSU", None if restates else time.time() - 600, "OFFERS")
    assert ("RULE-12" in answered(site, 2)) == restates
    restart(site, daemon, incomplete_seconds=0.1)
    assert "Submission 2 is newer than this file" in answered(site, 3)
    assert (in_force(site), site.run("replay").status) == ({20: 5}, 0)


def test_nor_a_scheduled_copy_of_a_file_that_was_refused(site):
    site.start()
    for count, (name, mw, modified) in enumerate(
        [("a", 5, None), ("day", 5, 10**9), ("fix", 7, None), ("day", 5, 10**9)], 1
    ):
        site.drop(f"{name}.csv", rows(mw), "TEMBUSU", modified, "OFFERS")
        answer = answered(site, count)
    assert ("ERROR SUPERSEDED" in answer, in_force(site), site.run("replay").status) == (True, {20: 7}, 0)


def test_an_upload_that_pauses_with_its_handle_open_is_waited_for(site, tembusu):
    site.configure(incomplete_seconds=FOR_EVER)
    daemon = site.start()
    with tembusu.paramiko() as client, client.open(f"{OFFERS}/day.csv", "wb", 0) as upload:
        upload.write(rows(10, range(1, 25)))
        time.sleep(0.3)
        let_it_look(daemon, offers(site))
        assert site.history() == []
        upload.write(rows(10, range(25, 49)))
    assert "48 accepted" in answered(site, 1)
    eventually(lambda: not site.waiting("TEMBUSU", "OFFERS"))


@pytest.mark.parametrize("restarts", [False, True])
def test_where_that_cannot_be_seen_what_it_gains_is_loaded_and_undoes_nothing(site, tembusu, restarts):
    site.configure(incomplete_seconds=FOR_EVER)
    daemon = site.start("writers_unseen")
    with tembusu.paramiko() as client, client.open(f"{OFFERS}/day.csv", "wb", 0) as upload:
        upload.write(rows(10, range(1, 25)))
        assert "24 accepted" in answered(site, 1)
        site.drop("fix.csv", rows(5, (2, 30)), "TEMBUSU", folder="OFFERS")
        answered(site, 2)
        if restarts:
            assert daemon.stop() == 0
        upload.write(rows(10, range(25, 49)))
    if restarts:
        daemon = site.start("writers_unseen")
    assert "46 accepted" in answered(site, 3)
    assert in_force(site) == dict.fromkeys(range(1, 49), 10) | {2: 5, 30: 5}
    assert daemon.stop() == 0
    site.configure(incomplete_seconds=0.1)
    site.start("writers_unseen")
    eventually(lambda: not site.waiting("TEMBUSU", "OFFERS"))
    assert (len(site.history()), site.run("replay").status) == (3, 0)


def test_an_unknown_temporary_suffix_is_left_alone_and_a_listed_one_never_read(site):
    site.configure(incomplete_seconds=FOR_EVER, temporary_names=["*.UPLOADING"])
    daemon, suffixes = site.start(), [".writing", ".lftp", "-3f2c9a10-77aa", "1", ".txt", ".uploading"]
    files = [live_file(version) for version in range(1, 7)]
    paths = [site.drop(name + suffix, content) for (name, content), suffix in zip(files, suffixes, strict=True)]
    time.sleep(0.2)
    let_it_look(daemon, site.inbox())
    for path, (name, _) in zip(paths[:4], files, strict=False):
        path.rename(path.with_name(name))
    answered(site, 4, "WATTLE")
    restart(site, daemon, incomplete_seconds=0.1)
    assert 'Remove ".txt"' in answered(site, 5, "WATTLE")
    eventually(lambda: site.waiting() == [paths[-1].name])
    assert [line["status"] for line in site.history()] == [*["ACCEPTED"] * 4, "REJECTED"]


def test_a_file_seen_whole_is_loaded_though_another_takes_its_name(either):
    site = either
    site.configure(settle_seconds=FOR_EVER, csv_settle_seconds=FOR_EVER)
    daemon = site.start()
    site.drop("day.csv", rows(10), "TEMBUSU", folder="OFFERS")
    let_it_look(daemon, offers(site))
    site.drop("day.csv", rows(7, [21]), "TEMBUSU", folder="OFFERS")
    answered(site, 1)
    restart(site, daemon, settle_seconds=0.05, csv_settle_seconds=0.05)
    answered(site, 2)
    assert [site.run("show", number, "--raw").raw for number in (1, 2)] == [rows(10), rows(7, [21])]


def test_one_that_is_rewritten_in_place_or_withdrawn_is_logged(site):
    site.configure(settle_seconds=FOR_EVER)
    daemon, paths = site.start(), [site.drop(*live_file(version)) for version in (1, 2)]
    let_it_look(daemon, site.inbox())
    paths[0].write_bytes(live_file(1, 77)[1])
    paths[1].unlink()
    assert [daemon.wait_for(event)[0]["file"] for event in ("file rewritten", "file withdrawn")] == [
        path.name for path in paths
    ]
    assert site.history() == []


def test_a_client_far_away_can_check_and_date_its_upload_under_the_default_settings(site, tmp_path):
    settle = Settings().settle_seconds
    site.configure(settle_seconds=settle)
    site.start()
    with SftpServer(site.shares / "WATTLE", tmp_path, round_trip=0.25) as server, server.paramiko() as client:
        for version in itertools.count(1):
            name, content = live_file(version)
            Path(name).write_bytes(content)
            began = time.monotonic()
            try:
                client.put(name, f"Export/ASBIDS/{name}", confirm=True)
                client.utime(f"Export/ASBIDS/{name}", (1000, 1000))
                break
            except FileNotFoundError:
                assert time.monotonic() - began > 2  # a machine so busy proves nothing
                assert version < 5
    assert "ACCEPTED" in site.answer(name.replace(".I", ".A"))


@pytest.mark.parametrize(("participant", "folder"), [("WATTLE", "ASBIDS"), ("TEMBUSU", "OFFERS")])
def test_a_resend_is_told_that_it_was_accepted(site, participant, folder):
    site.start()
    for count in (1, 2):
        site.drop(*(live_file() if folder == "ASBIDS" else ("day.csv", rows(10))), participant, count, folder)
        answer = answered(site, count, participant)
    assert "These same bytes were accepted as submission 1." in answer
    assert not re.search("Send the next|send it again|needs a new", answer)


@pytest.mark.parametrize("observer", ["polling", "native"])
def test_a_file_renamed_into_place_is_whole_and_need_not_wait(site, tembusu, observer):
    site.configure(observer=observer, csv_settle_seconds=FOR_EVER, incomplete_seconds=FOR_EVER)
    daemon = site.start()
    Path("sheet.csv").write_bytes(re.sub(rb"\.0+\b", b"", rows(50)).removesuffix(b"\r\n"))
    tembusu.sftp(f"put sheet.csv {OFFERS}/sheet.csv.part")
    let_it_look(daemon, offers(site))
    tembusu.sftp(f"rename {OFFERS}/sheet.csv.part {OFFERS}/sheet.csv")
    assert "Status:      ACCEPTED" in answered(site, 1)
    assert (in_force(site), site.run("replay").status) == ({20: 50}, 0)


def test_so_is_one_that_was_renamed_between_two_looks(site, tembusu):
    site.configure(csv_settle_seconds=FOR_EVER, incomplete_seconds=FOR_EVER)
    Path("sheet.csv").write_bytes(re.sub(rb"\.0+\b", b"", rows(50)).removesuffix(b"\r\n"))
    os.utime("sheet.csv", (1000, 1000))
    tembusu.sftp(f"put -p sheet.csv {OFFERS}/sheet.csv.part", f"rename {OFFERS}/sheet.csv.part {OFFERS}/sheet.csv")
    site.start()
    assert "WARNING LAST-ROW-OPEN" in answered(site, 1)
    assert in_force(site) == {20: 50}


def test_a_scheduled_rsync_does_not_undo_a_correction(either, tmp_path):
    site, day = either, tmp_path / "day.csv"
    site.start()
    day.write_bytes(rows(10))
    os.utime(day, (1000, 1000))
    with rsync_server(site.shares / "TEMBUSU", tmp_path) as rsync:

        def send(count):
            eventually(lambda: not site.waiting("TEMBUSU", "OFFERS"))
            rsync(day, OFFERS)
            return answered(site, count)

        send(1)
        site.drop("fix.csv", rows(5), "TEMBUSU", folder="OFFERS")
        answered(site, 2)
        assert re.search("(?s)ERROR REPEAT.*as submission 1.*on purpose", send(3))
        assert in_force(site) == {20: 5}
        day.touch()
        assert "Status:      ACCEPTED" in send(4)
    site.run("archive", "export", "out")
    assert (in_force(site), site.run("replay").status, site.run("replay", "--from", "out").status) == ({20: 10}, 0, 0)


def test_the_answer_to_an_unreadable_upload_names_its_mode(site, tembusu):
    """The tests' daemon owns what is uploaded, so it takes 0200 to do what 0600 does on a real site."""
    site.configure(incomplete_seconds=0.2)
    Path("day.csv").write_bytes(rows(10))
    tembusu.sftp(f"put day.csv {OFFERS}/day.csv", f"chmod 200 {OFFERS}/day.csv")
    site.start()
    assert "It has mode 0200, and the loader may not read it. Run chmod 644" in answered(site, 1)


def test_a_misplaced_offer_is_left_listed_and_earns_one_notice(either):
    site, share = either, either.shares / "TEMBUSU"
    site.configure(incomplete_seconds=0.1)
    paths = [share / "Export" / "day.csv", share / "top.csv", offers(site) / NAME, offers(site) / "offers.xlsx"]
    for path in (*paths, offers(site) / "readme.txt", offers(site) / "slow.csv.part"):
        path.touch()
    paths.append(offers(site) / "tuesday.txt")  # only its content tells it from the readme
    paths[-1].write_bytes(rows(10).replace(b",", b"\t"))
    daemon = site.start()
    eventually(lambda: len(daemon.events("notice delivered")) == len(paths))
    text = "".join(site.answer(name, "TEMBUSU") for name in site.answers("TEMBUSU"))
    assert [text.count(path.name) for path in paths] == [1] * len(paths)
    assert (text.count("Move it to Export/OFFERS"), "Move it to Export/ASBIDS" in text, "Save As" in text) == (
        2,
        True,
        True,
    )
    assert all(re.fullmatch(r"NOTICE-\w+\.notice", name) for name in site.answers("TEMBUSU"))
    assert daemon.stop() == 0
    shutil.rmtree(site.outbox("TEMBUSU"))
    site.run_once()
    status, found = site.findings()
    assert (site.answers("TEMBUSU"), site.history(), status) == ([], [], 0)
    assert {line["file"] for line in found if line["kind"] == "ignored"} >= {path.name for path in paths}


def claimed_and_not_stored(site):
    """Returns the claim, and a time after it was received."""
    (site.folder / "pause").touch()
    daemon = site.start("pause_in_judging")
    site.drop(*live_file(mw=666))
    eventually((site.folder / "paused").exists)
    daemon.stop(signal.SIGKILL)
    (name,) = site.waiting()
    return site.inbox() / name, dt.datetime.now(dt.UTC)


def received(site):
    assert site.run("run", "--once").status == 0
    (line,) = site.history()
    return dt.datetime.fromisoformat(line["received_at"])


def test_a_claimed_file_keeps_its_time_of_receipt(either):
    _, stopped = claimed_and_not_stored(either)
    assert (received(either) < stopped, either.answers()) == (True, [A001])


def other_bytes(path, _):
    path.write_bytes(live_file(mw=1)[1])


def an_earlier_stamp(path, _):
    claim = claims.split(path.name)
    stamp = claim.stamp._replace(received_at=claim.stamp.received_at - dt.timedelta(hours=1))
    path.rename(path.with_name(claims.ClaimSigner(b"guess").claimed_name(claim.token, NAME, stamp, "WATTLE", None)))


def taken_away_and_put_back(path, monkeypatch):
    monkeypatch.setattr(claims, "UNTOUCHED_SECONDS", 0)
    time.sleep(0.05)
    path.rename(path.with_name(".mine")).rename(path)


@pytest.mark.parametrize("forge", [other_bytes, an_earlier_stamp, taken_away_and_put_back])
def test_which_a_participant_cannot_forge(site, monkeypatch, forge):
    path, stopped = claimed_and_not_stored(site)
    forge(path, monkeypatch)
    assert received(site) > stopped


def test_a_chmod_cannot_be_told_from_that_and_the_log_says_what_it_cost(site):
    _, stopped = claimed_and_not_stored(site)
    time.sleep(0.05)
    subprocess.run(["chmod", "-R", "g+r", site.shares], check=True)
    assert site.start("no_time_to_touch").wait_for("time of receipt not kept")[0]["file"] == NAME
    assert "ACCEPTED" in site.answer(A001)
    assert dt.datetime.fromisoformat(site.history()[0]["received_at"]) > stopped


@pytest.mark.parametrize("restarts", [False, True])
def test_rclone_sync_deletes_a_claimed_file(site, tmp_path, restarts):
    """The daemon still has its bytes, unless it is restarted. Then the log at least shows what was lost."""
    daemon = site.start()
    Path("empty").mkdir()
    with SftpServer(site.shares / "WATTLE", tmp_path) as server, site.locked():
        site.drop(*live_file())
        assert daemon.wait_for("file claimed")[0]["file"] == NAME
        with server.rclone("sync", "empty", "Export/ASBIDS"):
            eventually(lambda: not site.waiting())
        if restarts:
            daemon.stop(signal.SIGKILL)
    if restarts:
        assert (site.run_once().status, site.history()) == (0, [])
    else:
        assert "ACCEPTED" in site.answer(A001)
    assert "rclone sync" in (PROJECT / "docs" / "uploading.md").read_text()


def test_the_manuals_sftp_commands_deliver_a_file_and_collect_its_answer(site, tembusu):
    upload, collect = re.findall(
        r"^```sftp\n(.*?)^```", (PROJECT / "docs" / "uploading.md").read_text(), re.DOTALL | re.MULTILINE
    )
    site.start()
    Path("offers-0930.csv").write_bytes(rows(10))
    tembusu.sftp(upload)
    answered(site, 1)
    tembusu.sftp(collect)
    assert (Path("offers-0930_1_ACCEPTED.txt").read_text().endswith("END OF FILE\n"), site.answers("TEMBUSU")) == (
        True,
        [],
    )
