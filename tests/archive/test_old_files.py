"""Folders and zips of files that another loader once received."""

import os
import struct
import zipfile
from pathlib import Path

import pytest

from tests.support.past import name
from tests.support.reoffers import A001, NOW, saved, shedding
from tests.support.site import bidloader

OLD = {
    name(2): saved(shedding("17:00     2", version=2)),
    name(1): saved(shedding("17:00     1")),
    name(3): saved(shedding("17:15     3", version=3)),
    A001: b"accepted",
    name(3).replace(".I", ".c"): b"rejected",
    "notes.txt": b"",
}


def folder(files=OLD, start=NOW):
    """Modified a second apart, in the order given."""
    for number, (path, content) in enumerate(files.items()):
        Path("old", path).parent.mkdir(parents=True, exist_ok=True)
        Path("old", path).write_bytes(content)
        os.utime(Path("old", path), (start.timestamp() + number,) * 2)
    return "old"


def zipped(files=OLD, extra=b""):
    with zipfile.ZipFile("old.zip", "w") as archive:
        for number, (path, content) in enumerate(files.items()):
            info = zipfile.ZipInfo(path, (2027, 3, 8, 16, 31, 2 * number))
            info.extra = extra
            archive.writestr(info, content, zipfile.ZIP_DEFLATED)
    return "old.zip"


@pytest.mark.parametrize("make", [folder, zipped])
def test_old_files_load_in_modified_order_and_agree_with_their_answers(site, make):
    result = bidloader("replay", "--from", make(), "--into", site.folder)
    assert (result.status, result.out) == (
        0,
        "3 submissions replayed (2 accepted, 1 rejected): no difference. 1 had no old answer to compare with.\n",
    )
    history = site.history()
    assert [(line["file"], line["registry_revision"]) for line in history] == [(name(v), 1) for v in (2, 1, 3)]
    assert history[0]["received_at"] == "2027-03-08T16:31:00.000000+10:00"
    assert {offer["values"]["mw"] for offer in site.run("offers", "--date", "2027-03-08", "--json").json} == {1}
    assert site.run("status", "--json").json == []


def test_copies_that_lost_their_times_differ_until_the_issue_time_is_used(sqlite_site):
    late = sqlite_site.run("replay", "--from", folder(start=NOW.replace(year=2028)), "--json")
    assert late.status == 1
    assert [(line["kind"], line.get("file"), line.get("was")) for line in late.json] == [
        ("refusal", name(2), None),
        ("difference", name(1), "ACCEPTED"),
        ("summary", None, None),
    ]
    assert [line["differs_in"] for line in late.json[:2]] == [None, "status"]
    assert sqlite_site.run("replay", "--from", "old", "--time", "issued").status == 0
    assert sqlite_site.history() == []


def test_a_zips_true_instant_is_preferred_to_its_local_time(sqlite_site):
    evening = struct.pack("<HHBI", 0x5455, 5, 1, int(NOW.replace(hour=20).timestamp()))
    assert "PERIOD-PAST" in sqlite_site.run("replay", "--from", zipped(extra=evening)).out


def test_the_layout_of_the_shares_says_who_sent_a_file_and_where_its_answer_is(sqlite_site):
    files = {
        f"2027/SALT_BUSH/Export/ASBIDS/{name(1)}": OLD[name(1)],
        f"2027/SALT_BUSH/Import/Acknowledgments/{A001}": b"",
    }
    assert "cannot be submitted by SALT_BUSH" in sqlite_site.run("replay", "--from", zipped(files)).out


def test_without_a_registry_it_says_what_it_skips_and_loads_nothing():
    result = bidloader("replay", "--from", folder())
    assert (result.status, "no registry" in result.err) == (0, True)
    assert bidloader("replay", "--from", "old", "--into", "new").status == 2


def test_members_are_never_extracted_and_a_bomb_is_not_read(sqlite_site, tmp_path):
    sqlite_site.configure(max_file_bytes=10_000)
    source = zipped({f"../../{name(1)}": OLD[name(1)], f"{tmp_path}/{name(2)}": b"-" * 50_000_000})
    (summary,) = sqlite_site.run("replay", "--from", source, "--json").json
    assert (summary["replayed"], summary["never_read"]) == (1, 1)
    assert [*tmp_path.parent.parent.glob(name(1)), *tmp_path.glob(name(2))] == []


def test_a_damaged_zip_is_named(sqlite_site):
    content = Path(zipped()).read_bytes()
    Path("old.zip").write_bytes(content[:100] + bytes(20) + content[120:])
    member = sqlite_site.run("replay", "--from", "old.zip")
    assert (member.status, f"old.zip/{name(2)}: it is damaged" in member.err) == (2, True)
    Path("old.zip").write_bytes(content[:500])
    assert "old.zip: it is not a zip, or it is damaged" in sqlite_site.run("replay", "--from", "old.zip").err


@pytest.mark.parametrize(
    "options", ["--from absent", "--from .", "--into new", "--from old --into new --since 2027-01-01"]
)
def test_a_mistaken_request_is_one_line(sqlite_site, options):
    result = sqlite_site.run("replay", *options.split())
    assert (result.status, result.err.count("\n")) == (2, 1)
