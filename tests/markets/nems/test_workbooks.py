"""A workbook gives the entries of the same rows in CSV, and nothing in it is passed over."""

import datetime as dt
import io

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.chart import BarChart
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import loader
from loader.drop.shares.layout import Shares
from loader.markets.catalogue import MARKETS
from loader.markets.nems.definition import NEMS
from loader.reading import workbook, workbook_parts
from tests.markets.nems.test_tables import FROM_FRAMES, HEADER, MEANT, ROW, frames
from tests.support import samples
from tests.support.nems import NOW, PAIR, RGO_HEADER, ego, rgo, verdict_on
from tests.support.reoffers import codes
from tests.support.waiting import eventually
from tests.support.workbooks import (
    book,
    needs_libreoffice,
    saved_book,
    through_libreoffice,
    verdict_on_workbook,
    with_part,
    xlsx,
)

OFFERS = f"{HEADER}\n{ROW}\n"
TWO_ROWS = OFFERS + ROW.replace(",20,", ",21,") + "\n"
REGULATION = RGO_HEADER + rgo(("3.00", "4.0"))
SHEET = "xl/worksheets/sheet1.xml"


def changed(text=OFFERS, **cells):
    made = book({"Offers": text})
    for place, value in cells.items():
        made.active[place] = value
    return made


def said(made):
    verdict = verdict_on_workbook(made if isinstance(made, bytes) else saved_book(made))
    return verdict.status, [(each.code, each.message) for each in verdict.diagnostics]


@pytest.mark.parametrize("is_from_an_old_mac", [False, True])
def test_stored_values_are_read_and_not_their_display(is_from_an_old_mac):
    made = changed(J2=400 - 389.7 + 0.2, K2="60.00", I1="Price 1\n($/MWh)")
    made.epoch = CALENDAR_MAC_1904 if is_from_an_old_mac else made.epoch
    made.active["D2"].number_format, made.active["I2"].number_format = "ddd", "$#,##0"
    verdict = verdict_on_workbook(saved_book(made))
    assert (verdict.diagnostics, verdict.entries) == ((), MEANT)


@pytest.mark.parametrize(
    ("cells", "code", "message"),
    [
        ({"J2": 10.55}, "RULE-7", "cell J2: Rule 7: Band 1: Quantity (column J) is 10.55"),
        ({"K2": "#DIV/0!"}, "ROW-NUMBER", 'cell K2: The row is not well formed: Band 2: Price (column K) is "#DIV/0!"'),
        ({"K2": "=I2+1", "L2": None}, "FORMULA-NOT-CALCULATED", "cell K2: The formula has no result"),
        ({"M1": "Notes", "M2": "=A1"}, "FORMULA-NOT-CALCULATED", "cell M2: The formula has no result"),
        ({"B2": '="EGO"'}, "FORMULA-NOT-CALCULATED", "cell B2: The formula has no result"),
        ({"E2": dt.timedelta(days=1)}, "ROW-PERIOD", "cell E2: The row is not well formed: Period (column E) is"),
        ({"L2": True}, "ROW-NUMBER", "cell L2: "),
        ({"D2": dt.datetime(2027, 3, 9, 16)}, "ROW-DAY", "cell D2: "),  # noqa: DTZ001 - a cell has no zone
        ({"E1": "Hour"}, "HEADER-COLUMNS", 'cell E1: The header does not match the layout: column E is headed "Hour"'),
        ({"M2": "x" * 5000}, "WORKBOOK-UNREADABLE", "row 2: The workbook cannot be read: this row is over the limit"),
    ],
)
def test_a_fault_names_its_sheet_and_cell(cells, code, message):
    status, [(found, text)] = said(changed(**cells))
    assert (status, found, text.startswith(f'Sheet "Offers", {message}')) == ("REJECTED", code, True), text


@pytest.mark.parametrize(("result", "status", "code"), [(0, "REJECTED", "FORMULA-NOT-CALCULATED"), (60, "ACCEPTED", "FORMULAS-STALE")])  # fmt: skip
def test_the_zero_that_xlsxwriter_stores_for_a_formula_is_not_a_price(result, status, code):
    with xlsxwriter.Workbook(out := io.BytesIO()) as made:
        sheet = made.add_worksheet()
        for number, line in enumerate((HEADER, ego(("-5.00", "1.0"), PAIR).rstrip())):
            sheet.write_row(number, 0, line.split(","))
        sheet.write_formula("K2", "=30*2", None, result)
    verdict = verdict_on_workbook(out.getvalue())
    assert (verdict.status, codes(verdict)) == (status, [code])


def test_an_error_where_no_value_is_needed_is_still_pointed_out():
    assert said(changed(f"Offers for\n{OFFERS}", B1="#REF!")) == (
        "ACCEPTED",
        [("CELL-ERROR", 'Sheet "Offers", cell B1: The cell holds the error "#REF!"')],
    )


