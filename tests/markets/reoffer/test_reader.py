"""The order of lines, the columns under a heading, and the limits on a file."""

import pytest

from loader.markets.reoffer.judge import is_complete
from tests.support.reoffers import (
    EXCESS,
    GOVERNOR_HEADING,
    MVAR_HEADING,
    MVAR_ROW,
    SYNC,
    codes,
    line_of,
    reoffer,
    row,
    saved,
    shedding,
    unit,
    verdict_on,
)

GOOD = shedding("18:00     5")


def values(verdict):
    return [entry.values for entry in verdict.entries]


def test_a_broken_unit_hides_neither_its_earlier_rows_nor_the_next_unit():
    text = reoffer(unit(shed="18:00     -1", reactive=[], restart="18:00     ?"), unit("GORGE2", shed="18:15     5"))
    assert [(d.code, d.line, d.unit) for d in verdict_on(text).diagnostics] == [
        ("VALUE-TOO-LOW", line_of(text, "-1"), "GORGE1"),
        ("BLOCK-ORDER", line_of(text, "SYSTEM RESTART"), "GORGE1"),
        ("PERIOD-BOUNDARY", line_of(text, "18:15"), "GORGE2"),
    ]


@pytest.mark.parametrize(
    ("text", "detail"),
    [
        (GOOD.replace(GOVERNOR_HEADING, ""), 'expected the Governor\'s column heading, found "5 Minute Contingency"'),
        (GOOD.replace("Contingency", "Contingancy"), 'expected "5 Minute Contingency", found "5 Minute Contingancy"'),
        (GOOD.replace("SYSTEM RESTART\nPeriod    Availability\n", ""), 'expected "SYSTEM RESTART", found "END OF FILE"'),
        (reoffer(unit(reactive=[(SYNC, ""), (SYNC, "")])), f'expected "SYSTEM RESTART", found "REACTIVE POWER{SYNC}"'),
        (GOOD.replace("END OF", "LOAD SHEDDING\nEND OF"), 'expected "Dispatchable Unit:" or "END OF FILE", found "LOAD SHEDDING"'),
    ],
)  # fmt: skip
def test_a_block_out_of_place_says_what_was_expected_and_found(text, detail):
    assert [d.message for d in verdict_on(text).diagnostics] == [
        f"General Error reading DUID in bid file. Error - {detail}"
    ]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", ["HEADER-MISSING"]),
        ("Dear sir,\nplease find attached\n", ["HEADER-MISSING"]),
        ("Dear sir,\n" + GOOD, ["HEADER-MISSING"]),
        (GOOD.replace("ANCILLIARY SERVICES RE-OFFER FOR PERIOD 08/03/2027\n", ""), ["HEADER-MISSING"]),
        (reoffer(), ["UNIT-MISSING"]),
        (reoffer(unit(), unit().replace("Dispatchable", "Despatchable"), unit()), ["UNIT-MISSING"]),
        (GOOD.replace("END OF FILE\n", ""), ["END-MISSING"]),
        (GOOD[: GOOD.index("RAPID")], ["END-MISSING"]),
        (GOOD + "Regards\nTrading Desk\n", ["TEXT-AFTER-END"]),
        (GOOD + GOOD, ["TEXT-AFTER-END"]),
        (GOOD + "\x1a", []),
        (GOOD + "\x1aRegards\n", ["TEXT-AFTER-END"]),
        (GOOD.replace("Trading Desk", "Trading\0Desk"), ["FILE-NOT-TEXT"]),
        (bytes(range(256)), ["HEADER-MISSING"]),
    ],
)
def test_the_beginning_and_the_end(content, expected):
    assert codes(verdict_on(content)) == expected


def test_a_workbook_is_called_one():
    assert "Excel workbook" in verdict_on(b"PK\x03\x04\x14\0").diagnostics[0].hint


def test_the_correct_spelling_gets_a_hint():
    assert "misspelling" in verdict_on(GOOD.replace("ANCILLIARY", "ANCILLARY")).diagnostics[0].hint


def test_heading_fields_come_in_any_order():
    lines = GOOD.split("\n")
    lines[2:7] = reversed(lines[2:7])
    assert values(verdict_on("\n".join(lines), strict=True)) == [{"mw": 5}]


@pytest.mark.parametrize(
    "heading",
    ["ANCILLIARY", "To:", "Dispatchable", "LOAD SHEDDING", "Period    Control", "SYSTEM RESTART", "END OF FILE"],
)
def test_an_indented_heading_is_pointed_out(heading):
    (fault,) = verdict_on(GOOD.replace(heading, " " + heading, 1)).diagnostics
    assert f"Start line {line_of(GOOD, heading)} in the first column" in fault.hint


@pytest.mark.parametrize("lead", [" ", "\t", "-", "- ", "\u00a0"])
def test_an_indented_row_is_ignored_but_never_silently(lead):
    text = shedding(f"17:00     4\n{lead}18:00     5")
    verdict = verdict_on(text)
    assert values(verdict) == [{"mw": 4}]
    assert ("ROW-IGNORED", line_of(text, "18:00")) in [(d.code, d.line) for d in verdict.warnings]
    assert verdict_on(text, strict=True).status == "REJECTED"


def test_rows_that_fall_into_the_block_above_are_pointed_out():
    label = f"REACTIVE POWER{SYNC}\n{MVAR_HEADING}"
    text = reoffer(unit("GORGE2", reactive=[(EXCESS, ""), (SYNC, MVAR_ROW)])).replace(
        label, " " + label.replace("\n", "\n ")
    )
    assert [(d.code, d.line) for d in verdict_on(text).diagnostics] == [("HEADING-IGNORED", line_of(text, SYNC))]


