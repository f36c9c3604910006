"""Finds stored submissions. Long listings come a page at a time, so that they never hold up a commit."""

import datetime as dt
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from sqlalchemy import ColumnElement, Connection, Row, and_, bindparam, func, or_, select, union_all

from loader.judging.submission import Policy, Renamed, SetAside, Upload
from loader.judging.verdict import Diagnostic, Entry, LateOffer, Severity, Status, Verdict
from loader.store.database import Store
from loader.store.history import ENTRY_COLUMNS
from loader.store.tables import (
    Id,
    acknowledgements,
    diagnostics,
    entries,
    files,
    late_offers,
    name_key,
    named_units,
    submissions,
)

SUBMISSIONS_PER_QUERY = 500
MAX_ID = 2**31 - 1

Window = tuple[dt.datetime | None, dt.datetime | None]  # from, and up to but not including


@dataclass(frozen=True, slots=True)
class Summary:
    id: int
    participant: str
    format: str
    name: str
    received_at: dt.datetime
    sha256: str | None
    status: Status
    set_aside: SetAside | None
    registry_revision: int | None
    policy: Policy
    answer_name: str
    delivered_at: dt.datetime | None
    submitted_by: str | None
    upload: Upload | None
    judged_at: dt.datetime | None
    refused_rows: int | None  # only for a file that was accepted in part


@dataclass(frozen=True)
class Filter:
    participant: str | None = None
    status: Status | None = None
    unit: str | None = None
    code: str | None = None
    # For each format, when the file must have been received. Formats differ because each market has its own midnight.
    windows: Mapping[str, Window] | None = None
    up_to: int | None = None  # the highest submission id to include
    late: bool = False  # only submissions with a row that was accepted after gate closure
    search: str | None = None  # a submission's number, part of a file's name, or an answer's whole name

    def admits_time(self, format: str, received_at: dt.datetime) -> bool:
        start, end = self.windows[format] if self.windows else (None, None)
        return (start is None or received_at >= start) and (end is None or received_at < end)

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        if self.up_to is not None:
            yield submissions.c.id <= self.up_to
        for name in ("participant", "status"):
            if (value := getattr(self, name)) is not None:
                yield submissions.c[name] == str(value)
        if self.unit is not None:
            yield submissions.c.id.in_(select(named_units.c.submission).where(named_units.c.unit == self.unit))
        if self.code is not None:
            yield submissions.c.id.in_(select(diagnostics.c.submission).where(diagnostics.c.code == self.code))
        if self.search:
            named = submissions.alias()
            found = [
                select(named.c.id).where(named.c.name_key.contains(name_key(self.search), autoescape=True)),
                select(acknowledgements.c.submission)
                .where(acknowledgements.c.name_key == name_key(self.search))
                .correlate(None),
            ]
            if re.fullmatch("#?[0-9]{1,7}", self.search):  # a longer number is taken for a date in a name
                yield submissions.c.id == int(self.search.lstrip("#"))
            else:
                yield submissions.c.id.in_(union_all(*found))
        if self.late:
            yield submissions.c.id.in_(select(late_offers.c.submission))
        if self.windows:
            yield or_(*(and_(submissions.c.format == name, *_within(span)) for name, span in self.windows.items()))


def _within(window: Window) -> Iterator[ColumnElement[bool]]:
    start, end = window
    if start:
        yield submissions.c.received_at >= start
    if end:
        yield submissions.c.received_at < end


_SUMMARIES = select(submissions, acknowledgements.c.name.label("answer_name"), acknowledgements.c.delivered_at).join(
    acknowledgements
)


def _summary(row: Row[*tuple[Any, ...]]) -> Summary:
    return Summary(
        row.id,
        row.participant,
        row.format,
        row.name.decode("utf-8", "surrogateescape"),
        row.received_at,
        row.sha256,
        Status(row.status),
        row.mishap and SetAside(row.mishap),
        row.registry_revision,
        Policy.from_json(row.policy),
        row.answer_name,
        row.delivered_at,
        row.submitted_by,
        None if row.modified_ns is None else _upload(row),
        row.judged_at,
        row.refused_rows,
    )


