"""The name of a claimed file: `.claim-<token>.<stamp>-<name>`.

Claiming frees a file's name for the next upload. The token, stored with the submission, tells any loader whether the
file is loaded already. The stamp carries its time of receipt over a restart, and is signed, since a participant can
make a file of any name. A claim that the store does not know, with no valid stamp, is just a dropped file.
"""

import binascii
import datetime as dt
import hashlib
import hmac
import random
import re
import struct
import time
from base64 import b64decode, b64encode
from typing import NamedTuple

from loader.judging.submission import Renamed
from loader.reading.text import shorten

MAX_NAME_BYTES = 160  # of the dropped name within a claim's
UNTOUCHED_SECONDS = 5  # a later change to the inode means that it was taken away and put back

_CLAIMED = re.compile(r"\.claim-([0-9a-f]{24})(?:\.([\w+]{48}))?-(.+)", re.DOTALL | re.ASCII)
_FIELDS = struct.Struct(">qqqB")
_SIGNATURE_BYTES = 11
_EPOCH, _MICROSECOND = dt.datetime(1970, 1, 1, tzinfo=dt.UTC), dt.timedelta(microseconds=1)
_RENAMED = (None, *Renamed)
_RESCUED = 0x80
_chance = random.SystemRandom()


class Stamp(NamedTuple):
    received_at: dt.datetime
    began_at: dt.datetime
    dated_ns: int
    renamed: Renamed | None
    is_rescued: bool

    def packed(self) -> bytes:
        times = ((moment - _EPOCH) // _MICROSECOND for moment in (self.received_at, self.began_at))
        return _FIELDS.pack(*times, self.dated_ns, _RENAMED.index(self.renamed) | _RESCUED * self.is_rescued)


class Claim(NamedTuple):
    token: str | None  # None if the file has not been claimed
    name: str
    sealed: str | None = None

    @property
    def stamp(self) -> Stamp | None:
        """As it reads, whoever wrote it."""
        try:
            received, began, dated_ns, flags = _FIELDS.unpack_from(b64decode(self.sealed or "", "_+"))
            times = (_EPOCH + received * _MICROSECOND, _EPOCH + began * _MICROSECOND)
            return Stamp(*times, dated_ns, _RENAMED[flags & ~_RESCUED], bool(flags & _RESCUED))
        except (struct.error, binascii.Error, OverflowError, IndexError):
            return None


class Seal:
    """Signs and checks stamps. Every loader of a site has the same key; until this one has it, nothing is signed."""

    def __init__(self, key: bytes | None = None) -> None:
        self.key = key

    def claimed_name(self, token: str, name: str, stamp: Stamp, owner: str, sha256: str | None) -> str:
        return f".claim-{token}.{self._sealed(token, _fitted(name), stamp, owner, sha256)}-{_fitted(name)}"

    def proven(self, claim: Claim, owner: str, sha256: str | None, changed_ns: int) -> Stamp | None:
        if self.key is None or claim.token is None or (stamp := claim.stamp) is None:
            return None
        is_untouched = changed_ns <= int(claim.token[:16], 16) + UNTOUCHED_SECONDS * 10**9
        expected = self._sealed(claim.token, claim.name, stamp, owner, sha256)
        return stamp if is_untouched and hmac.compare_digest(expected, claim.sealed or "") else None

    def _sealed(self, token: str, name: str, stamp: Stamp, owner: str, sha256: str | None) -> str:
        packed = stamp.packed()
        signature = hmac.digest(self.key or b"", packed + ascii((token, name, owner, sha256)).encode(), "sha256")
        return b64encode(packed + signature[:_SIGNATURE_BYTES], b"_+").decode()


def _fitted(name: str) -> str:
    return shorten(name, MAX_NAME_BYTES)


def new_token() -> str:
    # The time comes first, which also sends tokens to the end of the store's index.
    return f"{time.time_ns():016x}{_chance.getrandbits(32):08x}"


def tokens_in_place(name: str, fingerprint: tuple[int, ...], sha256: str | None) -> tuple[str, str]:
    """What a file that cannot be renamed is stored under: as it is now, and as it was if it was unreadable."""
    known_as = hashlib.sha256(repr((name, *fingerprint)).encode()).hexdigest()[:32]
    return f"in-place-{known_as}-{sha256 or ''}", f"in-place-{known_as}-"


def split(source: str) -> Claim:
    match = _CLAIMED.fullmatch(source) if source.startswith(".") else None
    return Claim(match[1], match[3], match[2]) if match else Claim(None, source)
