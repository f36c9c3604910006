"""The real command, in headless Chromium."""

import contextlib
import datetime as dt
import http.client
import re
import subprocess
import sys
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import expect

from loader.registry.record import AEMO_TIME
from tests.support.portal import sign_in
from tests.support.reoffers import live_file

DAY = dt.datetime.now(AEMO_TIME).date() + dt.timedelta(days=2)


@contextlib.contextmanager
def running(*arguments):
    """Gives the portal's address, and what was printed up to it."""
    with subprocess.Popen(
        [sys.executable, "-m", "loader", *arguments, "--port", "0"], stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            printed = ""
            while not (address := re.search(r"The portal is at (\S+)", printed)):
                printed += (line := process.stdout.readline())
                assert line
            yield address[1], printed
        finally:
            process.terminate()
        assert process.wait(60) == 0


@pytest.fixture
def address(sqlite_site, sqlite_portal, page):
    with running("portal", "serve", "--config", sqlite_site.config) as (address, _):
        sign_in(page, address, "wattle")
        yield address


@pytest.mark.usefixtures("address")
def test_upload_a_bad_file_and_see_the_fault_at_its_line(sqlite_site, page):
    name, content = live_file(mw="7.5")
    page.get_by_role("link", name="Submit", exact=True).click()
    for button, heading in (("Check only", "Submit for WATTLE"), ("Submit", "Submission 1")):
        page.get_by_label("Offer file").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
        page.get_by_role("button", name=button, exact=True).dblclick()
        expect(page.get_by_role("heading", level=1)).to_contain_text(heading)
        page.get_by_role("link", name="Line 21").click()
        expect(page.locator(":target")).to_contain_text(
            re.compile(r"12:00\s+7\.5.*Re-offered values must be integers", re.DOTALL)
        )
        expect(page.locator(":target")).to_be_in_viewport()
    assert len(sqlite_site.history()) == 1
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the file").click()
    assert (download.value.suggested_filename, download.value.path().read_bytes()) == (name, content)


def tab_to(page, locator):
    for _ in range(120):
        page.keyboard.press("Tab")
        if locator.evaluate("element => element === document.activeElement"):
            return
    raise AssertionError("the keyboard cannot reach it")


def test_submit_by_form_with_the_keyboard_alone_and_see_the_timeline_change(sqlite_site, address, page):
    sqlite_site.submit(*reversed(live_file(mw=40)), at=dt.datetime.now(dt.UTC))
    stretches = page.locator("svg.chart a > title")
    page.goto(f"{address}in-force?date={DAY}")
    expect(stretches).to_have_text(["11:30-24:00: 40 MW. Submission 1"])

    page.goto(f"{address}submit/reoffer?date={DAY}")
    tab_to(page, page.get_by_label("LOAD SHEDDING, row 1, Period ending"))
    page.keyboard.type("18:30")
    page.keyboard.press("Tab")
    page.keyboard.type("25")
    tab_to(page, page.get_by_label("Authorised by"))
    page.keyboard.type("Night Desk\n")
    expect(page.get_by_role("status")).to_contain_text("nothing was submitted")
    tab_to(page, page.get_by_role("button", name=f"Submit for GORGE1 on {DAY:%d/%m/%Y}"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("ACCEPTED")

    tab_to(page, page.get_by_role("link", name="See what is in force"))
    page.keyboard.press("Enter")
    expect(stretches).to_have_text(["11:30-18:00: 40 MW. Submission 1", "18:00-24:00: 25 MW. Submission 2"])
    tab_to(page, page.locator("svg.chart a").last)
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Submission 2")


def test_the_demo_opens_with_generated_passwords_and_every_page_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    with running("demo", "shown", "--portal") as (address, printed):
        day = re.search(r"the samples are for ([\d-]+)", printed)[1]
        for name, paths in (
            ("wattle", ["submit", f"submit/reoffer?date={day}"]),
            ("support", ["", "submissions/3", f"in-force?date={day}", "status", "gate-closure"]),
        ):
            sign_in(page, address, name, re.search(rf"^{name} +(\S+)$", printed, re.MULTILINE)[1])
            for path in paths:
                assert page.goto(address + path).ok
                assert page.evaluate("document.documentElement.scrollWidth") <= 360, path
            page.get_by_role("button", name="Sign out").click()


def test_behind_a_proxy_the_cookie_is_secure_and_attempts_count_by_the_clients_address(sqlite_site, sqlite_portal):
    sqlite_site.configure(portal_proxy="127.0.0.1")
    with (
        running("portal", "serve", "--config", sqlite_site.config) as (address, _),
        contextlib.closing(http.client.HTTPConnection(urlsplit(address).netloc)) as proxy,
    ):
        headers = {"Host": "offers.example", "X-Forwarded-Proto": "https", "X-Forwarded-For": "127.0.0.9"}
        proxy.request("GET", "/sign-in", headers=headers)
        response = proxy.getresponse()
        cookie, token = (
            response.headers["Set-Cookie"],
            re.search(r'csrf_token" value="([^"]*)', response.read().decode())[1],
        )
        headers |= {
            "Cookie": cookie.partition(";")[0],
            "Referer": "https://offers.example/sign-in",
            "Content-Type": "application/x-www-form-urlencoded",
        }
        proxy.request(
            "POST", "/sign-in", urlencode({"csrf_token": token, "name": "wattle", "password": "wrong"}), headers
        )
        assert (proxy.getresponse().status, "Secure" in cookie) == (401, True)
    assert sqlite_site.sql("SELECT address FROM portal_attempts") == [("127.0.0.9",)]
