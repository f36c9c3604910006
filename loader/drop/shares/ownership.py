"""Which store the shares belong to.

The daemon names its store in a file at the root of the shares, so that a wrong `database_url` is noticed.
"""

import contextlib
import json
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import structlog

from loader.drop.shares.folder import Folder, special_file_kind
from loader.drop.shares.layout import Shares
from loader.drop.shares.time_limit import within
from loader.errors import BidloaderError, reason
from loader.reading.text import printable
from loader.store import heartbeats, revisions, schema
from loader.store.database import Store

log = structlog.get_logger()

T = TypeVar("T")

# This file's modified time is the daemon's last heartbeat, or 0 once the daemon has stopped.
OWNER_FILE_NAME = ".bidloader-store"
OWNER_FILE_SECONDS = 2.0


class OwningStore(NamedTuple):
    address: str
    # The time at which the store's first registry was imported. Every backup and copy of the store has the same.
    identity: str | None

    @classmethod
    def of(cls, store: Store) -> "OwningStore":
        # Do not migrate the store: we may be about to refuse it, or to back it up before an upgrade.
        with store.unmigrated() as connection:
            first = revisions.first_created(connection) if schema.version(connection) else None
        return cls(str(store), first.isoformat() if first else None)


def _at_root(shares: Shares, work: Callable[[Folder], T]) -> T:
    def open_and_work() -> T:
        with Folder.root(shares.root) as root:
            return work(root)

    return within(OWNER_FILE_SECONDS, shares.root, open_and_work)


def marked(shares: Shares) -> OwningStore | None:
    """Returns the store that the owner file names, if any. Raises OSError if the file cannot be read for now."""
    with contextlib.suppress(ValueError, TypeError):
        return OwningStore(**json.loads(_at_root(shares, _mark)))
    return None


def _mark(root: Folder) -> bytes:
    with contextlib.suppress(FileNotFoundError, PermissionError):
        return (
            b"" if special_file_kind(root.status(OWNER_FILE_NAME)) else root.read(OWNER_FILE_NAME, 4096).content or b""
        )
    return b""


def compare(shares: Shares, theirs: OwningStore, ours: OwningStore) -> str | None:
    """Compares our store with `theirs`, which the owner file names, and returns None if they are the same.

    Returns a warning if only the address or only the identity differs, since the operator may intend that. Raises
    BidloaderError if both differ, because the shares then belong to another site's store.
    """
    where = printable(str(theirs.address))
    if theirs == ours:
        return None
    if theirs.identity == ours.identity:
        return f"The daemon last used the store {where}. This one, {ours.address}, is a copy or another address of it."
    if theirs.address == ours.address:
        return f"The store {where} is a new one. It lacks what these shares have sent before."
    raise BidloaderError(
        f"The shares in {shares.root} belong to another store, {where}, but database_url is {ours.address}. Mend it "
        f"in the settings, and look for BIDLOADER_DATABASE_URL. If this store is meant, "
        f"delete {shares.root / OWNER_FILE_NAME}."
    )


class ShareOwnership:
    """A daemon's ownership of the shares.

    The daemon takes the shares from another store only once that store's daemon has stopped.
    """

    def __init__(self, store: Store, shares: Shares, loader_name: str, poll_seconds: float) -> None:
        self.is_held = False
        self.obstacle: str | None = None  # why the shares could not be taken at the last try
        self._store = store
        self._shares = shares
        self._loader_name = loader_name
        self._silence = heartbeats.silence_allowed(poll_seconds)
        self._signs_of_life: set[int] = set()
        self._first_beats: set[object] | None = None

    def take(self) -> None:
        try:
            theirs, ours = marked(self._shares), OwningStore.of(self._store)
            warning = theirs and compare(self._shares, theirs, ours)
            if theirs and theirs.address != ours.address and not self._is_free_or_shared(theirs):
                self.obstacle = f"a daemon may still be serving the shares from {printable(str(theirs.address))}"
                return
        except OSError as error:
            self.obstacle = f"{OWNER_FILE_NAME} cannot be read: {reason(error)}"
            return
        if ours.identity and theirs != ours:
            if warning:
                log.warning("store changed", reason=warning)
            try:
                _at_root(
                    self._shares, lambda root: root.put(OWNER_FILE_NAME, f"{json.dumps(ours._asdict())}\n".encode(), 0)
                )
            except OSError as error:
                log.warning("shares not marked as this store's", reason=reason(error))
        self.is_held, self.obstacle = bool(ours.identity), None

    def show(self, is_alive: bool) -> None:
        """Shows in the owner file's modified time whether we are alive. Called after each heartbeat and on stopping."""
        if self.is_held:
            with contextlib.suppress(OSError):
                _at_root(self._shares, lambda root: root.touch(OWNER_FILE_NAME, time.time_ns() if is_alive else 0))

    def _is_free_or_shared(self, theirs: OwningStore) -> bool:
        """Whether the daemon that uses `theirs` has stopped, or is really using our store under another address.

        In the second case, its heartbeats arrive in our store. Returns False if it is too soon to tell, and raises
        BidloaderError once it is clear that the daemon is running on a different store.
        """
        self._signs_of_life.add(
            last_sign := _at_root(self._shares, lambda root: root.status(OWNER_FILE_NAME).modified_ns)
        )
        with self._store.reading() as connection:
            beats: set[object] = {each for each in heartbeats.everyone(connection) if each.name != self._loader_name}
        self._first_beats = beats if self._first_beats is None else self._first_beats
        if abs(time.time() - last_sign / 1e9) > self._silence or beats - self._first_beats:
            return True
        if len(self._signs_of_life) > 2:  # the owner file was touched twice, so a heartbeat went to another store
            raise BidloaderError(
                f"A daemon is serving {self._shares.root} from the store {printable(str(theirs.address))}, "
                f"and {self._store} is only a copy of that. Stop it first, or give this one other shares."
            )
        return False
