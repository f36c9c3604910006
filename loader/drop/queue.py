"""One inbox as a state machine. It is pure: observations and the time go in, and actions come out.

A file's modified time orders it. Waiting is measured on our own clock.
"""

import copy
import datetime as dt
import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from loader.drop.claims import Stamp, split
from loader.drop.dropped_file import LATEST_NS, Action, DroppedFile, Earlier, Listing, Moment, Reading, State, Status
from loader.drop.names import is_temporary
from loader.drop.pauses import Pauses
from loader.drop.settings import DropSettings
from loader.judging.protocol import Market
from loader.judging.submission import Renamed
from loader.store.receipts import Receipt

HELD_BYTES = 32 * 2**20  # beyond which further files wait to be read

_WAITING = (State.UNFINISHED, State.UNREADABLE, State.SETTLING)
_PERHAPS_WHOLE = (State.SEEN, State.UNREADABLE, State.SETTLING)  # newer files wait behind these
_IN_HAND = (State.CLAIMED, State.LOADING)


class Event(NamedTuple):
    """For the log."""

    name: str
    file: str
    reason: str


class Queue:
    def __init__(self, market: Market, settings: DropSettings) -> None:
        self.events: list[Event] = []
        self.pauses = Pauses(settings.settle_seconds)
        self._market = market
        self._settings = settings
        self._files: dict[str, DroppedFile] = {}  # by source
        self._order: dict[DroppedFile, None] = {}  # with the replaced ones, which have no source
        self._is_sorted = True
        self._held = 0
        self._listed = Moment(-math.inf, dt.datetime.min.replace(tzinfo=dt.UTC))
        self._other_inodes: set[int] = set()

    def __iter__(self) -> Iterator[DroppedFile]:
        if not self._is_sorted:
            ranked = sorted(self._order, key=lambda f: (f.dated_ns, f.name, f.received_at, f.source))
            self._order, self._is_sorted = dict.fromkeys(ranked), True
        return iter(self._order)

    @property
    def files(self) -> dict[str, DroppedFile]:
        return self._files

    # Observations.

    def listed(self, listing: Listing, now: Moment) -> None:
        gone = [self._files.pop(source) for source in self._files.keys() - listing.names]
        moved = {file.status.fingerprint: file for file in gone}
        other_inodes = {status.fingerprint.inode for status in listing.others.values()}
        elsewhere = other_inodes | {status.fingerprint.inode for status in listing.statuses.values()}
        renamed = self._renames(listing, other_inodes)
        fresh = []
        for source, status in listing.statuses.items():
            if (file := self._files.get(source)) is None:
                fresh.append(source)
            elif (
                file.status.fingerprint.inode != status.fingerprint.inode and file.status.fingerprint.inode in elsewhere
            ):
                # It was renamed, and its name was then taken.
                moved[file.status.fingerprint] = self._files.pop(source)
                gone.append(file)
                fresh.append(source)
            elif file.status != status and (successor := self._touched(file, status, now)):
                successor.renamed, successor.earlier = renamed(source), self.pauses.earlier(status.fingerprint.inode)
        for source in fresh:
            status = listing.statuses[source]
            if file := moved.pop(status.fingerprint, None):
                gone.remove(file)
            if file and split(source).token:
                self._follow(file, source, status)  # another loader has claimed it
                continue
            new = self._add(source, status, now)
            new.renamed, new.earlier = renamed(source), self.pauses.earlier(status.fingerprint.inode)
            if file:  # its sender has renamed it, which makes it no newer
                new.began_at, new.dated_ns = file.began_at, file.dated_ns
                self.forget(file)
        for file in gone:
            self._withdrawn(file)
        for file in filter(None, map(self._files.get, listing.moved_in)):
            if file.state in (State.SEEN, *_WAITING):
                file.renamed, file.state = Renamed.SEEN, State.SEEN
        patterns = self._settings.temporary_names
        temporary = {name: status for name, status in listing.others.items() if is_temporary(name, patterns)}
        self.pauses.listed(temporary, now, lambda status: self._arrival(status, now))
        self._listed, self._other_inodes = Moment(listing.began, now.wall), other_inodes

    def was_read(self, file: DroppedFile, reading: Reading, now: Moment, stamp: Stamp | None = None) -> Action | None:
        """`stamp` is its claim's, if that is a loader's own and for these bytes."""
        if file.state is State.ANSWERED and split(file.source).token:
            return self._release(file, reading, now)
        last = file.reading
        differs = last is not None and (last.sha256, bool(last.failure)) != (reading.sha256, bool(reading.failure))
        if differs or reading.status.fingerprint != file.status.fingerprint:
            if not differs and last and reading.status.fingerprint[1:] == file.status.fingerprint[1:]:
                file.status = reading.status  # the same file, after a remount
            else:
                file, last = self._changed(file, reading.status, now), None
        file.status = reading.status
        if stamp:
            self._adopt(file, stamp)
        if file.state in (*_IN_HAND, State.ANSWERED):
            self._hold(file, reading, file.state is State.CLAIMED)
            return Action.CLAIM if file.state is State.ANSWERED else None
        if file.earlier:
            self._compare(file, file.earlier, reading)
        self._wait(file, reading, last, now)
        # Only a wait that ended before the listing counts: the listing then holds every older file.
        return Action.CLAIM if file.settles_at <= self._listed.clock else None

    def claimed(self, file: DroppedFile, source: str, status: Status, now: Moment) -> None:
        """`source` is the one that it had, if it could not be renamed."""
        self._files[source] = self._files.pop(file.source, file) if file.state is not State.REPLACED else file
        file.source = source
        if file.state is not State.REPLACED and status.fingerprint != file.status.fingerprint:
            self._changed(file, status, now)  # in the instant between reading and renaming
            return
        file.state, file.status = State.CLAIMED, status
        if file.reading and self._held > HELD_BYTES // 2:
            self._hold(file, file.reading, False)

    def reclaimed(self, file: DroppedFile, source: str) -> None:
        self._files[source] = self._files.pop(file.source)
        file.source, file.state, file.receipt = source, State.SEEN, None

    def stored(self, file: DroppedFile, receipt: Receipt) -> None:
        if file in self._order:
            file.state, file.receipt, file.read_again_at = State.ANSWERED, receipt, 0.0

    def failed(self, file: DroppedFile, now: Moment) -> None:
        """The action could not be done, and is to be tried again."""
        file.read_again_at = now.clock + self._settings.poll_seconds

    def vanished(self, file: DroppedFile, now: Moment) -> None:
        """It keeps its place until a listing shows what became of it."""
        if file.state is State.ANSWERED:
            self.forget(file)
        else:
            file.state, file.read_again_at = State.SEEN, now.clock + min(self._settings.poll_seconds, 0.01)

    def forget(self, file: DroppedFile) -> None:
        if file.reading:
            self._hold(file, file.reading, False)
        if self._files.get(file.source) is file:
            del self._files[file.source]
        self._order.pop(file, None)

    # What is to be done.

    def to_rescue(self, now: Moment) -> list[DroppedFile]:
        if len(self._order) == len(self._files):
            return []
        return [file for file in self if file.state is State.REPLACED and file.read_again_at <= now.clock]

    def to_read(self, now: Moment) -> tuple[list[DroppedFile], list[DroppedFile]]:
        """Those that cannot move on until they are read, and those that only need watching."""
        urgent, stale, listed = [], [], self._listed.clock
        for file in self:
            if file.state in _WAITING:
                if file.settles_at <= listed:
                    urgent.append(file)
                elif file.read_again_at <= now.clock:
                    stale.append(file)
            elif file.state in (State.SEEN, State.ANSWERED) and file.read_again_at <= now.clock:
                urgent.append(file)
        return urgent, sorted(stale, key=lambda file: file.read_again_at)

    def has_room_for(self, file: DroppedFile) -> bool:
        return file.state is not State.SEEN or file.reading is not None or self._held < HELD_BYTES

    def in_turn(self) -> Iterator[DroppedFile]:
        """Those that are being loaded and those that may be, in order."""
        for file in self:
            if file.state in _IN_HAND:
                yield file
            elif file.state in _PERHAPS_WHOLE or (file.state is State.REPLACED and not file.read_again_at):
                return

    def overtake(self, turn: Sequence[DroppedFile]) -> None:
        """An upload that is held up is older than any file that comes after it and goes first, whatever their dates."""

        def dated(own: int, began_at: dt.datetime) -> int:
            return max(min([own, *(each.dated_ns - 1 for each in turn if each.began_at > began_at)]), -LATEST_NS)

        for file in (file for file in self._order if file.state is State.UNFINISHED):
            file.dated_ns, self._is_sorted = dated(file.dated_ns, file.began_at), False
        self.pauses.overtaken(dated)

    def hand_over(self, file: DroppedFile) -> None:
        assert file.reading
        file.state = State.LOADING
        self._hold(file, file.reading, False)

    def next_due(self) -> float:
        waiting = (file for file in self._order if file.state not in _IN_HAND and self.has_room_for(file))
        return min(
            (
                min(file.read_again_at, file.settles_at) if file.state in _WAITING else file.read_again_at
                for file in waiting
            ),
            default=math.inf,
        )

    # The transitions.

    def _add(self, source: str, status: Status, now: Moment) -> DroppedFile:
        claim, began_at = split(source), self._arrival(status, now)
        file = DroppedFile(claim.name, source, status, now.clock, now.wall, began_at, status.fingerprint.modified_ns)
        if claim.stamp:  # these need no proof: they can only make a file give way to others
            file.began_at, file.dated_ns = min(began_at, claim.stamp.began_at), min(file.dated_ns, claim.stamp.dated_ns)
            file.is_rescued = claim.stamp.is_rescued
        self._files[source], self._order[file], self._is_sorted = file, None, False
        return file

    def _arrival(self, status: Status, now: Moment) -> dt.datetime:
        """Between the last listing and this one, by the file server's clock as far as that is believable."""
        seconds = max(0.0, min(status.changed_ns / 1e9, now.wall.timestamp()))
        return min(max(self._listed.wall, dt.datetime.fromtimestamp(seconds, dt.UTC)), now.wall)

    def _renames(self, listing: Listing, other_inodes: set[int]) -> Callable[[str], Renamed | None]:
        """Tells how we know, if we do, that a file of the listing was renamed into place."""
        instant = listing.folder_modified_ns

        def looks_renamed(source: str, status: Status) -> bool:
            """A rename touches the file and its folder in the same instant, after the last write."""
            return instant == status.changed_ns > status.fingerprint.modified_ns and not split(source).token

        @functools.cache
        def has_another_cause() -> bool:
            """So do a chmod of one file and the making or claiming of another."""
            statuses = {source: file.status for source, file in self._files.items()} | listing.statuses
            others = (status for source, status in statuses.items() if not looks_renamed(source, status))
            return any(status.changed_ns >= instant for status in (*others, *listing.others.values()))

        def how(source: str) -> Renamed | None:
            status = listing.statuses[source]
            if status.fingerprint.inode in self._other_inodes and status.fingerprint.inode not in other_inodes:
                return Renamed.SEEN if not split(source).token else None
            return Renamed.INFERRED if looks_renamed(source, status) and not has_another_cause() else None

        return how

    def _follow(self, file: DroppedFile, source: str, status: Status) -> None:
        self._files[source], file.source, file.status = file, source, status
        if file.state in (*_WAITING, State.CLAIMED):
            file.state, file.read_again_at = State.SEEN, 0.0

    def _withdrawn(self, file: DroppedFile) -> None:
        if not split(file.source).token and file.state is not State.ANSWERED:
            self.events.append(Event("file withdrawn", file.name, "its sender removed it, or another loader has it"))
        self.forget(file)

    def _touched(self, file: DroppedFile, status: Status, now: Moment) -> DroppedFile | None:
        """Returns the file that now has its name, if that is another."""
        if file.state in (*_IN_HAND, State.ANSWERED):
            file.read_again_at = 0.0  # it is read again before it is removed
            return None
        if file.reading and status.fingerprint[1:] == file.status.fingerprint[1:]:
            file.state, file.read_again_at = State.SEEN, 0.0  # only its bytes can tell
            return None
        is_another = status.fingerprint.inode != file.status.fingerprint.inode
        successor = self._changed(file, status, now)
        return successor if is_another else None

    def _changed(self, file: DroppedFile, status: Status, now: Moment) -> DroppedFile:
        last, earlier, dated_ns = file.reading, file.earlier, status.fingerprint.modified_ns
        is_whole = last is not None and last.content is not None
        if status.fingerprint.inode != file.status.fingerprint.inode:
            if is_whole:
                self._rescue(file)
                dated_ns = min(max(dated_ns, file.dated_ns + 1), LATEST_NS)  # it comes after the file that it replaced
            elif file.state is not State.ANSWERED:
                self.events.append(Event("file replaced", file.name, "another took its name before it was seen whole"))
            earlier = None
        elif last and last.sha256 and file.status.fingerprint.size:
            has_paused = (
                now.clock - file.since >= self._settings.settle_seconds
                or file.dated_ns < file.status.fingerprint.modified_ns
            )
            age = (file.dated_ns, file.began_at) if has_paused else None
            earlier = Earlier(file.status.fingerprint.size, last.sha256, is_whole, age)
        if last:
            self._hold(file, last, False)
        file.status, file.state, file.earlier = status, State.SEEN, earlier
        file.since, file.received_at, file.read_again_at = now.clock, now.wall, 0.0
        file.began_at, file.dated_ns = self._arrival(status, now), dated_ns
        file.reading = file.renamed = file.receipt = None
        file.is_proven = self._is_sorted = False
        return file

    def _rescue(self, file: DroppedFile) -> None:
        replaced = copy.copy(file)
        replaced.state, replaced.read_again_at, replaced.is_rescued = State.REPLACED, 0.0, True
        self._order[replaced] = None
        self._held += file.status.fingerprint.size

    def _adopt(self, file: DroppedFile, stamp: Stamp) -> None:
        file.received_at, file.renamed, file.is_proven = stamp.received_at, stamp.renamed, True

    def _compare(self, file: DroppedFile, earlier: Earlier, reading: Reading) -> None:
        if not earlier.is_start_of(reading.content or b""):
            if earlier.was_whole:
                self.events.append(Event("file rewritten", file.name, "what it held before was not loaded"))
        elif earlier.age:
            file.dated_ns, file.began_at = min(file.dated_ns, earlier.age[0]), earlier.age[1]
            self._is_sorted = False
        file.earlier = None

    def _wait(self, file: DroppedFile, reading: Reading, last: Reading | None, now: Moment) -> None:
        settings = self._settings
        if reading.failure:
            if not last:
                self.events.append(Event("file unreadable", file.name, reading.failure.strerror or ""))
            file.state = State.UNREADABLE
        elif file.is_proven or (file.state is State.SETTLING and last and not reading.has_writer):
            file.state = State.SETTLING
        else:
            file.state = State.SETTLING if self._is_whole(file, reading) else State.UNFINISHED
        has_end_marker = self._market.has_end_marker(file.name)
        if file.is_proven or (file.state is State.SETTLING and (has_end_marker or file.renamed)):
            wait = min(settings.settle_seconds, math.inf if has_end_marker else settings.csv_settle_seconds)
        else:
            wait = settings.csv_settle_seconds if file.state is State.SETTLING else settings.incomplete_seconds
        if last and last.has_writer and not reading.has_writer:
            # Its client may yet set the time or check the size.
            file.since = max(file.since, now.clock + min(settings.settle_seconds, wait) - wait)
        file.settles_at, file.read_again_at = file.since + wait, now.clock + settings.poll_seconds
        self._hold(file, reading, file.state is State.SETTLING or file.settles_at <= self._listed.clock)

    def _is_whole(self, file: DroppedFile, reading: Reading) -> bool:
        if reading.has_writer or self._market.is_provisional(file.name):
            return False
        try:
            return reading.content is None or self._market.is_complete(reading.content, bool(file.renamed))
        except Exception as bug:
            self.events.append(Event("completeness test failed", file.name, type(bug).__name__))
            return False

    def _release(self, file: DroppedFile, reading: Reading, now: Moment) -> Action | None:
        """Only bytes that the store is known to hold are ever deleted."""
        receipt = file.receipt
        assert receipt
        if receipt.set_aside:
            return Action.SET_ASIDE
        if reading.failure:
            self.failed(file, now)
            return None
        if reading.sha256 != receipt.sha256:
            file.status, file.since, file.received_at = reading.status, now.clock, now.wall
            file.began_at, file.dated_ns = receipt.began_at or file.began_at, receipt.dated_ns or file.dated_ns
            file.earlier = Earlier(0, hashlib.sha256().hexdigest(), False, (file.dated_ns, file.began_at))
            file.reading = file.renamed = None
            file.is_proven = file.is_rescued = self._is_sorted = False
            return Action.RECLAIM
        is_recent = (now.wall - receipt.received_at).total_seconds() < self._settings.incomplete_seconds
        may_grow = not self._market.has_end_marker(file.name) and not file.renamed and not file.is_rescued
        if may_grow and (is_recent if reading.has_writer is None else reading.has_writer):
            self.failed(file, now)
            return None
        return Action.REMOVE

    def _hold(self, file: DroppedFile, reading: Reading, with_content: bool) -> None:
        self._held -= len(file.reading.content or b"") if file.reading else 0
        file.reading = reading if with_content or reading.content is None else reading._replace(content=None)
        self._held += len(file.reading.content or b"")
