"""Commits a batch, if the participants' histories and the registry are still those that it was judged against."""

import contextlib
from collections.abc import Iterable, Iterator

from loader.intake.batch import Batch, JudgingBasis, Timer
from loader.judging.submission import Policy
from loader.store import revisions, submission_writer
from loader.store.database import Store, lock_participants
from loader.store.portal import pending_metrics
from loader.store.portal.pending_metrics import PendingMetric


class Intake:
    def __init__(
        self,
        store: Store,
        policy: Policy,
        registries: revisions.Revisions | None = None,
        *,
        deliverer: str | None = None,
        timer: Timer | None = None,
        leaves_pending_metrics: bool = False,
    ) -> None:
        """The answers are leased to the deliverer named here. With none, they wait for the first loader that asks."""
        self.store = store
        self.policy = policy
        self.deliverer = deliverer
        self._registries = registries or revisions.Revisions()
        self._timer = timer
        # A process that serves no metrics leaves its figures in the store as pending metrics, for a daemon to report.
        self._leaves_pending_metrics = leaves_pending_metrics

    @contextlib.contextmanager
    def batch(self, participants: Iterable[str], *, wait: bool = False, dry_run: bool = False) -> Iterator[Batch]:
        """Yields a batch, and commits it when the block ends.

        A submission that is then not in `batch.stored` must be judged again. It is left out if the registry or its
        participant's history has changed meanwhile or, unless `wait` is set, if another loader is committing for that
        participant. A `dry_run` is rolled back, and only shows whether the store would refuse the batch.
        """
        with self.store.reading() as connection:
            revision = revisions.latest(connection)
            last_ids = submission_writer.last_ids(connection, participants)
        basis = JudgingBasis(self.policy, self._registries.get(self.store.reading, revision), revision)
        with self.store.short_reads() as connect:
            yield (batch := Batch(connect, basis, self._timer))
        if not batch.judged:
            return
        with self.store.writing(
            before=lambda connection: submission_writer.stage(connection, batch.judged)
        ) as connection:
            locked = lock_participants(connection, {each.submission.participant for each in batch.judged}, wait)
            if revisions.latest(connection) == revision:
                unchanged = {
                    name
                    for name, last in submission_writer.last_ids(connection, locked).items()
                    if last == last_ids[name]
                }
                judged = [each for each in batch.judged if each.submission.participant in unchanged]
                if self._leaves_pending_metrics:
                    pending_metrics.leave(
                        connection, [PendingMetric(each.verdict.format, each.verdict.status.value) for each in judged]
                    )
                batch.write(connection, judged, self.deliverer)
            if dry_run:
                connection.rollback()
