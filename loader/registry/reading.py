"""Finds, unzips and decodes the files of an import."""

import contextlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from loader import tree
from loader.errors import BidloaderError, reason
from loader.registry import aemo_files, csv_files
from loader.registry.incoming import Incoming, RegistryRefused
from loader.text import decode, document_kind, plain_spaces, printable

MAX_BYTES = 64 * 2**20

_TOO_LARGE = f"it is over the limit of {MAX_BYTES // 2**20} MiB"


def read_files(paths: Iterable[Path]) -> Incoming:
    return read_contents(content for path in paths for content in _contents(path))


def read_contents(files: Iterable[tuple[str, bytes]]) -> Incoming:
    """Each file is a name for messages, and its bytes."""
    incoming = Incoming()
    reports = aemo_files.Reports(incoming)
    for name, content in files:
        try:
            for member, unzipped in _unzipped(printable(name), content):
                _read(member, unzipped, incoming, reports)
        except tree.Damaged as fault:
            incoming.problems.append(str(fault))
    if not incoming.problems:
        reports.finish()
    if incoming.problems:
        raise RegistryRefused(incoming.problems)
    return incoming


def _is_the_users(name: str) -> bool:
    """Hidden files, and the lock files that Excel leaves beside an open one, are not."""
    return not name.startswith((".", "~$"))


def _contents(path: Path) -> Iterator[tuple[str, bytes]]:
    try:
        files = sorted(f for f in path.iterdir() if f.is_file() and _is_the_users(f.name)) if path.is_dir() else [path]
        if not files:
            raise RegistryRefused([f"{printable(str(path))}: the folder has no files"])
        for file in files:
            with file.open("rb") as stream:
                yield str(file), stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise BidloaderError(f"Cannot read {printable(str(error.filename or path))}: {reason(error)}.") from None


def _unzipped(name: str, content: bytes) -> Iterator[tuple[str, bytes]]:
    """A zip's members, which share the one limit; any other file as it is."""
    if len(content) > MAX_BYTES:
        raise tree.Damaged(f"{name}: {_TOO_LARGE}")
    if not content.startswith(b"PK\x03\x04"):
        yield name, content
        return
    with contextlib.closing(tree.ZipTree(content, name)) as archive:
        members = [member for member in archive.members() if _is_the_users(member.name)]
        if not members or archive.find("[Content_Types].xml") or archive.find("mimetype"):
            raise tree.Damaged(f"{name}: it is a workbook, or a zip with no CSV file. Save it as CSV")
        room = MAX_BYTES
        for member in members:
            if (unzipped := tree.read(archive, member, room)) is None:
                raise tree.Damaged(f"{name}: unzipped, {_TOO_LARGE}")
            room -= len(unzipped)
            yield printable(f"{name}/{member.path}"), unzipped


def _read(name: str, content: bytes, incoming: Incoming, reports: aemo_files.Reports) -> None:
    text = plain_spaces(decode(content).text)
    if (kind := document_kind(content)) or "\0" in text:
        incoming.refuse(name, f"it is {kind or 'binary data'}, not CSV. Save it as CSV")
    elif delimiter := aemo_files.delimiter_of(lines := text.split("\n")):
        reports.read(name, lines, delimiter)
    else:
        csv_files.read(name, lines, incoming)
