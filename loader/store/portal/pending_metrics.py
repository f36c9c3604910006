"""Pending metrics: the portal's verdicts and answer times, left in the store for a daemon to add to its metrics."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select

from loader.store.tables import tallies


class PendingMetric(NamedTuple):
    """Either a verdict's format and status, or the time that an answer took."""

    format: str | None = None
    status: str | None = None
    answer_seconds: float | None = None


def leave(connection: Connection, counted: Sequence[PendingMetric]) -> None:
    if counted:
        connection.execute(insert(tallies), [metric._asdict() for metric in counted])


def any_left(connection: Connection) -> bool:
    return connection.scalar(select(tallies.c.id).limit(1)) is not None


def take(connection: Connection) -> list[PendingMetric]:
    """Deletes the pending metrics and returns them, so that each is counted by only one daemon."""
    rows = connection.execute(delete(tallies).returning(*(tallies.c[name] for name in PendingMetric._fields)))
    return [PendingMetric._make(row) for row in rows]
