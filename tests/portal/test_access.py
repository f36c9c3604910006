import io
import sys
import time

import pytest

from loader.portal.access import accounts
from loader.portal.access.tokens import Tokens
from tests.support import nems
from tests.support.portal import PASSWORD
from tests.support.reoffers import EVERY_SERVICE, NAME, live_file

SECRETS = ("WATTLE", "GORGE", "SHED1", "Trading Desk", "TEMBUSU", "CCP1", "stray.txt")
QUERIES = (
    "",
    "?participant=WATTLE&date=2027-03-08&since=2027-03-01",
    "?unit=GORGE1&date=2027-03-08",
    "?participant=TEMBUSU&date=2027-03-08",
    "?unit=GORGE1&date=2999-01-01&do=unavailable&service=LOAD_SHED",
    "?unit=CCP1&standing=1&a=1&b=2&also=1&search=I001&at=18:00",
    "?unit=GORG1&date=2027-03-08",
    "?date=2027-03-08",
)


def walk(portal, visitor):
    """Every method of every route, with queries that ask for other participants' data. Signing out comes last."""
    rules = sorted(portal.app.url_map.iter_rules(), key=lambda rule: rule.endpoint == "sign_in.sign_out")
    for rule in (rule for rule in rules if rule.endpoint != "static"):
        for url in (rule.rule.replace("<int:number>", "1") + query for query in QUERIES):
            assert "<" not in url
            if "GET" in rule.methods:
                yield rule.endpoint, visitor.get(url)
            if "POST" in rule.methods:
                form = {
                    "file": (io.BytesIO(b"x"), "x.csv"),
                    "check": "1",
                    "authorised": "x",
                    "LOAD_SHED-1-period": "48",
                    "LOAD_SHED-1-mw": "1",
                }
                yield rule.endpoint, visitor.post(url, **form)


@pytest.fixture
def busy(site, portal):
    site.submit(EVERY_SERVICE)
    site.import_registry(nems.FACILITIES, nems.LIMITS)
    nems.submit(site, nems.ego(nems.PAIR, when=nems.TODAY, period=36))
    site.drop("stray.txt", b"")
    return portal


def with_token(portal, name):
    visitor = portal.visitor(name)
    visitor.client.environ_base["HTTP_AUTHORIZATION"] = f"Bearer {Tokens(portal.site.store).add(name)}"
    return visitor


def shown(response):
    """Without the query, which a page may repeat in its form and links."""
    text = response.text + str(response.headers)
    for value in response.request.args.values():
        for echo in (f'value="{value}"', f"={value}", f"%3D{value}"):
            text = text.replace(echo, "")
    return [secret for secret in SECRETS if secret in text]


def test_the_walk_does_find_things_for_support(busy):
    found = {secret for _, response in walk(busy, with_token(busy, "support")) for secret in shown(response)}
    assert found == set(SECRETS)


def test_another_participant_gets_nothing_from_any_route(site, busy):
    responses = list(walk(busy, with_token(busy, "saltbush")))
    assert [(endpoint, shown(response)) for endpoint, response in responses if shown(response)] == []
    statuses = {endpoint: response.status_code for endpoint, response in responses}
    assert [statuses[f"submissions.{page}"] for page in ("detail", "original", "answer")] == [404] * 3
    assert {statuses[page] for page in ("mend.page", "change.preview", "change.nems_template")} == {404}
    plain = {endpoint: response.status_code for endpoint, response in responses if not response.request.args}
    assert [plain[f"api.{page}"] for page in ("submission", "file", "answer", "submissions", "units")] == [404] * 3 + [
        200
    ] * 2
    assert {status for endpoint, status in statuses.items() if endpoint.startswith("support.")} == {403}
    assert len(site.history()) == 2


def test_no_one_gets_only_the_sign_in_page(site, busy):
    for endpoint, response in walk(busy, busy.visitor()):
        assert shown(response) == []
        if endpoint.startswith("api."):
            assert response.status_code == (200 if endpoint == "api.openapi" else 401)
        elif endpoint != "sign_in.page":
            assert (response.status_code, response.location.partition("?")[0]) == (303, "/sign-in")
    assert len(site.history()) == 2


def test_a_cookie_does_not_open_the_api_nor_a_token_the_portal(sqlite_portal):
    program = with_token(sqlite_portal, "wattle")
    program.client.delete_cookie("bidloader")
    assert (program.get("/api/v1/units").status_code, program.is_signed_in) == (200, False)
    refused = sqlite_portal.visitor("wattle").get("/api/v1/units")
    assert (refused.status_code, refused.headers["WWW-Authenticate"]) == (401, "Bearer")


def test_support_submits_nothing_and_a_participant_only_its_own(site, portal):
    assert portal.visitor("support").upload(*live_file()).status_code == 403
    assert portal.visitor("support").get("/submit/reoffer").status_code == 403
    portal.visitor("saltbush").upload(*live_file(), participant="WATTLE")
    assert [(line["participant"], line["status"]) for line in site.history()] == [("SALT_BUSH", "REJECTED")]


