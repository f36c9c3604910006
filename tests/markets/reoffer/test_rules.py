"""Section 3.5, message by message. Each case lists all its diagnostics, so follow-on noise fails it."""

import datetime as dt

import pytest

from tests.support.reoffers import (
    EVERY_SERVICE,
    EXCESS,
    MVAR_ROW,
    NOW,
    SYNC,
    codes,
    line_of,
    reoffer,
    row,
    shedding,
    unit,
    verdict_on,
)

GOOD = shedding("18:00     5")
GOVERNOR_ROW, AGC_ROW = row("18:00", "Y", "Y", "Y", "Y"), row("18:00", 1, 2, 3, 4)
MIXED = (
    'Offer can include either generic "REACTIVE POWER" header or specific headers "REACTIVE POWER - EXCESS TO GEN" '
    'and/or "REACTIVE POWER - SYNC COMP", but not both'
)
AFTER_GENERIC = (
    'Generic "REACTIVE POWER" offer already made - offer cannot contain both generic Reactive Power offer and specific '
)


def only(**blocks):
    return reoffer(unit(**blocks))


def mvar(available="Y", absorb=1, generate=1):
    return only(reactive=[("", f"21:00     {available:15}{absorb:<19}{generate}")])


def assert_rejected(text, at_fault, message, **options):
    verdict = verdict_on(text, **options)
    assert [(d.line, d.message) for d in verdict.diagnostics] == [(at_fault and line_of(text, at_fault), message)]
    assert (verdict.status, verdict.entries) == ("REJECTED", ())
    assert verdict.diagnostics[0].hint


def test_every_service_is_read():
    verdict = verdict_on(EVERY_SERVICE, strict=True)
    assert (verdict.status, verdict.diagnostics, verdict.units) == ("ACCEPTED", (), ("GORGE1", "GORGE2"))
    assert {entry.date for entry in verdict.entries} == {dt.date(2027, 3, 8)}
    mvars = {"available": True, "absorb_mvar": 35, "generate_mvar": 50}
    assert [(e.unit, e.service, e.contract, e.period, e.values) for e in verdict.entries] == [
        (
            "GORGE1",
            "GOVERNOR",
            "GOV1",
            36,
            {"raise_6s": True, "lower_6s": False, "raise_60s": False, "lower_60s": True},
        ),
        ("GORGE1", "AGC", "AGC1", 36, {"up": 12, "down": 34, "lower": 56, "upper": 78}),
        ("GORGE1", "LOAD_SHED", "SHED1", 34, {"mw": 10}),
        ("GORGE1", "LOAD_SHED", "SHED1", 48, {"mw": 9999}),
        ("GORGE1", "RGUL", "RGUL1", 44, {"mw": 7}),
        ("GORGE1", "REACTIVE_EXCESS", "EXCESS1", 42, mvars),
        ("GORGE1", "RESTART", "START1", 40, {"available": False}),
        ("GORGE2", "REACTIVE_SYNC_COMP", "SYNC2", 42, mvars),
        ("GORGE2", "REACTIVE_EXCESS", "EXCESS2", 43, {"available": False, "absorb_mvar": 0, "generate_mvar": 1}),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("ANCILLIARY", "ANCILLARY", "Invalid or missing header in file"),
        ("PERIOD 08/03/2027", "PERIOD 29/02/2027", "Invalid date format in header"),
        ("PERIOD 08/03/2027", "PERIOD08/03/2027", "Invalid date format in header"),
        ("PERIOD 08/03/2027", "PERIOD 08/03/27", "Invalid date format in header"),
        ("PERIOD 08/03/2027", "PERIOD 31/12/9999", "Invalid date format in header"),
        ("16:25", "4:25 PM", "Invalid date format in header"),
        ("From: ", "Form: ", "Incorrect or missing field identifier in header"),
        ("To:          ", "To:", "Incorrect or missing field identifier in header"),
        (" WATTLE", " Salt_Bush", "mismatch between ParticipantID in the file name (WATTLE) and the file content (SALT_BUSH)"),
        ("08/03/2027 16:25", "07/03/2027 16:25", "Effective date in header does not match file name date"),
        (":     1\n", ":     2\n", "Version No. in header does not match file version number"),
        (":     1\n", ":     1.0\n", "Version No. 1.0 invalid."),
        (":     1\n", ":     0001\n", "Version No. 0001 invalid."),
        (":     1\n", ":     \u0661\n", "Version No. \u0661 invalid."),
        (":     1\n", ":     0\n", "Version No. must be greater than 0"),
        (":     1\n", ":     -1\n", "Version No. must be greater than 0"),
        (":     1\n", ":     1000\n", "Version No. must be less than 1000"),
        ("Authorised:  Trading Desk\n", "Authorised:\n", "Authorised by field cannot be blank"),
        ("Trading Desk", "Trading Desk Two", "Authorised by field must be no longer than 15 characters"),
        ("AEMO", "NEMMCO", "To field must be AEMO"),
        ("Dispatchable Unit: ", "Unit: ", "DUID Section Identifier not found"),
        ("Unit: GORGE1\n", "Unit:\n", "DUID Section Identifier not found"),
        ("GORGE1", "POTLINE1", "Dispatchable Unit POTLINE1 not registered for Participant WATTLE"),
        ("GORGE1", "NOWHERE", "Dispatchable Unit NOWHERE not registered for Participant WATTLE"),
        ("LOAD SHEDDING", "LOAD SHEDING", 'General Error reading DUID in bid file. Error - expected "LOAD SHEDDING", found "LOAD SHEDING"'),
        ("Availability   Availability\n", "Availability\n", "Could not find column Availability"),
        ("Up MW/min", "Up MW/mn ", "Could not find column Up MW/min"),
        ("Down MW/min", "Dwn MW/min", "Could not find column Down MW/min"),
        ("Lower", "Lowr", "Could not find column Lower"),
        ("Upper", "Uper", "Could not find column Upper"),
        ("Control Range\n-----\n18", "Range\n-----\n18", "Could not find column Control Range"),
        ("Control Range\n-----\n\nREACT", "Range\n-----\n\nREACT", "Could not find column Control Range"),
        ("Max Absorpt", "Max Absorb", "Could not find column Max Absorpt MVar"),
        ("Max Gener MVar", "Max Gener MVar  max gener mvar", "Could not find column Max Gener MVar"),
        ("Period    Availability\n", "Period    Available\n", "Could not find column Availability"),
        ("Period    Availability\n", "Time      Availability\n", "Could not find column Period"),
    ],
)  # fmt: skip
def test_a_fault_in_a_heading(old, new, message):
    text = GOOD.replace(old, new)
    verdict = verdict_on(text)
    assert [(d.line, d.message) for d in verdict.diagnostics] == [(line_of(GOOD, old), message)]
    assert verdict.status == "REJECTED"


