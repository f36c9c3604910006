"""Writes a site's submissions, answers and registry revisions to a folder."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote

from loader.archive import manifest, stored
from loader.errors import BidloaderError
from loader.intake.acknowledgement import safe_name
from loader.registry import csv_files
from loader.registry.model import record_kinds
from loader.site.site import Site
from loader.store import revisions, submissions
from loader.store.submissions import Filter, Summary


def export(site: Site, folder: Path, report: Callable[[int, int], None]) -> int:
    """Exports the site to an empty folder, and returns the number of submissions.

    The manifest is written under a temporary name and renamed last, so that an interrupted export is not mistaken for a
    complete one.
    """
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise BidloaderError(f"{folder} is not empty. Export to a new folder.")
    running, count = hashlib.sha256(), 0
    unfinished = folder / f".{manifest.MANIFEST_NAME}"
    with unfinished.open("wb") as out:
        for line in _lines(site, folder, report):
            count += isinstance(line, manifest.ManifestSubmission)
            running.update(text := f"{line.model_dump_json()}\n".encode())
            out.write(text)
        out.write(f"{manifest.ManifestEnd(sha256=running.hexdigest()).model_dump_json()}\n".encode())
    os.sync()
    unfinished.rename(folder / manifest.MANIFEST_NAME)
    return count


def _lines(site: Site, folder: Path, report: Callable[[int, int], None]) -> Iterator[manifest.ManifestLine]:
    # The daemon may go on loading during the export. The last submission's id is read before the list of registry
    # revisions, so that the list has every revision that an exported submission needs.
    with site.store.reading() as connection:
        wanted = Filter(up_to=submissions.last_id(connection))
        total, created = submissions.count(connection, wanted), revisions.imports(connection)
    yield manifest.ManifestHeader(submissions=total)
    for number, created_at, imported_by in created:
        registry = site.registry_revision(number)
        files = [
            _write(folder, f"registry/{number}/{name}.csv", csv_files.write(kind, records).encode())
            for name, kind in record_kinds().items()
            if (records := registry.of(kind))
        ]
        yield manifest.ManifestRevision(id=number, created_at=created_at, imported_by=imported_by, files=files)
    for done, summary in enumerate(submissions.in_order(site.store, wanted), 1):
        yield _submission(site, folder, summary)
        report(done, total)


def _submission(site: Site, folder: Path, summary: Summary) -> manifest.ManifestSubmission:
    content = stored.checked_content(site, summary)
    with site.store.reading() as connection:
        answer, verdict = submissions.answer(connection, summary.id), submissions.verdict(connection, summary)
    own = f"submissions/{summary.participant}/{summary.id}"
    return manifest.ManifestSubmission(
        id=summary.id,
        participant=summary.participant,
        format=summary.format,
        name=quote(summary.name, errors="surrogateescape"),
        received_at=summary.received_at,
        status=summary.status,
        mishap=summary.set_aside,
        registry_revision=summary.registry_revision,
        policy=summary.policy,
        submitted_by=summary.submitted_by,
        upload=summary.upload,
        judged_at=summary.judged_at,
        file=None if content is None else _write(folder, f"{own}/{safe_name(summary.name)}", content),
        answer=_write(folder, f"{own}/{summary.answer_name}", answer.encode()),
        verdict=_write(folder, f"verdicts/{summary.id}.json", json.dumps(verdict.to_json()).encode()),
    )


def _write(folder: Path, path: str, content: bytes) -> manifest.ManifestFile:
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    with (folder / path).open("xb") as out:
        out.write(content)
    return manifest.ManifestFile(path=path, size=len(content), sha256=hashlib.sha256(content).hexdigest())
