"""Rule 4: an upload is as old as the first sight of it, under any temporary name, however often it starts again.

Each unfinished upload that we see is remembered as an attempt. A file continues an attempt if it begins with all the
bytes that the attempt had written, and is either the same file or has the name that the attempt was heading for.
"""

import datetime as dt
import hashlib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from loader.drop.arrival.observations import FileStatus, Moment, Reading

MAX_ATTEMPTS = 100  # in one inbox; the latest are kept
RETRY_SECONDS = 3600

_UNFILLED = b"\0\0\0\0"  # space that an upload has reserved. UTF-32 text has up to three NULs in a row.
_JUST_AFTER = dt.timedelta(microseconds=1)


@dataclass(eq=False)
class _Attempt:
    name: str
    inode: int | None  # None once its file has gone, since another file may get that number
    size: int
    sha256: bytes
    modified_ns: int
    began_at: dt.datetime
    retry_until: float
    was_judged: bool = False

    def may_lead_to(self, name: str, status: FileStatus, now: Moment) -> bool:
        if self.was_judged and status.size <= self.size:
            return False  # the same bytes again are sent on purpose, in reply to the answer
        if self.inode == status.inode:
            return True
        # A file that was modified before the attempt broke off cannot be a later edit, however late it comes.
        is_in_time = now.clock < self.retry_until or status.modified_ns <= self.modified_ns
        return is_in_time and _is_temporary_form(self.name.lower(), name.lower())


def _is_temporary_form(temporary: str, name: str) -> bool:
    """True for "a.csv.3f2c.partial", ".a.csv.Xy12" and "a.csv" itself as forms of "a.csv", but not for "data.csv"."""
    return name in temporary and bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", temporary))


class Attempts:
    def __init__(self) -> None:
        self._attempts: list[_Attempt] = []

    def listed(self, inodes: Collection[int]) -> None:
        for attempt in self._attempts:
            if attempt.inode not in inodes:
                attempt.inode = None

    def first_sight(self, name: str, reading: Reading, seen_at: dt.datetime, now: Moment) -> dt.datetime:
        """When this upload began: `seen_at`, or earlier if it continues an attempt."""
        for attempt in self._continued_by(name, reading, now):
            if attempt.inode == reading.status.inode:
                self._attempts.remove(attempt)
                seen_at = min(seen_at, attempt.began_at)
            else:
                # The attempt's own file may yet be finished. It must then count as the older of the two.
                attempt.retry_until = 0.0
                seen_at = min(seen_at, attempt.began_at + _JUST_AFTER)
        return seen_at

    def add(self, name: str, reading: Reading, began_at: dt.datetime, now: Moment) -> None:
        status, written = reading.status, (reading.content or b"").partition(_UNFILLED)[0]
        # The hour runs from its last change, which can be long before we first saw it.
        idle = max(0.0, now.wall.timestamp() - status.changed_ns / 1e9)
        start = (len(written), hashlib.sha256(written).digest())
        attempt = _Attempt(name, status.inode, *start, status.modified_ns, began_at, now.clock + RETRY_SECONDS - idle)
        self._attempts = [*self._attempts, attempt][-MAX_ATTEMPTS:]

    def judged_unfinished(self, inode: int) -> None:
        for attempt in self._attempts:
            attempt.was_judged |= attempt.inode == inode

    def clock_was_put_back(self, corrected: Callable[[dt.datetime], dt.datetime]) -> None:
        for attempt in self._attempts:
            attempt.began_at = corrected(attempt.began_at)

    def _continued_by(self, name: str, reading: Reading, now: Moment) -> Iterator[_Attempt]:
        """Shortest first, so that the content is hashed only once."""
        possible = [attempt for attempt in self._attempts if attempt.may_lead_to(name, reading.status, now)]
        content, running, done = memoryview(reading.content or b""), hashlib.sha256(), 0
        for attempt in sorted(possible, key=lambda attempt: attempt.size):
            running.update(content[done : attempt.size])
            done = attempt.size
            if running.digest() == attempt.sha256:
                yield attempt
