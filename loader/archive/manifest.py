"""The manifest of an exported archive. It has one JSON object on each line, so that it can be of any length.

A header comes first, then the registry revisions, then the submissions in order, and last a hash of all those lines.
"""

import hashlib
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

from loader.judging.submission import Policy, SetAside, Upload
from loader.judging.verdict import Status
from loader.reading import file_tree
from loader.store.submissions import MAX_ID

MANIFEST_NAME = "manifest.jsonl"
VERSION = 1

_MAX_LINE = 2**16
Number = Annotated[int, Field(ge=1, le=MAX_ID)]


class ManifestFile(BaseModel):
    path: str
    size: int = Field(ge=0, le=2**31)
    sha256: str


class ManifestHeader(BaseModel):
    kind: Literal["bidloader-archive"] = "bidloader-archive"
    version: int = VERSION
    submissions: int


class ManifestRevision(BaseModel):
    kind: Literal["revision"] = "revision"
    id: Number
    created_at: AwareDatetime
    files: list[ManifestFile]
    imported_by: str | None = Field(default=None, pattern=r"^[^\x00-\x1f\x7f]+$")


class ManifestSubmission(BaseModel):
    kind: Literal["submission"] = "submission"
    id: Number
    participant: str = Field(pattern=r"^[A-Z0-9][A-Z0-9_-]*$")
    format: str
    name: str  # percent-encoded, since a file's name may hold bytes that are not valid UTF-8
    received_at: AwareDatetime
    status: Status
    mishap: SetAside | None
    registry_revision: Number | None
    policy: Policy
    file: ManifestFile | None  # None if the loader never read the submitted file's bytes
    answer: ManifestFile
    verdict: ManifestFile
    submitted_by: str | None = Field(default=None, pattern=r"^[ -~]+$")
    upload: Upload | None = None
    judged_at: AwareDatetime | None = None


class ManifestEnd(BaseModel):
    kind: Literal["end"] = "end"
    sha256: str


ManifestLine = ManifestHeader | ManifestRevision | ManifestSubmission | ManifestEnd
_LINE: TypeAdapter[ManifestLine] = TypeAdapter(Annotated[ManifestLine, Field(discriminator="kind")])


def read(source: file_tree.FileTree, path: str) -> Iterator[ManifestHeader | ManifestRevision | ManifestSubmission]:
    running = hashlib.sha256()
    with file_tree.opened(source, path) as stream:
        for number, text in enumerate(iter(lambda: stream.readline(_MAX_LINE), b""), 1):
            try:
                line = _LINE.validate_json(text)
            except ValidationError as error:
                fault = error.errors()[0]
                cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}".removeprefix(": ")
                raise file_tree.damaged(source, path, f"line {number} is damaged ({cause})") from None
            if isinstance(line, ManifestHeader) != (number == 1):
                raise file_tree.damaged(source, path, f"line {number} is out of place")
            if isinstance(line, ManifestHeader) and line.version > VERSION:
                raise file_tree.damaged(source, path, "a newer bidloader wrote it; upgrade this one")
            if isinstance(line, ManifestEnd):
                if line.sha256 != running.hexdigest() or stream.read(1):
                    raise file_tree.damaged(source, path, "it has been altered: its lines do not match their SHA-256")
                return
            running.update(text)
            yield line
    raise file_tree.damaged(source, path, "it is cut short: its last line is missing")
