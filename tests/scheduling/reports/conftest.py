import pytest

from tests.support.nems import FACILITIES, LIMITS


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request, make_site):
    return make_site(database=request.param, registry=(FACILITIES, LIMITS))


@pytest.fixture
def sqlite_site(make_site):
    return make_site(registry=(FACILITIES, LIMITS))
