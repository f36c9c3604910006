"""What the names in an inbox mean.

A settled file is claimed by renaming it to `.claim-<token>-<name>`. That frees its name for the next upload, and the
token, stored with the submission, tells any loader whether the file is loaded already. A claim confers nothing else:
one that the store does not know is just a dropped file.
"""

import datetime as dt
import hashlib
import re
import secrets
import time
from dataclasses import dataclass
from enum import Enum, auto

from loader.drop.folder import Mark
from loader.drop.shares import Inbox
from loader.market import Market
from loader.text import shorten

_CLAIMED = re.compile(r"\.claim-([0-9a-f]{24})-(.+)", re.DOTALL)
_TEMPORARY_ENDINGS = (".filepart", ".part", ".partial", ".tmp", ".crdownload")


@dataclass(frozen=True, slots=True, eq=False)
class Ready:
    """A file that has stopped changing, as it was then."""

    inbox: Inbox
    name: str  # as it was dropped
    source: str  # as it is now: the same, if it could not be claimed
    mark: Mark
    sha256: str | None  # None if it is too large or could not be read
    unreadable: str | None  # why
    received_at: dt.datetime

    @property
    def token(self) -> str | None:
        return split(self.source)[0]

    def tokens_in_place(self) -> tuple[str, str]:
        """What a file that cannot be renamed is stored under: as it is now, and as it was if it was unreadable."""
        known_as = hashlib.sha256(repr((self.name, *self.mark)).encode()).hexdigest()[:32]
        return f"in-place-{known_as}-{self.sha256 or ''}", f"in-place-{known_as}-"


class Outcome(Enum):
    DONE = auto()  # stored, and gone from the inbox
    KEPT = auto()  # stored, but it cannot be removed yet
    CHANGED = auto()  # no longer as it was, so it must settle again
    BUSY = auto()  # another loader has this participant for the moment
    LATER = auto()  # neither stored nor at fault


def claimed_name(name: str) -> str:
    # The time comes first so that tokens go to the end of the store's index.
    return f".claim-{time.time_ns():016x}{secrets.token_hex(4)}-{shorten(name, 220)}"


def split(source: str) -> tuple[str | None, str]:
    """The token, if it has been claimed, and the name under which it was dropped."""
    match = _CLAIMED.fullmatch(source)
    return (match[1], match[2]) if match else (None, source)


def why_ignored(source: str, market: Market) -> str | None:
    token, name = split(source)
    if name.startswith((".", "~")) or name.lower().endswith(_TEMPORARY_ENDINGS):
        return "a temporary name"
    # A long name may have lost the part that makes it a bid's when it was claimed.
    return None if token or market.is_bid(name) else "not a bid's name"
