"""What the participants' tasks share."""

import os
from collections.abc import Callable

import anyio
from anyio.abc import TaskGroup

from loader.drop.arrival.claims import ClaimSigner
from loader.drop.settings import DropSettings
from loader.drop.shares.answers import Deliveries
from loader.drop.shares.layout import Inbox, Shares
from loader.drop.shares.stalled_uploads import StalledUploads
from loader.drop.tasks.concurrency import GroupedCalls, in_thread
from loader.drop.tasks.loading import WorkerSettings
from loader.drop.tasks.metrics import Metrics
from loader.drop.tasks.outbox import Outbox
from loader.drop.tasks.workers import Workers
from loader.store.database import Store


class Services:
    def __init__(
        self, settings: DropSettings, store: Store, shares: Shares, outbox: Outbox, stalled: StalledUploads
    ) -> None:
        self.settings = settings
        self.store = store
        self.shares = shares
        self.outbox = outbox
        self.stalled = stalled
        self.signer = ClaimSigner()
        self.metrics = Metrics()
        self.may_claim = self.may_load = False
        self.watch: Callable[[str, dict[Inbox, int]], None] = lambda _participant, _inboxes: None
        self.turns = anyio.Semaphore(1, fast_acquire=True)
        self.deliveries = GroupedCalls(self._record)
        own = (outbox.loader_name, os.getpid(), outbox.leaves_pending_metrics)
        self.workers = Workers(
            WorkerSettings(settings.database_url, settings.policy, settings.judge_seconds, *own), shares.markets
        )

    def start(self, tasks: TaskGroup) -> None:
        tasks.start_soon(self.workers.keep_ready, name="workers")
        tasks.start_soon(self.workers.shared_commits.run, name="shared commits")
        tasks.start_soon(self.deliveries.run, name="records of delivery")

    async def _record(self, groups: list[Deliveries]) -> list[None]:
        deliveries = [each for group in groups for each in group]
        await in_thread(self.outbox.record, deliveries)
        self.metrics.answered([answer for answer, failure in deliveries if failure is None])
        return [None] * len(groups)
