"""The store's transactions and locks."""

import contextlib
import fcntl
import hashlib
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Self

from sqlalchemy import URL, BigInteger, Connection, func, literal, select, text

from loader.errors import BidloaderError, reason
from loader.store import engines, schema
from loader.store.errors import StoreUnavailable

__all__ = ["Connect", "Connection", "Store", "lock", "lock_participants"]

# Lends a connection. A reader borrows one for each query, so that it holds no lock while it works on the results.
Connect = Callable[[], AbstractContextManager[Connection]]

OUTWAIT_SECONDS = 30.0

_LOCK_HOLDERS = text(
    "SELECT virtualtransaction FROM pg_locks WHERE locktype = 'advisory' AND granted"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
)


class Store:
    def __init__(
        self, url: str, patience: float | None = None, *, create: bool = False, standby_will_do: bool = False
    ) -> None:
        """The store connects on first use. `patience` is how many seconds to wait for a lock.

        The default wait is a minute on SQLite, and has no limit on PostgreSQL.
        """
        self._url = engines.parse_url(url)
        self._engine = engines.connect(self._url, patience, create, standby_will_do)
        self._migrated = False

    @classmethod
    def at(cls, path: Path) -> Self:
        return cls(URL.create("sqlite", database=str(path)).render_as_string(), create=True)

    def __str__(self) -> str:
        return engines.shown(self._url)

    def close(self) -> None:
        self._engine.dispose()

    @contextlib.contextmanager
    def reading(self) -> Iterator[Connection]:
        """Lends a connection for reading. Keep the block short: on SQLite a reader holds up every commit."""
        self.migrate()
        with self._engine.connect() as connection:
            yield connection

    @contextlib.contextmanager
    def short_reads(self) -> Iterator[Connect]:
        """Gives a `Connect` for many single queries, with no lock held between them.

        On SQLite the queries share one connection, for speed.
        """
        if self._engine.dialect.name != "sqlite":
            yield self.reading
            return
        with self.reading() as connection:
            connection.execution_options(without_transaction=True)
            yield lambda: contextlib.nullcontext(connection)

    @contextlib.contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Lends a connection that sees the whole store as it was at one instant, however long the reading takes."""
        with self.reading() as connection:
            is_sqlite = connection.dialect.name == "sqlite"
            yield connection if is_sqlite else connection.execution_options(isolation_level="REPEATABLE READ")

    def unmigrated(self) -> Connection:
        return self._engine.connect()

    @contextlib.contextmanager
    def unmigrated_reads(self) -> Iterator[Connect]:
        """Gives a `Connect` for many short reads, without migrating the store first.

        On PostgreSQL the reads share one snapshot, which holds up no other connection.
        """
        if self._engine.dialect.name == "sqlite":
            yield self.unmigrated
            return
        with self.unmigrated().execution_options(isolation_level="REPEATABLE READ") as connection:
            yield lambda: contextlib.nullcontext(connection)

    @contextlib.contextmanager
    def writing(self, before: Callable[[Connection], None] | None = None) -> Iterator[Connection]:
        """Runs the block as one transaction, which is durable when the block ends.

        `before` is called first, to prepare the same connection while no lock is held.
        """
        self.migrate()
        with self._transaction(before) as connection:
            yield connection

    @contextlib.contextmanager
    def _transaction(self, before: Callable[[Connection], None] | None = None) -> Iterator[Connection]:
        with self._engine.connect() as connection:
            if before:
                before(connection)
                connection.commit()
            with connection.execution_options(writing=True).begin():
                yield connection

    def wait_for_writers(self) -> None:
        """Waits until every transaction that now holds one of our advisory locks has ended. It delays none of them."""
        if self._engine.dialect.name == "sqlite":  # SQLite has one writer at a time, so its commits are in order
            return
        deadline, holders = time.monotonic() + OUTWAIT_SECONDS, None
        while True:
            with self.reading() as connection:
                now = set(connection.scalars(_LOCK_HOLDERS))
            if not (holders := now if holders is None else holders & now):
                return
            if time.monotonic() > deadline:
                raise StoreUnavailable("A submission is taking long to commit.")
            time.sleep(0.02)

    def migrate(self) -> None:
        if self._migrated:
            return
        with self._engine.connect() as connection:
            current = schema.is_current(connection)
        if not current:
            with self._transaction() as connection:
                lock(connection, "schema")
                schema.upgrade(connection)
        self._migrated = True

    @contextlib.contextmanager
    def one_daemon(self) -> Iterator[None]:
        """Keeps other daemons off a SQLite store during the block. The system frees the lock if this process dies.

        PostgreSQL serves any number of daemons, so nothing is locked there.
        """
        with contextlib.ExitStack() as stack:
            if self._engine.dialect.name == "sqlite":
                try:
                    file = stack.enter_context(open(f"{os.path.realpath(str(self))}.lock", "ab"))
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    raise BidloaderError(
                        f"Another daemon is already running on {self}. SQLite serves one; several need PostgreSQL."
                    ) from None
                except OSError as error:
                    raise BidloaderError(f"Cannot lock the store {self}: {reason(error)}.") from None
            yield


def _key(name: str) -> int:
    return int.from_bytes(hashlib.sha256(f"bidloader {name}".encode()).digest()[:8], signed=True)


def lock(connection: Connection, name: str) -> None:
    """Waits for a lock that lasts until the transaction ends.

    On SQLite this does nothing, because a writer has already locked the whole store.
    """
    if connection.dialect.name == "postgresql":
        connection.execute(select(func.pg_advisory_xact_lock(literal(_key(name), BigInteger))))


def lock_participants(connection: Connection, participants: Iterable[str], wait: bool = False) -> set[str]:
    """Locks participants until the transaction ends, and returns the names that were locked.

    Unless `wait` is true, a participant that another transaction has locked is left out.
    """
    names = sorted(set(participants))
    if connection.dialect.name != "postgresql" or not names:
        return set(names)
    if wait:
        for name in names:
            lock(connection, f"participant {name}")
        return set(names)
    keys = func.unnest([_key(f"participant {name}") for name in names]).table_valued("key").render_derived()
    taken = set(connection.scalars(select(keys.c.key).where(func.pg_try_advisory_xact_lock(keys.c.key))))
    return {name for name in names if _key(f"participant {name}") in taken}
