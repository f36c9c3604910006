"""CHARLIE's minimum stable load is 20 MW. It offers 30 MW at $200, and ramps down at 10 MW a minute."""

import time

import pytest

from tests.support import nems
from tests.support.runs import (
    DAY,
    DISPATCH,
    FACILITIES,
    at_msl,
    compensation,
    delivered,
    file,
    loads,
    offer,
    schedule,
)

MORE = f"{DISPATCH},expected_start_mw,overridden,sec_mw"


def charlie(*pairs, **cells):
    return nems.ego(*pairs, unit="CHARLIE", sender="ANGSANA", **cells)


def outcomes(result):
    assert result.status == 0, result.err
    return [(line["reason"], line["amount"]) for line in result.json]


def test_the_papers_case_earns_fifty_dollars_a_megawatt_hour(site):
    dispatch = schedule(site, loads(70, 70, 90), "--csv", start="unit,mw\nCHARLIE,0\n").out
    header, _, rows = dispatch.partition("\r\n")
    first, second = compensation(site, rows, {20: 6, 21: "10.5"}, "--json", header=header).json
    assert (first["amount"], first["explanation"]) == ("250.00", "K.3.1.2: (200.00 - 150.00) x min(6, 5) MWh.")
    assert second == {
        "participant": "ANGSANA", "unit": "CHARLIE", "date": DAY, "period": 21, "eligible": True, "reason": None,
        "amount": "500.00", "explanation": "K.3.1.1: (200.00 - 150.00) x min(10.5, 10) MWh.", "msl_mw": "20.000",
        "offer_price": "200.00", "offer_mw": "30.0", "ramp_down": "10.0", "submission": 2, "energy_price": "150.00",
        "start_mw": "20.000", "expected_start_mw": "20.000", "injection_mwh": "10.500", "compensated_mwh": "10.000",
    }  # fmt: skip


def test_each_criterion_at_its_boundary_and_the_first_that_fails(paper):
    slow = {"down": "1.0"}
    cases = [
        (None, {"more": ",,yes,"}, "10.5.1.1"),
        (None, {"more": ",,No,"}, None),
        (None, {"reserve": "0.001,0,0"}, "K.2.1.1"),
        (None, {"reserve": "0,1,0"}, "K.2.1.1"),
        (None, {"reserve": ",,1"}, "K.2.1.1"),
        (None, {"more": ",,,1"}, "K.2.1.1"),
        (None, {"price": "200"}, "K.2.1.2"),
        (None, {"price": "199.99"}, None),
        (([(100, 20), (300, 10)], {}), {}, "K.2.1.2"),
        (([(200, "19.9"), (300, 10)], {}), {}, "K.2.1.3"),
        (([(200, 20)], {}), {}, None),
        (([(200, 20)], slow), {"start": "30"}, None),
        (([(200, 20)], slow), {"start": "30.001"}, "K.2.1.4"),
        (([(200, 20)], slow), {"start": "49.999"}, "K.2.1.4"),
        (([(200, 20)], slow), {"start": "50"}, None),
        (([(200, 20)], slow), {"start": "20", "more": ",40,,"}, "K.2.1.4"),
        (([(200, 20)], slow), {"start": "40", "more": ",0,,"}, None),
        (([(100, 10)], slow), {"start": "40", "reserve": "1,0,0", "more": ",,yes,"}, "10.5.1.1"),
        (([(100, 10)], slow), {"start": "40"}, "K.2.1.2"),
    ]
    offer(
        paper, "".join(charlie(*own[0], period=n, **own[1]) for n, (own, _, _) in enumerate(cases, 1) if own), "ANGSANA"
    )
    rows = [at_msl(n, **{"more": ",,,", **cells}) for n, (_, cells, _) in enumerate(cases, 1)]
    lines = compensation(paper, "".join(reversed(rows)), dict.fromkeys(range(1, 49), 10), "--json", header=MORE).json
    assert [(line["reason"], line["eligible"], line["amount"] != "0.00") for line in lines] == [
        (reason, reason is None, reason is None) for _, _, reason in cases
    ]


@pytest.mark.parametrize(
    ("cells", "meter", "amount"),
    [
        ({}, "9.999", "499.95"),
        ({"start": "19.999"}, "9.999", "250.00"),
        ({"start": "19.999", "more": ",20,,"}, "10", "250.00"),  # the amount goes by the start, not the expected one
        ({"price": "199.99"}, "0.5", "0.01"),  # half a cent
        ({"price": "199.99"}, "0.499", "0.00"),
        ({"price": "199"}, "1.005", "1.01"),  # which a float would make 1.00
        ({"price": "-4000"}, "10", "42000.00"),
        ({}, "-0.2", "0.00"),
    ],
)
def test_the_amount_is_exact_to_the_cent(paper, cells, meter, amount):
    assert outcomes(compensation(paper, at_msl(**{"more": ",,,", **cells}), {20: meter}, "--json", header=MORE)) == [(None, amount)]  # fmt: skip


