"""Writes stored answers to their participants' folders: whole, durable, and once."""

import contextlib
import os
import secrets
from collections.abc import Collection, Iterable, Mapping

import structlog

from loader.drop.folder import Folder
from loader.drop.shares import Shares
from loader.errors import reason
from loader.store import outbox
from loader.store.database import Connection, Store, lock_participants
from loader.store.outbox import Answer
from loader.text import printable

log = structlog.get_logger()

ANSWERS_PER_TURN = 200
_TEMPORARY = ".answer-"


def deliver(
    store: Store, shares: Shares, participants: Iterable[str], fresh: Collection[int] = (), wait: bool = False
) -> list[Answer]:
    """Returns those delivered; the rest stay in the store. `fresh` are answers that no one has tried before."""
    delivered: list[Answer] = []
    with store.writing() as connection:
        for participant in sorted(lock_participants(connection, participants, wait)):
            if answers := outbox.waiting(connection, participant, ANSWERS_PER_TURN):
                failures = _deliver(connection, shares, answers, fresh)
                delivered += (answer for answer in answers if answer not in failures)
                _note_failures(connection, failures)
        outbox.note_delivered(connection, [answer.submission for answer in delivered])
    for answer in delivered:
        log.info("answer delivered", **_about(answer))
    return delivered


def deliver_again(store: Store, shares: Shares, participant: str, submission: int) -> str | None:
    """Returns why it has to wait, if it does."""
    with store.writing() as connection:
        outbox.queue_again(connection, submission)
    deliver(store, shares, [participant], wait=True)
    with store.reading() as connection:
        waiting = {answer.submission: answer for answer in outbox.waiting(connection, participant)}
    return (waiting[submission].failure or "other answers are ahead of it") if submission in waiting else None


def _deliver(
    connection: Connection, shares: Shares, answers: list[Answer], fresh: Collection[int]
) -> dict[Answer, str]:
    try:
        with shares.answers(answers[0].participant) as folder:
            if any(answer.submission not in fresh for answer in answers):
                _clear_temporaries(folder)
            bodies = outbox.bodies(connection, [answer.submission for answer in answers])
            failures = _write(folder, answers, bodies)
            folder.sync()
            return failures
    except OSError as error:
        return dict.fromkeys(answers, reason(error))


def _clear_temporaries(folder: Folder) -> None:
    """What a loader left when it died. No live one is writing here, since we hold the participant's lock."""
    for name in folder.names():
        if name.startswith(_TEMPORARY):
            with contextlib.suppress(OSError):
                folder.remove(name)


def _write(folder: Folder, answers: list[Answer], bodies: Mapping[int, str]) -> dict[Answer, str]:
    """All are written before the first is synced, which lets the file system flush them together."""
    stem = _TEMPORARY + secrets.token_hex(8)
    failures: dict[Answer, str] = {}
    written: dict[Answer, int] = {}
    with contextlib.ExitStack() as stack:
        for index, answer in enumerate(answers):
            try:
                descriptor = folder.create(f"{stem}-{answer.submission}")
                stack.callback(os.close, descriptor)
                body = memoryview(bodies[answer.submission].encode())
                while body:
                    body = body[os.write(descriptor, body) :]
                written[answer] = descriptor
            except OSError as error:
                failures = dict.fromkeys(answers[index:], reason(error))
                break
        for answer, descriptor in written.items():
            try:
                os.fsync(descriptor)
            except OSError as error:
                failures[answer] = reason(error)
    for answer in written:
        try:
            if answer not in failures:
                folder.rename(f"{stem}-{answer.submission}", answer.name)
        except OSError as error:
            failures[answer] = reason(error)
    if failures:
        _clear_temporaries(folder)
    return failures


def _note_failures(connection: Connection, failures: Mapping[Answer, str]) -> None:
    """Each is logged and stored once, not at every try."""
    news = {answer: failure for answer, failure in failures.items() if failure != answer.failure}
    for failure in set(news.values()):
        outbox.note_failure(connection, [answer.submission for answer in news if news[answer] == failure], failure)
    for answer, failure in news.items():
        log.warning("answer not delivered", reason=failure, **_about(answer))


def _about(answer: Answer) -> dict[str, object]:
    return {
        "participant": answer.participant,
        "file": printable(answer.file.decode("utf-8", "surrogateescape")),
        "submission": answer.submission,
        "answer": answer.name,
    }
