"""A table is read if it has one meaning. What was assumed or left out is said, and what has two meanings is refused."""

import io

import pandas as pd
import pytest
from hypothesis import given, note
from hypothesis import strategies as st

import loader
from tests.support.nems import NOW, PAIR, TOMORROW, ego, rgo, rvo, submit, verdict_on
from tests.support.reoffers import codes, saved

FIXED = "Participant,Type,Unit,Date,Period,Ramp Up,Ramp Down,Capacity"
HEADER = f"{FIXED},Price 1,Quantity 1,Price 2,Quantity 2"
SECOND = ("60.00", "20.0")
ROW = ego(PAIR, SECOND).rstrip()
MEANT = verdict_on(f"{ROW}\n").entries
ALL_TYPES = f"{FIXED},Reserve Proportion,Reserve Class,Price 1,Quantity 1"
START = f"CCP1,{TOMORROW},20"


def table(*lines):
    return verdict_on("".join(f"{line}\n" for line in lines))


def headed(old, new):
    assert HEADER.count(old) == 1
    return table(HEADER.replace(old, new), ROW)


@pytest.mark.parametrize(
    "lines",
    [
        (f",{HEADER}", f"0,{ROW}"),
        (f"Unnamed: 0.1,Unnamed: 0,{HEADER}", f"7,7,{ROW}"),
        (f"{HEADER},Unnamed: 12,Checked by", f"{ROW},,"),
        (f",{HEADER}".replace("Capacity,", "Capacity,,"), f",{ROW}".replace("80.0,", "80.0,,")),
        (f"{FIXED},Price 2,Quantity 2,Price 1,Quantity 1", ego(SECOND, PAIR).rstrip()),
        (f"{FIXED},Price,Quantity,Price.1,Quantity.1", ROW),
        (f"{FIXED},Price,Price,Price,MW,MW,MW", ego(("50.25", "60.00"), ("", "10.5"), ("20.0", "")).rstrip()),
        (HEADER.replace("Date", "Date (SGT)").replace("Period", "Time Period"), ROW),
        (HEADER.replace("Date", "Day,Date"), ROW.replace(TOMORROW, f"NULL,{TOMORROW}")),
        (HEADER, ",,,,,MW/min,MW/min,MW,$/MWh,MW,S$/MWh,MW", ROW),
        (HEADER.replace(",", " | "), "-------+------+---", ROW.replace(",", " | "), "(1 row)"),
        (HEADER, "-----,----,----", ROW, "", "(1 rows affected)", "Completion time: 2027-03-08T16:30:00.1234567+08:00"),
        (f"{HEADER},Price 3,Quantity 3,Notes", f"{ROW},NA,NaN,NULL"),
        (f"{ROW},NULL,NULL,NULL,NULL",),
        (
            f"{FIXED},Price...9,Quantity...10,Price...11,Quantity 2 (1dp)".replace(
                "Ramp Up,Ramp Down", "ROCUP,ROCDOWN"
            ),
            ROW,
        ),
        (HEADER.replace("Ramp Up,Ramp Down", "Loading Rate,Unloading Rate"), ROW),
        (HEADER.replace("Price 1", "P$1").replace("Price 2", "Price 2 in$"), ROW),
        (HEADER, ROW.replace(TOMORROW, "2027-03-09T00:00:00.000Z")),
        *(
            (title, HEADER, ROW)
            for title in (
                "48 rows",
                "Exported 16:00 UTC",
                "Prepared by KW Tan",
                ",,,,,,,,Price/Quantity pairs",
                "Trader,Unit,Comments",
                "Offer type:,EGO",
            )
        ),
        (f"Participant,TEMBUSU,Unit,CCP1,Date,{TOMORROW}", HEADER, ROW),
        (HEADER, ROW.replace("50.25", "S$50.25").replace("60.00", '"$ 60.00 "')),
        (HEADER, ROW.replace("50.25", "50.249999999999993").replace("10.5", "10.500000000000002")),
        (HEADER.replace(",", ";"), ROW.replace(",", ";").replace(".", ",").replace("60,00", "60,00 $")),
        *((HEADER, ROW.replace(TOMORROW, date)) for date in ("9-Mar-27", "09MAR27", "20270309", '"Tue, 9 Mar 2027"')),
        *((HEADER, ROW.replace(TOMORROW, date)) for date in ('"March 9, 2027"', "2027-03-09 00:00:00+08:00")),
    ],
)
def test_what_has_one_meaning_is_read_without_a_word(lines):
    verdict = table(*lines)
    assert (verdict.diagnostics, verdict.entries) == ((), MEANT)


