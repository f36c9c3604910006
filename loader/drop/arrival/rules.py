"""The rules that move one inbox's files from state to state. Observations and the time are passed in."""

import copy
import datetime as dt
import math
import stat
from typing import NamedTuple

from loader.drop.arrival.attempts import MAX_ATTEMPTS, UploadAttempts
from loader.drop.arrival.claims import ClaimStamp, split
from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.arrival.names import may_be_an_upload
from loader.drop.arrival.observations import FileReading, FileStatus, FolderListing, Moment
from loader.drop.arrival.queue import InboxQueue
from loader.drop.arrival.renames import renamed_into_place
from loader.drop.arrival.retries import UploadStart
from loader.drop.arrival.states import WAITING, FileEvent, FileState
from loader.drop.settings import DropSettings
from loader.judging.arrival import RETRY_WITHIN
from loader.judging.protocol.market import Market
from loader.store.receipts import Receipt

SLOW_UPLOAD_NS = 10**9  # an upload that took no longer than this is not suspected of stalling

_LONG_AGO = Moment(-math.inf, dt.datetime.fromtimestamp(0, dt.UTC))


class LogWarning(NamedTuple):
    """A warning for the log."""

    event: str
    file: str
    reason: str


class ArrivalRules:
    def __init__(self, queue: InboxQueue, market: Market, settings: DropSettings, attempts: UploadAttempts) -> None:
        self.others: dict[str, FileStatus] = {}  # the files that have no bid's name
        self.warnings: list[LogWarning] = []
        self._queue = queue
        self._files = queue.files
        self._market = market
        self._settings = settings
        self._attempts = attempts
        self._temporaries_read: dict[str, FileStatus] = {}
        self._listed = self._listed_before = _LONG_AGO

    def listed(self, listing: FolderListing, now: Moment) -> None:
        self._listed_before, self._listed = self._listed, listing.began
        self._queue.listed(listing.began)
        self._mind_the_clock()
        present = {status.fingerprint for status in (*listing.bids.values(), *listing.others.values())}
        for file in [self._files[source] for source in self._files.keys() - listing.names]:
            if file.state is FileState.CLAIMED and file.token:
                # The file is still loaded if we hold its bytes, and its token prevents it from being loaded twice.
                continue
            if file.status.fingerprint in present:
                self._queue.forget(file)  # the file was only renamed, by its sender or by another loader
            elif file.state is not FileState.REPLACED:
                self.vanished(file)
        renamed = renamed_into_place(listing, self.others)
        for source, status in listing.bids.items():
            is_news = source not in self._files or self._files[source].status != status or source in listing.renamed_to
            file = self._files.get(source) or self._add(source, status, now)
            if is_news:
                if not (file.state is FileState.ANSWERED and file.token):
                    self._observe(file, status, now)
                file.read_at, file.renamed = 0.0, file.renamed or (None if file.token else renamed.get(source))
        self.others = listing.others
        self._attempts.listed({inode for inode, _, _ in present})

    def temporaries_to_read(self) -> list[str]:
        """Returns the temporary names whose files have changed since they were last read."""
        files = (name for name, status in self.others.items() if stat.S_ISREG(status.mode))
        names = (name for name in files if may_be_an_upload(name, self._settings.temporary_names))
        latest = sorted(names, key=lambda name: self.others[name].changed_ns)[-MAX_ATTEMPTS:]
        self._temporaries_read = {
            name: self._temporaries_read[name] for name in latest if name in self._temporaries_read
        }
        return [name for name in latest if self._temporaries_read.get(name) != self.others[name]]

    def temporary_was_read(self, name: str, reading: FileReading, now: Moment) -> None:
        self._temporaries_read[name] = self.others[name]
        self._attempts.temporary_was_read(name, reading, UploadStart(self._arrival(reading.status, now)))

    def was_read(self, file: DroppedFile, reading: FileReading, now: Moment, proven: ClaimStamp | None = None) -> None:
        """Updates `file` from a reading. `proven` is the stamp in its name, if a loader signed it for these bytes."""
        self._observe(file, reading.status, now)
        if reading.failure:
            self._could_not_read(file, reading.failure, now)
            return
        last = file.reading
        has_other_bytes = last is None or last.sha256 != reading.sha256
        if has_other_bytes and last and last.status.version == reading.status.version:
            self._changed(file, reading.status, now)  # the bytes changed, though the size and modified time did not
        if has_other_bytes:
            self._start_afresh_if_rewritten(file, reading)
            self._suspect_a_slow_upload(file, now)
            file.is_complete = self._is_complete(file, reading, was_renamed=False)
        if reading.has_writer or (last and last.has_writer):
            file.last_open = now.clock
        if proven and not file.stamp:
            file.stamp, file.received_at = proven, proven.received_at
            self._queue.reorder()
        file.reading, file.failure, file.was_ever_read = reading._replace(content=None), None, True
        if file.state in WAITING:
            self._start_waiting(file, reading, now)

    def claimed(self, file: DroppedFile, source: str, stamp: ClaimStamp) -> None:
        """Records that `file` is claimed. `source` is its new name, or its old name if it could not be renamed."""
        if file.state is FileState.UNFINISHED:
            self._attempts.judged_unfinished(file.status)
        self._files[source] = self._files.pop(file.source)
        file.source, file.token, file.stamp = source, split(source).token, stamp
        file.move(FileEvent.CLAIMED)

    def stored(self, file: DroppedFile, receipt: Receipt, now: Moment) -> None:
        self._queue.hold(file, None)
        file.receipt, file.keep_until = receipt, file.last_changed + self._settings.incomplete_seconds
        if file.was_found_claimed:  # only the wall clock can tell how long an earlier loader has kept it
            unchanged_for = (now.wall - receipt.received_at).total_seconds()
            file.keep_until = min(file.keep_until, now.clock + self._settings.incomplete_seconds - unchanged_for)
        if file.token:
            file.move(FileEvent.STORED, read_at=0.0)
        else:
            file.move(FileEvent.STORED, claim_at=now.clock + self._settings.poll_seconds)

    def may_remove(self, file: DroppedFile, reading: FileReading, now: Moment) -> bool:
        """Whether an answered file may be deleted: only if the store holds exactly its bytes, and no more can come.

        Otherwise this schedules another reading of the file or, if its bytes have changed, queues it to be loaded
        again.
        """
        receipt, file.status = file.receipt, reading.status
        assert receipt
        if reading.failure or (reading.has_writer and reading.sha256 == receipt.sha256):
            file.read_at = now.clock + self._settings.poll_seconds
        elif reading.sha256 != receipt.sha256:
            # The upload has continued. The whole file is a new submission, as old as its first part.
            file.token, file.reading, file.first_seen, file.is_rescued = None, None, now.clock, False
            self._changed(file, reading.status, now)
            file.began = file.began._replace(at=receipt.began_at or file.began.at)
            file.dated_from_ns = (receipt.dated_ns or 0) + 1
        elif reading.has_writer is None and not self.has_its_end(file) and now.clock < file.keep_until:
            file.read_at = file.keep_until
        else:
            return True
        return False

    def vanished(self, file: DroppedFile) -> None:
        if file.state is FileState.CLAIMED or (file.state in WAITING and not file.token):
            self.warnings.append(
                LogWarning("file withdrawn", file.name, "its sender removed it, or another loader has it")
            )
        self._queue.forget(file)

    def has_its_end(self, file: DroppedFile) -> bool:
        """Whether the file's content alone proves that its upload is over."""
        return file.is_complete and self._market.has_end_marker(file.name)

    def _arrival(self, status: FileStatus, now: Moment) -> dt.datetime:
        """Returns when the file last changed, by the file server's clock.

        That clock may differ from ours, so the result is kept between now and the previous listing, which did not yet
        show the change.
        """
        changed_at = dt.datetime.fromtimestamp(max(0.0, min(status.changed_ns / 1e9, now.wall.timestamp())), dt.UTC)
        return min(max(self._listed_before.wall, changed_at), now.wall)

    def _mind_the_clock(self) -> None:
        """If the wall clock has been put back, moves the remembered times that now lie in the future back as far."""
        before, now = self._listed_before, self._listed
        if now.wall < before.wall:
            step = before.wall - now.wall + dt.timedelta(seconds=now.clock - before.clock)

            def corrected(time: dt.datetime) -> dt.datetime:
                return time - step if time > now.wall else time

            self._listed_before = before._replace(wall=corrected(before.wall))
            self._attempts.clock_was_put_back(corrected)
            for file in self._files.values():
                file.received_at, file.finished_at = corrected(file.received_at), corrected(file.finished_at)
                file.began = file.began.with_times(corrected)
            self._queue.reorder()

    def _add(self, source: str, status: FileStatus, now: Moment) -> DroppedFile:
        claim, arrival = split(source), self._arrival(status, now)
        file = DroppedFile(
            name=claim.name,
            source=source,
            token=claim.token,
            status=status,
            received_at=now.wall,
            began=UploadStart(arrival),
            finished_at=arrival,
            first_seen=now.clock,
            last_changed=now.clock,
        )
        # These fields are used without checking the stamp's signature. By forging them, a sender could only get its own
        # file refused or warned of.
        if stamp := claim.stamp:
            file.began, file.is_rescued = UploadStart(min(arrival, stamp.began_at), is_assumed=True), stamp.is_rescued
            if stamp.may_be_a_retry:  # the stamp has no room for the suspected time, so use the earliest likely one
                file.began = file.began.suspecting(arrival - RETRY_WITHIN, may_be_a_retry=True)
        file.was_found_claimed = bool(claim.token)
        self._queue.add(file)
        return file

    def _observe(self, file: DroppedFile, status: FileStatus, now: Moment) -> None:
        # A sender can change the bytes and then restore the modified time. So if the inode has changed and we have not
        # read the bytes, we must assume that they have changed too.
        is_unread = file.state is FileState.SEEN or file.reading is None
        if status.version != file.status.version or (is_unread and status.changed_ns != file.status.changed_ns):
            self._changed(file, status, now)
        file.status = status

    def _changed(self, file: DroppedFile, status: FileStatus, now: Moment) -> None:
        """Records that the file has changed. Its wait starts again, and it gets a new time of receipt."""
        last = file.reading.status if file.reading else file.status
        arrival, kept_changing = self._arrival(status, now), self._queue.keeps_changing(file)
        if is_another_file := not status.is_same_file_as(last):
            self._name_taken(file)
            file.reading, file.was_ever_read, file.first_seen, file.began = None, False, now.clock, UploadStart(arrival)
        elif last.size and not (file.was_ever_read or file.token):
            # We never read the earlier content, so this may be a stalled upload continuing or a whole file being
            # rewritten.
            was_slow = (arrival - file.began.earliest).total_seconds() * 1e9 > SLOW_UPLOAD_NS
            file.began = file.began.suspecting(file.began.at, may_be_a_retry=was_slow)._replace(at=arrival)
        if is_another_file or status.size != last.size:
            file.renamed = None
        self._queue.hold(file, None)
        file.move(FileEvent.CHANGED, read_at=0.0)
        file.status, file.last_changed, file.received_at, file.finished_at = status, now.clock, now.wall, arrival
        file.stamp, file.receipt, file.was_found_claimed = None, None, False
        self._queue.reorder()
        if self._queue.keeps_changing(file) and not kept_changing:
            self.warnings.append(LogWarning("file keeps changing", file.name, "newer files no longer wait for it"))

    def _name_taken(self, file: DroppedFile) -> None:
        if file.reading and file.content is not None and file.looks_whole:
            replaced, file.content = copy.copy(file), None
            replaced.source, replaced.token, replaced.stamp = f"{file.source}/{file.last_changed}", None, None
            replaced.status, replaced.is_rescued = file.reading.status, True
            # Our copy waits for one more listing, which would show if another loader had claimed the original.
            replaced.move(FileEvent.NAME_TAKEN, claim_at=math.nextafter(self._listed.clock, math.inf))
            self._queue.add(replaced)
            file.dated_from_ns = replaced.dated_ns + 1
        elif file.state is not FileState.ANSWERED:
            self.warnings.append(
                LogWarning("file replaced", file.name, "another took its name before it was seen whole")
            )

    def _could_not_read(self, file: DroppedFile, failure: OSError, now: Moment) -> None:
        if file.state is FileState.ANSWERED:
            return
        if file.failure is None:
            self.warnings.append(LogWarning("file unreadable", file.name, failure.strerror or ""))
        is_new = file.state is not FileState.UNREADABLE
        claim_at = now.clock + self._settings.incomplete_seconds if is_new else file.claim_at
        file.move(FileEvent.READ_FAILED, now.clock + self._settings.poll_seconds, claim_at)
        file.failure = failure
        self._queue.hold(file, None)

    def _start_afresh_if_rewritten(self, file: DroppedFile, reading: FileReading) -> None:
        if file.reading and not file.is_start_of(reading.content or b""):
            file.began = UploadStart(file.finished_at)
            if file.looks_whole and file.reading.sha256:
                self.warnings.append(LogWarning("file rewritten", file.name, "what it held before was not loaded"))

    def _suspect_a_slow_upload(self, file: DroppedFile, now: Moment) -> None:
        """Suspects an earlier start if the file was created well before its last write.

        The time of creation can show a slow upload even if no loader saw the upload begin.
        """
        status, arrival = file.status, self._arrival(file.status, now)
        if status.created_ns and min(status.modified_ns, status.changed_ns) - status.created_ns > SLOW_UPLOAD_NS:
            # Both times are the file server's, so it does not matter if its clock differs from ours.
            age = dt.timedelta(seconds=(status.changed_ns - status.created_ns) / 1e9)
            file.began = file.began.suspecting(arrival - min(age, arrival - _LONG_AGO.wall))

    def _is_complete(self, file: DroppedFile, reading: FileReading, was_renamed: bool) -> bool:
        try:
            return reading.content is None or self._market.is_complete(reading.content, was_renamed)
        except Exception as bug:
            self.warnings.append(LogWarning("completeness test failed", file.name, type(bug).__name__))
            return False

    def _start_waiting(self, file: DroppedFile, reading: FileReading, now: Moment) -> None:
        is_complete = file.is_complete or (file.renamed and self._is_complete(file, reading, was_renamed=True))
        is_held_back = reading.has_writer or self._market.is_provisional(file.name)
        file.looks_whole = bool(file.stamp or (is_complete and not is_held_back))
        is_news = file.state is not (FileState.SETTLING if file.looks_whole else FileState.UNFINISHED)
        if is_news:
            file.began = self._attempts.link_to_attempts(file.name, reading, file.began)
        if file.looks_whole:
            file.move(FileEvent.READ_AS_WHOLE, claim_at=self._settled_at(file))
        else:
            if is_news:
                self._attempts.add(file.name, reading, file.began)
            claim_at = file.last_changed + self._settings.incomplete_seconds
            file.move(FileEvent.READ_AS_UNFINISHED, now.clock + self._settings.poll_seconds, claim_at)
            file.finished_at = now.wall
        self._queue.hold(file, reading.content if file.looks_whole or self._queue.is_due_for_claim(file) else None)

    def _settled_at(self, file: DroppedFile) -> float:
        """Returns when a file that looks whole may be claimed.

        The file waits for `csv_settle_seconds` instead of `settle_seconds` if its last line end is the only sign that
        it is whole.
        """
        short, long = self._settings.settle_seconds, self._settings.csv_settle_seconds
        if self._market.has_end_marker(file.name):
            return max(file.last_changed, file.last_open) + short
        wait = min(short, long) if file.renamed or file.stamp else long
        # After closing the file, the client may still set its modified time or check its size.
        return max(file.last_changed + wait, file.last_open + min(short, long))
