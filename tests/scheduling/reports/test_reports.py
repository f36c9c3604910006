import csv
import datetime as dt
from pathlib import Path

import pytest

from loader.scheduling.reports import publication
from tests.support.nems import FACILITIES, LIMITS, NOW, PAIR, TODAY, ego, rgo, rvo, standing, submit
from tests.support.reoffers import codes

YESTERDAY = NOW - dt.timedelta(days=1)


def test_gate_closure(site):
    submit(site, "".join(standing((50, 10), (60, 10), when="Mon", period=period) for period in (35, 36)), YESTERDAY)
    submit(site, ego((50, 5), (60, 10), when=TODAY, period=35, reference="=trip") + ego(PAIR, when=TODAY, period=37))
    submit(site, ego((50, 10), (60, 10), (70, 5), when=TODAY, period=36))
    submit(site, ego((50, 10), (65, 10), (70, 5), when=TODAY, period=36) + rvo((1, 1), when=TODAY, period=36))
    unchanged, changed = standing((50, 10), (60, 10), when="Mon", period=35), standing((51, 20), when="Mon", period=36)
    assert codes(submit(site, unchanged + changed).verdict) == ["GATE-CLOSURE"]
    submit(site, ego(PAIR, when=TODAY, period=36) + "not well formed\n")
    found = site.run("nems", "gate-closure", "--since", "2027-03-08", "--until", "2027-03-08", "--json").json
    assert found[0] == {
        "submission": 2,
        "received_at": "2027-03-08T16:31:00+08:00",
        "participant": "TEMBUSU",
        "unit": "CCP1",
        "service": "ENERGY",
        "kind": "variation",
        "date": "2027-03-08",
        "period": 35,
        "minutes_before": 29,
        "prices_changed": False,
        "reference": "=trip",
    }
    assert [(row["submission"], row["kind"], row["minutes_before"], row["prices_changed"]) for row in found[1:]] == [
        (3, "variation", 59, False),
        (4, "variation", 59, True),
        (4, "variation", 59, None),
        (5, "standing", 59, True),
    ]
    assert next(csv.DictReader(site.run("nems", "gate-closure", "--csv").out.splitlines()))["reference"] == "'=trip"
    assert len(site.run("nems", "gate-closure").out.splitlines()) == 6
    assert site.run("nems", "gate-closure", "--since", "2027-03-09", "--json").json == []


def template(site, unit, *options):
    return site.run("nems", "template", "--unit", unit, *options).raw


@pytest.mark.parametrize(("unit", "services"), [("ccp1", 4), ("COGEN1", 2), ("ESS1", 3), ("CHILLER1", 2), ("LINK1", 1)])
def test_a_template_is_a_valid_week_of_every_registered_service(sqlite_site, unit, services):
    verdict = submit(sqlite_site, template(sqlite_site, unit)).verdict
    assert (verdict.status, len(verdict.entries)) == ("ACCEPTED", services * 7 * 48)


def test_a_template_shows_what_stands_so_an_untouched_one_changes_nothing(sqlite_site):
    submit(sqlite_site, template(sqlite_site, "CCP1"))
    submit(sqlite_site, standing(PAIR) + rgo((5, 8)))
    assert codes(submit(sqlite_site, template(sqlite_site, "CCP1")).verdict) == ["RULE-12"]
    Path("day.csv").write_bytes(template(sqlite_site, "CCP1", "--service", "regulation", "--date", "2027-03-09"))
    (verdict,) = sqlite_site.run("check", "day.csv", "--at", NOW.isoformat(), "--json").json
    assert (verdict["format"], verdict["entries"][19]["date"], verdict["entries"][19]["values"]) == (
        "nems",
        "2027-03-09",
        {"bands": [["5.00", "8.0"]]},
    )
    assert [
        sqlite_site.run("nems", "template", *options.split()).status
        for options in ("--unit X", "--unit GT1 --service PRI")
    ] == [2, 2]


def gaps(site, date, unit):
    found = site.run("nems", "gaps", "--date", date, "--json").json
    return [
        (gap["service"], gap["date"][5:], gap["first_period"], gap["last_period"], gap["problem"])
        for gap in found
        if gap["unit"] == unit
    ]


def test_gaps(site):
    week = template(site, "CHILLER1").decode().splitlines(keepends=True)
    submit(
        site,
        "".join(
            row for row in week if not row.startswith(("TEMBUSU,RVO,CHILLER1,Wed,7,", "TEMBUSU,RVO,CHILLER1,Wed,8,"))
        ).encode(),
    )
    submit(
        site,
        standing((300, 15), unit="CHILLER1")
        + ego((500, 12), unit="CHILLER1", period=21)
        + rvo((1, 1), unit="CHILLER1", kind="CON", when="10/03/2027", period=7),
    )
    assert gaps(site, "2027-03-08", "CHILLER1") == [("CON", "03-10", 7, 8, "missing")]
    assert gaps(site, "2027-04-01", "CHILLER1") == [
        ("BID", "04-06", 20, 20, "invalidated"),
        ("CON", "04-07", 7, 8, "missing"),
    ]
    assert gaps(site, "2027-05-27", "NEW1") == [
        ("ENERGY", "06-01", 1, 48, "missing"),
        ("ENERGY", "06-02", 1, 48, "missing"),
    ]
    site.import_registry(FACILITIES.replace("load,2020-01-01,,20,", "load,2020-01-01,,11,"), LIMITS)
    assert gaps(site, "2027-03-08", "CHILLER1")[:2] == [
        ("BID", "03-09", 20, 20, "not-allowed"),
        ("BID", "03-09", 21, 21, "not-allowed"),
    ]
    assert (
        "total 15.0 MW, above the registered capacity of 11.0 MW"
        in site.run("nems", "gaps", "--date", "2027-03-08").out
    )