@pytest.mark.parametrize("field", ["From:", "To:", "Date Issued:", "Version:", "Authorised:"])
def test_each_heading_field_comes_exactly_once(field):
    line = next(line for line in GOOD.splitlines(keepends=True) if line.startswith(field))
    for text in (GOOD.replace(line, ""), GOOD.replace(line, line * 2)):
        (fault,) = verdict_on(text).diagnostics
        assert fault.message == "Incorrect or missing field identifier in header"
        assert field in fault.hint


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("WATTLE_AS-REOFFER_20270308.I001.txt", '".txt"'),
        ("WATTLE_AS-REOFFER_20270308.I1", '".I1"'),
        ("WATTLE_AS-REOFFER_20270308.I0001", '".I0001"'),
        ("WATTLE_AS-REOFFER_20270230.I001", '"20270230"'),
        ("WATTLE_AS-REOFFER_20270308 (1).I001", '"20270308 (1)"'),
        ("_AS-REOFFER_20270308.I001", "participant identifier"),
        ("offer.txt", "_AS-REOFFER_"),
    ],
)
def test_a_bad_name_is_told_its_cause_and_uses_up_no_version(name, cause):
    verdict = verdict_on(GOOD, name=name)
    assert codes(verdict) == ["NAME-SHAPE"]
    assert cause in verdict.diagnostics[0].hint
    assert verdict.tracking is None


@pytest.mark.parametrize(("length", "expected"), [(15, ["NO-REGISTRY"]), (16, ["NAME-TOO-LONG", "NO-REGISTRY"])])
def test_a_name_has_at_most_40_characters(length, expected):
    sender = "W" * length
    name = f"{sender}_AS-REOFFER_20270308.I001"
    assert codes(verdict_on(reoffer(unit(), sender=sender), name=name, share=sender, registry=None)) == expected


def test_a_file_in_anothers_share_uses_up_nothing():
    message = "Ancillary Services Re-Offer file WATTLE_AS-REOFFER_20270308.I001 cannot be submitted by SALT_BUSH"
    assert_rejected(GOOD, None, message, share="SALT_BUSH")
    assert verdict_on(GOOD, share="SALT_BUSH").tracking is None


