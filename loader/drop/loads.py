"""Judges and stores files that have been read from their inboxes. It touches no share.

It can be repeated, by this loader or another, so a crash needs no recovery of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import NamedTuple

import structlog

from loader.intake.intake import Intake
from loader.judging.protocol import Market
from loader.judging.submission import SetAside, Submission
from loader.reading.text import printable
from loader.store import outbox, receipts
from loader.store.errors import StoreError, StoreRefused
from loader.store.ledger import ChangeRecordRefused
from loader.store.outbox import Answer
from loader.store.receipts import Receipt

log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Ready:
    market: Market
    submission: Submission
    sha256: str | None
    token: str | None  # None if it could not be claimed
    in_place: tuple[str, str]
    is_rescued: bool

    @property
    def claim(self) -> str:
        return self.token or self.in_place[0]

    def failed(self, set_aside: SetAside, cause: str, keep_bytes: bool = True) -> "Ready":
        """The bytes are safe either way, since the file will be set aside."""
        content = self.submission.content if keep_bytes else None
        return replace(self, submission=replace(self.submission, content=content, set_aside=set_aside, cause=cause))


class Delay(Enum):
    BUSY = auto()  # another loader has this participant, or got in first
    LATER = auto()  # neither stored nor at fault


class Loaded(NamedTuple):
    results: list[Receipt | Delay]  # for each file
    answers: list[Answer]  # of those that were stored just now


def load(intake: Intake, files: Sequence[Ready], in_doubt: bool = False) -> Loaded:
    """`in_doubt` says that an earlier try may have been committed without our hearing of it."""
    loaded = _isolating_faults(intake, files)
    if in_doubt:
        numbers = {result.submission for result in loaded.results if isinstance(result, Receipt)}
        with intake.store.reading() as connection:
            return Loaded(loaded.results, outbox.held_by(connection, intake.courier, numbers))
    return loaded


def _isolating_faults(intake: Intake, files: Sequence[Ready]) -> Loaded:
    """If a shared commit is refused, each file gets its own, so that only the one at fault is set aside."""
    try:
        return _together(intake, files)
    except Exception as error:
        _raise_if_not_about_the_file(error)
        if len(files) == 1:
            return _store_refusal(intake, files[0], error)
    loaded = Loaded([], [])
    delayed: dict[str, Delay] = {}
    for ready in files:
        delay = delayed.get(ready.submission.participant)
        (result,), answers = Loaded([delay], []) if delay else _isolating_faults(intake, [ready])
        loaded.results.append(result)
        loaded.answers.extend(answers)
        if isinstance(result, Delay):
            delayed[ready.submission.participant] = result
    return loaded


def _store_refusal(intake: Intake, ready: Ready, error: Exception) -> Loaded:
    submission = ready.submission
    log.error("storing failed", exc_info=error, participant=submission.participant, file=printable(submission.name))
    set_aside = SetAside.CHANGE_RECORD if isinstance(error, ChangeRecordRefused) else SetAside.INTERNAL
    for keep_bytes in (True, False):  # it may be the bytes themselves that are refused
        try:
            return _together(intake, [ready.failed(set_aside, "the store refused it", keep_bytes)])
        except Exception as again:
            _raise_if_not_about_the_file(again)
    return Loaded([Delay.LATER], [])


def _together(intake: Intake, files: Sequence[Ready]) -> Loaded:
    participants = {ready.submission.participant for ready in files}
    with intake.batch(participants) as batch:
        if batch.basis.revision is None:
            return Loaded([Delay.LATER] * len(files), [])
        known = _known(intake, files)
        for ready in files:
            if (ready.submission.participant, ready.claim) not in known:
                if ready.is_rescued and (twin := batch.twin(ready.submission)):
                    known[ready.submission.participant, ready.claim] = twin
                else:
                    batch.submit(ready.market, ready.submission, ready.claim)
                    known[ready.submission.participant, ready.claim] = None
    known |= {(each.submission.participant, each.claim): each.receipt for each in batch.stored}
    results = [known[ready.submission.participant, ready.claim] or Delay.BUSY for ready in files]
    return Loaded(results, [each.outgoing for each in batch.stored])


def _known(intake: Intake, files: Sequence[Ready]) -> dict[tuple[str, str], Receipt | None]:
    wanted: dict[str, list[str]] = {}
    for ready in files:
        wanted.setdefault(ready.submission.participant, []).extend((ready.claim, *ready.in_place))
    with intake.store.reading() as connection:
        found = {participant: receipts.of_claims(connection, participant, own) for participant, own in wanted.items()}
    known: dict[tuple[str, str], Receipt | None] = {}
    for ready in files:
        own = found[ready.submission.participant]
        if claim := next((each for each in (ready.claim, *ready.in_place) if each in own), None):
            if ready.token and claim != ready.token:  # loaded in place, and at last it could be claimed
                with intake.store.writing() as connection:
                    receipts.replace_claim(connection, own[claim].submission, ready.token)
            known[ready.submission.participant, ready.claim] = own.pop(claim)
    return known


def _raise_if_not_about_the_file(error: Exception) -> None:
    if isinstance(error, StoreError) and not isinstance(error, StoreRefused):
        raise error
