"""A daemon's hold on the shares. It takes them from another store only once that store's daemon has stopped."""

import contextlib
import time

import structlog

from loader.drop import owner
from loader.drop.owner import Owner
from loader.drop.shares import Shares
from loader.errors import BidloaderError, reason
from loader.reading.text import printable
from loader.store import loaders
from loader.store.database import Store

log = structlog.get_logger()


class Tenure:
    def __init__(self, store: Store, shares: Shares, name: str, poll_seconds: float) -> None:
        self.is_held = False
        self._store = store
        self._shares = shares
        self._name = name
        self._silence = loaders.silence_allowed(poll_seconds)
        self._touches: set[float] = set()
        self._beats: set[object] | None = None

    def take(self) -> None:
        try:
            theirs = owner.marked(self._shares)
            ours = Owner.of(self._store)
            warning = theirs and owner.compare(self._shares, theirs, ours)
            if theirs and theirs.address != ours.address and not self._is_free_or_shared(theirs):
                return
        except OSError:
            return
        if ours.identity and theirs != ours:
            if warning:
                log.warning("store changed", reason=warning)
            try:
                owner.mark(self._shares, ours)
            except OSError as error:
                log.warning("shares not marked as this store's", reason=reason(error))
        self.is_held = bool(ours.identity)

    def show(self, is_alive: bool) -> None:
        """After each heartbeat, and at the end."""
        if self.is_held:
            with contextlib.suppress(OSError):
                owner.touch(self._shares, is_alive)

    def _is_free_or_shared(self, theirs: Owner) -> bool:
        """Two addresses may lead to one store. Then the other daemon's heartbeats arrive in ours."""
        self._touches.add(touched := owner.touched(self._shares))
        with self._store.reading() as connection:
            beats: set[object] = {each for each in loaders.everyone(connection) if each.name != self._name}
        self._beats = beats if self._beats is None else self._beats
        if time.time() - touched > self._silence or beats - self._beats:
            return True
        if len(self._touches) > 2:  # so a whole heartbeat has gone elsewhere
            raise BidloaderError(
                f"A daemon is serving {self._shares.root} from the store {printable(str(theirs.address))}, "
                f"and {self._store} is only a copy of that. Stop it first, or give this one other shares."
            )
        return False
