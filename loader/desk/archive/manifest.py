"""The manifest of an exported archive: one JSON object a line, so that it can be of any length.

A header comes first, then the registry revisions, then the submissions in order, and last a hash of all those lines.
"""

import hashlib
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from loader.judging.submission import Policy, SetAside, Upload
from loader.judging.verdict import Status
from loader.reading import tree
from loader.store.submissions import MAX_ID

NAME = "manifest.jsonl"
VERSION = 1

_MAX_LINE = 2**16
Number = Annotated[int, Field(ge=1, le=MAX_ID)]


class File(BaseModel):
    path: str
    size: int = Field(ge=0, le=2**31)
    sha256: str


class Header(BaseModel):
    kind: Literal["bidloader-archive"] = "bidloader-archive"
    version: int = VERSION
    submissions: int


class Revision(BaseModel):
    kind: Literal["revision"] = "revision"
    id: Number
    created_at: AwareDatetime
    files: list[File]
    imported_by: str | None = Field(default=None, pattern=r"^[^\x00-\x1f\x7f]+$")


class Submitted(BaseModel):
    kind: Literal["submission"] = "submission"
    id: Number
    participant: str = Field(pattern=r"^[A-Z0-9][A-Z0-9_-]*$")
    format: str
    name: str  # percent-encoded, since a name need not be text
    received_at: AwareDatetime
    status: Status
    mishap: SetAside | None
    registry_revision: Number | None
    policy: Policy
    file: File | None  # None if its bytes were never read
    answer: File
    verdict: File
    submitted_by: str | None = Field(default=None, pattern=r"^[ -~]+$")
    upload: Upload | None = None
    judged_at: AwareDatetime | None = None


class End(BaseModel):
    kind: Literal["end"] = "end"
    sha256: str


Line = Header | Revision | Submitted | End
_LINE: TypeAdapter[Line] = TypeAdapter(Annotated[Line, Field(discriminator="kind")])


def read(source: tree.Tree, path: str) -> Iterator[Header | Revision | Submitted]:
    running = hashlib.sha256()
    with tree.opened(source, path) as stream:
        for number, text in enumerate(iter(lambda: stream.readline(_MAX_LINE), b""), 1):
            try:
                line = _LINE.validate_json(text)
            except ValidationError as error:
                fault = error.errors()[0]
                cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}".removeprefix(": ")
                raise tree.damaged(source, path, f"line {number} is damaged ({cause})") from None
            if isinstance(line, Header) != (number == 1):
                raise tree.damaged(source, path, f"line {number} is out of place")
            if isinstance(line, Header) and line.version > VERSION:
                raise tree.damaged(source, path, "a newer bidloader wrote it; upgrade this one")
            if isinstance(line, End):
                if line.sha256 != running.hexdigest() or stream.read(1):
                    raise tree.damaged(source, path, "it has been altered: its lines do not match their SHA-256")
                return
            running.update(text)
            yield line
    raise tree.damaged(source, path, "it is cut short: its last line is missing")