@pytest.mark.parametrize("quantity", [repr(100.1 - 100), "0.100000000000001", f"{0.1:.30f}"])
def test_the_noise_of_a_subtraction(quantity):
    assert table(ego((1, quantity)).rstrip()).entries[0].values["bands"] == [["1.00", "0.1"]]


@pytest.mark.parametrize(
    "labels", [("{} A", "{} B"), ("First {}", "Second {}"), ("{}_x", "{}_y"), ("Base {}", "Peak {}")]
)
def test_pairs_with_labels_of_their_own_are_read_in_order(labels):
    verdict = table(",".join([FIXED, *(label.format(half) for label in labels for half in ("Price", "MW"))]), ROW)
    assert (verdict.entries, codes(verdict)) == (MEANT, ["COLUMN-ASSUMED"] * 4)


@pytest.mark.parametrize("reference", ["None", "N/A"])
def test_what_a_person_types_for_no_reference_is_kept(reference):
    assert table(f"{HEADER},Notes", f"{ROW},{reference}").entries[0].values["reference"] == reference


@pytest.mark.parametrize("price", ["\u221245.00", "-$45.00", "$-45", "($45.00)", "\u2212S$45"])
def test_a_negative_price(price):
    assert table(ego((price, 1)).rstrip()).entries[0].values["bands"] == [["-45.00", "1.0"]]


@pytest.mark.parametrize(
    ("old", "new", "read_as"),
    [
        ("Capacity", "MCR", "Capacity"),
        ("Capacity", "", "Capacity"),
        ("Participant", "Owner", "Participant"),
        ("Period", "Settlement Prd Seq", "Period"),
        ("Ramp Down", "Falling rate", "Ramp Down"),
        ("Quantity 2", "Quanity 2", "Band 2: Quantity"),
        ("Price 1", "Amount 1", "Band 1: Price"),
    ],
)
def test_an_unknown_heading_in_a_missing_columns_place_is_read_as_it(old, new, read_as):
    verdict = headed(old, new)
    (warning,) = verdict.diagnostics
    assert (verdict.entries, warning.code, warning.line) == (MEANT, "COLUMN-ASSUMED", 1)
    assert warning.message.endswith(f"was read as {read_as}")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Price 2,Quantity 2", "Nodal price 2,Quanity 2"),
        ("Ramp Up,Ramp Down", "Up gradient,Down gradient"),
        ("Ramp Down,Capacity", "Falling rate,MCR"),
    ],
)
def test_so_are_two_neighbours_that_cannot_be_taken_for_each_other(old, new):
    verdict = headed(old, new)
    assert (verdict.entries, codes(verdict)) == (MEANT, ["COLUMN-ASSUMED"] * 2)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(
            ("Period", new)
            for new in ("Time", "Hour", "Hour ending", "hh:mm", "Period (0-47)", "Period (UTC)", "Period (from 0)")
        ),
        *(
            ("Date", new)
            for new in (
                "Date (mm/dd/yyyy)",
                "Date UTC",
                "Date (US)",
                "Date (Month/Day/Year)",
                "Date (mm / dd / yyyy)",
                "Date (yyyy-dd-mm)",
            )
        ),
        *(
            ("Quantity 2", new)
            for new in ("Quantity 2 (kW)", "Cumulative MW 2", "Cumulativ 2", "MWh 2", "Cost 2", "CUMQTY2", "qtykw2")
        ),
        *(
            ("Price 2", new)
            for new in (
                "Price 2 (USD)",
                "Price 2 (\u20ac/MWh)",
                "Price 2 (A$)",
                "Price 2 (c/MWh)",
                "Net MW 2",
                "Fee 3",
                "Version",
            )
        ),
        *(("Capacity", new) for new in ("Min MW", "Capacity (kW)")),
        ("Ramp Up", "Ramp Up (MW/h)"),
        ("Ramp Up", "Ramp Up/Down"),
        ("Ramp Up", "Ramp +/-"),
        ("Ramp Up,Ramp Down", "Increase MW,Decrease MW"),
        ("Price 1,Quantity 1,Price 2,Quantity 2", "Net Price,Available Qty,Forecast Price,Scheduled MW"),
        ("Ramp Up", "Ramp Up (MW/5min)"),
        ("Price 2,Quantity 2", "Cleared Price,Cleared MW"),
        ("Ramp Up,Ramp Down", "Ramp 1,Ramp 2"),
        ("Price 1,Quantity 1", "A,B"),
        ("Price 2,Quantity 2", "Preis 2,Menge 2"),
        ("Price 2,Quantity 2", "Fuel,Output"),
        ("Price 2,Quantity 2", "Price 3,Quantity 3"),
        ("Price 2,Quantity 2", "Price 1,Quantity 1"),
        ("Price 1,Quantity 1,Price 2,Quantity 2", "Price 2,MW,Price 1,MW"),
        ("Ramp Down,Capacity", "Max MW,Capacity"),
        ("Ramp Up,Ramp Down,Capacity", "Ramp Down,Ramp Up,MCR"),  # in another order, a place says nothing
    ],
)
def test_a_heading_that_misleads_or_leaves_a_doubt_is_refused(old, new):
    verdict = headed(old, new)
    assert [(each.code, each.line) for each in verdict.errors] == [("HEADER-COLUMNS", 1)]


