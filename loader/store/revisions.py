"""The registry's revisions. A revision never changes once it is stored."""

import datetime as dt

from sqlalchemy import Connection, func, insert, select

from loader.errors import BidloaderError
from loader.registry.model import Registry, record_kinds
from loader.registry.record import Record
from loader.store.database import Connect
from loader.store.errors import StoreNeedsPlugin
from loader.store.tables import registry_records, registry_revisions

_KEPT = 4


class Revisions:
    """Reads revisions, remembering the last few."""

    def __init__(self) -> None:
        self._known: dict[int, Registry] = {}

    def get(self, connect: Connect, revision: int | None) -> Registry:
        """Returns a revision's registry. None gives the empty registry that a site has before its first import."""
        if revision is None:
            return Registry()
        if (registry := self._known.get(revision)) is None:
            table = registry_records
            query = select(table.c.kind, table.c.cells).where(table.c.revision == revision).order_by(table.c.position)
            with connect() as connection:
                rows = connection.execute(query).all()
            # Build the registry after giving the connection back. A large one is slow to build, and on SQLite no file
            # could be stored while we held the connection.
            registry = Registry(_kind(kind).from_stored(cells) for kind, cells in rows)
            self._known = dict([*self._known.items(), (revision, registry)][-_KEPT:])
        return registry

    def current(self, connect: Connect) -> Registry:
        with connect() as connection:
            revision = latest(connection)
        return self.get(connect, revision)


def _kind(table: str) -> type[Record]:
    try:
        return record_kinds()[table]
    except KeyError:
        cause = f"The registry has a table {table!r}, which a plug-in added. Install that plug-in here."
    except BidloaderError as error:
        cause = str(error)
    raise StoreNeedsPlugin(cause)


def latest(connection: Connection) -> int | None:
    revision: int | None = connection.scalar(select(func.max(registry_revisions.c.id)))
    return revision


def imports(connection: Connection) -> list[tuple[int, dt.datetime, str | None]]:
    """Every revision, oldest first, with when and by whom it was imported."""
    return [
        (row.id, row.created_at, row.imported_by)
        for row in connection.execute(select(registry_revisions).order_by("id"))
    ]


def first_created(connection: Connection) -> dt.datetime | None:
    first: dt.datetime | None = connection.scalar(
        select(registry_revisions.c.created_at).order_by(registry_revisions.c.id).limit(1)
    )
    return first


def as_of(connection: Connection, moment: dt.datetime) -> int | None:
    """Returns the revision that was the latest at `moment`.

    For a moment before any import it returns the first revision, because files loaded from an archive were judged by
    the first.
    """
    times = {number: time for number, time, _ in imports(connection)}
    return max((number for number, time in times.items() if time <= moment), default=min(times, default=None))


def add(connection: Connection, registry: Registry, created_at: dt.datetime, imported_by: str | None = None) -> int:
    revision = (latest(connection) or 0) + 1
    connection.execute(insert(registry_revisions).values(id=revision, created_at=created_at, imported_by=imported_by))
    rows = [
        {"revision": revision, "position": position, "kind": record.table, "cells": record.stored()}
        for position, record in enumerate(registry.records)
    ]
    if rows:
        connection.execute(insert(registry_records), rows)
    return revision
