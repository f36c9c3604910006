"""The task that serves one participant. Each has its own (Rule 1 of docs/overview.md).

`_one_pass` shows every step that a file goes through, in order.
"""

import contextlib
import math
import time
from collections.abc import AsyncIterator, Callable
from typing import TypeVar, TypeVarTuple

import anyio
import structlog

from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.shares.answers import Deliveries, deliver
from loader.drop.shares.inbox import NextBatch
from loader.drop.shares.layout import is_participants_doing
from loader.drop.shares.participant_share import ParticipantShare
from loader.drop.tasks.concurrency import Wakeup, cause_of, in_thread, turn_of, with_backoff
from loader.drop.tasks.health import Progress, Step
from loader.drop.tasks.loading import ANOTHER_LOADER, LoadResult
from loader.drop.tasks.outbox import log_stored
from loader.drop.tasks.services import Services
from loader.drop.tasks.workers import NotLoaded
from loader.errors import reason
from loader.store.errors import StoreError, StoreUnavailable
from loader.store.outbox import Answer

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_AT_ONCE, _NEVER = 0.0, math.inf  # as times on the monotonic clock


class ParticipantTask:
    def __init__(self, participant: str, services: Services) -> None:
        self.spellings: list[str] = []  # the names of the participant's share in the root, in any letter case
        self.share = ParticipantShare(
            participant, services.shares, services.settings, services.signer, services.stalled
        )
        self.progress = Progress()
        self.hints = Wakeup()
        self.is_idle = False  # True if the last pass left nothing that `run --once` should wait for
        self.has_stopped = False
        self._participant = participant
        self._services = services
        self._log = structlog.get_logger().bind(participant=participant)
        self._is_stopping = False
        self._undelivered_due_at = _NEVER  # when to ask the store for answers that are still undelivered
        # Answers that are written, but not yet noted as such in the store. If an error made us forget them, they would
        # be written a second time, perhaps after the participant had collected them.
        self._unrecorded: Deliveries = []
        self._delivery_failure: str | None = None
        self._logged_failure: str | None = None

    async def run(self) -> None:
        poll_seconds = self._services.settings.poll_seconds
        while not self._is_stopping:
            await with_backoff(self._one_pass, self._failed, poll_seconds, gives_up=lambda: self._is_stopping)
            await self.hints.wait(until=self._next_pass_at())
        self.has_stopped = True

    async def _one_pass(self) -> None:
        batch = await self._look_and_claim(takes_a_batch=self._services.may_load)
        if batch or (self._services.may_load and self._undelivered_due_at <= time.monotonic()):
            async with self._still_looking():
                loaded = await self._load(batch)
                await self._acknowledge([each.answer for each in loaded.values() if each.answer])
            self.share.stored({file: each.receipt for file, each in loaded.items() if each.receipt})
        await self._release()
        await self._tell_of_misplaced_files()
        self._passed()

    def stop(self) -> None:
        """Asks the task to end after its current pass."""
        self._is_stopping = True
        self.hints.ring()

    def wake_for_undelivered_answers(self) -> None:
        """Tells the task that the store has answers for its participant that nobody is delivering.

        This does nothing if a delivery is already scheduled, as it is after a failed delivery.
        """
        if self._undelivered_due_at == _NEVER:
            self._undelivered_due_at, self.is_idle = _AT_ONCE, False
            self.hints.ring()

    # The steps.

    async def _look_and_claim(self, takes_a_batch: bool) -> NextBatch:
        """Looks and claims in one call to a thread, because the switch of threads costs as much as either step."""
        share, may_claim = self.share, self._services.may_claim

        def look_and_claim() -> NextBatch:
            share.look(self.spellings)
            return share.claim(takes_a_batch) if may_claim else {}

        batch = await self._step(Step.LOOK_AND_CLAIM, look_and_claim)
        self._services.watch(self._participant, share.present)
        return batch

    async def _load(self, batch: NextBatch) -> dict[DroppedFile, LoadResult]:
        if not batch:
            return {}
        with self.progress.step(Step.LOAD):
            results = await self._services.workers.load(list(batch.values()))
        if results[0].receipt is None:
            raise NotLoaded(results[0].hindrance)
        return dict(zip(batch, results, strict=False))

    async def _acknowledge(self, answers: list[Answer]) -> None:
        services = self._services
        log_stored(answers)
        services.metrics.judged(answers)
        await self._deliver(answers)
        if self._undelivered_due_at <= time.monotonic():
            answers, own = await self._step(Step.RECORD, services.outbox.take_over, self._participant)
            services.metrics.judged(own)
            self._undelivered_due_at, self._delivery_failure = _AT_ONCE if answers else _NEVER, None
            await self._deliver(answers)

    async def _deliver(self, answers: list[Answer]) -> None:
        if answers:
            self._unrecorded += await self._step(Step.ACKNOWLEDGE, deliver, self._services.shares, answers)
        if self._unrecorded:
            with self.progress.step(Step.RECORD):
                await self._services.deliveries.ask(self._unrecorded)
        for failure in {failure for _, failure in self._unrecorded if failure}:
            self._undelivered_due_at = time.monotonic() + self._services.settings.poll_seconds
            if not is_participants_doing(failure):
                self._delivery_failure = f"answers cannot be written: {reason(failure)}"
        self._unrecorded = []

    async def _release(self) -> None:
        if self.share.has_files_to_release():
            await self._step(Step.RELEASE, self.share.release)

    async def _tell_of_misplaced_files(self) -> None:
        services = self._services
        if services.may_load and (misplaced := self.share.misplaced.due()):
            await self._step(Step.ACKNOWLEDGE, self.share.misplaced.tell, services.store, services.shares, misplaced)

    async def _step(self, step: Step, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        async with turn_of(self._services.turns):
            with self.progress.step(step):
                return await in_thread(work, *arguments)

    @contextlib.asynccontextmanager
    async def _still_looking(self) -> AsyncIterator[None]:
        """Goes on looking and claiming while the block runs.

        Judging can take minutes, and a file that arrives meanwhile must not get a later time of receipt because of
        that.
        """
        is_over, failure, wait = False, None, anyio.CancelScope()

        async def keep_looking() -> None:
            nonlocal wait
            not_before = 0.0
            while not is_over:
                with (wait := anyio.CancelScope()):
                    await self.hints.wait(until=max(not_before, self.share.next_look_at(self._services.may_claim)))
                if not wait.cancelled_caught:
                    try:
                        await self._look_and_claim(takes_a_batch=False)
                    except OSError:  # if the error lasts, the next pass will meet it too, and report it
                        self.share.look_again()
                        not_before = time.monotonic() + self._services.settings.poll_seconds

        # Only the wait is ever cancelled. Cancelling more would abandon a thread that is still at work on the share.
        async with anyio.create_task_group() as looking:
            looking.start_soon(keep_looking)
            try:
                yield
            except Exception as error:
                failure = error
            is_over = True
            wait.cancel()
        if failure:
            raise failure

    # Between passes.

    def _next_pass_at(self) -> float:
        due = self.share.next_look_at(self._services.may_claim)
        if not self._services.may_load:
            return due
        return (
            _AT_ONCE
            if self.share.has_files_to_load()
            else min(due, self.share.next_step_at(), self._undelivered_due_at)
        )

    def _passed(self) -> None:
        if self._logged_failure:
            self._log.info("loading goes on")
        self._logged_failure = None
        self.progress.ended(self.share.failure or self._delivery_failure, is_on_the_share=True)
        self.is_idle = self._undelivered_due_at != _AT_ONCE and not self.share.has_files_waiting()

    def _failed(self, error: BaseException) -> None:
        """Records a failed pass, whose work in hand is dropped (Rule 2 of docs/overview.md).

        The next pass finds that work again, in the share and in the store.
        """
        cause, self._undelivered_due_at, self.is_idle = cause_of(error), _AT_ONCE, False
        if is_bug := not isinstance(error, OSError | StoreError | NotLoaded):
            cause = f"the loader failed ({type(error).__name__})"
            self.share.forget_everything()
        if cause != self._logged_failure and cause != ANOTHER_LOADER:
            event = "store unavailable; retrying" if isinstance(error, StoreUnavailable) else "loading failed; retrying"
            self._log.warning(event, reason=cause, exc_info=error if is_bug else None)
            self._logged_failure = cause
        self.progress.ended(cause, is_on_the_share=isinstance(error, OSError))
