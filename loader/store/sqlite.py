"""Connections to SQLite."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, exc

from loader.errors import BidloaderError
from loader.store.errors import StoreMissing


def wal_is_safe(version: tuple[int, ...]) -> bool:
    """Whether this SQLite release is free of a rare bug that corrupts a WAL database that two connections write to."""
    return version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45)


def _inode(path: Path) -> int | None:
    try:
        return os.stat(path).st_ino
    except FileNotFoundError:
        return None


def connect(url: URL, patience: float, create: bool) -> Engine:
    path = Path(str(url.database))
    if not path.parent.is_dir():
        raise BidloaderError(f"The folder for the store {path} does not exist. Create it, or mend database_url.")
    engine = create_engine(url, connect_args={"timeout": patience}, hide_parameters=True)

    @event.listens_for(engine, "do_connect")
    def require_file(*_: Any) -> None:
        if not create and not (path.exists() and path.stat().st_size):
            raise StoreMissing(
                f"The store {path} is missing or empty. Restore it from a backup, or mend database_url. "
                "Only if this site is to start afresh, make a new one with: bidloader registry import PATH"
            )

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, record: Any) -> None:
        connection.isolation_level = None  # transactions are begun below, not by the driver
        connection.execute(f"PRAGMA journal_mode = {'WAL' if wal_is_safe(sqlite3.sqlite_version_info) else 'TRUNCATE'}")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA cache_size = -16000")
        record.info["inode"] = _inode(path)

    @event.listens_for(engine, "checkout")
    def require_same_file(_connection: Any, record: Any, _proxy: Any) -> None:
        """Drops a connection whose file was deleted or replaced, or we would go on committing to the old file."""
        if _inode(path) != record.info["inode"]:
            raise exc.DisconnectionError

    @event.listens_for(engine, "begin")
    def begin(connection: Connection) -> None:
        options = connection.get_execution_options()
        if not options.get("without_transaction"):
            connection.exec_driver_sql("BEGIN IMMEDIATE" if options.get("writing") else "BEGIN")

    return engine
