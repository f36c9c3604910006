"""watchdog's hints: which participant's inbox has changed, and what was renamed there. The listing is the truth."""

import contextlib
import itertools
import math
import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

import structlog
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import ObservedWatch
from watchdog.observers.polling import PollingObserverVFS

from loader.drop.settings import DropSettings
from loader.drop.shares.layout import Inbox, Shares
from loader.drop.tasks.running import Bell, cause_of, in_thread

log = structlog.get_logger()

FILES_POLLED = 8  # in an inbox with more, only the folder's own modified time is sure to show an arrival
LATE_SECONDS = 2.0  # a busy daemon delays a poll too, and is only made busier by listing every share itself

# Opening and closing are left out, or our own reads would wake us.
_NATIVE_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
]
_A_FOLDER = os.stat_result((stat.S_IFDIR, *[0] * 9))

Hint = Callable[[str, tuple[str, ...] | None], None]  # a share, and the path below the root that a file was renamed to


class _Polled(NamedTuple):
    """What the polling observer compares."""

    st_ino: int
    st_dev: int
    st_mode: int
    st_size: int
    st_mtime: float
    st_birthtime_ns: int = 0  # without this, watchdog makes one more system call for each path at every poll


class Watcher(events.FileSystemEventHandler):
    """The polling observer always runs, because the system's events can be lost. `hint` is called on its threads."""

    def __init__(self, shares: Shares, settings: DropSettings, hint: Hint) -> None:
        self._settings = settings
        self._hint = hint
        self._root = os.path.abspath(shares.root) + os.sep
        self._inboxes: dict[str, dict[Inbox, int]] = {}  # by participant, each with its inode
        self._has_changed = Bell()
        self._polled_at = math.inf  # until it runs
        self._polling = PollingObserverVFS(self._status, self._list, polling_interval=settings.poll_seconds)
        self._native = Observer()
        self._watches: dict[Inbox, tuple[int, ObservedWatch]] = {}

    def watch(self, participant: str, inboxes: dict[Inbox, int]) -> None:
        if self._inboxes.get(participant) != inboxes:
            self._inboxes[participant] = inboxes
            self._has_changed.ring()

    @property
    def has_stalled(self) -> bool:
        """One thread polls every inbox, so a share that hangs stops it."""
        return time.monotonic() - self._polled_at > self._settings.poll_seconds + LATE_SECONDS

    async def run(self) -> None:
        self._polled_at = time.monotonic()
        self._polling.schedule(self, self._root, recursive=False)
        await in_thread(self._polling.start)
        failure = None
        while self._settings.observer == "native":
            try:
                await in_thread(self._watch_each_inbox)
                failure = None
            except (OSError, RuntimeError) as error:  # the second if there are no more threads
                if failure != (failure := cause_of(error)):
                    log.warning("not watching; scans go on", reason=failure)
            await self._has_changed.wait(time.monotonic() + self._settings.poll_seconds if failure else math.inf)

    def _all_inboxes(self) -> dict[Inbox, int]:
        return {inbox: inode for own in self._inboxes.copy().values() for inbox, inode in own.items()}

    def _watch_each_inbox(self) -> None:
        """Not the whole tree: a participant could fill that with more folders than the system will watch."""
        wanted = self._all_inboxes()
        if not self._native.is_alive():
            self._native.start()
        for inbox in [inbox for inbox, (inode, _) in self._watches.items() if wanted.get(inbox) != inode]:
            self._native.unschedule(self._watches.pop(inbox)[1])
        for inbox in wanted.keys() - self._watches.keys():
            with contextlib.suppress(FileNotFoundError):
                watch = self._native.schedule(self, f"{self._root}{inbox}", event_filter=_NATIVE_EVENTS)
                self._watches[inbox] = (wanted[inbox], watch)
            self._hint(inbox.path[0], None)  # for what came before the watch began

    # The polling observer is shown one flat folder that holds the files of all the inboxes. Most inboxes are empty,
    # and so cost it nothing.

    def _status(self, path: str) -> Any:
        status = _A_FOLDER if path == self._root else os.lstat(path)
        return _Polled(status.st_ino, status.st_dev, status.st_mode, status.st_size, status.st_mtime)

    def _list(self, _root: str | None) -> Iterator[Any]:
        self._polled_at = time.monotonic()
        for inbox in self._all_inboxes():
            try:
                with os.scandir(f"{self._root}{inbox}") as entries:
                    paths = [f"{inbox}/{entry.name}" for entry in itertools.islice(entries, FILES_POLLED)]
            except OSError:
                self._hint(inbox.path[0], None)  # its task will meet the failure too, and report it
                continue
            if len(paths) == FILES_POLLED:
                paths.append(str(inbox))
            for path in paths:
                yield SimpleNamespace(name=path)

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        is_polled = threading.current_thread() is self._polling
        path = tuple(filter(None, os.fsdecode(event.dest_path or event.src_path)[len(self._root) :].split(os.sep)))
        # Our own claims and removals raise events too. An inbox with files in it is listed at every poll anyway.
        is_ours = isinstance(event, events.FileDeletedEvent) or not path or path[-1].startswith(".claim-")
        if not is_ours:
            # The polling observer takes a reused inode for a rename.
            self._hint(path[0], path if event.dest_path and not is_polled else None)
