"""Reads what `archive export` wrote, checking every file against the manifest."""

import hashlib
import json
import re
from collections.abc import Iterator
from urllib.parse import unquote

from loader.archive import manifest
from loader.archive.replay_cases import ReplayCase
from loader.judging.submission import Submission
from loader.judging.verdict import Verdict
from loader.markets.catalogue import market_of_format
from loader.reading import file_tree
from loader.registry.import_files import read_contents
from loader.registry.model import Registry
from loader.registry.revision import alone

_VERDICT = re.compile(r"(^|/)verdicts/[0-9]+\.json$")


class ExportedArchive:
    def __init__(self, source: file_tree.FileTree, path: str) -> None:
        """Reads the whole manifest, so that a damaged manifest is reported before any work is done."""
        self._source, self._path = source, path
        self._revisions: list[manifest.ManifestRevision] = []
        self.total = 0
        listed: set[int | None] = {None}
        for line in manifest.read(source, path):
            if isinstance(line, manifest.ManifestRevision):
                self._revisions.append(line)
                listed.add(line.id)
            elif isinstance(line, manifest.ManifestSubmission):
                self.total += 1
                if line.registry_revision not in listed:
                    raise file_tree.damaged(
                        source, path, f"submission {line.id} names a revision that it does not list"
                    )

    @classmethod
    def within(cls, source: file_tree.FileTree) -> "ExportedArchive | None":
        if path := source.find(manifest.MANIFEST_NAME):
            return cls(source, path)
        # Only an export has verdict files. Without this check, an export that has lost its manifest would be taken for
        # a plain folder of old files.
        if any(_VERDICT.search(member.path) for member in source.members()):
            raise file_tree.damaged(
                source, manifest.MANIFEST_NAME, "it is missing, so this is not the whole of an export"
            )
        return None

    def revisions(self) -> Iterator[tuple[manifest.ManifestRevision, Registry]]:
        for revision in self._revisions:
            files = [(file.path, self._read(file)) for file in revision.files]
            yield revision, alone(read_contents(files, was_stored=True))

    def cases(self) -> Iterator[ReplayCase]:
        for line in self._submissions():
            self._read(line.answer)
            try:
                before = Verdict.from_json(json.loads(self._read(line.verdict)))
            except (ValueError, KeyError, TypeError):
                raise self._damaged(line.verdict, "it is not a verdict") from None
            cause = before.diagnostics[0].message.partition("Error - ")[2] if line.mishap and before.diagnostics else ""
            name = unquote(line.name, errors="surrogateescape")
            content = self._read(line.file) if line.file else None
            how = (line.submitted_by, line.upload, line.judged_at)
            submission = Submission(name, line.participant, line.received_at, content, line.mishap, cause, *how)
            yield ReplayCase(
                market_of_format(line.format), submission, line.policy, before, line.id, line.registry_revision
            )

    def verify(self) -> Iterator[str | None]:
        """Yields a message for each damaged registry file, then each submission's faults (None if it has none)."""
        for revision in self._revisions:
            yield from filter(None, map(self._fault, revision.files))
        for line in self._submissions():
            yield (
                "\n".join(filter(None, map(self._fault, filter(None, (line.file, line.answer, line.verdict))))) or None
            )

    def _submissions(self) -> Iterator[manifest.ManifestSubmission]:
        return (
            line for line in manifest.read(self._source, self._path) if isinstance(line, manifest.ManifestSubmission)
        )

    def _fault(self, file: manifest.ManifestFile) -> str | None:
        try:
            self._read(file)
        except file_tree.Damaged as fault:
            return str(fault)
        return None

    def _located(self, file: manifest.ManifestFile) -> str:
        return self._path.removesuffix(manifest.MANIFEST_NAME) + file.path

    def _damaged(self, file: manifest.ManifestFile, cause: str) -> file_tree.Damaged:
        return file_tree.damaged(self._source, self._located(file), cause)

    def _read(self, file: manifest.ManifestFile) -> bytes:
        content = file_tree.read(self._source, self._located(file), file.size)
        if content is None or hashlib.sha256(content).hexdigest() != file.sha256:
            raise self._damaged(file, "it does not match the SHA-256 in the manifest")
        return content