def test_a_hidden_row_is_read_with_a_warning_and_a_hidden_sheet_of_offers_is_refused():
    made = book({"Offers": TWO_ROWS, "Last week": REGULATION})
    made["Offers"].row_dimensions[3].hidden = True
    assert (len(verdict_on_workbook(saved_book(made)).entries), said(made)[1]) == (
        3,
        [("ROWS-HIDDEN", 'Sheet "Offers", row 3: Hidden rows were read like the others: 3')],
    )
    made["Last week"].sheet_state = "veryHidden"
    assert said(made) == ("REJECTED", [("SHEET-HIDDEN", 'The sheet "Last week" is hidden, but has offers')])


def test_a_cell_merged_downwards_counts_in_each_of_its_rows():
    made = changed(TWO_ROWS)
    for column in "CKL":
        made.active.merge_cells(f"{column}2:{column}3")
    assert verdict_on_workbook(saved_book(made)).entries == verdict_on(TWO_ROWS).entries


def test_every_sheet_is_read_or_named_and_its_rows_keep_their_numbers(sqlite_site):
    refused = REGULATION + rgo(("3.00", "99.0"), period=21)
    made = book(
        {"Read me": "EGO,An energy offer\n", "Energy": OFFERS, "Spare": "", "Regulation": f"Week 10\n{refused}"}
    )
    made.create_chartsheet("Graph").add_chart(BarChart())
    stored = sqlite_site.submit(saved_book(made), "week.xlsx", "TEMBUSU", NOW)
    answer = stored.answer.replace("\r", "")
    assert (stored.answer_name, len(stored.verdict.entries)) == ("week_1_PARTIAL.txt", 2)
    for expected in (
        '  "Read me": not read, since it has no row that looks like an offer\n  "Energy": read\n'
        '  "Spare": not read, since it is empty\n  "Regulation": read\n  "Graph": not read, since it is a chart\n',
        'WARNING SHEET-LEFT-OUT\n  The sheet "Read me" was not read',
        'ERROR RULE-4  row 4, unit CCP1, REGULATION\n  Sheet "Regulation", cell G4: ',
        '  sheet "Regulation", row 1 | Week 10\n',
        'Refused lines: sheet "Regulation", row 4\n',
    ):
        assert expected in answer
    assert sqlite_site.run("replay").status == 0


def test_a_header_governs_only_its_own_sheet_and_a_repeat_is_found_across_sheets():
    swapped = HEADER.replace("Up,Ramp Down", "Down,Ramp Up") + "\n" + ROW
    assert codes(verdict_on_workbook(xlsx({"A": swapped, "B": ego(PAIR, period=21)}))) == [
        "COLUMNS-EXCHANGED",
        "PAIR-ORDER",
    ]
    assert said(book({"A": OFFERS, "B": OFFERS}))[1][0][1].endswith('period of row 2 of the sheet "A"')


def test_a_wrong_size_in_the_sheets_own_description_loses_no_row():
    content = with_part(xlsx({"Offers": TWO_ROWS}), SHEET, lambda xml: xml.replace(b'"A1:L3"', b'"A1:J2"'))
    assert verdict_on_workbook(content).entries == verdict_on(TWO_ROWS).entries


WHOLE = xlsx({"Offers": OFFERS})


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (OFFERS.encode(), "it is text"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "or has a password"),
        (WHOLE[:-30], "cut short"),
        (with_part(WHOLE, "[Content_Types].xml", lambda _: b"<Types/>"), "not an .xlsx workbook"),
        (with_part(WHOLE, SHEET, lambda xml: xml[:-200]), "it is damaged"),
        (with_part(WHOLE, SHEET, lambda xml: b'<!DOCTYPE a [<!ENTITY e "1">]>' + xml), "DOCTYPE"),
        (with_part(WHOLE, SHEET, lambda xml: xml.replace(b'"K2"', b'"J2"')), "has a cell twice"),
        (with_part(WHOLE, SHEET, lambda xml: xml + b" " * 2**26), "over the limit of 64 MiB"),
        (with_part(WHOLE, SHEET, lambda xml: xml.replace(b"<sheetData>", b"<a/>" * 500_001 + b"<sheetData>")), "500,000 XML elements"),
        (with_part(WHOLE, "xl/styles.xml", lambda xml: xml.replace(b"<fonts", b"<c/>" * 500_001 + b"<fonts")), "500,000 XML elements"),
        (with_part(WHOLE, SHEET, lambda xml: xml + b"<!--" + b"x" * 2**20 + b"-->"), "a far longer text"),
        (with_part(WHOLE, SHEET, lambda xml: xml.replace(b"<sheetData>", b"<c>" * 200_000)), "nested far deeper"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)  # fmt: skip
def test_what_cannot_be_read_is_refused_with_the_cause(content, cause):
    status, [(code, message)] = said(content)
    assert (status, code, cause in message) == ("REJECTED", "WORKBOOK-UNREADABLE", True), message


