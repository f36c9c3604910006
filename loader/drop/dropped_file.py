"""A file in an inbox, the states that it can be in, and what can be observed of it. docs/overview.md draws them."""

import datetime as dt
import hashlib
import os
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Self

from loader.judging.submission import Renamed, Upload
from loader.store.receipts import Receipt

LATEST_NS = 2**63 - 1  # what a database can hold; a sender can date a file later than that


class State(Enum):
    SEEN = auto()  # not read since it appeared or was touched
    UNFINISHED = auto()  # its content or name says so, or its writer still has it open
    UNREADABLE = auto()
    SETTLING = auto()  # whole, so its bytes are held in case another file takes its name
    REPLACED = auto()  # another file has done so, and the held bytes are all that is left
    CLAIMED = auto()  # waiting for its turn
    LOADING = auto()
    ANSWERED = auto()  # waiting until it may, and can, be removed


class Action(Enum):
    CLAIM = auto()
    RESCUE = auto()  # write the held bytes back, as a claimed file
    REMOVE = auto()
    SET_ASIDE = auto()
    RECLAIM = auto()  # it has gained bytes since it was stored, and needs a token that the store does not know


class Moment(NamedTuple):
    """Waiting is measured on the monotonic clock, and receipt on the wall clock."""

    clock: float
    wall: dt.datetime


class Fingerprint(NamedTuple):
    """What a rename keeps and an upload changes."""

    inode: int
    size: int
    modified_ns: int


class Status(NamedTuple):
    fingerprint: Fingerprint
    changed_ns: int  # the inode's change time: a reason to read it again, and a time that no sender can set
    mode: int

    @classmethod
    def of(cls, status: os.stat_result) -> Self:
        modified_ns = max(-LATEST_NS, min(status.st_mtime_ns, LATEST_NS))
        return cls(Fingerprint(status.st_ino, status.st_size, modified_ns), status.st_ctime_ns, status.st_mode)


class Listing(NamedTuple):
    began: float
    names: set[str]
    statuses: dict[str, Status]  # of the bids that are ordinary files; in a flood, only of the new ones
    others: dict[str, Status]  # of the files that have no bid's name
    folder_modified_ns: int
    moved_in: set[str]  # what the system has reported as renamed


class Reading(NamedTuple):
    status: Status
    content: bytes | None  # None if it is too large or unreadable
    sha256: str | None
    failure: OSError | None = None
    has_writer: bool | None = None  # None where the system cannot tell


class Earlier(NamedTuple):
    """What a file held before it changed, to tell an upload that goes on from one that starts again."""

    size: int
    sha256: str
    was_whole: bool
    age: tuple[int, dt.datetime] | None  # the `dated_ns` and `began_at` that it keeps if it goes on

    def is_start_of(self, content: bytes) -> bool:
        return hashlib.sha256(content[: self.size]).hexdigest() == self.sha256


@dataclass(slots=True, eq=False)
class DroppedFile:
    name: str  # as it was dropped
    source: str  # as it is now
    status: Status
    since: float  # when it last changed
    received_at: dt.datetime
    began_at: dt.datetime
    dated_ns: int
    state: State = State.SEEN
    settles_at: float = 0.0
    read_again_at: float = 0.0
    renamed: Renamed | None = None
    reading: Reading | None = None  # the last, with its content only while that is held
    earlier: Earlier | None = None
    receipt: Receipt | None = None
    is_proven: bool = False  # its claim bears a loader's stamp for these very bytes
    is_rescued: bool = False

    @property
    def upload(self) -> Upload:
        is_denied = self.reading is not None and isinstance(self.reading.failure, PermissionError)
        mode = self.status.mode & 0o777 if is_denied else None
        return Upload(self.status.fingerprint.modified_ns, self.dated_ns, self.began_at, self.renamed, mode)
