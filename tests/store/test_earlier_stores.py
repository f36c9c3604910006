"""A store written at an earlier schema opens whole, and replays unchanged."""

import contextlib
import sqlite3
from pathlib import Path

import pytest
from sqlalchemy import MetaData, create_engine

from loader.store import engines, schema
from loader.store.copies import continue_numbering
from tests.support import nems
from tests.support.past import dump, give_a_past, offers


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
@pytest.mark.parametrize(
    "script", sorted(Path(__file__).with_name("earlier").glob("*.sql")), ids=lambda path: path.stem
)
def test_an_earlier_store(make_site, database, script):
    old, new = make_site("old", database, registry=()), give_a_past(make_site("new"))
    restore(old, script)
    assert (old.history(), offers(old)) == (new.history(), offers(new))
    assert {name: len(rows) for name, rows in dump(old).items()} == {
        name: len(rows) for name, rows in dump(new).items()
    }
    assert (old.run("replay").status, old.run("archive", "verify").status) == (0, 0)
    old.import_registry(nems.FACILITIES, nems.LIMITS)
    late = nems.submit(old, nems.ego(nems.PAIR, when=nems.TODAY, period=36))
    assert (late.id, len(old.run("nems", "gate-closure", "--json").json)) == (11, 1)