@pytest.mark.parametrize(
    ("header", "row", "left_out"),
    [
        (f"Entered by,{HEADER}", f"night desk,{ROW}", ['column 1 ("Entered by")']),
        (f"{HEADER},Last modified", f"{ROW},08/03/2027 16:00", ['column 13 ("Last modified")']),
        (f"{HEADER},Total MW,Version", f"{ROW},30.5,3", ['column 13 ("Total MW")', 'column 14 ("Version")']),
        (f"{HEADER},Cumulative MW 1,Cumulative MW 2", f"{ROW},10.5,30.5", ['column 13 ("Cumulative MW 1")', 'column 14 ("Cumulative MW 2")']),
        (HEADER.replace("Period", "Time,Period"), ROW.replace(",20,", ",09:30,20,"), ['column 5 ("Time")']),
        (HEADER.replace("Unit", "Unit Name,Unit ID"), ROW.replace("CCP1", "Block 1,CCP1"), ['column 3 ("Unit Name")']),
        (HEADER.replace("Date", "Day,Date"), ROW.replace(TOMORROW, f"Tue,{TOMORROW}"), ['column 4 ("Day")']),
        (f",{HEADER}", f"x,{ROW}", ["column 1 (with no heading)"]),
    ],
)  # fmt: skip
def test_any_other_column_is_left_out_with_one_warning(header, row, left_out):
    verdict = table(header, row, row.replace(",20,", ",21,"))
    assert verdict.entries[:1] == MEANT
    assert [(each.code, each.line, each.message) for each in verdict.diagnostics] == [
        ("COLUMN-LEFT-OUT", 1, f"Nothing was read from {column}") for column in left_out
    ]


@pytest.mark.parametrize(
    ("heading", "warnings"),
    [("Rebid Reason", []), ("Why", ["COLUMN-ASSUMED"]), ("Reason for price change", ["COLUMN-ASSUMED"])],
)
def test_a_last_column_of_text_is_the_reference(heading, warnings):
    verdict = table(f"{HEADER},{heading}", f"{ROW},Pump trip")
    assert (verdict.entries[0].values["reference"], codes(verdict)) == ("Pump trip", warnings)


