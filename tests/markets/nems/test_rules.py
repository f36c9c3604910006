import datetime as dt

import pytest

from tests.support.nems import FACILITIES, LIMITS, NOW, PAIR, TODAY, ZERO, ego, rgo, rising, rvo, standing, verdict_on
from tests.support.reoffers import codes, registry_of


def bid(*pairs, **cells):
    return ego(*pairs or [("500.00", "5.0")], unit="CHILLER1", **cells)


def storage(*quantities, capacity="8.0"):
    return ego(*rising(*quantities), unit="ESS1", capacity=capacity)


# The figures of every example under the rules, in the 2008 manual (2.7) and in Annex 2 of the 2025 storage paper.
EXAMPLES = {
    "1 invalid": (standing(("10.00", "50.0"), ("", "")), "RULE-1"),
    "1 valid": (standing(("50.00", "10.0"), ZERO), None),
    "2 invalid": (ego(PAIR, up="15.0", down="10.0"), "RULE-2"),
    "2 valid": (ego(PAIR, up="7.0", down="10.0"), None),
    "2 invalid bid": (bid(up="15.000", down="10.000"), "RULE-2"),
    "2 valid bid": (bid(up="7.000", down="10.000"), None),
    "3 invalid": (ego(*rising("50.0", "40.0", "40.0")), "RULE-3"),
    "3 valid": (ego(*rising("50.0", "10.0", "10.0")), None),
    "3A invalid charge": (storage("-5.0", "-3.0", "-2.0"), "RULE-3A"),
    "3A valid charge": (storage("-5.0", "-1.0", "-1.0"), None),
    "3A invalid discharge": (storage(*[0] * 5, "5.0", "3.0", "2.0"), "RULE-3A"),
    "3A valid discharge": (storage(*[0] * 5, "5.0", "1.0", "1.0"), None),
    "4 invalid reserve": (rvo(*rising("5.0", "4.0", "4.0")), "RULE-4"),
    "4 valid reserve": (rvo(*rising("5.0", "4.0", "1.0")), None),
    "4 invalid regulation": (rgo(*rising("5.0", "4.0", "4.0")), "RULE-4"),
    "4 valid regulation": (rgo(*rising("5.0", "4.0", "1.0")), None),
    "5 invalid": (ego(("50.00", 1), ("40.00", 1)), "RULE-5"),
    "5 valid": (ego(("40.00", 1), ("50.00", 1)), None),
    "6 invalid": (ego(("100.00", "50.0"), ("50.00", "0.0")), "RULE-6"),
    "6 valid": (ego(("100.00", "50.0"), ZERO), None),
}


