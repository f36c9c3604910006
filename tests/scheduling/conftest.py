import pytest

from tests.support.runs import LOAD, STORE, paper_site


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request, make_site):
    return paper_site(make_site, database=request.param)


@pytest.fixture
def paper(make_site):
    return paper_site(make_site)


@pytest.fixture
def mixed(make_site):
    return paper_site(make_site, STORE, LOAD)
