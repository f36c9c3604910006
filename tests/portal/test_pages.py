import re

import pytest

from loader.portal.submissions import pages as submissions
from tests.support import nems
from tests.support.past import give_a_past
from tests.support.reoffers import NAME, shedding

MARKUP = '<script>"x'


def listed(page):
    return [int(number) for number in re.findall(r'href="/submissions/(\d+)"', page.text)]


def test_the_list_filters_and_pages(site, portal, monkeypatch):
    give_a_past(site)
    support = portal.visitor("support")
    for query, expected in [
        ("participant=salt_bush", [10]),
        ("status=accepted&until=2027-03-08", [4, 1]),
        ("since=2027-03-09&unit=gorge1&status=REJECTED", [6, 5]),
        ("code=already-submitted", [2]),
    ]:
        assert listed(support.get(f"/?{query}")) == expected
    monkeypatch.setattr(submissions, "SUBMISSIONS_PER_PAGE", 4)
    pages, url = [], "/?status=REJECTED"
    while url:
        pages.append(listed(page := support.get(url)))
        url = (older := re.search(r'href="([^"]*)" rel="next"', page.text)) and older[1].replace("&amp;", "&")
    assert pages == [[9, 7, 6, 5], [3, 2]]
    assert [support.get(f"/submissions/{number}").status_code for number in range(1, 11)] == [200] * 10
    assert support.get("/submissions/7/file").status_code == 404


@pytest.mark.parametrize(
    ("url", "status"),
    [
        ("/?since=soon", 400),
        ("/?status=MAYBE", 400),
        ("/?unit=%00&code=%ff&before=" + "9" * 30, 200),
        ("/submissions/" + "9" * 30, 404),
        ("/in-force?date=9999-12-31", 400),
        ("/in-force?as_of=0001-01-01T00:00", 400),
        ("/gate-closure?until=x", 400),
    ],
)
def test_a_bad_query_is_no_crash(portal, url, status):
    assert portal.visitor("support").get(url).status_code == status


def test_a_participants_text_is_escaped_on_every_page_and_in_download_headers(sqlite_site, sqlite_portal):
    sqlite_site.import_registry(nems.FACILITIES, nems.LIMITS)
    sqlite_site.submit(shedding(f"18:00     {MARKUP}"), f"{MARKUP}\r\nSet-Cookie: é\udcff{NAME}")
    nems.submit(sqlite_site, nems.ego(nems.PAIR, when=nems.TODAY, period=36, reference=f"={MARKUP}"))
    sqlite_site.drop(MARKUP, b"")
    support = sqlite_portal.visitor("support")
    for url in (
        "/",
        "/submissions/1",
        "/submissions/2",
        "/in-force?date=2027-03-08",
        "/status",
        "/gate-closure?since=2027-03-08",
        f"/?unit={MARKUP}",
    ):
        text = support.get(url).text
        assert ("<script" in text.lower(), "&lt;script&gt;" in text.lower()) == (False, True), url
    for url in ("/submissions/1/file", "/submissions/1/answer"):
        headers = support.get(url).headers
        assert re.fullmatch(
            r"""attachment; filename="[\w .-]+"; filename\*=UTF-8''[\w%.-]+""", headers["Content-Disposition"], re.ASCII
        )
        assert (headers["Content-Type"], headers["X-Content-Type-Options"]) == ("application/octet-stream", "nosniff")
    assert "'=<script>" in support.get("/gate-closure.csv?since=2027-03-08").text


def test_a_long_file_shows_the_lines_around_its_faults(sqlite_site, sqlite_portal):
    sqlite_site.submit(shedding("-\n" * 5000 + "18:15     5"))
    page = sqlite_portal.visitor("wattle").get("/submissions/1").text
    assert [int(n) for n in re.findall(r'id="line-(\d+)"', page)] == [*range(1, 61), *range(5018, 5025)]


def test_the_picture_is_to_scale_and_the_table_says_the_same(sqlite_site, sqlite_portal):
    sqlite_site.submit(shedding("18:30     100\n21:30     50"))
    page = sqlite_portal.visitor("wattle").get("/in-force?date=2027-03-08").text
    bars = re.findall(r'<rect class="value" x="([\d.]+)%" y="[\d.]+" width="([\d.]+)%" height="([\d.]+)"', page)
    assert [tuple(map(float, bar)) for bar in bars] == [(75, 12.5, 34), (87.5, 12.5, 17)]
    assert re.findall(r'data-label="(?:Time|Offer)"[^>]*>([^<]*)', page) == [
        "18:00-21:00",
        "100 MW",
        "21:00-24:00",
        "50 MW",
    ]


def test_price_bands_stack_from_zero_with_charging_below(sqlite_site, sqlite_portal):
    sqlite_site.import_registry(nems.FACILITIES, nems.LIMITS)
    nems.submit(sqlite_site, nems.ego(*nems.rising(-4, -1, 0, 0, 0, 2, 3), unit="ESS1") + nems.ego(nems.ZERO))
    page = sqlite_portal.visitor("support").get("/in-force?date=2027-03-09").text
    bands = re.findall(r'<rect class="(charge|band)\d?" x="[^"]+" y="([\d.]+)" width="[^"]+" height="([\d.]+)"', page)
    assert [(style, float(top) - 18, float(height)) for style, top, height in bands] == [
        ("charge", 90, 60),
        ("charge", 75, 15),
        ("band", 45, 30),
        ("band", 0, 45),
    ]
    assert "no quantity" in page


def test_with_the_store_down_it_says_so_and_recovers(postgres_site, open_portal, cluster):
    visitor = open_portal(postgres_site).visitor("wattle")
    cluster.stop()
    try:
        page = visitor.get("/")
    finally:
        cluster.start()
    assert (page.status_code, "127.0.0.1" in page.text, visitor.is_signed_in) == (503, False, True)
