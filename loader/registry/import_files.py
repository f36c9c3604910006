"""Finds, unzips and decodes the files of an import."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from loader.errors import BidloaderError, reason
from loader.reading import file_tree, table
from loader.reading.problems import Refused
from loader.reading.text import printable
from loader.registry import aemo_files, csv_files
from loader.registry.incoming import IncomingRecords

MAX_IMPORT_BYTES = 64 * 2**20

_TOO_LARGE = f"it is over the limit of {MAX_IMPORT_BYTES // 2**20} MiB"


def read_files(paths: Sequence[Path]) -> IncomingRecords:
    incoming = read_contents(content for path in paths for content in _contents(path))
    inner = (each for path in paths if path.is_dir() for each in sorted(path.iterdir()) if _is_the_users(each.name))
    incoming.notes += (
        f"{printable(str(each))}: it is not a file, and was not read" for each in inner if not each.is_file()
    )
    return incoming


def read_contents(files: Iterable[tuple[str, bytes]], was_stored: bool = False) -> IncomingRecords:
    """Reads the files of an import. Each of `files` is a name to use in messages, and the file's bytes."""
    incoming = IncomingRecords(was_stored=was_stored)
    reports = aemo_files.AemoReports(incoming)
    for name, content in files:
        try:
            for member, unzipped in _unzipped(printable(name), content):
                _read(member, unzipped, incoming, reports)
        except file_tree.Damaged as fault:
            incoming.problems.append(str(fault))
    if not incoming.problems:
        reports.finish()
    incoming.stop_if_refused()
    return incoming


def _is_the_users(name: str) -> bool:
    """Whether the user put this file here. Hidden files, and Excel's lock files for open workbooks, do not count."""
    return not name.startswith((".", "~$"))


def _contents(path: Path) -> Iterator[tuple[str, bytes]]:
    try:
        files = sorted(f for f in path.iterdir() if f.is_file() and _is_the_users(f.name)) if path.is_dir() else [path]
        if not files:
            raise Refused([f"{printable(str(path))}: the folder has no files"])
        for file in files:
            with file.open("rb") as stream:
                yield str(file), stream.read(MAX_IMPORT_BYTES + 1)
    except OSError as error:
        raise BidloaderError(f"Cannot read {printable(str(error.filename or path))}: {reason(error)}.") from None


def _unzipped(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """Yields the name and bytes of each member of a zip. A file that is not a zip is yielded as it is.

    A zip inside the zip is unpacked too. All the members together must fit in `MAX_IMPORT_BYTES`.
    """
    if len(content) > MAX_IMPORT_BYTES:
        raise file_tree.Damaged(f"{name}: {_TOO_LARGE}")
    room = MAX_IMPORT_BYTES

    def unpack(label: str, packed: bytes, depth: int) -> Iterator[tuple[str, bytes]]:
        nonlocal room
        if not packed.startswith(file_tree.ZIP_START):
            yield label, packed
            return
        with contextlib.closing(file_tree.ZipTree(packed, label)) as archive:
            members = [member for member in archive.members() if _is_the_users(member.name)]
            if not members or archive.find("[Content_Types].xml") or archive.find("mimetype"):
                raise file_tree.Damaged(f"{label}: it is a workbook, or a zip with no CSV file. Save it as CSV")
            if depth > 1:
                raise file_tree.Damaged(f"{label}: zips are read only one inside another. Unzip the outer one first")
            for member in members:
                if (unzipped := file_tree.read(archive, member, room)) is None:
                    raise file_tree.Damaged(f"{name}: unzipped, {_TOO_LARGE}")
                room -= len(unzipped)
                yield from unpack(printable(f"{label}/{member.path}"), unzipped, depth + 1)

    yield from unpack(name, content, 0)


def _read(name: str, content: bytes, incoming: IncomingRecords, reports: aemo_files.AemoReports) -> None:
    if (lines := table.lines_of(name, content, incoming)) is None:
        return
    if delimiter := aemo_files.delimiter_of(lines):
        reports.read(name, lines, delimiter)
    else:
        csv_files.read(name, lines, incoming)
