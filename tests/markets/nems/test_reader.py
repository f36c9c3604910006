import re

import pytest

import loader
from loader.markets.nems.judge import is_complete
from tests.support.nems import PAIR, RGO_HEADER, TOMORROW, ZERO, ego, rgo, rvo, standing, verdict_on
from tests.support.reoffers import EVERY_SERVICE, codes, saved
from tests.support.workbooks import xlsx

CLEAN = (
    ego(PAIR, ("1250.00", "20.0"), reference="Réparation")
    + standing(PAIR)
    + rvo(("1.50", "2.0"), proportion="0.125")
    + rgo(("3.00", "4.0"))
)
ENTRIES = verdict_on(CLEAN).entries
EGO_HEADER = "Participant,Type,Unit,Day or Date,Period,Ramp Up,Ramp Down,Capacity,Band 1: Price,Band 1: Quantity\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAVED = {
    "byte-order mark": saved(CLEAN, "utf-8-sig"),
    "UTF-16 with tabs": saved(CLEAN.replace(",", "\t"), "utf-16"),
    "Windows-1252": saved(CLEAN, "cp1252"),
    "LF": CLEAN.encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "sep= line": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and thousands": EUROPEAN.replace("1250,00", "1.250"),
    "thousands with a space": EUROPEAN.replace("1250,00", "1\u00a0250,00"),
    "quoted thousands": CLEAN.replace("1250.00", '"1,250.00"'),
    "every cell quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "padding and blank rows": CLEAN.replace("\n", ",,,\n\n,,,,\n"),
    "a reference beyond the padding": CLEAN.replace(",Ré", ",,,,Ré"),
    "blanks around cells": CLEAN.replace(",", " , "),
    "lower case": CLEAN.lower().replace("ré", "Ré"),
    "trailing zeros dropped": re.sub(r"\.0+\b", "", CLEAN),
    "trailing zeros added": re.sub(r"(\.[0-9]+)", r"\g<1>000", CLEAN),
    "other dates and days": CLEAN.replace(TOMORROW, "2027-03-09", 1)
    .replace(TOMORROW, "9/3/2027 0:00")
    .replace("Tue", "Tuesday"),
    "a title above a header": "Offers, week 10\n\n" + EGO_HEADER + CLEAN,
    "a header that recurs": EGO_HEADER + CLEAN.replace("TEMBUSU,RGO", "Regulation\n" + RGO_HEADER + "TEMBUSU,RGO"),
    "other words in the header": "Participant,Type,Facility,Trading Day,Period,Up,Down,Max,$/MWh,MW,Notes\n" + CLEAN,
    "a header that names no pair": "Participant,Type,Unit,Date,Period\n" + CLEAN,
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_spreadsheets_save_them(content):
    verdict = verdict_on(content, strict=True)
    assert (verdict.diagnostics, len(verdict.entries), verdict.entries) == ((), 4, ENTRIES)


@pytest.mark.parametrize(
    ("row", "code", "cause"),
    [
        (ego(PAIR).replace("EGO", "EG0"), "ROW-TYPE", 'Type (column 2) is "EG0"'),
        ("Total,130\n", "ROW-TYPE", 'is "130"'),
        (ego(PAIR).replace("EGO", "EG0") + EGO_HEADER, "ROW-TYPE", '"EG0"'),
        (ego(PAIR, unit=""), "ROW-UNIT", "Unit (column 3) is empty"),
        (ego(PAIR, when="03/13/2027"), "ROW-DAY", '"03/13/2027"'),
        (ego(PAIR, when="09/03/27"), "ROW-DAY", '"09/03/27"'),
        (ego(PAIR, when="T"), "ROW-DAY", '"T"'),
        (ego(PAIR, period=0), "ROW-PERIOD", 'Period (column 5) is "0"'),
        (ego(PAIR, period=49), "ROW-PERIOD", '"49"'),
        (ego(PAIR, period="1.5"), "ROW-PERIOD", '"1.5"'),
        (ego(PAIR, up=""), "ROW-NUMBER", "Ramp Up (column 6) is empty"),
        *((ego((text, 1)), "ROW-NUMBER", "Band 1: Price (column 9)") for text in ("NaN", "1e2", "1_0", "US$5", '"0,5"', '"12,50"', "\uff15", "9" * 25)),
        (ego((50, "ten")), "ROW-NUMBER", 'Band 1: Quantity (column 10) is "ten"'),
        (ego(PAIR, reference="US$60.00"), "ROW-NUMBER", "Band 2: Price (column 11)"),
        (rvo((1, 1), proportion="half"), "ROW-NUMBER", "Reserve Proportion (column 6)"),
        (rgo(*[ZERO] * 6), "ROW-CELLS", "it has 17 cells, and RGO rows have at most 16"),
        (ego(PAIR, reference="x" * 1001), "ROW-CELLS", "limit of 1,000 characters"),
        (ego(PAIR, sender="ANGSANA", unit="CCP9"), "ROW-PARTICIPANT", '"ANGSANA", but the file is from TEMBUSU'),
        (ego((60, 1), period=1, when="9/3/2027", unit="ccp1"), "ROW-REPEATED", "line 1"),
        (ego(PAIR, reference='"open'), "CSV-QUOTES", "not closed"),
        (rgo((5, 8), when=TOMORROW), "REGULATION-ORDER", "regulation_variation_order"),
        (EGO_HEADER.replace("Capacity,", ""), "HEADER-COLUMNS", "no column for Capacity"),
    ],
)  # fmt: skip
def test_a_row_that_is_not_well_formed_rejects_the_file(row, code, cause):
    verdict = verdict_on(ego(PAIR, period=1) + row)
    assert (verdict.status, verdict.entries, [(d.code, d.line) for d in verdict.diagnostics]) == (
        "REJECTED",
        (),
        [(code, 2)],
    )
    assert cause in verdict.diagnostics[0].message


