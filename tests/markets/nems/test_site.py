"""NEMS files through the one daemon, store and archive."""

import csv
import datetime as dt
import itertools
import re
import time

import pytest

from loader.judging.periods import DAYS
from tests.support.nems import FACILITIES, LIMITS, NOW, PAIR, TODAY, ego, rgo, standing, submit
from tests.support.past import offers
from tests.support.reoffers import CONTRACTS, UNITS, codes, live_file, saved
from tests.support.site import bidloader
from tests.support.waiting import eventually


def test_both_markets_ride_one_daemon(site):
    site.import_registry(UNITS, CONTRACTS)
    site.start()
    rows = saved(standing(PAIR) + standing((50, 999), period=21))
    with (site.inbox("TEMBUSU", "OFFERS") / "Week 10.CSV").open("wb", buffering=0) as upload:
        upload.write(rows[:-30])
        site.drop(*live_file())
        eventually(site.answers)
        time.sleep(0.4)
        assert site.answers("TEMBUSU") == []
        upload.write(rows[-30:])
    answer = site.answer("Week 10_2_PARTIAL.txt", "TEMBUSU")
    assert all(
        part in answer for part in ("+08:00", "ERROR RULE-3  line 2", "Rows: 2, of which 1 accepted and 1 refused.")
    )
    assert [(line["format"], line["status"]) for line in site.history()] == [
        ("as-reoffer", "ACCEPTED"),
        ("nems", "PARTIAL"),
    ]
    eventually(lambda: not any(site.inbox("TEMBUSU", "OFFERS").iterdir()))
    assert site.run("replay").status == 0


def test_a_file_that_stops_in_a_line_is_judged_in_the_end(sqlite_site):
    sqlite_site.configure(incomplete_seconds=0.3)
    sqlite_site.drop("cut.csv", saved(standing(PAIR) + standing(PAIR, period=21))[:-30], "TEMBUSU", folder="OFFERS")
    sqlite_site.run_once()
    assert "LAST-ROW-CUT" in sqlite_site.answer("cut_1_REJECTED.txt", "TEMBUSU")


def test_each_participant_gets_only_its_own_markets_folder(sqlite_site):
    sqlite_site.import_registry(UNITS, CONTRACTS)
    assert [
        [path.name for path in (sqlite_site.shares / name / "Export").iterdir()] for name in ("WATTLE", "TEMBUSU")
    ] == [["ASBIDS"], ["OFFERS"]]
    (line,) = sqlite_site.run("registry", "show", "--json", "--participant", "ANGSANA").json
    assert (line["unit"], line["kind"], line["services"]) == ("CCP9", "generator", ["ENERGY", "CON"])


def test_registry_numbers_follow_the_files_decimal_mark(sqlite_site):
    european = FACILITIES.replace(",", ";").replace(".", ",")
    assert sqlite_site.import_registry(european).out == "Revision 2: 0 rows added, 0 removed.\n"
    for content, cause in [
        (LIMITS.replace(",", ";").replace("3500", "3.500"), 'line 6: max is "3.500"; no other number shows'),
        (LIMITS.replace("0,3500", "3500,0"), "line 6: min (3500) is above max (0)"),
        (LIMITS.replace("-4200,-4200", "-4200,0"), "line 5: EMBEDDED_FIRST is one price"),
        (LIMITS.replace("2027-04-01", "2027-03-31"), "line 4: this row overlaps"),
        (LIMITS.replace("PRI,2020-01-01,,0,3500\n", ""), "the PRI price limit is in force"),
        (FACILITIES.replace("con_effectiveness", "con_efectiveness"), "did you mean con_effectiveness"),
        (FACILITIES.replace("storage", "battery"), 'line 4: kind is "battery"'),
        (FACILITIES.replace(",130,", ",-130,"), "it cannot be negative"),
    ]:
        result = sqlite_site.import_registry(content)
        assert (result.status, cause in result.err) == (1, True), result.err