def test_publish_totals_each_price_weights_reserve_and_names_no_one(site, monkeypatch):
    submit(
        site,
        standing((50, "0.1"), (60, 5))
        + standing((99, 9), period=21)
        + ego((50, 1), period=21)
        + rvo((2, "3.3"), kind="CON")
        + rgo((7, 2)),
    )
    submit(site, ego((500, 5), unit="CHILLER1") + ego((50, -5), unit="ESS1"))
    theirs = {"unit": "CCP9", "sender": "ANGSANA"}
    submit(site, ego(("50.0", "0.2"), **theirs) + rvo((2, 1), kind="CON", **theirs), sender="ANGSANA")
    monkeypatch.setattr(publication, "today", lambda _: dt.date(2027, 4, 5))
    refused = site.run("nems", "publish", "--date", "2027-03-09")
    assert (refused.status, refused.out, "28th day" in refused.err) == (2, "", True)
    early = site.run("nems", "publish", "--date", "2027-03-09", "--csv", "--early")
    assert early.out.splitlines() == [
        "date,period,service,price,quantity",
        "2027-03-09,20,ENERGY,50.00,0.3",
        "2027-03-09,20,ENERGY,60.00,5.0",
        "2027-03-09,20,CON,2.00,3.805",
        "2027-03-09,20,REGULATION,7.00,2.0",
        "2027-03-09,21,ENERGY,50.00,1.0",
    ]
    monkeypatch.setattr(publication, "today", lambda _: dt.date(2027, 4, 6))
    assert site.run("nems", "publish", "--date", "2027-03-09", "--csv").out == early.out


@pytest.mark.parametrize(
    ("unit", "before", "after", "changed"),
    [
        ("CCP1", [(50, 60), (4000, 10)], [(50, 10), (4000, 60)], True),
        ("CCP1", [(50, 60), (4000, 10)], [(4000, 20)], True),
        ("CCP1", [(50, 10)], [(50, 5), (70, 30)], True),
        ("CCP1", [(50, 60), (4000, 10)], [(50, 20)], False),
        ("CCP1", [(50, 10)], [(40, 5), (50, 15)], False),
        ("ESS1", [(50, -5)], [(50, -1), *[(0, 0)] * 4, (90, 5)], False),
        ("ESS1", [(50, -5)], [(60, -5)], True),
    ],
)
def test_prices_change_when_megawatts_move_between_them(sqlite_site, unit, before, after, changed):
    submit(sqlite_site, standing(*before, unit=unit, when="Mon", period=35), YESTERDAY)
    submit(sqlite_site, ego(*after, unit=unit, when=TODAY, period=35))
    assert [row["prices_changed"] for row in sqlite_site.run("nems", "gate-closure", "--json").json] == [changed]


def test_an_offer_is_in_force_only_while_its_service_is_registered(site):
    submit(site, standing(PAIR) + rgo((5, 8)) + rvo((1, 1), when="16/03/2027"))
    ccp1 = FACILITIES.splitlines()[1]
    later = "TEMBUSU,CCP1,generator,2027-03-10,,130,10,15,,,,,,,,,"
    assert (
        site.import_registry(FACILITIES.replace(ccp1, f"{ccp1.replace('01,,', '01,2027-03-09,')}\n{later}")).status == 0
    )
    for command in (["offers"], ["nems", "publish", "--early"]):
        days = (site.run(*command, "--date", date, "--json").json for date in ("2027-03-09", "2027-03-16"))
        assert [[row["service"] for row in day] for day in days] == [["ENERGY", "REGULATION"], ["ENERGY"]]


def test_standing_rows_that_cannot_apply_yet_say_from_when(sqlite_site):
    (warning,) = submit(
        sqlite_site, "".join(standing(PAIR, unit="NEW1", when="Wed", period=p) for p in (1, 2))
    ).verdict.diagnostics
    assert (warning.code, warning.message) == (
        "NOT-YET-IN-FORCE",
        "The standing rows for Wed first apply on 02/06/2027",
    )


def test_or_are_cut_after_gate_closure_and_come_back_at_another(sqlite_site):
    submit(sqlite_site, standing((50, 60), when="Mon", period=35), YESTERDAY)
    for pairs in ([(0, 0)], [(50, 30)], [(50, 30), (4000, 30)], [(4000, 30)]):
        submit(sqlite_site, ego(*pairs, when=TODAY, period=35))
    assert [row["prices_changed"] for row in sqlite_site.run("nems", "gate-closure", "--json").json] == [
        False,
        False,
        True,
        False,
    ]


def test_emcs_layout_has_the_energy_stack_alone_with_no_needless_digit(sqlite_site):
    rows = ego(("-4200", "84.3"), ("0.10", "1.0"), unit="COGEN1", capacity=130) + rvo((1, 2))
    submit(sqlite_site, rows + ego(("0.00", "12.5"), ("0.10", "9.0"), ("100.00", "30.0")))
    publish = ("nems", "publish", "--date", "2027-03-09", "--layout", "emc")
    assert sqlite_site.run(*publish, "--early").out == (
        "Delayed Offer Stacks_Energy,,,\n,,,\n"
        "Date,Period,Lowest to Highest Offer Price ($/MWh),Total Offer Capacity At Specified Offer Price (MW)\n"
        "09-MAR-2027,20,-4200,84.3\n09-MAR-2027,20,0,12.5\n09-MAR-2027,20,0.1,10\n09-MAR-2027,20,100,30\n"
    )
    assert sqlite_site.run(*publish, "--early", "--json").status == 2
    assert sqlite_site.run(*publish[:3], "9000-01-01", *publish[4:]).out == ""  # it is still confidential
