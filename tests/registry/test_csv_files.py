import datetime as dt

import pytest

from loader.reading.problems import Refused
from loader.registry.import_files import read_contents
from loader.registry.model import Ownership
from loader.registry.revision import read_registry
from tests.support.nems import FACILITIES, LIMITS

CLEAN = "participant,unit,from,to\nWATTLE,W/EIR#1,2026-03-04,2027-01-02\nWATTLE,GORGE-2,2026-12-31,\n"
RECORDS = (
    Ownership(dt.date(2026, 3, 4), dt.date(2027, 1, 2), "WATTLE", "W/EIR#1"),
    Ownership(dt.date(2026, 12, 31), None, "WATTLE", "GORGE-2"),
)
NOTED = "product,from,to,min,max,note\n"
CONTRACTS = "contract,participant,unit,service,from,to\n"


def dated(*dates):
    return CLEAN.replace("2026-03-04", dates[0]).replace("2027-01-02", dates[1])


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "sep= line": "sep=;\n" + CLEAN.replace(",", ";"),
    "CR line ends": CLEAN.replace("\n", "\r"),
    "blank and padded rows": CLEAN.replace("\n", ",,\n\n,,,,\n"),
    "a title": 'Units "as at" March, by participant\n,,,\n' + CLEAN,
    "blanks and letter case": CLEAN.replace(",", " ,\u00a0").title(),
    "quoted cells": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "columns in another order": "to,from,unit,participant\n2027-01-02,2026-03-04,W/EIR#1,WATTLE\n,2026-12-31,GORGE-2,WATTLE",
    "a column of notes": CLEAN.replace("to\n", "to,notes\n").replace("02\n", '02,"two\nlines"\n'),
    "an empty last to left off": CLEAN.replace("31,\n", "31\n"),
    "two files joined": CLEAN + CLEAN,
    "day first": dated("4/3/2026", "02/01/2027"),
    "day first, with points": dated("04.03.2026", "2.1.2027"),
    "month names": dated("4-Mar-2026", "2 January 2027"),
    "no separators": dated("20260304", "20270102"),
    "other words for the headings": CLEAN.replace(
        "participant,unit,from,to", "Participant ID,DUID,Start Date,Valid To"
    ),
    "a pandas index": ",participant,unit,from,to\n0,WATTLE,W/EIR#1,2026-03-04,2027-01-02\n1,WATTLE,GORGE-2,2026-12-31,NaT\n",
    "psql's table": CLEAN.replace(",", " | ").replace("to\n", "to\n------+---+---+---\n").replace("31 | ", "31 | NULL")
    + "(2 rows)\n",
    "midnight": dated("2026/03/04 00:00:00", "2/01/2027 0:00"),
}


def read(tmp_path, content):
    (tmp_path / "any name").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_registry(tmp_path / "any name")


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_spreadsheets_save_them(tmp_path, content):
    assert read(tmp_path, content).records == RECORDS


@pytest.mark.parametrize(
    ("content", "notes"),
    [
        (CLEAN.replace(",to", ",expiry"), ['column 4, "expiry", was read as to, which belongs there']),
        (CLEAN.replace("unit,", "unit,,").replace("#1,", "#1,x,").replace("-2,", "-2,,"), ["column 3, which has no heading, is not used"]),
        (CLEAN.replace("unit,", "unit,Unit Name,").replace("#1,", "#1,Weir,").replace("-2,", "-2,Gorge,"), ['column "Unit Name" is not used']),
        (CLEAN.replace("to\n", "to,notes\n").replace("02\n", "02,\n").replace("31,", "31,,"), []),
    ],
)  # fmt: skip
def test_what_is_assumed_or_left_out_gets_a_note(content, notes):
    incoming = read_contents([("units.csv", content.encode())])
    assert (tuple(incoming.origins), incoming.notes) == (RECORDS, [f"units.csv, line 1: {note}" for note in notes])


def test_prices_and_figures_as_programs_print_them(tmp_path):
    spelled = LIMITS.replace("min,max", "Min ($/MWh),Max ($/MWh)").replace("-4000,4000", '\u2212$4000,"S$4,000.00"')
    assert read(tmp_path, spelled).records == read(tmp_path, LIMITS).records
    noisy = FACILITIES.replace("0.85", "0.8499999999999999778").replace(",,", ",NULL,").replace("max_mw", "Max (MW)")
    assert read(tmp_path, noisy).records == read(tmp_path, FACILITIES).records


def test_a_whole_number_in_an_extra_column_is_left_out_and_the_doubt_is_noted():
    incoming = read_contents([("limits.csv", b"product,from,to,Floor,Cap,revision\nPRI,2020-01-01,,0,250,3\n")])
    assert ([str(each.max) for each in incoming.origins], "250,3 may be one number" in incoming.notes[0]) == (
        ["250"],
        True,
    )


