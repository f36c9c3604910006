"""Whether an upload still has its file open. Linux says so by refusing a read lease."""

import errno
import fcntl
import functools
import os
import signal
from pathlib import Path

# On a network file system a lease says nothing of other machines' writers.
_LOCAL = {"btrfs", "ext2", "ext3", "ext4", "f2fs", "overlay", "tmpfs", "xfs", "zfs"}


@functools.lru_cache(maxsize=1024)
def _is_local(device: int) -> bool:
    try:
        mounts = [line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()]
    except OSError:
        return False
    number = f"{os.major(device)}:{os.minor(device)}"
    return any(fields[2] == number and fields[fields.index("-") + 1] in _LOCAL for fields in mounts)


def has_writer(descriptor: int, device: int) -> bool | None:
    """None if we cannot tell, as for another user's file without the capability CAP_LEASE."""
    if not _is_local(device):
        return None
    try:
        # A writer that opens it in this instant signals us, and the usual signal would end the process.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return True if error.errno == errno.EAGAIN else None
    fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    return False
