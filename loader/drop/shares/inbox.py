"""Does for one inbox what its queue says is due: lists and reads the folder, and renames and removes its files."""

import contextlib
import datetime as dt
import errno
import time
from collections.abc import Iterable, Iterator

import structlog

from loader.drop.arrival import claims
from loader.drop.arrival.attempts import UploadAttempts
from loader.drop.arrival.claims import ClaimSigner
from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.arrival.names import why_ignored
from loader.drop.arrival.observations import FileReading, FileStatus, FolderListing, Moment
from loader.drop.arrival.queue import InboxQueue
from loader.drop.arrival.rules import ArrivalRules
from loader.drop.arrival.states import FileEvent, FileState
from loader.drop.claimed_file import ClaimedFile
from loader.drop.settings import DropSettings
from loader.drop.shares.folder import Folder, special_file_kind
from loader.drop.shares.layout import SET_ASIDE, Inbox
from loader.errors import reason
from loader.intake.acknowledgement import digest, safe_name
from loader.intake.batch import BATCH_BYTES, BATCH_FILES
from loader.judging.submission import SetAside, Submission
from loader.reading.text import printable

log = structlog.get_logger()

# The time for which files are read or claimed in one go, so that the first files of a flood need not wait for the last.
SLICE_SECONDS = 0.05

# These errors mean that the server refuses one action on one file, but works otherwise. Any other error fails the whole
# step.
_REFUSALS = (
    errno.EACCES,
    errno.EPERM,
    errno.EROFS,
    errno.EBUSY,
    errno.ENOSPC,
    errno.EDQUOT,
    errno.ENOTDIR,
    errno.EISDIR,
)

NextBatch = dict[DroppedFile, ClaimedFile]


def moment() -> Moment:
    return Moment(time.monotonic(), dt.datetime.now(dt.UTC))


def _for_one_slice(files: Iterable[DroppedFile]) -> Iterator[DroppedFile]:
    deadline = time.monotonic() + SLICE_SECONDS
    for file in files:
        yield file
        if time.monotonic() > deadline:
            return


