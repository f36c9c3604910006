import datetime as dt
import errno
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from loader.drop.shares.folder import Folder
from loader.drop.shares.inbox import WatchedInbox
from loader.drop.tasks import earlier_files
from loader.intake.batch import Batch
from loader.portal.access.accounts import Accounts
from loader.registry.record import AEMO_TIME, NEMS_TIME
from tests.support import nems, samples
from tests.support.api import Program
from tests.support.reoffers import A001, C001, NAME, live_file, saved
from tests.support.site import bidloader
from tests.support.waiting import eventually
from tests.support.workbooks import xlsx

TOMORROW = dt.datetime.now(AEMO_TIME).date() + dt.timedelta(days=1)
FORM = f"/submit/reoffer?date={TOMORROW}&unit=GORGE1"
SHED = {"authorised": "Trading Desk", "LOAD_SHED-1-period": "48", "LOAD_SHED-1-mw": "5"}


def test_an_upload_is_stored_with_its_sender_and_answered_on_the_share(site, portal):
    visitor, (name, content) = portal.visitor("wattle"), live_file()
    assert visitor.upload(f"offers/{name}", content).location == "/submissions/1"
    assert [(line["file"], line["status"], line["submitted_by"]) for line in site.history()] == [
        (name, "ACCEPTED", "wattle")
    ]
    assert "wattle, through the portal" in site.answer(A001)
    assert (visitor.get("/submissions/1/file").data, visitor.get("/submissions/1/answer").text) == (
        content,
        site.answer(A001),
    )
    site.run("archive", "export", "out")
    assert bidloader("replay", "--from", "out", "--into", "new").status == 0
    assert bidloader("history", "--json", "--config", "new").json == site.history()


def test_a_nems_upload(make_site, open_portal):
    site = make_site(registry=(nems.FACILITIES, nems.LIMITS))
    visitor = open_portal(site, users={"desk": "TEMBUSU"}).visitor("desk")
    visitor.upload("week.csv", saved(nems.standing(nems.PAIR) + nems.standing((1, 999), period=1)))
    assert site.answers("TEMBUSU") == ["week_1_PARTIAL.txt"]
    assert "Enter a re-offer" not in visitor.get("/submit").text


def test_a_workbook_is_checked_loaded_and_shown_row_by_row(make_site, open_portal):
    site = make_site(registry=(nems.FACILITIES, nems.LIMITS))
    portal = open_portal(site, users={"desk": "TEMBUSU"})
    visitor = portal.visitor("desk")
    content = xlsx({"Week": nems.standing(nems.PAIR) + nems.standing((1, 999), period=1)})
    assert ("cell J2: Rule 3" in visitor.upload("week.xlsx", content, check="1").text, site.history()) == (True, [])
    page = visitor.get(visitor.upload("week.xlsx", content).location).text
    assert (site.answers("TEMBUSU"), "cell J2: Rule 3" in page, "Mend and resend" in page) == (
        ["week_1_PARTIAL.txt"],
        True,
        False,
    )
    assert ("TEMBUSU,EGO,CCP1,Tue,1,7,10,80,1,999" in page, visitor.get("/submissions/1/file").data) == (True, content)
    template = visitor.get("/change/template.xlsx?unit=CCP1&standing=1").data
    assert Program(portal, "desk").post("week.xlsx", template).json["status"] == "ACCEPTED"


@pytest.mark.parametrize(("name", "content"), [("offers.txt", saved(nems.standing(nems.PAIR))), ("offers.xls", b"\xd0\xcf\x11\xe0"), ("offers", b"?")])  # fmt: skip
def test_a_file_of_unknown_type_is_answered_in_the_terms_and_time_of_its_senders_market(
    make_site, open_portal, name, content
):
    site = make_site(registry=samples.REGISTRY)
    portal = open_portal(site, users={"desk": "TEMBUSU", "wattle": "WATTLE"})
    portal.visitor("desk").upload(name, content)
    answer = site.answer(f"{name}_1_REJECTED.txt", "TEMBUSU")
    assert (
        "+08:00" in answer,
        "CSV (.csv), XML (.xml) or an Excel workbook (.xlsx)" in answer,
        "REOFFER" in answer,
    ) == (True, True, False)
    since = f"{dt.datetime.now(NEMS_TIME) - dt.timedelta(minutes=10):%Y-%m-%dT%H:%M}"
    assert [line["file"] for line in site.run("history", "--since", since, "--json").json] == [name]
    for user, code in (("desk", "FILE-TYPE"), ("wattle", "NAME-SHAPE")):
        assert code in [each["code"] for each in Program(portal, user).post(name, content).json["diagnostics"]]