def test_only_periods_at_minimum_stable_load_on_that_day_have_a_line(paper):
    rows = (
        at_msl(1, "20.001")
        + at_msl(2, "0")
        + at_msl(3, unit="DELTA")
        + at_msl(4).replace("-09", "-10")
        + at_msl(5, "20.000")
    )
    result = compensation(paper, rows, {5: 1}, "--json")
    assert ([line["period"] for line in result.json], "all of the day's periods for: CHARLIE" in result.err) == (
        [5],
        True,
    )


def test_an_import_is_not_compensated(paper):
    paper.import_registry(FACILITIES.replace("CHARLIE,generator", "CHARLIE,import"))
    assert outcomes(compensation(paper, at_msl(), {}, "--json")) == [("10.5.1", "0.00")]


@pytest.mark.parametrize(
    ("dispatch", "meters", "words"),
    [
        (at_msl(), {21: 10}, "dispatch.csv, line 2: CHARLIE is at its minimum stable load in period 20, but it has no meter reading"),
        (at_msl(), {20: ""}, "no meter reading"),
        (at_msl(), {20: "#N/A"}, 'meters.csv, line 2: injection_mwh is "#N/A"'),
        (at_msl(start=""), {20: 10}, "its start_mw is empty"),
        (at_msl(price=""), {20: 10}, "energy_price is empty"),
        (at_msl(price="-4001"), {20: 10}, "outside that day's limits"),
        (at_msl() * 2, {20: 10}, "line 3: it repeats the date, period and unit of line 2"),
        (at_msl(), "date,period,unit,injection_mwh\n" + "".join(f"{DAY},{n},CHARLIE,10.500\n" for n in range(17, 21))[:-6], "looks cut off"),
        (at_msl(unit="ECHO"), {20: 10}, "that facility is unknown"),
        (at_msl().replace("2027", "2019"), {}, "it is not registered on 09/03/2019"),
        (at_msl().replace("03-09", "09-03"), {}, "has no row for 09/03/2027. It has rows for 03/09/2027"),
    ],
)  # fmt: skip
def test_what_is_missing_or_wrong_is_an_error_and_issues_nothing(paper, dispatch, meters, words):
    result = compensation(paper, dispatch, meters, "--statement", "final")
    assert (result.status, result.out, words in result.err, delivered(paper, "ANGSANA", "Statements")) == (
        2,
        "",
        True,
        {},
    )


def test_so_is_a_schedule_with_no_offer_behind_it(paper):
    files = ("--dispatch", file(paper, f"{DISPATCH}\n{at_msl().replace('-09', '-10')}"), "--meters", file(paper, "date,period,unit,injection_mwh\n"))  # fmt: skip
    assert "no energy offer in force" in paper.run("nems", "compensation", "--date", "2027-03-10", *files).err


def test_figures_that_look_like_kilowatts_or_cut_short_get_a_note(paper):
    assert "Is it in MWh?" in compensation(paper, at_msl(), {20: 9500}).err
    assert "Are they in MW?" in compensation(paper, at_msl(energy="20000"), {}).err
    assert "line 2: the last row has no line end" in compensation(paper, at_msl()[:-2], {20: 10}).err


@pytest.mark.parametrize(
    ("cells", "words"), [(",ANGSANA,high", "the normal forecast"), (",TEMBUSU,normal", "gives CHARLIE to ANGSANA")]
)
def test_a_schedules_other_columns_must_agree(paper, cells, words):
    assert words in compensation(paper, at_msl(more=cells), {20: 10}, header=f"{DISPATCH},participant,forecast").err


def test_a_file_of_corrections_alone_does_not_withdraw_the_other_lines(paper):
    compensation(paper, at_msl(20) + at_msl(21), {20: 10, 21: 10}, "--statement", "preliminary")
    result = compensation(paper, at_msl(21), {21: 9}, "--statement", "final")
    assert (result.status, "Statement 1 has CHARLIE in period 20" in result.err) == (2, True)


def test_after_a_restore_a_statement_with_the_same_number_overwrites_none(paper):
    compensation(paper, at_msl(), {20: 10}, "--statement", "final")
    paper.sql(*(f"DELETE FROM {table}" for table in ("statements", "run_inputs", "run_recipients", "runs")))
    time.sleep(1)  # names have whole seconds
    result = compensation(paper, at_msl(), {20: 9}, "--statement", "final")
    assert "also holds" in compensation(paper, at_msl(), {20: 9}, "--statement", "final").err  # though none is issued
    lost, new = sorted(paper.shares.glob("ANGSANA/Import/Statements/*"))
    assert ("$500.00" in lost.read_text(), "$450.00" in new.read_text(), f"also holds {lost.name}," in result.err) == (
        True,
    ) * 3


