"""Keeps a submission from the portal from overtaking the files that are already in its participant's inbox."""

import contextlib
import time
from dataclasses import replace
from pathlib import Path

import anyio

from loader.drop.arrival.claims import split
from loader.drop.arrival.names import why_ignored
from loader.drop.settings import DropSettings
from loader.drop.shares.answers import deliver
from loader.drop.shares.layout import Shares
from loader.drop.shares.stalled_uploads import StalledUploads
from loader.drop.shares.time_limit import within
from loader.drop.tasks.concurrency import GLANCE_SECONDS, run_to_its_end
from loader.drop.tasks.health import ON_THE_SHARE, Step
from loader.drop.tasks.outbox import Outbox, log_stored
from loader.drop.tasks.participant import ParticipantTask
from loader.drop.tasks.services import Services
from loader.errors import BidloaderError
from loader.judging.protocol.market import Market
from loader.store import receipts
from loader.store.database import Store
from loader.store.errors import StoreUnavailable
from loader.store.outbox import Answer
from loader.store.portal import accounts

PATIENCE_SECONDS = 20.0
AWAY_SECONDS = 2.0  # a share that takes longer than this to respond counts as away
# With more files than this, we run the task without first finding out whether all of them are answered.
_TOKENS_PER_QUERY = 1000


class StillWaiting(BidloaderError):
    pass


def send_answers(outbox: Outbox, shares: Shares, answers: list[Answer]) -> None:
    """Tries to deliver one participant's answers. They are stored, so the daemon will deliver any that we cannot."""
    log_stored(answers)
    with contextlib.suppress(TimeoutError, StoreUnavailable):
        within(AWAY_SECONDS, (shares.root, answers[0].participant), lambda: outbox.record(deliver(shares, answers)))


def wait_for_earlier_files(
    settings: DropSettings, store: Store, shares: Shares, var: Path, participant: str, market: Market
) -> None:
    """Waits until the files that are already in the participant's inbox for `market` have been answered.

    It runs a `ParticipantTask`, as the daemon does, so the files are loaded even if no daemon is running.
    """
    try:
        contents = within(AWAY_SECONDS, (shares.root, participant), lambda: shares.inbox_contents(participant))
    except OSError:
        # The share is away, so the portal is the only way in. A file that this submission overtakes cannot displace it
        # later.
        return
    names = (name for inbox, name in contents if inbox.market is market)
    patterns, loads_workbooks = settings.temporary_names, settings.load_dropped_workbooks
    tokens = [split(name).token or "" for name in names if not why_ignored(name, market, patterns, loads_workbooks)]
    if not tokens:
        return
    with store.reading() as connection:
        stored = receipts.of_claims(connection, participant, tokens[:_TOKENS_PER_QUERY])
    if len(stored) == len(tokens):  # the files are all answered, and only kept in case they grow
        return
    with store.writing() as connection:
        key = accounts.derived_key(connection, "claims")
    # Give a running daemon a head start of two polls, because it knows when the files were received.
    start = 2 * settings.poll_seconds
    slower = replace(
        settings, settle_seconds=settings.settle_seconds + start, csv_settle_seconds=settings.csv_settle_seconds + start
    )

    async def serve() -> None:
        stalled = StalledUploads(var, keeps_running=False)  # never saved, because a daemon's own note may be newer
        services = Services(slower, store, shares, Outbox(store, leaves_pending_metrics=True), stalled)
        services.signer.key, services.may_claim, services.may_load = key, True, True
        (task := ParticipantTask(participant, services)).spellings = sorted({inbox.path[0] for inbox, _ in contents})
        async with anyio.create_task_group() as tasks:
            services.start(tasks)
            tasks.start_soon(task.run)
            await _until_answered(
                task, market, PATIENCE_SECONDS + max(slower.settle_seconds, slower.csv_settle_seconds)
            )
            tasks.cancel_scope.cancel()

    run_to_its_end(serve)


async def _until_answered(task: ParticipantTask, market: Market, patience: float) -> None:
    """Returns once the task has seen that no earlier file is waiting. If it never sees that, raises `StillWaiting`.

    After `patience` seconds no new file is begun. A file that is being judged is finished, unless the share hangs.
    """
    deadline, earlier, is_waiting = time.monotonic() + patience, None, True
    while not task.has_stopped:
        await anyio.sleep(GLANCE_SECONDS)
        # In the middle of a look or a claim, a file can be missing from the queue for an instant.
        if task.share.listed_at and not task.progress.is_stuck_for(0, (Step.LOOK_AND_CLAIM,)):
            # The files are tracked by inode number, because a daemon may rename them meanwhile.
            ahead = task.share.inodes_ahead(market)
            earlier = ahead if earlier is None else earlier & ahead
            is_waiting = bool(earlier)
        if not is_waiting or time.monotonic() > deadline:
            task.stop()
            if task.progress.is_stuck_for(AWAY_SECONDS, ON_THE_SHARE):
                break
    if is_waiting:
        raise StillWaiting("Files that reached your folder earlier are still being loaded, and must go first.")
