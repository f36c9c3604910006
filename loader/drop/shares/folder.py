"""A folder that participants can write to, and so is distrusted.

Everything goes through the folder's descriptor and follows no link, so nothing that a participant swaps in can lead
outside their share.
"""

import contextlib
import errno
import functools
import os
import secrets
import stat
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Self

from watchdog.utils.statx import get_statx_birthtime_ns

from loader.drop.arrival.observations import FileStatus
from loader.drop.shares import writers
from loader.judging.submission import storable_ns
from loader.reading.text import upper

_TEMPORARY, _ABANDONED_SECONDS = ".put-", 60
_FOLDER = os.O_RDONLY | os.O_DIRECTORY | os.O_CLOEXEC
_READ = os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK | os.O_NOCTTY | os.O_CLOEXEC
_CREATE = os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_CLOEXEC


class OpenedFile(NamedTuple):
    status: FileStatus
    content: bytes | None  # None if the file is over the size limit
    has_writer: bool | None


def write_all(descriptor: int, content: bytes) -> None:
    rest = memoryview(content)
    while rest:
        rest = rest[os.write(descriptor, rest) :]


def _status(status: os.stat_result) -> FileStatus:
    modified_ns = storable_ns(status.st_mtime_ns)
    return FileStatus(status.st_ino, status.st_size, modified_ns, status.st_ctime_ns, status.st_mode)


def special_file_kind(status: FileStatus) -> str | None:
    """Returns words such as "a link" for anything that is not an ordinary file, and None for an ordinary file."""
    kinds = {stat.S_IFREG: None, stat.S_IFLNK: "a link", stat.S_IFDIR: "a folder", stat.S_IFIFO: "a pipe"}
    return kinds.get(stat.S_IFMT(status.mode), "a device or socket")


class Folder:
    def __init__(self, descriptor: int) -> None:
        self._fd = descriptor

    @classmethod
    def root(cls, path: Path) -> Self:
        """Opens `path`, and follows links in it, because the operator chose this path and no participant did."""
        return cls(os.open(path, _FOLDER))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._fd)

    def child(self, name: str) -> "Folder":
        try:
            return Folder(os.open(name, _FOLDER | os.O_NOFOLLOW, dir_fd=self._fd))
        except OSError as error:
            if error.errno in (errno.ENOTDIR, errno.ELOOP):
                raise NotADirectoryError(errno.ENOTDIR, f"{name} is a link or a file, not a folder") from None
            raise

    def descend(self, names: Iterable[str], create: bool = False) -> "Folder":
        """Opens the folder that `names` lead to, one level for each name.

        With `create`, a missing folder is first looked for in any letter case, and is made only if there is none.
        """
        with contextlib.ExitStack() as passed:
            folder = Folder(os.dup(self._fd))
            for name in names:
                passed.enter_context(folder)
                folder = folder._ensure(name) if create else folder.child(name)
            return folder

    def _ensure(self, name: str) -> "Folder":
        with contextlib.suppress(FileNotFoundError):
            return self.child(name)
        if spellings := self.spellings(name):
            return self.child(spellings[0])
        with contextlib.suppress(FileExistsError):
            os.mkdir(name, dir_fd=self._fd)
        self.sync()
        return self.child(name)

    def names(self) -> list[str]:
        return os.listdir(self._fd)

    def spellings(self, name: str) -> list[str]:
        wanted = upper(name)
        return sorted(other for other in self.names() if upper(other) == wanted)

    def own_status(self) -> FileStatus:
        return _status(os.fstat(self._fd))

    def status(self, name: str) -> FileStatus:
        return _status(os.stat(name, dir_fd=self._fd, follow_symlinks=False))

    def created_ns(self, name: str) -> int | None:
        """Returns the file's time of creation, or None if that is not recorded, for which some servers give 0."""
        return get_statx_birthtime_ns(f"/proc/self/fd/{self._fd}/{name}", follow_symlinks=False) or None

    @functools.cached_property
    def _shows_writers(self) -> bool:
        return writers.is_local(self._fd)

    def read(self, name: str, limit: int, ask_for_writer: bool = False) -> OpenedFile:
        """Reads a file of up to `limit` bytes. The status is taken last, so that it shows a write during the read."""
        descriptor = os.open(name, _READ, dir_fd=self._fd)
        try:
            status = _status(os.fstat(descriptor))
            if kind := special_file_kind(status):
                raise OSError(errno.EINVAL, f"it is {kind}")
            # Ask before reading: if the file has no writer now, what we read is all that was written.
            writer = writers.has_writer(descriptor) if ask_for_writer and self._shows_writers else None
            if status.size > limit:
                return OpenedFile(status, None, writer)
            content = b""
            while len(content) <= limit and (more := os.read(descriptor, max(status.size, len(content)) + 1)):
                content += more
            return OpenedFile(_status(os.fstat(descriptor)), content if len(content) <= limit else None, writer)
        finally:
            os.close(descriptor)

    def start_of(self, name: str, size: int) -> bytes:
        descriptor = os.open(name, _READ, dir_fd=self._fd)
        try:
            return b"" if special_file_kind(_status(os.fstat(descriptor))) else os.read(descriptor, size)
        finally:
            os.close(descriptor)

    def create(self, name: str) -> int:
        return os.open(name, _CREATE, 0o666, dir_fd=self._fd)

    def put(self, name: str, content: bytes, modified_ns: int | None = None) -> None:
        """Writes a file so that it appears whole and is durable, even if another process is writing the same name."""
        temporary = _TEMPORARY + secrets.token_hex(8)
        descriptor = self.create(temporary)
        try:
            write_all(descriptor, content)
            if modified_ns is not None:
                os.utime(descriptor, ns=(modified_ns, modified_ns))
            os.fsync(descriptor)
            self.rename(temporary, name)
        finally:
            os.close(descriptor)
            self.remove(temporary)
        self.sync()

    def clear_temporaries(self) -> None:
        """Removes the temporary files that were left behind by a process that was killed during `put`."""
        for name in (name for name in self.names() if name.startswith(_TEMPORARY)):
            with contextlib.suppress(OSError):
                if time.time() - self.status(name).modified_ns / 1e9 > _ABANDONED_SECONDS:
                    self.remove(name)

    def touch(self, name: str, modified_ns: int) -> None:
        os.utime(name, ns=(modified_ns, modified_ns), dir_fd=self._fd, follow_symlinks=False)

    def rename(self, name: str, new_name: str, into: "Folder | None" = None) -> None:
        os.rename(name, new_name, src_dir_fd=self._fd, dst_dir_fd=(into or self)._fd)

    def remove(self, name: str) -> None:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(name, dir_fd=self._fd)

    def sync(self) -> None:
        """Makes renames durable. Some network file systems refuse the call, because theirs are durable already."""
        try:
            os.fsync(self._fd)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
