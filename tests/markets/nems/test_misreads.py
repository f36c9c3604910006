"""Ordinary mistakes that could pass for other values. Each is read as it was meant, refused or pointed out."""

import re

import pytest

import loader
from loader.markets.nems.parsing.vocabulary import understand
from tests.support.nems import NOW, PAIR, RGO_HEADER, ZERO, ego, rgo, rvo, standing, submit, verdict_on
from tests.support.reoffers import codes, saved
from tests.support.site import bidloader

FIXED = "Participant,Type,Unit,Day or Date,Period,Ramp Up,Ramp Down,Capacity"
ONE_PAIR = f"{FIXED},Price 1,Quantity 1\n"
REFERENCE = f"{FIXED},Price 1,Quantity 1,External Reference\n"
TWO_PAIRS = f"{FIXED},Price 1,Quantity 1,Price 2,Quantity 2,External Reference\n"
QUANTITY_FIRST = f"{FIXED},Quantity 1,Price 1\n"
SECOND = ("60.00", "20.0")
OTHER = ego(PAIR, period=21).rstrip()


def row(*more, period=20):
    return ",".join([ego(PAIR, period=period).rstrip(), *more]) + "\n"


def faults(text):
    return [(each.code, each.line) for each in verdict_on(text).diagnostics]


def values(text):
    verdict = verdict_on(text)
    assert verdict.diagnostics == ()
    return [(entry.values["bands"], entry.values.get("reference")) for entry in verdict.entries]


@pytest.mark.parametrize(
    "line",
    [
        f'"{OTHER}",,,',
        *(OTHER.replace(",", delimiter) for delimiter in "\t;| "),
        OTHER.replace(",", ";").replace(".", ","),
        "TEMBUSU,EG0,CCP1,Tue",
        "TEMBUSU;EGO",
        "EGO,CCP1,Tue",
        "CCP1,Tue,21",
        "CCP1,20270309,21",
        "PRI,1.50",
        "60.00,20.0,Pump trip",
        ",,20.0",
        "$60",
        "#REF!",
        QUANTITY_FIRST.replace(",", ";").rstrip(),
    ],
)
def test_what_could_be_an_offer_or_header_is_no_title(line):
    verdict = verdict_on(f"{ONE_PAIR}{row()}{line}\n{RGO_HEADER}{rgo(PAIR)}")
    assert (verdict.status, verdict.errors[0].line) == ("REJECTED", 3)


@pytest.mark.parametrize(
    "title",
    [
        "Offers for Tuesday 9 March 2027",
        "TEMBUSU,EGO offers,09/03/2027",
        "RGO",
        "Week,10",
        "Export,20270309,0830",
        "Participant,TEMBUSU",
        "Date,09/03/2027,Unit,CCP1",
        "09/03/2027",
        "Periods 1 to 48",
        "Price in SGD, quantity in MW",
        "Quantity in MW, price in SGD",
        "Quantities (MW) and prices ($/MWh) for CCP1",
        ",,,,,,,,Band 1",
        '"Offers\nof the week"',
    ],
)
def test_a_title_is_passed_over(title):
    assert values(f"{title}\n{ONE_PAIR}{row()}") == [([list(PAIR)], None)]


def test_the_answer_accounts_for_every_line(sqlite_site, tmp_path):
    text = f'sep=,\nWeek 10\n\n{REFERENCE}{row()},,,\n{row(chr(34) + "Pump", period=21)}trip"\n'
    account = "Lines: 8 (offers 3, headers 1, titles 2, blank 2).\nPassed over as titles:\n  1 | sep=,\n  2 | Week 10\n"
    assert account in submit(sqlite_site, text).answer.replace("\r", "")
    (tmp_path / "offers.csv").write_text(text)
    assert account in bidloader("check", "offers.csv", "--at", NOW.isoformat()).out


