"""Keeps a queue for every inbox, and deals out ready files fairly. Events are hints; the scan is the truth."""

import contextlib
import datetime as dt
import itertools
import math
import time
from collections import defaultdict
from collections.abc import Iterable, Mapping

import structlog

from loader.drop.claims import Outcome, Ready
from loader.drop.folder import Folder
from loader.drop.readiness import Queue
from loader.drop.shares import Inbox, Shares, Trouble
from loader.errors import reason
from loader.settings import Settings
from loader.text import printable

log = structlog.get_logger()

# Larger batches save little more, and everyone else waits while one is in hand.
BATCH_FILES = 200
BATCH_FILES_PER_INBOX = 64
BATCH_BYTES = 2**20

# How often every share is walked from the top, whatever the observer says.
POLLS_PER_RESCAN = 10


class Scanner:
    def __init__(self, shares: Shares, settings: Settings) -> None:
        self.root_failure: str | None = None
        self._shares = shares
        self._settings = settings
        self._queues: dict[Inbox, Queue] = {}  # kept while a folder is away, and with them the times of receipt
        self._present: dict[str, set[Inbox]] = defaultdict(set)
        self._ever: dict[str, set[Inbox]] = defaultdict(set)
        self._active: dict[Inbox, Queue] = {}  # present and not empty, the one that has waited longest first
        self._troubles: dict[str, list[Trouble]] = {}
        self._due: dict[str, float] = {}
        self._rest_until: dict[str, float] = {}
        self._names: set[str] = set()
        self._next_listing = self._next_rescan = 0.0

    def inboxes(self) -> list[Inbox]:
        """Those that were there at the last visit. The observer's thread asks too, hence the copy."""
        return [inbox for inboxes in self._present.copy().values() for inbox in inboxes]

    def next_due(self) -> float:
        return min([self._next_listing, *self._due.values()])

    def hint(self, shares: Iterable[str]) -> None:
        for share in shares:
            if share in self._names:
                self._schedule(share, self._rest_until.get(share, 0.0))
            else:
                self._next_listing = 0.0

    def _schedule(self, share: str, when: float) -> None:
        if when < self._due.get(share, math.inf):
            self._due[share] = when

    def scan(self) -> None:
        """Visit every share that is due."""
        now = time.monotonic()
        if now < self.next_due():
            return
        try:
            with Folder.root(self._shares.root) as root:
                if now >= self._next_listing:
                    self._list_root(now)
                for share in [share for share, due in self._due.items() if due <= now]:
                    del self._due[share]
                    self._visit(root, share)
        except OSError as error:
            self._lose_root(reason(error), now)

    def _list_root(self, now: float) -> None:
        names = set(self._shares.names())
        if self.root_failure:
            log.info("shares are back", root=str(self._shares.root))
            self.root_failure = None
        changed = names ^ self._names
        if now >= self._next_rescan:
            changed |= names
            self._next_rescan = now + self._settings.poll_seconds * POLLS_PER_RESCAN
        elif self._settings.observer == "native":  # its events can be lost, and nothing else polls
            changed |= {inbox.path[0] for inbox in self.inboxes() if not self._shares.is_empty(inbox)}
        self._due |= dict.fromkeys(sorted(changed), 0.0)
        self._names, self._next_listing = names, now + self._settings.poll_seconds

    def _lose_root(self, cause: str, now: float) -> None:
        if not self.root_failure:
            log.error("shares unavailable", root=str(self._shares.root), reason=cause)
        self.root_failure = cause
        self._active.clear()
        self._due.clear()
        self._next_listing, self._next_rescan = now + self._settings.poll_seconds, 0.0

    def _visit(self, root: Folder, share: str) -> None:
        began = time.monotonic()
        found: set[Inbox] = set()
        troubles: list[Trouble] = []
        try:
            with contextlib.closing(self._shares.survey(root, share, troubles)) as inboxes:
                for inbox, folder in inboxes:
                    self._look(inbox, folder)
                    found.add(inbox)
        except OSError as error:
            troubles.append(Trouble(share, reason(error)))
        for inbox in self._present[share] - found:
            log.warning("folder gone", participant=inbox.participant, folder=str(inbox))
            self._active.pop(inbox, None)
        for trouble in troubles:
            if trouble not in self._troubles.get(share, ()):
                log.warning("folder not opened", folder=printable(trouble.path), reason=trouble.cause)
        self._present[share], self._troubles[share] = found, troubles
        self._ever[share] |= found
        ended = time.monotonic()
        # The polling observer cannot see an inbox that is not there yet.
        if share in self._names and (troubles or not found or found != self._ever[share]):
            self._schedule(share, ended + self._settings.poll_seconds)
        # However fast its events come, a share takes at most a fifth of our time.
        self._rest_until[share] = ended + 4 * (ended - began)

    def _look(self, inbox: Inbox, folder: Folder) -> None:
        if (queue := self._queues.get(inbox)) is None:
            queue = self._queues[inbox] = Queue(inbox, self._settings)
        self._schedule(inbox.path[0], queue.look(folder))
        if queue:
            self._active[inbox] = queue
        else:
            self._active.pop(inbox, None)

    def batch(self) -> list[Ready]:
        """Files to share one commit: the first of each inbox, then the second, until it is full."""
        batch: list[Ready] = []
        size = 0
        turns = itertools.zip_longest(
            *(itertools.islice(q.ready(), BATCH_FILES_PER_INBOX) for q in self._active.values())
        )
        for ready in filter(None, itertools.chain.from_iterable(turns)):
            size += ready.mark.size if ready.sha256 else 0
            if batch and (size > BATCH_BYTES or len(batch) == BATCH_FILES):
                break
            batch.append(ready)
        for inbox in dict.fromkeys(ready.inbox for ready in batch):
            self._active[inbox] = self._active.pop(inbox)
        return batch

    def conclude(self, outcomes: Mapping[Ready, Outcome]) -> None:
        for ready, outcome in outcomes.items():
            self._schedule(ready.inbox.path[0], self._queues[ready.inbox].conclude(ready, outcome))

    def oldest_waiting(self) -> dt.datetime | None:
        """When the file that has waited longest for its answer was received."""
        return min((file.received_at for queue in self._active.values() for file in queue.unanswered()), default=None)

    def has_waiting(self) -> bool:
        return any(next(queue.unanswered(), None) for queue in self._active.values())
