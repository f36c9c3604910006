"""What earlier submissions said: a participant's history for judging, and the accepted offers for looking up."""

import datetime as dt
import functools
import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, Connection, Executable, Select, bindparam, func, select, union_all

from loader.judging.arrival import Arrival, nanoseconds
from loader.judging.history import EarlierCopy, StoredEntry, Timeline, Timelines
from loader.judging.submission import Submission, Upload
from loader.judging.verdict import Entry, Status, Verdict
from loader.store.database import Connect
from loader.store.tables import diagnostics, entries, name_key, named_units, offer_tracking, submissions

ENTRY_COLUMNS = tuple(entries.c[name] for name in ("unit", "service", "contract", "date", "period", "data", "day"))

_NO_LIMIT = 2**31 - 1
_OF_UNIT = (entries.c.participant == bindparam("participant"), entries.c.unit == bindparam("unit"))
_OF_UNITS = (entries.c.participant == bindparam("participant"), entries.c.unit.in_(bindparam("units", expanding=True)))
_UNITS_PER_QUERY = 100


def _latest_where(
    *conditions: ColumnElement[bool], whose: Sequence[ColumnElement[bool]] = _OF_UNIT
) -> Select[*tuple[Any, ...]]:
    slot = (entries.c.unit, entries.c.date, entries.c.day, entries.c.service, entries.c.contract, entries.c.period)
    newest = select(func.max(entries.c.id)).where(*whose, *conditions).group_by(*slot)
    return select(entries.c.submission, *ENTRY_COLUMNS).where(entries.c.id.in_(newest))


def _stored(connection: Connection, query: Select[*tuple[Any, ...]], **parameters: object) -> list[StoredEntry]:
    return [StoredEntry(Entry(*entry), submission) for submission, *entry in connection.execute(query, parameters)]


def _standing(day: object) -> tuple[ColumnElement[bool], ...]:
    return entries.c.date.is_(None), entries.c.day == day


# These queries are built once, because they run for every batch.
_LATEST = _latest_where(
    entries.c.date >= bindparam("since"), entries.c.submission < bindparam("before"), whose=_OF_UNITS
)
_ON_DATE = _latest_where(entries.c.date == bindparam("when"), entries.c.submission < bindparam("before"))
_ON_DAY = _latest_where(*_standing(bindparam("when")), entries.c.submission < bindparam("before"))
_VERSIONS = select(offer_tracking.c.version, offer_tracking.c.market_date.is_not(None)).where(
    offer_tracking.c.participant == bindparam("participant"),
    offer_tracking.c.issue_date == bindparam("issue_date"),
    offer_tracking.c.submission < bindparam("before"),
)
_LATER_FILE = (
    select(offer_tracking.c.submission)
    .where(offer_tracking.c.participant == bindparam("participant"), offer_tracking.c.market_date > bindparam("date"))
    .where(offer_tracking.c.submission + 0 < bindparam("before"))  # `+ 0` makes it use the index on market_date
    .limit(1)
)
_EARLIER = (submissions.c.participant == bindparam("participant"), submissions.c.id < bindparam("before"))
_COPIES = (
    select(*(submissions.c[name] for name in ("id", "status", "modified_ns", "dated_ns", "began_at")))
    .where(*_EARLIER, submissions.c.name_key == bindparam("name"), submissions.c.sha256 == bindparam("sha256"))
    .order_by(submissions.c.id + 0)  # `+ 0` makes it use the index on name_key, and not the one on participant
)
_LAST_REFUSED = (
    select(func.max(named_units.c.submission))
    .join(submissions, submissions.c.id == named_units.c.submission)
    .join(diagnostics, diagnostics.c.submission == named_units.c.submission)
    .where(*_EARLIER, named_units.c.unit == bindparam("unit"), named_units.c.submission > bindparam("after"))
    .where(diagnostics.c.code == bindparam("code"))
)
_ARRIVALS = select(submissions.c.id, *(submissions.c[name] for name in Arrival._fields))
_OWN = submissions.c.participant == bindparam("participant")
_SINCE = _ARRIVALS.where(_OWN, submissions.c.received_at >= bindparam("since"))
_NEWER = union_all(
    _SINCE.where(submissions.c.dated_ns > bindparam("dated")), _SINCE.where(submissions.c.dated_ns.is_(None))
)
_ALL_SINCE = _ARRIVALS.where(
    submissions.c.participant + "" == bindparam("participant"),  # `+ ""` makes it use the index on received_at
    submissions.c.received_at > bindparam("since"),
)
_LAST_DATED = select(
    select(func.max(submissions.c.dated_ns)).where(_OWN).scalar_subquery(),
    select(func.max(submissions.c.received_at)).where(_OWN, submissions.c.dated_ns.is_(None)).scalar_subquery(),
)
_LEEWAY = dt.timedelta(minutes=1)  # arrivals are fetched from this much earlier, so that one query serves a batch
_UNDATED = -(2**63)


