"""One inbox's files in their order, and which of them are due for each step."""

import math
from collections.abc import Iterator

from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.arrival.observations import Moment
from loader.drop.arrival.states import FileEvent, FileState

HELD_BYTES = 32 * 2**20  # of whole files, kept in memory in case they are replaced or deleted before they are loaded

_PERHAPS_WHOLE = (FileState.SEEN, FileState.UNREADABLE, FileState.SETTLING, FileState.REPLACED)


class InboxQueue:
    def __init__(self, incomplete_seconds: float) -> None:
        self.files: dict[str, DroppedFile] = {}  # by source
        self._incomplete_seconds = incomplete_seconds
        self._listed_at = -math.inf
        self._order: list[DroppedFile] | None = None
        self._held_bytes = 0

    def listed(self, began: Moment) -> None:
        self._listed_at = began.clock
        if self._order:
            self._order = [file for file in self._order if file.state is not FileState.GONE]

    def add(self, file: DroppedFile) -> None:
        self.files[file.source] = file
        self.reorder()

    def reorder(self) -> None:
        """The files are sorted again when their order is next needed."""
        self._order = None

    def hold(self, file: DroppedFile, content: bytes | None) -> None:
        self._held_bytes -= len(file.content or b"")
        file.content = content if self._held_bytes + len(content or b"") <= HELD_BYTES else None
        self._held_bytes += len(file.content or b"")

    def postpone(self, file: DroppedFile, until: float) -> None:
        file.read_at, file.claim_at = max(file.read_at, until), max(file.claim_at, until)

    def forget(self, file: DroppedFile, why: FileEvent = FileEvent.VANISHED) -> None:
        self.hold(file, None)
        file.move(why)
        del self.files[file.source]

    # What is due. These are lazy, because reading and claiming take only the first few of a flood at a time.

    def to_read(self, now: Moment) -> Iterator[DroppedFile]:
        """New and changed files first, and then the others that have waited longest for another reading."""
        again = []
        for file in self._in_order():
            if file.read_at <= now.clock and file.state is not FileState.ANSWERED:
                if file.state is FileState.SEEN:
                    yield file
                else:
                    again.append(file)
        yield from sorted(again, key=lambda file: file.read_at)

    def is_due_for_claim(self, file: DroppedFile) -> bool:
        """Only a wait that ended before the last listing counts, since that listing then holds every older file."""
        return file.claim_at <= self._listed_at

    def to_claim(self) -> Iterator[DroppedFile]:
        return (file for file in self._in_order() if self.is_due_for_claim(file))

    def in_turn(self, now: Moment) -> Iterator[DroppedFile]:
        """The claimed files that no older file is ahead of."""
        for file in self._in_order():
            if file.state is FileState.CLAIMED:
                yield file
            elif self.holds_others_up(file, now):
                return

    def to_release(self, now: Moment) -> Iterator[DroppedFile]:
        due = (file for file in self._in_order() if file.read_at <= now.clock)
        return (file for file in due if file.state is FileState.ANSWERED and file.token)

    def holds_others_up(self, file: DroppedFile, now: Moment) -> bool:
        """One that keeps changing does so only for `incomplete_seconds`."""
        has_had_its_time = file.first_seen < file.last_changed and now.clock > self._patience_ends(file)
        return file.state in _PERHAPS_WHOLE and not has_had_its_time

    def keeps_changing(self, file: DroppedFile) -> bool:
        return file.last_changed > self._patience_ends(file)

    def _in_order(self) -> list[DroppedFile]:
        """It can hold files that have gone since the last listing. Nothing is ever due for those."""
        if self._order is None:
            self._order = sorted(self.files.values(), key=lambda f: (f.dated_ns, f.name, f.received_at, f.source))
        return self._order

    def _patience_ends(self, file: DroppedFile) -> float:
        return file.first_seen + self._incomplete_seconds
