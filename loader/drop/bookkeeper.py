"""The daemon's own dealings with the store: its key, its deliveries, and the answers that others have left."""

import contextlib
import os
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from loader.drop.courier import Courier
from loader.drop.delivery import Deliveries
from loader.drop.inbox import Permit
from loader.drop.metrics import Metrics
from loader.drop.outages import Outages
from loader.store import accounts, revisions
from loader.store.database import Store
from loader.store.outbox import Answer


class Round(NamedTuple):
    answers: list[Answer]  # leased to us
    has_registry: bool


class Bookkeeper:
    def __init__(
        self, store: Store, courier: Courier, permit: Permit, metrics: Metrics, outages: Outages, key_file: Path
    ) -> None:
        self._store = store
        self._courier = courier
        self._permit = permit
        self._metrics = metrics
        self._outages = outages
        self._key_file = key_file
        self._has_key = False
        with contextlib.suppress(OSError):
            permit.seal.key = key_file.read_bytes() or None

    def note(self, deliveries: Deliveries) -> None:
        self._metrics.answered(self._outages.outlast(lambda: self._courier.note(deliveries)))
        self._outages.is_over()

    def round(self, leave: Collection[str]) -> Round:
        """`leave` are the participants whose answers the daemon has in hand."""
        return self._outages.outlast(lambda: self._round(leave))

    def _round(self, leave: Collection[str]) -> Round:
        with self._store.reading() as connection:
            has_registry = revisions.latest(connection) is not None
        if not self._has_key or self._metrics.store_failure:
            self._fetch_key()
            self._outages.is_over()
        answers, self._metrics.undelivered = self._courier.collect(leave)
        self._metrics.reached_store()
        return Round(answers, has_registry)

    def _fetch_key(self) -> None:
        """A copy is kept beside the settings, for a start while the store is away."""
        with self._store.writing() as connection:
            key = accounts.derived_key(connection, "claims")
        if key != self._permit.seal.key:
            self._permit.seal.key = key
            with contextlib.suppress(OSError), open(self._key_file, "wb", opener=_private) as file:
                file.write(key)
        self._has_key = True


def _private(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
