"""Changing offers, mending files, and getting a form back."""

import html
import re
from urllib.parse import urlencode

import pytest

from loader.judging.protocol.market import NextNameAdvice
from loader.markets.nems.definition import NEMS
from loader.markets.reoffer.definition import REOFFER
from loader.portal.nems import gate_closure
from tests.support import fleet, nems, reoffers
from tests.support.fleet import TRIPPED
from tests.support.portal import PASSWORD, hidden, stop_the_clock
from tests.support.reoffers import NAME, live_file, saved, shedding

USERS = {"wattle": "WATTLE", "tembusu": "TEMBUSU", "support": None}


@pytest.fixture(params=["sqlite", "postgresql"])
def site(make_site, request):
    return make_site(database=request.param, registry=fleet.REGISTRY)


@pytest.fixture
def sqlite_site(make_site):
    return make_site(registry=fleet.REGISTRY)


@pytest.fixture
def visitor(sqlite_site, open_portal, monkeypatch):
    stop_the_clock(monkeypatch, nems.NOW)  # 18:31 for re-offers
    return open_portal(sqlite_site, users=USERS).visitor


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.text)).split())


def preview(**query):
    return f"/change/preview?{urlencode(query)}"


def confirm(visitor, url, page=None, **fields):
    page = page or visitor.get(url)
    return visitor.post(url, **{name: hidden(page, name) for name in ("nonce", "basis", "owner")}, **fields)


def text_of(page):
    return html.unescape(re.search(r"<textarea[^>]*>\n(.*)</textarea>", page.text, re.DOTALL)[1])


def test_a_trip_shows_its_effect_before_and_after_and_is_sent_once(site, open_portal, monkeypatch):
    fleet.lodge_reoffers(site)
    stop_the_clock(monkeypatch, nems.NOW)
    desk, url = open_portal(site, users=USERS).visitor("wattle"), preview(unit="GORGE1", do="unavailable")
    before = desk.get(url)
    assert len(site.history()) == 2
    locations = {confirm(desk, url, before, authorised="Night Desk").location for _ in range(2)}
    assert (locations, len(site.history()), len(site.answers())) == ({"/submissions/4?also=3"}, 4, 2)
    for page in (before, desk.get(*locations)):
        assert "LOAD_SHED Tue 09/03/2027 00:00-24:00 40 MW 0 MW" in words(page)
        assert "it cancels what was offered in submissions 1 , 2" in words(page)


def test_what_was_shown_is_not_sent_if_the_units_offers_have_moved(sqlite_site, visitor):
    desk, url = visitor("wattle"), preview(unit="GORGE1", do="unavailable")
    shown = desk.get(url)
    fleet.lodge_reoffers(sqlite_site)
    again = confirm(desk, url, shown)
    assert (again.status_code, "NOT submitted" in again.text, len(sqlite_site.history())) == (409, True, 2)
    assert confirm(desk, url, again).status_code == 303


def test_a_late_nems_change_needs_a_ground_which_reaches_the_report(sqlite_site, visitor, monkeypatch):
    fleet.lodge(sqlite_site, [TRIPPED])
    desk, url = visitor("tembusu"), preview(unit=TRIPPED, do="unavailable")
    assert [confirm(desk, url, **fields).status_code for fields in ({}, {"ground": "g"})] == [409, 400]
    assert confirm(desk, url, ground="b", reason="Tube leak").location == "/submissions/2"
    monkeypatch.setattr(gate_closure, "LATE_ROWS_PER_PAGE", 5)
    pages = [words(visitor("support").get(f"/gate-closure?since=2027-03-08&page={n}")) for n in (1, 2)]
    assert [page.count("10.4.1.1(b): forced outage or failure to synchronise. Tube leak") for page in pages] == [5, 3]


def test_a_run_of_nems_periods_is_changed_from_what_is_in_force(sqlite_site, visitor):
    fleet.lodge(sqlite_site, [TRIPPED])
    desk, run = (
        visitor("tembusu"),
        {"unit": TRIPPED, "date": "2027-03-09", "service": "ENERGY", "from": "12:00", "until": "14:00"},
    )
    form = desk.get(f"/change/values?{urlencode(run)}")
    fields = dict(re.findall(r'name="(\w+)" aria-label="[^"]*" value="([^"]*)"', form.text))
    assert (fields["price1"], fields["quantity1"], fields["price7"], fields["capacity"]) == (
        "-20.00",
        "160.0",
        "",
        "400.0",
    )
    for price, complaint in (
        ("1,000", "must be a number"),
        ("", "must be a number"),
        ("9000", "cannot be sent as it is"),
    ):
        page = desk.get(preview(do="values", **run, **fields | {"price6": price}))
        assert (complaint in page.text, 'name="basis"' in page.text) == (True, False), words(page)
    assert confirm(desk, preview(do="values", **run, **fields | {"price6": "3999"})).status_code == 303
    found = sqlite_site.run("offers", "--date", "2027-03-09", "--json").json
    changed = [
        (each["service"], each["period"], each["values"]["bands"][5]) for each in found if each["submission"] == 2
    ]
    assert changed == [("ENERGY", period, ["3999.00", "10.0"]) for period in range(25, 29)]


