"""Keeps a submission that comes by another way from overtaking the files already in its participant's inbox."""

import contextlib
import functools
import time
from dataclasses import replace

from loader.drop.claims import Seal
from loader.drop.courier import Courier, announce
from loader.drop.delivery import deliver
from loader.drop.dropped_file import State
from loader.drop.folder import Folder
from loader.drop.inbox import InboxKeeper, Look, Permit
from loader.drop.loads import load
from loader.drop.settings import DropSettings
from loader.drop.shares import Inbox, Shares, Survey
from loader.drop.threads import within
from loader.errors import BidloaderError
from loader.intake.intake import Intake
from loader.judging.protocol import Market
from loader.store import accounts
from loader.store.errors import StoreUnavailable
from loader.store.outbox import Answer
from loader.store.receipts import Receipt

PATIENCE_SECONDS = 20.0
SHARE_SECONDS = 2.0  # after which a share counts as away
_LOOK_SECONDS = 0.05


class StillWaiting(BidloaderError):
    pass


def send_answers(intake: Intake, shares: Shares, answers: list[Answer]) -> None:
    """For one participant. They are stored, so the daemon will deliver what we cannot."""
    announce(answers)
    courier = Courier(intake.store, intake.courier)
    with contextlib.suppress(TimeoutError, StoreUnavailable):
        within(
            SHARE_SECONDS,
            (shares.root, answers[0].participant),
            lambda: courier.note(deliver(shares, answers), leaves_tallies=True),
        )


def wait_for_earlier_files(
    settings: DropSettings, intake: Intake, shares: Shares, participant: str, market: Market
) -> None:
    """The daemon gets two polls' start, as it knows when they were received. If it is not there, we load them."""
    start = 2 * settings.poll_seconds
    slower = replace(
        settings, settle_seconds=settings.settle_seconds + start, csv_settle_seconds=settings.csv_settle_seconds + start
    )
    deadline = time.monotonic() + PATIENCE_SECONDS + start + max(settings.settle_seconds, settings.csv_settle_seconds)
    # With the share out of reach the portal is the only way in. A file that it overtakes cannot displace it later.
    with contextlib.suppress(OSError):
        for inbox in within(SHARE_SECONDS, (shares.root, participant), lambda: _filled(shares, participant, market)):
            with intake.store.writing() as connection:
                permit = Permit(Seal(accounts.derived_key(connection, "claims")))
            _drain(InboxKeeper(inbox, slower, permit), inbox, intake, shares, deadline)


def _filled(shares: Shares, participant: str, market: Market) -> list[Inbox]:
    with Folder.root(shares.root) as root:
        found = (each for share in root.spellings(participant) for each in shares.survey(root, share, Survey()))
        return [inbox for inbox, folder in found if inbox.market is market and folder.names()]


def _look(keeper: InboxKeeper, inbox: Inbox, shares: Shares) -> Look:
    with shares.open(inbox) as folder:
        return keeper.look(folder)


def _drain(keeper: InboxKeeper, inbox: Inbox, intake: Intake, shares: Shares, deadline: float) -> None:
    look = functools.partial(
        within, SHARE_SECONDS, (shares.root, inbox.participant), lambda: _look(keeper, inbox, shares)
    )
    in_hand = look().ready
    earlier = set(keeper.queue)
    while any(file in earlier and file.state not in (State.UNFINISHED, State.ANSWERED) for file in keeper.queue):
        if time.monotonic() > deadline:
            raise StillWaiting("Files that reached your folder earlier are still being loaded, and must go first.")
        results, answers = load(intake, [ready for _, ready in in_hand]) if in_hand else ([], [])
        if answers:
            send_answers(intake, shares, answers)
        for (file, _), result in zip(in_hand, results, strict=True):
            if isinstance(result, Receipt):
                keeper.queue.stored(file, result)
        in_hand = [each for each, result in zip(in_hand, results, strict=True) if not isinstance(result, Receipt)]
        if not answers:
            time.sleep(_LOOK_SECONDS)
        in_hand += look().ready
