"""The daemon's own dealings with the store: its heartbeat, its key, its deliveries, and what others have left."""

import contextlib
import datetime as dt
import os
import socket
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import structlog

from loader.drop.claims import Seal
from loader.drop.courier import Courier, is_dead
from loader.drop.delivery import Deliveries
from loader.drop.metrics import Metrics
from loader.drop.outages import Outages
from loader.drop.shares import Shares
from loader.drop.tenure import Tenure
from loader.store import accounts, loaders, revisions, tallies
from loader.store.database import Connection, Store
from loader.store.loaders import Heartbeat
from loader.store.outbox import Answer

log = structlog.get_logger()

BEAT = dt.timedelta(seconds=2)
REMEMBERED = dt.timedelta(days=1)  # a silent loader of another machine


class Round(NamedTuple):
    answers: list[Answer]  # leased to us
    has_registry: bool
    may_load: bool


class Bookkeeper:
    def __init__(
        self,
        store: Store,
        shares: Shares,
        metrics: Metrics,
        outages: Outages,
        key_file: Path,
        poll_seconds: float | None,
    ) -> None:
        """With no `poll_seconds` it leaves no heartbeat: a single run is not missed when it ends."""
        self.courier = Courier(store)
        self.seal = Seal()
        self._store = store
        self._tenure = Tenure(store, shares, self.courier.name, poll_seconds or 0)
        self._metrics = metrics
        self._outages = outages
        self._key_file = key_file
        self._has_key = self._has_beaten = False
        now, own = dt.datetime.now(dt.UTC), (self.courier.name, socket.gethostname(), os.getpid())
        self._heartbeat = None if poll_seconds is None else Heartbeat(*own, poll_seconds, now, now, None, False)
        with contextlib.suppress(OSError):
            self.seal.key = key_file.read_bytes() or None

    def note(self, deliveries: Deliveries) -> None:
        self._metrics.answered(self._outages.outlast(lambda: self.courier.note(deliveries)))
        self._outages.is_over()

    def round(self, leave: Collection[str]) -> Round:
        """`leave` are the participants whose answers the daemon has in hand."""
        return self._outages.outlast(lambda: self._round(leave))

    def sign_off(self) -> None:
        if self._heartbeat and self._has_beaten:
            with self._store.writing() as connection:
                loaders.beat(connection, self._heartbeat._replace(beat_at=dt.datetime.now(dt.UTC), has_stopped=True))
            self._tenure.show(is_alive=False)

    def _round(self, leave: Collection[str]) -> Round:
        with self._store.reading() as connection:
            has_registry, has_tallies = revisions.latest(connection) is not None, tallies.any_left(connection)
        if not self._tenure.is_held:
            self._tenure.take()
        if not self._has_key or self._metrics.store_failure or has_tallies or self._is_time_to_beat():
            self._write()
            self._outages.is_over()
            if self._heartbeat:
                self._tenure.show(is_alive=True)
        answers: list[Answer] = []
        if self._tenure.is_held:
            answers, self._metrics.undelivered = self.courier.collect(leave)
        self._metrics.reached_store()
        return Round(answers, has_registry, has_registry and self._tenure.is_held)

    def _is_time_to_beat(self) -> bool:
        last = self._heartbeat
        has_first_scan = last is not None and last.scanned_at is None and self._metrics.listed_at is not None
        return last is not None and (has_first_scan or abs(dt.datetime.now(dt.UTC) - last.beat_at) >= BEAT)

    def _write(self) -> None:
        with self._store.writing() as connection:
            key = self.seal.key if self._has_key else accounts.derived_key(connection, "claims")
            counted = tallies.take(connection)
            if self._heartbeat:
                self._beat(connection, self._heartbeat)
        self._has_key, self._has_beaten = True, bool(self._heartbeat)
        self._metrics.add(counted)
        if key and key != self.seal.key:
            self.seal.key = key
            # A copy, for a start while the store is away.
            with contextlib.suppress(OSError), open(self._key_file, "wb", opener=_private) as file:
                file.write(key)

    def _beat(self, connection: Connection, last: Heartbeat) -> None:
        now = dt.datetime.now(dt.UTC)
        if not self._has_beaten:
            others = loaders.everyone(connection)
            succeeded = (each for each in others if each.host == last.host and (each.has_stopped or is_dead(each.name)))
            loaders.forget(
                connection, [each.name for each in (*succeeded, *(o for o in others if now - o.beat_at > REMEMBERED))]
            )
        self._heartbeat = last._replace(beat_at=now, scanned_at=self._metrics.listed_at)
        loaders.beat(connection, self._heartbeat)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
