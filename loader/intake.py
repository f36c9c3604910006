"""Bytes, a participant and a time go in; a verdict and its answer come out, stored in one transaction."""

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace

import structlog

from loader import acknowledgement
from loader.market import Context, Market, Mishap, Policy, Submission
from loader.store import revisions
from loader.store.database import Connection, Store, lock_participants
from loader.store.engines import StoreError
from loader.store.ledger import Judged, Ledger
from loader.text import printable

log = structlog.get_logger()


class Batch:
    """Submissions that share a commit. Each is judged as if those before it had been committed already."""

    def __init__(
        self, connection: Connection, registries: revisions.Revisions, policy: Policy, locked: set[str]
    ) -> None:
        self.participants = locked
        self.ledger = Ledger(connection)
        self.revision = revisions.latest(connection)
        self.policy = policy
        self._connection = connection
        self._registries = registries

    def submit(self, market: Market, submission: Submission, claim: str) -> Judged:
        """`claim` identifies this arrival of the file: the store takes each only once."""
        number = self.ledger.next_id()
        try:
            judged = self._judge(number, market, submission, claim)
        except StoreError:
            raise
        except Exception as bug:
            log.exception(
                "judging failed", participant=submission.participant, file=printable(submission.name), submission=number
            )
            # Only the exception's name: its text could quote anything.
            failed = replace(submission, mishap=Mishap.INTERNAL, cause=f"the loader failed ({type(bug).__name__})")
            judged = self._judge(number, market, failed, claim)
        self.ledger.add(judged)
        return judged

    def _judge(self, number: int, market: Market, submission: Submission, claim: str) -> Judged:
        registry = self._registries.get(self._connection, self.revision)
        context = Context(registry, self.ledger.history(submission.participant), self.policy)
        verdict = market.judge(submission, context)
        return Judged(
            id=number,
            claim=claim,
            submission=submission,
            sha256=acknowledgement.digest(submission.content),
            verdict=verdict,
            registry_revision=self.revision,
            policy=self.policy,
            answer_name=acknowledgement.safe_name(market.answer_name(submission.name, number, verdict.status)),
            answer=acknowledgement.render(number, submission, verdict, market, context),
        )


class Intake:
    def __init__(self, store: Store, policy: Policy) -> None:
        self.store = store
        self.policy = policy
        self._registries = revisions.Revisions()

    @contextlib.contextmanager
    def batch(self, participants: Iterable[str], *, wait: bool = False, deliver: bool = True) -> Iterator[Batch]:
        """Commits when the block ends. Unless told to wait, it leaves out participants that another loader has."""
        with self.store.writing() as connection:
            batch = Batch(connection, self._registries, self.policy, lock_participants(connection, participants, wait))
            yield batch
            batch.ledger.write(deliver)
        for judged in batch.ledger.judged:
            log.info(
                "submission stored",
                participant=judged.submission.participant,
                file=printable(judged.submission.name),
                submission=judged.id,
                status=judged.verdict.status.value,
            )
