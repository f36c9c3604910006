"""What earlier submissions said: a participant's history for judging, and the book of entries for looking up."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from contextlib import AbstractContextManager
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, bindparam, func, select

from loader.market import Stored, Timeline, Timelines
from loader.store.tables import entries, offer_tracking, submissions
from loader.verdict import Entry, Verdict

ENTRY_COLUMNS = tuple(entries.c[name] for name in ("unit", "service", "contract", "date", "period", "data", "day"))

# A reader borrows a connection for each question, so that it holds no lock while a long file is judged.
Connect = Callable[[], AbstractContextManager[Connection]]

_NO_LIMIT = 2**31 - 1
_OF_UNIT = (entries.c.participant == bindparam("participant"), entries.c.unit == bindparam("unit"))


def _latest_where(*conditions: ColumnElement[bool]) -> Select[*tuple[Any, ...]]:
    slot = (entries.c.date, entries.c.day, entries.c.service, entries.c.contract, entries.c.period)
    newest = select(func.max(entries.c.id)).where(*_OF_UNIT, *conditions).group_by(*slot)
    return select(entries.c.submission, *ENTRY_COLUMNS).where(entries.c.id.in_(newest))


def _stored(connection: Connection, query: Select[*tuple[Any, ...]], **parameters: object) -> list[Stored]:
    return [Stored(Entry(*entry), submission) for submission, *entry in connection.execute(query, parameters)]


def _standing(day: object) -> tuple[ColumnElement[bool], ...]:
    return entries.c.date.is_(None), entries.c.day == day


# Built once: these run for every batch.
_LATEST = _latest_where(entries.c.date >= bindparam("since"), entries.c.submission < bindparam("before"))
_ON_DATE = _latest_where(entries.c.date == bindparam("when"), entries.c.submission < bindparam("before"))
_ON_DAY = _latest_where(*_standing(bindparam("when")), entries.c.submission < bindparam("before"))
_VERSIONS = select(offer_tracking.c.version, offer_tracking.c.market_date.is_not(None)).where(
    offer_tracking.c.participant == bindparam("participant"),
    offer_tracking.c.issue_date == bindparam("issue_date"),
    offer_tracking.c.submission < bindparam("before"),
)


class StoredHistory:
    """One participant's history, for one batch or check. It also covers files judged and not yet written."""

    def __init__(self, connect: Connect, participant: str, before: int = _NO_LIMIT) -> None:
        self._connect = connect
        self._whose = {"participant": participant, "before": before}
        self._versions: dict[dt.date, dict[int, bool]] = {}
        self._latest: dict[str, dict[dt.date, dict[Timeline, dict[int, Stored]]]] = defaultdict(dict)
        self._on: dict[tuple[str, dt.date | str], dict[tuple[str, int], Stored]] = {}
        self._unwritten: list[tuple[int, Verdict]] = []
        self._recent: dict[str, list[Stored]] = defaultdict(list)

    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        return self._versions_of(issue_date)

    def _versions_of(self, issue_date: dt.date) -> dict[int, bool]:
        if issue_date not in self._versions:
            with self._connect() as connection:
                rows = connection.execute(_VERSIONS, {**self._whose, "issue_date": issue_date})
                self._versions[issue_date] = dict(rows.all())
        return self._versions[issue_date]

    def latest(self, unit: str, since: dt.date) -> Timelines:
        self._catch_up()
        if since not in self._latest[unit]:
            with self._connect() as connection:
                found = _stored(connection, _LATEST, unit=unit, since=since, **self._whose)
            timelines = self._latest[unit][since] = {}
            for stored in (*found, *self._recent[unit]):
                _place(stored, timelines, since)
        return self._latest[unit][since]

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], Stored]:
        self._catch_up()
        if (unit, when) not in self._on:
            with self._connect() as connection:
                query = _ON_DAY if isinstance(when, str) else _ON_DATE
                found = _stored(connection, query, unit=unit, when=when, **self._whose)
            found += (stored for stored in self._recent[unit] if when in (stored.entry.date, stored.entry.day))
            self._on[unit, when] = {(stored.entry.service, stored.entry.period): stored for stored in found}
        return self._on[unit, when]

    def remember(self, submission: int, verdict: Verdict) -> None:
        if tracking := verdict.tracking:
            self._versions_of(tracking.issue_date)[tracking.version] = tracking.market_date is not None
        self._unwritten.append((submission, verdict))

    def _catch_up(self) -> None:
        """Put off until someone asks, so that a large file that is alone in its batch never pays for it."""
        for submission, verdict in self._unwritten:
            for entry in verdict.entries:
                stored = Stored(entry, submission)
                self._recent[entry.unit].append(stored)
                for since, timelines in self._latest[entry.unit].items():
                    _place(stored, timelines, since)
                if (slots := self._on.get((entry.unit, entry.date or entry.day or ""))) is not None:
                    slots[entry.service, entry.period] = stored
        self._unwritten.clear()


def _place(stored: Stored, timelines: dict[Timeline, dict[int, Stored]], since: dt.date) -> None:
    entry = stored.entry
    if entry.date is not None and entry.date >= since:
        timelines.setdefault((entry.service, entry.contract, entry.date), {})[entry.period] = stored


class StoredBook:
    """Accepted entries, all of them or those received by `as_of`."""

    def __init__(self, connection: Connection, as_of: dt.datetime | None = None) -> None:
        self._connection = connection
        self._known = [] if as_of is None else [_received() <= as_of]

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> Collection[Stored]:
        of_day = _standing(when) if isinstance(when, str) else [entries.c.date == when]
        query = _latest_where(*of_day, *self._known, *([_received() < before] if before else []))
        return _stored(self._connection, query, participant=participant, unit=unit)

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> Collection[tuple[Stored, dt.datetime]]:
        query = select(_received(), entries.c.submission, *ENTRY_COLUMNS).order_by(entries.c.id)
        query = query.where(*_OF_UNIT, *_standing(day), _received() >= start, _received() < end, *self._known)
        rows = self._connection.execute(query, {"participant": participant, "unit": unit})
        return [(Stored(Entry(*entry), submission), received_at) for received_at, submission, *entry in rows]

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        of_contract = (entries.c.service.in_(services), entries.c.contract == contract, entries.c.date < before)
        query = select(entries.c.date).where(*_OF_UNIT, *of_contract, *self._known).order_by(entries.c.date.desc())
        date: dt.date | None = self._connection.scalar(query.limit(1), {"participant": participant, "unit": unit})
        return date


def _received() -> ColumnElement[dt.datetime]:
    return select(submissions.c.received_at).where(submissions.c.id == entries.c.submission).scalar_subquery()