def test_n_needs_no_mvar_in_either_form(sqlite_site, visitor):
    desk, url = visitor("wattle"), preview(unit="GORGE1", do="values", service="REACTIVE_EXCESS", available="N")
    assert confirm(desk, url).status_code == 303
    row = {"REACTIVE-1-period": "48", "REACTIVE-1-available": "N", "authorised": "x"}
    assert desk.post("/submit/reoffer?unit=PLAIN1", **row).status_code == 303
    found = [
        each["values"]
        for each in sqlite_site.run("offers", "--date", "2027-03-08", "--json").json
        if each["period"] == 48
    ]
    assert found == [{"available": False, "absorb_mvar": 0, "generate_mvar": 0}] * 2


def test_the_nems_template_can_be_sent_as_it_is_downloaded(visitor):
    desk = visitor("tembusu")
    template = desk.get(f"/change/template.csv?{urlencode({'unit': TRIPPED, 'standing': 1})}").data
    assert "1,344 rows loaded, none refused" in words(desk.get(desk.upload("week.csv", template).location))
    assert visitor("wattle").get(f"/change/template.csv?{urlencode({'unit': TRIPPED})}").status_code == 404


def test_the_date_that_is_sent_is_the_one_in_the_box_and_switching_unit_keeps_the_entries(sqlite_site, visitor):
    desk, typed = visitor("wattle"), {"authorised": "x", "RGUL-1-period": "48", "RGUL-1-mw": "77", "date": "2027-03-10"}
    page = desk.post("/submit/reoffer?date=2027-03-09&unit=GORGE1", **typed)
    assert ("Submit for GORGE1 on 10/03/2027" in page.text, 'value="77"' in page.text) == (True, True)
    page = desk.post("/submit/reoffer?date=2027-03-10&unit=PLAIN1", **typed, open="1")
    assert (hidden(page, "RGUL-1-mw"), "It will not be sent" in page.text, sqlite_site.history()) == ("77", True, [])


def test_a_rejected_reoffer_is_mended_under_the_version_that_is_free_now(sqlite_site, visitor):
    sqlite_site.submit(shedding("24:00     7.5"))
    sqlite_site.submit(shedding("23:00     1", version=2), NAME.replace("I001", "I002"))
    desk = visitor("wattle")
    page = desk.get("/submissions/1").text
    assert ("20270308.I003" in page, "20270308.I002" in page) == (True, False)
    text = text_of(desk.get("/submissions/1/mend"))
    refused = desk.post("/submissions/1/mend", text=text, send="1")
    assert (refused.status_code, "VALUE-NOT-WHOLE" in refused.text, text_of(refused)) == (400, True, text)
    assert desk.post("/submissions/1/mend", text=text.replace("7.5", "8"), send="1").location == "/submissions/3"
    assert [(line["file"], line["status"]) for line in sqlite_site.history()[2:]] == [
        (NAME.replace("I001", "I003"), "ACCEPTED")
    ]


def test_only_the_refused_rows_are_offered_for_mending_under_their_header(sqlite_site, visitor):
    header = "Participant,Type,Unit,Date,Period,Quantity 1,Price 1\n"
    good, bad = (nems.rgo((mw, "20.00"), unit=TRIPPED, when=nems.TOMORROW, period=int(mw)) for mw in ("5", "11"))
    nems.submit(sqlite_site, header + good + bad)
    desk = visitor("tembusu")
    assert "1 row loaded, 1 refused" in words(desk.get("/submissions/1"))
    assert [text_of(desk.get(f"/submissions/1/mend{query}")) for query in ("", "?whole=1")] == [
        header + bad,
        header + good + bad,
    ]
    after = desk.get(desk.post("/submissions/1/mend", text=header + bad.replace("11,11", "11,9"), send="1").location)
    assert "05:00-05:30 (11) nothing 9.0 MW at $20.00" in words(after)


