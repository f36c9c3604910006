"""watchdog's eyes on the inboxes. They say which share to visit and what was renamed there, and nothing more."""

import contextlib
import itertools
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import structlog
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver, ObservedWatch
from watchdog.observers.polling import PollingObserverVFS

from loader.drop.settings import DropSettings
from loader.drop.shares import Inbox, Shares
from loader.errors import reason

log = structlog.get_logger()

FILES_POLLED = 32  # an inbox with more is being visited anyway, and its own modified time still shows each arrival
STALL_SECONDS = 0.5

# Opening and closing are left out, or our own reads would wake us.
_NATIVE_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
]

Inboxes = Mapping[Inbox, tuple[int, int]]  # each with its device and inode


class Watcher:
    """Keeps a watch going. One that hangs on a share is abandoned for another that leaves that share out."""

    def __init__(self, shares: Shares, settings: DropSettings, wake: Callable[[], None]) -> None:
        self.shares = shares
        self.settings = settings
        self.inboxes: Inboxes = {}
        self.failure: str | None = None
        self._wake = wake
        self._lock = threading.Lock()
        self._changed: set[str] = set()
        self._moved: list[tuple[str, ...]] = []
        self._watch: _Watch | None = None
        self._hung: dict[str, _Watch] = {}

    def news(self) -> tuple[set[str], list[tuple[str, ...]]]:
        """The shares in which something has happened since the last call, and the paths that files were renamed to."""
        with self._lock:
            news, self._changed, self._moved = (self._changed, self._moved), set(), []
        return news

    def report(self, share: str, moved: tuple[str, ...] | None = None) -> None:
        with self._lock:
            is_news = share not in self._changed
            self._changed.add(share)
            self._moved += filter(None, [moved])
        if is_news:
            self._wake()

    def keep_watching(self, by_share: Mapping[str, Inboxes]) -> None:
        """It does no I/O itself."""
        self._hung = {share: watch for share, watch in self._hung.items() if watch.touching}
        if self._watch and (touching := self._watch.touching) and time.monotonic() - touching[1] > STALL_SECONDS:
            self._hung[touching[0]] = self._watch
            self.stop()
        for share in self._hung:
            self.report(share)
        inboxes = {inbox: at for share, own in by_share.items() if share not in self._hung for inbox, at in own.items()}
        is_new, self.inboxes = inboxes != self.inboxes, inboxes
        if self._watch is None:
            self._watch = _Watch(self)
            self._watch.start()
        elif is_new:
            self._watch.nudge.set()

    def stop(self) -> None:
        if self._watch:
            self._watch.is_over = True
            self._watch.nudge.set()
            self._watch = None


class _Watch(threading.Thread, events.FileSystemEventHandler):
    def __init__(self, watcher: Watcher) -> None:
        super().__init__(name="watch", daemon=True)
        self.is_over = False
        self.nudge = threading.Event()
        self.touching: tuple[str, float] | None = None  # which share, and since when
        self._watcher = watcher
        self._is_native = watcher.settings.observer == "native"
        self._root = os.path.abspath(watcher.shares.root) + os.sep  # the separator, in case it is a link
        self._observer: BaseObserver | None = None
        self._watched: dict[Inbox, tuple[tuple[int, int], ObservedWatch]] = {}

    def run(self) -> None:
        while not self.is_over:
            self.nudge.clear()
            try:
                self._keep_observing()
                self._watcher.failure = None
            except (OSError, RuntimeError) as error:  # the second if there are no more threads
                cause = reason(error) if isinstance(error, OSError) else str(error)
                if self._watcher.failure != cause:
                    log.warning("not watching; scans go on", reason=cause)
                self._watcher.failure = cause
            if self._is_native:
                self._glance()
            self.nudge.wait(self._watcher.settings.poll_seconds)
        self._stop_observer()

    def _stop_observer(self) -> None:
        observer, self._observer, self._watched = self._observer, None, {}
        if observer:
            observer.stop()

    def _keep_observing(self) -> None:
        """An observer dies quietly, as when its folder goes."""
        observer = self._observer
        threads = () if observer is None or self._is_native else observer.emitters
        if observer is None or not all(thread.is_alive() for thread in (observer, *threads)):
            self._stop_observer()
            observer = self._start_observer()
        if self._is_native:
            self._watch_each_inbox(observer)

    def _start_observer(self) -> BaseObserver:
        if self._is_native:
            self._observer = Observer()
        else:
            interval = self._watcher.settings.poll_seconds
            self._observer = PollingObserverVFS(self._status, self._list, polling_interval=interval)
            self._observer.schedule(self, self._root, recursive=True)
        try:
            self._observer.start()
        except BaseException:
            self._stop_observer()
            raise
        for inbox in self._watcher.inboxes:
            self._watcher.report(inbox.path[0])  # for what came while no one was watching
        return self._observer

    def _watch_each_inbox(self, observer: BaseObserver) -> None:
        """Not the tree: a participant could fill that with more folders than the system will watch."""
        wanted = self._watcher.inboxes
        for inbox in [inbox for inbox, (at, _) in self._watched.items() if wanted.get(inbox) != at]:
            observer.unschedule(self._watched.pop(inbox)[1])
        for inbox in wanted.keys() - self._watched.keys():
            with self._touch(inbox.path[0]), contextlib.suppress(FileNotFoundError):
                watch = observer.schedule(self, f"{self._root}{inbox}", event_filter=_NATIVE_EVENTS)
                self._watched[inbox] = (wanted[inbox], watch)
            self._watcher.report(inbox.path[0])

    def _glance(self) -> None:
        """The system's events can be lost, and nothing else polls."""
        for inbox in self._watcher.inboxes:
            self.touching = (inbox.path[0], time.monotonic())
            if not self._watcher.shares.is_empty(inbox):
                self._watcher.report(inbox.path[0])
        self.touching = None

    @contextlib.contextmanager
    def _touch(self, share: str) -> Iterator[None]:
        self.touching = (share, time.monotonic())
        try:
            yield
        finally:
            self.touching = None

    def _parts(self, path: str | bytes) -> tuple[str, ...]:
        return tuple(filter(None, os.fsdecode(path)[len(self._root) :].split(os.sep)))

    def _status(self, path: str) -> os.stat_result:
        if not (share := path[len(self._root) :].partition(os.sep)[0]):
            return os.stat(path)
        self.touching = (share, time.monotonic())
        try:
            return os.lstat(path)
        finally:
            self.touching = None

    def _list(self, path: str | None) -> Iterator[Any]:
        """What the polling observer sees: the inboxes and their files. The folders above would treble the cost."""
        if not (parts := self._parts(path or "")):
            return (SimpleNamespace(name=str(inbox)) for inbox in self._watcher.inboxes)
        if len(parts) == len(("share", "Export", "inbox")):
            # One share's failure must not spoil the poll of the others.
            with self._touch(parts[0]), contextlib.suppress(OSError), os.scandir(path) as entries:
                return iter(list(itertools.islice(entries, FILES_POLLED)))
        return iter(())

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        parts = self._parts(event.dest_path or event.src_path)
        if parts and not parts[-1].startswith(".claim-"):
            # The polling observer takes a reused inode for a rename.
            is_rename = self._is_native and bool(event.dest_path)
            self._watcher.report(parts[0], parts if is_rename else None)
