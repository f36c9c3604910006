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
    created_ns: int | None = None  # None if it was not asked for, or the file system does not record it

    def is_same_file_as(self, earlier: "FileStatus") -> bool:
        """A new file often gets the inode number of one just deleted. Only its time of creation can show that."""
        if self.created_ns is None or self.created_ns == earlier.created_ns:
            return self.inode == earlier.inode
        # An SMB client can alter a time of creation. So the file is new only if it was created after `earlier` changed.
        return self.inode == earlier.inode and self.created_ns < earlier.changed_ns

    @property
    def fingerprint(self) -> tuple[int, int, int]:
        """What a rename keeps and an upload changes."""
        return self.inode, self.size, self.modified_ns

    @property
    def version(self) -> tuple[int, int]:
        """The same without the inode number, which a remount can change."""
        return self.size, self.modified_ns


class FolderListing(NamedTuple):
    began: Moment
    names: set[str]
    bids: dict[str, FileStatus]  # but not those in the state CLAIMED, which are read again before they are removed
    others: dict[str, FileStatus]
    folder_modified_ns: int
    renamed_to: set[str]  # the names that the native observer has reported as the result of a rename


class FileReading(NamedTuple):
    status: FileStatus
    content: bytes | None  # None if it is too large or unreadable
    sha256: str | None
    failure: OSError | None = None
    has_writer: bool | None = None  # None where the system cannot tell