def test_a_submissions_page_does_not_depend_on_the_wording_of_its_answer(sqlite_site, visitor, monkeypatch):
    reworded = [NextNameAdvice("Try this name:"), NextNameAdvice("STALE-NAME"), "Good luck."]
    monkeypatch.setattr(REOFFER, "outcome", lambda *_: reworded)
    monkeypatch.setattr(NEMS, "outcome", lambda *_: ["Some of it was loaded."])
    rows = (nems.rgo((mw, "20.00"), unit=TRIPPED, when=nems.TOMORROW, period=int(mw)) for mw in ("5", "11", "12"))
    nems.submit(sqlite_site, "Participant,Type,Unit,Date,Period,Quantity 1,Price 1\n" + "".join(rows))
    sqlite_site.submit("Not a re-offer")
    support = visitor("support")
    partial, rejected = (words(support.get(f"/submissions/{number}")) for number in (1, 2))
    assert ("1 row loaded, 2 refused" in partial, "Some of it was loaded." in partial) == (True, True)
    assert ("STALE-NAME" in rejected, "that is free now is given above.) Good luck." in rejected) == (False, True)
    assert "A new file can be named WATTLE_AS-REOFFER_20270308.I002, with version 2." in rejected
    assert "STALE-NAME" in support.get("/submissions/2/answer").text


def test_xml_is_uploaded_and_mended_as_xml(sqlite_site, visitor):
    offers = (f'<regulation unit="{TRIPPED}" day="Tue" period="{mw}"><pair price="20" quantity="{mw}"/></regulation>\n' for mw in (5, 11))  # fmt: skip
    content = f'<?xml version="1.0" encoding="UTF-16"?>\n<offers participant="TEMBUSU">\n{"".join(offers)}</offers>\n'
    desk = visitor("tembusu")
    desk.upload("week.xml", content.encode("utf-16"))
    text = text_of(desk.get("/submissions/1/mend")).replace('quantity="11"', 'quantity="9"')
    after = desk.get(desk.post("/submissions/1/mend", text=text, send="1").location)
    assert [(line["file"][-4:], line["status"]) for line in sqlite_site.history()] == [
        (".xml", "PARTIAL"),
        (".xml", "ACCEPTED"),
    ]
    assert "05:00-05:30 (11) nothing 9.0 MW at $20.00" in words(after)


def test_but_not_where_the_other_rows_tell_what_their_numbers_mean(sqlite_site, visitor):
    rows = [
        f"TEMBUSU;EGO;{TRIPPED};{nems.TOMORROW};{cells}\n" for cells in ("1;5;5;400;10,50;200", "2;5;5;400;1.250;450")
    ]
    nems.submit(sqlite_site, "".join(rows))
    desk = visitor("tembusu")
    text = text_of(desk.get("/submissions/1/mend")).replace("450", "200")
    assert "200.0 MW at $1250.00" in words(desk.get(desk.post("/submissions/1/mend", text=text, send="1").location))


def test_a_checked_file_is_sent_without_choosing_it_again_by_its_own_participant_alone(site, open_portal):
    portal, (name, content) = open_portal(site, users=USERS), live_file()
    key = hidden(portal.visitor("wattle").upload(name, content, check="1"), "checked")
    assert (portal.visitor("tembusu").post("/submit", checked=key).status_code, site.history()) == (400, [])
    assert portal.visitor("wattle").post("/submit", checked=key).location == "/submissions/1"
    assert site.run("show", 1, "--raw").raw == content


def test_a_repeated_mistake_is_one_item(sqlite_site, visitor):
    nems.submit(sqlite_site, fleet.week([TRIPPED], pairs=6))
    page = visitor("tembusu").get("/submissions/1")
    assert (page.text.count('<li class="error">'), page.text.count("note error")) == (1, 1)
    assert ("1,008 rows loaded, 336 refused" in words(page), "336 times, on lines 1, 5, 9" in words(page)) == (
        True,
        True,
    )


@pytest.mark.parametrize("how", ["expired", "cookie gone", "signed in again elsewhere"])
def test_a_form_that_outlives_its_session_is_not_submitted_and_comes_back(sqlite_site, visitor, how):
    desk, url = visitor("wattle"), "/submit/reoffer?date=2027-03-09&unit=GORGE1"
    form = {name: hidden(desk.get(url), name) for name in ("csrf_token", "owner")} | {"RGUL-1-mw": "77"}
    if how == "expired":
        sqlite_site.sql("DELETE FROM portal_sessions")
    else:
        desk.client.delete_cookie("bidloader")
    if how == "signed in again elsewhere":
        desk.sign_in("wattle")
    told = desk.client.post(url, data=form, follow_redirects=True)
    assert "NOT submitted" in told.text
    if told.status_code == 400:
        back = html.unescape(re.search('href="([^"]*)">Get your', told.text)[1])
    else:
        back = desk.sign_in("wattle", url=told.request.full_path).location
    assert ('value="77"' in desk.get(back).text, "NOT submitted" in desk.get(back).text) == (True, True)
    assert ('value="77"' in visitor("tembusu").get(back).text, sqlite_site.history()) == (False, [])