class StoredHistory:
    """One participant's `History`, for one batch or check.

    It includes the files passed to `remember`, which have been judged but are not yet in the store.
    """

    def __init__(self, connect: Connect, participant: str, before: int = _NO_LIMIT) -> None:
        self._connect = connect
        self._whose = {"participant": participant, "before": before}
        self._versions: dict[dt.date, dict[int, bool]] = {}
        self._latest: dict[str, dict[dt.date, dict[Timeline, dict[int, StoredEntry]]]] = defaultdict(dict)
        self._on: dict[tuple[str, dt.date | str], dict[tuple[str, int], StoredEntry]] = {}
        self._unwritten: list[tuple[int, Verdict]] = []
        self._has_file_after: dict[dt.date, bool] = {}
        self._last_unwritten_date = dt.date.min
        self._rejected: dict[int, Verdict] = {}  # not yet written
        self._recent: dict[str, list[StoredEntry]] = defaultdict(list)
        self._before = before
        self._copies: dict[tuple[str, str | None], list[EarlierCopy]] = defaultdict(list)  # not yet written
        self._arrivals: dict[int, Arrival] = {}
        self._arrivals_from: tuple[int, dt.datetime] | None = None
        self._last_unwritten_ns = _UNDATED

    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        return self._versions_of(issue_date)

    def _versions_of(self, issue_date: dt.date) -> dict[int, bool]:
        if issue_date not in self._versions:
            with self._connect() as connection:
                rows = connection.execute(_VERSIONS, {**self._whose, "issue_date": issue_date})
                self._versions[issue_date] = dict(rows.all())
        return self._versions[issue_date]

    def has_file_after(self, market_date: dt.date) -> bool:
        if market_date not in self._has_file_after:
            with self._connect() as connection:
                found = connection.execute(_LATER_FILE, {**self._whose, "date": market_date}).first()
            self._has_file_after[market_date] = found is not None
        return self._has_file_after[market_date] or self._last_unwritten_date > market_date

    def latest(self, units: Collection[str], since: dt.date) -> Mapping[str, Timelines]:
        self._catch_up()
        unknown = [unit for unit in units if since not in self._latest[unit]]
        for start in range(0, len(unknown), _UNITS_PER_QUERY):
            some = unknown[start : start + _UNITS_PER_QUERY]
            with self._connect() as connection:
                found = _stored(connection, _LATEST, units=some, since=since, **self._whose)
            for unit in some:
                self._latest[unit][since] = {}
                found += self._recent[unit]
            for stored in found:
                _place(stored, self._latest[stored.entry.unit][since], since)
        return {unit: self._latest[unit][since] for unit in units}

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], StoredEntry]:
        self._catch_up()
        if (unit, when) not in self._on:
            with self._connect() as connection:
                query = _ON_DAY if isinstance(when, str) else _ON_DATE
                found = _stored(connection, query, unit=unit, when=when, **self._whose)
            found += (stored for stored in self._recent[unit] if when in (stored.entry.date, stored.entry.day))
            self._on[unit, when] = {(stored.entry.service, stored.entry.period): stored for stored in found}
        return self._on[unit, when]

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> Mapping[tuple[str, int], StoredEntry]:
        self._catch_up()
        with self._connect() as connection:
            of_day = _standing(when) if isinstance(when, str) else [entries.c.date == when]
            query = _latest_where(*of_day, entries.c.submission < bindparam("before"), _received() <= moment)
            found = _stored(connection, query, unit=unit, **self._whose)
        recent = (each for each in self._recent[unit] if when in (each.entry.date, each.entry.day))
        found += (each for each in recent if self._arrivals[each.submission].received_at <= moment)
        return {(stored.entry.service, stored.entry.period): stored for stored in found}

    def copies(self, submission: Submission, rejected_too: bool = False) -> Sequence[EarlierCopy]:
        if submission.content is None:
            return ()
        name, sha256 = name_key(submission.name), hashlib.sha256(submission.content).hexdigest()
        with self._connect() as connection:
            rows = connection.execute(_COPIES, {**self._whose, "name": name, "sha256": sha256}).all()
        found = (EarlierCopy(n, Status(status), None if how[0] is None else Upload(*how)) for n, status, *how in rows)
        return [c for c in (*found, *self._copies[name, sha256]) if rejected_too or c.status is not Status.REJECTED]

    def refused_with(self, code: str, among: Collection[int]) -> Mapping[str, int]:
        if not among:
            return {}
        query = select(named_units.c.unit, named_units.c.submission).join(
            diagnostics, diagnostics.c.submission == named_units.c.submission
        )
        with self._connect() as connection:
            query = query.where(diagnostics.c.code == code, diagnostics.c.submission >= min(min(among), _NO_LIMIT))
            found = [(unit, number) for unit, number in connection.execute(query.order_by(diagnostics.c.submission))]
        for number, verdict in self._rejected.items():
            found += [(unit, number) for unit in verdict.units if any(each.code == code for each in verdict.errors)]
        return {unit: number for unit, number in found if number in among}

    def last_refused_with(self, code: str, unit: str, after: int) -> int | None:
        for number, verdict in reversed(self._rejected.items()):
            if number > after and unit in verdict.units and any(each.code == code for each in verdict.errors):
                return number
        with self._connect() as connection:
            wanted = {"code": code, "unit": unit, "after": min(after, _NO_LIMIT)}
            found: int | None = connection.scalar(_LAST_REFUSED, {**self._whose, **wanted})
        return found

    def newer(self, submission: Submission, is_late: bool = False) -> Collection[int]:
        """See `History.newer`.

        A portal submission has no modified time, so it is compared with other submissions by time of arrival alone.
        """
        upload, found = submission.upload, []
        if upload and upload.began_at:
            if not is_late and upload.finished_at == upload.began_at and self._all_are_dated_before(upload):
                return ()
            self._fetch_dated_after(_UNDATED if is_late else upload.dated_ns, upload.began_at)
            if upload.finished_at and upload.finished_at > upload.began_at:
                self._fetch(_ALL_SINCE, since=upload.began_at)
            found = [number for number, each in self._arrivals.items() if each.is_newer_than(upload, is_late)]
        elif submission.submitted_by:
            self._fetch_dated_after(_UNDATED, since := submission.received_at)
            found = [number for number, each in self._arrivals.items() if (each.began_at or each.received_at) > since]
        now = submission.judged_at
        return {number for number in found if now is None or self._arrivals[number].received_at <= now}

    def arrival(self, submission: int) -> Arrival:
        if submission not in self._arrivals:
            self._fetch(_ARRIVALS.where(_OWN, submissions.c.id == submission))
        return self._arrivals[submission]

    def last_dated_ns(self) -> int:
        return max(self._last_stored_ns, self._last_unwritten_ns)

    def _all_are_dated_before(self, upload: Upload) -> bool:
        """Whether no earlier submission is dated after `upload`, and all are dated before the upload began.

        That is true for nearly every file, and then `newer` needs no further query.
        """
        assert upload.began_at
        last = self.last_dated_ns()
        return last <= upload.dated_ns and last < nanoseconds(upload.began_at)

    @functools.cached_property
    def _last_stored_ns(self) -> int:
        with self._connect() as connection:
            dropped, sent_at = connection.execute(_LAST_DATED, self._whose).one()
        return max(_UNDATED if dropped is None else dropped, nanoseconds(sent_at) if sent_at else _UNDATED)

    def _fetch_dated_after(self, dated: int, since: dt.datetime) -> None:
        if self._arrivals_from is None or dated < self._arrivals_from[0] or since < self._arrivals_from[1]:
            self._arrivals_from = (dated, max(since, dt.datetime.fromtimestamp(0, dt.UTC)) - _LEEWAY)
            self._fetch(_NEWER, dated=dated, since=self._arrivals_from[1])

    def _fetch(self, query: Executable, **parameters: object) -> None:
        with self._connect() as connection:
            rows = connection.execute(query, {**self._whose, **parameters})
            self._arrivals |= {number: Arrival(*rest) for number, *rest in rows if number < self._before}

    def remember(self, number: int, submission: Submission, sha256: str | None, verdict: Verdict) -> None:
        upload = submission.upload
        self._copies[name_key(submission.name), sha256].append(EarlierCopy(number, verdict.status, upload))
        how = (upload.dated_ns, upload.began_at, upload.finished_at, upload.age_is_assumed) if upload else ()
        self._arrivals[number] = arrival = Arrival(submission.received_at, *how)
        self._last_unwritten_ns = max(self._last_unwritten_ns, arrival.order_ns)
        if verdict.status is Status.REJECTED:
            self._rejected[number] = verdict
        if tracking := verdict.tracking:
            self._versions_of(tracking.issue_date)[tracking.version] = tracking.market_date is not None
            self._last_unwritten_date = max(self._last_unwritten_date, tracking.market_date or dt.date.min)
        self._unwritten.append((number, verdict))

    def _catch_up(self) -> None:
        """Adds the entries of the remembered verdicts to the caches.

        This is put off until entries are asked for, so that a large file that is alone in its batch never pays for it.
        """
        for submission, verdict in self._unwritten:
            for entry in verdict.entries:
                stored = StoredEntry(entry, submission)
                self._recent[entry.unit].append(stored)
                for since, timelines in self._latest[entry.unit].items():
                    _place(stored, timelines, since)
                if (slots := self._on.get((entry.unit, entry.date or entry.day or ""))) is not None:
                    slots[entry.service, entry.period] = stored
        self._unwritten.clear()


