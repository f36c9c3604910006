"""One file as it was received, and the settings that it is judged under."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, Literal, Self

PairOrder = Literal["price-first", "quantity-first"]

LATEST_NS = 2**63 - 1  # the latest time that a database can hold; a sender can date a file later than this


def storable_ns(modified_ns: int) -> int:
    return max(-LATEST_NS, min(modified_ns, LATEST_NS))


class SetAside(StrEnum):
    """Why a file was refused without being judged."""

    TOO_LARGE = "too-large"
    UNREADABLE = "unreadable"
    INTERNAL = "internal"
    CHANGE_RECORD = "change-record"

    @property
    def is_ours(self) -> bool:
        """Whether the failure is the loader's own. That costs the sender nothing, not even a version number."""
        return self is not SetAside.TOO_LARGE


class Renamed(StrEnum):
    """Why we think that a file got its name by a rename. Clients rename a file when its upload is complete."""

    SEEN = "seen"  # the file was seen under its earlier name, or the system reported the rename
    INFERRED = "inferred"  # inferred from the times of the file and of its folder


# Upload and Submission do without `slots=True`, because with it they are much slower to send to a worker.
@dataclass(frozen=True)
class Upload:
    """How a file came to its inbox."""

    modified_ns: int
    # The time that orders this file among others. It is the modified time, but never earlier than that of a file that
    # this one replaced.
    dated_ns: int
    # When the file was first seen. None for an old file from an archive, of which only the modified time is known.
    began_at: dt.datetime | None
    renamed: Renamed | None = None
    mode: int | None = None  # the file's permission bits, if permission to read it was denied
    # When the upload finished. None if an earlier version of bidloader stored the file.
    finished_at: dt.datetime | None = None
    # True if we only assume that this file continues the upload that began at `began_at`. That early start may count
    # against the file. But the file may really be a correction, so uploads that were under way when it finished cannot
    # replace its offers.
    age_is_assumed: bool = False
    # A time before `began_at` at which we suspect that the upload began. It can cause a warning, but never a refusal.
    may_have_begun_at: dt.datetime | None = None


@dataclass(frozen=True)
class Submission:
    """One file as it was received. `content` is None if its bytes were never read."""

    name: str
    participant: str
    received_at: dt.datetime
    content: bytes | None
    set_aside: SetAside | None = None
    cause: str = ""
    submitted_by: str | None = None  # a portal user
    upload: Upload | None = None
    # When this file was judged. An earlier submission that seems to have been received after this moment was timed by a
    # clock that has since been put back, so it does not count as newer.
    judged_at: dt.datetime | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings that can change a verdict. Each submission is stored with them, for replay."""

    max_file_bytes: int = 16 * 2**20
    strict: bool = False
    recipients: tuple[str, ...] = ("AEMO",)
    cutoff_minutes: float = 0
    regulation_variation_order: PairOrder | None = None
    # The next two are False for submissions stored before these warnings existed, or their replay would differ.
    warns_of_later_days: bool = False
    # Turns on OLDER-FILE and BEGUN-EARLIER, and LAST-ROW-OPEN for a file that was seen to be renamed.
    warns_of_doubtful_uploads: bool = False

    def to_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """Reads a stored policy. A setting that did not exist when the submission was stored takes its default."""
        known = {field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        known["recipients"] = tuple(stored["recipients"])
        return cls(**known)