@pytest.mark.parametrize(
    ("price", "quantity"),
    [
        ("P_1", "Q_1"),
        ("SGD1", "MW1"),
        ("Prc1", "Vol1"),
        ("price1", "Qty 1"),
        ("Price Band 1 (S$/MWh)", "Offer Quantity #1 [MW]"),
        ("OfferPrice01", "OfferMW01"),
        ("P0", "Q0"),
        ("PRICEBAND1", "OFFERMW1"),
        ("1st Price", "1st Quantity"),
    ],
)
def test_pairs_are_read_by_their_headings(price, quantity):
    assert values(f"{FIXED},{price},{quantity}\n{ego(PAIR)}") == [([list(PAIR)], None)]
    assert values(f"{FIXED},{quantity},{price}\n{ego(PAIR[::-1])}") == [([list(PAIR)], None)]


@pytest.mark.parametrize(
    ("heading", "meaning"),
    [
        ("Participant ID", "Participant"),
        ("Date (dd/mm/yyyy)", "Day or Date"),
        ("Period (1-48)", "Period"),
        ("Ramp Dn (MW/min)", "Ramp Down"),
        ("RAMP_UP_RATE", "Ramp Up"),
        ("Max MW", "Capacity"),
        ("Reserve Type", "Reserve Class"),
        *(
            (heading, None)
            for heading in (
                *("Time", "Hour", "Period ending", "Period (0-47)", "Date (mm/dd/yyyy)", "Band 1", "Offer 1", "Ramp"),
                *("Ramp Up (MW/h)", "Ramp Up/Down", "Min MW", "Cumulative MW 1", "Quantity (kW)", "Price (USD)"),
                *("Price (c/kWh)", "Proportion (%)", "Price/Qty 1", "Amount 1", "MWh"),
            )
        ),
    ],
)
def test_what_a_heading_means(heading, meaning):
    assert getattr(understand(heading), "meaning", None) == meaning


@pytest.mark.parametrize(
    ("header", "cause", "would_do"),
    [
        (ONE_PAIR.replace("Period", "Time"), 'column 5 is headed "Time", which could mean something else', "Trading Period"),
        (f"{FIXED},Band 1,Band 1\n", 'column 9 is headed "Band 1"', "Price 1, P_1"),
        (f"{FIXED},Quantity 1\n", "no column for Band 1: Price", "Price 1"),
        (f"{FIXED},P6,Q6\n", "no column for Band 1: Price", "every pair from the first"),
        (ONE_PAIR.replace("Up,Ramp Down", "Down,Ramp Up").replace(",Price 1,Quantity 1", ""), "no column for Band 1: Price", "P_1"),
        (ONE_PAIR.replace("\n", f",{OTHER}\n"), "an offer is joined to it", "a line of its own"),
    ],
)  # fmt: skip
def test_a_header_is_understood_whole_or_refused(header, cause, would_do):
    (fault,) = verdict_on(header + row()).diagnostics
    assert (fault.code, fault.line, cause in fault.message, would_do in fault.hint) == ("HEADER-COLUMNS", 1, True, True)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (QUANTITY_FIRST + ego(PAIR[::-1]) + rvo((8, 2)), 3),
        (QUANTITY_FIRST + ego(PAIR[::-1]) + RGO_HEADER + rgo((8, 2)) + rvo((8, 2)), 5),
        (ego((10, 50)) + QUANTITY_FIRST, 1),
        ("Quantity,Price\n" + RGO_HEADER + rgo((8, 2)) + ego((10, 50)), 4),
        (ego((10, 50)) + QUANTITY_FIRST + ego((10, 50), period=21), 1),
    ],
)
def test_near_a_quantity_first_header_a_row_needs_its_own(text, line):
    assert faults(text) == [("PAIR-ORDER", line)]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (TWO_PAIRS + row("#N/A", "", ""), "ROW-NUMBER"),
        (TWO_PAIRS + row("Pump trip"), "ROW-NUMBER"),
        (TWO_PAIRS + row("", "10 MW", ""), "ROW-NUMBER"),
        (TWO_PAIRS + row(*SECOND, "70.00", "5.0"), "ROW-CELLS"),
        (REFERENCE + row("1234", "5"), "ROW-CELLS"),
        (REFERENCE + row("Pump trip", "until noon"), "ROW-CELLS"),
        (REFERENCE + row(OTHER.replace(",", ";")), "ROW-CELLS"),
        *(
            ("\n" + row(*cells), "ROW-NUMBER")
            for cells in (
                ["#VALUE!"],
                ["", "10 MW"],
                ["NaN", "20.0"],
                ["60.00;20.0"],
                ["#N/A N/A"],
                ["#NV"],
                ["#\u00a1VALOR!"],
                ["#DIV/0"],
                ["100MW@$60"],
            )
        ),
        ("\n" + rvo(*[(f"0.{n}0", "1.0") for n in range(1, 5)], ("1,250.00", "5.0")), "ROW-CELLS"),
        ("\n" + ego(("1,002", "5"), ("1,500", "5")), "ROW-CELLS"),
        ("\n" + ego(("1,020.00", "5.0"), ("1,030.00", "5.0")), "ROW-CELLS"),
        (REFERENCE + ego(("1,120.00", "5.0")), "ROW-CELLS"),
        ("\n" + ego(PAIR, period="09.00"), "ROW-PERIOD"),
        (TWO_PAIRS + row(*SECOND, "5.0"), "REFERENCE-DOUBT"),
        (REFERENCE + row("#REF!"), "REFERENCE-DOUBT"),
        *(("\n" + row(text), "REFERENCE-DOUBT") for text in ("N/A", "6O.00", "=B2*2", "60/100", '"trip\n60.00,20.0"')),
        (REFERENCE + row('"') + row('"', period=21), "CSV-QUOTES"),
        (REFERENCE + row('"Pump') + row(period=21) + row('trip"', period=22), "CSV-QUOTES"),
        (REFERENCE + row('"Pump') + QUANTITY_FIRST + 'trip"\n', "CSV-QUOTES"),
        (f'\n"Offers\n{OTHER}"\n{ONE_PAIR}{row()}', "CSV-QUOTES"),
    ],
)
def test_a_cell_is_not_quietly_taken_for_something_else(text, code):
    assert faults(text) == [(code, 2)]


