import pytest

from tests.support import nems
from tests.support.runs import file, offer, paper_site

EMBEDDED = [f"{owner},{unit},embedded,2020-01-01,,100,10,10,,,,,,,,,,,,{group}\n" for owner, unit, group in (
    ("TEMBUSU", "COGEN1", "West"), ("TEMBUSU", "COGEN2", "WEST"), ("TEMBUSU", "COGEN3", ""),
    ("TEMBUSU", "COGEN4", "EAST"), ("ANGSANA", "COGEN5", "EAST"),
)]  # fmt: skip


@pytest.fixture
def check(make_site):
    site = paper_site(make_site, *EMBEDDED)
    declared = [("COGEN1", nems.TODAY, 48, 10), ("COGEN1", nems.TOMORROW, 1, 30), ("COGEN2", nems.TOMORROW, 1, 20), ("COGEN3", nems.TOMORROW, 2, 40)]  # fmt: skip
    offer(
        site,
        "".join(
            nems.ego((-4200, mw), (50, 30), unit=unit, when=day, period=period) for unit, day, period, mw in declared
        ),
    )
    return lambda rows, name="group": site.run("nems", "embedded", "--json", "--load", file(site, f"date,period,{name},load_mwh\n{rows}"))  # fmt: skip


def test_a_group_may_declare_five_megawatt_hours_more_than_its_load_and_no_more(check):
    """Its 50 MW, after 10 MW before midnight, is 15 MWh."""
    assert check("2027-03-09,1,west,10\n").json == []
    result = check("2027-03-09,1,west,9.999\n")
    assert [list(line.values()) for line in result.json] == [["TEMBUSU", "WEST", "2027-03-09", 1, "10.0", "50.0", "15.000", "9.999", "5.001"]]  # fmt: skip
    assert "WEST on 09/03/2027: there is no load for 47 periods" in result.err
    assert "COGEN3 on 09/03/2027: there is no load for 48 periods" in result.err


def test_a_facility_in_no_group_is_its_own_and_its_ramp_down_counts(check):
    rows = "".join(f"2027-03-09,{period},COGEN3,4\n" for period in (1, 2, 3, 4))
    assert [(line["period"], line["excess_mwh"]) for line in check(rows, "unit").json] == [(2, "6.000"), (3, "6.000")]


def test_a_name_that_is_no_one_groups_or_an_empty_load_is_refused(check):
    result = check("2027-03-09,1,COGEN1,9\n2027-03-09,1,EAST,9\n2027-03-09,1,WEST,\n")
    assert (result.status, [line.partition("; ")[2] for line in result.err.splitlines()]) == (
        2,
        [
            "the embedded generators' groups on 09/03/2027 are: EAST, WEST, COGEN3",
            "the registry gives that name to facilities of ANGSANA and TEMBUSU",
            "write a number",
        ],
    )


def test_an_all_clear_that_rests_on_no_offer_or_on_kilowatt_hours_has_a_note(check):
    assert "no energy offer in force for 1 period" in check("2026-03-09,1,WEST,1\n").err
    assert "Is it in MWh?" in check("2027-03-09,1,WEST,9000\n").err