@pytest.mark.parametrize("content", [b"", "\n,,,\n", EGO_HEADER])
def test_a_file_needs_a_row(content):
    assert codes(verdict_on(content)) == ["NO-ROWS"]


def test_a_reference_in_another_code_page_gets_a_warning():
    verdict = verdict_on(saved(ego(PAIR, reference="\u7ef4\u4fee"), "gbk"))
    assert (verdict.status, codes(verdict)) == ("ACCEPTED", ["REFERENCE-ENCODING"])


@pytest.mark.parametrize(("content", "code"), [(saved(CLEAN), "FILE-TYPE"), (saved(EVERY_SERVICE), "NAME-SHAPE")])
def test_with_no_sender_to_go_by_a_file_of_unknown_type_is_known_by_its_content(content, code):
    assert loader.check("tuesday.txt", content).errors[0].code == code


def test_a_renamed_workbook_is_told_so_at_once():
    workbook = xlsx({"Offers": ego(PAIR)})
    assert ("Excel workbook" in verdict_on(workbook).errors[0].message, is_complete(workbook)) == (True, True)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1.250;1", None),
        ("1,250;1", None),
        ("1.250;1.5", "1.25"),
        ("1.250;1,5", "1250.00"),
        ("1,250;1.5", "1250.00"),
        ("1,250;0,500", "1.25"),
        ("1.25;1,5", None),
    ],
)
def test_the_files_other_numbers_settle_its_decimal_mark(text, expected):
    verdict = verdict_on(f"TEMBUSU;EGO;CCP1;9.3.2027;20;7;10;80;{text}\n")
    assert [entry.values["bands"][0][0] for entry in verdict.entries] == ([expected] if expected else [])
    assert codes(verdict) == ([] if expected else ["DECIMAL-MARK"])


QUANTITY_FIRST = RGO_HEADER.replace("Price 1,Quantity 1", "Quantity 1,Price 1")


@pytest.mark.parametrize(
    ("header", "setting", "band"),
    [
        (RGO_HEADER, None, ["5.00", "8.0"]),
        (QUANTITY_FIRST, None, ["8.00", "5.0"]),
        (QUANTITY_FIRST + RGO_HEADER, "quantity-first", ["5.00", "8.0"]),
        ("", "price-first", ["5.00", "8.0"]),
        (EGO_HEADER, "quantity-first", ["8.00", "5.0"]),
    ],
)
def test_a_header_or_the_setting_orders_a_regulation_variation(header, setting, band):
    (entry,) = verdict_on(header + rgo((5, 8), when=TOMORROW), regulation_variation_order=setting).entries
    assert entry.values["bands"] == [band]


def test_neither_reaches_further_than_its_own_rows():
    rows = rgo((5, 8)) + ego((5, 8)) + rvo((5, 8)) + QUANTITY_FIRST + rgo((8, 5), when=TOMORROW)
    verdict = verdict_on(rows, regulation_variation_order="quantity-first")
    assert [entry.values["bands"] for entry in verdict.entries] == [[["5.00", "8.0"]]] * 4


def test_a_number_is_a_reference_only_after_the_last_possible_pair():
    assert codes(verdict_on(ego(PAIR, reference="4711"))) == ["RULE-1"]
    assert verdict_on(ego(PAIR, *[("", "")] * 9, reference="4711")).entries[0].values["reference"] == "4711"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ego(PAIR), "LAST-ROW-OPEN"),
        (ego(PAIR, period=1) + standing(PAIR), "LAST-ROW-OPEN"),
        (standing(PAIR) + rgo(("1.00", "1.0")), "LAST-ROW-OPEN"),
        (ego(PAIR, reference="note"), "LAST-ROW-OPEN"),
        (ego(("50.25", "10")), "LAST-ROW-CUT"),
        (standing(PAIR) + ego(PAIR), "LAST-ROW-CUT"),
        (EGO_HEADER.replace("\n", ",Band 2: Price,Band 2: Quantity\n") + ego(PAIR), "LAST-ROW-CUT"),
        (QUANTITY_FIRST + rgo(("1.0", "50.2")), "LAST-ROW-CUT"),
    ],
)
def test_a_last_row_with_no_line_end(text, expected):
    content = saved(text.removesuffix("\n"))
    verdict = verdict_on(content)
    assert (codes(verdict), verdict.status) == ([expected], "ACCEPTED" if expected == "LAST-ROW-OPEN" else "REJECTED")
    assert (is_complete(content), is_complete(content + b"\r\n")) == (False, True)
