"""The daemon: it starts a task for each participant, tells those what they may do, and reports on their progress."""

import asyncio
import contextlib
import datetime as dt
import itertools
import queue
import signal
from concurrent.futures import wait
from pathlib import Path

import anyio
import structlog

from loader.drop.shares.time_limit import in_background
from loader.drop.tasks import systemd
from loader.drop.tasks.health import Health, Progress, Step
from loader.drop.tasks.heartbeat import StoreRound
from loader.drop.tasks.monitor import serving
from loader.drop.tasks.participant import ParticipantTask
from loader.drop.tasks.running import GLANCE_SECONDS, cause_of, in_thread, with_backoff
from loader.drop.tasks.services import Services
from loader.drop.tasks.watcher import Watcher
from loader.errors import BidloaderError
from loader.reading.text import printable, upper

log = structlog.get_logger()

STOP_SECONDS = 3.0  # after which the work in hand is abandoned, as safely as in a crash
SIGN_OFF_SECONDS = 0.5
ONCE_PATIENCE_SECONDS = 30.0
WORKER_START_SECONDS = 5.0
POLLS_PER_RESCAN = 10  # how often a share with nothing waiting is listed, whatever the observer says


class Daemon:
    def __init__(self, services: Services, key_file: Path, once: bool) -> None:
        self._services = services
        self._poll_seconds = services.settings.poll_seconds
        self._once = once
        self._health = Health(self._poll_seconds)
        self._round = StoreRound(services, self._health, key_file, leaves_heartbeat=not once)
        self._watcher = Watcher(services.shares, services.settings, self._hint_from_observer)
        self._participants: dict[str, ParticipantTask] = {}
        self._tasks = anyio.create_task_group()
        self._loop = asyncio.get_running_loop()
        self._is_told_to_stop = anyio.Event()
        services.watch = self._watcher.watch
        services.metrics.healthy.set_function(lambda: not self._health.ailments())
        services.metrics.oldest_waiting.set_function(self._longest_wait)

    async def serve(self, signals: queue.SimpleQueue[int]) -> None:
        services, settings = self._services, self._services.settings
        async with contextlib.AsyncExitStack() as stack:
            if settings.metrics_port and not self._once:
                stack.enter_context(
                    serving(services.metrics, self._health, settings.metrics_host, settings.metrics_port)
                )
            tasks = await stack.enter_async_context(self._tasks)
            services.start(tasks)
            if not self._once:
                services.workers.expect_a_backlog()
                with anyio.move_on_after(WORKER_START_SECONDS):
                    await services.workers.are_ready.wait()
            tasks.start_soon(self._obey, signals, name="signals")
            tasks.start_soon(self._keep_listing_the_root, name="root")
            tasks.start_soon(self._keep_going_round_the_store, name="store")
            if self._once:
                tasks.start_soon(self._stop_when_finished, name="once")
            else:
                tasks.start_soon(self._watcher.run, name="watcher")
                tasks.start_soon(self._keep_reporting_health, name="health")
            log.info(
                "daemon started",
                shares=str(services.shares.root),
                store=str(services.store),
                observer=settings.observer,
            )
            systemd.notify("READY=1")
            await self._is_told_to_stop.wait()
            systemd.notify("STOPPING=1")
            with anyio.move_on_after(STOP_SECONDS):
                while running := [task for task in self._participants.values() if not task.has_stopped]:
                    for task in running:
                        task.stop()
                    await anyio.sleep(GLANCE_SECONDS)
            tasks.cancel_scope.cancel()
        wait([in_background(self._round.sign_off)], SIGN_OFF_SECONDS)
        log.info("daemon stopped")

    async def _obey(self, signals: queue.SimpleQueue[int]) -> None:
        while await in_thread(signals.get) == signal.SIGHUP:
            log.warning("SIGHUP ignored", reason="the settings are read only at the start")
        self._is_told_to_stop.set()

    def _task_of(self, participant: str) -> ParticipantTask:
        if (task := self._participants.get(participant)) is None:
            task = self._participants[participant] = ParticipantTask(participant, self._services)
            self._health.participants[participant] = task.progress
            self._tasks.start_soon(task.run, name=participant)
        return task

    def _hint_from_observer(self, share: str, renamed_to: tuple[str, ...] | None) -> None:
        task = self._participants[upper(share)]
        if renamed_to:
            task.share.note_rename(renamed_to)
        if not task.hints.has_rung:
            with contextlib.suppress(RuntimeError):  # the daemon has stopped
                self._loop.call_soon_threadsafe(task.hints.ring)

    async def _keep_listing_the_root(self) -> None:
        root, progress, polls = str(self._services.shares.root), self._health.root, itertools.count(1)

        async def list_root() -> None:
            spellings: dict[str, list[str]] = {participant: [] for participant in self._participants}
            with progress.step(Step.LOOK):
                for name in await in_thread(self._services.shares.names):
                    spellings.setdefault(upper(name), []).append(name)
            if progress.failure:
                log.info("shares are back", root=root)
            # Each poll hints a different tenth of the shares, or all of them while the observer is not polling.
            is_blind = not self._once and not self._watcher.is_polling
            for turn, (participant, own) in enumerate(spellings.items(), next(polls)):
                task = self._task_of(participant)
                if is_new := task.spellings != own:
                    task.spellings, task.is_idle = own, False
                if is_new or progress.failure or is_blind or turn % POLLS_PER_RESCAN == 0:
                    task.hints.ring()
            progress.ended(None)
            self._health.listed_at = dt.datetime.now(dt.UTC)
            self._services.metrics.last_scan.set_to_current_time()

        def failed(error: BaseException) -> None:
            if not progress.failure:
                log.error("shares unavailable", root=root, reason=cause_of(error))
            progress.ended(cause_of(error))

        while True:
            await with_backoff(list_root, failed, self._poll_seconds)
            await anyio.sleep(self._poll_seconds)

    async def _keep_going_round_the_store(self) -> None:
        progress = self._health.store

        async def go_round() -> None:
            with progress.step(Step.RECORD):
                waiting = await in_thread(self._round.go)
            if progress.failure:
                log.info("store is back")
            progress.ended(None)
            self._health.ownership.ended(None if self._health.root.failure else self._round.ownership.obstacle)
            may_load = bool(self._round.has_registry) and self._round.ownership.is_held
            self._permit(may_claim=may_load, may_load=may_load)
            for participant in waiting:
                self._task_of(participant).has_answers_waiting()
            self._health.lacks_registry = not self._round.has_registry and self._longest_wait() > 0

        def failed(error: BaseException) -> None:
            if progress.failure != cause_of(error):
                log.warning("store unavailable; retrying", reason=cause_of(error))
            progress.ended(cause_of(error))
            if self._round.has_registry is None:  # arrivals are still timed and claimed
                self._permit(may_claim=True, may_load=False)

        while True:
            await with_backoff(go_round, failed, self._poll_seconds)
            await anyio.sleep(self._poll_seconds)

    def _permit(self, may_claim: bool, may_load: bool) -> None:
        if (may_claim, may_load) != (self._services.may_claim, self._services.may_load):
            self._services.may_claim, self._services.may_load = may_claim, may_load
            for task in self._participants.values():
                task.is_idle = False
                task.hints.ring()

    async def _keep_reporting_health(self) -> None:
        """systemd restarts a daemon that stops sending WATCHDOG=1, and a restart forgets the uploads under way.

        So we go on sending it if the only trouble is a share that gives errors, which a restart could not mend, or if
        other participants are still being answered.
        """
        metrics, answered = self._services.metrics, 0
        while True:
            ailments = self._health.check(str(self._services.store))
            is_alive = metrics.answers_delivered > answered or not self._health.ailments(with_failing_shares=False)
            answered = metrics.answers_delivered
            systemd.notify(f"STATUS={printable('; '.join(ailments), 500) or 'ok'}", *["WATCHDOG=1"] * is_alive)
            await anyio.sleep(min(1.0, (systemd.watchdog_seconds() or 4) / 4))

    def _longest_wait(self) -> float:
        now, tasks = dt.datetime.now(dt.UTC), list(self._participants.values())
        times = (file.received_at for task in tasks for _, file in task.share.files() if file.is_unanswered)
        return (now - min(times, default=now)).total_seconds()

    async def _stop_when_finished(self) -> None:
        """For `run --once`. It gives up only when nothing that is left can make progress."""
        health, root = self._health, self._services.shares.root
        while True:
            await anyio.sleep(GLANCE_SECONDS)
            busy = [task.progress for task in self._participants.values() if not task.is_idle]
            if health.root.failure or _is_beyond_patience(health.root):
                raise BidloaderError(f"Cannot read the shares in {root}: {health.root.failure or 'no response'}.")
            if _is_beyond_patience(health.store):
                raise BidloaderError(health.store.failure or f"The store {self._services.store} does not respond.")
            if busy and _is_beyond_patience(health.ownership):
                raise BidloaderError(f"Nothing was loaded: {health.ownership.failure}.")
            if health.lacks_registry:
                raise BidloaderError(
                    "Files are waiting, but there is no registry. See: bidloader registry import --help"
                )
            if busy and all(map(_is_beyond_patience, busy)):
                raise BidloaderError("Some files cannot be stored, and are still on their shares. The log says why.")
            if not busy and health.listed_at and self._round.has_registry is not None:
                self._is_told_to_stop.set()
                return


def _is_beyond_patience(progress: Progress) -> bool:
    return progress.has_failed_for(ONCE_PATIENCE_SECONDS) or progress.is_stuck_for(ONCE_PATIENCE_SECONDS)
