"""watchdog's eyes on the participants' Export folders. It says which share to visit, and nothing more."""

import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any

import structlog
from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver
from watchdog.observers.polling import PollingObserverVFS

from loader.drop.shares import EXPORT, Inbox, Shares
from loader.errors import reason
from loader.settings import Settings
from loader.text import upper

log = structlog.get_logger()

# An inbox with more is being visited anyway, and its own modified time still shows each arrival.
FILES_POLLED = 32

# Opening and closing are left out, or our own reads would wake us.
_NATIVE_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileMovedEvent,
    events.DirCreatedEvent,
    events.DirMovedEvent,
    events.DirDeletedEvent,
]


class Watcher(events.FileSystemEventHandler):
    def __init__(
        self, shares: Shares, settings: Settings, inboxes: Callable[[], list[Inbox]], wake: Callable[[], None]
    ) -> None:
        self._shares = shares
        self._settings = settings
        self._inboxes = inboxes
        self._wake = wake
        self._observer: BaseObserver | None = None
        self._root = ""
        self._identity: tuple[int, int] | None = None
        self._failure: str | None = None
        self._changed: set[str] = set()
        self._lock = threading.Lock()

    def changed(self) -> set[str]:
        """The shares in which something has happened since the last call."""
        with self._lock:
            changed, self._changed = self._changed, set()
        return changed

    def keep_watching(self) -> None:
        """Start, or start again: an observer dies quietly with its folder, and does not follow a new mount."""
        try:
            status = os.stat(self._shares.root)
            identity = (status.st_dev, status.st_ino)
            if identity != self._identity or not self._is_alive():
                self.stop()
                self._start()
                self._identity, self._failure = identity, None
        except OSError as error:
            if self._failure != reason(error):
                log.warning("not watching; scans go on", reason=reason(error))
            self._identity, self._failure = None, reason(error)

    def stop(self) -> None:
        if self._observer:
            self._observer.stop()
            self._observer = None

    def _is_alive(self) -> bool:
        observer = self._observer
        return observer is not None and all(thread.is_alive() for thread in (observer, *observer.emitters))

    def _start(self) -> None:
        # One watch for all shares: each watch costs a thread, and the system allows few native ones.
        self._root = os.path.realpath(self._shares.root)
        observer: BaseObserver
        if self._settings.observer == "native":
            observer = Observer()
            observer.schedule(self, self._root, recursive=True, event_filter=_NATIVE_EVENTS)
        else:
            observer = PollingObserverVFS(os.lstat, self._list, polling_interval=self._settings.poll_seconds)
            observer.schedule(self, self._root, recursive=True)
        observer.start()
        self._observer = observer

    def _parts(self, path: str | bytes | None) -> list[str]:
        return os.fsdecode(path or "")[len(self._root) :].split(os.sep)[1:]

    def _list(self, path: str | None) -> Iterator[Any]:
        """What the polling observer sees: the inboxes and their files. The folders above would treble the cost."""
        if path == self._root:
            yield from (SimpleNamespace(name=str(inbox)) for inbox in self._inboxes())
        elif len(self._parts(path)) == len(("share", EXPORT, "inbox")):
            # One share's failure must not spoil the poll of the others.
            with contextlib.suppress(OSError), os.scandir(path) as entries:
                yield from itertools.islice(entries, FILES_POLLED)

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        parts = self._parts(event.dest_path or event.src_path)
        if not parts or parts[-1].startswith(".") or (len(parts) > 1 and upper(parts[1]) != upper(EXPORT)):
            return
        with self._lock:
            is_news = parts[0] not in self._changed
            self._changed.add(parts[0])
        if is_news:
            self._wake()