class WatchedInbox:
    def __init__(self, inbox: Inbox, settings: DropSettings, signer: ClaimSigner, attempts: UploadAttempts) -> None:
        self.inbox = inbox
        self.queue = InboxQueue(settings.incomplete_seconds)
        self.rules = ArrivalRules(self.queue, inbox.market, settings, attempts)
        self._settings = settings
        self._signer = signer
        self._log = log.bind(participant=inbox.participant)
        # The warnings already logged, as (event, name). Each is remembered for as long as the name is in the folder.
        self._logged: set[tuple[str, str]] = set()

    def take_listing(self, folder: Folder, renamed_to: set[str]) -> None:
        began, known = moment(), self.queue.files
        names = set(folder.names())
        if not names.issuperset(known):
            # A listing can miss a file under both names while another loader renames it. Two listings cannot.
            names.update(folder.names())
        names.discard(SET_ASIDE)
        self._logged = {(event, name) for event, name in self._logged if name in names}
        bids: dict[str, FileStatus] = {}
        others: dict[str, FileStatus] = {}
        odd = set()
        for name in names.difference([source for source, file in known.items() if file.state is FileState.CLAIMED]):
            why = None if name in known else self._why_ignored(name)
            # A file that was renamed just now keeps its place until the next listing.
            with contextlib.suppress(OSError if why else FileNotFoundError):
                status = folder.status(name)
                if why:
                    if name not in self.rules.others:
                        self._log.info("file ignored", file=printable(name), reason=why)
                    others[name] = status
                elif kind := special_file_kind(status):
                    self._warn_once("file not opened", name, reason=f"it is {kind}")
                    odd.add(name)
                else:
                    bids[name] = self._with_creation(folder, name, status)
        listing = FolderListing(began, names - odd, bids, others, folder.own_status().modified_ns, renamed_to)
        self.rules.listed(listing, moment())
        for name in self.rules.temporaries_to_read():
            with contextlib.suppress(FileNotFoundError):
                self.rules.temporary_was_read(name, self._reading(folder, name, ask_for_writer=False), moment())

    def _why_ignored(self, name: str) -> str | None:
        settings = self._settings
        return why_ignored(name, self.inbox.market, settings.temporary_names, settings.load_dropped_workbooks)

    def read(self, folder: Folder) -> None:
        for file in _for_one_slice(self.queue.to_read(moment())):
            with self._keeping_its_place_if_gone(file):
                self._read(folder, file)

    def claim(self, folder: Folder) -> None:
        for file in _for_one_slice(self.queue.to_claim()):
            with self._keeping_its_place_if_gone(file):
                if file.state is FileState.REPLACED:
                    self._rescue(folder, file)
                    continue
                self._read(folder, file)
                if self.queue.is_due_for_claim(file):
                    self._claim(folder, file)

    def next_batch(self, folder: Folder) -> NextBatch:
        batch: NextBatch = {}
        size = 0
        for file in self.queue.in_turn(moment()):
            content = file.content
            if content is None and file.sha256:
                try:
                    content = self._read(folder, file).content
                except FileNotFoundError:
                    self.rules.vanished(file)
            if file.state is not FileState.CLAIMED:
                break
            batch[file] = self._for_loading(file, content)
            if (size := size + len(content or b"")) >= BATCH_BYTES or len(batch) == BATCH_FILES:
                break
        if batch:
            # If a power cut undid a claim's rename after the commit, the file would come back as a new file.
            folder.sync()
        return batch

    def release(self, folder: Folder) -> None:
        for file in self.queue.to_release(moment()):
            receipt = file.receipt
            assert receipt
            try:
                if receipt.set_aside:
                    self._set_aside(folder, file)
                else:
                    reading = self._reading(folder, file.source, ask_for_writer=not self.rules.has_its_end(file))
                    if not self.rules.may_remove(file, reading, moment()):
                        continue
                    folder.remove(file.source)
            except FileNotFoundError:
                pass  # another loader was quicker
            except OSError as error:
                if error.errno not in _REFUSALS:
                    raise
                self._warn_once("file not removed", file.source, submission=receipt.submission, reason=reason(error))
                self.queue.postpone(file, time.monotonic() + self._settings.poll_seconds)
                continue
            self.queue.forget(file, FileEvent.RELEASED)

    def log_warnings(self) -> None:
        while self.rules.warnings:
            remark = self.rules.warnings.pop(0)
            self._log.warning(remark.event, file=printable(remark.file), reason=remark.reason)

    @contextlib.contextmanager
    def _keeping_its_place_if_gone(self, file: DroppedFile) -> Iterator[None]:
        """If the file has gone, leaves it in the queue. The next listing will show what became of it."""
        try:
            yield
        except FileNotFoundError:
            self.queue.postpone(file, time.monotonic() + min(self._settings.poll_seconds, 0.05))

    def _with_creation(self, folder: Folder, name: str, status: FileStatus) -> FileStatus:
        """Adds the file's time of creation. That costs a system call, so it is reused while the file is unchanged."""
        file = self.queue.files.get(name)
        if file and (file.status.inode, file.status.changed_ns) == (status.inode, status.changed_ns):
            return status._replace(created_ns=file.status.created_ns)
        return status._replace(created_ns=folder.created_ns(name))

    def _reading(self, folder: Folder, name: str, ask_for_writer: bool) -> FileReading:
        try:
            status, content, has_writer = folder.read(name, self._settings.max_file_bytes, ask_for_writer)
        except FileNotFoundError:
            raise
        except OSError as error:
            return FileReading(
                self._with_creation(folder, name, folder.status(name)), None, None, error.with_traceback(None)
            )
        return FileReading(self._with_creation(folder, name, status), content, digest(content), None, has_writer)

    def _read(self, folder: Folder, file: DroppedFile) -> FileReading:
        reading = self._reading(folder, file.source, ask_for_writer=not self.inbox.market.has_end_marker(file.name))
        needs_proof = file.token and not file.stamp
        proven = (
            self._signer.proven(claims.split(file.source), self.inbox.participant, reading) if needs_proof else None
        )
        self.rules.was_read(file, reading, moment(), proven)
        return reading

    def _claimed_name(self, file: DroppedFile) -> str:
        """Returns the name to claim `file` under. A file found claimed keeps its token, which the store may know."""
        token, stamp = file.token or claims.new_token(moment().wall), file.stamp or file.new_stamp()
        return self._signer.claimed_name(token, file.name, stamp, self.inbox.participant, file.sha256)

    def _claim(self, folder: Folder, file: DroppedFile) -> None:
        source = file.source
        if not (file.token and file.stamp):
            try:
                folder.rename(source, claimed := self._claimed_name(file))
            except OSError as error:
                if error.errno not in _REFUSALS:
                    raise
                self._warn_once("file loaded in place", source, reason=reason(error))
                if file.state is FileState.ANSWERED:
                    self.queue.postpone(file, time.monotonic() + self._settings.poll_seconds)
                    return
            else:
                source = claimed
                self._log.info("file claimed", file=printable(file.name), received_at=file.received_at.isoformat())
            if file.token:
                why = "it has been changed, moved or given other permissions since it was claimed"
                self._log.warning("time of receipt not kept", file=printable(file.name), reason=why)
        self.rules.claimed(file, source, file.stamp or file.new_stamp())

    def _rescue(self, folder: Folder, file: DroppedFile) -> None:
        """Writes our copy of a replaced file back to the folder, under a claimed name, so that it survives a crash.

        The file is loaded from memory even if that write fails.
        """
        assert file.content is not None
        try:
            folder.put(source := self._claimed_name(file), file.content, file.status.modified_ns)
            self._log.info("file rescued", file=printable(file.name), reason="another took its name after it was whole")
        except OSError as error:
            self._log.warning("file not rescued", file=printable(file.name), reason=reason(error))
        self.rules.claimed(file, source, file.new_stamp())

    def _set_aside(self, folder: Folder, file: DroppedFile) -> None:
        assert file.receipt
        number, why = file.receipt.submission, str(file.receipt.set_aside)
        with folder.descend([SET_ASIDE], create=True) as aside:
            folder.rename(file.source, safe_name(f"{number}-{file.name}"), into=aside)
        self._log.warning("file set aside", file=printable(file.name), submission=number, reason=why)

    def _for_loading(self, file: DroppedFile, content: bytes | None) -> ClaimedFile:
        set_aside = SetAside.UNREADABLE if file.failure else SetAside.TOO_LARGE if content is None else None
        cause, participant = reason(file.failure) if file.failure else "", self.inbox.participant
        submission = Submission(file.name, participant, file.received_at, content, set_aside, cause, upload=file.upload)
        in_place = claims.tokens_in_place(file.name, file.status.fingerprint, file.sha256)
        return ClaimedFile(self.inbox.market, submission, file.token, in_place, file.is_rescued)

    def _warn_once(self, event: str, source: str, **details: object) -> None:
        if (event, source) not in self._logged:
            self._logged.add((event, source))
            self._log.warning(event, file=printable(claims.split(source).name), **details)