@pytest.mark.parametrize(
    ("lines", "code", "cause"),
    [
        ((HEADER, ROW.replace("60.00", "NULL")), "ROW-NUMBER", 'Price (column 11) is "NULL"'),
        ((HEADER, ROW.replace("80.0", "NaN")), "ROW-NUMBER", 'Capacity (column 8) is "NaN"'),
        ((HEADER, ROW.replace("20.0", "$20.0")), "ROW-NUMBER", 'Quantity (column 12) is "$20.0"'),
        ((HEADER, ROW.replace("10.5", "10.5000000000001")), "RULE-7", "only 1 decimal place"),
        ((HEADER, ROW.replace(TOMORROW, "27-Mar-09")), "ROW-DAY", "27-Mar-09"),
        ((HEADER, ROW.replace(TOMORROW, "Wed 09/03/2027")), "ROW-DAY", "Wed"),
        ((HEADER, ROW, "(2 rows)"), "ROW-COUNT", "has 1 row"),
        ((HEADER, ",,,,,MW/min,MW/min,MW,$/MWh,kW", ROW), "HEADER-COLUMNS", '"kW" stands under "Quantity 1"'),
        (
            (HEADER.replace("Ramp Up,Ramp Down,Capacity", "Capacity,Ramp Up,Ramp Down"), FIXED, ROW),
            "PAIR-ORDER",
            "its own order",
        ),
        (
            (f"{FIXED},Price 1,Quantity 1,Updated By", ego(("1,050.00", "10.0"))),
            "ROW-CELLS",
            "1,050.00, split at its comma",
        ),
        ((f"{FIXED},Quantity 1,Price 1,Total", ego(("10.0", "1,250.00"))), "ROW-CELLS", "1,250.00, split at its comma"),
        ((f"{FIXED},Price 1,Quantity 1,Status,Updated By", ROW), "ROW-CELLS", "hold what looks like a pair"),
        (
            (f"{HEADER},Notes", f'{ROW},"', 'CCP1,20270309,21,7.0,10.0,80.0,50.00,20.0,"'),
            "CSV-QUOTES",
            "runs on over line 3",
        ),
        (("Trader,Unit,Comments", ROW), "HEADER-COLUMNS", "no column for Type"),
        ((HEADER.replace("Date", "Day,Date"), ROW.replace(TOMORROW, f"Wed,{TOMORROW}")), "ROW-CELLS", '"Wed" but'),
        ((f"{HEADER},Total MW", f"{ROW},70.00,5.0"), "ROW-CELLS", "it has 14 cells, but its header has 13"),
        ((f",{HEADER}", ROW), "PAIR-ORDER", "its own order of columns"),
        ((f",{HEADER}", f"0,{rvo(PAIR)}"), "ROW-CELLS", "its header has no Reserve Proportion, Reserve Class"),
        ((ALL_TYPES, rgo(PAIR, SECOND, ("70", "1"), ("80", "1"))), "ROW-CELLS", 'column 6 ("Ramp Up") holds "50.25"'),
        ((ROW, HEADER.replace("Up,Ramp Down", "Down,Ramp Up")), "PAIR-ORDER", "a later one"),
        ((f"Q1,P1,{FIXED}", f"10.55,50,{ego().rstrip()}"), "RULE-7", "Band 1: Quantity (column 1) is 10.55"),
    ],
)
def test_a_row_that_has_two_meanings_or_none_is_refused(lines, code, cause):
    (error,) = table(*lines).errors
    assert (error.code, cause in error.message) == (code, True), error


def test_one_header_serves_every_type_of_row():
    rows = [
        f"TEMBUSU,EGO,{START},7.0,10.0,80.0,,NULL,50.25,10.5",
        f"TEMBUSU,RVO,{START},,,,0.5,PRI,1.50,2.0",
        f"TEMBUSU,RGO,{START},0,0,0,0,,3.00,4.0",
    ]
    meant = verdict_on(
        ego(PAIR) + rvo(("1.50", "2.0")) + rgo(("3.00", "4.0"), when=TOMORROW), regulation_variation_order="price-first"
    )
    verdict = table(ALL_TYPES, *rows)
    assert (verdict.diagnostics, verdict.entries) == ((), meant.entries)


def test_under_an_energy_header_a_regulation_row_may_follow_it_or_its_own_layout():
    verdict = table(HEADER, ROW, f"TEMBUSU,RGO,{START},,,,3.00,4.0", rgo(("3.00", "4.0")).rstrip())
    assert (codes(verdict), [entry.values["bands"] for entry in verdict.entries[1:]]) == ([], [[["3.00", "4.0"]]] * 2)