def test_check_only_stores_nothing(site, portal):
    page = portal.visitor("wattle").upload(*live_file(mw="x"), check="1")
    assert ("nothing was submitted" in page.text, "VALUE-NOT-NUMBER" in page.text) == (True, True)
    assert (site.history(), site.answers()) == ([], [])


@pytest.mark.parametrize(
    "send",
    [lambda v, **f: v.upload(*live_file(), **f), lambda v, **f: v.post(FORM, **SHED, **f)],
    ids=["upload", "form"],
)
def test_a_double_click_submits_once(site, portal, send):
    visitors = [portal.visitor("wattle") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda visitor: send(visitor, nonce="page").location, visitors)) == {"/submissions/1"}
    assert (len(site.history()), len(site.answers())) == (1, 1)
    assert send(visitors[0], nonce="a fresh page").location == "/submissions/2"


def test_a_page_that_is_gone_back_to_can_send_something_else(sqlite_portal):
    visitor = sqlite_portal.visitor("wattle")
    assert [visitor.upload(*live_file(version), nonce="page").location for version in (1, 2)] == [
        "/submissions/1",
        "/submissions/2",
    ]


@pytest.mark.parametrize("daemon", [True, False], ids=["with the daemon", "with none running"])
def test_a_file_already_dropped_goes_first(site, open_portal, daemon):
    site.configure(settle_seconds=1)
    visitor = open_portal(site).visitor("wattle")
    if daemon:
        site.start()
    site.drop(live_file(9)[0], b"abandoned")
    site.drop(*live_file(1))
    visitor.upload(*live_file(2))
    assert [(line["file"][-1], line["submitted_by"]) for line in site.history()] == [("1", None), ("2", "wattle")]
    assert {line["status"] for line in site.history()} == {"ACCEPTED"}
    eventually(lambda: site.waiting() == [live_file(9)[0]] and len(site.answers()) == 2)


def test_the_web_process_does_not_judge_that_file(sqlite_site, sqlite_portal, monkeypatch):
    judged, submit = [], Batch.submit

    def noting(batch, market, submission, *more):
        judged.append(submission.name)
        return submit(batch, market, submission, *more)

    monkeypatch.setattr(Batch, "submit", noting)
    sqlite_site.drop(*live_file(1))
    sqlite_portal.visitor("wattle").upload(*live_file(2))
    assert (len(sqlite_site.history()), set(judged)) == (2, {live_file(2)[0]})


def test_it_is_refused_rather_than_overtake(sqlite_site, sqlite_portal, monkeypatch):
    monkeypatch.setattr(earlier_files, "PATIENCE_SECONDS", -60)
    sqlite_site.drop(*live_file(1))
    page = sqlite_portal.visitor("wattle").upload(*live_file(2))
    assert (page.status_code, "must go first" in page.text, sqlite_site.history()) == (503, True, [])


def test_the_portal_does_not_overtake_a_file_that_it_can_list_but_not_read(sqlite_site, sqlite_portal, monkeypatch):
    released, read = threading.Event(), Folder.read
    sqlite_site.drop(*live_file(1))
    monkeypatch.setattr(earlier_files, "AWAY_SECONDS", 2)
    monkeypatch.setattr(earlier_files, "PATIENCE_SECONDS", 3)
    monkeypatch.setattr(Folder, "read", lambda *arguments: released.wait() and read(*arguments))
    try:
        page = sqlite_portal.visitor("wattle").upload(*live_file(2))
    finally:
        released.set()
    assert (page.status_code, "must go first" in page.text, sqlite_site.history()) == (503, True, [])


@pytest.mark.parametrize("number", [errno.ESTALE, errno.ETIMEDOUT])
def test_after_a_passing_error_the_earlier_file_still_goes_first(sqlite_site, sqlite_portal, monkeypatch, number):
    errors, read = [OSError(number, "it fails once")], WatchedInbox.read

    def failing_once(*arguments):
        if errors:
            raise errors.pop()
        read(*arguments)

    sqlite_site.drop(*live_file(1))
    monkeypatch.setattr(WatchedInbox, "read", failing_once)
    sqlite_portal.visitor("wattle").upload(*live_file(2))
    assert ([line["submitted_by"] for line in sqlite_site.history()], errors) == ([None, "wattle"], [])


def test_with_the_share_away_the_answer_waits(sqlite_site, sqlite_portal):
    sqlite_site.shares.rename("away")
    visitor = sqlite_portal.visitor("wattle")
    assert "not yet on the file server" in visitor.get(visitor.upload(*live_file()).location).text


@pytest.mark.parametrize(("size", "status"), [(1000, 303), (1001, 413), (500_000, 413)])
def test_uploads_obey_the_size_limit(make_site, open_portal, size, status):
    site = make_site(max_file_bytes=1000)
    page = open_portal(site).visitor("wattle").upload(NAME, b"x" * size)
    assert (page.status_code, "1,000 bytes" in page.text, site.answers()) == (
        status,
        status == 413,
        [C001] * (status == 303),
    )


