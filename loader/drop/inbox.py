"""Does for one inbox what its queue asks: lists and reads the folder, and renames and removes its files."""

import contextlib
import datetime as dt
import math
import time
from dataclasses import dataclass
from typing import NamedTuple

import structlog

from loader.drop import claims
from loader.drop.claims import Seal, Stamp, split
from loader.drop.dropped_file import Action, DroppedFile, Listing, Moment, Reading, State, Status
from loader.drop.folder import Folder, oddity
from loader.drop.loads import Ready
from loader.drop.names import why_ignored
from loader.drop.queue import Queue
from loader.drop.settings import DropSettings
from loader.drop.shares import SET_ASIDE, Inbox
from loader.errors import reason
from loader.intake.acknowledgement import digest, safe_name
from loader.judging.submission import SetAside, Submission
from loader.reading.text import printable

log = structlog.get_logger()

SLICE_SECONDS = 0.05  # of reading, at one look, so that claimed files are handed over as a flood is read
FLOOD = 1000  # files
IN_HAND_FILES, IN_HAND_BYTES = 400, 4 * 2**20

_RESCUING = ".rescue-"


@dataclass
class Permit:
    """What the daemon has learned from the store, and claiming needs."""

    seal: Seal
    may_claim: bool = True


class Look(NamedTuple):
    ready: list[tuple[DroppedFile, Ready]]
    next_at: float


def moment() -> Moment:
    return Moment(time.monotonic(), dt.datetime.now(dt.UTC))


