"""How an earlier submission arrived, and whether that makes it newer than an upload that is judged after it."""

import datetime as dt
from typing import NamedTuple

from loader.judging.submission import Upload

SIDE_BY_SIDE = dt.timedelta(seconds=5)  # uploads that begin so close together may be one client's single job
RETRY_WITHIN = dt.timedelta(hours=1)  # how long after a stall or a cut a client is expected to try again
_TICK = dt.timedelta(milliseconds=10)  # a file's modified time can lag this far behind our own clock


def nanoseconds(moment: dt.datetime) -> int:
    """As a file's modified time is counted."""
    return int(moment.timestamp() * 1e9)


class Arrival(NamedTuple):
    """A submission through the portal has only `received_at`. For a dropped file, `Upload` explains the rest."""

    received_at: dt.datetime
    dated_ns: int | None = None
    began_at: dt.datetime | None = None
    finished_at: dt.datetime | None = None
    age_is_assumed: bool | None = None

    @property
    def place_ns(self) -> int:
        """A dropped file's place by modified time. For one sent through the portal, its time of receipt."""
        return nanoseconds(self.received_at) if self.dated_ns is None else self.dated_ns

    def is_newer_than(self, upload: Upload, is_late: bool) -> bool:
        """Whether it came after `upload` began, and is either dated later or overtook it.

        An upload `is_late` if it waited out `incomplete_seconds`, or is a copy of a file that was rejected. Then
        everything that came after it began has overtaken it.
        """
        assert upload.began_at
        # An upload that an earlier version stored is judged as it was then, or its replay would differ.
        if (self._came_at if upload.finished_at else self.received_at) < upload.began_at:
            return False
        if self.dated_ns is None or self.dated_ns > upload.dated_ns:
            return True
        is_its_earlier_part = self.began_at == upload.began_at
        if is_its_earlier_part or self.began_at is None:
            return False
        return self._came_at > upload.began_at and (is_late or self._overtook(upload))

    @property
    def _finished_at(self) -> dt.datetime:
        return self.finished_at or self.received_at

    @property
    def _came_at(self) -> dt.datetime:
        """If its age is only assumed, it may really be a correction that began when it was first seen whole."""
        return self._finished_at if self.age_is_assumed else self.began_at or self.received_at

    def _overtook(self, upload: Upload) -> bool:
        assert upload.began_at
        if upload.finished_at is None or self._finished_at > upload.finished_at:
            return False
        # A client that copies several files side by side, with their own dates, finishes them in any order.
        has_its_own_date = upload.modified_ns < nanoseconds(upload.began_at - _TICK)
        is_one_job = has_its_own_date and self._came_at - upload.began_at < SIDE_BY_SIDE
        return not (is_one_job and self.place_ns <= upload.modified_ns)