def test_the_form_offers_only_the_users_units_and_contracted_services(sqlite_portal):
    page = sqlite_portal.visitor("wattle").get("/submit/reoffer?date=2999-01-01&unit=gorge2").text
    assert re.findall(r"&amp;unit=(\w+)[^>]*>\1<", page) == ["GORGE1", "GORGE2", "PLAIN1"]
    assert re.findall(r'name="(\w+)-1-period"', page) == ["REACTIVE_EXCESS", "REACTIVE_SYNC_COMP"]


def test_the_form_writes_a_real_file_with_the_next_free_version(site, portal):
    today = dt.datetime.now(AEMO_TIME).date()
    site.submit(b"", live_file(7, issue_date=today)[0])
    agc = {
        f"AGC-1-{key}": value
        for key, value in {"period": "1", "up": "1", "down": "2", "lower": "3", "upper": "4"}.items()
    }
    fields = (
        SHED
        | agc
        | {"LOAD_SHED-2-period": "20", "LOAD_SHED-2-mw": "007", "RESTART-1-period": "2", "RESTART-1-available": "N"}
    )
    assert portal.visitor("wattle").post(FORM, **fields).location == "/submissions/2"
    name = site.history()[-1]["file"]
    assert name == live_file(8, issue_date=today)[0]
    (site.folder / name).write_bytes(site.run("show", 2, "--raw").raw)
    (verdict,) = site.run(
        "check", site.folder / name, "--strict", "--json", "--registry", next(site.folder.glob("registry-*"))
    ).json
    assert [(entry["date"], entry["period"], entry["values"]) for entry in verdict["entries"]] == [
        (str(TOMORROW), 1, {"up": 1, "down": 2, "lower": 3, "upper": 4}),
        (str(TOMORROW), 20, {"mw": 7}),
        (str(TOMORROW), 48, {"mw": 5}),
        (str(TOMORROW), 2, {"available": False}),
    ]


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"LOAD_SHED-1-mw": "5.5"}, "Control Range must be a whole number from 0 to 9999"),
        ({"LOAD_SHED-1-mw": "5\r\n24:00   9"}, "Control Range must be a whole number"),
        ({"LOAD_SHED-1-mw": ""}, "Control Range must be a whole number"),
        ({"LOAD_SHED-1-period": ""}, "choose a period"),
        ({"LOAD_SHED-2-period": "48", "LOAD_SHED-2-mw": "6"}, "an earlier row has this period"),
        ({"LOAD_SHED-1-period": "", "LOAD_SHED-1-mw": ""}, "Fill in at least one row"),
        ({"authorised": "x\x1b"}, "Authorised by: give a name"),
    ],
)
def test_a_slip_in_the_form_comes_back_to_the_form_and_uses_no_version(sqlite_site, sqlite_portal, change, problem):
    page = sqlite_portal.visitor("wattle").post(FORM, **SHED | change)
    assert (page.status_code, problem in page.text, 'aria-invalid="true"' in page.text, sqlite_site.history()) == (
        400,
        True,
        True,
        [],
    )


def test_more_rows_keeps_what_was_typed(sqlite_portal):
    page = sqlite_portal.visitor("wattle").post(FORM, **SHED, more="LOAD_SHED").text
    assert (len(re.findall(r'name="LOAD_SHED-\d+-period"', page)), '<option value="48" selected>' in page) == (5, True)


def test_the_time_of_receipt_comes_before_any_wait_for_the_store(sqlite_site, sqlite_portal, monkeypatch):
    visitor, user_of, asked = sqlite_portal.visitor("wattle"), Accounts.user_of, []

    def slow(*arguments):
        asked.append(dt.datetime.now(dt.UTC))
        return user_of(*arguments)

    monkeypatch.setattr(Accounts, "user_of", slow)
    visitor.upload(*live_file())
    assert dt.datetime.fromisoformat(sqlite_site.history()[0]["received_at"]) <= asked[-1]


def test_a_share_that_hangs_does_not_hold_up_the_portal(sqlite_site, sqlite_portal, monkeypatch):
    released, child = threading.Event(), Folder.child
    monkeypatch.setattr(earlier_files, "AWAY_SECONDS", 0.5)
    monkeypatch.setattr(
        Folder, "child", lambda folder, name: (name != "WATTLE" or released.wait()) and child(folder, name)
    )
    try:
        assert sqlite_portal.visitor("wattle").upload(*live_file()).location == "/submissions/1"
        assert "it does not respond" in sqlite_portal.visitor("support").get("/status").text
    finally:
        released.set()
