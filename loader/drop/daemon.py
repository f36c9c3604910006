"""The daemon's loop. It only decides what happens next: threads touch the shares, and workers judge and store.

So a share that hangs, a store that is away and a file that takes long each hold up nothing but themselves.
"""

import contextlib
import functools
import gc
import math
import time
from collections import Counter, defaultdict
from concurrent.futures import Future, wait
from pathlib import Path

import structlog

from loader.drop.bookkeeper import Bookkeeper, Round
from loader.drop.courier import announce
from loader.drop.delivery import Deliveries, deliver
from loader.drop.dispatcher import Dispatcher, Stored
from loader.drop.inbox import Permit
from loader.drop.metrics import Metrics
from loader.drop.monitor import serving
from loader.drop.outages import Outages
from loader.drop.scanner import Scanner
from loader.drop.settings import DropSettings
from loader.drop.share import Share, Visit
from loader.drop.shares import Shares, Stray
from loader.drop.threads import Errands, Loop, in_background
from loader.drop.watcher import Watcher
from loader.drop.workers import Brief, Workers
from loader.errors import BidloaderError
from loader.store.database import Store
from loader.store.outbox import Answer

log = structlog.get_logger()

STOP_SECONDS = 3.0  # after which the work in hand is abandoned, as safely as in a crash
SIGN_OFF_SECONDS = 0.5
ONCE_PATIENCE_SECONDS = 30.0


