"""watchdog's hints: which participant's inbox has changed, and what was renamed there. The listing is the truth."""

import contextlib
import itertools
import math
import os
import stat
import threading
import time
from collections.abc import Callable, Iterator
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
# Each inbox is polled once in `poll_seconds`, but not all at one instant. So when everyone drops a file at once, the
# first group's files are already being loaded while the last group still waits for its poll.
POLL_GROUPS = 4
LATE_SECONDS = 2.0  # a busy daemon delays a poll too, and is only made busier by listing every share itself

# Opening and closing are left out, or our own reads would wake us.
_NATIVE_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
]

Hint = Callable[[str, tuple[str, ...] | None], None]  # a share, and the path below the root that a file was renamed to


class _Polled(NamedTuple):
    """A file as the polling observer asks for it, in the terms of `os.scandir` and `os.stat`."""

    name: str  # its whole path
    st_mode: int
    st_ino: int = 0
    st_dev: int = 0
    st_size: int = 0
    st_mtime: float = 0
    st_birthtime_ns: int = 0  # without this, watchdog makes one more system call for each path at every poll


_A_FOLDER = _Polled("", stat.S_IFDIR)


class Watcher(events.FileSystemEventHandler):
    """The polling observer always runs, because the system's events can be lost. `hint` is called on its threads."""

    def __init__(self, shares: Shares, settings: DropSettings, hint: Hint) -> None:
        self._settings = settings
        self._hint = hint
        self._root = os.path.abspath(shares.root) + os.sep
        self._inboxes: dict[str, dict[Inbox, int]] = {}  # by participant, each with its inode
        self._has_changed = Bell()
        self._polled_at = math.inf  # until it runs
        interval = settings.poll_seconds / POLL_GROUPS
        self._polling = PollingObserverVFS(self._status, self._list, polling_interval=interval)
        self._groups = itertools.cycle(range(POLL_GROUPS))
        self._polled: dict[int, list[_Polled]] = {}  # by group
        self._shown: dict[str, _Polled] = {}  # the same, by path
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

    def _list(self, _root: str | None) -> Iterator[Any]:
        """Polls the next group of participants. The other groups' files are shown as they were when last polled."""
        self._polled_at, group = time.monotonic(), next(self._groups)
        own = (inboxes for name, inboxes in self._inboxes.copy().items() if hash(name) % POLL_GROUPS == group)
        self._polled[group] = [file for inboxes in own for inbox in inboxes for file in self._poll(inbox)]
        self._shown = {file.name: file for files in self._polled.values() for file in files}
        return iter(self._shown.values())

    def _status(self, path: str) -> Any:
        return self._shown.get(path, _A_FOLDER)

    def _poll(self, inbox: Inbox) -> list[_Polled]:
        try:
            with os.scandir(folder := f"{self._root}{inbox}") as entries:
                paths = [entry.path for entry in itertools.islice(entries, FILES_POLLED)]
            if len(paths) == FILES_POLLED:
                paths.append(folder)
            found = {path: os.lstat(path) for path in paths}
        except OSError:
            self._hint(inbox.path[0], None)  # if it lasts, its task will meet the failure too, and report it
            return []
        return [_Polled(path, s.st_mode, s.st_ino, s.st_dev, s.st_size, s.st_mtime) for path, s in found.items()]

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        is_polled = threading.current_thread() is self._polling
        path = tuple(filter(None, os.fsdecode(event.dest_path or event.src_path)[len(self._root) :].split(os.sep)))
        # Our own claims and removals raise events too. An inbox with files in it is listed at every poll anyway.
        is_ours = isinstance(event, events.FileDeletedEvent) or not path or path[-1].startswith(".claim-")
        if not is_ours:
            # The polling observer takes a reused inode for a rename.
            self._hint(path[0], path if event.dest_path and not is_polled else None)