def _upload(row: Row[*tuple[Any, ...]]) -> Upload:
    renamed = row.renamed and Renamed(row.renamed)
    age = (row.finished_at, bool(row.age_is_assumed), row.may_have_begun_at)
    return Upload(row.modified_ns, row.dated_ns, row.began_at, renamed, None, *age)


def newest(connection: Connection, wanted: Filter, limit: int, before: int | None = None) -> list[Summary]:
    """Returns up to `limit` matching submissions, newest first. With `before`, only lower ids are returned."""
    query, order = _SUMMARIES, submissions.c.id
    if wanted.unit is not None:
        # With a join, the database walks the unit's index and stops when the page is full. A subquery would first
        # gather the unit's whole history.
        query = query.join(named_units, named_units.c.submission == submissions.c.id)
        query, order = query.where(named_units.c.unit == wanted.unit), named_units.c.submission
    query = query.where(*replace(wanted, unit=None).conditions(), *([order < before] if before else []))
    return [_summary(row) for row in connection.execute(query.order_by(order.desc()).limit(limit))]


def following(connection: Connection, wanted: Filter, after: int, limit: int) -> list[Summary]:
    query = _SUMMARIES.where(*wanted.conditions(), submissions.c.id > after).order_by(submissions.c.id)
    return [_summary(row) for row in connection.execute(query.limit(limit))]


def settled_id(store: Store) -> int:
    """Returns an id at or below which no more submissions can appear, after waiting for commits under way."""
    with store.reading() as connection:
        last = last_id(connection)
    store.wait_for_writers()
    return last


def in_order(store: Store, wanted: Filter, last: int | None = None) -> Iterator[Summary]:
    """Yields the matching submissions, oldest first. With `last`, it yields only that many of the newest."""
    after = 0
    if last is not None:
        with store.reading() as connection:
            query = select(submissions.c.id).where(*wanted.conditions()).order_by(submissions.c.id.desc())
            after = connection.scalar(query.offset(min(last, MAX_ID)).limit(1)) or 0
    remaining = MAX_ID if last is None else last
    while remaining:
        with store.reading() as connection:
            page = following(connection, wanted, after, min(SUBMISSIONS_PER_QUERY, remaining))
        if not page:
            return
        yield from page
        after, remaining = page[-1].id, remaining - len(page)


def by_id(connection: Connection, submission: int) -> Summary | None:
    row = connection.execute(_SUMMARIES.where(submissions.c.id == submission)).first() if submission <= MAX_ID else None
    return None if row is None else _summary(row)


def by_name(connection: Connection, name: str) -> list[Summary]:
    """Returns the submissions with this file name or, if there are none, with this answer name. Oldest first."""
    key = name_key(name)
    same_answer = acknowledgements.c.name_key.in_([key, re.sub(r"\.[0-9]+$", "", key)])
    order = submissions.c.id
    if found := connection.execute(_SUMMARIES.where(submissions.c.name_key == key).order_by(order)).all():
        return [_summary(row) for row in found]
    answered = connection.execute(_SUMMARIES.where(same_answer).order_by(order))
    return [_summary(row) for row in answered if name_key(row.answer_name) == key]


def count(connection: Connection, wanted: Filter) -> int:
    return connection.execute(select(func.count()).select_from(submissions).where(*wanted.conditions())).scalar_one()


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(submissions.c.id))) or 0


# These queries are built once, because a replay runs them for every submission.
_ID = bindparam("id", type_=Id)
_CONTENT = select(files.c.content).where(files.c.submission == _ID)
_ANSWER = select(acknowledgements.c.body).where(acknowledgements.c.submission == _ID)
_DIAGNOSTICS = select(diagnostics).where(diagnostics.c.submission == _ID).order_by(diagnostics.c.position)
_ENTRIES = select(*ENTRY_COLUMNS).where(entries.c.submission == _ID).order_by(entries.c.id)


