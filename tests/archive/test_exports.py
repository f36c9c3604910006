import json
import shutil
from pathlib import Path

import pytest

from loader.judging.submission import SetAside
from tests.support.past import LATER, dump, give_a_past, name, offers, submit_set_aside
from tests.support.reoffers import CONTRACTS, EVERY_SERVICE, NAME, live_file, saved, shedding
from tests.support.site import bidloader


@pytest.fixture
def past(sqlite_site):
    assert give_a_past(sqlite_site).run("archive", "export", "out").out == "Exported 10 submissions to out.\n"
    return sqlite_site


def test_an_export_holds_the_exact_files_and_answers(past):
    assert Path("out/submissions/WATTLE/1", NAME).read_bytes() == saved(EVERY_SERVICE)
    assert Path("out/submissions/WATTLE/2", NAME.replace(".I", ".C")).read_bytes() == past.run("show", 2).raw
    assert sorted(str(path) for path in Path("out/registry").glob("*/*")) == [
        f"out/registry/{revision}/{kind}.csv" for revision in (1, 2) for kind in ("contracts", "units")
    ]
    assert bidloader("archive", "verify", "out").out == "10 submissions checked: all whole.\n"
    assert past.run("archive", "export", "out").status == 2


@pytest.mark.parametrize("zipped", [False, True])
def test_it_replays_without_a_site(past, zipped):
    source = shutil.make_archive("out", "zip", base_dir="out") if zipped else "out"
    result = bidloader("replay", "--from", source)
    assert (result.status, result.out) == (0, past.run("replay").out)


def test_it_can_be_asked_what_if(past):
    contracts = past.write_registry(CONTRACTS)
    assert (
        bidloader("replay", "--from", "out", "--registry", contracts).out
        == past.run("replay", "--registry", contracts).out
    )


def test_a_later_part_is_replayed_with_its_earlier_history(sqlite_site):
    give_a_past(sqlite_site).submit(EVERY_SERVICE, at=LATER)
    sqlite_site.run("archive", "export", "out")
    (summary,) = bidloader("replay", "--from", "out", "--since", "2027-03-09", "--participant", "WATTLE", "--json").json
    assert (summary["replayed"], summary["differing"]) == (5, 0)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_loaded_into_a_new_site_it_gives_the_same_and_sends_nothing(past, make_site, database):
    new = make_site("new", database, registry=())
    assert bidloader("replay", "--from", "out", "--into", new.folder).status == 0
    assert (new.history(), offers(new)) == (past.history(), offers(past))
    assert [new.run("show", n).out for n in range(1, 11)] == [past.run("show", n).out for n in range(1, 11)]
    assert new.run("replay").status == 0
    new.drop(*live_file(9))
    new.run_once()
    assert (new.answers(), new.history()[-1]["id"]) == ([name(9).replace(".I", ".A")], 11)


def test_into_makes_the_site_if_need_be_and_refuses_one_in_use(past):
    assert bidloader("replay", "--from", "out", "--into", "made").status == 0
    again = bidloader("replay", "--from", "out", "--into", "made")
    assert (again.status, "already has submissions" in again.err) == (2, True)
    assert len(bidloader("history", "--json", "--config", "made").json) == 10


def test_a_failure_of_the_loaders_own_still_uses_up_nothing(sqlite_site, make_site):
    submit_set_aside(sqlite_site, name(1), SetAside.INTERNAL, saved(shedding("")))
    sqlite_site.submit(shedding(""))
    sqlite_site.run("archive", "export", "out")
    new = make_site("new", registry=())
    assert "1 difference" in bidloader("replay", "--from", "out", "--into", new.folder).out
    assert new.history() == sqlite_site.history()


def edit_manifest(change):
    path = Path("out/manifest.jsonl")
    path.write_text("".join(change(path.read_text().splitlines(keepends=True))))


def link_outside(path):
    path.rename("outside")
    path.symlink_to(Path("outside").absolute())


LAST = "submissions/SALT_BUSH/10/" + NAME.replace("WATTLE", "SALT_BUSH")
DAMAGE = {
    "a changed file": (
        lambda: Path("out", LAST).write_bytes(Path("out", LAST).read_bytes().replace(b" 7", b" 8")),
        LAST,
    ),
    "a longer file": (lambda: Path("out", LAST).write_bytes(Path("out", LAST).read_bytes() + b" "), LAST),
    "a missing file": (lambda: Path("out", LAST).unlink(), LAST),
    "a link": (lambda: link_outside(Path("out", LAST)), LAST),
    "a changed answer": (lambda: Path("out", LAST.replace(".I", ".A")).write_text("x"), LAST.replace(".I", ".A")),
    "a changed verdict": (lambda: Path("out/verdicts/10.json").write_text("{}"), "verdicts/10.json"),
    "a changed registry": (lambda: Path("out/registry/2/units.csv").write_text("x"), "registry/2/units.csv"),
    "no manifest": (lambda: Path("out/manifest.jsonl").unlink(), "manifest.jsonl"),
    "a short manifest": (lambda: edit_manifest(lambda lines: lines[:-1]), "manifest.jsonl"),
    "a line gone": (lambda: edit_manifest(lambda lines: lines[:5] + lines[6:]), "manifest.jsonl"),
    "a line garbled": (lambda: edit_manifest(lambda lines: [*lines[:5], "{\n", *lines[6:]]), "manifest.jsonl: line 6"),
    "a newer format": (
        lambda: edit_manifest(lambda lines: [json.dumps(json.loads(lines[0]) | {"version": 2}) + "\n", *lines[1:]]),
        "manifest.jsonl: a newer bidloader",
    ),
}


@pytest.mark.parametrize(("damage", "culprit"), DAMAGE.values(), ids=DAMAGE)
@pytest.mark.usefixtures("past")
def test_a_damaged_archive_gets_an_error_naming_the_file_and_loads_nothing(make_site, damage, culprit):
    damage()
    new = make_site("new", registry=())
    replayed, verified = (
        bidloader("replay", "--from", "out", "--into", new.folder),
        bidloader("archive", "verify", "out"),
    )
    assert (replayed.status, f"out/{culprit}" in replayed.err, replayed.err.count("\n")) == (2, True, 1)
    assert (verified.status, f"out/{culprit}" in verified.out) == (1, True)
    assert not any(dump(new).values())


def test_copied_to_postgresql_and_back_it_is_the_same_record_for_record(past, make_site):
    there, back = make_site("there", "postgresql", registry=()), make_site("back", registry=())
    assert past.run("archive", "copy", "--to", there.site.settings.database_url).status == 0
    assert there.run("archive", "copy", "--to", back.site.settings.database_url).status == 0
    assert dump(past) == dump(there) == dump(back)
    assert (past.history(), offers(past)) == (back.history(), offers(back))
    cursor = past.run("export").err.splitlines()[-1].split()[-1]
    assert len(there.run("status", "--json").json) == 10  # the answers still wait
    assert there.submit(shedding("23:00     9", version=9), name(9)).id == 11
    assert [
        line.split(",")[7]
        for line in there.run("export", "--after", cursor).out.splitlines()
        if line.startswith("D,ASOFFER,OFFERASTRK")
    ] == [name(9)]


def test_a_copy_needs_an_empty_target_and_a_stopped_daemon(past, make_site):
    used = make_site("used")
    assert "is not empty" in past.run("archive", "copy", "--to", used.site.settings.database_url).err
    past.start()
    assert "daemon is already running" in past.run("archive", "copy", "--to", "sqlite:///new.db").err
