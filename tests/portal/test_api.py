import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from openapi_spec_validator import validate

from loader.offers import sending
from loader.portal.api import guard, routes
from loader.store import database, submission_writer
from tests.support import nems
from tests.support.api import Program
from tests.support.reoffers import A001, EVERY_SERVICE, NAME, live_file
from tests.support.waiting import eventually


@pytest.fixture
def program(portal):
    return Program(portal, "wattle")


@pytest.fixture
def sqlite_program(sqlite_portal):
    return Program(sqlite_portal, "wattle")


def test_the_document_is_valid_and_has_every_route(sqlite_portal):
    document = sqlite_portal.visitor().get("/api/v1/openapi.json").json
    validate(document)
    rules = {rule.rule for rule in sqlite_portal.app.url_map.iter_rules() if rule.rule.startswith("/api/")}
    assert {f"/api/v1{path.replace('{id}', '<int:number>')}" for path in document["paths"]} == rules - {
        "/api/v1/openapi.json"
    }


@pytest.mark.parametrize(("mw", "status"), [(5, "ACCEPTED"), ("x", "REJECTED")])
def test_a_submission_gets_the_verdict_that_check_gives_and_is_answered_on_the_share(site, program, mw, status):
    name, content = live_file(mw=mw)
    (site.folder / name).write_bytes(content)
    expected = site.run("check", site.folder / name, "--json").json[0] | {"file": name}
    assert (program.post(name, content, route="checks").json, site.history()) == (expected, [])
    response = program.post(name, content)
    assert (response.status_code, response.json, expected["status"]) == (201, expected | site.history()[0], status)
    assert (response.location, program.get("submissions/1").json) == ("/api/v1/submissions/1", response.json)
    assert program.get("submissions/1/file").data == content
    assert program.get("submissions/1/answer").text == site.answer(response.json["acknowledgement"])


def test_a_key_gives_one_submission_even_at_the_same_time_through_two_portals(site, portal, open_portal):
    programs = [Program(each, "wattle") for each in (portal, open_portal(site, users={}))] * 3
    with ThreadPoolExecutor(6) as pool:
        assert set(pool.map(lambda program: program.post(*live_file(), "key").json["id"], programs)) == {1}
    others = [live_file(mw=6), ("other.csv", live_file()[1])]
    assert [programs[0].post(*other, "key").status_code for other in others] == [422, 422]
    assert Program(portal, "saltbush").post(*live_file(participant="SALT_BUSH"), "key").json["status"] == "ACCEPTED"
    assert (len(site.history()), site.answers()) == (2, [A001])


