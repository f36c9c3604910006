"""A visit to one participant's share. Only one is under way at a time, on whichever thread."""

import contextlib
import datetime as dt
import math
import time
from dataclasses import dataclass, field

import structlog

from loader.drop.dropped_file import DroppedFile, State
from loader.drop.folder import Folder
from loader.drop.inbox import InboxKeeper, Permit
from loader.drop.loads import Ready
from loader.drop.settings import DropSettings
from loader.drop.shares import Inbox, Shares, Stray, Survey, Trouble
from loader.drop.strays import Strays
from loader.errors import reason
from loader.reading.text import printable, upper
from loader.store.receipts import Receipt

log = structlog.get_logger()


@dataclass
class News:
    """What has happened since the last visit."""

    stored: list[tuple[Inbox, DroppedFile, Receipt]] = field(default_factory=list)
    moved_in: list[tuple[str, ...]] = field(default_factory=list)  # paths below the root
    told: list[Stray] = field(default_factory=list)


@dataclass
class Visit:
    inboxes: dict[Inbox, tuple[int, int]] = field(default_factory=dict)  # each with its device and inode
    ready: dict[Inbox, list[tuple[DroppedFile, Ready]]] = field(default_factory=dict)
    strays: list[Stray] = field(default_factory=list)
    oldest_waiting: dt.datetime | None = None
    next_at: float = math.inf
    rest_until: float = 0.0
    root_is_away: bool = False


class Share:
    def __init__(self, name: str, shares: Shares, settings: DropSettings, permit: Permit) -> None:
        self.strays = Strays(upper(name), settings.incomplete_seconds)
        self._name = name
        self._shares = shares
        self._settings = settings
        self._permit = permit
        self._keepers: dict[Inbox, InboxKeeper] = {}  # kept while a folder is away, and with them the times of receipt
        self._present: set[Inbox] = set()
        self._troubles: list[Trouble] = []

    def visit(self, news: News) -> Visit:
        began, visit, survey = time.monotonic(), Visit(), Survey()
        for inbox, file, receipt in news.stored:
            self._keepers[inbox].queue.stored(file, receipt)
        self.strays.were_told(news.told)
        with contextlib.ExitStack() as stack:
            try:
                root = stack.enter_context(Folder.root(self._shares.root))
            except OSError:
                return Visit(root_is_away=True)
            try:
                for inbox, folder in stack.enter_context(
                    contextlib.closing(self._shares.survey(root, self._name, survey))
                ):
                    self._look(inbox, folder, news, visit, survey)
            except OSError as error:
                survey.troubles.append(Trouble(self._name, reason(error)))
        self._log_changes(set(visit.inboxes), survey.troubles)
        visit.strays, next_stray = self.strays.seen(survey.strays)
        ended = time.monotonic()
        # An observer cannot see an inbox that is not there.
        is_amiss = survey.troubles or not visit.inboxes or len(visit.inboxes) < len(self._keepers)
        visit.next_at = min(visit.next_at, next_stray, ended + self._settings.poll_seconds if is_amiss else math.inf)
        # However fast its events come, they earn a share at most a fifth of our time.
        visit.rest_until = ended + min(4 * (ended - began), self._settings.poll_seconds)
        return visit

    def _look(self, inbox: Inbox, folder: Folder, news: News, visit: Visit, survey: Survey) -> None:
        if (keeper := self._keepers.get(inbox)) is None:
            keeper = self._keepers[inbox] = InboxKeeper(inbox, self._settings, self._permit)
        keeper.moved_in.update(path[-1] for path in news.moved_in if path[:-1] == inbox.path)
        status = folder.own_status()
        visit.ready[inbox], next_at = keeper.look(folder)
        visit.inboxes[inbox], visit.next_at = (status.st_dev, status.st_ino), min(visit.next_at, next_at)
        survey.strays += filter(None, (self._shares.stray(inbox.path, *each) for each in keeper.ignored.items()))
        times = [
            file.received_at for file in keeper.queue if file.state is not State.ANSWERED or not file.read_again_at
        ]
        visit.oldest_waiting = min(filter(None, (*times, visit.oldest_waiting)), default=None)

    def _log_changes(self, present: set[Inbox], troubles: list[Trouble]) -> None:
        for inbox in self._present - present:
            log.warning("folder gone", participant=inbox.participant, folder=str(inbox))
        for trouble in troubles:
            if trouble not in self._troubles:
                log.warning("folder not opened", folder=printable(trouble.path), reason=trouble.cause)
        self._present, self._troubles = present, troubles
