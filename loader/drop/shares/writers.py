"""Whether an upload still has its file open. Linux says so by refusing a read lease."""

import ctypes
import errno
import fcntl
import signal

# By the number that statfs gives for each. On a network file system a lease says nothing of other machines' writers.
_LOCAL_FILE_SYSTEMS = {
    0x9123683E: "btrfs",
    0xEF53: "ext2, ext3 and ext4",
    0xF2F52010: "f2fs",
    0x794C7630: "overlay",
    0x01021994: "tmpfs",
    0x58465342: "xfs",
    0x2FC12FC1: "zfs",
}
_LIBC = ctypes.CDLL(None)


def is_local(descriptor: int) -> bool:
    """Asked of the descriptor, because on btrfs a file's device number is not one that the list of mounts has."""
    statfs = (ctypes.c_ulong * 32)()  # larger than the structure, whose first field is the type
    return _LIBC.fstatfs(descriptor, statfs) == 0 and statfs[0] & 0xFFFFFFFF in _LOCAL_FILE_SYSTEMS


def has_writer(descriptor: int) -> bool | None:
    """For a local file. None if we cannot tell, as for another user's file without the capability CAP_LEASE."""
    try:
        # A writer that opens it in this instant signals us, and the usual signal would end the process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return True if error.errno == errno.EAGAIN else None
    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False