@pytest.mark.parametrize(("row", "code"), EXAMPLES.values(), ids=EXAMPLES)
def test_the_manuals_examples(row, code):
    verdict = verdict_on(row)
    assert (verdict.status, codes(verdict)) == (("REJECTED", [code]) if code else ("ACCEPTED", []))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (ego(), "Rule 1: Band 1: Price (column 9) is empty"),
        (ego(PAIR, ("60.00",)), "Rule 1: Band 2: Quantity (column 12) is empty"),
        (ego(PAIR, ("", ""), ("60.00", 1)), "Rule 1: Band 2: Price (column 11) is empty"),
        (ego(PAIR, when="Tue"), "Rule 1: Band 2: Price (column 11) is empty: a standing row needs all 10 pairs, not 1"),
        (ego(PAIR, down="15.1"), "Rule 2: Ramp Down (column 7) is 15.1, above the limit of 15.0"),
        (ego(PAIR, up="-0.1"), "Rule 2: Ramp Up (column 6) is -0.1, below the limit of 0"),
        (ego(PAIR, up="7.25"), "Rule 2: Ramp Up (column 6) is 7.25, but may have only 1 decimal place"),
        (bid(up="7.1255"), "Rule 2: Ramp Up (column 6) is 7.1255, but may have only 3 decimal places"),
        (ego(*rising(100, "30.1"), capacity=200), "Rule 3: the quantities (columns 10 to 12) total 130.1 MW, above the registered capacity of 130.0 MW"),
        (bid((500, "20.1")), "Rule 3: the quantities (column 10) total 20.1 MW, above the registered capacity of 20.0 MW"),
        (storage("-10.1", capacity=20), "Rule 3A: the charging quantities (column 10) total 10.1 MW, above the charge limit of 10.0 MW"),
        (rvo((1, "10.1")), "Rule 4: the quantities (column 9) total 10.1 MW, above the registered PRI capacity of 10.0 MW"),
        (ego((50, 1), ZERO, (50, 1)), "Rule 5: Band 3: Price (column 13) is 50, not above the 50 of band 1"),
        (bid((400, 1), (500, 1)), "Rule 5: Band 2: Price (column 11) is 500, not below the 400 of band 1"),
        (ego((-4200, 0), (5, 0), unit="COGEN1"), "Rule 6: Band 2: Price (column 11) is 5, but must be 0.00, since its quantity is 0.0"),
        (ego((50, "10.05")), "Rule 7: Band 1: Quantity (column 10) is 10.05, but may have only 1 decimal place"),
        (ego((50, -1)), "Rule 7: Band 1: Quantity (column 10) is -1, below the limit of 0.0"),
        (storage(0, 0, 0, 0, 1), "Rule 7: Band 5: Quantity (column 18) is 1, above the limit of 0.0"),
        (storage(0, 0, 0, 0, 0, -1), "Rule 7: Band 6: Quantity (column 20) is -1, below the limit of 0.0"),
        (ego(PAIR, capacity="80.01"), "Rule 7: Capacity (column 8) is 80.01, but may have only 1 decimal place"),
        (ego(("4000.01", 1)), "Rule 8: Band 1: Price (column 9) is 4000.01, above the limit of 4000.00"),
        (ego(("50.2500000000001", 1)), "Rule 8: Band 1: Price (column 9) is 50.2500000000001, but may have only 2 decimal places"),
        (bid(("249.99", 1)), "Rule 8: Band 1: Price (column 9) is 249.99, below the limit of 250.00"),
        (rgo(("-0.01", 1)), "Rule 8: Band 1: Price (column 6) is -0.01, below the limit of 0.00"),
        (ego(ZERO, PAIR, unit="COGEN1"), "Rule 8: Band 1: Price (column 9) is 0.00, but must be -4200.00"),
        (rvo(PAIR, kind="FAST"), 'Rule 9: Reserve Class (column 7) is "FAST", not PRI, SEC or CON'),
        (rvo((1, 1), kind="SEC"), 'Rule 10: Unit (column 3) is "CCP1", which is not registered for SEC on 09/03/2027'),
        (ego(PAIR, unit="CCP9"), 'Rule 10: Unit (column 3) is "CCP9", which is not one of your registered facilities on 09/03/2027'),
        (ego(PAIR, unit="NEW1"), 'Rule 10: Unit (column 3) is "NEW1", which is not one of your registered facilities on 09/03/2027'),
        (rvo((1, 1), proportion="0.501"), "Rule 11: Reserve Proportion (column 6) is 0.501, above the limit of 0.500"),
        (rvo((1, 1), proportion="0.0005"), "Rule 11: Reserve Proportion (column 6) is 0.0005, but may have only 3 decimal places"),
        (rvo((1, 1), proportion="", unit="COGEN1"), "Rule 11: Reserve Proportion (column 6) is empty, but a generator must state it"),
        (ego(PAIR, when=TODAY, period=34), "Rule 13: Period (column 5) is 34, which closed to variations at 08/03/2027 16:30:00; it was received at 08/03/2027 16:31:00"),
        (ego(PAIR, when="17/03/2027"), "Rule 13: Day or Date (column 4) is 17/03/2027, which opens for variations at 09/03/2027 09:00:00; it was received at 08/03/2027 16:31:00"),
    ],
)  # fmt: skip
def test_a_refusal_gives_rule_line_column_value_and_limit_and_spares_the_other_rows(row, message):
    verdict = verdict_on(ego(PAIR, period=1) + row)
    rule = message.partition(":")[0].upper().replace(" ", "-")
    assert [(d.code, d.line, d.message) for d in verdict.diagnostics] == [(rule, 2, message)]
    assert (verdict.status, [entry.period for entry in verdict.entries]) == ("PARTIAL", [1])


