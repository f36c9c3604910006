"""Keeps a note of the latest unfinished uploads in the site's `var` folder, for the loader that runs next.

The note can be out of date, so what it holds can earn a file a warning, and never a refusal.
"""

import datetime as dt
import json
import time
from pathlib import Path
from typing import Any

import structlog

from loader.drop.arrival.attempts import Attempts
from loader.drop.arrival.observations import FileStatus
from loader.drop.arrival.retries import Attempt, Beginning
from loader.drop.shares.folder import Folder
from loader.drop.shares.layout import Inbox

log = structlog.get_logger()

FILE_NAME = "stalled-uploads.json"
KEPT_SECONDS = 86_400  # far longer than a retry is waited for, in case the file server's clock differs from ours


class StalledUploads:
    def __init__(self, var: Path, keeps_running: bool) -> None:
        self._var = var
        self._keeps_running = keeps_running
        self._by_inbox: dict[str, Attempts] = {}
        self._saved: object = {}
        try:
            self._saved = note = json.loads((var / FILE_NAME).read_bytes())
            self._by_inbox = {inbox: Attempts(keeps_running, map(_restored, own)) for inbox, own in note.items()}
        except FileNotFoundError:
            pass
        except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
            log.warning("stalled uploads not recalled", file=str(var / FILE_NAME), reason=str(error))

    def of(self, inbox: Inbox) -> Attempts:
        return self._by_inbox.setdefault(str(inbox), Attempts(self._keeps_running))

    def save(self) -> None:
        """Writes only if something has changed. Safe to call while a step is running."""
        note = {inbox: own for inbox, each in self._by_inbox.copy().items() if each.all and (own := _noted(each))}
        if note != self._saved:
            self._saved = note
            try:
                with Folder.root(self._var) as folder:
                    folder.clear_temporaries()
                    folder.put(FILE_NAME, json.dumps(note).encode())
            except OSError as error:
                log.warning("stalled uploads not noted", file=str(self._var / FILE_NAME), reason=str(error))


def _noted(attempts: Attempts) -> list[dict[str, Any]]:
    """One that was judged is left out, because the store has it. One that several runs saw is noted once."""
    noted: dict[tuple[str, bytes, int], dict[str, Any]] = {}
    for each in attempts.all.copy():
        if not each.was_judged and time.time() - each.status.changed_ns / 1e9 < KEPT_SECONDS:
            record = {
                "name": each.name,
                "is_temporary": each.is_temporary,
                "size": each.size,
                "sha256": each.sha256.hex(),
                "changed_ns": each.status.changed_ns,
                "began_at": min(each.began.at, each.began.may_be_at or each.began.at).isoformat(),
            }
            noted.setdefault((each.name, each.sha256, each.status.changed_ns), record)
    return list(noted.values())


def _restored(record: dict[str, Any]) -> Attempt:
    size, changed_ns = int(record["size"]), int(record["changed_ns"])
    return Attempt(
        name=str(record["name"]),
        is_temporary=bool(record["is_temporary"]),
        status=FileStatus(inode=0, size=size, modified_ns=changed_ns, changed_ns=changed_ns, mode=0),
        size=size,
        sha256=bytes.fromhex(record["sha256"]),
        began=Beginning(dt.datetime.fromisoformat(record["began_at"]).astimezone(dt.UTC)),
        has_lost_its_file=True,
        only_warns=True,
    )
