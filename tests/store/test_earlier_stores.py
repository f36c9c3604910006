"""A store written at an earlier schema opens whole, and replays unchanged."""

import contextlib
import datetime as dt
import json
import sqlite3
from pathlib import Path

import pytest
from sqlalchemy import MetaData, create_engine

from loader.drop.arrival import claims
from loader.portal.access.tokens import Tokens
from loader.store import engines, schema
from loader.store.copying import continue_numbering
from tests.support import nems
from tests.support.past import dump, give_a_past, offers
from tests.support.portal import Portal

EARLIER = Path(__file__).with_name("earlier")


def restore(site, script):
    path = site.folder / "var" / "bidloader.db"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script.read_bytes().decode())
    if site.is_sqlite:
        return
    source, target = (
        create_engine(f"sqlite:///{path}"),
        create_engine(engines.parse_url(site.site.settings.database_url)),
    )
    (tables := MetaData()).reflect(source)
    with source.connect() as reader, target.begin() as writer:
        schema.upgrade(writer, script.stem)
        for table in (table for table in tables.sorted_tables if table.name != "alembic_version"):
            if rows := reader.execute(table.select()).mappings().all():
                writer.execute(table.insert(), rows)
        continue_numbering(writer)
    source.dispose()
    target.dispose()


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_first_schema(make_site, database):
    old, new = make_site("old", database, registry=()), give_a_past(make_site("new"))
    restore(old, EARLIER / "0001.sql")
    assert (old.history(), offers(old)) == (new.history(), offers(new))
    assert {name: len(rows) for name, rows in dump(old).items()} == {
        name: len(rows) for name, rows in dump(new).items()
    }
    assert (old.run("replay").status, old.run("archive", "verify").status) == (0, 0)
    old.import_registry(nems.FACILITIES, nems.LIMITS)
    late = nems.submit(old, nems.ego(nems.PAIR, when=nems.TODAY, period=36))
    assert (late.id, len(old.run("nems", "gate-closure", "--json").json)) == (11, 1)


def assert_shows_what_the_release_showed(site, schema, *left_out):
    """Later versions may add keys."""
    for command, then in json.loads((EARLIER / f"{schema}.json").read_text()).items():
        result = site.run(*command.split())
        if not command.startswith(left_out):
            now = (
                result.out
                if isinstance(then, str)
                else [{key: line[key] for key in old} for line, old in zip(result.json, then, strict=True)]
            )
            assert now == then, command


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_store_that_commit_8016573_wrote(make_site, database):
    site = make_site(database=database, registry=())
    restore(site, EARLIER / "0003.sql")
    assert_shows_what_the_release_showed(site, "0003")
    assert (site.run("replay").status, site.run("archive", "verify").status) == (0, 0)
    site.inbox().mkdir(parents=True)
    assert (site.run("run", "--once").status, len(site.answers())) == (0, 10)  # they were still undelivered
    portal = Portal(site, {})
    assert "week.csv" in portal.visitor("desk").get("/").text
    portal.site.store.close()


def test_and_its_export(make_site):
    site, export = make_site(registry=()), EARLIER / "0003-export.zip"
    assert site.run("archive", "verify", export).status == 0
    assert site.run("replay", "--from", export, "--into", site.folder).status == 0
    assert_shows_what_the_release_showed(site, "0003", "portal", "show 11")


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_store_that_commit_3eb88e0_wrote_and_a_file_that_it_left_claimed(make_site, database, monkeypatch):
    site, left = make_site(database=database, registry=()), json.loads((EARLIER / "0008-left.json").read_text())
    restore(site, EARLIER / "0008.sql")
    assert_shows_what_the_release_showed(site, "0008")
    assert (site.run("replay").status, site.run("archive", "verify").status) == (0, 0)
    assert Tokens(site.store).user_of(left["token"]).participant == "TEMBUSU"

    site.inbox().mkdir(parents=True)
    site.drop(left["claim"], left["content"].encode())
    monkeypatch.setattr(claims, "UNTOUCHED_SECONDS", 10**10)  # a copy cannot have the original's change time
    assert (site.run("run", "--once").status, site.waiting(), site.run("replay").status) == (0, [], 0)
    last = site.history()[-1]
    assert (last["id"], last["status"], site.answers()) == (7, "ACCEPTED", [last["acknowledgement"]])
    assert dt.datetime.fromisoformat(last["received_at"]) == dt.datetime.fromisoformat(left["received_at"])


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
@pytest.mark.parametrize(
    ("release", "refused", "advised"),
    [("0001", [], [2, 3, 5, 6, 7, 9]), ("0003", [(11, 1)], [2, 3, 5, 6, 7, 9, 14]), ("0008", [(5, 1)], [])],
)
def test_the_facts_that_were_only_in_old_answers_are_stored(make_site, database, release, refused, advised):
    site = make_site(database=database, registry=())
    restore(site, EARLIER / f"{release}.sql")
    assert site.sql("SELECT id, refused_rows FROM submissions WHERE refused_rows IS NOT NULL") == refused
    found = site.sql("SELECT submission, next_name_advice, body FROM acknowledgements WHERE next_name_advice > ''")
    assert sorted(number for number, _, _ in found) == advised
    for _, advice, body in found:
        assert f"Your earlier offers still stand.\r\n{advice}\r\n-----" in body
