"""Whether an upload still has its file open. Linux says so by refusing a read lease."""

import ctypes
import errno
import fcntl
import signal

# The keys are the type numbers that statfs gives. Network file systems are left out, because there a lease says nothing
# about writers on other machines.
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
    """Whether the descriptor is on a local file system.

    We ask statfs rather than the list of mounts, because on btrfs a file's device number is not in that list.
    """
    statfs = (ctypes.c_ulong * 32)()  # larger than the structure, whose first field is the type
    return _LIBC.fstatfs(descriptor, statfs) == 0 and statfs[0] & 0xFFFFFFFF in _LOCAL_FILE_SYSTEMS


def has_writer(descriptor: int) -> bool | None:
    """Whether any process has this local file open for writing.

    Returns None if we cannot tell, as for another user's file when we lack the capability CAP_LEASE.
    """
    try:
        # If a writer opens the file while we hold the lease, the kernel signals us. The usual signal, SIGIO, would end
        # the process, whereas SIGURG is ignored.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return True if error.errno == errno.EAGAIN else None
    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False
