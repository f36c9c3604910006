import datetime as dt
import hashlib
import re

import pytest

from loader.intake.acknowledgement import safe_name
from tests.support.reoffers import NOW, reoffer, saved, shedding, unit


def name(version):
    return f"WATTLE_AS-REOFFER_20270308.I{version:03}"


def test_a_rejection_quotes_and_underlines_the_fault(sqlite_site):
    text = shedding("15:30     5")
    rule = "-" * 72
    assert sqlite_site.submit(text).answer.split("\r\n") == [
        rule,
        "File:        WATTLE_AS-REOFFER_20270308.I001",
        "Participant: WATTLE",
        "Submission:  1",
        "Received:    08/03/2027 16:31:00 +10:00",
        f"SHA-256:     {hashlib.sha256(saved(text)).hexdigest()}",
        "Status:      REJECTED",
        rule,
        "ERROR PERIOD-PAST  line 21, unit GORGE1, LOAD SHEDDING",
        "  Re-offered periods must be greater than or equal to the current date/period",
        "  21 | 15:30     5",
        "     | ^^^^^",
        "  At 16:31 the earliest period still open ends at 17:00.",
        rule,
        "Nothing was loaded. Your earlier offers still stand.",
        "Send the next file as WATTLE_AS-REOFFER_20270308.I002",
        'with "Version: 2" and a "Date Issued:" of 08/03/2027.',
        rule,
        "END OF FILE",
        "",
    ]


@pytest.mark.parametrize("row", ["18:00\t\x1b[2J", "18:00" + " " * 900 + "\x1b[2J"], ids=["tab", "far right"])
def test_the_underline_stays_under_an_escaped_value(sqlite_site, row):
    lines = sqlite_site.submit(shedding(row)).answer.split("\r\n")
    quote, underline = next(pair for pair in zip(lines, lines[1:], strict=False) if "^" in pair[1])  # noqa: RUF007
    assert quote[underline.index("^") : len(underline)] == "\\x1b[2J"
    assert len(quote) < 200


def test_200_faults_are_listed_with_errors_first_in_line_for_a_place(sqlite_site):
    answer = sqlite_site.submit(shedding(" 18:00     5\n" * 250 + "18:15     5\n" * 3)).answer
    assert (answer.count("\r\nWARNING "), answer.count("\r\nERROR ")) == (197, 3)
    assert "Not listed: 0 more errors and 53 more warnings." in answer


@pytest.mark.parametrize("together", [False, True])
def test_an_acceptance_lists_what_it_cancels_and_what_will_override_it(site, together):
    files = [
        (shedding("13:00     1\n17:00     2\n19:00     3\n22:00     4"), name(1), "WATTLE", NOW.replace(hour=12)),
        (shedding("21:00     5", version=2), name(2), "WATTLE", NOW.replace(hour=12)),
        (shedding("06:00     6", version=3, market="09/03/2027"), name(3), "WATTLE", NOW),
        (shedding("18:00     7", version=4), name(4), "WATTLE", NOW),
    ]
    last = (site.submit_all(files) if together else [site.submit(*file) for file in files])[-1]
    heading = "  GORGE1, LOAD SHEDDING, contract SHED1"
    assert "This lasts only until 05:30 on 09/03/2027, when submission 3 " in last.answer
    assert last.answer.split("\r\n")[13:-3] == [
        "Loaded 1 entry for 08/03/2027, each in force from the period shown:",
        *(heading, "    18:00  7 MW", ""),
        "This cancels these earlier entries, which were still to come:",
        *(heading, "    19:00  3 MW  (08/03/2027, submission 1)", "    21:00  5 MW  (08/03/2027, submission 2)", ""),
        "These entries, already accepted for a later day, will override it:",
        *(heading, "    06:00  6 MW  (09/03/2027, submission 3)"),
    ]


@pytest.mark.parametrize("together", [False, True])
def test_it_lists_what_it_cancels_for_each_of_hundreds_of_units(site, together):
    names = [f"U{number}" for number in range(250)]
    units = "".join(f"WATTLE,{each},2000-01-01,\n" for each in names)
    contracts = "".join(f"C{each},WATTLE,{each},LOAD_SHED,2000-01-01,\n" for each in names)
    registry = (f"participant,unit,from,to\n{units}", f"contract,participant,unit,service,from,to\n{contracts}")
    assert site.import_registry(*registry, options=["--allow-removals"]).status == 0
    first = reoffer(*(unit(each, shed=f"20:00     {mw}") for mw, each in enumerate(names)))
    second = reoffer(*(unit(each, shed="18:00     999") for each in names), version=2)
    files = [(first, name(1), "WATTLE", NOW), (second, name(2), "WATTLE", NOW)]
    last = (site.submit_all(files) if together else [site.submit(*file) for file in files])[-1]
    cancelled = last.answer.partition("still to come:")[2]
    assert re.findall(r"(U\d+), .*\n +20:00  (\d+) MW", cancelled) == [(each, each[1:]) for each in names]


def test_an_answer_says_nothing_of_the_units_next_owner(site):
    theirs = reoffer(unit("SOLD1", shed="06:00     4321"), sender="SALT_BUSH", market="09/03/2027")
    assert site.submit(theirs, "SALT_BUSH_AS-REOFFER_20270308.I001", "SALT_BUSH").verdict.status == "ACCEPTED"
    accepted = site.submit(reoffer(unit("SOLD1", shed="18:00     5"))).answer
    rejected = site.submit(reoffer(unit("POTLINE1", shed="18:00     5"), version=2), name(2)).answer
    assert ("ACCEPTED" in accepted, "REJECTED" in rejected) == (True, True)
    assert not any(word in accepted + rejected for word in ("4321 MW", "SALT_BUSH", "SHED4", "override"))


def test_the_name_to_use_next_is_free(sqlite_site):
    sqlite_site.submit(shedding("", version=7), name(7))
    assert f"as {name(8)}" in sqlite_site.submit("", name(2)).answer
    assert f"as {name(8)}" in sqlite_site.submit("", name(2) + ".txt", at=NOW + dt.timedelta(hours=1)).answer
    assert f"as {name(1)}" in sqlite_site.submit("", name(999)).answer


def test_answers_are_named_so_that_none_is_overwritten(site):
    good = shedding("18:00     5")
    names = [name(1), name(1), name(1).lower(), name(1) + ".txt", name(1) + ".txt"]
    assert [judged.answer_name for judged in site.submit_all([(good, n, "WATTLE", NOW) for n in names])] == [
        "WATTLE_AS-REOFFER_20270308.A001",
        "WATTLE_AS-REOFFER_20270308.C001",
        "wattle_as-reoffer_20270308.C001.2",
        "WATTLE_AS-REOFFER_20270308.I001.txt.C",
        "WATTLE_AS-REOFFER_20270308.I001.txt.C.2",
    ]
    assert site.submit(good).answer_name == "WATTLE_AS-REOFFER_20270308.C001.3"
    assert site.submit(good, participant="SALT_BUSH").answer_name == "WATTLE_AS-REOFFER_20270308.C001"


def test_names_are_made_safe():
    assert safe_name("../a\nb\udcff:.C") == "_._a_b__.C"
    long = safe_name("é" * 125 + ".C001")
    assert (len(long.encode()) <= 240, long[-5:]) == (True, ".C001")