def test_the_order_of_the_keywords_assigns_the_values():
    swapped = "Period    Availability   Max Gener MVar     Max Absorpt MVar"
    text = reoffer(unit(reactive=[("", MVAR_ROW)])).replace(MVAR_HEADING, swapped)
    assert values(verdict_on(text, strict=True)) == [{"available": True, "generate_mvar": 35, "absorb_mvar": 50}]


def test_a_value_across_a_column_edge_is_read_whole():
    verdict = verdict_on(shedding("18:00   1234"))
    assert (values(verdict), codes(verdict)) == ([{"mw": 1234}], ["VALUE-OUT-OF-LINE"])


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        ({"agc": row("18:00", "", 5, 10, "20 200")}, 'column "Up MW/min" is empty and column "Upper" holds 2 values'),
        ({"shed": "18:00     1 000"}, 'column "Control Range" holds 2 values'),
        ({"shed": "18:00     10 kW"}, 'column "Control Range" holds 2 values'),
        ({"agc": "18:00\t1\t\t3\t4"}, "the row has 4 values for its 5 columns"),
        ({"reactive": [("", MVAR_ROW + " MW")]}, 'column "Max Gener MVar" holds 2 values'),
    ],
)
def test_values_that_do_not_match_their_columns_are_refused(blocks, cause):
    (fault,) = verdict_on(reoffer(unit(**blocks))).diagnostics
    assert cause in fault.message


@pytest.mark.parametrize("cell", ["10 MW", "10MW", "0010   mw", "+10"])
def test_a_control_range_may_carry_its_unit(cell):
    assert values(verdict_on(shedding(f"18:00     {cell}"), strict=True)) == [{"mw": 10}]


NAMES = ("6 Second Up", "6 Second Down", "60 Second Up", "60 Second Down")


def governor_headings(names):
    def line(first, cells):
        return first.ljust(14) + "".join(cell.ljust(30) for cell in cells)

    four = ["Availability"] * 4
    return [
        line("Period", names) + "\n" + line("Availability", four),
        line("Period", names) + "\n" + line("", four).lstrip(),
        line("Period", [f"{name} Availability" for name in names]),
        "  ".join(names) + "\n" + line("Period", four),
    ]


@pytest.mark.parametrize(
    ("heading", "up"),
    [(heading, "raise_6s") for heading in governor_headings(NAMES)]
    + [(heading, "lower_60s") for heading in governor_headings(NAMES[::-1])],
)
def test_the_governor_heading_in_each_form(heading, up):
    cells = "18:00".ljust(14) + "".join(flag.ljust(30) for flag in "YNNN")
    (entry,) = verdict_on(reoffer(unit(governor=cells)).replace(GOVERNOR_HEADING, heading), strict=True).entries
    assert [key for key, available in entry.values.items() if available] == [up]


def test_ignored_governor_names_in_another_order_are_pointed_out():
    text = reoffer(unit(governor=row("18:00", *"YNNN"))).replace(
        "6 Second Up    6 Second Down", "6 Second Down  6 Second Up"
    )
    assert codes(verdict_on(text)) == ["HEADING-IGNORED"]


def test_limits_are_named():
    assert codes(verdict_on(GOOD.replace("-----", "-" * 4096))) == []
    (fault,) = verdict_on(GOOD.replace("-----", "-" * 4097)).diagnostics
    assert (fault.code, fault.line, "4,096" in fault.message) == ("LINE-TOO-LONG", 1, True)
    size = len(saved(GOOD))
    assert codes(verdict_on(GOOD, max_file_bytes=size)) == []
    assert codes(verdict_on(GOOD, max_file_bytes=size - 1)) == ["FILE-TOO-LARGE"]
    assert codes(verdict_on(b"\n" * 2_000_001)) == ["TOO-MANY-LINES"]


def test_checking_stops_after_ten_thousand_errors():
    verdict = verdict_on(shedding("18:15     5\n" * 11_000))
    assert codes(verdict) == ["TOO-MANY-ERRORS"] + ["PERIOD-BOUNDARY"] * 10_000


def test_a_flood_of_warnings_does_not_hide_an_error():
    verdict = verdict_on(shedding(" 18:00     5\n" * 11_000 + "18:15     5"))
    assert [d.code for d in verdict.errors] == ["PERIOD-BOUNDARY"]
    assert len(verdict.warnings) == 10_001


@pytest.mark.parametrize(
    ("content", "complete"),
    [
        (saved(GOOD), True),
        (saved(GOOD, "utf-16"), True),
        (saved(GOOD + "Regards"), True),
        (b"end  of file\x1a", True),
        (b"x" * 5000, True),
        (b"", False),
        (saved(GOOD)[:-12], False),
        (saved(GOOD.replace("END OF", " END OF")), False),
        (b"\0" * 5000, False),
        (b"\0" * 100 + saved(GOOD)[100:], False),
    ],
    ids=range(10),
)
def test_a_file_is_complete_once_it_has_its_end_marker(content, complete):
    assert is_complete(content) is complete


def test_files_of_one_layout_each_get_their_own_values_faults_and_warnings():
    def judged(rows):
        verdict = verdict_on(saved(shedding(rows)))
        return values(verdict), codes(verdict)

    assert [judged(f"18:00     {mw}") for mw in (5, 7)] == [([{"mw": 5}], []), ([{"mw": 7}], [])]
    assert judged("18:00     7.5") == ([], ["VALUE-NOT-WHOLE"])
    notes = [" a note", " SYSTEM RESTART", " SYSTEM RESTART", " a note"]
    found = [judged(f"{note}\n18:00     5")[1] for note in notes]
    assert found == [[], ["HEADING-IGNORED"], ["HEADING-IGNORED"], []]
