"""The daemon: it starts every task, and stops them on a signal or, for `run --once`, when the work is done."""

import contextlib
import queue
import signal
from concurrent.futures import wait
from pathlib import Path

import anyio
import structlog

from loader.drop.shares.time_limit import in_background
from loader.drop.tasks import systemd
from loader.drop.tasks.concurrency import GLANCE_SECONDS, in_thread
from loader.drop.tasks.health import Health, Progress
from loader.drop.tasks.monitor import serving
from loader.drop.tasks.services import Services
from loader.drop.tasks.store_poller import StorePoller
from loader.drop.tasks.supervisor import Supervisor
from loader.errors import BidloaderError

log = structlog.get_logger()

STOP_SECONDS = 3.0  # this long after a stop begins, the work in hand is abandoned, as safely as in a crash
SIGN_OFF_SECONDS = 0.5
ONCE_PATIENCE_SECONDS = 30.0
WORKER_START_SECONDS = 5.0


class Daemon:
    def __init__(self, services: Services, key_file: Path, once: bool) -> None:
        self._services = services
        self._once = once
        self._group = anyio.create_task_group()
        self._health = Health(services.settings.poll_seconds)
        self._participants = Supervisor(services, self._health, self._group)
        self._store_poller = StorePoller(
            services, self._health, self._participants, key_file, leaves_heartbeat=not once
        )
        self._is_told_to_stop = anyio.Event()
        services.metrics.healthy.set_function(lambda: not self._health.ailments())
        services.metrics.oldest_waiting.set_function(self._participants.longest_wait)

    async def serve(self, signals: queue.SimpleQueue[int]) -> None:
        services, settings = self._services, self._services.settings
        async with contextlib.AsyncExitStack() as stack:
            if settings.metrics_port and not self._once:
                stack.enter_context(
                    serving(services.metrics, self._health, settings.metrics_host, settings.metrics_port)
                )
            tasks = await stack.enter_async_context(self._group)
            services.start(tasks)
            if not self._once:
                services.workers.expect_a_backlog()
                with anyio.move_on_after(WORKER_START_SECONDS):
                    await services.workers.are_ready.wait()
            tasks.start_soon(self._obey, signals, name="signals")
            tasks.start_soon(self._participants.keep_listing_the_root, name="root")
            tasks.start_soon(self._store_poller.keep_going, name="store")
            if self._once:
                tasks.start_soon(self._stop_when_finished, name="once")
            else:
                tasks.start_soon(self._participants.watcher.run, name="watcher")
                tasks.start_soon(systemd.keep_reporting, self._health, services, name="health")
            where = {"shares": str(services.shares.root), "store": str(services.store)}
            log.info("daemon started", **where, observer=settings.observer)
            systemd.notify("READY=1")
            await self._is_told_to_stop.wait()
            systemd.notify("STOPPING=1")
            with anyio.move_on_after(STOP_SECONDS):
                await self._participants.stop()
            tasks.cancel_scope.cancel()
        wait([in_background(self._store_poller.sign_off)], SIGN_OFF_SECONDS)
        log.info("daemon stopped")

    async def _obey(self, signals: queue.SimpleQueue[int]) -> None:
        while await in_thread(signals.get) == signal.SIGHUP:
            log.warning("SIGHUP ignored", reason="the settings are read only at the start")
        self._is_told_to_stop.set()

    async def _stop_when_finished(self) -> None:
        """Stops `run --once` when its work is done. Raises BidloaderError if nothing that is left can make progress."""
        health, root = self._health, self._services.shares.root
        while True:
            await anyio.sleep(GLANCE_SECONDS)
            busy = [task.progress for task in self._participants.tasks.values() if not task.is_idle]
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
            if not busy and health.listed_at and self._store_poller.has_registry is not None:
                self._is_told_to_stop.set()
                return


def _is_beyond_patience(progress: Progress) -> bool:
    return progress.has_failed_for(ONCE_PATIENCE_SECONDS) or progress.is_stuck_for(ONCE_PATIENCE_SECONDS)
