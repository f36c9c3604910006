"""A trader's night, in headless Chromium, on a site of real size."""

import datetime as dt

import pytest
from playwright.sync_api import expect

from loader.portal.server import serving
from loader.registry.record import NEMS_TIME
from tests.support import fleet
from tests.support.fleet import TRIPPED
from tests.support.portal import PASSWORD, sign_in, stop_the_clock
from tests.support.reoffers import NAME, shedding

NIGHT = dt.datetime(2027, 3, 8, 18, 10, tzinfo=NEMS_TIME)


@pytest.fixture
def site(make_site):
    return make_site(registry=fleet.REGISTRY)


@pytest.fixture
def address(site, open_portal, monkeypatch):
    stop_the_clock(monkeypatch, NIGHT)
    with serving(open_portal(site, users={"wattle": "WATTLE", "tembusu": "TEMBUSU"}).site, "127.0.0.1", 0) as address:
        yield address


def click_through(page, *controls):
    for role, name in controls:
        page.get_by_role(role, name=name, exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("ACCEPTED")


def test_a_nems_trip_takes_three_clicks(site, address, page):
    fleet.lodge(site, fleet.UNITS[:2])
    sign_in(page, address, "tembusu")
    ground = "Send: (b) forced outage or failure to synchronise"
    click_through(page, ("link", "Change"), ("link", f"{TRIPPED} unavailable now"), ("button", ground))
    expect(page.locator(".effect .now")).to_contain_text(["no quantity"] * 4)
    expect(page.locator(".effect")).to_contain_text("18:30-24:00 (38-48)")
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        for path in (
            "submissions/2",
            "in-force",
            f"in-force?unit={TRIPPED}",
            "change",
            f"change/unit?unit={TRIPPED}",
            "",
        ):
            assert page.goto(address + path).ok
            assert page.evaluate("document.documentElement.scrollWidth") <= width, path


def test_so_does_a_reoffer_trip_and_the_unit_does_not_come_back_at_midnight(site, address, page):
    fleet.lodge_reoffers(site)
    sign_in(page, address, "wattle")
    click_through(page, ("link", "Change"), ("link", "GORGE1 unavailable now"), ("button", "Send"))
    found = site.run("offers", "--date", "2027-03-09", "--unit", "GORGE1", "--json").json
    assert (len(found), any(any(each["values"].values()) for each in found)) == (6 * 48, False)


def test_mend_and_resend_across_an_ended_session(site, address, page):
    site.submit(shedding("24:00     7.5"))
    sign_in(page, address, "wattle")
    page.get_by_role("link", name=NAME).click()
    page.get_by_role("link", name="Mend and resend").click()
    text = page.get_by_role("textbox", name="The text")
    text.fill(text.input_value().replace("7.5", "8"))
    site.sql("DELETE FROM portal_sessions")
    page.get_by_role("button", name="Send").click()
    expect(page.get_by_role("alert")).to_contain_text("NOT submitted")
    page.get_by_label("Name").fill("wattle")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")
    expect(page.locator(".effect .now").first).to_have_text("8 MW")
    assert len(site.history()) == 1
    click_through(page, ("button", "Send"))
    assert site.history()[-1]["file"] == NAME.replace("I001", "I002")
