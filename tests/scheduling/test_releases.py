import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from loader.scheduling import delivery, releases, schedules
from loader.scheduling.input_files import InputFile
from loader.scheduling.snapshot import Snapshot
from loader.store import backup
from tests.support import nems
from tests.support.past import dump
from tests.support.runs import at_msl, compensation, delivered, loads, offer, schedule

SHORT_TERM = ("--horizon", "short-term", "--as-of", "2027-03-09T20:10", "--sensitivity", "60")
START = "unit,mw\nALPHA,100\n"


def test_each_participant_gets_its_own_facilities_the_prices_and_the_advisory(site):
    offer(site, nems.ego((100, 30), unit="ALPHA", down="1.0"))
    result = schedule(site, loads(70, 125), "--release", start=START)
    assert (result.status, result.err.splitlines()[0]) == (0, "Released as run 1.")
    ours, theirs = delivered(site, "ANGSANA"), delivered(site, "TEMBUSU")
    assert list(ours) == ["ADVISORY_20270309_1.txt", "PRICES_20270309_1.csv", "SCHEDULE_20270309_1.csv"]
    assert (
        ours["SCHEDULE_20270309_1.csv"]
        == schedule(site, loads(70, 125), "--csv", "--participant", "ANGSANA", start=START).out
    )
    assert ours["PRICES_20270309_1.csv"] == theirs["PRICES_20270309_1.csv"]
    assert ours["PRICES_20270309_1.csv"].splitlines()[1].startswith("2027-03-09,20,70.000,0.000,0.000,0.000,150.00,")
    assert "Energy shortfall: 5.000 MW, 10:00-10:30 (21)" in ours["ADVISORY_20270309_1.txt"]
    assert "ALPHA breaks its ramp-down limit (D.19.1): 40.000 MW" in theirs["ADVISORY_20270309_1.txt"]
    assert [word for word in ("ALPHA", "BRAVO", "TEMBUSU", "5000") if word in "".join(ours.values())] == []


def test_what_is_stored_comes_back_whole_with_its_inputs(site):
    offer(site, nems.ego((100, 30), unit="ALPHA", down="1.0", period=42))
    conditions = loads(*[70] * 12, first=42)
    printed = schedule(site, conditions, *SHORT_TERM, "--release", "--json", "--voll", "6000", start=START).json
    assert (len(printed), len(printed[0]["violations"])) == (36, 1)
    assert site.run("nems", "show", 1, "--json", "--inputs", "again").json == printed
    assert {path.name: path.read_text() for path in Path("again").iterdir()} == {
        "conditions.csv": conditions,
        "start.csv": START,
    }
    (run,) = site.run("nems", "runs", "--json", "--date", "2027-03-10").json
    assert (run["horizon"], run["as_of"], run["last_submission"], run["options"]["voll"]) == ("short-term", "2027-03-09T20:10:00+08:00", 3, 6000)  # fmt: skip
    theirs = site.run("nems", "show", 1, "--json", "--participant", "ANGSANA").json[0]
    assert (theirs["cost"], theirs["violations"], len(theirs["units"])) == (None, [], 2)
    assert [site.run("nems", "show", number).status for number in (2, 0, 10**30)] == [2] * 3


def test_nothing_is_stored_or_written_unless_it_is_released(paper):
    before = dump(paper)
    assert (schedule(paper, loads(70)).status, schedule(paper, loads(70, "x"), "--release").status) == (0, 2)
    assert (dump(paper), delivered(paper, "ANGSANA")) == (before, {})


def test_a_narrowed_print_does_not_narrow_the_release(paper):
    schedule(paper, loads(70), "--release", "--unit", "ALPHA")
    assert "CHARLIE,20.000" in delivered(paper, "ANGSANA")["SCHEDULE_20270309_1.csv"]