class Daemon:
    def __init__(
        self, settings: DropSettings, store: Store, shares: Shares, key_file: Path, once: bool = False
    ) -> None:
        self._settings = settings
        self._store = store
        self._shares = shares
        self._once = once
        self._loop = Loop()
        self._metrics = Metrics(settings.poll_seconds)
        self._outages = Outages(self._metrics, ONCE_PATIENCE_SECONDS if once else math.inf)
        beat = None if once else settings.poll_seconds
        self._bookkeeper = Bookkeeper(store, shares, self._metrics, self._outages, key_file, beat)
        self._permit = Permit(self._bookkeeper.seal, may_claim=False)
        self._visits, self._deliveries = Errands(self._loop), Errands(self._loop)
        self._scanner = Scanner(shares, settings, self._permit, self._visits, self._visited)
        self._watcher = Watcher(shares, settings, self._loop.wake)
        self._answering: Counter[str] = Counter()  # answers in hand, until their delivery is noted
        self._unnoted: Deliveries = []
        self._notifying: set[str] = set()
        self._last_round: Round | None = None
        self._is_bookkeeping = self._has_swept = self._has_new_inboxes = self._store_hangs = False
        self._next_round = self._next_poll = 0.0
        self._stop_at = math.inf

    def stop(self) -> None:
        self._stop_at = min(self._stop_at, time.monotonic() + STOP_SECONDS)
        self._loop.wake()

    def run(self) -> None:
        settings = self._settings
        with contextlib.ExitStack() as stack:
            workers = stack.enter_context(contextlib.closing(self._start_workers()))
            stack.enter_context(self._store.one_daemon())
            if settings.metrics_port and not self._once:
                stack.enter_context(serving(self._metrics, settings.metrics_host, settings.metrics_port))
            stack.callback(self._watcher.stop)
            stack.callback(setattr, self._outages, "patience", 0)
            self._dispatcher = Dispatcher(self._loop, workers, self._outages, settings.poll_seconds, self._stored)
            log.info(
                "daemon started", shares=str(self._shares.root), store=str(self._store), observer=settings.observer
            )
            while self._stop_at == math.inf:
                self._loop.wait(self._step())
            while self._has_work_in_hand() and time.monotonic() < self._stop_at:
                self._scanner.scan(only_with_news=True)
                self._keep_books(rounds=False)
                self._loop.wait(min(self._visits.tend(), self._deliveries.tend(), self._stop_at))
            wait([in_background(self._bookkeeper.sign_off)], SIGN_OFF_SECONDS)
            log.info("daemon stopped")

    def _start_workers(self) -> Workers:
        settings = self._settings
        self._store.close()  # a connection must not cross a fork
        for market in self._shares.markets:
            market.is_complete(b"", False)  # loads its grammar, once for us all
        gc.freeze()
        return Workers(
            Brief(settings.database_url, settings.policy, self._bookkeeper.courier.name, settings.judge_seconds)
        )

    def _step(self) -> float:
        """Begins whatever is due, and returns when more will be."""
        now = time.monotonic()
        if now >= self._next_poll or self._has_new_inboxes:
            self._next_poll, self._has_new_inboxes = now + self._settings.poll_seconds, False
            if not self._once:
                self._watcher.keep_watching(self._scanner.inboxes)
        changed, moved = self._watcher.news()
        for path in moved:
            self._scanner.news[path[0]].moved_in.append(path)
        self._scanner.hint(changed)
        if self._metrics.store_failure and self._last_round is None:
            self._allow_claims(True)  # arrivals are timed and claimed while the store is away
        if self._scanner.listed_at and not self._metrics.listed_at:
            self._next_round = 0.0  # so that the heartbeat shows the first scan
        self._metrics.scanned(self._scanner.listed_at, self._scanner.root_failure, self._scanner.slow_shares())
        self._metrics.oldest_waiting = self._scanner.oldest_waiting()
        if self._metrics.store_hangs != self._store_hangs:
            self._store_hangs = not self._store_hangs
            if self._store_hangs:
                log.warning("store does not respond", store=str(self._store))
        if self._once:
            self._stop_if_finished()
        may_load = self._last_round is not None and self._last_round.may_load
        return min(
            self._scanner.scan(),
            self._dispatcher.dispatch() if may_load else math.inf,
            self._keep_books(),
            self._visits.tend(),
            self._deliveries.tend(),
            self._next_poll,
        )

    def _has_work_in_hand(self) -> bool:
        return bool(self._dispatcher.busy or self._answering or self._notifying or self._scanner.is_visiting())

    def _stop_if_finished(self) -> None:
        scanner, stalled_at = self._scanner, self._dispatcher.stalled_at
        if scanner.root_failure:
            raise BidloaderError(f"Cannot read the shares in {self._shares.root}: {scanner.root_failure}.")
        if stalled_at and time.monotonic() - stalled_at > ONCE_PATIENCE_SECONDS:
            raise BidloaderError("Some files cannot be stored, and are still on their shares. The log says why.")
        if self._last_round and not self._last_round.has_registry and scanner.oldest_waiting():
            raise BidloaderError("Files are waiting, but there is no registry. See: bidloader registry import --help")
        if self._has_swept and not scanner.has_waiting() and not self._has_work_in_hand():
            self.stop()

    def _allow_claims(self, allowed: bool) -> None:
        if allowed and not self._permit.may_claim:
            self._scanner.hint(self._scanner.inboxes)
        self._permit.may_claim = allowed

    # A file's way: visited, stored, delivered, and released at the next visit.

    def _visited(self, name: str, share: Share, visit: Visit) -> None:
        for inbox, ready in visit.ready.items():
            self._dispatcher.add(inbox, ready)
        if not self._once and any(self._watcher.inboxes.get(inbox) != at for inbox, at in visit.inboxes.items()):
            self._has_new_inboxes = True
        if visit.strays and name not in self._notifying:
            self._notifying.add(name)
            tell = functools.partial(share.strays.tell, self._store, self._shares, visit.strays)
            self._deliveries.add(tell, functools.partial(self._notified, name))

    def _notified(self, name: str, told: list[Stray]) -> None:
        self._notifying.remove(name)
        self._scanner.news[name].told += told

    def _stored(self, participant: str, files: Stored, answers: list[Answer]) -> None:
        announce(answers)
        self._metrics.judged(answers)
        self._deliver(participant, answers, files)

    def _deliver(self, participant: str, answers: list[Answer], files: Stored) -> None:
        if answers:
            self._answering[participant] += len(answers)
            self._deliveries.add(lambda: deliver(self._shares, answers), functools.partial(self._delivered, files))
        else:
            self._delivered(files, [])

    def _delivered(self, files: Stored, deliveries: Deliveries) -> None:
        self._unnoted += deliveries
        for inbox, file, receipt in files:
            self._scanner.news[inbox.path[0]].stored.append((inbox, file, receipt))
            self._scanner.schedule(inbox.path[0])

    # The store's records, one errand at a time.

    def _keep_books(self, rounds: bool = True) -> float:
        if self._is_bookkeeping:
            return math.inf
        if rounds and time.monotonic() >= self._next_round:
            self._is_bookkeeping, self._next_round = True, time.monotonic() + self._settings.poll_seconds
            leave = {*self._answering, *self._dispatcher.busy}
            self._loop.when_done(in_background(lambda: self._bookkeeper.round(leave)), self._did_round)
        elif self._unnoted:
            self._is_bookkeeping, deliveries, self._unnoted = True, self._unnoted, []
            noting = in_background(lambda: self._bookkeeper.note(deliveries))
            self._loop.when_done(noting, functools.partial(self._noted, deliveries))
        return math.inf if self._is_bookkeeping else self._next_round

    def _did_round(self, future: Future[Round]) -> None:
        self._is_bookkeeping, before, self._last_round = False, self._last_round, future.result()
        answers, has_registry, may_load = self._last_round
        if not has_registry and (before is None or before.has_registry):
            log.warning("no registry; files wait until one is imported")
        self._metrics.lacks_registry = not has_registry
        self._allow_claims(may_load)
        self._has_swept = True
        by_participant = defaultdict(list)
        for answer in answers:
            by_participant[answer.participant].append(answer)
        for participant, own in by_participant.items():
            self._deliver(participant, own, [])
        if self._unnoted:  # however short the polls, notes get their turn
            self._keep_books(rounds=False)

    def _noted(self, deliveries: Deliveries, future: Future[None]) -> None:
        self._is_bookkeeping = False
        future.result()
        self._answering -= Counter(answer.participant for answer, _ in deliveries)
        if any(answer.was_tried and not failure for answer, failure in deliveries):
            self._next_round, self._has_swept = 0.0, False  # there may be more