def _place(stored: StoredEntry, timelines: dict[Timeline, dict[int, StoredEntry]], since: dt.date) -> None:
    entry = stored.entry
    if entry.date is not None and entry.date >= since:
        timelines.setdefault((entry.service, entry.contract, entry.date), {})[entry.period] = stored


class StoredOffers:
    """The store's `AcceptedOffers`.

    `as_of` limits them to the entries received by that time, and `up_to` to the submissions up to that id.
    """

    def __init__(self, connection: Connection, as_of: dt.datetime | None = None, up_to: int | None = None) -> None:
        self._connection = connection
        self._known = [] if as_of is None else [_received() <= as_of]
        self._known += [] if up_to is None else [entries.c.submission <= up_to]

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> Collection[StoredEntry]:
        of_day = _standing(when) if isinstance(when, str) else [entries.c.date == when]
        query = _latest_where(*of_day, *self._known, *([_received() < before] if before else []))
        return _stored(self._connection, query, participant=participant, unit=unit)

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> Collection[tuple[StoredEntry, dt.datetime]]:
        query = select(_received(), entries.c.submission, *ENTRY_COLUMNS).order_by(entries.c.id)
        query = query.where(*_OF_UNIT, *_standing(day), _received() >= start, _received() < end, *self._known)
        rows = self._connection.execute(query, {"participant": participant, "unit": unit})
        return [(StoredEntry(Entry(*entry), submission), received_at) for received_at, submission, *entry in rows]

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        of_contract = (entries.c.service.in_(services), entries.c.contract == contract, entries.c.date < before)
        query = select(entries.c.date).where(*_OF_UNIT, *of_contract, *self._known).order_by(entries.c.date.desc())
        date: dt.date | None = self._connection.scalar(query.limit(1), {"participant": participant, "unit": unit})
        return date


def _received() -> ColumnElement[dt.datetime]:
    return select(submissions.c.received_at).where(submissions.c.id == entries.c.submission).scalar_subquery()
