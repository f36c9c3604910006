"""Writes judged submissions. Those of one transaction are gathered and go in together, table by table."""

import dataclasses
import datetime as dt
import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, func, insert, select, update

from loader.market import Mishap, Policy, Submission
from loader.store import tables
from loader.store.database import lock
from loader.store.engines import StoreRefused
from loader.store.history import StoredHistory
from loader.text import printable
from loader.verdict import Verdict

CHUNK = 5_000

Row = dict[str, Any]


class ChangeRecordRefused(StoreRefused):
    """The format has a message of its own for this."""


class Claimed(NamedTuple):
    """What the store knows of a dropped file that it already holds."""

    submission: int
    sha256: str | None
    mishap: Mishap | None


@dataclass(slots=True)
class Judged:
    id: int
    claim: str
    submission: Submission
    sha256: str | None
    verdict: Verdict
    registry_revision: int | None
    policy: Policy
    answer_name: str  # gains its ordinal when it is written
    answer: str


def name_key(name: str) -> str:
    """Names that a file server would take for the same have the same key."""
    return printable(name).upper()


class Ledger:
    """The caller holds the lock of each participant that it asks or tells about."""

    def __init__(self, connection: Connection) -> None:
        self.judged: list[Judged] = []
        self._connection = connection
        self._histories: dict[str, StoredHistory] = {}
        self._last_id: int | None = None

    def history(self, participant: str) -> StoredHistory:
        if participant not in self._histories:
            self._histories[participant] = StoredHistory(lambda: nullcontext(self._connection), participant)
        return self._histories[participant]

    def claimed(self, participant: str, claims: Sequence[str]) -> dict[str, Claimed]:
        table = tables.submissions
        query = select(table.c.claim, table.c.id, table.c.sha256, table.c.mishap)
        rows = self._connection.execute(query.where(table.c.participant == participant, table.c.claim.in_(claims)))
        return {claim: Claimed(number, sha256, mishap and Mishap(mishap)) for claim, number, sha256, mishap in rows}

    def replace_claim(self, submission: int, claim: str) -> None:
        table = tables.submissions
        self._connection.execute(update(table).where(table.c.id == submission).values(claim=claim))

    def next_id(self) -> int:
        """Needed before the row is written, because the answer quotes it."""
        if self._connection.dialect.supports_sequences:
            return self._connection.execute(select(tables.submission_ids.next_value())).scalar_one()
        if self._last_id is None:
            self._last_id = self._connection.scalar(select(func.max(tables.submissions.c.id))) or 0
        self._last_id += 1
        return self._last_id

    def add(self, judged: Judged) -> None:
        self.judged.append(judged)
        self.history(judged.submission.participant).remember(judged.id, judged.verdict)

    def write(self, deliver: bool = True) -> None:
        """The transaction's last act: it takes a lock that every other writer needs."""
        if not self.judged:
            return
        for table, rows in (
            (tables.submissions, _submission),
            (tables.files, _file),
            (tables.diagnostics, _diagnostics),
            (tables.named_units, _named_units),
            (tables.entries, _entries),
            (tables.offer_tracking, _tracking),
            (tables.late_offers, _late_offers),
        ):
            insert_all(self._connection, table, itertools.chain.from_iterable(map(rows, self.judged)))
        insert_all(self._connection, tables.acknowledgements, self._acknowledgements(deliver))
        # Held until the commit, so that no change record becomes visible after one with a higher id.
        lock(self._connection, "change records")
        changes = (
            {"submission": judged.id, "unit": unit} for judged in self.judged for unit in judged.verdict.changed_units
        )
        try:
            insert_all(self._connection, tables.unit_changes, changes)
        except StoreRefused as error:
            raise ChangeRecordRefused(str(error)) from error

    def _acknowledgements(self, deliver: bool) -> Iterator[Row]:
        table, now = tables.acknowledgements, dt.datetime.now(dt.UTC)
        query = select(table.c.name_key, table.c.participant, func.max(table.c.ordinal))
        query = query.where(table.c.name_key.in_({name_key(judged.answer_name) for judged in self.judged}))
        rows = self._connection.execute(query.group_by(table.c.name_key, table.c.participant))
        counts = {(key, participant): count for key, participant, count in rows}
        for judged in self.judged:
            key, participant = name_key(judged.answer_name), judged.submission.participant
            counts[key, participant] = ordinal = counts.get((key, participant), 0) + 1
            if ordinal > 1:
                judged.answer_name += f".{ordinal}"
            yield {
                "submission": judged.id,
                "participant": participant,
                "name": judged.answer_name,
                "name_key": key,
                "ordinal": ordinal,
                "queued_at": now,
                "delivered_at": None if deliver else now,
                "body": judged.answer,
            }


def insert_all(connection: Connection, table: Table, rows: Iterable[Row]) -> None:
    remaining = iter(rows)
    while chunk := list(itertools.islice(remaining, CHUNK)):
        connection.execute(insert(table), chunk)


def _submission(judged: Judged) -> Iterator[Row]:
    submission = judged.submission
    yield {
        "id": judged.id,
        "participant": submission.participant,
        "format": judged.verdict.format,
        "name": submission.name.encode("utf-8", "surrogateescape"),
        "name_key": name_key(submission.name),
        "claim": judged.claim,
        "received_at": submission.received_at,
        "sha256": judged.sha256,
        "status": judged.verdict.status.value,
        "mishap": submission.mishap and submission.mishap.value,
        "registry_revision": judged.registry_revision,
        "policy": judged.policy.to_json(),
        "submitted_by": submission.submitted_by,
    }


def _file(judged: Judged) -> Iterator[Row]:
    if judged.submission.content is not None:
        yield {"submission": judged.id, "content": judged.submission.content}


def _diagnostics(judged: Judged) -> Iterator[Row]:
    for position, diagnostic in enumerate(judged.verdict.diagnostics):
        yield {"submission": judged.id, "position": position, **diagnostic.to_json()}


def _named_units(judged: Judged) -> Iterator[Row]:
    return ({"unit": unit, "submission": judged.id} for unit in judged.verdict.units)


def _entries(judged: Judged) -> Iterator[Row]:
    for entry in judged.verdict.entries:
        yield {
            "submission": judged.id,
            "participant": judged.submission.participant,
            "unit": entry.unit,
            "service": entry.service,
            "contract": entry.contract,
            "date": entry.date,
            "day": entry.day,
            "period": entry.period,
            "data": entry.values,
        }


def _tracking(judged: Judged) -> Iterator[Row]:
    if tracking := judged.verdict.tracking:
        fields = {field.name: getattr(tracking, field.name) for field in dataclasses.fields(tracking)}
        yield {"submission": judged.id, "participant": judged.submission.participant, **fields}


def _late_offers(judged: Judged) -> Iterator[Row]:
    for position, late in enumerate(judged.verdict.rows.late if judged.verdict.rows else ()):
        yield {"submission": judged.id, "position": position, **dataclasses.asdict(late)}
