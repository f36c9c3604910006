"""Sends claimed files to AnyIO's worker processes, so that no file can slow, hang or crash the daemon itself."""

import itertools
import math
import os
import time
from collections.abc import Sequence

import anyio
import anyio.to_process
import structlog

from loader.drop.claimed_file import ClaimedFile
from loader.drop.tasks import loading
from loader.drop.tasks.concurrency import GATHER_SECONDS, GroupedCalls, Wakeup
from loader.drop.tasks.loading import LoadResult, WorkerSettings
from loader.judging.protocol.market import Market
from loader.judging.submission import SetAside
from loader.reading.text import printable

log = structlog.get_logger()

LARGE_BYTES = 2**18  # a larger file gets a worker to itself
FEW_FILES, FEW_BYTES = 8, 2**16  # a batch within both limits may share a commit with other participants' files
WORKERS_FOR_A_BACKLOG = 2
MOST_FOR_GROUPS, MOST_FOR_SINGLE_FILES = 4, 4
IDLE_SECONDS = 8  # spare workers are ended after being idle for this long
DEATHS_TO_BLAME = 2
STORE_SECONDS = 120  # allowed to a worker on top of twice `judge_seconds`, in case it hangs outside judging


class NotLoaded(Exception):
    """The files are not at fault, and are to be tried again. The text says why."""


class Workers:
    def __init__(self, settings: WorkerSettings, markets: Sequence[Market]) -> None:
        self.shared_commits = GroupedCalls(self._load_together)
        self.are_ready = anyio.Event()
        self._settings = settings
        self._busy = 0
        self._backlog_at = -math.inf
        self._are_needed = Wakeup()
        self._markets = markets
        self._for_groups = anyio.CapacityLimiter(MOST_FOR_GROUPS)
        self._for_single_files = anyio.CapacityLimiter(MOST_FOR_SINGLE_FILES)
        # The files that a worker had when it died or hung, by key. Each has a list of causes, with one for every time
        # that a worker died while it had that file alone.
        self._suspects: dict[tuple[str, str], list[str]] = {}
        # Without this, a new worker would import modules from the current folder, which could be a share.
        os.environ["PYTHONSAFEPATH"] = "1"
        anyio.to_process.WORKER_MAX_IDLE_TIME = IDLE_SECONDS

    def expect_a_backlog(self) -> None:
        self._backlog_at = time.monotonic()
        if not self.are_ready.is_set() or self.shared_commits.at_once < WORKERS_FOR_A_BACKLOG:
            self._are_needed.ring()

    async def keep_ready(self) -> None:
        """Keeps one worker ready, or two while there is a backlog, because a worker takes about a second to start.

        Two shared commits run at once only after the second worker has started.
        """
        await self._are_needed.wait(math.inf)
        while True:
            wanted = WORKERS_FOR_A_BACKLOG if time.monotonic() - self._backlog_at < IDLE_SECONDS else 1
            self.shared_commits.at_once = wanted if await self._make_ready(wanted - self._busy) else 1
            self.are_ready.set()
            # Wake in time to use the workers that we want, before AnyIO ends them for being idle.
            await self._are_needed.wait(time.monotonic() + IDLE_SECONDS / 2)
            await anyio.sleep(GATHER_SECONDS)  # so that the backlog has taken its worker, and is counted as busy

    async def load(self, files: Sequence[ClaimedFile]) -> list[LoadResult]:
        """Loads the first of one participant's `files`, and as many of the next as can share its commit.

        Returns the results of only those files. The caller must offer the rest again.
        """
        if together := list(itertools.takewhile(lambda file: not self._goes_alone(file), files)):
            is_small = len(together) <= FEW_FILES and sum(file.size for file in together) <= FEW_BYTES
            if not is_small:
                self.expect_a_backlog()
            return await self.shared_commits.ask(together, is_small)
        async with self._for_single_files:
            return await self._load_alone(files[0])

    async def _make_ready(self, count: int) -> bool:
        """Starts workers until `count` are idle, and returns whether it could. AnyIO ends others that stay idle."""
        try:
            with anyio.CancelScope(shield=True):  # AnyIO would lose track of a worker that is cancelled as it starts
                async with anyio.create_task_group() as starts:
                    for _ in range(count):
                        starts.start_soon(self._start_one)
        except ExceptionGroup as failures:
            log.error("worker did not start", reason=repr(failures.exceptions[0]))
            return False
        return True

    async def _start_one(self) -> None:
        own_slot = anyio.CapacityLimiter(1)
        with anyio.fail_after(STORE_SECONDS):
            await anyio.to_process.run_sync(
                loading.start, self._settings, self._markets, cancellable=True, limiter=own_slot
            )

    def _goes_alone(self, file: ClaimedFile) -> bool:
        return file.size > LARGE_BYTES or file.key in self._suspects

    async def _load_together(self, batches: list[list[ClaimedFile]]) -> list[list[LoadResult]]:
        async with self._for_groups:
            results = iter(await self._call([file for batch in batches for file in batch]))
        return [list(itertools.islice(results, len(batch))) for batch in batches]

    async def _load_alone(self, file: ClaimedFile) -> list[LoadResult]:
        if file.size > LARGE_BYTES:
            await self._make_ready(2)  # so that a worker is left for other participants
        if len(deaths := self._suspects.get(file.key, [])) >= DEATHS_TO_BLAME:
            # If storing the refusal has also killed a worker, the next try leaves the file's bytes out.
            file = file.failed(SetAside.INTERNAL, deaths[0], keep_bytes=len(deaths) == DEATHS_TO_BLAME)
        results = await self._call([file])
        if results[0].receipt:
            self._suspects.pop(file.key, None)
        return results

    async def _call(self, files: list[ClaimedFile]) -> list[LoadResult]:
        self._busy += 1
        began, limit, own_slot = time.monotonic(), self._settings.judge_seconds, anyio.CapacityLimiter(1)
        try:
            with anyio.fail_after(2 * limit + STORE_SECONDS):
                results, events = await anyio.to_process.run_sync(
                    loading.load, self._settings, files, cancellable=True, limiter=own_slot
                )
        except TimeoutError:
            self._suspects = {file.key: [] for file in files} | self._suspects
            raise NotLoaded("a worker did not respond") from None
        except (anyio.BrokenWorkerProcess, OSError, ImportError, MemoryError):
            is_late = time.monotonic() - began >= limit
            if not await self._make_ready(1):
                raise NotLoaded("no worker can start") from None
            cause = (
                f"judging it took over the limit of {limit:g} seconds"
                if is_late
                else "the process that was judging it died"
            )
            self._blame(files, cause)
            raise NotLoaded("a worker died") from None
        finally:
            self._busy -= 1
        for event in events:
            getattr(log, event.pop("log_level"))(**event)
        return results

    def _blame(self, files: list[ClaimedFile], cause: str) -> None:
        """Marks `files` as suspects. From now on each is loaded alone, which shows whether it kills its worker."""
        self._suspects = {file.key: [] for file in files} | self._suspects
        if len(files) > 1:
            log.error("worker died", reason=cause, files=len(files))
        else:
            self._suspects[files[0].key].append(cause)
            submission = files[0].submission
            log.error("worker died", reason=cause, participant=submission.participant, file=printable(submission.name))
