"""Rule 4: an upload is as old as the first sight of it, under any temporary name, however often it starts again.

Each unfinished upload that we see is remembered as an attempt. A file continues an attempt if it begins with all the
bytes that the attempt had written, and is either the same file or has the name that the attempt was heading for.
"""

import collections
import datetime as dt
import hashlib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from loader.drop.arrival.observations import FileStatus, Reading

MAX_ATTEMPTS = 100  # in one inbox; the latest are kept
RETRY_SECONDS = 3600  # for which a client that starts again in a new file is recognised
EMPTY_SECONDS = 5  # a file that was empty for longer may since have been filled by a different upload

_UNFILLED = b"\0\0\0\0"  # space that an upload has reserved. UTF-32 text has up to three NULs in a row.
_MICROSECOND = dt.timedelta(microseconds=1)


class Beginning(NamedTuple):
    at: dt.datetime
    is_assumed: bool = False  # the attempt that began then may have been another upload's
    may_be_at: dt.datetime | None = None  # an earlier time that we only suspect, which can earn the file a warning
    may_be_a_retry: bool = False  # whether an attempt is the reason for suspecting that

    def suspecting(self, at: dt.datetime, may_be_a_retry: bool = False) -> "Beginning":
        return self._replace(
            may_be_at=min(at, self.may_be_at or at), may_be_a_retry=may_be_a_retry or self.may_be_a_retry
        )

    def with_times(self, corrected: Callable[[dt.datetime], dt.datetime]) -> "Beginning":
        return self._replace(at=corrected(self.at), may_be_at=self.may_be_at and corrected(self.may_be_at))


class _Link(Enum):
    """How sure we are that a file continues an attempt, given that it begins with the attempt's bytes."""

    NONE = auto()
    SUSPECTED = auto()  # the file counts as new, but its answer warns if that mattered
    ASSUMED = auto()  # the file is as old as the attempt, but is still protected as if it were a correction
    CERTAIN = auto()


@dataclass(eq=False)
class _Attempt:
    name: str
    is_temporary: bool
    status: FileStatus
    size: int  # of what had been written
    sha256: bytes
    began: Beginning
    has_lost_its_file: bool = False  # it has gone, and we could not tell it from another that got its inode number
    was_judged: bool = False
    retry_dated_ns: int | None = None  # the earliest modified time among the new files that were linked to it

    def is_in(self, status: FileStatus) -> bool:
        return not self.has_lost_its_file and status.is_same_file_as(self.status)

    def was_heading_for(self, name: str) -> bool:
        """For a.csv, it is true of a.csv, a.csv.3f2c.partial, .in.a.csv. and tmp_a.csv, but not of b_a.csv.part."""
        before, found, after = self.name.lower().partition(name.lower())
        has_a_temporary_prefix = self.is_temporary and not after and not before[-1:].isalnum()
        return bool(found) and not after[:1].isalnum() and (before[-1:] in ("", ".", "~") or has_a_temporary_prefix)

    def link_to(self, name: str, status: FileStatus) -> _Link:
        if self.was_judged and status.size <= self.size:
            return _Link.NONE  # the same bytes again are sent on purpose, in reply to the answer
        if self.is_in(status):
            return self._link_within_its_file(name, status)
        return self._link_to_a_new_file(status) if self.was_heading_for(name) else _Link.NONE

    @property
    def was_retried(self) -> bool:
        return self.retry_dated_ns is not None

    def note_retry(self, status: FileStatus) -> None:
        if self.retry_dated_ns is None or status.modified_ns < self.retry_dated_ns:
            self.retry_dated_ns = status.modified_ns

    def _link_within_its_file(self, name: str, status: FileStatus) -> _Link:
        if self.size == status.size == 0 and (name != self.name or self.was_retried):
            return _Link.NONE  # some clients touch the same empty file before each upload
        if self.was_heading_for(name) and (self.size > 0 or self._seconds_before(status) < EMPTY_SECONDS):
            return _Link.CERTAIN
        # Every file begins with the bytes of an empty one, so something besides its inode number must speak for it.
        may_have_been_renamed = status.changed_ns > status.modified_ns
        has_its_stem = self.was_heading_for(name.rpartition(".")[0] or name)
        return _Link.ASSUMED if self.size or status.created_ns or may_have_been_renamed or has_its_stem else _Link.NONE

    def _link_to_a_new_file(self, status: FileStatus) -> _Link:
        is_recent = self._seconds_before(status) < RETRY_SECONDS
        # A file cannot be a later edit if it is dated before the stall, and before every file that has come since.
        is_the_oldest = self.retry_dated_ns is None or status.modified_ns < self.retry_dated_ns
        if (is_recent and not self.was_retried) or (is_the_oldest and status.modified_ns <= self.status.modified_ns):
            return _Link.ASSUMED
        return _Link.SUSPECTED if is_recent or not self.was_retried else _Link.NONE

    def _seconds_before(self, status: FileStatus) -> float:
        return (status.changed_ns - self.status.changed_ns) / 1e9


