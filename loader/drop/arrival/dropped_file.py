"""What we know of one file in an inbox."""

import datetime as dt
import hashlib
import math
from dataclasses import dataclass

from loader.drop.arrival.attempts import Beginning
from loader.drop.arrival.claims import Stamp
from loader.drop.arrival.observations import FileStatus, Reading
from loader.drop.arrival.states import Event, State, after
from loader.judging.arrival import nanoseconds
from loader.judging.submission import LATEST_NS, Renamed, Upload
from loader.store.receipts import Receipt

_NO_STALL_NS = 10**9  # an upload that was written within a second was not overtaken


@dataclass(slots=True, eq=False)
class DroppedFile:
    name: str  # as it was dropped
    source: str  # its name in the folder now
    token: str | None
    status: FileStatus
    received_at: dt.datetime  # when we first saw it as it is now
    began: Beginning
    finished_at: dt.datetime
    # These are on the monotonic clock.
    first_seen: float
    last_changed: float
    last_open: float = -math.inf
    read_at: float = 0.0  # when it is next to be read
    claim_at: float = math.inf  # when its wait ends
    keep_until: float = 0.0  # until when its upload might go on, if we cannot see whether it is open

    state: State = State.SEEN
    dated_from_ns: int = -LATEST_NS  # it never goes before a file that it replaced, or an earlier part of itself
    reading: Reading | None = None  # the last that succeeded, without its content
    content: bytes | None = None
    failure: OSError | None = None
    is_complete: bool = False  # by its content alone
    looks_whole: bool = False  # by everything that we know
    renamed: Renamed | None = None
    receipt: Receipt | None = None
    stamp: Stamp | None = None  # once it is claimed, or is found with a claim that is proven
    is_rescued: bool = False
    was_found_claimed: bool = False

    def move(self, event: Event, read_at: float = math.inf, claim_at: float = math.inf) -> None:
        """The only place where a state changes."""
        self.state, self.read_at, self.claim_at = after(self.state, event), read_at, claim_at

    @property
    def dated_ns(self) -> int:
        return self.stamp.dated_ns if self.stamp else min(max(self.status.modified_ns, self.dated_from_ns), LATEST_NS)

    @property
    def is_unanswered(self) -> bool:
        return self.state is not State.ANSWERED

    @property
    def sha256(self) -> str | None:
        return None if self.failure or self.reading is None else self.reading.sha256

    @property
    def upload(self) -> Upload:
        stamp = self.stamp
        assert stamp
        mode = self.status.mode & 0o777 if isinstance(self.failure, PermissionError) else None
        how = (stamp.renamed, mode, stamp.finished_at, stamp.age_is_assumed, self._may_have_begun_at(stamp))
        return Upload(self.status.modified_ns, stamp.dated_ns, stamp.began_at, *how)

    def _may_have_begun_at(self, stamp: Stamp) -> dt.datetime | None:
        """If no loader saw the upload begin, the file's time of creation can still show how long it took."""
        times = [self.began.perhaps_at] if self.began.perhaps_at else []
        if self.reading and self.reading.created_ns and stamp.finished_at:
            # Both times are the file server's, so it does not matter if its clock differs from ours.
            took_ns = min(self.status.modified_ns, self.status.changed_ns) - self.reading.created_ns
            if _NO_STALL_NS < took_ns < nanoseconds(stamp.finished_at):
                times.append(stamp.finished_at - dt.timedelta(microseconds=took_ns // 1000))
        return min((time for time in times if time < stamp.began_at), default=None)

    def new_stamp(self) -> Stamp:
        how = (self.renamed, self.is_rescued, self.began.is_assumed)
        return Stamp(self.received_at, self.began.at, self.finished_at, self.dated_ns, *how)

    def is_start_of(self, content: bytes) -> bool:
        """Whether `content` begins with what this file held when it was last read."""
        last = self.reading
        return last is not None and hashlib.sha256(content[: last.status.size]).hexdigest() == last.sha256
