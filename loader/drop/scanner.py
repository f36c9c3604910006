"""Decides when each share is visited. Events are hints; the scan is the truth. It does no I/O on its own thread."""

import datetime as dt
import functools
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable

import structlog

from loader.drop.inbox import Permit
from loader.drop.settings import DropSettings
from loader.drop.share import News, Share, Visit
from loader.drop.shares import Inbox, Shares
from loader.drop.threads import Errands
from loader.errors import reason
from loader.reading.text import printable

log = structlog.get_logger()

POLLS_PER_RESCAN = 10  # how often every share is walked from the top, whatever the observer says
SLOW_SECONDS = 10.0


class Scanner:
    def __init__(
        self,
        shares: Shares,
        settings: DropSettings,
        permit: Permit,
        errands: Errands,
        on_visit: Callable[[str, Share, Visit], None],
    ) -> None:
        self.root_failure: str | None = None
        self.listed_at: dt.datetime | None = None  # the root's last good listing
        self.inboxes: dict[str, dict[Inbox, tuple[int, int]]] = {}  # by share, as at the last visit
        self.news: dict[str, News] = defaultdict(News)
        self._shares = shares
        self._settings = settings
        self._new_share = functools.partial(Share, shares=shares, settings=settings, permit=permit)
        self._errands = errands
        self._on_visit = on_visit
        self._known: dict[str, Share] = {}
        self._names: set[str] = set()
        self._due: dict[str, float] = {}
        self._rest_until: dict[str, float] = {}
        self._under_way: dict[str, float] = {}  # since when; "" is the root
        self._slow: set[str] = set()
        self._oldest: dict[str, dt.datetime] = {}
        self._unvisited: set[str] = {""}
        self._next_listing = self._next_rescan = 0.0

    def hint(self, shares: Iterable[str]) -> None:
        for share in shares:
            self.schedule(share, self._rest_until.get(share, 0.0))

    def schedule(self, share: str, when: float = 0.0) -> None:
        if when < self._due.get(share, math.inf):
            self._due[share] = when

    def scan(self, only_with_news: bool = False) -> float:
        """Begins what is due, and returns when more will be."""
        now = time.monotonic()
        if now >= self._next_listing and not only_with_news:
            self._next_listing = now + self._settings.poll_seconds
            self._log_slow_shares(now)
            if "" not in self._under_way:
                self._under_way[""] = now
                self._errands.add(self._list_root, self._listed_root)
        free = {share: due for share, due in self._due.items() if share not in self._under_way}
        for share, due in free.items():
            if due <= now and (not only_with_news or share in self.news):
                del self._due[share]
                self._under_way[share] = now
                own = self._known.get(share) or self._known.setdefault(share, self._new_share(share))
                visit = functools.partial(own.visit, self.news.pop(share, News()))
                self._errands.add(visit, functools.partial(self._visited, share))
        return math.inf if only_with_news else min([self._next_listing, *(at for at in free.values() if at > now)])

    def _list_root(self) -> list[str] | OSError:
        try:
            return self._shares.names()
        except OSError as error:
            return error

    def _listed_root(self, found: list[str] | OSError) -> None:
        now = time.monotonic()
        del self._under_way[""]
        if isinstance(found, OSError):
            if not self.root_failure:
                log.error("shares unavailable", root=str(self._shares.root), reason=reason(found))
            self.root_failure, self._next_rescan = reason(found), 0.0
            self._oldest.clear()
            return
        if self.root_failure:
            log.info("shares are back", root=str(self._shares.root))
        self.root_failure, self.listed_at = None, dt.datetime.now(dt.UTC)
        changed = self._names.symmetric_difference(found)
        self._unvisited = (self._unvisited - {""}) | changed
        if now >= self._next_rescan:
            changed.update(found)
            self._next_rescan = now + self._settings.poll_seconds * POLLS_PER_RESCAN
        self._due |= dict.fromkeys(sorted(changed), 0.0)
        self._names = set(found)

    def _visited(self, share: str, visit: Visit) -> None:
        del self._under_way[share]
        self._unvisited.discard(share)
        if share in self._slow:
            self._slow.remove(share)
            log.info("share responds again", share=printable(share))
        self._oldest.pop(share, None)
        if visit.root_is_away:
            self._next_rescan = 0.0
            return
        if visit.oldest_waiting:
            self._oldest[share] = visit.oldest_waiting
        self.inboxes[share], self._rest_until[share] = visit.inboxes, visit.rest_until
        if share in self._names:
            self.schedule(share, visit.next_at)
        self._on_visit(share, self._known[share], visit)

    def _log_slow_shares(self, now: float) -> None:
        for share, since in self._under_way.items():
            if share and now - since > SLOW_SECONDS and share not in self._slow:
                self._slow.add(share)
                log.error("share does not respond", share=printable(share))

    def slow_shares(self) -> list[str]:
        return sorted(self._slow)

    def is_visiting(self) -> bool:
        return bool(self._under_way.keys() - {""}) or any(news.stored for news in self.news.values())

    def has_waiting(self) -> bool:
        return bool(self._oldest or self._unvisited)

    def oldest_waiting(self) -> dt.datetime | None:
        """When the file that has waited longest for its answer was received."""
        return min(self._oldest.values(), default=None)
