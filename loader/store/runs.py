"""Runs: released schedules, and issues of compensation statements.

A query that is given a participant finds only what that participant may see. Given None, it finds everything.
"""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, Update, func, insert, select, update

from loader.store.database import lock
from loader.store.tables import run_inputs, run_recipients, runs, schedule_days, schedule_parts, statements

SCHEDULE = "schedule"  # a run of any other kind is an issue of compensation statements

JsonRows = list[list[Any]]


class Run(NamedTuple):
    id: int
    kind: str
    horizon: str | None
    first_date: dt.date
    last_date: dt.date
    released_at: dt.datetime
    released_by: str
    as_of: dt.datetime | None
    registry_revision: int | None
    last_submission: int
    options: Mapping[str, Any]
    notes: Sequence[str]  # for the operator only, since they may name any participant's facility


class SchedulePart(NamedTuple):
    participant: str
    units: JsonRows
    violations: JsonRows


class Statement(NamedTuple):
    run: int
    participant: str
    figures: dict[str, Any]
    body: str


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(runs.c.id))) or 0


def next_id(connection: Connection) -> int:
    """Returns the next run's id, and takes a lock so that no other run is stored until this transaction ends."""
    lock(connection, "runs")
    return last_id(connection) + 1


def _insert(connection: Connection, table: Table, rows: Sequence[Mapping[str, Any]]) -> None:
    if rows:
        connection.execute(insert(table), rows)


def add(connection: Connection, run: Run, inputs: Mapping[str, bytes], recipients: Collection[str]) -> None:
    _insert(connection, runs, [run._asdict()])
    _insert(connection, run_inputs, [{"run": run.id, "name": name, "content": data} for name, data in inputs.items()])
    _insert(connection, run_recipients, [{"run": run.id, "participant": each} for each in recipients])


def add_day(
    connection: Connection, run: int, date: dt.date, periods: Sequence[object], parts: Sequence[SchedulePart]
) -> None:
    _insert(connection, schedule_days, [{"run": run, "date": date, "periods": periods}])
    _insert(connection, schedule_parts, [{"run": run, "date": date, **part._asdict()} for part in parts])


def add_statements(connection: Connection, issued: Sequence[Statement]) -> None:
    _insert(connection, statements, [each._asdict() for each in issued])


def _given_to(participant: str | None) -> list[ColumnElement[bool]]:
    own = select(run_recipients).where(run_recipients.c.run == runs.c.id, *_whose(run_recipients, participant))
    return [] if participant is None else [own.exists()]


def _whose(table: Table, participant: str | None) -> list[ColumnElement[bool]]:
    return [] if participant is None else [table.c.participant == participant]


def has_any(connection: Connection, participant: str | None) -> bool:
    return (
        connection.scalar(select(run_recipients.c.run).where(*_whose(run_recipients, participant)).limit(1)) is not None
    )


def get(connection: Connection, number: int, participant: str | None) -> Run | None:
    if not 0 < number <= last_id(connection):
        return None
    row = connection.execute(select(runs).where(runs.c.id == number, *_given_to(participant))).first()
    return Run._make(row) if row else None


def newest(
    connection: Connection,
    participant: str | None,
    limit: int | None,
    *,
    kinds: Collection[str] = (),
    horizon: str | None = None,
    date: dt.date | None = None,
    before: int = 0,
) -> list[Run]:
    """Returns the matching runs, newest first. A `horizon` of "" finds the runs that have no horizon."""
    query = select(runs).where(*_given_to(participant)).order_by(runs.c.id.desc()).limit(limit)
    if kinds:
        query = query.where(runs.c.kind.in_(kinds))
    if horizon is not None:
        query = query.where(func.coalesce(runs.c.horizon, "") == horizon)
    if date:
        query = query.where(runs.c.first_date <= date, runs.c.last_date >= date)
    if before:
        query = query.where(runs.c.id < before)
    return [Run._make(row) for row in connection.execute(query)]


def inputs(connection: Connection, run: int) -> dict[str, bytes]:
    return dict(
        connection.execute(select(run_inputs.c.name, run_inputs.c.content).where(run_inputs.c.run == run)).all()
    )


def day(
    connection: Connection, run: int, date: dt.date, participant: str | None
) -> tuple[list[Any], list[SchedulePart]]:
    whole = select(schedule_days.c.periods).where(schedule_days.c.run == run, schedule_days.c.date == date)
    parts = select(*(schedule_parts.c[name] for name in SchedulePart._fields)).where(
        *_whose(schedule_parts, participant)
    )
    parts = parts.where(schedule_parts.c.run == run, schedule_parts.c.date == date)
    found = [SchedulePart._make(row) for row in connection.execute(parts)]
    return connection.scalar(whole) or [], sorted(found, key=lambda part: part.participant)


def statements_of(connection: Connection, numbers: Collection[int], participant: str | None) -> list[Statement]:
    """Returns the statements of the runs with these numbers, oldest first."""
    query = select(statements).where(statements.c.run.in_(numbers), *_whose(statements, participant))
    return sorted((Statement._make(row) for row in connection.execute(query)), key=lambda each: each[:2])


def undelivered(connection: Connection) -> list[tuple[Run, str, str | None]]:
    """Returns each delivery that is still to be made: the run, its recipient, and why the last try failed, if any."""
    query = select(runs, run_recipients.c.participant, run_recipients.c.failure).join(run_recipients)
    query = query.where(run_recipients.c.delivered_at.is_(None)).order_by(runs.c.id, run_recipients.c.participant)
    return [(Run._make(run), participant, failure) for *run, participant, failure in connection.execute(query)]


def note_delivery(connection: Connection, run: int, participant: str, failure: str | None) -> None:
    delivered_at = None if failure else dt.datetime.now(dt.UTC)
    connection.execute(_recipients(run, participant).values(delivered_at=delivered_at, failure=failure))


def queue_again(connection: Connection, run: int, participant: str | None) -> None:
    connection.execute(_recipients(run, participant).values(delivered_at=None, failure=None))


def _recipients(run: int, participant: str | None) -> Update:
    return update(run_recipients).where(run_recipients.c.run == run, *_whose(run_recipients, participant))
