"""Judges submissions and composes their answers. Neither step takes a lock in the store."""

import contextlib
import secrets
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Protocol

import structlog

from loader.intake import acknowledgement
from loader.judging.protocol.market import Context, Market
from loader.judging.submission import Policy, SetAside, Submission
from loader.reading.text import printable
from loader.registry.model import Registry
from loader.store import receipts, submission_writer
from loader.store.database import Connect, Connection
from loader.store.errors import StoreError
from loader.store.history import StoredHistory
from loader.store.receipts import Receipt
from loader.store.submission_writer import Judged

log = structlog.get_logger()

# Larger batches would save little more time, and every participant in a batch waits for the whole batch.
BATCH_FILES = 200

BATCH_BYTES = 2**20


class Timer(Protocol):
    """Limits the time that one file takes to judge."""

    def running(self) -> AbstractContextManager[None]: ...

    def paused(self) -> AbstractContextManager[None]: ...


class _NoLimit:
    def running(self) -> AbstractContextManager[None]:
        return nullcontext()

    paused = running


@dataclass(frozen=True)
class JudgingBasis:
    """What a submission is judged by."""

    policy: Policy
    registry: Registry | None
    revision: int | None


class Batch:
    """Submissions that share a commit. Each is judged as if those before it had been committed already."""

    def __init__(self, connect: Connect, basis: JudgingBasis, timer: Timer | None = None) -> None:
        self.basis = basis
        self.judged: list[Judged] = []
        self.stored: list[Judged] = []  # the members of `judged` that were committed
        self._connect = connect
        self._timer = timer or _NoLimit()
        self._histories: dict[str, StoredHistory] = {}
        # An answer may quote an earlier submission of the same batch, which has no number yet. So submissions get
        # stand-in numbers, counted from here, which `write` replaces. The start is random, so that no sender can guess
        # a stand-in and put it in a file.
        self._stand_in = (10**11 + secrets.randbelow(10**11)) * 10**6

    def history(self, participant: str) -> StoredHistory:
        if participant not in self._histories:
            self._histories[participant] = StoredHistory(self._untimed, participant)
        return self._histories[participant]

    @contextlib.contextmanager
    def _untimed(self) -> Iterator[Connection]:
        with self._timer.paused(), self._connect() as connection:
            yield connection

    def context(self, participant: str) -> Context:
        return Context(self.basis.registry, self.history(participant), self.basis.policy)

    def stored_duplicate(self, submission: Submission) -> Receipt | None:
        """Returns the receipt of a stored submission with the same participant, name, bytes and modified time."""
        assert submission.upload
        sha256, modified_ns = acknowledgement.digest(submission.content), submission.upload.modified_ns
        with self._connect() as connection:
            return receipts.of_upload(connection, submission.participant, submission.name, sha256, modified_ns)

    def submit(self, market: Market, submission: Submission, claim: str, number: int | None = None) -> Judged:
        """Judges a submission and adds it to the batch.

        `claim` identifies this arrival of the file: the store takes each claim only once.
        """
        number = number or self._stand_in + len(self.judged)
        try:
            with self._timer.running():
                judged = self._judge(number, market, submission, claim)
        except StoreError:
            raise
        except Exception as bug:
            log.exception("judging failed", participant=submission.participant, file=printable(submission.name))
            # The answer gives only the exception's name, because its text could quote anything.
            failed = replace(submission, set_aside=SetAside.INTERNAL, cause=f"the loader failed ({type(bug).__name__})")
            judged = self._judge(number, market, failed, claim)
        self.judged.append(judged)
        self.history(submission.participant).remember(number, judged.submission, judged.sha256, judged.verdict)
        return judged

    def _judge(self, number: int, market: Market, submission: Submission, claim: str) -> Judged:
        context = self.context(submission.participant)
        verdict = market.judge(submission, context)
        sha256 = acknowledgement.digest(submission.content)
        answer = acknowledgement.render(number, submission, verdict, market, context)
        return Judged(
            id=number,
            claim=claim,
            market=market,
            submission=submission,
            sha256=sha256,
            verdict=verdict,
            registry_revision=self.basis.revision,
            policy=self.basis.policy,
            answer=answer.text,
            next_name_advice=answer.next_name_advice,
        )

    def write(self, connection: Connection, judged: list[Judged], deliverer: str | None, deliver: bool = True) -> None:
        """Stores `judged` under their real submission numbers. The caller must hold their participants' locks."""
        unnumbered = [each for each in judged if each.id >= self._stand_in]
        numbers = dict(
            zip((each.id for each in unnumbered), submission_writer.next_ids(connection, len(unnumbered)), strict=True)
        )
        for each in judged:
            each.renumber(str(self._stand_in // 10**6), numbers)
            each.answer_name = acknowledgement.safe_name(
                each.market.answer_name(each.submission.name, each.id, each.verdict.status)
            )
        submission_writer.write(connection, judged, deliverer, deliver)
        self.stored = judged
