import contextlib
import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from werkzeug.security import generate_password_hash as real_hash

from loader.drop.tasks import earlier_files
from loader.portal.access import accounts
from tests.support.postgres import Cluster, find_programs
from tests.support.site import TrialSite, migrate

settings.register_profile(
    "quick", max_examples=200, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("fuzz", settings.get_profile("quick"), max_examples=30_000, derandomize=False)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")
    parser.addoption("--kills", type=int, default=15, help="how often the random crash test kills the daemon")
    parser.addoption("--whole-sweep", action="store_true", help="fail every call of the I/O sweep, not a sample")
    parser.addoption("--growth-places", type=int, default=2, help="at how many places the growth test breaks a file")


def pytest_collection_finish():
    """The modules and tests last for the whole run, so the garbage collector need not walk them again and again."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped: {report.longrepr[-1]}"
    return report


@pytest.fixture(autouse=True)
def _no_site_of_the_developers(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("BIDLOADER_")]:
        monkeypatch.delenv(name)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def _a_slow_disk_is_no_hung_share(monkeypatch):
    monkeypatch.setattr(earlier_files, "AWAY_SECONDS", 60)


@pytest.fixture(autouse=True)
def _cheap_password_hashes(monkeypatch, request):
    """The real cost is a tenth of a second for each user and each sign-in. A hash records its own cost."""
    if not request.node.get_closest_marker("real_password_cost"):
        monkeypatch.setattr(accounts, "generate_password_hash", lambda text, how: real_hash(text, f"{how}:256:1:1"))


@pytest.fixture(scope="session")
def cluster():
    if find_programs() is None:
        pytest.skip("PostgreSQL is not installed (initdb was not found)")
    # Each new database makes the server scan its buffers, and no test database lives long enough to need a vacuum.
    with Cluster(shared_buffers="16MB", autovacuum=False, jit=False) as running:
        yield running


@pytest.fixture(scope="session")
def migrated_database(cluster):
    """The name of a database to copy, which is much quicker than running the migrations for each site."""
    migrate(url := cluster.new_database())
    return url.rpartition("/")[2]


@pytest.fixture
def make_site(tmp_path, request):
    """Makes sites, and stops whatever they still run when the test ends."""
    with contextlib.ExitStack() as stack:

        def make(name="site", database="sqlite", **options):
            if database == "postgresql":
                cluster = request.getfixturevalue("cluster")
                template = request.getfixturevalue("migrated_database") if options.get("registry", True) else None
                options["database_url"] = stack.enter_context(cluster.passing_database(template))
            return stack.enter_context(TrialSite(tmp_path / name, **options))

        yield make


@pytest.fixture(params=["sqlite", "postgresql"])
def site(request, make_site):
    """A site with the tests' registry, once on each database."""
    return make_site(database=request.param)


@pytest.fixture
def sqlite_site(make_site):
    return make_site()


@pytest.fixture
def postgres_site(make_site):
    return make_site(database="postgresql")