class Attempts:
    def __init__(self) -> None:
        self._attempts: list[_Attempt] = []
        self._assumed: collections.deque[dt.datetime] = collections.deque(maxlen=MAX_ATTEMPTS)

    def listed(self, inodes: Collection[int]) -> None:
        for attempt in self._attempts:
            attempt.has_lost_its_file |= attempt.status.created_ns is None and attempt.status.inode not in inodes

    def carry_on(self, name: str, reading: Reading, own: Beginning) -> Beginning:
        """Notes which attempts this file continues. Returns the earliest of their beginnings and its `own`."""
        for attempt, link in self._linked_to(name, reading):
            began = attempt.began
            if began.may_be_at:
                own = own.suspecting(began.may_be_at, began.may_be_a_retry)
            if link is _Link.SUSPECTED:
                own = own.suspecting(began.at, may_be_a_retry=True)
            elif link is _Link.ASSUMED:
                own = own._replace(at=min(own.at, self._just_after(began.at)), is_assumed=True)
            else:
                own = own._replace(at=min(own.at, began.at), is_assumed=own.is_assumed or began.is_assumed)
            if not attempt.was_heading_for(name):
                attempt.has_lost_its_file = True  # this may be a correction that got its inode, before the real retry
            elif attempt.is_in(reading.status):
                self._attempts.remove(attempt)
            else:
                attempt.note_retry(reading.status)
        return own

    def add(self, name: str, reading: Reading, began: Beginning, is_temporary: bool = False) -> None:
        written = (reading.content or b"").partition(_UNFILLED)[0]
        sha256 = hashlib.sha256(written).digest()
        self._attempts.append(_Attempt(name, is_temporary, reading.status, len(written), sha256, began))
        del self._attempts[:-MAX_ATTEMPTS]

    def judged_unfinished(self, status: FileStatus) -> None:
        for attempt in self._attempts:
            attempt.was_judged |= attempt.is_in(status)

    def clock_was_put_back(self, corrected: Callable[[dt.datetime], dt.datetime]) -> None:
        for attempt in self._attempts:
            attempt.began = attempt.began.with_times(corrected)

    def _just_after(self, at: dt.datetime) -> dt.datetime:
        """A time of its own, because the judge takes files that began together for parts of one upload."""
        while (at := at + _MICROSECOND) in self._assumed:
            pass
        self._assumed.append(at)
        return at

    def _linked_to(self, name: str, reading: Reading) -> Iterator[tuple[_Attempt, _Link]]:
        """Only those whose bytes the file begins with. The shortest come first, so that it is hashed only once."""
        links = {attempt: attempt.link_to(name, reading.status) for attempt in self._attempts}
        content, running, done = memoryview(reading.content or b""), hashlib.sha256(), 0
        for attempt in sorted((each for each in links if links[each] is not _Link.NONE), key=lambda each: each.size):
            running.update(content[done : attempt.size])
            done = attempt.size
            if running.digest() == attempt.sha256:
                yield attempt, links[attempt]
