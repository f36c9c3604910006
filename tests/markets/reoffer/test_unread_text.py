"""Text that is not read gets a warning if it may have been meant, and rejects a strict file only if an offer is lost."""

import re

import pytest

from tests.support.reoffers import (
    EVERY_SERVICE,
    EXCESS,
    MVAR_ROW,
    SYNC,
    codes,
    line_of,
    reoffer,
    row,
    shedding,
    unit,
    verdict_on,
)

SOFT_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
ROW = "19:30     7"
LINES = reoffer(unit(shed="- pump trip\n    (MW)"), by="Jo").split("\n")


def found(text, **policy):
    return [(each.code, each.line) for each in verdict_on(text, **policy).diagnostics]


def only_warns(text):
    """The codes, for a file that even the strict setting accepts."""
    verdict = verdict_on(text, strict=True)
    assert verdict.status == "ACCEPTED"
    return codes(verdict)


@pytest.mark.parametrize("joint", ["", " ", "   ", "\t", *SOFT_BREAKS])
def test_a_row_at_the_end_of_any_line_is_pointed_out(joint):
    for at, line in enumerate(LINES):
        if line and not (line == "- pump trip" and joint in (" ", "   ", "\t")):  # that remark may be quoting a row
            text = "\n".join([*LINES[:at], line + joint + ROW, *LINES[at + 1 :]])
            verdict = verdict_on(text, strict=True)
            said = verdict.diagnostics if line.startswith("Authorised") else verdict.errors
            assert ("ROW-IGNORED", at + 1) in [(each.code, each.line) for each in said], line


@pytest.mark.parametrize("joined", ["19:30     N", "1930      N", "7:30pm N", "19:30 N  pump trip"])
def test_a_row_at_the_end_of_a_heading_leaves_the_other_rows_as_they_are(joined):
    text = reoffer(unit(restart="21:00     Y")).replace("Availability\n-----\n21", f"Availability  {joined}\n21")
    assert found(text) == [("ROW-IGNORED", line_of(text, joined))]
    assert [(entry.period, entry.values) for entry in verdict_on(text).entries] == [(42, {"available": True})]


def test_what_is_left_of_a_row_in_the_heading_of_an_empty_block():
    assert only_warns(shedding("").replace("Control Range", "Control Range  19:30", 1)) == ["COLUMN-UNKNOWN"]


@pytest.mark.parametrize(
    "remark", ["- the offer before this one was 19:30 40 MW", "          12", " 131 450", " Checked: Y"]
)
def test_a_remark_that_may_be_a_row_rejects_nothing(remark):
    assert only_warns(shedding(f"{remark}\n{ROW}")) == ["ROW-IGNORED"]


@pytest.mark.parametrize("rows", [f"{ROW}\n- SYSTEM RESTART", f"- less while the AGC is off\n{ROW}"])
def test_nor_does_an_ignored_label_that_misdirects_no_row(rows):
    assert only_warns(shedding(rows)) == ["HEADING-IGNORED"]


def test_but_a_remark_does_that_names_a_block_which_the_rows_would_fit():
    assert verdict_on(shedding(f"- these are for the RGUL\n{ROW}"), strict=True).errors[0].code == "HEADING-IGNORED"


@pytest.mark.parametrize("soft_break", SOFT_BREAKS)
@pytest.mark.parametrize("hidden", [f"REACTIVE POWER{SYNC}", "Dispatchable Unit: PLAIN1"])
def test_a_label_after_a_soft_break(soft_break, hidden):
    text = reoffer(unit("GORGE2", reactive=[(EXCESS, f"- note{soft_break}{hidden}\n{MVAR_ROW}")]))
    (fault,) = verdict_on(text, strict=True).diagnostics
    assert (fault.code, fault.line, "soft line break" in fault.hint) == ("HEADING-IGNORED", line_of(text, "note"), True)


def test_a_block_that_is_missed_because_of_a_soft_break_says_so():
    (fault,) = verdict_on(shedding(ROW).replace("\nLOAD SHEDDING", "\n---\vLOAD SHEDDING")).diagnostics
    assert "soft line break" in fault.hint


@pytest.mark.parametrize(
    "remark", ["- Units 1 and 2 may be late", "- Ref 20270315", "- For information: sent on 5 March"]
)
def test_a_remark_that_only_seems_to_name_another_date(remark):
    assert found(shedding(f"{remark}\n{ROW}")) == []


@pytest.mark.parametrize("remark", ["- Printed 08/03/2027 14:05 1", "- Desk hours 0700 1900", "- Checked 14:00 Y"])
def test_numbers_with_a_label_of_their_own_do_not_reject_a_strict_file(remark):
    assert set(only_warns(shedding(f"{remark}\n{ROW}"))) == {"ROW-IGNORED"}


def test_a_remark_whose_hyphen_word_made_a_dash_is_told_so():
    (fault,) = verdict_on(shedding(f"\u2013 pump trip\n{ROW}")).diagnostics
    assert "begins with a long dash" in fault.hint


def test_a_time_beside_the_authorisers_name_does_not_reject_a_strict_file():
    text = re.sub("Authorised:.*", "Authorised:  JS 16:20 1", shedding(ROW))
    assert only_warns(text) == ["ROW-IGNORED"]


def test_a_remark_after_a_soft_break_is_a_remark():
    assert only_warns(shedding(f"- pump trip\vback soon\n{ROW}")) == []


