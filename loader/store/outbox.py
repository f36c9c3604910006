"""Acknowledgements that are stored and not yet delivered, and their leases.

An answer is leased to a deliverer: the loader or portal that is delivering it.
"""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, func, literal, select, update

from loader.judging.verdict import Status
from loader.store.database import lock
from loader.store.tables import acknowledgements as answers
from loader.store.tables import submissions

LEASE = dt.timedelta(seconds=30)

_WAITING = answers.c.delivered_at.is_(None)


class Answer(NamedTuple):
    submission: int
    participant: str
    name: str
    body: str
    queued_at: dt.datetime
    failure: str | None
    file: str  # the name of the file that it answers
    received_at: dt.datetime
    format: str
    status: Status
    was_tried: bool = True  # False only if it is certain that no delivery has been tried

    @property
    def age(self) -> float:
        """The seconds since the answered file was received."""
        return (dt.datetime.now(dt.UTC) - self.received_at).total_seconds()


class Lease(NamedTuple):
    """One participant's waiting answers that are leased to the same deliverer, or to no deliverer."""

    participant: str
    deliverer: str | None
    until: dt.datetime | None  # when the first of these answers' leases ends
    answers: int

    @property
    def has_run_out(self) -> bool:
        return self.until is None or self.until < dt.datetime.now(dt.UTC)


def _found(connection: Connection, *conditions: ColumnElement[bool], bodies: bool = True) -> list[Answer]:
    own = (answers.c.submission, answers.c.participant, answers.c.name, answers.c.body if bodies else literal(""))
    theirs = (submissions.c[name] for name in ("name", "received_at", "format", "status"))
    query = select(*own, answers.c.queued_at, answers.c.failure, *theirs).select_from(answers).join(submissions)
    return [
        Answer._make((*first, file.decode("utf-8", "surrogateescape"), received_at, format, Status(status), True))
        for *first, file, received_at, format, status in connection.execute(
            query.where(_WAITING, *conditions).order_by(answers.c.participant, answers.c.submission)
        )
    ]


def waiting(connection: Connection) -> list[Answer]:
    """Returns every undelivered answer, with an empty `body`."""
    return _found(connection, bodies=False)


def held_by(connection: Connection, deliverer: str | None, ids: Collection[int]) -> list[Answer]:
    return _found(connection, answers.c.courier == deliverer, answers.c.submission.in_(ids))


_LEASES = (
    select(answers.c.participant, answers.c.courier, func.min(answers.c.leased_until), func.count())
    .where(_WAITING)
    .group_by(answers.c.participant, answers.c.courier)
)


def leases(connection: Connection) -> list[Lease]:
    return [Lease._make(row) for row in connection.execute(_LEASES)]


def take(connection: Connection, lease: Lease, deliverer: str, limit: int) -> list[Answer]:
    """Leases up to `limit` of the answers in `lease` to a new deliverer, and returns them.

    Answers that another deliverer has taken since `lease` was read are left out.
    """
    lock(connection, "leases")
    query = select(answers.c.submission).where(
        _WAITING, answers.c.participant == lease.participant, answers.c.courier == lease.deliverer
    )
    if lease.deliverer and lease.has_run_out:
        query = query.where(answers.c.leased_until < dt.datetime.now(dt.UTC))
    ids = list(connection.scalars(query.order_by(answers.c.submission).limit(limit)))
    change = update(answers).values(courier=deliverer, leased_until=dt.datetime.now(dt.UTC) + LEASE)
    connection.execute(change.where(_WAITING, answers.c.submission.in_(ids)))
    return held_by(connection, deliverer, ids)


def note_delivered(connection: Connection, ids: Collection[int]) -> None:
    if ids:
        change = update(answers).values(
            delivered_at=dt.datetime.now(dt.UTC), failure=None, courier=None, leased_until=None
        )
        connection.execute(change.where(answers.c.submission.in_(ids)))


def note_failure(connection: Connection, ids: Collection[int], failure: str) -> None:
    change = update(answers).values(failure=failure, courier=None, leased_until=None)
    connection.execute(change.where(_WAITING, answers.c.submission.in_(ids)))


def queue_again(connection: Connection, submission: int, deliverer: str) -> Answer:
    now = dt.datetime.now(dt.UTC)
    change = update(answers).values(
        queued_at=now, delivered_at=None, failure=None, courier=deliverer, leased_until=now + LEASE
    )
    connection.execute(change.where(answers.c.submission == submission))
    return held_by(connection, deliverer, [submission])[0]
