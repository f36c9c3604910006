"""Visits the store once a poll, on behalf of the whole daemon.

It writes the daemon's heartbeat, fetches the key that signs claims, and picks up what other processes have left in the
store: undelivered answers and pending metrics.
"""

import contextlib
import datetime as dt
import os
import socket
from pathlib import Path

import anyio
import structlog

from loader.drop.shares.ownership import ShareOwnership
from loader.drop.tasks.concurrency import cause_of, in_thread, with_backoff
from loader.drop.tasks.health import Health, Step
from loader.drop.tasks.outbox import is_abandoned, is_dead
from loader.drop.tasks.services import Services
from loader.drop.tasks.supervisor import Supervisor
from loader.store import heartbeats, outbox, revisions
from loader.store.database import Connection
from loader.store.heartbeats import Heartbeat
from loader.store.portal import accounts, pending_metrics

log = structlog.get_logger()

BEAT = dt.timedelta(seconds=2)
REMEMBERED = dt.timedelta(days=1)  # how long `status` goes on listing a loader that has gone silent on another machine


class StorePoller:
    def __init__(
        self, services: Services, health: Health, participants: Supervisor, key_file: Path, leaves_heartbeat: bool
    ) -> None:
        """`leaves_heartbeat` is false for `run --once`, or `status` would report that run as dead once it had ended."""
        name, poll_seconds = services.outbox.loader_name, services.settings.poll_seconds
        self.has_registry: bool | None = None  # None until the first successful poll of the store
        self._ownership = ShareOwnership(services.store, services.shares, name, poll_seconds if leaves_heartbeat else 0)
        self._services = services
        self._health = health
        self._participants = participants
        self._key_file = key_file  # a copy of the store's key, for a start while the store is away
        self._leaves_heartbeat = leaves_heartbeat
        self._has_written = False
        now = dt.datetime.now(dt.UTC)
        self._last = Heartbeat(name, socket.gethostname(), os.getpid(), poll_seconds, now, now, None, False)
        with contextlib.suppress(OSError):
            services.signer.key = key_file.read_bytes() or None

    async def keep_going(self) -> None:
        while True:
            await with_backoff(self._poll, self._failed, self._services.settings.poll_seconds)
            await anyio.sleep(self._services.settings.poll_seconds)

    async def _poll(self) -> None:
        health = self._health
        with health.store.step(Step.RECORD):
            waiting = await in_thread(self._read_and_write)
        if health.store.failure:
            log.info("store is back")
        health.store.ended(None)
        health.ownership.ended(None if health.root.failure else self._ownership.obstacle)
        may_load = bool(self.has_registry) and self._ownership.is_held
        self._participants.permit(may_claim=may_load, may_load=may_load)
        for participant in waiting:
            self._participants.task_of(participant).wake_for_undelivered_answers()
        health.lacks_registry = not self.has_registry and self._participants.longest_wait() > 0

    def _failed(self, error: BaseException) -> None:
        if self._health.store.failure != cause_of(error):
            log.warning("store unavailable; retrying", reason=cause_of(error))
        self._health.store.ended(cause_of(error))
        if self.has_registry is None:  # the store has not been reached yet, but new files are still timed and claimed
            self._participants.permit(may_claim=True, may_load=False)

    def _read_and_write(self) -> set[str]:
        """Does one poll of the store, and returns the participants whose answers nobody is delivering."""
        self._services.stalled.save()
        with self._services.store.reading() as connection:
            has_registry, has_tallies = revisions.latest(connection) is not None, pending_metrics.any_left(connection)
            leases = outbox.leases(connection)
        if not self._ownership.is_held:
            self._ownership.take()
        # Only a write shows that the store is back: a standby, or a locked store, can still be read.
        if not self._has_written or self._health.store.failure or has_tallies or self._is_time_to_beat():
            self._write()
        if not has_registry and self.has_registry is not False:
            log.warning("no registry; files wait until one is imported")
        self.has_registry = has_registry
        self._services.metrics.undelivered.set(sum(lease.answers for lease in leases))
        return {lease.participant for lease in leases if self._ownership.is_held and is_abandoned(lease)}

    def sign_off(self) -> None:
        if self._leaves_heartbeat and self._has_written:
            with self._services.store.writing() as connection:
                heartbeats.beat(connection, self._last._replace(beat_at=dt.datetime.now(dt.UTC), has_stopped=True))
            self._ownership.show(is_alive=False)

    def _is_time_to_beat(self) -> bool:
        has_first_scan = self._last.scanned_at is None and self._health.listed_at is not None
        return self._leaves_heartbeat and (has_first_scan or abs(dt.datetime.now(dt.UTC) - self._last.beat_at) >= BEAT)

    def _write(self) -> None:
        signer = self._services.signer
        with self._services.store.writing() as connection:
            key = signer.key if self._has_written else accounts.derived_key(connection, "claims")
            counted = pending_metrics.take(connection)
            if self._leaves_heartbeat:
                self._beat(connection)
        self._has_written = True
        self._services.metrics.add(counted)
        if self._leaves_heartbeat:
            self._ownership.show(is_alive=True)
        if key and key != signer.key:
            signer.key = key
            with contextlib.suppress(OSError), open(self._key_file, "wb", opener=_private) as file:
                file.write(key)

    def _beat(self, connection: Connection) -> None:
        now = dt.datetime.now(dt.UTC)
        for other in () if self._has_written else heartbeats.everyone(connection):
            is_our_forerunner = other.host == self._last.host and (other.has_stopped or is_dead(other.name))
            if is_our_forerunner or now - other.beat_at > REMEMBERED:
                heartbeats.forget(connection, [other.name])
        ailments = "; ".join(self._health.ailments()) or None
        self._last = self._last._replace(beat_at=now, scanned_at=self._health.listed_at, ailments=ailments)
        heartbeats.beat(connection, self._last)


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
