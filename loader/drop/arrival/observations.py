"""What can be observed of an inbox and its files."""

import datetime as dt
from typing import NamedTuple


class Moment(NamedTuple):
    """Waits are measured on the monotonic `clock`, which nobody can set. Times that we store are by the `wall`."""

    clock: float
    wall: dt.datetime


class FileStatus(NamedTuple):
    inode: int
    size: int
    modified_ns: int
    changed_ns: int  # the inode's change time, which no sender can set
    mode: int

    @property
    def fingerprint(self) -> tuple[int, int, int]:
        """What a rename keeps and an upload changes."""
        return self.inode, self.size, self.modified_ns

    @property
    def version(self) -> tuple[int, int]:
        """The same without the inode number, which a remount can change."""
        return self.size, self.modified_ns


class Listing(NamedTuple):
    began: Moment
    names: set[str]
    bids: dict[str, FileStatus]  # but not those in the state CLAIMED, which are read again before they are removed
    others: dict[str, FileStatus]
    folder_modified_ns: int
    renamed_to: set[str]  # the names that the native observer has reported as the result of a rename


class Reading(NamedTuple):
    status: FileStatus
    content: bytes | None  # None if it is too large or unreadable
    sha256: str | None
    failure: OSError | None = None
    # These two are None where the file system cannot tell.
    has_writer: bool | None = None
    created_ns: int | None = None
