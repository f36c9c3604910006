"""The name of a claimed file: `.claim-<token>.<stamp>-<name>`.

Claiming frees a file's name for the next upload. The token, stored with the submission, tells any loader whether the
file is loaded already. The stamp carries the file's time of receipt over a restart. It is signed, because a participant
can make a file of any name. If the store does not know the token and the stamp is not valid, the file is treated like
any other dropped file.
"""

import datetime as dt
import hashlib
import hmac
import itertools
import re
import secrets
import struct
from base64 import b64decode, b64encode
from typing import NamedTuple

from loader.drop.arrival.observations import FileReading
from loader.judging.submission import Renamed
from loader.reading.text import shorten

MAX_CLAIM_NAME_BYTES = 160  # the most of a file's original name that is kept in its claimed name
# If a file's inode changed more than this long after its claim, the file may have been taken away and put back.
UNTOUCHED_SECONDS = 5

# Stamps of 48 characters were written before stamps held `finished_at`.
_CLAIMED = re.compile(r"\.claim-([0-9a-f]{24})(?:\.([\w+]{60}|[\w+]{48}))?-(.+)", re.DOTALL | re.ASCII)
_FIELDS, _FINISHED = struct.Struct(">qqqB"), struct.Struct(">qx")
_SIGNATURE_BYTES = 11
_EPOCH, _MICROSECOND = dt.datetime(1970, 1, 1, tzinfo=dt.UTC), dt.timedelta(microseconds=1)
_RENAMED = (None, *Renamed)
_FLAGS = (0x80, 0x40, 0x20)  # the bits for the last three fields of a ClaimStamp


class ClaimStamp(NamedTuple):
    received_at: dt.datetime
    began_at: dt.datetime
    finished_at: dt.datetime | None
    dated_ns: int
    renamed: Renamed | None
    is_rescued: bool
    age_is_assumed: bool
    may_be_a_retry: bool

    def packed(self) -> bytes:
        received, began, *finished = ((moment - _EPOCH) // _MICROSECOND for moment in self[:3] if moment)
        flags = _RENAMED.index(self.renamed) | sum(itertools.compress(_FLAGS, self[-3:]))
        return _FIELDS.pack(received, began, self.dated_ns, flags) + b"".join(map(_FINISHED.pack, finished))


class Claim(NamedTuple):
    token: str | None  # None if the file has not been claimed
    name: str
    signed_stamp: str = ""

    @property
    def stamp(self) -> ClaimStamp | None:
        """The stamp decoded from the name, without checking its signature. `ClaimSigner.proven` checks that."""
        if not self.signed_stamp:
            return None
        packed = b64decode(self.signed_stamp, "_+")[:-_SIGNATURE_BYTES]
        received, began, dated_ns, flags = _FIELDS.unpack_from(packed)
        try:
            finished = _time(*_FINISHED.unpack(rest)) if (rest := packed[_FIELDS.size :]) else None
            renamed, truths = _RENAMED[flags & ~sum(_FLAGS)], [bool(flags & flag) for flag in _FLAGS]
            return ClaimStamp(_time(received), _time(began), finished, dated_ns, renamed, *truths)
        except (OverflowError, IndexError):
            return None


def _time(microseconds: int) -> dt.datetime:
    return _EPOCH + microseconds * _MICROSECOND


class ClaimSigner:
    """Signs and checks stamps. Every loader of a site has the same key, which comes from the store."""

    def __init__(self, key: bytes | None = None) -> None:
        self.key = key

    def claimed_name(self, token: str, name: str, stamp: ClaimStamp, participant: str, sha256: str | None) -> str:
        name = shorten(name, MAX_CLAIM_NAME_BYTES)
        return f".claim-{token}.{self._signed(token, name, stamp, participant, sha256)}-{name}"

    def proven(self, claim: Claim, participant: str, reading: FileReading) -> ClaimStamp | None:
        """Returns the claim's stamp, if a loader signed it for these very bytes and the file is untouched since."""
        if self.key is None or claim.token is None or (stamp := claim.stamp) is None:
            return None
        is_untouched = reading.status.changed_ns <= int(claim.token[:16], 16) + UNTOUCHED_SECONDS * 10**9
        expected = self._signed(claim.token, claim.name, stamp, participant, reading.sha256)
        return stamp if is_untouched and hmac.compare_digest(expected, claim.signed_stamp) else None

    def _signed(self, token: str, name: str, stamp: ClaimStamp, participant: str, sha256: str | None) -> str:
        packed = stamp.packed()
        signed = packed + ascii((token, name, participant, sha256)).encode()
        # Until we have the key, the stamp is signed with an empty one, and so proves nothing.
        signature = hmac.digest(self.key or b"", signed, "sha256")
        return b64encode(packed + signature[:_SIGNATURE_BYTES], b"_+").decode()


def new_token(now: dt.datetime) -> str:
    # A token begins with the time of the claim, which `proven` reads. That also puts new tokens at the end of the
    # store's index.
    return f"{(now - _EPOCH) // _MICROSECOND * 1000:016x}{secrets.token_hex(4)}"


def tokens_in_place(name: str, fingerprint: tuple[int, ...], sha256: str | None) -> tuple[str, str]:
    """Returns the two tokens under which a file that cannot be renamed may be stored.

    The first is for the file as it is now. The second has no hash: it is the token that the same file got if it was
    stored while it was unreadable.
    """
    known_as = hashlib.sha256(repr((name, *fingerprint)).encode()).hexdigest()[:32]
    return f"in-place-{known_as}-{sha256 or ''}", f"in-place-{known_as}-"


def split(source: str) -> Claim:
    match = _CLAIMED.fullmatch(source) if source.startswith(".") else None
    return Claim(match[1], match[3], match[2] or "") if match else Claim(None, source)