@pytest.mark.parametrize(
    ("row", "service", "values"),
    [
        (ego(("-4000", "0.1"), (0, "0.2"), ("+4000.000", 0.7), capacity=1), "ENERGY", {"bands": [["-4000.00", "0.1"], ["0.00", "0.2"], ["4000.00", "0.7"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "1.0"}),
        (ego((-4200, 0), unit="COGEN1", reference="own load"), "ENERGY", {"bands": [["-4200.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0", "reference": "own load"}),
        (ego(("-0.00", "-0"), unit="LINK1"), "ENERGY", {"bands": [["0.00", "0.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "80.0"}),
        (storage(-8), "STORAGE", {"bands": [["10.00", "-8.0"]], "ramp_up": "7.0", "ramp_down": "10.0", "capacity": "8.0"}),
        (bid((500, 5), ZERO, (250, 5), up="7.125"), "BID", {"bands": [["500.00", "5.0"], ["0.00", "0.0"], ["250.00", "5.0"]], "ramp_up": "7.125", "ramp_down": "10.000", "capacity": "80.0"}),
        (rvo((0, 10), kind="con", proportion=".25"), "CON", {"bands": [["0.00", "10.0"]], "proportion": "0.250"}),
        (rvo((1, 1), unit="ESS1", proportion="n/a"), "PRI", {"bands": [["1.00", "1.0"]]}),
        (rvo((1, 1), unit="CHILLER1", kind="CON", proportion=99), "CON", {"bands": [["1.00", "1.0"]]}),
    ],
)  # fmt: skip
def test_values_are_exact_and_written_one_way(row, service, values):
    verdict = verdict_on(row)
    assert (verdict.diagnostics, [(entry.service, entry.values) for entry in verdict.entries]) == (
        (),
        [(service, values)],
    )


@pytest.mark.parametrize(
    ("at", "cutoff", "expected"),
    [
        ("2027-03-01T08:59:59", 0, ["RULE-13"]),
        ("2027-03-01T09:00:00", 0, []),
        ("2027-03-08T22:55:00", 0, []),
        ("2027-03-08T22:55:01", 0, ["GATE-CLOSURE"]),
        ("2027-03-08T23:59:59", 0, ["GATE-CLOSURE"]),
        ("2027-03-09T00:00:00", 0, ["RULE-13"]),
        ("2027-03-08T23:54:59", 5, ["GATE-CLOSURE"]),
        ("2027-03-08T23:55:00", 5, ["RULE-13"]),
    ],
)
def test_the_edges_of_the_window_for_a_variation(at, cutoff, expected):
    moment = dt.datetime.fromisoformat(at + "+08:00").astimezone(dt.UTC)
    assert codes(verdict_on(ego(PAIR, period=1), at=moment, cutoff_minutes=cutoff)) == expected


@pytest.mark.parametrize(("minute", "guaranteed"), [(55, True), (56, False)])
def test_inside_five_minutes_its_use_is_not_guaranteed(minute, guaranteed):
    (warning,) = verdict_on(ego(PAIR, when=TODAY, period=35), at=NOW.replace(minute=minute)).warnings
    assert ("not guaranteed" not in warning.message) is guaranteed


def test_a_standing_row_is_late_only_for_the_next_time_that_its_period_starts():
    verdict = verdict_on("".join(standing(PAIR, when="Mon", period=period) for period in range(33, 39)))
    assert [(d.code, d.line) for d in verdict.diagnostics] == [("GATE-CLOSURE", 3), ("GATE-CLOSURE", 4)]


def test_a_standing_row_is_judged_on_the_first_day_that_it_can_apply():
    assert codes(verdict_on(standing((50, 50), unit="NEW1"))) == ["NOT-YET-IN-FORCE"]
    assert codes(verdict_on(standing((50, 51), unit="NEW1"))) == ["RULE-3"]
    cheap, last_monday = (
        standing((300, 5), unit="CHILLER1", when="Mon"),
        dt.datetime(2027, 3, 29, 9, 29, tzinfo=NOW.tzinfo),
    )
    assert verdict_on(cheap, at=last_monday).status == "ACCEPTED"
    assert codes(verdict_on(cheap, at=last_monday + dt.timedelta(minutes=1))) == ["RULE-8"]


@pytest.mark.parametrize(("first", "expected"), [("19.9", ["MSL"]), (20, []), (0, [])])
def test_a_first_quantity_below_minimum_stable_load_is_a_warning(first, expected):
    verdict = verdict_on(ego(*rising(first, 30), unit="GT1"), strict=True)
    assert (verdict.status, codes(verdict)) == ("ACCEPTED", expected)


def test_a_limit_that_is_not_on_record_is_a_refusal_that_says_so():
    assert (
        "no ENERGY price limit is on record"
        in verdict_on(ego(PAIR), registry=registry_of(FACILITIES)).errors[0].message
    )
    no_ramps = registry_of(FACILITIES.replace("130,10,15", "130,,"), LIMITS)
    assert "no limit for it on record" in verdict_on(ego(PAIR), registry=no_ramps).errors[0].message


def test_without_a_registry_the_rules_that_need_none_still_apply():
    assert codes(verdict_on(ego((50, 90)), registry=None)) == ["NO-REGISTRY", "RULE-3"]
    for row in (
        storage(-1, 0, 0, 0, 0, 1),
        bid((500, 1), (400, 1)),
        ego((-4200, 0), unit="COGEN1"),
        rvo(PAIR, proportion=""),
    ):
        assert codes(verdict_on(row, registry=None)) == ["NO-REGISTRY"]
