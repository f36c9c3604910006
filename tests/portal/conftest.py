import pytest

from tests.support.portal import Portal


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
