"""Bytes, a participant and a time go in; a verdict and its answer come out, stored in one transaction."""

import contextlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace

import structlog

from loader import acknowledgement
from loader.market import Context, Market, Mishap, Policy, Submission
from loader.registry.model import Registry
from loader.store import revisions
from loader.store.database import Connection, Store, lock_participants
from loader.store.engines import StoreError
from loader.store.ledger import Judged, Ledger
from loader.text import printable

log = structlog.get_logger()


@dataclass(frozen=True)
class Basis:
    """What a submission is judged by."""

    policy: Policy
    registry: Registry | None
    revision: int | None


class Batch:
    """Submissions that share a commit. Each is judged as if those before it had been committed already."""

    def __init__(self, connection: Connection, basis: Basis, participants: Collection[str] = ()) -> None:
        self.basis = basis
        self.participants = participants  # whose locks it holds
        self.ledger = Ledger(connection)

    def context(self, participant: str) -> Context:
        return Context(self.basis.registry, self.ledger.history(participant), self.basis.policy)

    def submit(self, market: Market, submission: Submission, claim: str, number: int | None = None) -> Judged:
        """`claim` identifies this arrival of the file: the store takes each only once."""
        number = number or self.ledger.next_id()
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
        context = self.context(submission.participant)
        verdict = market.judge(submission, context)
        return Judged(
            id=number,
            claim=claim,
            submission=submission,
            sha256=acknowledgement.digest(submission.content),
            verdict=verdict,
            registry_revision=self.basis.revision,
            policy=self.basis.policy,
            answer_name=acknowledgement.safe_name(market.answer_name(submission.name, number, verdict.status)),
            answer=acknowledgement.render(number, submission, verdict, market, context),
        )


class Intake:
    def __init__(self, store: Store, policy: Policy, registries: revisions.Revisions | None = None) -> None:
        self.store = store
        self.policy = policy
        self._registries = registries or revisions.Revisions()

    @contextlib.contextmanager
    def batch(self, participants: Iterable[str], *, wait: bool = False) -> Iterator[Batch]:
        """Commits when the block ends. Unless told to wait, it leaves out participants that another loader has."""
        with self.store.writing() as connection:
            locked = lock_participants(connection, participants, wait)
            revision = revisions.latest(connection)
            batch = Batch(connection, Basis(self.policy, self._registries.get(connection, revision), revision), locked)
            yield batch
            batch.ledger.write()
        for judged in batch.ledger.judged:
            log.info(
                "submission stored",
                participant=judged.submission.participant,
                file=printable(judged.submission.name),
                submission=judged.id,
                status=judged.verdict.status.value,
            )