def content(connection: Connection, submission: int) -> bytes | None:
    found: bytes | None = connection.scalar(_CONTENT, {"id": submission})
    return found


def answer(connection: Connection, submission: int) -> str:
    body: str = connection.execute(_ANSWER, {"id": submission}).scalar_one()
    return body


def next_name_advice(connection: Connection, submission: int) -> str | None:
    """The passage of its answer that suggests a name for the next file, if it has one."""
    query = select(acknowledgements.c.next_name_advice).where(acknowledgements.c.submission == submission)
    advice: str | None = connection.scalar(query)
    return advice


def diagnostics_of(connection: Connection, submission: int) -> tuple[Diagnostic, ...]:
    return tuple(
        Diagnostic(Severity(row.severity), row.code, row.message, row.hint, row.line, row.unit, row.section)
        for row in connection.execute(_DIAGNOSTICS, {"id": submission})
    )


def first_date(connection: Connection, submission: int) -> dt.date | None:
    """Returns the date of a submission's first entry. None if that entry is a standing offer, or there is none."""
    query = select(entries.c.date).where(entries.c.submission == submission).order_by(entries.c.id)
    date: dt.date | None = connection.scalar(query.limit(1))
    return date


def days_of(connection: Connection, submission: int) -> list[tuple[str, dt.date | str]]:
    """Returns each (unit, date or standing day) that the submission has entries for."""
    query = select(entries.c.unit, entries.c.date, entries.c.day).where(entries.c.submission == submission).distinct()
    return [(unit, date or day) for unit, date, day in connection.execute(query)]


def entry_count(connection: Connection, submission: int) -> int:
    return connection.execute(
        select(func.count()).select_from(entries).where(entries.c.submission == submission)
    ).scalar_one()


def units_of(connection: Connection, ids: Collection[int]) -> dict[int, list[str]]:
    found: dict[int, list[str]] = {number: [] for number in ids}
    for unit, number in connection.execute(
        select(named_units).where(named_units.c.submission.in_(ids)).order_by(named_units.c.unit)
    ):
        found[number].append(unit)
    return found


def first_causes(connection: Connection, ids: Collection[int]) -> dict[int, str]:
    errors = select(diagnostics.c.message).where(
        diagnostics.c.submission == submissions.c.id, diagnostics.c.severity == Severity.ERROR.value
    )
    first = errors.order_by(diagnostics.c.position).limit(1).scalar_subquery()
    refused = submissions.c.status != Status.ACCEPTED.value
    return dict(connection.execute(select(submissions.c.id, first).where(submissions.c.id.in_(ids), refused)).all())


def newest_late(connection: Connection, wanted: Filter, skip: int, limit: int) -> list[tuple[Summary, LateOffer]]:
    names = [field.name for field in fields(LateOffer)]
    query = _SUMMARIES.add_columns(*(late_offers.c[name] for name in names)).join(
        late_offers, late_offers.c.submission == submissions.c.id
    )
    query = query.where(*wanted.conditions()).order_by(late_offers.c.submission.desc(), late_offers.c.position)
    return [
        (_summary(row), LateOffer(*row[-len(names) :])) for row in connection.execute(query.offset(skip).limit(limit))
    ]


def verdict(connection: Connection, summary: Summary) -> Verdict:
    loaded = tuple(Entry(*row) for row in connection.execute(_ENTRIES, {"id": summary.id}))
    return Verdict(summary.format, summary.status, diagnostics_of(connection, summary.id), loaded)


def late(store: Store, wanted: Filter) -> Iterator[tuple[Summary, LateOffer]]:
    """Yields each offer that was accepted after gate closure, with its submission, oldest submission first."""
    columns = (late_offers.c[field.name] for field in fields(LateOffer))
    query = select(*columns).where(late_offers.c.submission == _ID).order_by(late_offers.c.position)
    for summary in in_order(store, replace(wanted, late=True)):
        with store.reading() as connection:
            rows = connection.execute(query, {"id": summary.id}).all()
        yield from ((summary, LateOffer(*row)) for row in rows)
