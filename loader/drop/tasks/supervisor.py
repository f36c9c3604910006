"""Keeps a task running for each participant that has a share, and passes the watcher's hints on to that task."""

import asyncio
import contextlib
import datetime as dt
import itertools

import anyio
import structlog
from anyio.abc import TaskGroup

from loader.drop.tasks.concurrency import GLANCE_SECONDS, cause_of, in_thread, with_backoff
from loader.drop.tasks.health import Health, Step
from loader.drop.tasks.participant import ParticipantTask
from loader.drop.tasks.services import Services
from loader.drop.tasks.watcher import Watcher
from loader.reading.text import upper

log = structlog.get_logger()

POLLS_PER_RESCAN = 10  # how often a share with nothing waiting is listed, whatever the observer says


class Supervisor:
    def __init__(self, services: Services, health: Health, group: TaskGroup) -> None:
        self.tasks: dict[str, ParticipantTask] = {}
        self.watcher = Watcher(services.shares, services.settings, self._hint_from_observer)
        self._services = services
        self._health = health
        self._group = group
        self._loop = asyncio.get_running_loop()
        self._polls = itertools.count(1)
        services.watch = self.watcher.watch

    def task_of(self, participant: str) -> ParticipantTask:
        if (task := self.tasks.get(participant)) is None:
            task = self.tasks[participant] = ParticipantTask(participant, self._services)
            self._health.participants[participant] = task.progress
            self._group.start_soon(task.run, name=participant)
        return task

    def permit(self, may_claim: bool, may_load: bool) -> None:
        if (may_claim, may_load) != (self._services.may_claim, self._services.may_load):
            self._services.may_claim, self._services.may_load = may_claim, may_load
            for task in self.tasks.values():
                task.is_idle = False
                task.hints.ring()

    def longest_wait(self) -> float:
        now, tasks = dt.datetime.now(dt.UTC), list(self.tasks.values())
        times = (file.received_at for task in tasks for _, file in task.share.files() if file.is_unanswered)
        return (now - min(times, default=now)).total_seconds()

    async def stop(self) -> None:
        while running := [task for task in self.tasks.values() if not task.has_stopped]:
            for task in running:
                task.stop()
            await anyio.sleep(GLANCE_SECONDS)

    async def keep_listing_the_root(self) -> None:
        while True:
            await with_backoff(self._list_root, self._root_failed, self._services.settings.poll_seconds)
            await anyio.sleep(self._services.settings.poll_seconds)

    async def _list_root(self) -> None:
        progress, shares = self._health.root, self._services.shares
        spellings: dict[str, list[str]] = {participant: [] for participant in self.tasks}
        with progress.step(Step.LIST_THE_ROOT):
            for name in await in_thread(shares.names):
                spellings.setdefault(upper(name), []).append(name)
        if progress.failure:
            log.info("shares are back", root=str(shares.root))
        # Each poll wakes a different tenth of the tasks. All are woken if the watcher has stalled, or if the root has
        # just come back.
        hints_all = progress.failure or self.watcher.has_stalled
        for turn, (participant, own) in enumerate(spellings.items(), next(self._polls)):
            task = self.task_of(participant)
            if is_new := task.spellings != own:
                task.spellings, task.is_idle = own, False
            if is_new or hints_all or turn % POLLS_PER_RESCAN == 0:
                task.hints.ring()
        progress.ended(None)
        self._health.listed_at = dt.datetime.now(dt.UTC)
        self._services.metrics.last_scan.set_to_current_time()

    def _root_failed(self, error: BaseException) -> None:
        if not self._health.root.failure:
            log.error("shares unavailable", root=str(self._services.shares.root), reason=cause_of(error))
        self._health.root.ended(cause_of(error))

    def _hint_from_observer(self, share: str, renamed_to: tuple[str, ...] | None) -> None:
        task = self.tasks[upper(share)]
        if renamed_to:
            task.share.note_rename(renamed_to)
        if not task.hints.has_rung:
            with contextlib.suppress(RuntimeError):  # the daemon has stopped
                self._loop.call_soon_threadsafe(task.hints.ring)
