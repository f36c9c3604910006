"""A market from another package works with no change to `loader`.

Plug-ins are found when a process starts, so each command here is a real process.
"""

import contextlib
import datetime as dt
import html
import json
import os
import re
import subprocess
import sys
import urllib.error
import urllib.parse
import urllib.request

import pytest

from loader.portal.access.accounts import Accounts
from tests.support import nems, reoffers
from tests.support.portal import PASSWORD, Portal
from tests.support.site import PROJECT

FLEX = "tests.markets.plugin.flex"
FAULTY = "tests.markets.plugin.faulty"
DAY = dt.datetime.now(dt.UTC).date() + dt.timedelta(days=2)
SITES = "participant,flex_site,from,to\nBAKERY,OVENS,2020-01-01,\nDAIRY,CHILLERS,2020-01-01,\n"
GOOD = f"FLEX,BAKERY,OVENS,{DAY},20,150\nFLEX,BAKERY,OVENS,{DAY},21,275\n"
BAD = f"FLEX,BAKERY,CHILLERS,{DAY},22,90\n"


class WithPlugin:
    """The command, on a site, with a package installed that has these entry points."""

    def __init__(self, site, market, table=f"{FLEX}:FlexSite"):
        (package := site.folder / "packages" / "flex-1.dist-info").mkdir(parents=True, exist_ok=True)
        (package / "METADATA").write_text("Name: flex\nVersion: 1\n")
        (package / "entry_points.txt").write_text(
            f"[bidloader.markets]\nflex = {market}\n[bidloader.registry_tables]\nflex_sites = {table}\n"
        )
        self._environment = os.environ | {"PYTHONPATH": f"{package.parent}{os.pathsep}{PROJECT}"}
        self._config = site.config

    def start(self, *arguments, **options):
        command = [sys.executable, "-m", "loader", *map(str, arguments), "--config", self._config]
        return subprocess.Popen(command, env=self._environment, text=True, stdout=subprocess.PIPE, **options)

    def run(self, *arguments, status=0):
        process = self.start(*arguments, stderr=subprocess.PIPE)
        out, err = process.communicate()
        assert process.returncode == status, out + err
        return out if status < 2 else err

    def json(self, *arguments):
        return [json.loads(line) for line in self.run(*arguments, "--json").splitlines()]

    @contextlib.contextmanager
    def portal(self, user):
        with self.start("portal", "serve", "--port", 0, stderr=subprocess.DEVNULL) as process:
            try:
                browser = FormFiller(process.stdout.readline().split()[-1].rstrip("/"))
                browser.send("/sign-in", name=user, password=PASSWORD)
                yield browser
            finally:
                process.terminate()


class FormFiller:
    def __init__(self, address):
        self._address = address
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )

    def get(self, path, data=None):
        with self._opener.open(self._address + path, data) as response:
            return html.unescape(response.read().decode())

    def send(self, path, **fields):
        hidden = dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', self.get(path)))
        return self.get(path, urllib.parse.urlencode(hidden | fields).encode())


def site_with_offers(make_site, market):
    """Its submissions are GOOD and then BAD."""
    site = make_site(registry=(reoffers.UNITS, reoffers.CONTRACTS, nems.FACILITIES, nems.LIMITS))
    command = WithPlugin(site, f"{FLEX}:{market}")
    command.run("registry", "import", site.write_registry(SITES))
    for number, (name, text) in enumerate({"good.csv": GOOD, "bad.csv": BAD}.items()):
        site.drop(name, text.encode(), "BAKERY", modified=1e9 + number, folder="FLEX")
    command.run("run", "--once")
    command.run("portal", "user", "add", "baker", "--participant", "BAKERY")
    Accounts(site.site).set_password("baker", PASSWORD)
    return site, command