def test_and_after_a_crash_between_the_commit_and_the_reply(site, portal, open_portal, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sending, "send_answers", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            Program(portal, "wattle").post(*live_file(), "key")
    again = Program(open_portal(site, users={}), "wattle").post(*live_file(), "key")
    assert (again.status_code, again.json["id"], again.json["status"], len(site.history())) == (201, 1, "ACCEPTED", 1)


def test_a_file_already_dropped_goes_first(sqlite_site, sqlite_program):
    sqlite_site.drop(*live_file(1))
    assert sqlite_program.post(*live_file(2)).json["id"] == 2


def test_the_cursor_pages_and_goes_on_later(site, program):
    for version in range(1, 5):
        program.post(*live_file(version, mw="x" if version == 2 else 5))
    pages, cursor = [], 0
    for _ in range(3):
        page = program.get(f"submissions?status=accepted&limit=2&cursor={cursor}").json
        pages.append(([each["id"] for each in page["submissions"]], page["more"]))
        cursor = page["cursor"]
    program.post(*live_file(5))
    assert pages == [([1, 3], True), ([4], False), ([], False)]
    assert [each["id"] for each in program.get(f"submissions?cursor={cursor}").json["submissions"]] == [5]


def test_it_does_not_pass_a_submission_that_is_still_being_committed(postgres_site, open_portal, monkeypatch):
    support, write = Program(open_portal(postgres_site), "support"), submission_writer.write
    is_numbered, may_commit = threading.Event(), threading.Event()

    def slow(connection, judged, *rest):
        if judged[0].submission.participant == "WATTLE":
            is_numbered.set()
            may_commit.wait()
        write(connection, judged, *rest)

    monkeypatch.setattr(submission_writer, "write", slow)
    monkeypatch.setattr(database, "OUTWAIT_SECONDS", 0.2)
    with ThreadPoolExecutor() as pool:
        try:
            pool.submit(postgres_site.submit, EVERY_SERVICE)
            eventually(is_numbered.is_set)
            assert postgres_site.submit(b"x", NAME, "SALT_BUSH").id == 2
            assert support.get("submissions").status_code == 503
        finally:
            may_commit.set()
    monkeypatch.setattr(database, "OUTWAIT_SECONDS", 60)
    assert [each["id"] for each in support.get("submissions").json["submissions"]] == [1, 2]


def test_offers_and_units(site, portal, program):
    site.import_registry(nems.FACILITIES, nems.LIMITS)
    site.submit(EVERY_SERVICE)
    nems.submit(site, nems.standing(nems.PAIR, when="Mon", period=40))
    everything = site.run("offers", "--date", "2027-03-08", "--json").json
    assert Program(portal, "support").get("offers?date=2027-03-08").json == {"offers": everything}
    assert program.get("offers?date=2027-03-08").json["offers"] == everything[:-1]
    own = {each["unit"]: each["services"] for each in program.get("units?date=2027-03-09").json["units"]}
    assert (list(own), own["PLAIN1"]) == (["BARE1", "GORGE1", "GORGE2", "PLAIN1"], ["REACTIVE"])


@pytest.mark.parametrize(
    ("path", "status", "detail"),
    [
        ("offers", 400, '"date": Field required'),
        ("offers?date=2027-02-30", 400, "is not a date"),
        ("offers?date=2027-03-08&unit=GORG1", 400, "Did you mean GORGE1?"),
        ("offers?date=2027-03-08&participant=SALT_BUSH", 403, "only its own"),
        ("submissions?staus=REJECTED", 400, '"staus": it is unknown'),
        ("submissions?status=PARTIAL&status=REJECTED", 400, "given twice"),
        ("submissions?cursor=" + "9" * 30, 400, '"cursor"'),
        ("submissions?unit=%00&since=soon", 400, "is not a date"),
        ("offers?date=2027-03-08&as_of=2027-03-08", 400, "a time of day too"),
        ("submissions?until=9999-12-31", 400, "out of range"),
        ("submissions/7", 404, "no such submission"),
    ],
)
def test_a_bad_request_is_a_problem_that_names_its_cause(sqlite_program, path, status, detail):
    response = sqlite_program.get(path)
    assert (response.status_code, response.json["status"], detail in response.json["detail"]) == (status, status, True)


def test_so_is_a_bad_upload_and_nothing_is_stored(make_site, open_portal):
    portal = open_portal(site := make_site(max_file_bytes=1000))
    program = Program(portal, "wattle")
    responses = [
        program.post("../x.csv", b"x"),
        program.post("x.csv", b""),
        program.post("x.csv", b"x", "k" * 256),
        program.post("x.csv", b"x" * 1001),
        program.call("POST", "submissions?name=x.csv", data={"a": "b"}, content_type="multipart/form-data"),
        Program(portal, "support").post("x.csv", b"x"),
    ]
    assert ([each.status_code for each in responses], site.history()) == ([400, 400, 400, 413, 415, 403], [])
    assert program.post("x.csv", b"x" * 1000).status_code == 201


def test_one_participants_limits_are_not_anothers(make_site, open_portal, monkeypatch):
    portal = open_portal(make_site(api_requests_per_minute=3))
    busy, other = Program(portal, "wattle"), Program(portal, "saltbush")
    refused = next(response for response in (busy.get("units") for _ in range(20)) if response.status_code != 200)
    assert (refused.status_code, 0 < int(refused.headers["Retry-After"]) <= 61) == (429, True)
    monkeypatch.setattr(guard, "MOST_AT_ONCE", 1)
    inner, send = [], routes.send

    def sending_another(*arguments):
        with ThreadPoolExecutor() as pool:
            inner.append(pool.submit(other.post, "b.csv", b"x").result().status_code)
        return send(*arguments)

    monkeypatch.setattr(routes, "send", sending_another)
    assert (other.post("a.csv", b"x").status_code, inner) == (201, [429])


def test_tokens_are_hashed_and_end(site, portal, program):
    added = site.run("portal", "token", "add", "Wattle", "--label", "bidding")
    assert re.fullmatch(r"bl_\w+\n", added.out)
    first, program.token = program.token, added.out.strip()
    assert (program.get("units").status_code, program.token[16:] in str(site.sql("SELECT * FROM portal_tokens"))) == (
        200,
        False,
    )
    listed = site.run("portal", "token", "list", "wattle", "--json").json[-1]
    assert (listed["label"], site.run("portal", "token", "remove", listed["id"]).status) == ("bidding", 0)
    expired = site.run("portal", "token", "add", "wattle", "--days", "1e-11").out.strip()
    for program.token, status in ((added.out.strip(), 401), (expired, 401), (first[:16] + "0" * 64, 401), (first, 200)):
        assert program.get("units").status_code == status
    site.run("portal", "user", "remove", "wattle")
    portal.accounts.add("wattle", "WATTLE", "another long password")
    assert (program.get("units").status_code, site.run("portal", "token", "add", "absent").status) == (401, 2)


def test_users_manage_their_own_tokens_alone(sqlite_portal, sqlite_program):
    program, own, other = sqlite_program, sqlite_portal.visitor("wattle"), sqlite_portal.visitor("saltbush")
    program.token = re.search(r"bl_\w{77}", own.post("/account/tokens", add="1", days="30").text)[0]
    token_id = program.token[3:15]
    assert [text in own.get("/account/tokens").text for text in (token_id, program.token)] == [True, False]
    assert token_id not in other.get("/account/tokens").text
    assert (other.post("/account/tokens", remove=token_id).status_code, program.get("units").status_code) == (400, 200)
    assert (own.post("/account/tokens", remove=token_id).status_code, program.get("units").status_code) == (303, 401)
