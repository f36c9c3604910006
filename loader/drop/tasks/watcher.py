"""watchdog's hints: which participant's inbox has changed, and what was renamed there.

Hints can be lost, so a task relies on its own listing of the inbox to know which files are there.
"""

import collections
import contextlib
import itertools
import math
import os
import stat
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
from loader.drop.tasks.concurrency import Wakeup, cause_of, in_thread

log = structlog.get_logger()

# A poll examines at most this many files in an inbox. With this many or more, it also examines the folder's own
# modified time, which is then the only thing that is sure to show a new file.
FILES_POLLED = 8
# Each inbox is polled about once in `poll_seconds`, but not all at one instant. So when everyone drops a file at once,
# the first group's files are already being loaded while the last group still waits for its poll.
POLL_GROUPS = 4
# How late a poll may be before the watcher counts as stalled. A busy daemon delays polls too, and listing every share
# itself would only make it busier.
LATE_SECONDS = 2.0

# Opening and closing are left out, or our own reads would wake us.
_NATIVE_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
]

# A hint's arguments are the share's name and, if a file was renamed, the file's new path below the root.
Hint = Callable[[str, tuple[str, ...] | None], None]


class _Entry(NamedTuple):
    """An inbox, presented to the polling observer as if it were a result of `os.scandir` and `os.stat`."""

    name: str
    st_mode: int
    st_ino: int = 0
    st_size: int = 0  # not a real size, but a number that changes when the inbox's files change
    st_mtime: float = 0
    st_dev: int = 0
    st_birthtime_ns: int = 0  # without this, watchdog asks the system for it at every poll


_THE_ROOT = _Entry("", stat.S_IFDIR)
_CLAIMED = ".claim-"


class Watcher(events.FileSystemEventHandler):
    """Calls `hint` when an inbox changes, on one of the observers' threads.

    The polling observer runs even if the native observer does, because the system's events can be lost.
    """

    def __init__(self, shares: Shares, settings: DropSettings, hint: Hint) -> None:
        self._settings = settings
        self._hint = hint
        self._root = os.path.abspath(shares.root) + os.sep
        self._inboxes: dict[str, dict[Inbox, int]] = {}  # by participant, each with its inode
        self._has_changed = Wakeup()
        # When each group was last polled, oldest first.
        self._polled_at = collections.deque([math.inf], maxlen=POLL_GROUPS)
        interval = settings.poll_seconds / POLL_GROUPS
        self._polling = PollingObserverVFS(self._status, self._list, polling_interval=interval)
        self._groups = itertools.cycle(range(POLL_GROUPS))
        self._polled: dict[int, list[_Entry]] = {}  # by group
        self._shown: dict[str, _Entry] = {}  # the entries of `_polled`, by path
        self._native = Observer()
        self._watches: dict[Inbox, tuple[int, ObservedWatch]] = {}

    def watch(self, participant: str, inboxes: dict[Inbox, int]) -> None:
        if self._inboxes.get(participant) != inboxes:
            self._inboxes[participant] = inboxes
            self._has_changed.ring()

    @property
    def has_stalled(self) -> bool:
        """Whether polling is overdue.

        One thread polls every inbox, so a share that hangs stops all polling, and a slow file server makes it late.
        """
        return time.monotonic() - self._polled_at[0] > self._settings.poll_seconds + LATE_SECONDS

    async def run(self) -> None:
        self._polled_at[0] = time.monotonic()
        self._polling.schedule(self, self._root, recursive=False)
        await in_thread(self._polling.start)
        failure = None
        while self._settings.observer == "native":
            try:
                await in_thread(self._watch_each_inbox)
                failure = None
            except (OSError, RuntimeError) as error:  # RuntimeError if no more threads can be started
                if failure != (failure := cause_of(error)):
                    log.warning("not watching; scans go on", reason=failure)
            await self._has_changed.wait(time.monotonic() + self._settings.poll_seconds if failure else math.inf)

    def _all_inboxes(self) -> dict[Inbox, int]:
        return {inbox: inode for own in self._inboxes.copy().values() for inbox, inode in own.items()}

    def _watch_each_inbox(self) -> None:
        """Gives each inbox a native watch of its own.

        We do not watch the whole tree, because a participant could fill it with more folders than the system will
        watch.
        """
        wanted = self._all_inboxes()
        if not self._native.is_alive():
            self._native.start()
        for inbox in [inbox for inbox, (inode, _) in self._watches.items() if wanted.get(inbox) != inode]:
            self._native.unschedule(self._watches.pop(inbox)[1])
        for inbox in wanted.keys() - self._watches.keys():
            with contextlib.suppress(FileNotFoundError):
                watch = self._native.schedule(self, f"{self._root}{inbox}", event_filter=_NATIVE_EVENTS)
                self._watches[inbox] = (wanted[inbox], watch)
            self._hint(inbox.path[0], None)  # in case a file came before the watch began

    # The polling observer is shown one flat folder, with an entry for each inbox that has files. It compares every
    # entry each time that a group is polled, so an entry for each file would cost too much where leftovers collect.

    def _list(self, _root: str | None) -> Iterator[Any]:
        """Polls the next group of participants. The other groups are shown as they were when last polled."""
        self._polled_at.append(time.monotonic())
        group = next(self._groups)
        own = (inboxes for name, inboxes in self._inboxes.copy().items() if hash(name) % POLL_GROUPS == group)
        self._polled[group] = [entry for inboxes in own for inbox in inboxes if (entry := self._poll(inbox))]
        self._shown = {self._root + entry.name: entry for entries in self._polled.values() for entry in entries}
        return iter(self._shown.values())

    def _status(self, path: str) -> Any:
        return self._shown.get(path, _THE_ROOT)

    def _poll(self, inbox: Inbox) -> _Entry | None:
        try:
            with os.scandir(folder := f"{self._root}{inbox}") as entries:
                first = list(itertools.islice(entries, FILES_POLLED))
            paths = [entry.path for entry in first if not entry.name.startswith(_CLAIMED)]
            if len(first) == FILES_POLLED:
                paths.append(folder)
            found = [(path, os.lstat(path)) for path in paths]
        except OSError:
            # If the error lasts, the participant's task will meet it too, and report it.
            self._hint(inbox.path[0], None)
            return None
        contents = tuple((path, each.st_size, each.st_mtime_ns, each.st_ctime_ns) for path, each in found)
        # Each entry needs an inode number of its own, or watchdog would think that one entry was renamed to another.
        return _Entry(str(inbox), stat.S_IFREG, st_ino=hash(folder), st_size=hash(contents)) if found else None

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        path = tuple(filter(None, os.fsdecode(event.dest_path or event.src_path)[len(self._root) :].split(os.sep)))
        # Ignore claims and removals, because our own raise events too. A sender's removal can wait for the next
        # listing.
        if path and not (isinstance(event, events.FileDeletedEvent) or path[-1].startswith(_CLAIMED)):
            self._hint(path[0], path if event.dest_path else None)
