"""Rows that do not line up with their headings are read if they have one meaning."""

import re

import pytest

from tests.support.reoffers import EVERY_SERVICE, codes, reoffer, row, shedding, unit, verdict_on

ENTRIES = verdict_on(EVERY_SERVICE).entries


def single_spaced(text):
    return re.sub(" +", " ", text)


def test_single_blanks_throughout_need_no_warning():
    verdict = verdict_on(single_spaced(EVERY_SERVICE), strict=True)
    assert (verdict.entries, verdict.diagnostics) == (ENTRIES, ())


@pytest.mark.parametrize("gap", [" ", "  "])
def test_evenly_spaced_rows_under_wide_headings_are_read_with_a_warning(gap):
    verdict = verdict_on(re.sub("(?m)^[0-9]{2}:.*", lambda line: re.sub(" +", gap, line[0]), EVERY_SERVICE))
    assert (verdict.entries, set(codes(verdict))) == (ENTRIES, {"VALUE-OUT-OF-LINE"})


@pytest.mark.parametrize("spaced", [str, single_spaced])
@pytest.mark.parametrize(
    "line",
    [
        "19:30 1 2 3",
        "19:30 1 2 3 4 5",
        row("19:30", "", "1 2 3 4"),
        row("19:30", "", 1, 2, 3, 4),
        row("19:30", 1, "", 2, "3 4"),
        row("19:30", "1 000", 2, 3),
        row("19:30", "1  2", 3, 4),
    ],
)
def test_a_row_with_an_empty_column_never_shifts(line, spaced):
    assert codes(verdict_on(spaced(reoffer(unit(agc="ROW"))).replace("ROW", line))) == ["ROW-UNREADABLE"]


def under_the_last_word(heading):
    line = "19:30".ljust(heading.rindex(" ") + 1) + "7"
    return verdict_on(shedding(line).replace("Period    Control Range", heading, 1), strict=True)


@pytest.mark.parametrize(
    ("words", "warnings"),
    [("Value", []), ("in MW", []), ("Offered (MW)", []), ("Sheddable", ["COLUMN-UNKNOWN"])],
)
def test_a_value_under_a_later_word_of_its_heading(words, warnings):
    verdict = under_the_last_word(f"Period    Control Range {words}")
    assert ([entry.values for entry in verdict.entries], codes(verdict)) == ([{"mw": 7}], warnings)


@pytest.mark.parametrize("word", ["Flag", "Status", "Y/N"])
def test_and_an_availability(word):
    text = reoffer(unit(restart="19:30".ljust(23) + "Y")).replace("Availability\n-----\n19", f"Availability {word}\n19")
    verdict = verdict_on(text, strict=True)
    assert ([entry.values for entry in verdict.entries], codes(verdict)) == ([{"available": True}], [])


@pytest.mark.parametrize(
    "heading",
    [
        *(f"Period    Control Range {words}" for words in ("Cost", "Offered Price", "(kW)", "$/MW", " Sheddable")),
        "Period Control Range Sheddable",
    ],
)
def test_but_not_under_what_may_be_another_column(heading):
    assert [error.code for error in under_the_last_word(heading).errors] == ["ROW-UNREADABLE"]
