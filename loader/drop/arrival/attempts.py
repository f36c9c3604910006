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
    perhaps_at: dt.datetime | None = None  # of an attempt that it resembles too little to be refused for it


@dataclass(eq=False)
class _Attempt:
    name: str
    inode: int | None  # None once its file has gone, since another file may get that number
    created_ns: int | None
    size: int
    sha256: bytes
    status: FileStatus
    began: Beginning
    was_judged: bool = False
    was_retried: bool = False  # a new file has been taken for its retry

    def is_in(self, reading: Reading) -> bool:
        """Whether that is the attempt's own file. With no time of creation, it may only have got the same number."""
        created = {self.created_ns, reading.created_ns} - {None}
        return self.inode == reading.status.inode and len(created) < 2

    def was_heading_for(self, name: str) -> bool:
        """For a.csv, it is true of a.csv.3f2c.partial, .a.csv.Xy12 and a.csv itself, but not of data.csv.part."""
        own, name = self.name.lower(), name.lower()
        return name in own and bool(re.search(rf"(?<![^\W_]){re.escape(name)}(?![^\W_])", own))

    def may_lead_to(self, name: str, reading: Reading) -> bool:
        """Apart from the bytes, which cost more to compare."""
        if self.was_judged and reading.status.size <= self.size:
            return False  # the same bytes again are sent on purpose, in reply to the answer
        if not self.is_in(reading):
            is_spent = self.was_retried and self._seconds_before(reading) > RETRY_SECONDS
            return self.was_heading_for(name) and not (is_spent and self._is_edited_since(reading))
        if self.size > 0:
            return True
        if reading.status.size == 0:
            return name == self.name and not self.was_retried  # otherwise it is a marker, touched for each upload
        # An inode number alone says nothing of an empty file, so something else must speak for it.
        may_have_been_renamed = reading.status.changed_ns > reading.status.modified_ns
        return bool(self.created_ns) or may_have_been_renamed or self.was_heading_for(name.rpartition(".")[0] or name)

    def probably_led_to(self, reading: Reading) -> bool:
        """A new file is taken for the retry if it is the first within the hour, or if it cannot be a later edit."""
        is_first = not self.was_retried and self._seconds_before(reading) <= RETRY_SECONDS
        return self.is_in(reading) or is_first or not self._is_edited_since(reading)

    def surely_led_to(self, name: str, reading: Reading) -> bool:
        """Many files begin alike, and every file begins with the bytes of an empty one."""
        has_evidence = self.size > 0 or self._seconds_before(reading) < STALL_SECONDS
        return has_evidence and self.is_in(reading) and self.was_heading_for(name)

    def _is_edited_since(self, reading: Reading) -> bool:
        return reading.status.modified_ns > self.status.modified_ns

    def _seconds_before(self, reading: Reading) -> float:
        return (reading.status.changed_ns - self.status.changed_ns) / 1e9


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
        for attempt in self._with_the_start_of(name, reading):
            at, is_assumed, perhaps_at = attempt.began
            if not attempt.probably_led_to(reading):
                at, is_assumed, perhaps_at = own.at, False, at
            elif not attempt.surely_led_to(name, reading):
                at, is_assumed = self._just_after(at), True
            perhaps_at = min(filter(None, (own.perhaps_at, perhaps_at)), default=None)
            own = Beginning(min(own.at, at), own.is_assumed or is_assumed, perhaps_at)
            if not attempt.was_heading_for(name):
                attempt.inode = None  # this may be a correction that got its inode, with the real retry still to come
            elif attempt.is_in(reading):
                self._attempts.remove(attempt)
            else:
                attempt.was_retried = True
        return own

    def add(self, name: str, reading: Reading, began: Beginning) -> None:
        status, written = reading.status, (reading.content or b"").partition(_UNFILLED)[0]
        start = (len(written), hashlib.sha256(written).digest())
        self._attempts.append(_Attempt(name, status.inode, reading.created_ns, *start, status, began))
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

    def _with_the_start_of(self, name: str, reading: Reading) -> Iterator[_Attempt]:
        """The attempts whose bytes this file begins with: shortest first, so that it is hashed only once."""
        possible = [attempt for attempt in self._attempts if attempt.may_lead_to(name, reading)]
        content, running, done = memoryview(reading.content or b""), hashlib.sha256(), 0
        for attempt in sorted(possible, key=lambda attempt: attempt.size):
            running.update(content[done : attempt.size])
            done = attempt.size
            if running.digest() == attempt.sha256:
                yield attempt