def test_every_form_needs_its_own_sessions_token(sqlite_site, sqlite_portal):
    visitor, other = sqlite_portal.visitor("wattle"), sqlite_portal.visitor("wattle")
    for rule in (rule for rule in sqlite_portal.app.url_map.iter_rules() if "POST" in rule.methods):
        for token in ("", other.token()):
            form = {
                "csrf_token": token,
                "file": (io.BytesIO(live_file()[1]), NAME),
                "name": "wattle",
                "password": PASSWORD,
            }
            assert visitor.client.post(rule.rule.replace("<int:number>", "1"), data=form).status_code == (
                401 if "/api/" in rule.rule else 400
            )
    assert (sqlite_site.history(), visitor.is_signed_in) == ([], True)


def test_every_response_has_the_policy_and_the_cookie_its_flags(sqlite_portal):
    visitor = sqlite_portal.visitor()
    cookie = visitor.sign_in("Wattle").headers["Set-Cookie"]
    assert ("HttpOnly" in cookie, "SameSite=Lax" in cookie, "Secure" in cookie) == (True, True, False)
    for url in ("/", "/absent", "/status"):
        headers = visitor.get(url).headers
        assert (headers["Content-Security-Policy"].startswith("default-src 'none'"), headers["Cache-Control"]) == (
            True,
            "no-store",
        )


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [
        ("/in-force?date=2027-03-08", "/in-force?date=2027-03-08"),
        ("//elsewhere.example", "/"),
        ("/\\elsewhere.example", "/"),
        ("https://elsewhere.example/", "/"),
    ],
)
def test_signing_in_leads_back_only_to_our_own_pages(sqlite_portal, wanted, reached):
    assert sqlite_portal.visitor().sign_in("wattle", url=f"/sign-in?next={wanted}").location == reached


def test_attempts_are_limited_without_locking_the_user_out_elsewhere(portal, monkeypatch):
    guesser = portal.visitor(address="127.0.0.2")
    assert [guesser.sign_in("wattle", "wrong").status_code for _ in range(6)] == [401] * 5 + [429]
    assert guesser.sign_in("wattle").status_code == 429
    assert portal.visitor("wattle").is_signed_in
    monkeypatch.setattr(accounts, "LIMITS", accounts.LIMITS._replace(from_address=6, of_name=6))
    assert [guesser.sign_in(name, "wrong").status_code for name in ("absent\0", "other")] == [401, 429]
    assert [portal.visitor(address=f"127.0.0.{n}").sign_in("wattle", "wrong").status_code for n in (3, 4)] == [401, 429]
    monkeypatch.setattr(accounts, "WINDOW", accounts.WINDOW * 0)
    assert guesser.sign_in("wattle").status_code == 303


@pytest.mark.parametrize("command", ["remove", "password"])
def test_a_session_ends_with_its_user_or_password(site, portal, command):
    visitor, bystander = portal.visitor("wattle"), portal.visitor("support")
    assert site.run("portal", "user", command, "wattle").status == 0
    if command == "remove":
        portal.accounts.add("wattle", "WATTLE", "another long password")
    assert (visitor.is_signed_in, visitor.sign_in("wattle").status_code, bystander.is_signed_in) == (False, 401, True)


def test_a_copied_cookie_dies_at_sign_out(sqlite_portal):
    visitor, thief = sqlite_portal.visitor("wattle"), sqlite_portal.visitor()
    thief.client.set_cookie("bidloader", visitor.client.get_cookie("bidloader").value)
    assert thief.is_signed_in
    visitor.post("/sign-out")
    assert not thief.is_signed_in


def test_a_session_expires(make_site, open_portal):
    visitor = open_portal(make_site(portal_session_hours=0.1 / 3600)).visitor("wattle")
    time.sleep(0.2)
    assert not visitor.is_signed_in


def test_each_site_has_its_own_lasting_key_and_no_plain_password(make_site, open_portal):
    first, second = make_site("first"), make_site("second")
    keys = [
        open_portal(first).app.secret_key,
        open_portal(first, users={}).app.secret_key,
        open_portal(second).app.secret_key,
    ]
    assert keys[0] == keys[1] != keys[2]
    assert all(hashed.startswith("scrypt:") for (hashed,) in first.sql("SELECT password_hash FROM portal_users"))


@pytest.mark.real_password_cost
def test_a_password_is_hashed_at_full_cost(sqlite_site, open_portal):
    portal = open_portal(sqlite_site, users={"support": None})
    ((hashed,),) = sqlite_site.sql("SELECT password_hash FROM portal_users")
    assert hashed.startswith("scrypt:32768:8:1$")
    assert portal.visitor("support").is_signed_in


def test_managing_users(site, open_portal, monkeypatch):
    portal = open_portal(site, users={})
    generated = site.run("portal", "user", "add", "Desk", "--participant", "wattle").out.split("Password: ")[1].strip()
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"{PASSWORD}\nshort\n"))
    assert PASSWORD not in site.run("portal", "user", "add", "help", "--support", "--password-stdin").out
    assert [portal.visitor().sign_in(*user).status_code for user in (("desk", generated), ("help", PASSWORD))] == [
        303,
        303,
    ]
    for mistake in (
        "add desk --support",
        "add x",
        "add x --participant NOBODY",
        "add a/b --support",
        "remove x",
        "password x",
        "password desk --password-stdin",
    ):
        result = site.run("portal", "user", *mistake.split())
        assert (result.status, result.out, result.err.count("\n")) == (2, "", 1), mistake
    assert site.run("portal", "user", "list", "--json").json == [
        {"name": "desk", "role": "participant", "participant": "WATTLE"},
        {"name": "help", "role": "support", "participant": None},
    ]
