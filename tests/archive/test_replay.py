import os
import pty
import subprocess
import sys

import pytest

from loader.judging.submission import SetAside
from tests.support.past import dump, give_a_past, name, submit_set_aside
from tests.support.reoffers import CONTRACTS, saved, shedding


@pytest.fixture
def past(site):
    return give_a_past(site)


def test_a_site_replays_with_no_difference_and_is_left_as_it_was(past):
    before = dump(past), sorted(past.shares.rglob("*"))
    result = past.run("replay")
    assert (result.status, result.err) == (0, "")
    assert result.out == (
        "9 submissions replayed (4 accepted, 5 rejected): no difference. "
        "1 more could not be replayed: the bytes were never read.\n"
    )
    assert (dump(past), sorted(past.shares.rglob("*"))) == before


@pytest.mark.parametrize(
    ("options", "replayed"),
    [("--until 2027-03-08", 4), ("--since 2027-03-09", 5), ("--participant salt_bush", 1), ("--since 2030-01-01", 0)],
)
def test_filters(sqlite_site, options, replayed):
    (summary,) = give_a_past(sqlite_site).run("replay", "--json", *options.split()).json
    assert (summary["replayed"], summary["differing"]) == (replayed, 0)


def test_what_if_the_first_contracts_had_stayed(past):
    result = past.run("replay", "--json", "--registry", past.write_registry(CONTRACTS))
    verdict, entry, summary = result.json
    assert (result.status, summary["differing"]) == (1, 2)
    assert (verdict["submission"], verdict["was"], verdict["now"]) == (5, "REJECTED", "ACCEPTED")
    assert [d["code"] for d in verdict["diagnostics_removed"]] == ["CONTRACT-MISSING"]
    assert [[e["contract"] for e in entry[key]] for key in ("entries_removed", "entries_added")] == [
        ["SHED9"],
        ["SHED1"],
    ]


def test_a_changed_value_or_code_is_reported_though_the_status_stands(past):
    past.sql(
        """UPDATE entries SET data = '{"mw": 30}' WHERE submission = 4""",
        "UPDATE diagnostics SET code = 'OLD' WHERE submission = 3",
    )
    result = past.run("replay", "--until", "2027-03-08")
    assert (result.status, result.out.splitlines()) == (
        1,
        [
            f"Submission 3, {name(2)}: still REJECTED [other errors]",
            "  - error OLD, line 21: Time value must be at the end of a period",
            "  + error PERIOD-BOUNDARY, line 21: Time value must be at the end of a period",
            f"Submission 4, {name(3)}: still ACCEPTED [ENTRIES CHANGED]",
            "  - GORGE1 LOAD_SHED SHED1, 2027-03-08 period 38: 30 MW",
            "  + GORGE1 LOAD_SHED SHED1, 2027-03-08 period 38: 3 MW",
            "4 submissions replayed (2 accepted, 2 rejected): 2 differences. "
            "Status or entries changed in 1, errors but not status or entries in 1, and only warnings in 0.",
        ],
    )


def test_new_warnings_are_counted_apart_and_still_exit_1(past):
    past.sql("DELETE FROM diagnostics WHERE submission = 4")
    result = past.run("replay")
    assert (result.status, result.out.splitlines()[0]) == (
        1,
        f"Submission 4, {name(3)}: still ACCEPTED [only warnings]",
    )
    assert "1 difference. Status or entries changed in 0, and only warnings in 1." in result.out


def test_each_difference_is_counted_once_by_its_most_serious_change(past):
    past.sql("DELETE FROM diagnostics WHERE submission IN (3, 4)")
    *differences, summary = past.run("replay", "--json", "--registry", past.write_registry(CONTRACTS)).json
    assert [(each["kind"], each["differs_in"]) for each in differences] == [
        ("difference", what) for what in ("errors", "warnings", "status", "entries")
    ]
    assert {key: count for key, count in summary.items() if key.startswith("differing")} == {
        "differing": 4,
        "differing_in_status_or_entries": 2,
        "differing_in_errors": 1,
        "differing_in_warnings": 1,
    }


def test_a_file_that_the_loader_once_failed_on_gets_todays_verdict(sqlite_site):
    submit_set_aside(sqlite_site, name(1), SetAside.INTERNAL, saved(shedding("")))
    assert "was REJECTED, now ACCEPTED [STATUS CHANGED]" in sqlite_site.run("replay").out


def test_damaged_bytes_in_the_store_are_named(past):
    assert past.run("archive", "verify").out == "10 submissions checked: all whole.\n"
    past.sql(
        "UPDATE files SET content = 'changed' WHERE submission = 3".replace(
            "'changed'", "x'00'" if past.is_sqlite else "'x'"
        ),
        "DELETE FROM files WHERE submission = 4",
    )
    verified, replayed = past.run("archive", "verify"), past.run("replay")
    assert (verified.status, name(2) in verified.out, name(3) in verified.out) == (1, True, True)
    assert (replayed.status, f"Submission 3, {name(2)}" in replayed.err) == (2, True)


def test_a_terminal_gets_a_progress_bar_and_results_still_go_to_their_pipe(sqlite_site):
    give_a_past(sqlite_site)
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "loader", "replay", "--config", sqlite_site.config]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"})
    assert (b"Replaying" in os.read(ours, 65536), done.stdout.startswith(b"9 submissions replayed")) == (True, True)
    os.close(ours)
    os.close(theirs)