def test_a_final_statement_shows_what_changed(site):
    rows = at_msl(20) + at_msl(21) + at_msl(22, price="250") + at_msl(20, unit="ALPHA")
    first = compensation(
        site, rows + at_msl(23), {20: 10, 21: 8, 23: 1}, "--statement", "preliminary", "--holiday", "2027-03-10"
    )
    assert (first.status, "Issued preliminary statement 1 to ANGSANA, for $950.00." in first.err) == (0, True)
    assert (
        compensation(site, rows + at_msl(23, "25") + at_msl(24), {20: 10, 21: 9, 24: 2}, "--statement", "final").status
        == 0
    )
    files = delivered(site, "ANGSANA", "Statements")
    assert (list(files), delivered(site, "TEMBUSU", "Statements")) == (["MSL_20270309_1_preliminary.txt", "MSL_20270309_2_final.txt"], {})  # fmt: skip
    preliminary, final = ([" ".join(line.split()) for line in text.split("\r\n")] for text in files.values())
    assert {"Total: $950.00", "Preliminary by: 18/03/2027 17:00 (T+6)", "Business days: Monday to Friday, except 10/03/2027"} < set(preliminary)  # fmt: skip
    assert final[6:11] == [
        "Total: $1050.00",
        "Preliminary by: 18/03/2027 17:00 (T+6)",  # the holiday is remembered
        "Dissent by: 22/03/2027 17:00 (T+8)",
        "Final by: 24/03/2027 17:00 (T+10)",
        "Payment by: 22/06/2027",
    ]
    assert (
        "CHARLIE 22 0.00 K.2.1.2 is not met. Its first pair's price, 200.00, is not above the energy price of 250.00."
        in final
    )
    assert final[-6:] == [
        "Changed since preliminary statement 1, whose total was $950.00 (+100.00):",
        "UNIT PERIOD WAS NOW WHAT CHANGED",
        "CHARLIE 21 400.00 450.00 injection_mwh 8.000 to 9.000; compensated_mwh 8.000 to 9.000",
        "CHARLIE 23 50.00 It is gone: scheduled for 25 MW, with a minimum stable load of 20 MW",
        "CHARLIE 24 100.00 It is new: scheduled for 20 MW, with a minimum stable load of 20 MW",
        "",
    ]
    assert site.run("nems", "show", 2).out == files["MSL_20270309_2_final.txt"].replace("\r", "")


def test_a_statement_is_issued_once_and_replaced_only_by_other_figures(site):
    def issue(kind, meter, rows=None):
        result = compensation(site, rows or at_msl(), {20: meter}, "--statement", kind)
        return result.status, len(delivered(site, "ANGSANA", "Statements"))

    assert [issue("preliminary", 10), issue("preliminary", 10), issue("preliminary", 9)] == [(0, 1), (0, 1), (0, 2)]
    assert issue("final", 9, at_msl(unit="ALPHA")) == (0, 2)  # another participant's dispatch
    assert [issue("final", 9), issue("final", 9), issue("preliminary", 8), issue("final", 9, at_msl(energy="0"))] == [(0, 3), (0, 3), (2, 3), (0, 4)]  # fmt: skip
    _, replacing, final, emptied = delivered(site, "ANGSANA", "Statements").values()
    assert ("2, which replaces 1" in replacing, "No line has changed since preliminary statement 2" in final) == (
        True,
        True,
    )
    assert (
        "4, which replaces 3" in emptied,
        "since final statement 3, whose total was $450.00 (-450.00)" in emptied,
    ) == (True, True)


def test_a_final_statement_needs_no_preliminary_one(paper):
    compensation(paper, at_msl(), {20: 10}, "--statement", "final")
    assert "Dissent by:     19/03/2027" in delivered(paper, "ANGSANA", "Statements")["MSL_20270309_1_final.txt"]
    assert (
        "No preliminary statement was issued" in delivered(paper, "ANGSANA", "Statements")["MSL_20270309_1_final.txt"]
    )


@pytest.mark.parametrize(
    ("registered", "totals"),
    [
        ("TEMBUSU,CHARLIE,generator,2020-01-01,", ["0.00", "500.00"]),
        ("ANGSANA,CHARLIE,generator,2020-01-01,2027-03-08", ["0.00"]),
    ],
)
def test_a_line_is_withdrawn_once_the_registry_shows_that_the_facility_was_not_theirs(paper, registered, totals):
    compensation(paper, at_msl(), {20: 10}, "--statement", "preliminary")
    paper.import_registry(FACILITIES.replace("ANGSANA,CHARLIE,generator,2020-01-01,", registered))
    if is_sold := len(totals) > 1:
        offer(paper, nems.ego((200, 30), unit="CHARLIE"))
    compensation(
        paper, at_msl(unit="CHARLIE" if is_sold else "ALPHA"), {20: 10} if is_sold else {}, "--statement", "final"
    )
    finals = paper.run("nems", "show", 2, "--json").json
    assert [each["total"] for each in finals] == totals
    assert (
        finals[0]["compared_with"][0]["changes"][0]["cause"]
        == "It is gone: the registry no longer has it as yours on that day"
    )


def test_a_holiday_that_is_dropped_gets_a_note(paper):
    first, second = (
        compensation(paper, at_msl(), {20: 10}, "--statement", "final", "--holiday", day)
        for day in ("2027-03-10", "2027-03-11")
    )
    assert ["no longer counted: 10/03/2027" in each.err for each in (first, second)] == [False, True]
