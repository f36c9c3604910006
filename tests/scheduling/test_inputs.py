"""A schedule's files as people save them, and as they get them wrong."""

import pytest

from loader.errors import BidloaderError
from loader.reading.problems import ProblemReport
from loader.scheduling import input_files
from loader.scheduling.conditions import read_conditions
from loader.scheduling.input_files import InputFile
from tests.support.runs import file, loads, schedule

HEADER = "date,period,load_mw\n"


def read(content):
    report = ProblemReport()
    found = read_conditions(InputFile("c.csv", content.encode() if isinstance(content, str) else content), None, report)
    return [(str(each.slot.date), each.slot.period, each.load_mw) for each in found], report.notes


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "2027-03-09,48,5539.761\n2027-03-10,1,70\n",
        HEADER + "2027-03-10,1,70\n\n,,\n" + HEADER + '9/3/2027,48.0,"5,539.761"\n',
        "Date (SGT),Trading Period,Load (MW)\n20270309,48,5539.7610000000004\n20270310,1,70\n(2 rows)\n",
        ",date,period,load_mw,loss_mw\n0,2027-03-09,48,5539.761,NaN\n1,2027-03-10,1,70,NA\n",
        "Load MW\tPeriod\tDate\r\n5539.761\t48\t09-Mar-2027\r\n70\t1\t10-Mar-2027\r\n".encode("utf-16"),
        "\ufeffsep=;\ndate;period;load_mw;loss_mw\n09.03.2027;48;5.539,761;\n10.03.2027;1;70;\n",
        '"INFORMATION TYPE","DATE","PERIOD","USEP ($/MWh)","LCP ($/MWh)","DEMAND (MW)","SOLAR(MW)","TCL(MW)"\n'
        '"USEP","09-Mar-2027","48","99.00","0.00","5539.761","-","0.000"\n"USEP","10 Mar 2027","1","99.00","0.00","70.000","-","0.000"\n',
    ],
)
def test_each_gives_the_same_periods_with_no_note(content):
    assert read(content) == ([("2027-03-09", 48, 5539.761), ("2027-03-10", 1, 70)], [])


def test_an_unknown_heading_is_read_by_its_place_with_a_note():
    assert read("date,period,Forecast\n2027-03-09,1,60\n") == (
        [("2027-03-09", 1, 60)],
        ['c.csv, line 1: column 3, "Forecast", was read as load_mw, which belongs there'],
    )