def test_its_files_are_dropped_answered_replayed_and_shown(make_site):
    site, command = site_with_offers(make_site, "LEAST")
    assert os.listdir(site.shares / "BAKERY" / "Export") == ["FLEX"]
    assert site.answers("BAKERY") == ["bad.csv.rejected", "good.csv.accepted"]
    assert "Flex rows loaded: 2" in site.answer("good.csv.accepted", "BAKERY")
    assert "CHILLERS is not one of your sites" in site.answer("bad.csv.rejected", "BAKERY")
    assert [(each["id"], each["format"]) for each in command.json("history", "--code", "FLEX-SITE")] == [(2, "flex")]
    assert command.json("replay")[-1].items() >= {"replayed": 2, "differing": 0}.items()
    assert [each["flex_site"] for each in command.json("registry", "show", "--participant", "DAIRY")] == ["CHILLERS"]

    with command.portal("baker") as browser:
        day = browser.get(f"/in-force?date={DAY}")
        assert [each for each in ("up to 275 kW", "Demand cut (kW)", "09:30 to 10:00 UTC") if each not in day] == []
        assert "CHILLERS" not in day
        assert browser.get(f"/in-force.csv?date={DAY}").splitlines()[1] == f"BAKERY,OVENS,CUT,,{DAY},20,1,150"
        assert "cut 275 kW" in browser.get("/submissions/1")
        assert "or a flex file" in browser.get("/submit")
        assert '"flex"' in browser.get("/api/v1/openapi.json")

        # The parts that it lacks are not offered, and are never filled in with another market's.
        refused = browser.get("/submissions/2")
        assert ("FLEX-SITE" in refused, "Mend and resend" in refused, "can be named" in refused) == (True, False, False)
        change = browser.get("/change")
        assert ("OVENS" in change, "To change flex offers" in change) == (False, True)
        with pytest.raises(urllib.error.HTTPError, match="400"):
            browser.get("/submissions/2/mend")
    draft = command.run("draft", "--unit", "OVENS", "--date", DAY, "--unavailable", "--out", site.folder, status=2)
    assert "cannot write flex files" in draft

    without = site.run("replay")
    assert (without.status, "plug-in" in without.err) == (2, True)
    page = Portal(site, {}).visitor("baker").get("/in-force")
    assert (page.status_code, "which a plug-in added" in page.text) == (500, True)


def test_its_own_drafts_forms_and_mending_are_used(make_site):
    _, command = site_with_offers(make_site, "FULL")
    with command.portal("baker") as browser:
        assert "Template" not in browser.get(f"/change/unit?unit=OVENS&date={DAY}")
        asked = f"unit=OVENS&date={DAY}&service=CUT&from=09:30"
        assert 'value="150"' in browser.get(f"/change/values?{asked}")
        preview = f"/change/preview?{asked}&until=10:00&do=values&kw=60"
        assert not re.search("Authorised by|External Reference", browser.get(preview))
        assert "1 row loaded" in browser.send(preview)
        assert "mended-bad.csv" in browser.send("/submissions/2/mend", text=BAD.replace("CHILLERS", "OVENS"), send=1)
    in_force = [(each["period"], each["values"]["kw"]) for each in command.json("offers", "--date", DAY)]
    assert in_force == [(20, 60), (21, 275), (22, 90)]


def test_a_unit_of_one_name_in_two_markets_keeps_its_offers_apart(make_site):
    site = make_site(registry=(nems.FACILITIES, nems.LIMITS))
    Accounts(site.site).add("desk", "TEMBUSU", PASSWORD)
    energy = nems.ego(nems.PAIR, unit="GT1", when=f"{DAY:%d/%m/%Y}", period=20)
    command = WithPlugin(site, f"{FLEX}:FULL")
    command.run("registry", "import", site.write_registry(SITES + "TEMBUSU,GT1,2020-01-01,\n"))
    site.drop("a.csv", energy.encode(), "TEMBUSU", folder="OFFERS")
    site.drop("a.csv", f"FLEX,TEMBUSU,GT1,{DAY},20,150\n".encode(), "TEMBUSU", folder="FLEX")
    command.run("run", "--once")
    assert [each["service"] for each in command.json("offers", "--date", DAY)] == ["ENERGY", "CUT"]

    draft = ("draft", "--unit", "GT1", "--date", DAY, "--unavailable", "--out", site.folder)
    assert "with --market nems or --market flex" in command.run(*draft, status=2)
    assert command.run(*draft, "--market", "FLEX").endswith("draft.csv\n")
    with command.portal("desk") as browser:
        links = re.findall(r'href="(/change/unit\?unit=GT1[^"]*)"', browser.get(f"/change?date={DAY}"))
        pages = [browser.get(link) for link in links]
        assert [("cut 150 kW" in page, 'name="market" value="flex"' in page) for page in pages] == [
            (False, False),
            (True, True),
        ]
        assert ("<h1>Change GT1 (nems)" in pages[0], "<h1>Change GT1 (flex)" in pages[1]) == (True, True)
        assert browser.get(f"/in-force?unit=GT1&date={DAY}").count("Change this unit (") == 2
        with pytest.raises(urllib.error.HTTPError, match="400"):
            browser.get(f"/change/unit?unit=GT1&date={DAY}")
        assert "GT1" in browser.get(f"/change/template.csv?unit=GT1&date={DAY}")