@pytest.mark.parametrize(
    ("lines", "warnings"),
    [
        ((RGO := "Participant,Type,Unit,Date,Period,Price 1,Quantity 1", rgo((9, 5)) + rgo((9, 5), period=21)), [("DAY-UNDER-DATE", 2)]),
        ((RGO.replace("Date", "Day/Date"), rgo((9, 5))), []),
        ((f"{FIXED},Price 1,Quantity 1", ego((45, 50), (60, 5))), [("DECIMAL-COMMAS", 2)]),
        ((f"{FIXED},Price 1,Quantity 1", ego((45, 50), ("60.00", 5))), []),
        ((HEADER, ego((45, 50), (60, 5))), []),
        ((HEADER, ego((45, 50), (60, 5)).replace("\n", ",")), []),
        ((f"{FIXED},Price 1,Quantity 1", ego((5, "100.00"), capacity=130)), []),
        ((f"{FIXED},Price 1,Quantity 1,Trader", ego((1, 100), capacity=130, reference="10")), [("COLUMN-LEFT-OUT", 1), ("STRAY-NUMBER", 2)]),
        ((HEADER, ego((45, 50), (60, 5), ("", ""))), [("DECIMAL-COMMAS", 2)]),
        ((f"{FIXED},Price 1,Quantity 1,Status,Updated By", ego((45, 50), (60, 5))), [("COLUMN-LEFT-OUT", 1)] * 2 + [("STRAY-NUMBER", 2)]),
        *(((title, HEADER, ROW), [("TITLE-DIFFERS", 1)]) for title in (",,,,,,,,MW,$/MWh", "All quantities in kW", "Prices in GBP", "Ramp rates in MW/h", "Periods 0-47", ",,,mm/dd/yyyy")),
        ((HEADER.replace("Up,Ramp Down", "Down,Ramp Up"), ROW), [("COLUMNS-EXCHANGED", 1)]),
        ((f"{HEADER},Version", ROW.replace(",20.0", ",3")), [("ROW-WIDTH", 2)]),
    ],
)  # fmt: skip
def test_a_valid_row_that_is_probably_not_what_was_meant_gets_a_warning(lines, warnings):
    verdict = table(*lines)
    assert (verdict.status, [(each.code, each.line) for each in verdict.diagnostics]) == ("ACCEPTED", warnings)


def test_the_answer_counts_a_footer_and_keeps_what_was_assumed_of_a_rejected_file(sqlite_site):
    assert (
        "(offers 1, headers 2, titles 0, blank 0, footers 1)"
        in submit(sqlite_site, f"{HEADER}\n---\n{ROW}\n(1 row)\n").answer
    )
    answer = submit(sqlite_site, f"{HEADER.replace('Capacity', 'Fuel')}\n{ROW.replace('80.0', 'gas')}\n").answer
    assert ('column 8 ("Fuel") was read as Capacity' in answer, "Lines at fault: 2\r" in answer) == (True, True)


def test_check_finds_the_sender_in_whichever_column_has_it():
    verdict = loader.check("offers.csv", saved(f"Entered by,{HEADER}\nnight desk,{ROW}\n"), at=NOW)
    assert verdict.entries == MEANT


SPELLINGS = {
    "Participant": ["Participant", "participant_id", "Market Participant"],
    "Type": ["Type", "OfferType"],
    "Unit": ["Unit", "FACILITY", "Unit ID"],
    "Date": ["Date", "Trading Date (SGT)", "date (dd/mm/yyyy)"],
    "Period": ["Period", "trading_period", "Period (1-48)"],
    "Ramp Up": ["Ramp Up", "rampUp", "Up Rate (MW/min)"],
    "Ramp Down": ["Ramp Down", "RAMP_DOWN", "Ramp Dn (MW/min)"],
    "Capacity": ["Capacity", "Max MW", "Capacity (MW)"],
    "Reserve Proportion": ["Reserve Proportion", "proportion"],
    "Reserve Class": ["Reserve Class", "class"],
    "Price": ["Price {}", "P_{}", "Band {}: Price ($/MWh)", "price{}"],
    "Quantity": ["Quantity {}", "Q_{}", "MW{}", "Qty {} (MW)"],
    "Reference": ["External Reference", "Rebid Reason", "notes"],
}
OWN = {
    "EGO": {"Ramp Up": "7.0", "Ramp Down": "9.0", "Capacity": "80.0"},
    "RVO": {"Reserve Proportion": "0.250", "Reserve Class": "PRI"},
    "RGO": {},
}


