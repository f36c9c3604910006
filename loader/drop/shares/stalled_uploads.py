"""Keeps a note of the latest unfinished uploads in the site's `var` folder, for the loader that runs next.

The note can be out of date, so what it holds can earn a file a warning, and never a refusal.
"""

import datetime as dt
import json
import threading
import time
from pathlib import Path
from typing import Any

import structlog

from loader.drop.arrival.attempts import UploadAttempts
from loader.drop.arrival.observations import FileStatus
from loader.drop.arrival.retries import UploadAttempt, UploadStart
from loader.drop.shares.folder import Folder
from loader.drop.shares.layout import Inbox
from loader.errors import reason
from loader.intake.acknowledgement import digest

log = structlog.get_logger()

NOTES_FILE_NAME = "stalled-uploads.json"
KEPT_SECONDS = 86_400  # An upload that stalled longer ago than this is left out of the note, once its file has gone.


class StalledUploads:
    def __init__(self, var: Path, keeps_running: bool) -> None:
        self._var = var
        self._keeps_running = keeps_running
        self._by_inbox: dict[str, UploadAttempts] = {}
        self._failure: str | None = None  # why the last try at writing the note failed
        # The lock makes the final save, as the loader ends, wait for a save that is under way.
        self._saving = threading.Lock()
        try:
            note = json.loads((var / NOTES_FILE_NAME).read_bytes())
            if note["sha256"] != _checksum(note["inboxes"]):
                raise ValueError("it is not as a loader wrote it")
            for inbox, records in note["inboxes"].items():
                self._by_inbox[inbox] = UploadAttempts(keeps_running, map(_recalled, records))
        except FileNotFoundError:
            pass
        except Exception as error:  # however the note is damaged, loading must go on
            log.warning("stalled uploads not recalled", file=str(var / NOTES_FILE_NAME), reason=repr(error))

    def of(self, inbox: Inbox) -> UploadAttempts:
        return self._by_inbox.setdefault(str(inbox), UploadAttempts(self._keeps_running))

    def save(self) -> None:
        """Writes the note if it has changed or the last write failed. Safe to call while a step is running."""
        with self._saving:
            by_inbox = self._by_inbox.copy()
            if self._failure or any(attempts.has_changed for attempts in by_inbox.values()):
                self._write(by_inbox)

    def _write(self, by_inbox: dict[str, UploadAttempts]) -> None:
        for attempts in by_inbox.values():
            attempts.has_changed = False
        inboxes = {inbox: records for inbox, attempts in by_inbox.items() if (records := _records(attempts))}
        note = {"sha256": _checksum(inboxes), "inboxes": inboxes}
        try:
            with Folder.root(self._var) as folder:
                folder.clear_temporaries()
                folder.put(NOTES_FILE_NAME, json.dumps(note).encode())
            self._failure = None
        except OSError as error:
            if reason(error) != self._failure:
                log.warning("stalled uploads not noted", file=str(self._var / NOTES_FILE_NAME), reason=reason(error))
            self._failure = reason(error)


def _checksum(inboxes: object) -> str | None:
    return digest(json.dumps(inboxes).encode())


def _records(attempts: UploadAttempts) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "is_temporary": each.is_temporary,
            "status": each.status._asdict(),
            "size": each.size,
            "sha256": each.sha256.hex(),
            "began_at": each.began.earliest.isoformat(),
            "was_judged": each.was_judged,
            "retry_dated_ns": each.retry_dated_ns,
        }
        for each in attempts.all.copy()
        if _is_worth_noting(each, attempts.is_still_there(each))
    ]


def _is_worth_noting(attempt: UploadAttempt, is_still_there: bool) -> bool:
    # A judged file needs no note, because the store has its bytes and can recognise a retry that begins with them.
    # But if it was padded with NULs, its retry will not begin with the stored bytes, so it is noted after all.
    if attempt.was_judged and attempt.size == attempt.status.size:
        return False
    return is_still_there or time.time() - attempt.status.changed_ns / 1e9 < KEPT_SECONDS


def _recalled(record: dict[str, Any]) -> UploadAttempt:
    status = FileStatus(**record["status"])
    return UploadAttempt(
        name=record["name"],
        is_temporary=record["is_temporary"],
        status=status,
        size=record["size"],
        sha256=bytes.fromhex(record["sha256"]),
        began=UploadStart(dt.datetime.fromisoformat(record["began_at"])),
        has_lost_its_file=status.created_ns is None,  # another file may have been given its inode number meanwhile
        was_judged=record["was_judged"],
        is_recalled=True,
        retry_dated_ns=record["retry_dated_ns"],
    )