class InboxKeeper:
    def __init__(self, inbox: Inbox, settings: DropSettings, permit: Permit) -> None:
        self.queue = Queue(inbox.market, settings)
        self.ignored: dict[str, Status] = {}
        self.moved_in: set[str] = set()
        self._inbox = inbox
        self._settings = settings
        self._permit = permit
        self._log = log.bind(participant=inbox.participant)
        self._odd: set[str] = set()
        self._troubled: set[DroppedFile] = set()
        self._next_listing = self._next_thorough = 0.0

    def look(self, folder: Folder) -> Look:
        began = time.monotonic()
        if is_listed := began >= self._next_listing:
            self._list(folder)
            if len(self.queue.files) + len(self.ignored) >= FLOOD:  # then listing gets a tenth of our time
                self._next_listing = began + min(10 * (time.monotonic() - began), self._settings.poll_seconds)
        self._read_stalled_uploads(folder)
        is_finished = self._read_what_is_due(folder)
        for file in self.queue.to_rescue(moment()):
            self._act(folder, file, Action.RESCUE)
        ready = self._hand_over(folder)
        for event in self.queue.events:
            self._log.warning(event.name, file=printable(event.file), reason=event.reason)
        self.queue.events.clear()
        if not is_finished:
            return Look(ready, began)
        poll = began + self._settings.poll_seconds
        if not self._permit.may_claim:
            return Look(ready, poll)
        is_watching = self.queue.files or self._odd
        next_at = min(self.queue.next_due(), self.queue.pauses.next_due(), poll if is_watching else math.inf)
        return Look(ready, max(next_at, self._next_listing) if is_listed else self._next_listing)

    def _list(self, folder: Folder) -> None:
        began, known = time.monotonic(), self.queue.files
        names = set(folder.names())
        if not names.issuperset(known):
            # A listing can miss a file under both names while another loader renames it. Two cannot.
            names.update(folder.names())
        names.discard(SET_ASIDE)
        self._odd &= names
        self.ignored = {name: status for name, status in self.ignored.items() if name in names}
        statuses: dict[str, Status] = {}
        for source in self._worth_a_status(names):
            why = None if source in known else why_ignored(source, self._inbox.market, self._settings.temporary_names)
            try:
                status = folder.status(source)
            except FileNotFoundError:
                continue  # renamed just now; it keeps its place until the next listing
            except OSError as error:
                self._pass_over(source, reason(error))
                continue
            if why:
                if source not in self.ignored:
                    self._log.info("file ignored", file=printable(source), reason=why)
                self.ignored[source] = Status.of(status)
            elif kind := oddity(status):
                self._pass_over(source, f"it is {kind}")
                names.discard(source)
            else:
                self._odd.discard(source)
                statuses[source] = Status.of(status)
        moved_in, self.moved_in = self.moved_in, set()
        listing = Listing(began, names, statuses, self.ignored, folder.own_status().st_mtime_ns, moved_in)
        self.queue.listed(listing, moment())

    def _worth_a_status(self, names: set[str]) -> set[str]:
        """A claimed file is checked when it is released. In a flood, the others are checked only once a poll."""
        known, now = self.queue.files, time.monotonic()
        if len(names) >= FLOOD and now < self._next_thorough:
            return names.difference(known, self.ignored)
        self._next_thorough = now + self._settings.poll_seconds
        passed = (State.CLAIMED, State.LOADING, State.ANSWERED)
        return names.difference([source for source, file in known.items() if file.state in passed])

    def _pass_over(self, source: str, why: str) -> None:
        if source not in self._odd:
            self._odd.add(source)
            self._log.warning("file not opened", file=printable(source), reason=why)

    def _read_stalled_uploads(self, folder: Folder) -> None:
        for inode, name in self.queue.pauses.to_read(moment()):
            with contextlib.suppress(OSError):
                status, content, _ = folder.read(name, self._settings.max_file_bytes, ask_for_writer=False)
                self.queue.pauses.was_read(inode, Reading(Status.of(status), content, digest(content)))

    def _read_what_is_due(self, folder: Folder) -> bool:
        """False if the time ran out."""
        urgent, stale = self.queue.to_read(moment())
        deadline = time.monotonic() + SLICE_SECONDS
        for count, file in enumerate((*urgent, *stale), 1):
            if self.queue.has_room_for(file):
                self._read(folder, file)
                if time.monotonic() > deadline:
                    return count >= len(urgent)
        return True

    def _read(self, folder: Folder, file: DroppedFile) -> None:
        try:
            reading = self._reading(folder, file)
        except FileNotFoundError:
            self.queue.vanished(file, moment())
            self._next_listing = 0.0
            return
        stamp = None
        if file.state is State.SEEN and file.source != file.name:
            owner, changed_ns = self._inbox.participant, reading.status.changed_ns
            stamp = self._permit.seal.proven(split(file.source), owner, reading.sha256, changed_ns)
        action = self.queue.was_read(file, reading, moment(), stamp)
        if action and (action is not Action.CLAIM or self._permit.may_claim):
            self._act(folder, file, action)

    def _reading(self, folder: Folder, file: DroppedFile) -> Reading:
        try:
            status, content, has_writer = folder.read(
                file.source,
                self._settings.max_file_bytes,
                ask_for_writer=not self._inbox.market.has_end_marker(file.name),
            )
        except FileNotFoundError:
            raise
        except OSError as error:
            return Reading(Status.of(folder.status(file.source)), None, None, error.with_traceback(None))
        return Reading(Status.of(status), content, digest(content), None, has_writer)

    def _act(self, folder: Folder, file: DroppedFile, action: Action) -> None:
        try:
            match action:
                case Action.CLAIM:
                    self._claim(folder, file)
                case Action.RESCUE:
                    self._rescue(folder, file)
                case Action.RECLAIM:
                    folder.rename(file.source, source := self._claimed_name(file, claims.new_token(), "not settled"))
                    self.queue.reclaimed(file, source)
                case Action.SET_ASIDE:
                    self._set_aside(folder, file)
                case Action.REMOVE:
                    folder.remove(file.source)
                    self.queue.forget(file)
        except FileNotFoundError:
            self.queue.vanished(file, moment())  # another loader was quicker
        except OSError as error:
            self.queue.failed(file, moment())
            if file not in self._troubled:
                self._troubled.add(file)
                event = "file not rescued" if action is Action.RESCUE else "file not removed"
                number = file.receipt and file.receipt.submission
                self._log.warning(event, file=printable(file.name), submission=number, reason=reason(error))
            return
        self._troubled.discard(file)

    def _claimed_name(self, file: DroppedFile, token: str, sha256: str | None) -> str:
        stamp = Stamp(file.received_at, file.began_at, file.dated_ns, file.renamed, file.is_rescued)
        return self._permit.seal.claimed_name(token, file.name, stamp, self._inbox.participant, sha256)

    def _claim(self, folder: Folder, file: DroppedFile) -> None:
        """A claim that was there already keeps its token, which the store may know."""
        assert file.reading
        source = file.source
        if not file.is_proven:
            claimed = self._claimed_name(file, split(source).token or claims.new_token(), file.reading.sha256)
            try:
                folder.rename(source, claimed)
                source = claimed
            except FileNotFoundError:
                raise
            except OSError as error:
                if file.state is State.ANSWERED:
                    self.queue.failed(file, moment())
                    return
                self._log.warning("file loaded in place", file=printable(file.name), reason=reason(error))
        self.queue.claimed(file, source, Status.of(folder.status(source)), moment())

    def _rescue(self, folder: Folder, file: DroppedFile) -> None:
        assert file.reading
        assert file.reading.content is not None
        fingerprint = file.status.fingerprint
        for name in folder.names():
            with contextlib.suppress(FileNotFoundError):
                if split(name).token and Status.of(folder.status(name)).fingerprint == fingerprint:
                    self.queue.forget(file)  # it was not replaced, but claimed by another loader
                    return
        token = claims.new_token()
        try:
            folder.write(_RESCUING + token, file.reading.content, fingerprint.modified_ns)
            folder.rename(_RESCUING + token, source := self._claimed_name(file, token, file.reading.sha256))
        finally:
            folder.remove(_RESCUING + token)
        self.queue.claimed(file, source, Status.of(folder.status(source)), moment())
        self._log.info(
            "file rescued", file=printable(file.name), reason="another took its name after it was seen whole"
        )

    def _set_aside(self, folder: Folder, file: DroppedFile) -> None:
        receipt = file.receipt
        assert receipt
        with folder.descend([SET_ASIDE], create=True) as aside:
            folder.rename(file.source, safe_name(f"{receipt.submission}-{file.name}"), into=aside)
        self.queue.forget(file)
        why = str(receipt.set_aside)
        self._log.warning("file set aside", file=printable(file.name), submission=receipt.submission, reason=why)

    def _hand_over(self, folder: Folder) -> list[tuple[DroppedFile, Ready]]:
        turn, size = [], 0
        for count, file in enumerate(self.queue.in_turn()):
            if count >= IN_HAND_FILES or size >= IN_HAND_BYTES:
                break
            size += min(file.status.fingerprint.size, self._settings.max_file_bytes)
            if file.state is State.CLAIMED:
                turn.append(file)
        if turn:
            self.queue.overtake(turn)
            folder.sync()  # were a claim lost to a power cut after the commit, the file would come back as a new one
        ready = []
        for file in turn:
            if file.reading and file.reading.sha256 and file.reading.content is None:
                self._read(folder, file)
            if file.state is not State.CLAIMED:
                break
            ready.append((file, self._ready(file)))
            self.queue.hand_over(file)
        return ready

    def _ready(self, file: DroppedFile) -> Ready:
        assert file.reading
        _, content, sha256, failure, _ = file.reading
        set_aside = SetAside.UNREADABLE if failure else SetAside.TOO_LARGE if content is None else None
        cause = reason(failure) if failure else ""
        submission = Submission(
            file.name, self._inbox.participant, file.received_at, content, set_aside, cause, upload=file.upload
        )
        in_place = claims.tokens_in_place(file.name, file.status.fingerprint, sha256)
        return Ready(self._inbox.market, submission, sha256, split(file.source).token, in_place, file.is_rescued)
