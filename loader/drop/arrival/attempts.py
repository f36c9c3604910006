"""Rule 4: an upload is as old as the first sight of it, under any temporary name, however often it starts again.

Each unfinished upload that we see is remembered as an attempt. A file continues an attempt if it begins with all the
bytes that the attempt had written, and is either the same file or has the name that the attempt was heading for.
"""

import collections
import datetime as dt
import hashlib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from loader.drop.arrival.observations import FileStatus, Reading

MAX_ATTEMPTS = 100  # in one inbox; the latest are kept
RETRY_SECONDS = 3600  # for which a client that starts again in a new file is recognised
STALL_SECONDS = 5  # a file that was empty for longer may since have been filled by a different upload

_UNFILLED = b"\0\0\0\0"  # space that an upload has reserved. UTF-32 text has up to three NULs in a row.
_MICROSECOND = dt.timedelta(microseconds=1)


class Beginning(NamedTuple):
    at: dt.datetime
    is_assumed: bool = False  # the attempt that began then may have been another upload's


@dataclass(eq=False)
class _Attempt:
    name: str
    inode: int | None  # None once its file has gone, since another file may get that number
    size: int
    sha256: bytes
    status: FileStatus
    began: Beginning
    was_judged: bool = False
    was_continued: bool = False

    def may_lead_to(self, name: str, status: FileStatus) -> bool:
        if self.was_judged and status.size <= self.size:
            return False  # the same bytes again are sent on purpose, in reply to the answer
        if self.inode == status.inode:
            return self.size > 0 or self._may_have_been_filled(name, status)
        is_recent = not self.was_continued and self._seconds_before(status) < RETRY_SECONDS
        # A file that was modified before the attempt broke off cannot be a later edit, however late it comes.
        return (is_recent or status.modified_ns <= self.status.modified_ns) and self.was_heading_for(name)

    def _may_have_been_filled(self, name: str, status: FileStatus) -> bool:
        """For an empty attempt and a file with its inode number, which alone says nothing."""
        if status.size == 0:
            return name == self.name and not self.was_continued  # otherwise it is a lock file, touched for each upload
        may_have_been_renamed = status.changed_ns > status.modified_ns
        return may_have_been_renamed or self.was_heading_for(name.rpartition(".")[0] or name)

    def surely_led_to(self, name: str, status: FileStatus) -> bool:
        """Inode numbers are reused, many files begin alike, and every file begins with the bytes of an empty one."""
        has_evidence = self.size > 0 or self._seconds_before(status) < STALL_SECONDS
        return has_evidence and self.inode == status.inode and self.was_heading_for(name)

    def _seconds_before(self, status: FileStatus) -> float:
        return (status.changed_ns - self.status.changed_ns) / 1e9

    def was_heading_for(self, name: str) -> bool:
        """For a.csv, it is true of a.csv.3f2c.partial, .a.csv.Xy12 and a.csv itself, but not of data.csv.part."""
        own, name = self.name.lower(), name.lower()
        return name in own and bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", own))


class Attempts:
    def __init__(self) -> None:
        self._attempts: list[_Attempt] = []
        self._assumed: collections.deque[dt.datetime] = collections.deque(maxlen=MAX_ATTEMPTS)

    def listed(self, inodes: Collection[int]) -> None:
        for attempt in self._attempts:
            if attempt.inode not in inodes:
                attempt.inode = None

    def beginning_of(self, name: str, reading: Reading, own: Beginning) -> Beginning:
        """`own`, or that of the earliest attempt that this file continues."""
        for attempt in self._continued_by(name, reading):
            at, is_assumed = attempt.began
            if not attempt.surely_led_to(name, reading.status):
                at, is_assumed = self._just_after(at), True
            is_its_file = attempt.inode == reading.status.inode
            if not attempt.was_heading_for(name):
                attempt.inode = None  # this may be a correction that got its inode, with the real retry still to come
            elif is_its_file:
                self._attempts.remove(attempt)
            else:
                attempt.was_continued = True
            own = Beginning(min(own.at, at), own.is_assumed or is_assumed)
        return own

    def add(self, name: str, reading: Reading, began: Beginning) -> None:
        status, written = reading.status, (reading.content or b"").partition(_UNFILLED)[0]
        start = (len(written), hashlib.sha256(written).digest())
        self._attempts.append(_Attempt(name, status.inode, *start, status, began))
        del self._attempts[:-MAX_ATTEMPTS]

    def judged_unfinished(self, inode: int) -> None:
        for attempt in self._attempts:
            attempt.was_judged |= attempt.inode == inode

    def clock_was_put_back(self, corrected: Callable[[dt.datetime], dt.datetime]) -> None:
        for attempt in self._attempts:
            attempt.began = attempt.began._replace(at=corrected(attempt.began.at))

    def _just_after(self, at: dt.datetime) -> dt.datetime:
        """A time of its own, because the judge takes files that began together for parts of one upload."""
        while (at := at + _MICROSECOND) in self._assumed:
            pass
        self._assumed.append(at)
        return at

    def _continued_by(self, name: str, reading: Reading) -> Iterator[_Attempt]:
        """Shortest first, so that the content is hashed only once."""
        possible = [attempt for attempt in self._attempts if attempt.may_lead_to(name, reading.status)]
        content, running, done = memoryview(reading.content or b""), hashlib.sha256(), 0
        for attempt in sorted(possible, key=lambda attempt: attempt.size):
            running.update(content[done : attempt.size])
            done = attempt.size
            if running.digest() == attempt.sha256:
                yield attempt
