import datetime as dt

import pytest

from loader.reading.report import Refused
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
    "midnight": dated("2026/03/04 00:00:00", "2/01/2027 0:00"),
}


def read(tmp_path, content):
    (tmp_path / "any name").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_registry(tmp_path / "any name")


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_files_as_spreadsheets_save_them(tmp_path, content):
    assert read(tmp_path, content).records == RECORDS


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (dated("12/31/2026", ""), 'line 2: from is "12/31/2026"; write a date'),
        (dated("04/03/26", ""), 'line 2: from is "04/03/26"'),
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
        (CLEAN.replace(",to", ",until"), "line 1: .* lacks to"),
        (CLEAN.replace(",to", ",to,To"), "line 1: the header has to more than once"),
        ("contracts,participant,unit,services,from,to\n", "contracts file, but its header lacks contract, service"),
        (CONTRACTS + "C,WATTLE,U,FCAS,2026-01-01,\n", 'line 2: service is "FCAS"; write one of GOVERNOR'),
        (CONTRACTS + "C,WATTLE,U,AGC,2026-01-01,\nD,WATTLE,U,agc,2027-01-01,\n", "line 3: .* overlaps another for AGC"),
        (CLEAN.replace("#1,", "#1"), "line 2: the row has 3 cells, but the header has 4"),
        (CLEAN.replace("to\n", "to,notes\n").replace("04,", "04,,").replace("02\n", "02,\n"), "line 2: .* wrong headings"),
        (CLEAN.replace("unit,", "unit,,").replace("#1,", "#1,x,"), 'line 2: "x" is in a column with no heading'),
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
