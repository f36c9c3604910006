"""Remembers unfinished uploads, so that a file which continues one counts as being as old as that upload.

This is Rule 4 of docs/overview.md: an upload is as old as the first sight of it, under any temporary name, however
often it starts again.

Each unfinished upload that we see is remembered as an `UploadAttempt`. A file continues an attempt if it begins with
all the bytes that the attempt had written, and is either the same file or has the name that the attempt was heading
for. For example, a new a.csv continues a stalled a.csv.part if it begins with the bytes of a.csv.part.
"""

import collections
import datetime as dt
import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator

from loader.drop.arrival.observations import FileReading, FileStatus
from loader.drop.arrival.retries import RetryCertainty, UploadAttempt, UploadStart

MAX_ATTEMPTS = 100  # for each inbox; the latest attempts are kept

_UNFILLED = b"\0\0\0\0"  # space that an upload has reserved. UTF-32 text has up to three NULs in a row.
_MICROSECOND = dt.timedelta(microseconds=1)


class UploadAttempts:
    def __init__(self, keeps_running: bool, earlier: Iterable[UploadAttempt] = ()) -> None:
        """`keeps_running` is false for `run --once` and the portal, which see an upload only now and then."""
        self.all = list(earlier)
        self.has_changed = False  # since the attempts were last saved for the next loader
        self._keeps_running = keeps_running
        self._listed_inodes: Collection[int] = ()
        self._assumed: collections.deque[dt.datetime] = collections.deque(maxlen=MAX_ATTEMPTS)

    def listed(self, inodes: Collection[int]) -> None:
        self._listed_inodes = inodes
        for attempt in self.all:
            attempt.has_lost_its_file |= attempt.status.created_ns is None and attempt.status.inode not in inodes

    def is_still_there(self, attempt: UploadAttempt) -> bool:
        return attempt.status.inode in self._listed_inodes

    def link_to_attempts(self, name: str, reading: FileReading, own: UploadStart) -> UploadStart:
        """Records which attempts this file continues, and returns when its upload began.

        That is the earliest of `own`, which is the file's own start, and the starts of those attempts. An attempt that
        the file is only suspected of continuing sets `may_be_at`, not `at`.
        """
        for attempt, link in self._linked_to(name, reading):
            began = attempt.began
            if began.may_be_at:
                own = own.suspecting(began.may_be_at, began.may_be_a_retry)
            if link is RetryCertainty.SUSPECTED:
                own = own.suspecting(began.at, may_be_a_retry=True)
            elif link is RetryCertainty.ASSUMED:
                own = own._replace(at=min(own.at, self._just_after(began.at)), is_assumed=True)
            else:
                own = own._replace(at=min(own.at, began.at), is_assumed=own.is_assumed or began.is_assumed)
            if not attempt.is_in(reading.status):
                attempt.note_retry(reading.status)
            elif attempt.was_heading_for(name) or reading.status.created_ns:
                self.all = [each for each in self.all if each is not attempt]
            else:
                # Keep the attempt: this file may be a correction that was given the attempt's inode number, and the
                # real retry may be still to come.
                attempt.has_lost_its_file = True
            self.has_changed = True
        return own

    def temporary_was_read(self, name: str, reading: FileReading, own: UploadStart) -> None:
        """Remembers a file under a temporary name as an attempt.

        An earlier loader may have noted this same file, unchanged, and noted that its retry had already come. We keep
        that loader's `retry_dated_ns`. Otherwise every run would take the next file of that name for the retry.
        """
        as_before = (
            each for each in self.all if (each.name, each.status.changed_ns) == (name, reading.status.changed_ns)
        )
        recalled = next((each for each in as_before if each.is_recalled), None)
        retry_dated_ns = recalled.retry_dated_ns if recalled else None
        began = self.link_to_attempts(name, reading, own)
        self.all = [each for each in self.all if each is not recalled]
        self.add(name, reading, began, is_temporary=True, retry_dated_ns=retry_dated_ns)

    def add(
        self,
        name: str,
        reading: FileReading,
        began: UploadStart,
        is_temporary: bool = False,
        retry_dated_ns: int | None = None,
    ) -> None:
        written = (reading.content or b"").partition(_UNFILLED)[0]
        size, sha256 = len(written), hashlib.sha256(written).digest()
        attempt = UploadAttempt(name, is_temporary, reading.status, size, sha256, began, retry_dated_ns=retry_dated_ns)
        self.all, self.has_changed = [*self.all, attempt][-MAX_ATTEMPTS:], True

    def forget_all(self) -> None:
        self.all, self.has_changed = [], True

    def judged_unfinished(self, status: FileStatus) -> None:
        for attempt in self.all:
            attempt.was_judged |= attempt.is_in(status)
        self.has_changed = True

    def clock_was_put_back(self, corrected: Callable[[dt.datetime], dt.datetime]) -> None:
        for attempt in self.all:
            attempt.began = attempt.began.with_times(corrected)

    def _just_after(self, at: dt.datetime) -> dt.datetime:
        """Returns a time just after `at` that has not been given to another recent file.

        The time must be unique, because the judge takes files that began at the same instant for parts of one upload.
        """
        while (at := at + _MICROSECOND) in self._assumed:
            pass
        self._assumed.append(at)
        return at

    def _linked_to(self, name: str, reading: FileReading) -> Iterator[tuple[UploadAttempt, RetryCertainty]]:
        """Yields each attempt that the file may continue and whose bytes it begins with, and how certain the link is.

        The shortest attempts are tested first, so that the file is hashed only once.
        """
        links = {attempt: attempt.link_to(name, reading.status, self._keeps_running) for attempt in self.all}
        content, running, done = memoryview(reading.content or b""), hashlib.sha256(), 0
        for attempt in sorted(
            (each for each in links if links[each] is not RetryCertainty.NONE), key=lambda each: each.size
        ):
            running.update(content[done : attempt.size])
            done = attempt.size
            if running.digest() == attempt.sha256:
                yield attempt, links[attempt]
