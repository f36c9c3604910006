"""Reads a folder or a zip through one interface.

Nothing is extracted to disk, no link is followed, and every read has a size limit.
"""

import contextlib
import datetime as dt
import io
import os
import stat
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple, Protocol

from loader.errors import BidloaderError, reason
from loader.reading.text import printable

# zipfile raises RuntimeError for an encrypted member, and NotImplementedError, its subclass, for an unknown method.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, struct.error)
ZIP_START, _ZIP_END = b"PK\x03\x04", b"PK\x05\x06"
_ZIP_END_WITHIN = 22 + 2**16  # bytes: the last record has 22, and may be followed by a comment
_UNIX_TIME_FIELD = 0x5455


class Damaged(BidloaderError):
    """A file or a zip cannot be read. The message names the file."""


class Member(NamedTuple):
    path: str  # with "/" between its parts
    modified: dt.datetime  # without a zone where a zip gives none
    position: int = 0  # the member's index in a zip, which can hold the same name twice

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]


class FileTree(Protocol):
    label: str

    def members(self) -> Iterator[Member]:
        """Yields the tree's ordinary files, at any depth."""

    def find(self, name: str) -> str | None:
        """Returns the path of the file called `name`, or None.

        The file must be at the top or, in a zip, one folder down, since a zip often wraps everything in a folder.
        """

    def stream(self, member: Member | str) -> IO[bytes]: ...


@contextlib.contextmanager
def opened(tree: FileTree, member: Member | str) -> Iterator[IO[bytes]]:
    path = member if isinstance(member, str) else member.path
    try:
        with tree.stream(member) as stream:
            yield stream
    except OSError as error:
        raise damaged(tree, path, f"it cannot be read: {reason(error)}") from None
    except _ZIP_FAULTS as error:
        cause = "it is encrypted" if "encrypted" in str(error) else f"it is damaged: {error}"
        raise damaged(tree, path, cause) from None


def read(tree: FileTree, member: Member | str, limit: int) -> bytes | None:
    """Returns a member's bytes, or None if there are more than `limit`, whatever size the member claims to have."""
    content = bytearray()
    with opened(tree, member) as stream:
        while len(content) <= limit and (more := stream.read(min(2**20, limit + 1 - len(content)))):
            content += more
    return bytes(content) if len(content) <= limit else None


def is_unfinished_zip(content: bytes) -> bool:
    """Whether `content` is a zip whose upload has not finished.

    A whole zip ends with a record of its contents. A long run of NULs is space that an upload has yet to fill.
    """
    return content.startswith(ZIP_START) and (_ZIP_END not in content[-_ZIP_END_WITHIN:-18] or bytes(4096) in content)


def damaged(tree: FileTree, path: str, cause: str) -> Damaged:
    return Damaged(printable(f"{tree.label}/{path}: {cause}"))


class FolderTree:
    def __init__(self, root: Path) -> None:
        self.label = str(root)
        self._root = root.resolve()

    def members(self, below: str = "") -> Iterator[Member]:
        with os.scandir(self._root / below) as entries:
            for entry in entries:
                if entry.is_dir(follow_symlinks=False):
                    yield from self.members(f"{below}{entry.name}/")
                elif entry.is_file(follow_symlinks=False):
                    yield Member(below + entry.name, dt.datetime.fromtimestamp(entry.stat().st_mtime, dt.UTC))

    def find(self, name: str) -> str | None:
        return name if os.path.lexists(self._root / name) else None

    def stream(self, member: Member | str) -> IO[bytes]:
        relative = PurePosixPath(member if isinstance(member, str) else member.path)
        path = self._root / relative
        if relative.is_absolute() or path.resolve() != path or not stat.S_ISREG(path.stat().st_mode):
            raise OSError(0, "it is not an ordinary file within the folder")
        return path.open("rb")


class ZipTree:
    def __init__(self, source: Path | bytes, label: str) -> None:
        self.label = label
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
        except _ZIP_FAULTS:
            raise Damaged(f"{printable(label)}: it is not a zip, or it is damaged or cut short") from None

    def close(self) -> None:
        self._zip.close()

    def members(self) -> Iterator[Member]:
        for position, info in enumerate(self._zip.infolist()):
            path = info.filename.replace("\\", "/")
            if not path.endswith("/") and not stat.S_ISLNK(info.external_attr >> 16):
                yield Member(path, _modified(info), position)

    def find(self, name: str) -> str | None:
        paths = (path for path in self._zip.namelist() if path.count("/") <= 1 and path.rpartition("/")[2] == name)
        return next(paths, None)

    def stream(self, member: Member | str) -> IO[bytes]:
        try:
            info = self._zip.getinfo(member) if isinstance(member, str) else self._zip.infolist()[member.position]
        except KeyError:
            raise OSError(0, "it is missing") from None
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            # zipfile unpacks the other methods with no limit on what one read can grow to.
            raise OSError(0, "it is not packed with the usual deflate method; unpack the zip and give its folder")
        return self._zip.open(info)


def _modified(info: zipfile.ZipInfo) -> dt.datetime:
    """Returns a member's modified time: in UTC if the zip records that, else the zoneless time that every zip has."""
    extra = info.extra
    while len(extra) >= 4:
        kind, size = struct.unpack("<HH", extra[:4])
        if kind == _UNIX_TIME_FIELD and size >= 5 and len(extra) >= 9 and extra[4] & 1:
            return dt.datetime.fromtimestamp(struct.unpack("<I", extra[5:9])[0], dt.UTC)
        extra = extra[4 + size :]
    try:
        return dt.datetime(*info.date_time)  # noqa: DTZ001 - the zone is unknown
    except ValueError:
        return dt.datetime(1980, 1, 1)  # noqa: DTZ001 - what a zip means by "no time"


@contextlib.contextmanager
def open_tree(path: Path) -> Iterator[FileTree]:
    if path.is_dir():
        yield FolderTree(path)
    else:
        with contextlib.closing(ZipTree(path, str(path))) as tree:
            yield tree
