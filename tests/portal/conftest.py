from urllib.parse import urlsplit

import pytest

from tests.support.portal import Portal, chromium, find_chromium


@pytest.fixture
def open_portal():
    portals = []

    def open_(site, **options):
        portals.append(Portal(site, **options))
        return portals[-1]

    yield open_
    for portal in portals:
        portal.site.store.close()


@pytest.fixture
def portal(site, open_portal):
    """Once on each database."""
    return open_portal(site)


@pytest.fixture
def sqlite_portal(sqlite_site, open_portal):
    return open_portal(sqlite_site)


@pytest.fixture
def page():
    if not find_chromium():
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        page, complaints, hosts = browser.new_page(), [], set()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
    # A request can be cut off when the portal stops. Anything else is a missing file or a breach of the policy.
    assert ([text for text in complaints if "net::ERR" not in text], hosts) == ([], {"127.0.0.1"})
