import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from loader.registry.model import Registry
from loader.store import notices, revisions, submissions, tables
from loader.store.database import Store
from loader.store.sqlite import wal_is_safe
from tests.support.postgres import PASSWORD
from tests.support.reoffers import NAME, NOW


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_migrations_build_exactly_the_tables(make_site, database):
    with make_site(database=database, registry=()).store.reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), tables.metadata) == []


@pytest.mark.parametrize("command", [["history"], ["run", "--once"], ["run"]], ids=" ".join)
def test_a_newer_store_is_refused(site, command):
    site.sql("UPDATE alembic_version SET version_num = '9999'")
    result = site.run(*command)
    assert (result.status, "newer than this program" in result.err) == (2, True)


def test_sqlite_is_durable_and_checks_its_keys(sqlite_site):
    assert sqlite_site.sql("PRAGMA synchronous") == [(2,)]
    assert sqlite_site.sql("PRAGMA foreign_keys") == [(1,)]


def test_a_command_that_is_building_the_registry_holds_up_no_commit(sqlite_site, monkeypatch):
    impatient, commits = Store(sqlite_site.site.settings.database_url, patience=0.1), []

    def build_during_a_commit(records):
        with impatient.writing() as connection:
            commits.append(notices.add(connection, "WATTLE", [f"key {len(commits)}"], NOW))
        return Registry(records)

    monkeypatch.setattr(revisions, "Registry", build_during_a_commit)
    assert (sqlite_site.run("offers", "--date", "2027-03-08").status, len(commits)) == (0, 1)
    impatient.close()


def test_wal_is_used_only_where_its_race_is_mended():
    versions = [(3, 40, 1), (3, 44, 5), (3, 44, 6), (3, 45, 0), (3, 50, 7), (3, 51, 2), (3, 51, 3), (3, 53, 0)]
    assert [v for v in versions if wal_is_safe(v)] == [(3, 44, 6), (3, 50, 7), (3, 51, 3), (3, 53, 0)]


def test_a_file_that_is_no_database_gets_a_clear_error(make_site):
    site = make_site(registry=())
    (site.folder / "var" / "bidloader.db").write_text("not a database " * 100)
    for command in (["history"], ["run", "--once"]):
        result = site.run(*command)
        assert (result.status, "damaged or is no database" in result.err) == (2, True)


def test_a_site_in_a_folder_with_awkward_characters(make_site):
    site = make_site("50% a?b#c%41")
    assert site.submit("").id == 1
    assert (site.folder / "var" / "bidloader.db").stat().st_size


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://loader:{secret}@127.0.0.1:{port}/absent",
        "postgresql://loader:{secret}x@127.0.0.1:{port}/postgres",
        "postgresql://loader@127.0.0.1:{port}/absent?password={secret}",
        "postgresql://loader:x@{secret}@127.0.0.1:{port}/postgres",
        "postgresql://loader:{secret}",
        "mysql://loader:{secret}@127.0.0.1:{port}/postgres",
    ],
)
def test_a_password_is_never_shown(sqlite_site, cluster, url):
    sqlite_site.configure(database_url=url.format(secret=PASSWORD, port=cluster.port))
    result = sqlite_site.run("history")
    assert (result.status, PASSWORD in result.out + result.err) == (2, False)


def test_listings_page_without_losing_any(site, monkeypatch):
    monkeypatch.setattr(submissions, "SUBMISSIONS_PER_QUERY", 2)
    site.submit_all([("", NAME, "WATTLE", NOW)] * 7)
    assert [line["id"] for line in site.history()] == [1, 2, 3, 4, 5, 6, 7]
    assert [line["id"] for line in site.history("--limit", 3)] == [5, 6, 7]
    assert site.history("--limit", 0) == []