@st.composite
def offers(draw, period):
    """Its cells by their columns' names, in the layout's order."""
    row_type = draw(st.sampled_from(list(OWN)))
    cells = {"Participant": "TEMBUSU", "Type": row_type, "Unit": "CCP1", "Date": TOMORROW, "Period": str(period)}
    cells |= OWN[row_type]
    prices = draw(st.sets(st.integers(1, 25_000), min_size=1, max_size=10 if row_type == "EGO" else 5))
    for band, cents in enumerate(sorted(prices), 1):
        cells |= {f"Price:{band}": f"{cents / 100:.2f}", f"Quantity:{band}": f"{draw(st.integers(1, 20)) / 10}"}
    return cells | draw(st.sampled_from([{}, {"Reference": "Pump trip"}]))


def respelled(draw, name, text, empty):
    if not text:
        return empty
    if name == "Date":
        return draw(st.sampled_from([text, "2027-03-09", "20270309", "9-Mar-27"]))
    if name.startswith(("Price", "Quantity")):
        dollars = draw(st.sampled_from(["", "$", "S$"])) if name.startswith("Price") else ""
        return dollars + draw(st.sampled_from([text, f"{float(text):.17g}", f"{float(text):g}"]))
    return text


@given(st.data())
def test_properties_shuffled_and_respelled_columns_give_the_same_entries(data):
    draw = data.draw
    rows = [draw(offers(period)) for period in range(20, 20 + draw(st.integers(1, 4)))]
    meant = verdict_on("".join(",".join(row.values()) + "\n" for row in rows), regulation_variation_order="price-first")
    names = list(dict.fromkeys(name for row in rows for name in row))
    names = draw(st.permutations(names) | st.just(names))
    header = [draw(st.sampled_from(SPELLINGS[name.split(":")[0]])).format(name.split(":")[-1]) for name in names]
    empty, delimiter = draw(st.sampled_from(["", "NULL", "NA", "NaN"])), draw(st.sampled_from(",;\t"))
    lines = [header, *([respelled(draw, name, row.get(name), empty) for name in names] for row in rows)]
    if draw(st.booleans()):
        lines = [[str(number - 1) if number else "", *cells] for number, cells in enumerate(lines)]
    text = "".join(delimiter.join(cells) + "\n" for cells in lines) + draw(
        st.sampled_from(["", f"({len(rows)} rows)\n"])
    )
    note(text)
    verdict = verdict_on(text)
    assert (len(meant.entries), verdict.entries) == (len(rows), meant.entries)
    assert codes(verdict) in ([], ["COLUMNS-EXCHANGED"])


def frames():
    """One for each type of row, as a desk would build them."""
    common = {"Participant": "TEMBUSU", "Unit": "CCP1", "Period": 20}
    dated, prices = {"Date": pd.Timestamp("2027-03-09")}, {"Price 1": 50 + 0.1 + 0.15, "Quantity 1": 0.1 * 3}
    rows = [
        {"Type": "EGO", **dated, "Ramp Up": 7, "Ramp Down": 10, "Capacity": 80, **prices, "Price 2": 60, "Quantity 2": 2},
        {"Type": "RVO", **dated, "Reserve Proportion": 0.5, "Reserve Class": "PRI", **prices},
        {"Type": "RGO", "Day": "Tue", **prices},
    ]  # fmt: skip
    return [pd.DataFrame([common | row]) for row in rows]


FROM_FRAMES = verdict_on(ego(("50.25", "0.3"), (60, 2)) + rvo(("50.25", "0.3")) + rgo(("50.25", "0.3"))).entries


@pytest.mark.parametrize(
    "options",
    [{}, {"index": False, "na_rep": "NaN"}, {"sep": ";", "decimal": ","}, {"float_format": "%.17f"}, {"date_format": "%Y%m%d"}],
)  # fmt: skip
@pytest.mark.parametrize("sort", [False, True])
def test_what_pandas_writes(options, sort):
    verdict = verdict_on(pd.concat(frames(), sort=sort).to_csv(**options))
    assert (verdict.diagnostics, len(verdict.entries), verdict.entries) == ((), 3, FROM_FRAMES)


def test_and_what_it_reads_and_writes_again():
    again = pd.read_csv(io.StringIO(pd.concat(frames()).to_csv())).to_csv()
    assert (verdict_on(again).diagnostics, verdict_on(again).entries) == ((), FROM_FRAMES)
