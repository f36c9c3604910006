"""What we know of one file in an inbox."""

import datetime as dt
import hashlib
import math
from dataclasses import dataclass

from loader.drop.arrival.claims import ClaimStamp
from loader.drop.arrival.observations import FileReading, FileStatus
from loader.drop.arrival.retries import UploadStart
from loader.drop.arrival.states import FileEvent, FileState, after
from loader.judging.submission import LATEST_NS, Renamed, Upload
from loader.store.receipts import Receipt


@dataclass(slots=True, eq=False)
class DroppedFile:
    name: str  # the name under which it was dropped
    source: str  # its name in the folder now
    token: str | None
    status: FileStatus
    received_at: dt.datetime  # when we first saw it as it is now
    began: UploadStart
    finished_at: dt.datetime
    # The next six times are on the monotonic clock.
    first_seen: float
    last_changed: float
    last_open: float = -math.inf
    read_at: float = 0.0  # when it is next to be read
    claim_at: float = math.inf  # when its wait ends
    # If we cannot see whether the file is open, it is kept until this time in case its upload goes on.
    keep_until: float = 0.0

    state: FileState = FileState.SEEN
    # The lower limit of `dated_ns`, so that the file never sorts before a file that it replaced, or before an earlier
    # part of itself.
    dated_from_ns: int = -LATEST_NS
    reading: FileReading | None = None  # the last successful reading, without its content
    was_ever_read: bool = False
    content: bytes | None = None
    failure: OSError | None = None
    is_complete: bool = False  # judging by its content alone
    looks_whole: bool = False  # judging by everything that we know, such as its name and its writer
    renamed: Renamed | None = None
    receipt: Receipt | None = None
    stamp: ClaimStamp | None = None  # set when we claim the file, or find it claimed with a valid stamp
    is_rescued: bool = False
    was_found_claimed: bool = False

    def move(self, event: FileEvent, read_at: float = math.inf, claim_at: float = math.inf) -> None:
        """Applies `event` to the file's state, and resets its timers. No other code changes the state."""
        self.state, self.read_at, self.claim_at = after(self.state, event), read_at, claim_at

    @property
    def dated_ns(self) -> int:
        return self.stamp.dated_ns if self.stamp else min(max(self.status.modified_ns, self.dated_from_ns), LATEST_NS)

    @property
    def is_unanswered(self) -> bool:
        return self.state is not FileState.ANSWERED

    @property
    def sha256(self) -> str | None:
        return None if self.failure or self.reading is None else self.reading.sha256

    @property
    def upload(self) -> Upload:
        stamp = self.stamp
        assert stamp
        mode = self.status.mode & 0o777 if isinstance(self.failure, PermissionError) else None
        suspected = self.began.may_be_at
        return Upload(
            modified_ns=self.status.modified_ns,
            dated_ns=stamp.dated_ns,
            began_at=stamp.began_at,
            renamed=stamp.renamed,
            mode=mode,
            finished_at=stamp.finished_at,
            age_is_assumed=stamp.age_is_assumed,
            may_have_begun_at=suspected if suspected and suspected < stamp.began_at else None,
        )

    def new_stamp(self) -> ClaimStamp:
        return ClaimStamp(
            received_at=self.received_at,
            began_at=self.began.at,
            finished_at=self.finished_at,
            dated_ns=self.dated_ns,
            renamed=self.renamed,
            is_rescued=self.is_rescued,
            age_is_assumed=self.began.is_assumed,
            may_be_a_retry=self.began.may_be_a_retry,
        )

    def is_start_of(self, content: bytes) -> bool:
        """Whether `content` begins with what this file held when it was last read."""
        last = self.reading
        return last is not None and hashlib.sha256(content[: last.status.size]).hexdigest() == last.sha256
