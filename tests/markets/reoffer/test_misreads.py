"""Lines and columns that the format has no place for are refused or pointed out."""

import re

import pytest
from hypothesis import given, note, settings
from hypothesis import strategies as st

from tests.support.reoffers import (
    EVERY_SERVICE,
    EXCESS,
    MVAR_ROW,
    codes,
    line_of,
    reoffer,
    row,
    shedding,
    unit,
    verdict_on,
)


def found(text):
    return [(each.code, each.line) for each in verdict_on(text).diagnostics]


@pytest.mark.parametrize(
    "line",
    [
        *(f" {time}   5" for time in ("1800", "6:00pm", "6:00 PM", "6pm", "18.00", "18h00", "1800 hrs", "36", "noon")),
        " 08/03/2027 18:00 5",
        "- # 18:00,5",
        " from 18:00  5 MW",
        " 1800 N  pump trip",
        "          5",
        *(" 6pm off", " all day N", " 1800N", " 18.00N"),
    ],
)
def test_an_ignored_row_however_its_time_is_spelled(line):
    text = shedding(line)
    assert found(text) == [("ROW-IGNORED", line_of(text, f"\n{line}") + 1)]


@pytest.mark.parametrize("rows", ["", "\n22:00     N              0                  0"])
@pytest.mark.parametrize(
    "label",
    [
        "--- REACTIVE POWER - SYNC COMP ---",
        " Reactive - Sync",
        "--- Syncon ---",
        " ** Sync Comp: **",
        " REACTIVE POWR SYNC COMP",
        "- Dispatchable Unit - X1 -",
    ],
)
def test_an_ignored_label_however_it_is_dressed(label, rows):
    text = reoffer(unit("GORGE2", reactive=[(EXCESS, f"{MVAR_ROW}\n{label}{rows}")]))
    assert found(text) == [("HEADING-IGNORED", line_of(text, label))]


def test_a_remark_that_names_another_block_above_a_row():
    assert codes(verdict_on(shedding("- now the rows for system restart\n18:00     5"))) == ["HEADING-IGNORED"]


@pytest.mark.parametrize(
    "remark", ["- load shedding is cut for 2 hours", "   Cntrl Limit  Cntrl Limit", " (MW)", "-- 2 units --"]
)
def test_other_remarks_are_just_ignored(remark):
    assert found(shedding(f"{remark}\n18:00     5")) == []


def test_so_is_a_banner_over_the_real_label():
    assert found(shedding("18:00     5").replace("LOAD SHEDDING", "--- LOAD SHEDDING ---\nLOAD SHEDDING")) == []


def shed(heading, line):
    return verdict_on(shedding(line).replace("Period    Control Range", heading, 1))


@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("Period    Control Range  Price", "18:00                    50"),
        ("Period    Control Range Price", "18:00                   50"),
        ("Period    Price   Control Range", "18:00     50"),
        ("Period\tPrice\tControl Range", "18:00\t50"),
        ("Period\tControl Range\tPrice", "18:00\t\t50"),
        ("Period\tControl Range\t", "18:00\t\t50"),
        ("Period\tControl Range\tPrice", "18:00                    50"),
    ],
)
def test_a_value_under_another_heading_fills_no_column(heading, line):
    (fault,) = shed(heading, line).errors
    assert (fault.code, '"Control Range" is empty' in fault.message) == ("ROW-UNREADABLE", True)


@pytest.mark.parametrize(
    ("heading", "line", "warnings"),
    [
        ("Period    Control Range (MW)", "18:00                   50", []),
        ("Period    Control Range (kW)", "18:00     50", ["COLUMN-UNKNOWN"]),
        ("Period\tControl Range\tPrice", "18:00\t50\t", ["COLUMN-UNKNOWN", "TABS"]),
        ("Period\tControl Range", "18:00\t\t50", ["TABS"]),
    ],
)
def test_and_one_under_its_own_is_read(heading, line, warnings):
    verdict = shed(heading, line)
    assert ([entry.values for entry in verdict.entries], codes(verdict)) == ([{"mw": 50}], warnings)


def test_an_empty_cell_between_tabs_is_not_filled_from_the_right():
    text = re.sub("  +", "\t", reoffer(unit(agc=row("18:00", 10, "EMPTY", 40, "120 160")))).replace("EMPTY", "")
    assert 'column "Down MW/min" is empty' in verdict_on(text).errors[0].message


LINES = EVERY_SERVICE.split("\n")
MEANT = verdict_on(EVERY_SERVICE).entries


@settings(max_examples=settings().max_examples // 10)  # each tries every line
@given(st.data())
def test_a_slip_is_harmless_refused_or_pointed_out(data):
    """A row that is dropped or moved whole, or two values that change places, leave another valid file."""
    for at, line in enumerate(LINES):
        words = [match.span() for match in re.finditer(r"\S+", line)] or [(0, 0)]
        start, end = data.draw(st.sampled_from(words))
        slips = {
            "drop a cell": [line[:start] + " " * (end - start) + line[end:]],
            "add a cell": [f"{line[:start]}7 {line[start:]}"],
            "add a last cell": [f"{line}   7"],
            "merge cells": [line[:end] + line[end:].lstrip()],
            "add a line": [line, line],
            "add a quote": [f'{line[:start]}"{line[start:]}'],
            **{f"indent with {lead!r}": [lead + line] for lead in (" ", "\t", "--- ")},
            **{f"separate with {gap!r}": [re.sub("  +", gap, line)] for gap in ("\t", ",", " ")},
            **({} if line[:2].isdigit() else {"drop a line": []}),
        }
        name = data.draw(st.sampled_from(sorted(slips)))
        note(f"{name}: {slips[name]}")
        verdict = verdict_on("\n".join([*LINES[:at], *slips[name], *LINES[at + 1 :]]))
        assert verdict.entries == MEANT or verdict.errors or at + 1 in (each.line for each in verdict.warnings)
