"""Which store the shares belong to. The daemon writes that at their root, so that a wrong `database_url` shows."""

import contextlib
import json
import secrets
import time
from typing import NamedTuple

from loader.drop.folder import Folder
from loader.drop.shares import Shares
from loader.drop.threads import within
from loader.errors import BidloaderError
from loader.reading.text import printable
from loader.store import revisions, schema
from loader.store.database import Store

NAME = ".bidloader-store"
PATIENCE_SECONDS = 2.0


class Owner(NamedTuple):
    address: str
    identity: str | None  # when its first registry was imported, which every backup and copy keeps

    @classmethod
    def of(cls, store: Store) -> "Owner":
        # With no migration: it may be a store that we are about to refuse, or to back up before an upgrade.
        with store.unmigrated() as connection:
            first = revisions.first_created(connection) if schema.version(connection) else None
        return cls(str(store), first.isoformat() if first else None)


def marked(shares: Shares) -> Owner | None:
    """Raises OSError if the root is out of reach."""

    def read() -> Owner | None:
        with Folder.root(shares.root) as root, contextlib.suppress(OSError, ValueError, TypeError):
            return Owner(**json.loads(root.read(NAME, 4096).content or b""))
        return None

    return within(PATIENCE_SECONDS, shares.root, read)


def compare(shares: Shares, theirs: Owner, ours: Owner) -> str | None:
    """Refuses another site's store. Returns a warning for one that may be meant."""
    where = printable(str(theirs.address))
    if theirs == ours:
        return None
    if theirs.identity == ours.identity:
        return f"The daemon last used the store {where}. This one, {ours.address}, is a copy or another address of it."
    if theirs.address == ours.address:
        return f"The store {where} is a new one. It lacks what these shares have sent before."
    raise BidloaderError(
        f"The shares in {shares.root} belong to another store, {where}, but database_url is {ours.address}. Mend it "
        f"in the settings, and look for BIDLOADER_DATABASE_URL. If this store is meant, delete {shares.root / NAME}."
    )


def mark(shares: Shares, ours: Owner) -> None:
    def write() -> None:
        with Folder.root(shares.root) as root:
            root.write(temporary := f"{NAME}-{secrets.token_hex(4)}", f"{json.dumps(ours._asdict())}\n".encode())
            root.rename(temporary, NAME)
            root.touch(NAME, 0)  # only a daemon's heartbeats show it to be alive

    within(PATIENCE_SECONDS, shares.root, write)


def touch(shares: Shares, is_alive: bool) -> None:
    def set_time() -> None:
        with Folder.root(shares.root) as root:
            root.touch(NAME, time.time_ns() if is_alive else 0)

    within(PATIENCE_SECONDS, shares.root, set_time)


def touched(shares: Shares) -> float:
    def read() -> float:
        with Folder.root(shares.root) as root:
            return root.status(NAME).st_mtime

    return within(PATIENCE_SECONDS, shares.root, read)