@pytest.mark.parametrize("together", [False, True])
def test_rule_12_refuses_only_a_file_whose_every_row_is_the_last_accepted(site, together):
    rows = [standing(PAIR), ego(PAIR), rgo((1, 1))]
    texts = ["".join(rows), rows[1].replace("50.25", "50.2500") + rows[0], rows[0] + ego((60, 1)), rows[1], rows[1]]
    files = [(text, "offers.csv", "TEMBUSU", NOW) for text in texts]
    judged = site.submit_all(files) if together else [site.submit(*file) for file in files]
    assert [codes(each.verdict) for each in judged] == [[], ["RULE-12"], [], [], ["RULE-12"]]
    assert site.run("replay").status == 0


def test_every_refused_line_is_named_past_the_cap_on_details(sqlite_site):
    week = [standing((50, 999), when=day, period=period) for day, period in itertools.product(DAYS, range(1, 49))]
    answer = submit(sqlite_site, "".join([*week, ego(PAIR)])).answer
    listed = re.search(r"Refused lines:([0-9,\s]+)", answer)[1]
    assert (answer.count("\r\nERROR "), list(map(int, listed.split(",")))) == (200, list(range(1, 337)))


def prices(site, date, *options):
    found = site.run("offers", "--date", date, "--json", *options).json
    return {offer["period"]: offer["values"]["bands"][0][0] for offer in found}


def test_a_variation_stands_over_the_standing_offer_whichever_came_last(site):
    submit(site, standing((1, 1), period=1) + standing((2, 1), period=2))
    submit(site, ego((3, 1), period=2), NOW + dt.timedelta(minutes=1))
    submit(site, standing((4, 1), period=1) + standing((5, 1), period=2), NOW + dt.timedelta(minutes=2))
    assert prices(site, "2027-03-09") == {1: "4.00", 2: "3.00"}
    assert prices(site, "2027-03-16") == {1: "4.00", 2: "5.00"}
    assert prices(site, "2027-03-09", "--as-of", "2027-03-08T16:31") == {1: "1.00", 2: "2.00"}
    assert prices(site, "2027-03-10") == prices(site, "2027-03-02") == {}
    rows = list(csv.DictReader(site.run("offers", "--date", "2027-03-09", "--csv").out.splitlines()))
    assert [(row["date"], row["day"], row["price_1"], row["quantity_1"]) for row in rows] == [
        ("2027-03-09", "Tue", "4.00", "1.0"),
        ("2027-03-09", "", "3.00", "1.0"),
    ]


def test_a_standing_row_does_not_reach_back_into_periods_that_had_begun(site):
    for price, at in ((1, NOW - dt.timedelta(days=1)), (2, NOW)):
        submit(site, "".join(standing((price, 1), when="Mon", period=period) for period in (34, 35)), at)
    assert prices(site, "2027-03-08") == {34: "1.00", 35: "2.00"}
    assert prices(site, "2027-03-15") == {34: "2.00", 35: "2.00"}


def test_an_invalidated_bid_gives_way_to_the_standing_bid_or_to_nothing(site):
    def bids(*rows):
        assert submit(site, "".join(rows).replace("CCP1", "CHILLER1")).verdict.status == "ACCEPTED"

    bids(standing((900, 1), period=1), standing((900, 1), period=2), ego((800, 1), period=1))
    bids(standing((300, 1), period=2), ego((300, 1), period=1))
    assert prices(site, "2027-03-09") == {1: "300.00", 2: "300.00"}
    assert prices(site, "2027-04-06") == {1: "900.00"}
    site.import_registry(LIMITS.replace(",250,4000", ",350,4000"))
    assert prices(site, "2027-03-09") == {1: "900.00"}


def test_an_export_of_both_markets_loads_into_a_new_site(sqlite_site, make_site):
    sqlite_site.configure(regulation_variation_order="quantity-first", cutoff_minutes=10)
    for text in (standing(PAIR), standing(PAIR), rgo((5, 8), when=TODAY, period=36) + ego((50, 999))):
        submit(sqlite_site, text)
    sqlite_site.run("archive", "export", "out")
    new = make_site("new", "postgresql", registry=())
    assert (
        bidloader("replay", "--from", "out", "--into", new.folder).out
        == "3 submissions replayed (1 accepted, 1 partial, 1 rejected): no difference.\n"
    )
    assert (offers(new), new.run("nems", "gate-closure", "--json").json) == (
        offers(sqlite_site),
        sqlite_site.run("nems", "gate-closure", "--json").json,
    )
