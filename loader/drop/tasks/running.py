"""How tasks block, retry and share calls, on top of AnyIO and tenacity."""

import math
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, TypeVar, TypeVarTuple

import anyio
import anyio.to_thread
import tenacity

from loader.errors import BidloaderError, reason
from loader.store.errors import StoreRefused, StoreUnavailable

T = TypeVar("T")
R = TypeVar("R")
Arguments = TypeVarTuple("Arguments")

MAX_BACKOFF_SECONDS = 2.0
MAX_IN_A_GROUP = 64
SLOW_CALL_SECONDS = 1.0


def run_to_its_end(main: Callable[[], Awaitable[None]]) -> None:
    """A failure of one task ends them all, and is raised here as itself."""
    try:
        anyio.run(main)
    except ExceptionGroup as group:
        first: Exception = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


async def in_thread(work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """The caller waits however long it hangs, so it never starts a second thread there. Nobody else waits."""
    unlimited = anyio.CapacityLimiter(math.inf)
    return await anyio.to_thread.run_sync(work, *arguments, abandon_on_cancel=True, limiter=unlimited)


class Bell:
    """Wakes one task. A ring is kept until that task next waits."""

    def __init__(self) -> None:
        self._event = anyio.Event()

    @property
    def has_rung(self) -> bool:
        return self._event.is_set()

    def ring(self) -> None:
        self._event.set()

    async def wait(self, until: float) -> None:
        with anyio.move_on_after(max(0.0, until - time.monotonic())):
            await self._event.wait()
        if self.has_rung:
            self._event = anyio.Event()


def cause_of(error: BaseException) -> str:
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__


def is_fatal(error: BaseException) -> bool:
    """What only an operator can mend, such as a store that has been deleted."""
    return isinstance(error, BidloaderError) and not isinstance(error, StoreUnavailable | StoreRefused)


async def with_backoff(
    work: Callable[[], Awaitable[None]],
    on_error: Callable[[BaseException], None],
    poll_seconds: float,
    gives_up: Callable[[], bool] = bool,
) -> None:
    """Rule 2: after any error, start again. The wait never exceeds a poll, so that arrivals are still timed."""

    def report(state: tenacity.RetryCallState) -> None:
        assert state.outcome
        on_error(state.outcome.exception() or Exception())

    await tenacity.AsyncRetrying(
        sleep=anyio.sleep,
        retry=tenacity.retry_if_exception(lambda error: isinstance(error, Exception) and not is_fatal(error)),
        wait=tenacity.wait_exponential_jitter(0.05, min(MAX_BACKOFF_SECONDS, poll_seconds), jitter=0.05),
        after=report,
        stop=lambda _: gives_up(),
        retry_error_callback=lambda _: None,
    )(work)


@dataclass(eq=False)
class _Request(Generic[T, R]):
    item: T
    is_small: bool
    outcome: R | Exception = field(init=False)
    done: anyio.Event = field(default_factory=anyio.Event)


class GroupedCalls(Generic[T, R]):
    """Lets the small requests of several tasks share one call, and so one commit. `run` must be running."""

    def __init__(self, call: Callable[[list[T]], Awaitable[list[R]]]) -> None:
        self._call = call
        self._waiting: list[_Request[T, R]] = []
        self._bell = Bell()

    async def ask(self, item: T, is_small: bool = True) -> R:
        self._waiting.append(request := _Request[T, R](item, is_small))
        self._bell.ring()
        await request.done.wait()
        if isinstance(request.outcome, Exception):
            raise request.outcome
        return request.outcome

    async def run(self) -> None:
        """One call at a time, unless it is slow. Small requests and backlogs take turns, so that neither starves."""
        group: list[_Request[T, R]] = []
        async with anyio.create_task_group() as calls:
            while True:
                while not self._waiting:
                    await self._bell.wait(math.inf)
                small = [request for request in self._waiting if request.is_small][:MAX_IN_A_GROUP]
                backlog = [request for request in self._waiting if not request.is_small][:1]
                group = (backlog or small) if group and group[0].is_small else (small or backlog)
                self._waiting = [request for request in self._waiting if request not in group]
                calls.start_soon(self._serve, group)
                with anyio.move_on_after(SLOW_CALL_SECONDS):
                    await group[0].done.wait()

    async def _serve(self, group: list[_Request[T, R]]) -> None:
        outcomes: Sequence[R | Exception]
        try:
            outcomes = await self._call([request.item for request in group])
        except Exception as error:
            outcomes = [error] * len(group)
        for request, outcome in zip(group, outcomes, strict=True):
            request.outcome = outcome
            request.done.set()