def test_a_file_that_the_plug_in_misjudges_is_answered_and_loads_nothing(make_site):
    site, names = make_site(), ["foreign.csv", "not-json.csv", "raises.csv", "unnamed.csv"]
    command = WithPlugin(site, f"{FAULTY}:MISJUDGES")
    command.run("registry", "import", site.write_registry(SITES))
    for name in names:
        site.drop(name, GOOD.encode(), "BAKERY", folder="FLEX")
    command.run("run", "--once")
    assert ["INTERNAL-TRACKING" in site.answer(name, "BAKERY") for name in site.answers("BAKERY")] == [True] * len(
        names
    )
    assert site.sql("SELECT count(*) FROM entries") == [(0,)]

    for name in ("foreign.csv", "misnamed.txt"):
        (site.folder / name).write_text(GOOD)
    assert "has the service ENERGY" in command.run("check", site.folder / "foreign.csv", status=2)
    assert "FILE-MISNAMED" in command.run("check", site.folder / "misnamed.txt", status=1)


def test_a_part_that_cannot_be_loaded_stops_the_portal_as_it_starts(sqlite_site):
    said = WithPlugin(sqlite_site, f"{FAULTY}:HAS_NO_DISPLAY").run("portal", "serve", "--port", 0, status=2)
    assert "The market flex cannot be shown in the portal: ImportError" in said


def test_a_name_that_fits_two_markets_goes_by_its_folder_or_its_content(make_site):
    site = make_site(registry=(nems.FACILITIES, nems.LIMITS))
    command, old = WithPlugin(site, f"{FLEX}:LEAST"), site.folder / "old"
    command.run("registry", "import", site.write_registry(SITES))
    regulation = nems.RGO_HEADER + nems.rgo(("20.00", "5.0"), when=f"{DAY:%d/%m/%Y}")
    files = {"a.csv": GOOD, "b.csv": regulation, "TEMBUSU/Export/FLEX/c.csv": "nonsense\n"}
    (old / "TEMBUSU/Export/FLEX").mkdir(parents=True)
    for name, text in files.items():
        (old / name).write_text(text)
    assert [each["format"] for each in command.json("check", old / "a.csv", old / "b.csv", "--at", f"{DAY}T00:00")] == [
        "flex",
        "nems",
    ]
    command.run("replay", "--from", old, "--into", site.folder)
    formats = {each["file"]: each["format"] for each in command.json("history")}
    assert formats == {"a.csv": "flex", "b.csv": "nems", "c.csv": "flex"}


@pytest.mark.parametrize(
    ("market", "table", "cause"),
    [
        ("nowhere:MARKET", f"{FLEX}:FlexSite", "Cannot load the plug-in flex (nowhere:MARKET): ModuleNotFoundError"),
        (f"{FLEX}:FlexMarket", f"{FLEX}:FlexSite", "FlexMarket is a class"),
        (f"{FLEX}:LEAST.display", f"{FLEX}:FlexSite", "FlexDisplay lacks: all_services, answer_name, describe,"),
        ("loader.markets.nems.definition:NEMS", f"{FLEX}:FlexSite", "has the format or the folder of nems"),
        (f"{FAULTY}:SHARES_A_SERVICE", f"{FLEX}:FlexSite", "must rename its service ENERGY, since nems has"),
        (f"{FAULTY}:NEEDS_CONTENT", f"{FLEX}:FlexSite", "fails in is_complete for an empty file: IndexError"),
        (f"{FAULTY}:CANNOT_BE_PICKLED", f"{FLEX}:FlexSite", "cannot be pickled"),
        (f"{FLEX}:LEAST", f"{FLEX}:FlexMarket", "is not a subclass of Record"),
    ],
)
def test_a_faulty_plug_in_is_named(sqlite_site, market, table, cause):
    assert cause in WithPlugin(sqlite_site, market, table).run("registry", "show", status=2)
