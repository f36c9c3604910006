"""One inbox's files: when each has stopped changing, and in what order they may be loaded.

Waiting is measured on the monotonic clock. A file's modified time orders it and decides nothing else.
"""

import datetime as dt
import math
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import structlog

from loader.acknowledgement import digest
from loader.drop.claims import Outcome, Ready, claimed_name, split, why_ignored
from loader.drop.folder import Folder, Mark, oddity
from loader.drop.shares import SET_ASIDE, Inbox
from loader.errors import reason
from loader.settings import Settings
from loader.text import printable

log = structlog.get_logger()

# How long one look may spend reading files, so that a flood in one inbox does not blind us to the others.
SLICE_SECONDS = 0.05
FLOOD = 1000  # files
BUSY_SECONDS = 0.05


class Stage(Enum):
    UNREAD = auto()
    UNFINISHED = auto()  # visibly so; it holds up no other file
    SETTLING = auto()  # complete, or unreadable and so perhaps complete; newer files wait behind it
    READY = auto()
    KEPT = auto()  # answered, and waiting until it can be removed


@dataclass(slots=True, eq=False)
class Sighting:
    name: str
    source: str
    mark: Mark
    changed_ns: int  # the inode's change time: a reason to read it again, not proof of a change
    received_at: dt.datetime
    stage: Stage = Stage.UNREAD
    sha256: str | None = None
    unreadable: str | None = None
    read_at: float = -math.inf
    due: float = 0.0

    def has_changed(self, status: os.stat_result) -> bool:
        """Until it has been read there is no hash to clear it, so any touch counts."""
        touched = self.changed_ns != status.st_ctime_ns
        return self.mark != Mark.of(status) or (touched and self.read_at == -math.inf and self.stage is Stage.UNREAD)


