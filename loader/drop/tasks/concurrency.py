"""How tasks block, retry and share calls, on top of AnyIO and tenacity."""

import asyncio
import contextlib
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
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

FIRST_BACKOFF_SECONDS, MAX_BACKOFF_SECONDS = 0.05, 2.0
MAX_IN_A_GROUP = 64
SLOW_CALL_SECONDS = 1.0
# The pause after starting a call for small requests, so that requests that trickle in still share the next call.
GATHER_SECONDS = 0.05
LONGEST_TURN_SECONDS = 0.1
ALL_TURNS_SECONDS = 1.0  # divided among the steps that are waiting, to give the length of a turn
GLANCE_SECONDS = 0.02  # how often a task checks whether other tasks have finished


def run_to_its_end(main: Callable[[], Awaitable[None]]) -> None:
    """Runs `main` in an event loop. If a task fails, all end, and its error is raised without an ExceptionGroup."""

    async def with_a_thread_for_each_call() -> None:
        anyio.to_thread.current_default_thread_limiter().total_tokens = math.inf
        await main()

    try:
        anyio.run(with_a_thread_for_each_call)
    except ExceptionGroup as group:
        first: Exception = group
        while isinstance(first, ExceptionGroup):
            first = first.exceptions[0]
        raise first from first.__cause__


async def in_thread(work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """Runs `work` on a thread, with no time limit.

    The calling task waits for as long as `work` hangs, so it never starts a second thread on a share that hangs. No
    other task is held up.
    """
    return await anyio.to_thread.run_sync(work, *arguments, abandon_on_cancel=True)


@contextlib.asynccontextmanager
async def turn_of(steps: anyio.Semaphore) -> AsyncIterator[None]:
    """Steps take turns, because many busy threads would mostly fight for the interpreter.

    A step that outlasts its turn goes on beside the next, so a share that hangs delays the others only for an instant.
    The more steps are waiting, the shorter a turn is, so a slow file server gets many calls at once.
    """
    ahead = steps.statistics().tasks_waiting
    await steps.acquire()
    seconds = min(LONGEST_TURN_SECONDS, ALL_TURNS_SECONDS / (1 + ahead + steps.statistics().tasks_waiting))
    with contextlib.ExitStack() as turn:
        turn.callback(steps.release)
        turn.callback(asyncio.get_running_loop().call_later(seconds, turn.close).cancel)
        yield


class Wakeup:
    """Wakes one task. If `ring` is called while the task is not waiting, its next `wait` returns at once."""

    def __init__(self) -> None:
        self._event = asyncio.Event()

    @property
    def has_rung(self) -> bool:
        return self._event.is_set()

    def ring(self) -> None:
        self._event.set()

    async def wait(self, until: float) -> None:
        """Waits until `ring` is called or the monotonic clock reaches `until`. Returns at once if already rung."""
        # A timer that calls `ring` costs much less than a timeout, which would cancel the wait.
        alarm = asyncio.get_running_loop().call_at(until, self.ring) if until < math.inf else None
        try:
            await self._event.wait()
        finally:
            if alarm:
                alarm.cancel()
        self._event.clear()


def cause_of(error: BaseException) -> str:
    return reason(error) if isinstance(error, OSError) else str(error) or type(error).__name__


def is_fatal(error: BaseException) -> bool:
    """Whether only an operator can mend `error`, as when the store has been deleted."""
    return isinstance(error, BidloaderError) and not isinstance(error, StoreUnavailable | StoreRefused)


async def with_backoff(
    work: Callable[[], Awaitable[None]],
    on_error: Callable[[BaseException], None],
    poll_seconds: float,
    gives_up: Callable[[], bool] = lambda: False,
) -> None:
    """Runs `work` until it succeeds, starting again after any error that is not fatal (Rule 2 of docs/overview.md).

    The wait between tries never exceeds `poll_seconds`, so that new files still get a true time of receipt.
    """

    async def succeeds() -> bool:
        try:
            await work()
        except Exception as error:
            if is_fatal(error):
                raise
            on_error(error)
            return False
        return True

    # tenacity is set up only after a failure, because that costs as much as a whole look at an empty share.
    if not await succeeds():
        longest = min(MAX_BACKOFF_SECONDS, poll_seconds)
        await anyio.sleep(shortest := min(FIRST_BACKOFF_SECONDS, longest))
        await tenacity.AsyncRetrying(
            sleep=anyio.sleep,
            retry=tenacity.retry_if_result(lambda has_succeeded: not has_succeeded and not gives_up()),
            wait=tenacity.wait_random_exponential(2 * shortest, longest, min=shortest),
        )(succeeds)


@dataclass(eq=False)
class _Request(Generic[T, R]):
    item: T
    is_small: bool
    outcome: R | Exception = field(init=False)
    done: anyio.Event = field(default_factory=anyio.Event)


class GroupedCalls(Generic[T, R]):
    """Lets the small requests of several tasks share one call, and so one commit. `run` must be running."""

    def __init__(self, call: Callable[[list[T]], Awaitable[list[R]]]) -> None:
        self.at_once = 1
        self._call = call
        self._waiting: list[_Request[T, R]] = []
        self._began: dict[_Request[T, R], float] = {}  # the calls in progress, each by its first request
        self._bell = Wakeup()

    async def ask(self, item: T, is_small: bool = True) -> R:
        self._waiting.append(request := _Request[T, R](item, is_small))
        self._bell.ring()
        await request.done.wait()
        if isinstance(request.outcome, Exception):
            raise request.outcome
        return request.outcome

    async def run(self) -> None:
        """Starts calls for the waiting requests. Small requests and large ones take turns, so that neither starves."""
        was_small = False
        async with anyio.create_task_group() as calls:
            while True:
                while not (self._waiting and self._has_room()):
                    await self._bell.wait(time.monotonic() + SLOW_CALL_SECONDS / 4 if self._waiting else math.inf)
                small = [request for request in self._waiting if request.is_small][:MAX_IN_A_GROUP]
                backlog = [request for request in self._waiting if not request.is_small][:1]
                group = (backlog or small) if was_small else (small or backlog)
                self._waiting = [request for request in self._waiting if request not in group]
                self._began[group[0]] = time.monotonic()
                calls.start_soon(self._serve, group)
                if was_small := group is small:
                    await anyio.sleep(GATHER_SECONDS)

    def _has_room(self) -> bool:
        """Whether another call may start. Slow calls are not counted, or one slow file would hold up everyone."""
        return sum(time.monotonic() - began < SLOW_CALL_SECONDS for began in self._began.values()) < self.at_once

    async def _serve(self, group: list[_Request[T, R]]) -> None:
        outcomes: Sequence[R | Exception]
        try:
            outcomes = await self._call([request.item for request in group])
        except Exception as error:
            outcomes = [error] * len(group)
        for index, request in enumerate(group):
            request.outcome = outcomes[index]
            request.done.set()
        del self._began[group[0]]
        self._bell.ring()
