"""Offers that are never read, because of their folder or their name. The sender gets one notice about each."""

import datetime as dt
import hashlib
import time
from collections.abc import Iterable

import structlog

from loader.drop.shares.layout import MisplacedFile, Shares
from loader.errors import reason
from loader.reading.text import printable
from loader.store import notices
from loader.store.database import Store

log = structlog.get_logger()

MAX_FILES_LISTED = 200  # in one notice; further files go in the next notice


def _key(file: MisplacedFile) -> str:
    """Identifies a file by path, size and modified time, so that a scheduled copy of it earns no second notice."""
    return hashlib.sha256(ascii((file.path, file.status.version)).encode()).hexdigest()[:32]


class MisplacedFiles:
    """One participant's misplaced files. A notice is due once a file has lain unchanged for `patience` seconds."""

    def __init__(self, participant: str, patience: float) -> None:
        self._participant = participant
        self._patience = patience
        self._due_at: dict[MisplacedFile, float] = {}
        # Files that need nothing more: the store has a record of their notice, or they hold no offers.
        self._settled: set[MisplacedFile] = set()
        self._unrecorded: set[str] = set()  # keys of files whose notice is written, but not yet recorded in the store

    def seen(self, files: Iterable[MisplacedFile]) -> None:
        def due_at(file: MisplacedFile) -> float:
            age = time.time() - file.status.changed_ns / 1e9
            return time.monotonic() + self._patience - max(0.0, min(age, self._patience))

        self._due_at = {file: self._due_at.get(file) or due_at(file) for file in files}
        self._settled.intersection_update(self._due_at)

    def untold(self) -> dict[MisplacedFile, float]:
        """Returns the files that may still need a notice, each with the monotonic time at which it is due."""
        return {file: at for file, at in self._due_at.items() if file not in self._settled}

    def due(self) -> list[MisplacedFile]:
        return [file for file, at in self.untold().items() if at <= time.monotonic()][:MAX_FILES_LISTED]

    def tell(self, store: Store, shares: Shares, files: list[MisplacedFile]) -> None:
        with store.reading() as connection:
            told = notices.sent(connection, self._participant, list(map(_key, files))) | self._unrecorded
        if untold := [file for file in files if _key(file) not in told and shares.holds_offers(file)]:
            name = f"NOTICE-{_key(untold[0])[:12]}.notice"
            try:
                with shares.answers(self._participant) as folder:
                    folder.clear_temporaries()
                    folder.put(name, _notice(untold).encode())
            except OSError as error:
                log.debug("notice not delivered", participant=self._participant, reason=reason(error))
                return
            self._unrecorded.update(map(_key, untold))
            for file in untold:
                log.info("notice delivered", participant=self._participant, file=printable(file.path[-1]), notice=name)
        if self._unrecorded:
            with store.writing() as connection:
                notices.add(connection, self._participant, self._unrecorded, dt.datetime.now(dt.UTC))
            self._unrecorded.clear()
        self._settled.update(files)


def _notice(files: list[MisplacedFile]) -> str:
    lines = ["This is a notice, not an answer. These files were NOT loaded, and have been left where they are."]
    for file in files:
        lines += ("", f"  {printable('/'.join(file.path[1:]))}", f"    {file.advice}")
    return "\r\n".join([*lines, ""])