class Queue:
    def __init__(self, inbox: Inbox, settings: Settings) -> None:
        self.inbox = inbox
        self._settings = settings
        self._settle = settings.settle_seconds if inbox.market.has_end_marker else settings.csv_settle_seconds
        self._log = log.bind(participant=inbox.participant)
        self._files: dict[str, Sighting] = {}  # by source
        self._order: dict[Sighting, None] = {}
        self._unsorted = False
        self._ignored: set[str] = {SET_ASIDE}
        self._odd: set[str] = set()
        self._paused_until = self._checked_all = 0.0

    def __len__(self) -> int:
        return len(self._files)

    def unanswered(self) -> Iterator[Sighting]:
        return (file for file in self._order if file.stage is not Stage.KEPT)

    def look(self, folder: Folder) -> float:
        """Bring the queue up to date with the folder, and return when to look again."""
        # Only a wait that ended before this listing counts: the listing then holds every older file.
        listed_at = time.monotonic()
        self._reconcile(folder)
        stale_before = listed_at - self._settings.poll_seconds
        waiting = [file for file in self._order if file.stage is not Stage.READY]
        urgent = [file for file in waiting if file.due <= listed_at or file.read_at == -math.inf]
        stale = [file for file in waiting if file.due > listed_at and -math.inf < file.read_at <= stale_before]
        deadline = time.monotonic() + SLICE_SECONDS
        for count, file in enumerate((*urgent, *sorted(stale, key=lambda file: file.read_at)), 1):
            self._inspect(folder, file, listed_at)
            if time.monotonic() > deadline:
                if count < len(urgent):
                    return listed_at
                break
        soonest = min((file.due for file in waiting if file.stage is not Stage.READY), default=math.inf)
        return min(soonest, listed_at + self._settings.poll_seconds) if self._files or self._odd else math.inf

    def ready(self) -> Iterator[Ready]:
        """The files that may be loaded now, in order."""
        if time.monotonic() < self._paused_until:
            return
        for file in self._order:
            if file.stage is Stage.READY:
                yield Ready(
                    self.inbox, file.name, file.source, file.mark, file.sha256, file.unreadable, file.received_at
                )
            elif file.stage in (Stage.UNREAD, Stage.SETTLING) or file.read_at == -math.inf:
                return

    def conclude(self, ready: Ready, outcome: Outcome) -> float:
        """Take the loader's word on a file, and return when to look again."""
        now, file = time.monotonic(), self._files.get(ready.source)
        if outcome in (Outcome.BUSY, Outcome.LATER):
            self._paused_until = now + (BUSY_SECONDS if outcome is Outcome.BUSY else self._settings.poll_seconds)
            return self._paused_until
        if file is None or file.stage is not Stage.READY or (file.mark, file.sha256) != (ready.mark, ready.sha256):
            return math.inf  # it has moved on since it was handed over
        if outcome is Outcome.DONE:
            del self._files[file.source], self._order[file]
            return math.inf
        if outcome is Outcome.KEPT:
            file.stage, file.due = Stage.KEPT, now + self._settings.poll_seconds
        else:
            file.stage, file.due = Stage.UNREAD, now
        return file.due

    def _reconcile(self, folder: Folder) -> None:
        listed = set(folder.names())
        if not listed.issuperset(self._files):
            # A listing can miss a file under both names while another loader renames it. Two cannot.
            listed.update(folder.names())
        self._ignored &= listed | {SET_ASIDE}
        self._odd &= listed
        gone = [self._files.pop(source) for source in self._files.keys() - listed]
        statuses: dict[str, os.stat_result] = {}
        for source in self._worth_a_status(listed - self._ignored):
            file = self._files.get(source)
            if file is None and not self._is_bid(source):
                continue
            try:
                status = folder.status(source)
            except FileNotFoundError:
                continue  # renamed just now; it keeps its place until the next listing
            except OSError as error:
                self._pass_over(source, reason(error))
                continue
            if kind := oddity(status):
                self._pass_over(source, f"it is {kind}")
                gone += [self._files.pop(source)] if file else []
            else:
                self._odd.discard(source)
                statuses[source] = status
        self._note(statuses, gone)
        if gone or self._unsorted:
            self._sort()

    def _worth_a_status(self, sources: set[str]) -> set[str]:
        """A claimed file is checked when it is loaded. In a flood, most others are checked only once a poll."""
        now = time.monotonic()
        if thorough := len(sources) < FLOOD or now >= self._checked_all + self._settings.poll_seconds:
            self._checked_all = now
        passed = () if thorough else (Stage.UNREAD, Stage.SETTLING)
        return sources.difference(
            source
            for source, file in self._files.items()
            if file.stage in passed or (file.stage is Stage.READY and source != file.name)
        )

    def _is_bid(self, source: str) -> bool:
        if why := why_ignored(source, self.inbox.market):
            self._ignored.add(source)
            self._log.info("file ignored", file=printable(source), reason=why)
        return not why

    def _pass_over(self, source: str, why: str) -> None:
        if source not in self._odd:
            self._odd.add(source)
            self._log.warning("file not opened", file=printable(source), reason=why)

    def _note(self, statuses: dict[str, os.stat_result], gone: list[Sighting]) -> None:
        now = dt.datetime.now(dt.UTC)
        renamed = {file.mark: file for file in gone}
        for source, status in statuses.items():
            mark, file = Mark.of(status), self._files.get(source)
            if file is None:
                self._unsorted = True
                token, name = split(source)
                # Claimed by another loader: the same file, with the time at which we first saw it.
                file = renamed.pop(mark, None) if token else None
                if file is None:
                    file = Sighting(name, source, mark, status.st_ctime_ns, now)
                file.source, file.changed_ns = source, status.st_ctime_ns
                self._files[source] = file
            elif file.has_changed(status):
                self._restart(file, status, now)
            elif file.changed_ns != status.st_ctime_ns and file.stage is not Stage.READY:
                file.changed_ns, file.read_at = status.st_ctime_ns, -math.inf

    def _sort(self) -> None:
        ranked = sorted(self._files.values(), key=lambda f: (f.mark.modified_ns, f.name, f.source == f.name, f.source))
        self._order, self._unsorted = dict.fromkeys(ranked), False

    def _restart(self, file: Sighting, status: os.stat_result, now: dt.datetime) -> None:
        file.mark, file.changed_ns, file.received_at = Mark.of(status), status.st_ctime_ns, now
        file.stage, file.due, file.sha256, file.unreadable = Stage.UNREAD, 0.0, None, None
        file.read_at, self._unsorted = -math.inf, True

    def _inspect(self, folder: Folder, file: Sighting, listed_at: float) -> None:
        content = unreadable = None
        try:
            status, content = folder.read(file.source, self._settings.max_file_bytes)
        except FileNotFoundError:
            file.stage, file.due = Stage.UNREAD, 0.0  # it keeps its place until a listing shows what became of it
            return
        except OSError as error:
            unreadable = reason(error)
        else:
            if file.has_changed(status):
                self._restart(file, status, dt.datetime.now(dt.UTC))
                return
        file.read_at, sha256 = time.monotonic(), digest(content)
        if file.stage is Stage.UNREAD or sha256 != file.sha256 or bool(unreadable) != bool(file.unreadable):
            self._begin_wait(file, content, sha256, unreadable)
        elif file.due <= listed_at:
            self._claim(folder, file)

    def _begin_wait(self, file: Sighting, content: bytes | None, sha256: str | None, unreadable: str | None) -> None:
        if sha256 and sha256 != file.sha256 and (file.sha256 or file.unreadable):
            file.received_at = dt.datetime.now(dt.UTC)
        if unreadable:
            self._log.warning("file unreadable", file=printable(file.name), reason=unreadable)
        unfinished = content is not None and not self._is_complete(content)
        file.stage = Stage.UNFINISHED if unfinished else Stage.SETTLING
        file.due = file.read_at + (self._settings.incomplete_seconds if unfinished or unreadable else self._settle)
        file.sha256, file.unreadable = sha256, unreadable

    def _is_complete(self, content: bytes) -> bool:
        try:
            return self.inbox.market.is_complete(content)
        except Exception:
            self._log.exception("completeness test failed")
            return False

    def _claim(self, folder: Folder, file: Sighting) -> None:
        if file.source == file.name:
            source = claimed_name(file.name)
            try:
                folder.rename(file.name, source)
            except FileNotFoundError:
                file.stage, file.due = Stage.UNREAD, 0.0
                return
            except OSError as error:
                if file.stage is Stage.KEPT:
                    file.due = time.monotonic() + self._settings.poll_seconds
                    return
                self._log.warning("file loaded in place", file=printable(file.name), reason=reason(error))
            else:
                self._files[source] = self._files.pop(file.source)
                file.source = source
        file.stage = Stage.READY