def test_the_participant_must_exist():
    name = "NEWCO_AS-REOFFER_20270308.I001"
    message = f"Ancillary Services Re-Offer file {name} cannot be submitted by NEWCO"
    assert_rejected(reoffer(unit(), sender="NEWCO"), None, message, name=name, share="NEWCO")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("00:00     5", "PeriodID must be between 00:30 and 24:00"),
        ("24:30     5", "PeriodID must be between 00:30 and 24:00"),
        ("18:15     5", "Time value must be at the end of a period"),
        ("18:60     5", "Time value must be at the end of a period"),
        ("18:00:30  5", "Time value must be at the end of a period"),
        ("18:00     5\n18:00     6", "Values already submitted for period 18:00"),
        ("16:30     5", "Re-offered periods must be greater than or equal to the current date/period"),
        ("19:00     5\n18:00     6", "Periods must appear in ascending order"),
        ("18.00     5", 'Error while reading period values for Load Shedding Section - "18.00" is not a time written hh:mm'),
    ],
)  # fmt: skip
def test_a_fault_in_a_period(rows, message):
    assert_rejected(shedding(rows), rows.split("\n")[-1], message)


@pytest.mark.parametrize(
    "place",
    [
        lambda value: only(shed=f"21:00     {value}"),
        lambda value: only(rgul=f"21:00     {value} MW"),
        lambda value: only(agc=row("21:00", value, 1, 1, 1)),
        lambda value: only(agc=row("21:00", 1, value, 1, 1)),
        lambda value: only(agc=row("21:00", 1, 1, value, 1)),
        lambda value: only(agc=row("21:00", 1, 1, 1, value)),
        lambda value: mvar(absorb=value),
        lambda value: mvar(generate=value),
    ],
)
@pytest.mark.parametrize(
    ("value", "message"),
    [
        *((text, "Invalid integer value for column") for text in ("ten", "1,000", "1_0", "1e2", "\uff15", "\u22125")),
        *((text, "Re-offered values must be integers") for text in ("10.0", "10.", ".5")),
        ("-5", "The lower bound for re-offered values is 0"),
        ("10000", "The upper bound for re-offered values is 9999"),
    ],
)
def test_a_fault_in_a_number(place, value, message):
    assert_rejected(place(value), "21:00", message)


@pytest.mark.parametrize(
    "text", [only(governor=row("21:00", "Y", "Y", "Yes", "N")), mvar(available="1"), only(restart="21:00     X")]
)
def test_an_availability_is_y_or_n(text):
    assert_rejected(text, "21:00", 'Availability columns must contain "Y" or "N"')


def test_agc_limits_and_ramp_rates():
    assert_rejected(
        only(agc=row("21:00", 1, 1, 8, 7)), "21:00", "AGC upper limit must exceed or match the AGC lower limit"
    )
    too_fast = "Error while reading period values for AGC Section - a ramp rate cannot exceed 999 MW/min"
    assert_rejected(only(agc=row("21:00", 1, 1000, 1, 1)), "21:00", too_fast)
    assert verdict_on(only(agc=row("21:00", 999, 999, 9999, 9999))).status == "ACCEPTED"


@pytest.mark.parametrize(
    ("blocks", "section", "column"),
    [
        ({"governor": row("21:00", "Y", "", "Y", "Y")}, "governor control section", "6 Second Down"),
        ({"agc": row("21:00", 1, 2, "", 4)}, "AGC Section", "Lower"),
        ({"shed": "21:00"}, "Load Shedding Section", "Control Range"),
        ({"rgul": "21:00"}, "RGUL Section", "Control Range"),
        ({"reactive": [("", "21:00     Y              1")]}, "Reactive Power Section", "Max Gener MVar"),
        ({"restart": "21:00"}, "System Restart Section", "Availability"),
    ],
)
def test_an_empty_column_is_named(blocks, section, column):
    assert_rejected(
        only(**blocks), "21:00", f'Error while reading period values for {section} - column "{column}" is empty'
    )


