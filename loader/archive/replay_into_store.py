"""Replays an archive from elsewhere by loading it into an empty store, which then supplies each file's history."""

import contextlib
import datetime as dt
import tempfile
from collections.abc import Generator, Iterator
from dataclasses import replace
from pathlib import Path

from loader.archive.export_reader import ExportedArchive
from loader.archive.old_files import OldFiles
from loader.archive.replay_cases import ReplayCase, Replayed, compare
from loader.errors import BidloaderError
from loader.intake.batch import BATCH_BYTES, BATCH_FILES, Batch, JudgingBasis
from loader.registry.cells import is_participant
from loader.registry.revision import WhatIf
from loader.store import revisions, submissions
from loader.store.copying import continue_numbering
from loader.store.database import Connection, Store


@contextlib.contextmanager
def scratch_store() -> Iterator[Store]:
    with (
        tempfile.TemporaryDirectory(prefix="bidloader-replay-") as folder,
        contextlib.closing(Store.at(Path(folder, "scratch.db"))) as store,
    ):
        yield store


def rebuild(
    store: Store, archive: ExportedArchive | OldFiles, what_if: WhatIf, participant: str | None = None
) -> Generator[Replayed]:
    """Loads an archive into an empty store, and yields each submission's comparison with its old verdict.

    The whole archive is loaded in one transaction, or nothing is. No answer is queued for delivery.
    """
    with store.writing() as connection:
        if submissions.last_id(connection):
            raise BidloaderError(f"The store {store} already has submissions. Load into a new, empty site.")
        bases = _Bases(connection, archive, what_if)
        batch, size = None, 0
        for number, case in enumerate(archive.cases()):
            if participant not in (None, case.submission.participant):
                continue
            basis = bases.of(case)
            batch = batch or Batch(lambda: contextlib.nullcontext(connection), basis)
            batch.basis = basis
            yield _load(batch, case, f"archive-{number}")
            size += len(case.submission.content or b"")
            if len(batch.judged) >= BATCH_FILES or size >= BATCH_BYTES:
                batch.write(connection, batch.judged, None, deliver=False)
                batch, size = None, 0
        if batch:
            batch.write(connection, batch.judged, None, deliver=False)
        continue_numbering(connection)


def _load(batch: Batch, case: ReplayCase, claim: str) -> Replayed:
    submission, verdict = case.submission, None
    # Two kinds of file are judged separately here, so that they still get today's verdict. A file that the loader
    # failed on is stored as that failure, since otherwise it would use up the version number of the copy that was sent
    # again. A file whose sender is not a possible participant's name is not stored, as it has no history to join.
    if submission.content is not None and (submission.set_aside or not is_participant(submission.participant)):
        verdict = case.market.judge(replace(submission, set_aside=None), batch.context(submission.participant))
    if is_participant(submission.participant):
        judged = batch.submit(case.market, submission, claim, case.id)
        verdict = verdict if submission.set_aside else judged.verdict
    return compare(case, verdict)


class _Bases:
    """Stores the registry revisions that the cases need, and gives the `JudgingBasis` for each case."""

    def __init__(self, connection: Connection, archive: ExportedArchive | OldFiles, what_if: WhatIf) -> None:
        self._connect = lambda: contextlib.nullcontext(connection)
        self._registries = revisions.Revisions()
        self._numbers: dict[int | None, int] | None = None
        if isinstance(archive, ExportedArchive):
            self._numbers = {
                old.id: revisions.add(connection, what_if(each), old.created_at, old.imported_by)
                for old, each in archive.revisions()
            }
        elif set(archive.registry.records) != set(self._registries.current(self._connect).records):
            revisions.add(connection, archive.registry, dt.datetime.now(dt.UTC))
        self._latest = revisions.latest(connection)

    def of(self, case: ReplayCase) -> JudgingBasis:
        if self._numbers is None and self._latest is None:
            return JudgingBasis(case.policy, None, None)
        revision = self._latest if self._numbers is None else self._numbers.get(case.revision)
        return JudgingBasis(case.policy, self._registries.get(self._connect, revision), revision)
