"""One unfinished upload as we last saw it, and how sure we can be that a later file continues it."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from loader.drop.arrival.observations import FileStatus
from loader.judging.arrival import RETRY_WITHIN

EMPTY_SECONDS = 5  # a file that was empty for longer may since have been filled by a different upload


class UploadStart(NamedTuple):
    at: dt.datetime
    is_assumed: bool = False  # True if `at` comes from an attempt that may have belonged to a different upload.
    may_be_at: dt.datetime | None = None  # an earlier time that we only suspect, which can earn the file a warning
    # True if the file itself does not show why we suspect `may_be_at`. The stamp in the file's claimed name then
    # records the suspicion for the next loader.
    may_be_a_retry: bool = False

    @property
    def earliest(self) -> dt.datetime:
        return min(self.at, self.may_be_at or self.at)

    def suspecting(self, at: dt.datetime, may_be_a_retry: bool = False) -> "UploadStart":
        return self._replace(
            may_be_at=min(at, self.may_be_at or at), may_be_a_retry=may_be_a_retry or self.may_be_a_retry
        )

    def with_times(self, corrected: Callable[[dt.datetime], dt.datetime]) -> "UploadStart":
        return self._replace(at=corrected(self.at), may_be_at=self.may_be_at and corrected(self.may_be_at))


class RetryCertainty(Enum):
    """How sure we are that a file continues an attempt, given that it begins with the attempt's bytes."""

    NONE = auto()
    SUSPECTED = auto()  # the file counts as new, but its answer warns if being older would have mattered
    # The file is as old as the attempt. But it may really be a correction, so uploads that were under way when it
    # finished cannot displace it.
    ASSUMED = auto()
    CERTAIN = auto()


@dataclass(eq=False)
class UploadAttempt:
    name: str
    is_temporary: bool
    status: FileStatus
    size: int  # the number of bytes that had been written, which are those that `sha256` covers
    sha256: bytes
    began: UploadStart
    # True if the attempt's file has gone, and we could not tell it from a new file with the same inode number.
    has_lost_its_file: bool = False
    was_judged: bool = False
    is_recalled: bool = False  # an earlier loader saw it, and we have only that loader's note
    # The earliest modified time among the new files that were linked to this attempt.
    retry_dated_ns: int | None = None

    def is_in(self, status: FileStatus) -> bool:
        return not self.has_lost_its_file and status.is_same_file_as(self.status)

    def was_heading_for(self, name: str) -> bool:
        """Whether this attempt's name suggests that it was meant to become the file `name`.

        If `name` is a.csv, that is true of attempts named a.csv, a.csv.3f2c.partial and .in.a.csv., and of tmp_a.csv
        and a.tmp where those are temporary names. It is not true of an ordinary file named b_a.csv.
        """
        if self.is_temporary and _stem(self.name) == _stem(name):
            return True
        before, found, after = self.name.lower().partition(name.lower())
        has_a_temporary_prefix = self.is_temporary and not after and not before[-1:].isalnum()
        return bool(found) and not after[:1].isalnum() and (before[-1:] in ("", ".", "~") or has_a_temporary_prefix)

    def link_to(self, name: str, status: FileStatus, keeps_running: bool) -> RetryCertainty:
        """Returns how sure we are that a file continues this attempt, supposing that it begins with the same bytes.

        Only a loader that `keeps_running` knows which file came next after the attempt. Any other loader can at most
        suspect a new file of being the retry.
        """
        is_recent = self._seconds_before(status) < RETRY_WITHIN.total_seconds()
        if self.was_judged and status.size <= self.size:
            # A sender who repeats the bytes that were judged does so on purpose, in reply to the answer.
            return RetryCertainty.NONE
        if self.is_in(status):
            link = self._link_within_its_file(name, status)
            return RetryCertainty.SUSPECTED if self.is_recalled and link is not RetryCertainty.NONE else link
        if self.was_heading_for(name):
            if keeps_running and not self.is_recalled:
                return self._link_to_a_new_file(status, is_recent)
            return RetryCertainty.SUSPECTED if is_recent or self.retry_dated_ns is None else RetryCertainty.NONE
        # A name such as 3f2c.tmp does not say what file it was to become, so its bytes are the only evidence.
        is_nameless = self.is_temporary and name.lower().removeprefix(_stem(name)) not in self.name.lower()
        return RetryCertainty.SUSPECTED if is_nameless and self.size and is_recent else RetryCertainty.NONE

    def note_retry(self, status: FileStatus) -> None:
        if self.retry_dated_ns is None or status.modified_ns < self.retry_dated_ns:
            self.retry_dated_ns = status.modified_ns

    def _link_within_its_file(self, name: str, status: FileStatus) -> RetryCertainty:
        if self.size == status.size == 0 and (name != self.name or self.retry_dated_ns is not None):
            return RetryCertainty.NONE  # some clients touch the same empty file before each upload
        if self.was_heading_for(name) and (self.size > 0 or self._seconds_before(status) < EMPTY_SECONDS):
            return RetryCertainty.CERTAIN
        # Every file begins with the bytes of an empty attempt, so a link to an empty attempt needs more evidence than a
        # matching inode number.
        may_have_been_renamed = status.changed_ns > status.modified_ns
        has_its_stem = self.was_heading_for(_stem(name))
        return (
            RetryCertainty.ASSUMED
            if self.size or status.created_ns or may_have_been_renamed or has_its_stem
            else RetryCertainty.NONE
        )

    def _link_to_a_new_file(self, status: FileStatus, is_recent: bool) -> RetryCertainty:
        is_dated_before_the_stall = status.modified_ns <= self.status.modified_ns
        if self.retry_dated_ns is None:
            return RetryCertainty.ASSUMED if is_recent or is_dated_before_the_stall else RetryCertainty.SUSPECTED
        if is_dated_before_the_stall and status.modified_ns < self.retry_dated_ns:
            # The file is dated before every retry so far, so it cannot be a later edit of any of them.
            return RetryCertainty.ASSUMED
        # The file that we took for the retry may have been a correction, and this file may be the real retry. That is
        # unlikely if the earlier file was dated before the stall and this file is dated after the stall.
        is_settled = self.retry_dated_ns <= self.status.modified_ns and not is_dated_before_the_stall
        return RetryCertainty.SUSPECTED if is_recent and not is_settled else RetryCertainty.NONE

    def _seconds_before(self, status: FileStatus) -> float:
        return (status.changed_ns - self.status.changed_ns) / 1e9


def _stem(name: str) -> str:
    return (name.rpartition(".")[0] or name).lower()