@pytest.mark.parametrize(
    ("name", "blocks", "message"),
    [
        ("PLAIN1", {"governor": GOVERNOR_ROW}, "No Governor Control contract was found for unit PLAIN1 for 08/03/2027"),
        ("PLAIN1", {"agc": AGC_ROW}, "No AGC contract was found for unit PLAIN1 for 08/03/2027"),
        ("PLAIN1", {"shed": "18:00     5"}, "No Load Shed contract was found for unit PLAIN1 for 08/03/2027"),
        ("PLAIN1", {"rgul": "18:00     5"}, "No RGUL contract was found for unit PLAIN1"),
        ("PLAIN1", {"restart": "18:00     Y"}, "No System Restart contract was found for unit PLAIN1 for 08/03/2027"),
        ("SOLD1", {"reactive": [("", MVAR_ROW)]}, "No Reactive Power contract was found for unit SOLD1 for 08/03/2027"),
        ("PLAIN1", {"reactive": [(EXCESS, MVAR_ROW)]}, "No Reactive Power Excess To Gen contract was found for unit PLAIN1 for 08/03/2027"),
        ("GORGE1", {"reactive": [(SYNC, MVAR_ROW)]}, "No Reactive Power Sync Comp contract was found for unit GORGE1 for 08/03/2027"),
        ("GORGE2", {"reactive": [("", MVAR_ROW)]}, 'GORGE2 is defined for more than one concurrent Reactive Power service - label "REACTIVE POWER" is ambiguous'),
        ("GORGE2", {"reactive": [("", ""), (EXCESS, "")]}, AFTER_GENERIC + '"REACTIVE POWER - EXCESS TO GEN" labels'),
        ("GORGE2", {"reactive": [("", ""), (SYNC, "")]}, AFTER_GENERIC + '"REACTIVE POWER - SYNC COMP" labels'),
        ("GORGE2", {"reactive": [(SYNC, ""), ("", "")]}, MIXED),
        ("GORGE2", {"reactive": [(EXCESS, ""), (SYNC, ""), ("", "")]}, MIXED),
    ],
)  # fmt: skip
def test_contracts_and_reactive_labels(name, blocks, message):
    assert [d.message for d in verdict_on(reoffer(unit(name, **blocks))).diagnostics] == [message]


def test_a_unit_with_no_contract_at_all_is_told_so_once():
    verdict = verdict_on(reoffer(unit("BARE1", agc=AGC_ROW, shed="18:00     5")))
    assert codes(verdict) == ["CONTRACTS-NONE", "CONTRACT-MISSING", "CONTRACT-MISSING"]
    expected = "Error while finding active contracts for dispatchable unit BARE1 - none is in force on 08/03/2027"
    assert verdict.diagnostics[0].message == expected


def test_units_without_rows_need_no_contract():
    verdict = verdict_on(reoffer(unit("BARE1"), unit("GORGE2")))
    assert (verdict.status, verdict.entries, verdict.diagnostics) == ("ACCEPTED", (), ())


def test_a_generic_block_goes_to_a_contract_of_unstated_kind():
    (entry,) = verdict_on(reoffer(unit("PLAIN1", reactive=[("", MVAR_ROW)]))).entries
    assert (entry.service, entry.contract) == ("REACTIVE", "PLAIN")


@pytest.mark.parametrize(
    ("name", "market", "expected"),
    [
        ("SOLD1", "08/03/2027", []),
        ("SOLD1", "09/03/2027", ["UNIT-NOT-REGISTERED"]),
        ("GORGE2", "09/03/2027", []),
        ("GORGE2", "10/03/2027", ["CONTRACT-MISSING"]),
        ("GORGE1", "07/03/2027", ["PERIOD-PAST"]),
        ("GORGE1", "15/03/2027", []),
        ("GORGE1", "16/03/2027", ["DATE-FAR-AHEAD"]),
    ],
)
def test_the_market_date_decides(name, market, expected):
    assert codes(verdict_on(reoffer(unit(name, shed="24:00     5"), market=market))) == expected


@pytest.mark.parametrize(
    ("at", "status"),
    [
        (NOW.replace(minute=29, second=59), "ACCEPTED"),
        (NOW.replace(minute=30), "REJECTED"),
        (dt.datetime(2027, 3, 8, 6, 29, tzinfo=dt.UTC), "ACCEPTED"),
        (dt.datetime(2027, 3, 8, 6, 30, tzinfo=dt.UTC), "REJECTED"),
    ],
)
def test_a_period_is_open_until_it_ends(at, status):
    assert verdict_on(shedding("16:30     5"), at=at).status == status


def test_a_unit_may_come_twice_but_not_repeat_a_period_for_one_contract():
    assert len(verdict_on(reoffer(unit(shed="19:00     5"), unit(shed="18:00     6"))).entries) == 2
    again = reoffer(unit(reactive=[("", MVAR_ROW)]), unit(reactive=[(EXCESS, MVAR_ROW)]))
    assert codes(verdict_on(again)) == ["PERIOD-REPEATED"]


def test_an_older_recipient_can_be_allowed():
    assert verdict_on(GOOD.replace("AEMO", "nemmco"), recipients=("AEMO", "NEMMCO")).status == "ACCEPTED"