@pytest.mark.parametrize(
    ("text", "bands", "reference"),
    [
        (REFERENCE + row("48213"), [PAIR], "48213"),
        (REFERENCE + row('"Ticket\n48213"'), [PAIR], "Ticket\n48213"),
        (TWO_PAIRS + row("", "", "7"), [PAIR], "7"),
        (ONE_PAIR + row(*SECOND, "Pump trip"), [PAIR, SECOND], "Pump trip"),
        (REFERENCE + row(*SECOND, "Pump trip"), [PAIR, SECOND], "Pump trip"),
        (REFERENCE + re.sub(r"\.0+\b", "", standing(PAIR)), [PAIR, *[ZERO] * 9], None),
        (ego((1, 100), capacity=130), [("1.00", "100.0")], None),
        (row("#INC4711"), [PAIR], "#INC4711"),
        (row("09/03/2027"), [PAIR], "09/03/2027"),
    ],
)
def test_and_what_is_clear_is_read(text, bands, reference):
    assert values(text) == [([list(band) for band in bands], reference)]


def test_a_reference_does_not_settle_the_decimal_mark():
    assert (
        codes(
            verdict_on((REFERENCE + ego(("1.250", 5), up=7, down=9, capacity=80)).replace(",", ";")[:-1] + ";1234.5\n")
        )[0]
        == "DECIMAL-MARK"
    )


def test_a_caller_may_change_the_entries_that_it_is_given():
    def bands():
        return loader.check("offers.csv", saved(standing(PAIR)), at=NOW).entries[0].values["bands"]

    changed = bands()
    changed[1][1] = "99.0"
    assert (changed[2], bands()[1]) == (list(ZERO), list(ZERO))


def test_the_daemon_answers_such_files(site):
    swapped = standing(PAIR[::-1]).replace("0.00,0.0", "0.0,0.00")
    site.drop("a.csv", saved(f"{FIXED},Q_1,P_1\n{swapped}"), "TEMBUSU", folder="OFFERS", modified=1)
    site.drop("b.csv", saved(TWO_PAIRS + row("#N/A", "", "")), "TEMBUSU", folder="OFFERS", modified=2)
    site.start()
    assert 'Band 2: Price (column 11) is "#N/A"' in site.answer("b_2_REJECTED.txt", "TEMBUSU")
    (offer,) = site.run("offers", "--date", "2099-03-10", "--json").json
    assert offer["values"]["bands"][0] == list(PAIR)
