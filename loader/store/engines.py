"""Connects to SQLite or PostgreSQL, and sorts their errors into those that pass and those that will not."""

import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url
from sqlalchemy.engine import ExceptionContext

from loader.errors import BidloaderError


class StoreError(BidloaderError):
    pass


class StoreUnavailable(StoreError):
    """Locked, down, full or out of reach: nothing to do with the file in hand, so worth trying again."""


class StoreRefused(StoreError):
    """The store will not take this data, however often it is asked."""


def parse_url(text: str) -> URL:
    wanted = "Write sqlite:///PATH or postgresql://USER:PASSWORD@HOST/DATABASE, with any @ in the password as %40."
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        raise BidloaderError(f"database_url is not a database address. {wanted}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return url.set(drivername="sqlite")
    # With a bare @ in the password, its second half would be taken for the host and shown in errors.
    if backend in ("postgresql", "postgres") and text.partition("?")[0].count("@") <= 1:
        return url.set(drivername="postgresql+psycopg")
    raise BidloaderError(f"database_url is not an address that bidloader can use. {wanted}")


def shown(url: URL) -> str:
    """The address without its password, or its options, which can hold one too."""
    if url.drivername == "sqlite":
        return str(url.database)
    return URL.create("postgresql", url.username, None, url.host, url.port, url.database).render_as_string()


def connect(url: URL, patience: float) -> Engine:
    engine = _sqlite(url, patience) if url.drivername == "sqlite" else _postgresql(url)

    @event.listens_for(engine, "handle_error")
    def classify(context: ExceptionContext) -> None:
        error = context.original_exception
        if context.is_pre_ping or not isinstance(error, Exception):
            return
        # The first line says what happened. The rest can quote a participant's data.
        cause = str(error).strip().partition("\n")[0]
        if _is_about_the_data(context):
            raise StoreRefused(f"The store refused the data: {cause}")
        if getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT"):
            raise StoreError(f"The store {shown(url)} is damaged or is no database: {cause}.")
        raise StoreUnavailable(f"The store {shown(url)} is not available: {cause}")

    return engine


def _is_about_the_data(context: ExceptionContext) -> bool:
    wrapped = context.sqlalchemy_exception
    if isinstance(wrapped, exc.IntegrityError | exc.DataError) or not isinstance(wrapped, exc.DBAPIError):
        return True
    # PostgreSQL's classes for a limit exceeded, and for an exception raised by a trigger.
    return (getattr(context.original_exception, "sqlstate", None) or "").startswith(("54", "P0"))


def wal_is_safe(version: tuple[int, ...]) -> bool:
    """Earlier SQLite releases can, rarely, corrupt a WAL database that two connections write to."""
    return version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45)


def _sqlite(url: URL, patience: float) -> Engine:
    if not Path(str(url.database)).parent.is_dir():
        raise BidloaderError(f"The folder for the store {shown(url)} does not exist. Create it, or mend database_url.")
    engine = create_engine(url, connect_args={"timeout": patience}, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _record: Any) -> None:
        connection.isolation_level = None  # transactions are begun below, not by the driver
        connection.execute(f"PRAGMA journal_mode = {'WAL' if wal_is_safe(sqlite3.sqlite_version_info) else 'TRUNCATE'}")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -16000")

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writing") else "BEGIN")

    return engine


def _postgresql(url: URL) -> Engine:
    # Without these a server that drops off the network would hold a loader for a quarter of an hour.
    limits = {"connect_timeout": 5, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
    options = {name: value for name, value in limits.items() if name not in url.query}
    try:
        # Locks order the work, and each statement must see what the lock's last holder committed.
        engine = create_engine(
            url, connect_args=options, isolation_level="READ COMMITTED", pool_pre_ping=True, hide_parameters=True
        )
    except ImportError:
        raise BidloaderError("PostgreSQL needs psycopg. Install bidloader with its extra: '.[postgres]'.") from None

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _record: Any) -> None:
        # A frozen loader loses its locks, so that the others can go on.
        connection.execute("SET idle_in_transaction_session_timeout = '5min'")
        connection.commit()

    return engine
