"""What can be observed of an inbox and its files."""

import datetime as dt
from typing import NamedTuple


class Moment(NamedTuple):
    """One instant on two clocks. Waits use the monotonic `clock`, which nobody can set. Stored times use `wall`."""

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
        """Whether this is the file that `earlier` describes.

        A new file often gets the inode number of a file that was just deleted. Only the time of creation can tell the
        two apart, so without that time we go by the inode number alone.
        """
        if self.created_ns is None or self.created_ns == earlier.created_ns:
            return self.inode == earlier.inode
        # An SMB client can alter a time of creation. So the file is new only if it was created after `earlier` changed.
        return self.inode == earlier.inode and self.created_ns < earlier.changed_ns

    @property
    def fingerprint(self) -> tuple[int, int, int]:
        """The inode number, size and modified time. A rename keeps all three, and an upload changes at least one."""
        return self.inode, self.size, self.modified_ns

    @property
    def version(self) -> tuple[int, int]:
        """The `fingerprint` without the inode number, which a remount can change."""
        return self.size, self.modified_ns


class FolderListing(NamedTuple):
    began: Moment
    names: set[str]
    # Files in the state CLAIMED are left out, since they are read again before they are removed.
    bids: dict[str, FileStatus]
    others: dict[str, FileStatus]
    folder_modified_ns: int
    renamed_to: set[str]  # the names that the native observer has reported as the result of a rename


class FileReading(NamedTuple):
    status: FileStatus
    content: bytes | None  # None if the file is too large or unreadable
    sha256: str | None
    failure: OSError | None = None
    has_writer: bool | None = None  # None where the system cannot tell