def test_the_limit_on_cells_is_held(monkeypatch):
    monkeypatch.setattr(workbook_parts, "MAX_CELL_ELEMENTS", 20)
    assert "20 XML elements in its cells" in said(changed(M2="unlike the last workbook, which is remembered"))[1][0][1]


def test_a_stray_cell_far_down_is_named_when_it_breaks_the_limit_on_rows(monkeypatch):
    monkeypatch.setattr(workbook, "MAX_ROWS", 100)
    assert 'the sheet "Offers" goes down to row 101' in said(changed(A101="x"))[1][0][1]


def test_a_workbook_in_the_other_markets_folder_gets_that_markets_advice(tmp_path):
    misplaced = Shares(tmp_path, MARKETS).misplaced(("WATTLE", "Export", "ASBIDS"), "bids.xlsx", None)
    assert ("_AS-REOFFER_" in misplaced.advice, "OFFERS" in misplaced.advice) == (True, False)


def test_an_upload_is_whole_only_with_its_last_byte():
    assert [size for size in range(4, len(WHOLE) + 1) if NEMS.is_complete(WHOLE[:size], False)] == [len(WHOLE)]
    assert not NEMS.is_complete(WHOLE[:100] + bytes(5000) + WHOLE[100:], False)


@pytest.mark.parametrize("engine", ["openpyxl", "xlsxwriter"])
@pytest.mark.parametrize("index", [None, ["Participant", "Unit", "Type"]])
def test_what_pandas_writes(engine, index):
    frame = pd.concat(frames())
    (frame.set_index(index) if index else frame).to_excel(out := io.BytesIO(), engine=engine, startrow=2, startcol=1)
    verdict = loader.check("offers.xlsx", out.getvalue(), at=NOW)
    assert (codes(verdict), verdict.entries) == (["NO-REGISTRY"], FROM_FRAMES)


@needs_libreoffice
def test_what_libreoffice_writes(tmp_path):
    made = changed(I2="=50+0.1+0.15", J2="=0.1*105", M1="Notes", M2='=IF(I2>0,"","check")')
    made.active["D2"].number_format, made.active["K2"].number_format = "d-mmm-yy", '"$"#,##0.00'
    files = {"formulas.xlsx": saved_book(made), "error.xlsx": saved_book(changed(K2="=1/0"))}
    as_workbooks, as_csv = (through_libreoffice(tmp_path, ending, files) for ending in ("xlsx", "csv"))
    for verdict in (verdict_on_workbook(as_workbooks["formulas.xlsx"]), verdict_on(as_csv["formulas.xlsx"])):
        assert (verdict.diagnostics, verdict.entries) == ((), MEANT)
    assert 'Price (column K) is "#DIV/0!"' in said(as_workbooks["error.xlsx"])[1][0][1]


def test_the_template_holds_the_same_offers_as_in_csv_and_checks_what_is_typed(make_site, tmp_path):
    site = make_site(registry=samples.REGISTRY)
    samples.submit_all(site, "nems")
    command, path = ("nems", "template", "--unit", "CCP1"), tmp_path / "week.xlsx"
    assert (site.run(*command, "--xlsx", "--out", path).status, site.run(*command, "--xlsx", "--out", path).status) == (
        0,
        2,
    )
    files = {"a.csv": site.run(*command).raw, "a.xlsx": site.run(*command, "--xlsx").raw, "b.xlsx": path.read_bytes()}
    from_csv, *others = (
        loader.check(name, content, registry=samples.FOLDER / "nems-registry", at=NOW)
        for name, content in files.items()
    )
    assert (from_csv.status, others) == ("ACCEPTED", [others[0], others[0]])
    assert (codes(others[0]), others[0].entries) == (codes(from_csv), from_csv.entries)
    sheet = openpyxl.load_workbook(path)["ENERGY"]
    assert (sheet.freeze_panes, sheet["I1"].value, sheet["I2"].number_format) == ("F2", "Band 1: Price ($/MWh)", "0.00")
    assert "ROUND(I2,2)=I2" in [check.formula1 for check in sheet.data_validations.dataValidation]


def test_a_dropped_workbook_is_loaded_only_if_the_setting_allows(site):
    site.configure(incomplete_seconds=0.1)
    site.drop("week.xlsx", xlsx({"Offers": REGULATION}), "TEMBUSU", folder="OFFERS")
    daemon = site.start()
    eventually(lambda: daemon.events("notice delivered"))
    (notice,) = site.answers("TEMBUSU")
    assert ("does not read workbooks in the drop folder" in site.answer(notice, "TEMBUSU"), site.history()) == (
        True,
        [],
    )
    assert daemon.stop() == 0
    site.configure(load_dropped_workbooks=True)
    site.start()
    assert "Loaded 1 row" in site.answer("week_1_ACCEPTED.txt", "TEMBUSU")
