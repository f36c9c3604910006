"""One file as it was received, and the settings that it is judged under."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, fields
from enum import StrEnum
from typing import Any, Literal, Self

PairOrder = Literal["price-first", "quantity-first"]

LATEST_NS = 2**63 - 1  # what a database can hold; a sender can date a file later than that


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
        """A failure of the loader's own costs the sender nothing, not even a version."""
        return self is not SetAside.TOO_LARGE


class Renamed(StrEnum):
    """Why we think that a file got its name by a rename, as clients give it when the upload is whole."""

    SEEN = "seen"  # it was seen under the other name, or the system reported it
    INFERRED = "inferred"  # from its own and its folder's times


# Upload and Submission do without `slots=True`, because with it they are much slower to send to a worker.
@dataclass(frozen=True)
class Upload:
    """How a file came to its inbox."""

    modified_ns: int
    dated_ns: int  # its place among other files: its modified time, but never before a file that it replaced
    began_at: dt.datetime | None  # the first sight of it; None for an old file, of which only the date is known
    renamed: Renamed | None = None
    mode: int | None = None  # if permission to read it was denied
    finished_at: dt.datetime | None = None  # until when it was unfinished; None if an earlier version stored it
    # It is only taken to continue the upload that began at `began_at`. That may count against it, but it may really
    # be a correction, so uploads that were under way when it finished cannot displace it.
    age_is_assumed: bool = False
    # An earlier beginning that we only suspect. It can earn the file a warning, but never a refusal.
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
    # A submission that seems to have come after this moment was timed by a clock that has since been put back.
    judged_at: dt.datetime | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The settings that can change a verdict. Each submission is stored with them, for replay."""

    max_file_bytes: int = 16 * 2**20
    strict: bool = False
    recipients: tuple[str, ...] = ("AEMO",)
    cutoff_minutes: float = 0
    regulation_variation_order: PairOrder | None = None
    # These two are off for submissions from before their warnings, or their replay would differ.
    warns_of_later_days: bool = False
    warns_of_doubtful_uploads: bool = False  # OLDER-FILE, and LAST-ROW-OPEN for a file that was seen to be renamed

    def to_json(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """A setting that is newer than the submission takes its default."""
        known = {field.name: stored[field.name] for field in fields(cls) if field.name in stored}
        known["recipients"] = tuple(stored["recipients"])
        return cls(**known)
