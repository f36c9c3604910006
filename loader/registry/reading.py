"""Finds and decodes the files of an import."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from loader.errors import BidloaderError, reason
from loader.registry import csv_files
from loader.registry.incoming import Incoming, RegistryRefused
from loader.text import decode, document_kind, plain_spaces, printable

MAX_BYTES = 64 * 2**20


def read_files(paths: Iterable[Path]) -> Incoming:
    incoming = Incoming()
    for path in paths:
        try:
            for file in _files(path):
                with file.open("rb") as stream:
                    _read(printable(str(file)), stream.read(MAX_BYTES + 1), incoming)
        except OSError as error:
            raise BidloaderError(f"Cannot read {printable(str(error.filename or path))}: {reason(error)}.") from None
    if incoming.problems:
        raise RegistryRefused(incoming.problems)
    return incoming


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    # Hidden files, and the lock files that Excel leaves beside an open one, are not the user's.
    files = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith((".", "~$")))
    if not files:
        raise RegistryRefused([f"{printable(str(path))}: the folder has no files"])
    yield from files


def _read(name: str, content: bytes, incoming: Incoming) -> None:
    if len(content) > MAX_BYTES:
        incoming.refuse(name, f"it is over the limit of {MAX_BYTES // 2**20} MiB")
        return
    text = plain_spaces(decode(content).text)
    if (kind := document_kind(content)) or "\0" in text:
        incoming.refuse(name, f"it is {kind or 'binary data'}, not CSV. Save it as CSV")
    else:
        csv_files.read(name, text.split("\n"), incoming)
