"""One participant's share: the steps of the participant's task that touch the file server, run one at a time."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from itertools import chain

import structlog

from loader.drop.arrival.claims import ClaimSigner
from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.arrival.queue import InboxQueue
from loader.drop.arrival.states import FileState
from loader.drop.settings import DropSettings
from loader.drop.shares.folder import Folder
from loader.drop.shares.inbox import NextBatch, WatchedInbox, moment
from loader.drop.shares.layout import Inbox, Shares, ShareSurvey, UnusableFolder, is_participants_doing
from loader.drop.shares.misplaced import MisplacedFiles
from loader.drop.shares.stalled_uploads import StalledUploads
from loader.errors import reason
from loader.judging.protocol.market import Market
from loader.reading.text import printable
from loader.store.receipts import Receipt

log = structlog.get_logger()

# However fast hints come, the pause between two listings of a share is this many times the processor time that the
# first listing took, or `poll_seconds` if that is less.
REST_FACTOR = 9


class ParticipantShare:
    def __init__(
        self, participant: str, shares: Shares, settings: DropSettings, signer: ClaimSigner, stalled: StalledUploads
    ) -> None:
        self.present: dict[Inbox, int] = {}  # the inboxes of the last listing, each with its inode
        self.listed_at = 0.0
        self.failure: str | None = None  # why a folder of the last listing could not be opened
        self.misplaced = MisplacedFiles(participant, settings.incomplete_seconds)
        self._shares = shares
        self._settings = settings
        self._signer = signer
        self._stalled = stalled
        # An inbox stays here while its folder is away, so that its files keep their times of receipt.
        self._inboxes: dict[Inbox, WatchedInbox] = {}
        self._unusable: set[tuple[str, str]] = set()
        self._renamed_to: set[tuple[str, ...]] = set()
        self._rest_until = 0.0
        self._owes_a_listing = False

    def look(self, spellings: list[str]) -> None:
        """`spellings` are the folders in the root that have this participant's name, in any letter case."""
        self._owes_a_listing = time.monotonic() < self._rest_until
        if not self._owes_a_listing:
            began = time.thread_time()
            self._list(spellings)
            rest = min(REST_FACTOR * (time.thread_time() - began), self._settings.poll_seconds)
            self.listed_at, self._rest_until = time.monotonic(), time.monotonic() + rest
        for watched in self._where(lambda queue: queue.to_read(moment())):
            with self._opened(watched) as folder:
                watched.read(folder)

    def claim(self, takes_a_batch: bool) -> NextBatch:
        """Claims the files whose wait has ended. With `takes_a_batch`, returns one inbox's next files to load."""
        batch: NextBatch = {}
        now = moment()
        for watched in self._where(lambda queue: chain(queue.to_claim(), queue.in_turn(now) if takes_a_batch else ())):
            with self._opened(watched) as folder:
                watched.claim(folder)
                if takes_a_batch and not batch and (batch := watched.next_batch(folder)):
                    self._inboxes[watched.inbox] = self._inboxes.pop(watched.inbox)  # the other inbox goes next
        return batch

    def release(self) -> None:
        for watched in self._where(lambda queue: queue.to_release(moment())):
            with self._opened(watched) as folder:
                watched.release(folder)

    # The public methods below do not touch the file server.

    def note_rename(self, path: tuple[str, ...]) -> None:
        self._renamed_to.add(path)

    def look_again(self) -> None:
        self._owes_a_listing = True

    def stored(self, receipts: dict[DroppedFile, Receipt]) -> None:
        for watched in self._inboxes.values():
            for file, receipt in receipts.items():
                # A file that was loaded in place, without being renamed, may have gone in the meantime.
                if watched.queue.files.get(file.source) is file:
                    watched.rules.stored(file, receipt, moment())

    def forget_everything(self) -> None:
        """Drops all that we remember of the share. This is for after a bug, when that memory may be what is wrong."""
        for inbox in self._inboxes:
            self._stalled.of(inbox).forget_all()
        self.present, self._inboxes, self._rest_until = {}, {}, 0.0

    def files(self) -> Iterator[tuple[InboxQueue, DroppedFile]]:
        """Yields each known file with its queue. Safe to call while a step is running on another thread."""
        for queue in [watched.queue for inbox, watched in self._inboxes.copy().items() if inbox in self.present]:
            yield from ((queue, file) for file in list(queue.files.values()))

    def inodes_ahead(self, market: Market) -> set[int]:
        """Returns the inode numbers of the files that a newer submission to `market` would have to wait for."""
        queues, now = [each.queue for inbox, each in self._inboxes.copy().items() if inbox.market is market], moment()
        own = ((queue, file) for queue, file in self.files() if queue in queues)
        return {f.status.inode for queue, f in own if f.state is FileState.CLAIMED or queue.holds_others_up(f, now)}

    def has_files_waiting(self) -> bool:
        """Whether any file still awaits its answer. One that keeps changing is left out, since it may never get one."""
        return any(file.is_unanswered and not queue.keeps_changing(file) for queue, file in self.files())

    def has_files_to_load(self) -> bool:
        return bool(self._where(lambda queue: queue.in_turn(moment())))

    def has_files_to_release(self) -> bool:
        return bool(self._where(lambda queue: queue.to_release(moment())))

    def next_look_at(self, may_claim: bool) -> float:
        if may_claim and self._where(InboxQueue.to_claim):
            return 0.0
        # An observer cannot see an inbox that is not there.
        is_amiss = self._unusable or not self.present or len(self.present) < len(self._inboxes)
        next_poll = self.listed_at + self._settings.poll_seconds if is_amiss or any(self.files()) else math.inf
        due = [self._rest_until if self._owes_a_listing else next_poll]
        for queue in (self._inboxes[inbox].queue for inbox in self.present):
            waiting = [file for file in queue.files.values() if file.state is not FileState.CLAIMED]
            due += (file.read_at for file in waiting if file.state is not FileState.ANSWERED)
            if may_claim:  # a claim needs a listing after the file's wait, and none is made before `_rest_until`
                due += (max(file.claim_at, self._rest_until) for file in waiting)
        return min(due)

    def next_step_at(self) -> float:
        """Returns the next time at which an answered file is to be read again, or a notice is to be written."""
        kept = (file.read_at for _, file in self.files() if file.state is FileState.ANSWERED and file.token)
        # A notice that could not be written is tried again at the next poll.
        now = time.monotonic()
        notices = (at if at > now else now + self._settings.poll_seconds for at in self.misplaced.untold().values())
        return min((*kept, *notices), default=math.inf)

    def _where(self, due: Callable[[InboxQueue], Iterator[DroppedFile]]) -> list[WatchedInbox]:
        """Returns the present inboxes for whose queue `due` yields any file."""
        return [each for inbox, each in self._inboxes.items() if inbox in self.present and any(due(each.queue))]

    @contextlib.contextmanager
    def _opened(self, watched: WatchedInbox) -> Iterator[Folder]:
        with self._shares.open(watched.inbox) as folder:
            yield folder
        watched.log_warnings()

    def _list(self, spellings: list[str]) -> None:
        survey, present = ShareSurvey(), {}
        renamed_to = [self._renamed_to.pop() for _ in range(len(self._renamed_to))]
        with contextlib.ExitStack() as stack:
            try:
                root = stack.enter_context(Folder.root(self._shares.root))
            except FileNotFoundError:
                self.present = {}  # the supervisor reports a missing root, once for all participants
                return
            for spelling in spellings:
                for inbox, folder in stack.enter_context(
                    contextlib.closing(self._shares.survey(root, spelling, survey))
                ):
                    if (watched := self._inboxes.get(inbox)) is None:
                        watched = WatchedInbox(inbox, self._settings, self._signer, self._stalled.of(inbox))
                        self._inboxes[inbox] = watched
                    try:
                        watched.take_listing(folder, {path[-1] for path in renamed_to if path[:-1] == inbox.path})
                        present[inbox] = folder.own_status().inode
                    except OSError as error:  # the participant's other inbox can still be served
                        survey.unusable.append(UnusableFolder(str(inbox), error))
                    watched.log_warnings()
                    others = watched.rules.others.items()
                    survey.misplaced += filter(None, (self._shares.misplaced(inbox.path, *each) for each in others))
        for inbox in self.present.keys() - present.keys():
            log.warning("folder gone", participant=inbox.participant, folder=str(inbox))
        unusable = {(printable(path), reason(error)) for path, error in survey.unusable}
        for path, cause in unusable - self._unusable:
            log.warning("folder not opened", folder=path, reason=cause)
        ours = (each for each in survey.unusable if not is_participants_doing(each.error))
        self.failure = next((f"{printable(path)} cannot be read: {reason(error)}" for path, error in ours), None)
        self.present, self._unusable = present, unusable
        self.misplaced.seen(survey.misplaced)