def test_a_share_that_is_away_gets_its_part_later_and_once(site):
    (site.shares / "ANGSANA").rename(site.folder / "away")
    results = [schedule(site, loads(70), "--release") for _ in range(2)]
    assert ([each.status for each in results], len(delivered(site, "TEMBUSU"))) == ([1, 1], 4)
    assert "Run 1, 2 is stored, but was not written to the share of ANGSANA" in results[1].err
    assert [(each["file"], each["trouble"]) for each in site.findings()[1] if each["file"].startswith("schedule")] == [("schedule 1", True), ("schedule 2", True)]  # fmt: skip
    (site.folder / "away").rename(site.shares / "ANGSANA")
    shutil.rmtree(site.shares / "TEMBUSU" / "Import" / "Schedules")
    assert (site.run("nems", "deliver").status, len(delivered(site, "ANGSANA")), delivered(site, "TEMBUSU")) == (
        0,
        4,
        {},
    )
    assert site.run("nems", "deliver", "--again", 2, "--participant", "TEMBUSU").status == 0
    assert list(delivered(site, "TEMBUSU")) == ["PRICES_20270309_2.csv", "SCHEDULE_20270309_2.csv"]


def test_a_link_in_a_share_does_not_lead_a_schedule_to_another(paper):
    (theirs := paper.shares / "TEMBUSU" / "Import" / "Schedules").mkdir()
    (paper.shares / "ANGSANA" / "Import" / "Schedules").symlink_to(theirs)
    assert schedule(paper, loads(70), "--release").status == 1
    assert "CHARLIE" not in "".join(delivered(paper, "TEMBUSU").values())


def test_releases_at_the_same_moment_each_get_a_number_and_whole_files(site):
    request = schedules.ScheduleRequest(InputFile("c.csv", loads(70).encode()))
    found = schedules.schedule(Snapshot.take(site.site), request, lambda *_: None)
    with ThreadPoolExecutor(4) as pool:
        results = list(
            pool.map(lambda _: (releases.release(site.site, found).id, delivery.deliver(site.site)[1]), range(4))
        )
    files = delivered(site, "ANGSANA")
    assert (sorted(results), len(files), len({text[:150] for text in files.values()})) == (
        [(n, []) for n in (1, 2, 3, 4)],
        8,
        2,
    )


def test_runs_are_in_a_backup_and_a_copy_and_numbering_goes_on(site, make_site, monkeypatch):
    schedule(site, loads(70, 70, first=48), "--release")
    compensation(site, at_msl(), {20: 10}, "--statement", "preliminary")
    before, released = dump(site), []
    backup.back_up(
        site.store, Path("backup.db"), lambda *_: released or released.append(schedule(site, loads(70), "--release"))
    )
    restored = make_site("restored", registry=(), database_url=f"sqlite:///{Path('backup.db').absolute()}")
    copy = make_site("copy", "postgresql", registry=())
    assert restored.run("archive", "copy", "--to", copy.site.settings.database_url).status == 0
    assert (dump(restored), dump(copy)) == (before, before)
    assert "Released as run 3." in schedule(copy, loads(70), "--release").err
    assert "not in an export" in site.run("archive", "export", "exported").err


def test_neither_the_daemon_nor_a_replay_of_the_shares_takes_a_schedule_for_an_offer(paper):
    schedule(paper, loads(70), "--release")
    assert (paper.run_once().status, len(paper.history()), paper.findings()) == (0, 2, (0, []))
    assert "holds no offer files" in paper.run("replay", "--from", paper.shares).err


def test_what_a_killed_delivery_left_is_cleared_but_not_one_in_hand(paper):
    (folder := paper.shares / "ANGSANA" / "Import" / "Schedules").mkdir()
    for name, age in ((".put-old", 3600), (".put-new", -3600), (".theirs", 3600)):
        (folder / name).touch()
        os.utime(folder / name, (time.time() - age,) * 2)
    schedule(paper, loads(70), "--release")
    assert sorted(path.name for path in folder.glob(".*")) == [".put-new", ".theirs"]
