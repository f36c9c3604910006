"""Schedules and statements in the portal and the API."""

import datetime as dt
import re

import pytest
from playwright.sync_api import expect

from loader.portal.server import serving
from tests.support import nems
from tests.support.api import Program
from tests.support.portal import sign_in, stop_the_clock
from tests.support.runs import STORE, at_msl, compensation, delivered, loads, offer, paper_site, schedule, undated

USERS = {"tembusu": "TEMBUSU", "angsana": "ANGSANA", "support": None}
SHORT_TERM = ("--horizon", "short-term", "--as-of", "2027-03-09T09:10", "--sensitivity", "10")


def released(make_site, **options):
    site = paper_site(make_site, STORE, **options)
    offer(
        site,
        "".join(nems.ego((120, -10), *[nems.ZERO] * 4, (255, 10), unit="ESS1", period=period) for period in (20, 21)),
    )
    assert schedule(site, loads(10, 135, 70), "--release").status == 0
    assert compensation(site, at_msl(), {20: 10}, "--statement", "preliminary").status == 0
    return site


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request, make_site):
    return released(make_site, database=request.param)


@pytest.fixture
def portal(site, open_portal, monkeypatch):
    stop_the_clock(monkeypatch, nems.NOW)
    return open_portal(site, users=USERS)


def traces(page):
    return re.findall(r'<path d="([^"]+)"', page.text)


def test_a_unit_is_drawn_over_the_offer_that_was_used_with_its_charge(site, portal):
    offer(site, nems.ego((77, -3), unit="ESS1"))
    page = portal.visitor("tembusu").get("/schedules?unit=ess1")
    prices, energy, charge = traces(page)
    assert prices == "M19 154.5h1V18.0h1V152.8h1"  # $100, $4000 and $150, in a lane from 158 up to 18
    assert (energy, charge) == ("M19 168.0h1V33.0h1", "M19 278.0h1V290.0h1")  # -10 and 8 MW; 30% and 10%, up from 296
    assert ("Energy shortfall: 7.000 MW" in page.text, "120.00" in page.text, "77.00" in page.text) == (
        True,
        True,
        False,
    )


def test_the_last_release_is_shown_and_the_other_horizons_are_a_click_away(site, portal):
    schedule(site, loads(*[70] * 12), *SHORT_TERM, "--release")
    visitor = portal.visitor("angsana")
    page = visitor.get("/schedules?date=2027-03-09").text
    assert ("Short-term schedule 3" in page, "/schedules/1?date=2027-03-09" in page) == (True, True)
    assert "80.000" in visitor.get("/schedules/3?forecast=high").text
    assert "No schedule has been released" in visitor.get("/schedules?date=2027-03-10").text
    assert "does not cover" in visitor.get("/schedules/1?date=2027-03-10").text
    assert [visitor.get(url).status_code for url in ("/schedules/2", "/statements/1", f"/schedules/{10**30}")] == [
        404
    ] * 3


def test_downloads_are_what_the_share_has(site, portal):
    visitor, files = portal.visitor("angsana"), delivered(site, "ANGSANA") | delivered(site, "ANGSANA", "Statements")
    for url in ("/schedules/1.csv", "/schedules/1.csv?prices=1", "/statements/2.txt"):
        response = visitor.get(url)
        assert (
            response.data.decode("utf-8-sig")
            == files[undated(response.headers["Content-Disposition"].partition("=")[2])]
        )
    assert ["$500.00" in visitor.get(url).text for url in ("/statements", "/statements/2")] == [True, True]


def test_the_api_gives_the_commands_json_for_ones_own_facilities(site, portal):
    program, support = Program(portal, "angsana"), Program(portal, "support")
    assert (
        program.get("schedules/1").json["periods"]
        == site.run("nems", "show", 1, "--json", "--participant", "ANGSANA").json
    )
    assert support.get("schedules/1?date=2027-03-09").json["periods"] == site.run("nems", "show", 1, "--json").json
    assert support.get("schedules/1?participant=angsana").json == program.get("schedules/1").json
    compensation(site, at_msl(), {20: 9}, "--statement", "final")
    found = program.get("statements?limit=1&date=2027-03-09").json
    assert (found["statements"], found["more"]) == (site.run("nems", "show", 3, "--json").json, True)
    assert [each["total"] for each in program.get("statements?before=3").json["statements"]] == ["500.00"]
    assert [len(program.get(f"schedules{query}").json["schedules"]) for query in ("", "?horizon=outlook", "?date=2027-03-10")] == [1, 0, 0]  # fmt: skip
    assert [program.get(url).status_code for url in ("schedules/1?participant=TEMBUSU", "schedules/2", "schedules/1?date=2027-03-10")] == [403, 404, 400]  # fmt: skip


def test_no_route_shows_a_participant_anothers(portal):
    def seen(name):
        visitor, program, text = portal.visitor(name), Program(portal, name), ""
        for query in ("", "?participant=ANGSANA", "?unit=CHARLIE&date=2027-03-09"):
            for path in (
                "schedules",
                "schedules/1",
                "schedules/1.csv",
                "statements",
                "statements/2",
                "statements/2.txt",
            ):
                text += re.sub(r'(=|value=")(ANGSANA|CHARLIE)', "", visitor.get(f"/{path}{query}").text)
            text += "".join(program.get(path + query).text for path in ("schedules", "schedules/1", "statements"))
        return [word for word in ("ANGSANA", "CHARLIE", "DELTA", "$500.00", '"5000.00"', "260.00") if word in text]

    assert (seen("tembusu"), len(seen("support"))) == ([], 6)


def test_one_with_no_part_in_a_run_does_not_know_of_it(site, open_portal):
    site.import_registry("participant,unit,from,to\nWATTLE,GORGE1,2020-01-01,\n")
    portal = open_portal(site, users={"wattle": "WATTLE"})
    visitor = portal.visitor("wattle")
    assert ("Schedules" in visitor.get("/").text, visitor.get("/schedules/1").status_code) == (False, 404)
    assert Program(portal, "wattle").get("schedules").json == {"schedules": [], "more": False}


def test_in_a_browser_wide_and_narrow(make_site, open_portal, monkeypatch, page):
    stop_the_clock(monkeypatch, nems.NOW + dt.timedelta(days=1))
    with serving(open_portal(released(make_site), users=USERS).site, "127.0.0.1", 0) as address:
        sign_in(page, address, "tembusu")
        page.get_by_role("link", name="Schedules").click()
        page.get_by_role("link", name="ESS1", exact=True).click()
        expect(page.get_by_text("State of charge as each period ends")).to_be_visible()
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            lane, line = page.locator(".lane").first.bounding_box(), page.locator(".traces path").first.bounding_box()
            middle = (line["x"] + line["width"] / 2 - lane["x"]) / lane["width"]
            assert middle == pytest.approx(20.5 / 48, abs=0.005)
            assert page.evaluate("document.documentElement.scrollWidth") <= width
