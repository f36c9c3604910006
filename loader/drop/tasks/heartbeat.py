"""The daemon's own round of the store, once a poll: its heartbeat, its key, and what others have left there."""

import contextlib
import datetime as dt
import os
import socket
from pathlib import Path

import structlog

from loader.drop.shares.ownership import ShareOwnership
from loader.drop.tasks.health import Health
from loader.drop.tasks.outbox import is_abandoned, is_dead
from loader.drop.tasks.services import Services
from loader.store import accounts, loaders, outbox, revisions, tallies
from loader.store.database import Connection
from loader.store.loaders import Heartbeat

log = structlog.get_logger()

BEAT = dt.timedelta(seconds=2)
REMEMBERED = dt.timedelta(days=1)  # how long `status` goes on listing a loader that has gone silent on another machine


class StoreRound:
    def __init__(self, services: Services, health: Health, key_file: Path, leaves_heartbeat: bool) -> None:
        """A single run leaves no heartbeat, or `status` would report it as dead once it had ended."""
        name, poll_seconds = services.outbox.loader_name, services.settings.poll_seconds
        self.has_registry: bool | None = None  # None until a round has ended
        self.ownership = ShareOwnership(services.store, services.shares, name, poll_seconds * leaves_heartbeat)
        self._services = services
        self._health = health
        self._key_file = key_file  # a copy of the store's key, for a start while the store is away
        self._leaves_heartbeat = leaves_heartbeat
        self._has_written = False
        now = dt.datetime.now(dt.UTC)
        self._last = Heartbeat(name, socket.gethostname(), os.getpid(), poll_seconds, now, now, None, False)
        with contextlib.suppress(OSError):
            services.signer.key = key_file.read_bytes() or None

    def go(self) -> set[str]:
        """Returns the participants whose answers nobody is delivering."""
        with self._services.store.reading() as connection:
            has_registry, has_tallies = revisions.latest(connection) is not None, tallies.any_left(connection)
            leases = outbox.leases(connection)
        if not self.ownership.is_held:
            self.ownership.take()
        # Only a write shows that the store is back: a standby, or a locked store, can still be read.
        if not self._has_written or self._health.store.failure or has_tallies or self._is_time_to_beat():
            self._write()
        if not has_registry and self.has_registry is not False:
            log.warning("no registry; files wait until one is imported")
        self.has_registry = has_registry
        self._services.metrics.undelivered.set(sum(lease.answers for lease in leases))
        return {lease.participant for lease in leases if self.ownership.is_held and is_abandoned(lease)}

    def sign_off(self) -> None:
        if self._leaves_heartbeat and self._has_written:
            with self._services.store.writing() as connection:
                loaders.beat(connection, self._last._replace(beat_at=dt.datetime.now(dt.UTC), has_stopped=True))
            self.ownership.show(is_alive=False)

    def _is_time_to_beat(self) -> bool:
        has_first_scan = self._last.scanned_at is None and self._health.listed_at is not None
        return self._leaves_heartbeat and (has_first_scan or abs(dt.datetime.now(dt.UTC) - self._last.beat_at) >= BEAT)

    def _write(self) -> None:
        signer = self._services.signer
        with self._services.store.writing() as connection:
            key = signer.key if self._has_written else accounts.derived_key(connection, "claims")
            counted = tallies.take(connection)
            if self._leaves_heartbeat:
                self._beat(connection)
        self._has_written = True
        self._services.metrics.add(counted)
        if self._leaves_heartbeat:
            self.ownership.show(is_alive=True)
        if key and key != signer.key:
            signer.key = key
            with contextlib.suppress(OSError), open(self._key_file, "wb", opener=_private) as file:
                file.write(key)

    def _beat(self, connection: Connection) -> None:
        now = dt.datetime.now(dt.UTC)
        for other in () if self._has_written else loaders.everyone(connection):
            is_our_forerunner = other.host == self._last.host and (other.has_stopped or is_dead(other.name))
            if is_our_forerunner or now - other.beat_at > REMEMBERED:
                loaders.forget(connection, [other.name])
        ailments = "; ".join(self._health.ailments()) or None
        self._last = self._last._replace(beat_at=now, scanned_at=self._health.listed_at, ailments=ailments)
        loaders.beat(connection, self._last)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
