"""Deals ready files out to the workers, fairly and in each participant's order."""

import collections
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import dataclass

import structlog

from loader.drop.dropped_file import DroppedFile
from loader.drop.loads import Delay, Loaded, Ready
from loader.drop.outages import Outages
from loader.drop.shares import Inbox
from loader.drop.threads import Loop, in_background
from loader.drop.workers import Worker, WorkerDidNotStart, WorkerDied, Workers
from loader.intake.batch import BATCH_BYTES, BATCH_FILES
from loader.judging.submission import SetAside
from loader.reading.text import printable
from loader.store.outbox import Answer
from loader.store.receipts import Receipt

log = structlog.get_logger()

LARGE_BYTES = 2**18
FEW = 8  # a participant with no more files waiting goes ahead of those with a backlog
BUSY_SECONDS = 0.05

Stored = list[tuple[Inbox, DroppedFile, Receipt]]


@dataclass(slots=True)
class _Waiting:
    inbox: Inbox
    file: DroppedFile
    ready: Ready
    deaths: int = 0  # of workers that had it alone
    is_suspect: bool = False  # it was in a batch whose worker died

    @property
    def size(self) -> int:
        return len(self.ready.submission.content or b"")

    @property
    def goes_alone(self) -> bool:
        return self.is_suspect or self.size > LARGE_BYTES


class Dispatcher:
    def __init__(
        self,
        loop: Loop,
        workers: Workers,
        outages: Outages,
        poll_seconds: float,
        on_stored: Callable[[str, Stored, list[Answer]], None],
    ) -> None:
        self.busy: set[str] = set()
        self.stalled_at: float | None = None  # since when files have been neither stored nor at fault
        self._loop = loop
        self._workers = workers
        self._outages = outages
        self._poll_seconds = poll_seconds
        self._on_stored = on_stored
        self._waiting: dict[str, collections.deque[_Waiting]] = {}  # who has waited longest comes first
        self._paused: dict[str, float] = {}

    def add(self, inbox: Inbox, files: Iterable[tuple[DroppedFile, Ready]]) -> None:
        for file, ready in files:
            self._waiting.setdefault(inbox.participant, collections.deque()).append(_Waiting(inbox, file, ready))

    def dispatch(self) -> float:
        """Returns when to try again, if nothing else happens."""
        now = time.monotonic()
        self._paused = {name: until for name, until in self._paused.items() if until > now}
        self._workers.tidy()
        while batch := self._next_batch():
            self.busy.update(each.inbox.participant for each in batch)
            worker = self._workers.take(large=batch[0].size > LARGE_BYTES)
            future = in_background(functools.partial(self._load, worker, batch))
            self._loop.when_done(future, functools.partial(self._conclude, worker, batch))
        return min(self._paused.values(), default=math.inf)

    def _next_batch(self) -> list[_Waiting]:
        batch: list[_Waiting] = []
        free = [name for name in self._waiting if name not in self.busy and name not in self._paused]
        size = 0
        for name in sorted(free, key=lambda name: len(self._waiting[name]) > FEW):
            own = self._waiting[name]
            if not self._workers.has_room(own[0].size > LARGE_BYTES) or (batch and own[0].goes_alone):
                continue
            if batch and len(own) > FEW:
                break  # a backlog gets a batch of its own
            taken = len(batch)
            while own and len(batch) < BATCH_FILES and size < BATCH_BYTES and not (batch and own[0].goes_alone):
                size += own[0].size
                batch.append(own.popleft())
                if batch[0].goes_alone:
                    break
            if len(batch) > taken and (rest := self._waiting.pop(name)):
                self._waiting[name] = rest
            if batch and batch[0].goes_alone:
                break
        return batch

    def _load(self, worker: Worker, batch: list[_Waiting]) -> Loaded:
        files, tries = [each.ready for each in batch], itertools.count(batch[0].is_suspect)
        return self._outages.outlast(lambda: worker.load(files, in_doubt=next(tries) > 0))

    def _conclude(self, worker: Worker, batch: list[_Waiting], future: Future[Loaded]) -> None:
        self._workers.give_back(worker)
        self.busy.difference_update(each.inbox.participant for each in batch)
        try:
            results, answers = future.result()
        except WorkerDied as death:
            results, answers = [self._blame(batch, str(death))] * len(batch), []
        except WorkerDidNotStart:
            log.error("worker did not start")
            results, answers = [Delay.LATER] * len(batch), []
        stored: dict[str, Stored] = collections.defaultdict(list)
        for each, result in zip(batch, results, strict=True):
            if isinstance(result, Receipt):
                stored[each.inbox.participant].append((each.inbox, each.file, result))
        for each, result in zip(reversed(batch), reversed(results), strict=True):
            if isinstance(result, Delay):
                self._waiting.setdefault(each.inbox.participant, collections.deque()).appendleft(each)
                pause = BUSY_SECONDS if result is Delay.BUSY else self._poll_seconds
                self._paused[each.inbox.participant] = time.monotonic() + pause
        if stored:
            self.stalled_at = None
        elif Delay.LATER in results:
            self.stalled_at = self.stalled_at or time.monotonic()
        for participant, own in stored.items():
            self._on_stored(participant, own, [answer for answer in answers if answer.participant == participant])

    def _blame(self, batch: list[_Waiting], cause: str) -> Delay:
        """Each file of a batch is tried alone. One that was alone is answered with the failure, unjudged."""
        for each in batch:
            each.is_suspect = True
        if len(batch) > 1:
            log.error("worker died", reason=cause, files=len(batch))
            return Delay.BUSY
        (each,) = batch
        log.error("worker died", reason=cause, participant=each.inbox.participant, file=printable(each.file.name))
        each.deaths += 1
        each.ready = each.ready.failed(SetAside.INTERNAL, cause, keep_bytes=each.deaths == 1)
        return Delay.BUSY if each.deaths <= 2 else Delay.LATER
