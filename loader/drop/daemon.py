"""The daemon's loop.

One thread scans and claims. The store's work is done on a second, and the first waits for it only briefly: while the
database is slow or away, arrivals are still seen, timed and claimed.
"""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import NamedTuple

import structlog
import tenacity

from loader.drop.claims import Outcome, Ready
from loader.drop.loading import Loader
from loader.drop.monitor import serving
from loader.drop.scanner import Scanner
from loader.drop.shares import Shares
from loader.drop.vitals import Vitals
from loader.drop.watcher import Watcher
from loader.errors import BidloaderError
from loader.intake import Intake
from loader.settings import Settings
from loader.store.database import Store
from loader.store.engines import StoreUnavailable

log = structlog.get_logger()

TURN_SECONDS = 0.4  # taking turns is faster than two threads contending for the interpreter
STOP_SECONDS = 3.0  # after which the work in hand is abandoned, as safely as in a crash
ONCE_PATIENCE_SECONDS = 30.0


class Turn(NamedTuple):
    outcomes: dict[Ready, Outcome]
    drained: bool  # it had no files, and found no answer that it could deliver


class Daemon:
    def __init__(self, settings: Settings, store: Store, shares: Shares) -> None:
        self._settings = settings
        self._store = store
        self._shares = shares
        self._vitals = Vitals(settings.poll_seconds)
        self._loader = Loader(Intake(store, settings.policy), shares, self._vitals)
        self._scanner = Scanner(shares, settings)
        # Unlike an Event, a SimpleQueue may be poked from a signal handler.
        self._wakeups: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._watcher = Watcher(shares, settings, self._scanner.inboxes, self._wake)
        self._stopping = False
        self._stalled_at: float | None = None
        self._turn: Future[Turn] | None = None
        self._next_round = self._next_delivery = 0.0

    def stop(self) -> None:
        self._stopping = True
        self._wake()

    def _wake(self) -> None:
        self._wakeups.put(None)

    def run(self, once: bool = False) -> None:
        settings = self._settings
        with contextlib.ExitStack() as stack:
            stack.enter_context(self._store.one_daemon())
            if settings.metrics_port and not once:
                stack.enter_context(serving(self._vitals, settings.metrics_host, settings.metrics_port))
            stack.callback(self._watcher.stop)
            log.info(
                "daemon started", shares=str(self._shares.root), store=str(self._store), observer=settings.observer
            )
            while not self._stopping:
                self._step(once)
            if self._turn:
                wait([self._turn], STOP_SECONDS)
            log.info("daemon stopped")

    def _step(self, once: bool) -> None:
        is_round = time.monotonic() >= self._next_round
        if is_round:
            self._next_round = time.monotonic() + self._settings.poll_seconds
            if not once:
                self._watcher.keep_watching()
        self._scanner.hint(self._watcher.changed())
        self._scanner.scan()
        if is_round:
            self._vitals.scanned(self._scanner.root_failure)
            self._vitals.oldest_waiting = self._scanner.oldest_waiting()
        if once and self._scanner.root_failure:
            raise BidloaderError(f"Cannot read the shares in {self._shares.root}: {self._scanner.root_failure}.")
        if self._turn is None:
            self._begin_turn(once)
        if self._turn and self._turn.done():
            turn, self._turn = self._turn.result(), None
            self._scanner.conclude(turn.outcomes)
            if once:
                self._stop_if_finished(turn)
        else:
            self._sleep()

    def _stop_if_finished(self, turn: Turn) -> None:
        if turn.drained and not self._scanner.has_waiting():
            self._stopping = True
        elif set(turn.outcomes.values()) == {Outcome.LATER}:
            self._stalled_at = self._stalled_at or time.monotonic()
            if time.monotonic() - self._stalled_at > ONCE_PATIENCE_SECONDS:
                raise BidloaderError("Some files cannot be stored, and are still on their shares. The log says why.")
        elif turn.outcomes:
            self._stalled_at = None

    def _begin_turn(self, once: bool) -> None:
        files = self._scanner.batch()
        sweep = time.monotonic() >= self._next_delivery or (once and not self._scanner.has_waiting())
        if sweep:
            self._next_delivery = time.monotonic() + self._settings.poll_seconds
        if files or sweep:
            self._turn = _in_background(lambda: self._work(files, sweep, once))
            if not wait([self._turn], TURN_SECONDS).done:
                self._turn.add_done_callback(lambda _: self._wake())

    def _sleep(self) -> None:
        until = min(self._scanner.next_due(), self._next_round, *([] if self._turn else [self._next_delivery]))
        with contextlib.suppress(queue.Empty):
            self._wakeups.get(timeout=max(0.0, until - time.monotonic()))
            while True:
                self._wakeups.get_nowait()

    def _work(self, files: Sequence[Ready], sweep: bool, once: bool) -> Turn:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(StoreUnavailable),
            wait=tenacity.wait_exponential(multiplier=0.05, max=2) + tenacity.wait_random(0, 0.05),
            stop=lambda state: self._stopping or (once and (state.seconds_since_start or 0) > ONCE_PATIENCE_SECONDS),
            before_sleep=self._note_outage,
            reraise=True,
        )
        outcomes = retrying(self._loader.load, files) if files else {}
        delivered = sweep and retrying(self._loader.deliver_waiting)
        if delivered:
            self._next_delivery = 0.0  # there may be more
        if self._vitals.store_failure:
            log.info("store is back")
        self._vitals.reached_store()
        return Turn(outcomes, drained=sweep and not files and not delivered)

    def _note_outage(self, state: tenacity.RetryCallState) -> None:
        failure = str(state.outcome and state.outcome.exception())
        if failure != self._vitals.store_failure:
            log.warning("store unavailable; retrying", reason=failure)
        self._vitals.store_failure = failure


def _in_background(work: Callable[[], Turn]) -> Future[Turn]:
    """On a daemon thread: an executor's would be waited for at exit, however long the database took."""
    future: Future[Turn] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="store", daemon=True).start()
    return future