def test_so_does_an_upload_but_a_stranger_leaves_nothing(sqlite_site, visitor):
    desk, content = visitor("wattle"), saved(shedding("24:00     5") + " \n" * 100_000)
    owner = hidden(desk.get("/submit"), "owner")
    visitor().upload(NAME, b"x", owner="WATTLE")
    assert sqlite_site.sql("DELETE FROM portal_sessions", "SELECT count(*) FROM portal_held") == [(0,)]
    back = desk.get(desk.sign_in("wattle", url=desk.upload(NAME, content, owner=owner).location).location)
    assert sqlite_site.history() == []
    desk.post("/submit", checked=hidden(back, "checked"))
    assert sqlite_site.run("show", 1, "--raw").raw == content


def test_in_force_at_real_size(sqlite_site, visitor):
    fleet.lodge(sqlite_site, fleet.UNITS[:3])
    desk, day = visitor("tembusu"), "/in-force?date=2027-03-09"
    overview = desk.get(day)
    assert [overview.text.count(piece) for piece in ('class="outline"', 'class="chart"', "nothing in force")] == [
        40,
        0,
        28,
    ]
    assert "REGULATION 10 MW, at $5 to $60" in words(overview)
    unit = desk.get(f"{day}&{urlencode({'unit': TRIPPED})}").text
    assert (unit.count('class="chart"'), unit.count('aria-label="Price scale"')) == (4, 4)
    assert re.findall(r'tick figure"[^>]*>([^<]*)', unit)[:4] == ["0", "100", "200", "300"]
    assert "ENERGY, 00:00-24:00: there is no standing offer" in words(
        desk.get(f"{day}&{urlencode({'unit': fleet.UNITS[9]})}")
    )
    assert "6.0 MW at $9.73, 4.0 MW at $58.41" in words(desk.get(f"{day}&at=14:00"))
    rows = desk.get("/in-force.csv?date=2027-03-09&at=14:29").data.decode("utf-8-sig").splitlines()
    assert (len(rows), {row.split(",")[5] for row in rows}) == (13, {"period", "29"})


def test_a_mistyped_unit_is_matched_among_the_participants_own_alone(visitor):
    assert "That unit is unknown. Did you mean GORGE1?" in visitor("wattle").get("/in-force?unit=GORG1").text
    for url in ("/in-force?unit=GORG1", "/?unit=GORG1", "/change/unit?unit=GORG1"):
        page = visitor("tembusu").get(url).text
        assert ("That unit is unknown." in page, "GORGE" in page, "Nothing is in force" in page) == (True, False, False)


def test_support_searches_compares_and_reads_the_registrys_history(site, open_portal):
    site.submit(shedding("18:00     5"))
    site.submit(shedding("18:15     5", version=2), NAME.replace("I001", "I002"))
    site.import_registry(*fleet.REGISTRY, "participant,unit,from,to\nWATTLE,NEW1,2030-01-01,\n")
    desk = open_portal(site, users=USERS).visitor("support")
    for search, expected in (
        ("i002", ["2"]),
        ("1", ["1"]),
        ("20270308", ["2", "1"]),
        (reoffers.A001, ["1"]),
        ("%25", []),
    ):
        assert re.findall(r'href="/submissions/(\d+)"', desk.get(f"/?search={search}").text) == expected
    assert re.search(r"I002 \w.* REJECTED GORGE1", words(desk.get("/")))
    assert "period 36 5 MW no row loaded" in words(desk.get("/compare?a=1&b=2"))
    assert re.search(r"Revision 2 .*1 row added, 0 removed Added .*NEW1.* Revision 1", words(desk.get("/registry")))


def test_users_change_their_own_password(visitor):
    desk, elsewhere, new = visitor("wattle"), visitor("wattle"), "a longer new password"
    slips = [("wrong", new, new), (PASSWORD, new, new + "!"), (PASSWORD, "short", "short")]
    for (current, first, again), status in (*((slip, 400) for slip in slips), ((PASSWORD, new, new), 303)):
        assert desk.post("/account", current=current, new=first, again=again).status_code == status
    assert (desk.is_signed_in, elsewhere.is_signed_in) == (True, False)
    assert [visitor().sign_in("wattle", password).status_code for password in (PASSWORD, new)] == [401, 303]
