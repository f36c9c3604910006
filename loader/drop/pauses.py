"""Uploads that stall under a temporary name. One that is resumed and renamed is as old as it was when it stalled."""

import datetime as dt
import math
import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from loader.drop.dropped_file import Earlier, Moment, Reading, Status

MOST = 100  # in one inbox; the newest are followed


@dataclass
class _Upload:
    name: str
    status: Status
    since: float
    began_at: dt.datetime
    is_read: bool = False
    earlier: Earlier | None = None


class Pauses:
    def __init__(self, settle_seconds: float) -> None:
        self._settle_seconds = settle_seconds
        self._uploads: dict[int, _Upload] = {}  # by inode

    def listed(self, temporary: Mapping[str, Status], now: Moment, arrival: Callable[[Status], dt.datetime]) -> None:
        known, self._uploads = self._uploads, {}
        for name, status in sorted(temporary.items(), key=lambda each: each[1].changed_ns)[-MOST:]:
            upload = known.get(status.fingerprint.inode)
            if upload is None or upload.status.fingerprint != status.fingerprint:
                upload = _Upload(name, status, now.clock, arrival(status), earlier=upload.earlier if upload else None)
            if stat.S_ISREG(status.mode):
                upload.name, self._uploads[status.fingerprint.inode] = name, upload

    def next_due(self) -> float:
        waiting = (each.since for each in self._uploads.values() if not each.is_read)
        return min(waiting, default=math.inf) + self._settle_seconds

    def to_read(self, now: Moment) -> list[tuple[int, str]]:
        """Each is asked for once."""
        due = {i: u for i, u in self._uploads.items() if not u.is_read and now.clock - u.since >= self._settle_seconds}
        for upload in due.values():
            upload.is_read = True
        return [(inode, upload.name) for inode, upload in due.items()]

    def was_read(self, inode: int, reading: Reading) -> None:
        upload = self._uploads[inode]
        if reading.content and reading.sha256 and reading.status.fingerprint == upload.status.fingerprint:
            last, age = upload.earlier, (upload.status.fingerprint.modified_ns, upload.began_at)
            goes_on = last and last.is_start_of(reading.content)
            upload.earlier = Earlier(len(reading.content), reading.sha256, False, last.age if last and goes_on else age)

    def overtaken(self, dated: Callable[[int, dt.datetime], int]) -> None:
        for upload in self._uploads.values():
            if upload.earlier and (age := upload.earlier.age):
                upload.earlier = upload.earlier._replace(age=(dated(*age), age[1]))

    def earlier(self, inode: int) -> Earlier | None:
        return self._uploads[inode].earlier if inode in self._uploads else None
