"""Keeps a submission that comes by another way from overtaking the files already in its participant's inbox."""

import contextlib
import itertools
import time

from loader.drop.folder import Folder
from loader.drop.loading import Loader
from loader.drop.readiness import Queue, Sighting, Stage
from loader.drop.scanner import BATCH_FILES_PER_INBOX
from loader.drop.shares import Shares
from loader.drop.vitals import Vitals
from loader.errors import BidloaderError
from loader.intake import Intake
from loader.market import Market
from loader.settings import Settings

PATIENCE_SECONDS = 20.0
_LOOK_SECONDS = 0.05


class StillWaiting(BidloaderError):
    pass


def wait_for_earlier_files(
    settings: Settings, intake: Intake, shares: Shares, participant: str, market: Market
) -> None:
    """The daemon gets two polls' start, as it knows when they were received. If it is not there, we load them."""
    start = 2 * settings.poll_seconds
    slower = settings.model_copy(
        update={name: getattr(settings, name) + start for name in ("settle_seconds", "csv_settle_seconds")}
    )
    deadline = time.monotonic() + PATIENCE_SECONDS + start + max(settings.settle_seconds, settings.csv_settle_seconds)
    loader = Loader(intake, shares, Vitals(settings.poll_seconds))
    # With the share out of reach nothing can be seen to wait, and the portal is the only way in.
    with contextlib.suppress(OSError), Folder.root(shares.root) as root:
        for share in root.spellings(participant):
            with contextlib.closing(shares.survey(root, share, [])) as inboxes:
                for inbox, folder in inboxes:
                    if inbox.market is market:
                        _drain(Queue(inbox, slower), folder, loader, deadline)


def _drain(queue: Queue, folder: Folder, loader: Loader, deadline: float) -> None:
    queue.look(folder)
    earlier = set(queue.unanswered())

    def holds_us_up(file: Sighting) -> bool:
        return file in earlier and file.stage is not Stage.UNFINISHED

    while any(map(holds_us_up, queue.unanswered())):
        if time.monotonic() > deadline:
            raise StillWaiting("Files that reached your folder earlier are still being loaded, and must go first.")
        if files := list(itertools.islice(queue.ready(), BATCH_FILES_PER_INBOX)):
            for ready, outcome in loader.load(files).items():
                queue.conclude(ready, outcome)
        else:
            time.sleep(_LOOK_SECONDS)
        queue.look(folder)
