"""The `submit` command and the manual's curl, against the real server."""

import contextlib
import http.client
import http.server
import json
import os
import re
import subprocess
import threading
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from loader.cli.api_client import endpoint
from loader.errors import BidloaderError
from loader.portal.access.tokens import Tokens
from loader.portal.server import serving
from tests.support import nems, samples
from tests.support.clients import require
from tests.support.portal import stop_the_clock
from tests.support.site import PROJECT, bidloader
from tests.support.workbooks import xlsx

(EXAMPLE,) = re.findall("```xml\n(.*?)```", (PROJECT / "docs" / "nems-xml.md").read_text(), re.DOTALL)


@pytest.fixture
def site(make_site):
    return make_site(registry=samples.REGISTRY)


@pytest.fixture
def url(site, open_portal, monkeypatch):
    portal = open_portal(site, users={"desk": "TEMBUSU"})
    stop_the_clock(monkeypatch, nems.NOW)
    monkeypatch.setenv("BIDLOADER_TOKEN", Tokens(site.store).add("desk"))
    Path("offers.xml").write_text(EXAMPLE)
    with serving(portal.site, "127.0.0.1", 0) as address:
        yield address.rstrip("/")


@contextlib.contextmanager
def relay(url, replies):
    """Passes each request on, and then gives the next of `replies` in place of the answer: a status, or none at all."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_POST(self):
            with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as server:
                server.request("POST", self.path, self.rfile.read(int(self.headers["Content-Length"])), self.headers)
                body = (answer := server.getresponse()).read()
            if status := replies.pop(0) if replies else answer.status:
                self.send_response(status)
                self.send_header("Location", url)
                self.end_headers()
                self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def test_the_manuals_curl_examples(url):
    require("curl")
    (script,) = re.findall("```sh\n(.*?)```", (PROJECT / "docs" / "api.md").read_text(), re.DOTALL)
    environment = os.environ | {"URL": url, "no_proxy": "127.0.0.1"}
    printed = subprocess.run(["sh", "-ec", script], env=environment, capture_output=True, text=True, check=True).stdout
    checked, submitted, listed, offers = map(json.loads, printed.splitlines())
    assert (checked["status"], submitted["entries"]) == ("ACCEPTED", checked["entries"])
    assert ([each["id"] for each in listed["submissions"]], len(offers["offers"])) == ([submitted["id"]], 2)


def test_submit_prints_the_verdict_and_exits_as_check_does(site, url, monkeypatch):
    first, second = (bidloader("submit", "offers.xml", "--url", url, *options) for options in ([], ["--json"]))
    assert (first.status, first.out.splitlines()[0]) == (0, "offers.xml: ACCEPTED (3 entries, 0 errors, 0 warnings)")
    assert (second.status, second.json[0]["id"], second.json[0]["diagnostics"][0]["code"]) == (1, 2, "RULE-12")
    assert bidloader("submit", "absent.xml", "--url", url).status == 2
    for token, complaint in (("wrong", "401"), ("", "Set BIDLOADER_TOKEN")):
        monkeypatch.setenv("BIDLOADER_TOKEN", token)
        result = bidloader("submit", "offers.xml", "--url", url)
        assert (result.status, complaint in result.err, len(site.history())) == (2, True, 2)


def test_submit_takes_a_workbook(url):
    Path("offers.xlsx").write_bytes(xlsx({"Offers": nems.standing(nems.PAIR)}))
    result = bidloader("submit", "offers.xlsx", "--url", url)
    assert (result.status, result.out.partition(" (")[0]) == (0, "offers.xlsx: ACCEPTED")


def test_replies_that_are_lost_cost_no_second_submission(site, url):
    with relay(url, [None, None, 502]) as flaky:
        gave_up = bidloader("submit", "offers.xml", "--url", flaky, "--retry-seconds", 0)
        result = bidloader("submit", "offers.xml", "--url", flaky, "--key", re.search(r"--key (\w+)", gave_up.err)[1])
    assert (gave_up.status, result.status, result.err.count("Trying again"), len(site.history())) == (2, 0, 2, 1)


def test_a_redirect_is_not_followed(url):
    with relay(url, [302]) as moved:
        result = bidloader("submit", "offers.xml", "--url", moved)
    assert (result.status, result.err[:3]) == (2, "302")


@pytest.mark.parametrize(
    "address",
    [
        "http://offers.example",
        "http://127.0.0.1.example",
        "http://localhost@offers.example",
        "ftp://localhost",
        "localhost",
    ],
)
def test_plain_http_is_for_loopback_alone(address):
    with pytest.raises(BidloaderError):
        endpoint(address)
    assert endpoint("http://[::1]:8080/api/v1/") == "http://[::1]:8080/api/v1/submissions"


def test_submit_hears_that_its_file_is_too_large(url):
    Path("large.csv").write_bytes(b"x" * (2**24 + 1))
    result = bidloader("submit", "large.csv", "--url", url)
    assert (result.status, "16,777,216 bytes" in result.err) == (2, True)


@pytest.mark.parametrize("headers", [{}, {"Expect": "100-continue"}])
def test_an_oversize_body_is_refused_before_it_is_sent(url, headers):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(url).netloc)) as server:
        server.request("POST", "/api/v1/submissions?name=x.csv", headers={"Content-Length": str(2**24 + 1), **headers})
        response = server.getresponse()
        assert (response.status, "16,777,216 bytes" in json.load(response)["detail"]) == (413, True)
