"""Decides whether a submission that is already judged counts as newer than the upload now being judged."""

import datetime as dt
from typing import NamedTuple

from loader.judging.submission import Upload

SIDE_BY_SIDE = dt.timedelta(seconds=5)  # uploads that begin so close together may be one client's single job
RETRY_WITHIN = dt.timedelta(hours=1)  # how long after a stall or a cut a client is expected to try again
_TICK = dt.timedelta(milliseconds=10)  # a file's modified time can lag this far behind our own clock


def nanoseconds(moment: dt.datetime) -> int:
    """Returns a moment in nanoseconds since 1970, as a file's modified time is counted."""
    return int(moment.timestamp() * 1e9)


class Arrival(NamedTuple):
    """When and how a submission arrived.

    A portal submission has only `received_at`. A dropped file has the other fields too, which `Upload` explains.
    """

    received_at: dt.datetime
    dated_ns: int | None = None
    began_at: dt.datetime | None = None
    finished_at: dt.datetime | None = None
    age_is_assumed: bool | None = None

    @property
    def order_ns(self) -> int:
        """The time that places this submission among others: `dated_ns`, or a portal submission's time of receipt."""
        return nanoseconds(self.received_at) if self.dated_ns is None else self.dated_ns

    def is_newer_than(self, upload: Upload, is_late: bool) -> bool:
        """Whether this submission came after `upload` began, and either is dated later or overtook `upload`.

        For example, `upload` begins at 10:00 and stalls until 10:10. A file sent whole at 10:05 has overtaken it.

        `is_late` says that `upload` waited out `incomplete_seconds`, or is a copy of a file that was rejected. Then
        every submission that came after `upload` began counts as having overtaken it.
        """
        assert upload.began_at
        # An upload stored by an earlier version of bidloader has no `finished_at`. It is compared with `received_at`,
        # as that version did, or its replay would give another verdict.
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
        """When this submission is taken to have come, which is usually when its upload began.

        If `age_is_assumed`, the time when it finished is used instead. The file may really be a correction, which began
        only when it was first seen whole.
        """
        return self._finished_at if self.age_is_assumed else self.began_at or self.received_at

    def _overtook(self, upload: Upload) -> bool:
        assert upload.began_at
        if upload.finished_at is None or self._finished_at > upload.finished_at:
            return False
        # A client that copies several files side by side, keeping their modified times, finishes them in any order.
        # Within such a job, finishing first does not count as overtaking unless the file is also dated later.
        has_its_own_date = upload.modified_ns < nanoseconds(upload.began_at - _TICK)
        is_one_job = has_its_own_date and self._came_at - upload.began_at < SIDE_BY_SIDE
        return not (is_one_job and self.order_ns <= upload.modified_ns)
