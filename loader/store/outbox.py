"""Acknowledgements that are stored and not yet delivered."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, func, select, update

from loader.store.tables import acknowledgements as answers
from loader.store.tables import submissions

_WAITING = answers.c.delivered_at.is_(None)


class Answer(NamedTuple):
    submission: int
    participant: str
    name: str
    queued_at: dt.datetime
    failure: str | None
    file: bytes  # the name of the file that it answers
    received_at: dt.datetime


def counts(connection: Connection) -> dict[str, int]:
    """How many wait for each participant."""
    query = select(answers.c.participant, func.count()).where(_WAITING).group_by(answers.c.participant)
    return dict(connection.execute(query).all())


def waiting(connection: Connection, participant: str, limit: int | None = None) -> list[Answer]:
    columns = (answers.c[name] for name in ("submission", "participant", "name", "queued_at", "failure"))
    query = select(*columns, submissions.c.name, submissions.c.received_at).join(submissions)
    query = query.where(_WAITING, answers.c.participant == participant).order_by(answers.c.submission).limit(limit)
    return [Answer._make(row) for row in connection.execute(query)]


def bodies(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    query = select(answers.c.submission, answers.c.body).where(answers.c.submission.in_(ids))
    return dict(connection.execute(query).all())


def note_delivered(connection: Connection, ids: Collection[int]) -> None:
    if ids:
        change = update(answers).values(delivered_at=dt.datetime.now(dt.UTC), failure=None)
        connection.execute(change.where(answers.c.submission.in_(ids)))


def note_failure(connection: Connection, ids: Collection[int], failure: str) -> None:
    if ids:
        connection.execute(update(answers).where(answers.c.submission.in_(ids)).values(failure=failure))


def queue_again(connection: Connection, submission: int) -> None:
    change = update(answers).values(queued_at=dt.datetime.now(dt.UTC), delivered_at=None, failure=None)
    connection.execute(change.where(answers.c.submission == submission))