@pytest.mark.parametrize("rows", ["", ROW])
@pytest.mark.parametrize(
    "remark",
    [
        " Dispatchable Unit: GORGE2",
        "-dispatchable unit: NEW9",
        "- Unit: NEW9",
        " DUID NEW9",
        "- Unit NEW9",
        "- for unit NEW9 (cont)",
        "-- gorge2 --",
    ],
)
def test_a_remark_beside_the_units_line_that_names_another_unit(remark, rows):
    real = "Dispatchable Unit: GORGE1"
    for lines in (f"{remark}\n{real}", f"{real}\n{remark}"):
        text = shedding(rows).replace(real, lines)
        assert found(text, strict=True) == [("REMARK-DIFFERS", line_of(text, remark))]
        assert only_warns(text)


def test_files_of_one_layout_are_each_held_to_their_own_unit():
    texts = [shedding(f" Dispatchable Unit: {name}\n{ROW}") for name in ("GORGE1", "GORGE2", "GORGE1")]
    assert [codes(verdict_on(text)) for text in texts] == [[], ["HEADING-IGNORED"], []]


@pytest.mark.parametrize(
    "remark",
    [
        " ANCILLIARY SERVICES RE-OFFER FOR PERIOD 09/03/2027",
        "- ANCILLARY SERVICES RE-OFFER FOR PERIOD 07/03/2027",
        " Market date: 1/3/27",
        " Date Issued: 05/03/2027 09:15",
        "--- Tuesday 9 March 2027 ---",
        "- from here on 2027-03-10",
        *(
            "- for 10 March",
            "- until March 10th",
            "- for 20270310",
            "- for 10/03",
            "- for 10MAR27",
            "- for 10 March 1400",
        ),
    ],
)
def test_a_remark_that_names_another_date(remark):
    assert only_warns(shedding(f"{remark}\n{ROW}")) == ["REMARK-DIFFERS"]


@pytest.mark.parametrize(
    "remark",
    [
        *(" Dispatchable Unit: GORGE1", "--- Dispatchable Unit: gorge1 (continued) ---", "- GORGE1 covers for GORGE2"),
        *(" ANCILLIARY SERVICES RE-OFFER FOR PERIOD 8/3/2027", "- form revised 01/07/2012", " Unit: MW"),
        *(" Page 2", " - 2 -", "- 12 -", "--- 3 ---", "   Page 1 of 3", " Page 2/3", " \u2013 2 \u2013"),
        *(" Ph 1300 555 010", " Tel (02) 5550 1234", " ext 1830", " Desk 5550 1234 ext 1830", " 1800 555 010"),
        *(" 0491 570 156", " +61 2 5550 1234", " 02 5550 1234", " Mob: 0491 570 156   Fax: 02 5550 1234", " 13 12 34"),
        *(
            " Control room 1800 555 010",
            " Phone: 1800 5550",
            " ABN 12 345 678 901",
            " Ph 1800 555 010    Page 2",
            " 1800 555 010 (24 hours)",
        ),
    ],
)
def test_remarks_that_need_no_warning(remark):
    assert only_warns(shedding(f"{remark}\n{ROW}")) == []


@pytest.mark.parametrize("line", [" 1930    N", " 1800 0050", " 1800 123 456 20 200", " 1800  123  456", "- 39 7"])
def test_rows_that_are_no_telephone_numbers(line):
    assert verdict_on(shedding(line), strict=True).errors[0].code == "ROW-IGNORED"


def test_banners_around_units_need_no_warning():
    second = "Dispatchable Unit: GORGE2"
    text = EVERY_SERVICE.replace(second, f"--- end of GORGE1 ---\n--- {second} ---\n{second}")
    assert only_warns(text.replace("From:", "- GORGE2 and GORGE1\nFrom:")) == []


def agc_with(second_line):
    return reoffer(unit(agc=row("19:30", 1, 2, 3, 4))).replace("Upper\n", f"Upper\n{second_line}\n")


@pytest.mark.parametrize(
    "measure", ["(kW)", "kW", "[GW]", "(kVar)", "(MVar)", "MW/h", "(MW/min)", "(%)", "MWh", "(100 kW)", "kilowatts"]
)
def test_another_unit_of_measure_on_a_headings_second_line(measure):
    text = agc_with(row("", "", "", "Limit", measure))
    assert found(text, strict=True) == [("COLUMN-UNKNOWN", line_of(text, "Limit"))]
    assert only_warns(text)


@pytest.mark.parametrize(
    "text",
    [
        agc_with("- all limits are in kW"),
        agc_with(row("", "(MW)", "(MW)")),
        shedding(ROW).replace("LOAD SHEDDING\n", "LOAD SHEDDING\n          (kW)\n"),
        shedding(ROW).replace("Control Range", "Control Range(kW)", 1),
        shedding(ROW).replace("Control Range", "Control Range (MVar)", 1),
    ],
)
def test_or_anywhere_else_in_the_heading(text):
    assert only_warns(text) == ["COLUMN-UNKNOWN"]


@pytest.mark.parametrize(
    "line",
    [row("", "(MW/min)", "MW per minute", "Limit (MW)", "mw"), "- limits are in MW", "- cut by 10%, or 500 kW"],
)
def test_a_columns_own_unit_needs_no_warning(line):
    assert only_warns(agc_with(line)) == []