def test_what_was_stored_keeps_every_digit():
    stored = FACILITIES.replace("0.85", "0.30000000000000004").encode()
    (first, *_) = read_contents([("facilities.csv", stored)], was_stored=True).origins
    assert str(type(first).from_stored(first.stored()).con_effectiveness) == "0.30000000000000004"


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (dated("12/31/2026", ""), 'line 2: from is "12/31/2026"; write a date'),
        (dated("04/03/26", ""), 'line 2: from is "04/03/26".* could be the day'),
        (dated("46085", ""), 'line 2: from is "46085"'),
        (dated("2026-03-04 12:00", ""), 'line 2: from is "2026-03-04 12:00"'),
        (dated("", ""), "line 2: from is empty"),
        (dated("2026-03-04", "2026-03-03"), r"line 2: to \(2026-03-03\) is before from"),
        ("Title\n\n" + CLEAN.replace("WATTLE,G", "../ETC,G"), "line 5: participant .* safe folder name"),
        (CLEAN.replace("WATTLE,G", "nul,G"), "line 3: participant .* safe folder name"),
        (CLEAN.replace("GORGE-2", '"GORGE\n2"'), "line 3: unit is"),
        (CLEAN.replace("GORGE-2", "=1+1"), "line 3: unit is"),
        (CLEAN + "OTHER,W/EIR#1,2027-01-02,\n", "line 4: this row overlaps another for unit W/EIR#1 on 2027-01-02 .*line 2"),
        (CLEAN + "WATTLE,X,2027-01-02,,more\n", "line 4: the row has 5 cells"),
        (CLEAN + 'WATTLE,"X,2027-01-02,\n', "line 4: a quoted cell is not closed"),
        (CLEAN.replace("from,to", "since,through"), 'line 1: .* lacks from, to. "since" stands where from would'),
        (CLEAN.replace(",to", ",to,To"), "line 1: the header has to more than once"),
        ("participant,contracts,unit,from,to,services\n", "contracts file, but its header lacks contract, service"),
        (CONTRACTS + "C,WATTLE,U,FCAS,2026-01-01,\n", 'line 2: service is "FCAS"; write one of GOVERNOR'),
        (CONTRACTS + "C,WATTLE,U,AGC,2026-01-01,\nD,WATTLE,U,agc,2027-01-01,\n", "line 3: .* overlaps another for AGC"),
        (CLEAN.replace("#1,", "#1"), "line 2: the row has 3 cells, but the header has 4"),
        (CLEAN.replace("to\n", "to,notes\n").replace("04,", "04,,").replace("02\n", "02,\n"), "line 2: .* wrong headings"),
        (CLEAN.replace(",from", ",From (mm/dd/yyyy)"), "line 1: .* lacks from"),
        (CLEAN + "(3 rows)\n", 'line 4: the footer says .* but the table above it has 2 rows'),
        (LIMITS.replace("min,max", "Min (USD),Max (USD)"), "line 1: .* lacks min, max"),
        (LIMITS.replace("0,250", "0,US$250"), 'line 8: max is "US'),
        (FACILITIES.replace("130,10,15,,,,10,0.5,10", "$130,10,15,,,,10,0.5,10"), 'line 2: max_mw is "\\$130"'),
        (FACILITIES.replace("130,10,15,,,,10,0.5,10", "130,10,15,,,10,0.5,10"), "line 2: the row has 16 cells, but the header has 17"),
        (FACILITIES.replace("100,10,15,,,20", "100,10,15,,,,20"), "line 3: the row has 18 cells"),
        (LIMITS.replace("PRI,2020-01-01,,", "PRI,2020-01-01,"), "line 6: the row has 4 cells"),
        (FACILITIES.replace("0.85", "85"), "line 2: con_effectiveness is 85; write a fraction"),
        (FACILITIES.replace("CCP1,generator", "CCP1,import"), r"line 2: .* cannot offer PRI \(Market Rules 5.3.1"),
        (FACILITIES.replace("CCP1,generator", "CCP1,load"), r"line 2: .* cannot offer REGULATION \(Market Rules 5.4.1"),
        (FACILITIES.replace("ESS1,storage", "ESS1,generator"), "line 4: charge_mw and discharge_mw are for storage"),
        ("WATTLE,GORGE3,2020-01-01,\n" + CLEAN, "line 1: this looks like a row, but stands above the header"),
        (NOTED + 'CON,2027-04-01,,0,2000,"\nBID,2027-04-01,,400,4000,"\n', "line 2: a quote runs on over the row below"),
        (NOTED + "ENERGY,2020-01-01,,-4000,4,500\n", "line 2: 4,500 looks like one number"),
        (NOTED + "ENERGY,2020-01-01,,-4000,4,500,\n", "line 2: the row has 7 cells"),
        (CLEAN.partition("\n")[2], "no header row"),
        ("", "no header row"),
        (b"\xd0\xcf\x11\xe0\0\0", "Excel 97-2003 workbook"),
    ],
)  # fmt: skip
def test_a_fault_is_refused_with_file_line_and_cause(tmp_path, content, complaint):
    with pytest.raises(Refused, match=f"any name.*{complaint}"):
        read(tmp_path, content)
