"""One inbox's files in the order of loading, and which of them are due for each step."""

import math
from collections.abc import Iterator

from loader.drop.arrival.dropped_file import DroppedFile
from loader.drop.arrival.observations import Moment
from loader.drop.arrival.states import FileEvent, FileState

# The most bytes of whole files that one inbox keeps in memory, in case the files are replaced or deleted before they
# are loaded.
HELD_BYTES = 32 * 2**20

_PERHAPS_WHOLE = (FileState.SEEN, FileState.UNREADABLE, FileState.SETTLING, FileState.REPLACED)


class InboxQueue:
    def __init__(self, incomplete_seconds: float) -> None:
        self.files: dict[str, DroppedFile] = {}  # by `DroppedFile.source`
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

    # The files that are due for each step. These are lazy iterators, because when a flood of files arrives, reading and
    # claiming take only the first few at a time.

    def to_read(self, now: Moment) -> Iterator[DroppedFile]:
        """Yields the files that are due to be read: new and changed files first, then the rest, most overdue first."""
        again = []
        for file in self._in_order():
            if file.read_at <= now.clock and file.state is not FileState.ANSWERED:
                if file.state is FileState.SEEN:
                    yield file
                else:
                    again.append(file)
        yield from sorted(again, key=lambda file: file.read_at)

    def is_due_for_claim(self, file: DroppedFile) -> bool:
        """Whether the file's wait ended before the last listing began.

        A wait that ended later does not count yet, because only a listing made after it is sure to hold every older
        file.
        """
        return file.claim_at <= self._listed_at

    def to_claim(self) -> Iterator[DroppedFile]:
        return (file for file in self._in_order() if self.is_due_for_claim(file))

    def in_turn(self, now: Moment) -> Iterator[DroppedFile]:
        """Yields the claimed files in order, and stops at the first unclaimed file that newer files must wait for."""
        for file in self._in_order():
            if file.state is FileState.CLAIMED:
                yield file
            elif self.holds_others_up(file, now):
                return

    def to_release(self, now: Moment) -> Iterator[DroppedFile]:
        due = (file for file in self._in_order() if file.read_at <= now.clock)
        return (file for file in due if file.state is FileState.ANSWERED and file.token)

    def holds_others_up(self, file: DroppedFile, now: Moment) -> bool:
        """Whether newer files must wait for `file`, because it may be whole.

        A file that keeps changing holds them up only for `incomplete_seconds` after it was first seen.
        """
        has_had_its_time = file.first_seen < file.last_changed and now.clock > self._patience_ends(file)
        return file.state in _PERHAPS_WHOLE and not has_had_its_time

    def keeps_changing(self, file: DroppedFile) -> bool:
        return file.last_changed > self._patience_ends(file)

    def _in_order(self) -> list[DroppedFile]:
        """Returns the files in the order of loading.

        The list can include files that have gone since the last listing. That is harmless: no step is ever due for
        them.
        """
        if self._order is None:
            self._order = sorted(self.files.values(), key=lambda f: (f.dated_ns, f.name, f.received_at, f.source))
        return self._order

    def _patience_ends(self, file: DroppedFile) -> float:
        return file.first_seen + self._incomplete_seconds