def test_a_title_and_a_column_of_other_numbers_get_notes():
    found, notes = read("Forecast\ndate,period,load_mw,degrees\n2027-03-09,1,60,28.5\n2027-03-09,2,70,29\n")
    assert ([each[2] for each in found], len(notes)) == ([60, 70], 2)
    assert read("date,period,load_mw,degrees\n2027-03-09,1,60.0,28.5\n")[0][0][2] == 60


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (HEADER + "2027-03-09,1,70\n2027-03-09,3,70\n", "c.csv, line 3: this is period 3 of 09/03/2027, but period 2 of 09/03/2027 is missing"),
        (HEADER + "2027-03-09,1,70\n9/3/2027,1,70\n", "line 3: it repeats the date and period of line 2"),
        (HEADER + "2027-03-09,49,70\n", 'line 2: period is "49"; write a whole number from 1 to 48'),
        (HEADER + "2027-03-09,1.5,70\n", "write a whole number"),
        (HEADER + "2027-03-09,1,\n", "load_mw is empty"),
        (HEADER + "2027-03-09,1,NaN\n", "write a number"),
        (HEADER + "2027-03-09,1,5.54E+03\n", "with an exponent may be rounded"),
        (HEADER + "2027-03-09,1,-1\n", "from 0 to 100000"),
        (HEADER + "2027-03-09,1,5539761\n", "from 0 to 100000"),
        (HEADER + "9999-12-31,48,1\n", "years run from"),
        (HEADER + "03/19/2027,1,70\n", "day first"),
        (HEADER + "2027-03-09,1,5,539.7\n", "the row has 4 cells"),
        ("date,period,load_mw,loss_mw\n2027-03-09,1,5,539.7\n", "more than the load of 5"),
        ("date,period,load_mw,remark\n2027-03-09,1,5,539.7\n2027-03-09,2,5,600.1\n", "looks like one number"),
        ("date,period,load_mw,pri_mw,con_mw\n2027-03-09,1,70,5\n", "may be under the wrong headings"),
        ("date;period;load_mw\n2027-03-09;1;5.539\n", "decimal mark"),
        ("date,period,load_mw,con_risk\n2027-03-09,1,70,150\n", "from 0 to 10"),
        ("date,period,load_mw,regulaton_mw\n2027-03-09,1,70,5\n", "did you mean regulation_mw?"),
        ("date,period,load_mw,DEMAND (MW)\n2027-03-09,1,70,80\n", "load_mw more than once"),
        ("2027-03-09,1,70\n" + HEADER + "2027-03-09,2,70\n", "stands above the header"),
        ("2027-03-09,1,70\n", "It must have the columns: date,period,load_mw"),
        ("date,period,Load (kW)\n2027-03-09,1,70\n", '"Load (kW)" stands where load_mw would'),
        ("date,period,Load (MWh)\n2027-03-09,1,70\n", "lacks load_mw"),
        ("date,hour,load_mw\n2027-03-09,1,70\n", "lacks period"),
        (HEADER + "2027-03-09,1,70\n(48 rows)\n", "the table above it has 1 row"),
        (HEADER, "no rows"),
        (b"PK\x03\x04", "Save it as CSV"),
        (loads(*[1] * (92 * 48 + 1)), "up to 92 days"),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) and "\n" not in value else "",
)  # fmt: skip
def test_a_fault_is_refused_with_its_line_and_cause(content, words):
    with pytest.raises(BidloaderError) as refusal:
        read(content)
    assert words in str(refusal.value)


def test_a_start_is_held_to_the_registry_and_every_fault_is_listed(mixed):
    start = "unit,mw,soc\nALPHO,1,\nALPHA,-1,\nBRAVO,111,\nDELTA,1,0.5\nESS1,0,50\nCHARLIE,1,\ncharlie,2,\nCHILLER1,5\n"
    result = schedule(mixed, loads(70), start=start)
    assert (result.status, [line.partition(", ")[2][:70] for line in result.err.splitlines()]) == (
        2,
        [
            "line 9: the row has 2 cells, but the header has 3, so its values may b",
            'line 2: unit is "ALPHO"; that facility is unknown. Did you mean ALPHA?',
            'line 3: mw is "-1"; write a number from 0 to 110',
            'line 4: mw is "111"; write a number from 0 to 110',
            'line 5: soc is "0.5"; leave it empty, since the kind of DELTA is gener',
            'line 6: soc is "50"; write a number from 0 to 1',
            "line 8: it repeats the unit of line 7",
        ],
    )


def test_a_start_above_its_header_or_outside_its_range_is_not_passed_over(mixed):
    assert "above the header" in schedule(mixed, loads(70), start="ALPHA,5\nunit,mw\nBRAVO,5\n").err
    assert "no facility has a start" in schedule(mixed, loads(70), start="unit,mw\n").err
    assert "was read as mw" in schedule(mixed, loads(70), start="Facility,Output (MW),SoC\nESS1,0,0.5\n").err
    assert "taken as the nearer end" in schedule(mixed, loads(70), start="unit,mw,soc\nESS1,,0.05\n").err


def test_a_file_that_is_absent_or_too_large_is_named(paper, monkeypatch):
    monkeypatch.setattr(input_files, "MAX_INPUT_BYTES", 10)
    assert "Cannot read absent.csv" in paper.run("nems", "schedule", "--conditions", "absent.csv").err
    assert "over the limit" in paper.run("nems", "schedule", "--conditions", file(paper, loads(70))).err
