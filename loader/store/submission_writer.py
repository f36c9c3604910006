"""Writes judged submissions. All the submissions of one transaction are inserted together, table by table."""

import dataclasses
import datetime as dt
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Column, Connection, MetaData, Table, bindparam, func, insert, literal, select, text

from loader.judging.protocol.market import Market
from loader.judging.submission import Policy, Submission
from loader.judging.verdict import Status, Verdict
from loader.store import tables
from loader.store.database import lock
from loader.store.errors import StoreRefused
from loader.store.outbox import LEASE, Answer
from loader.store.receipts import Receipt
from loader.store.tables import name_key

CHUNK = 5_000

ColumnValues = dict[str, Any]


class ChangeRecordRefused(StoreRefused):
    """The store refused a row of `unit_changes`. The re-offer format has its own message for this failure."""


@dataclass(slots=True)
class Judged:
    id: int
    claim: str
    market: Market
    submission: Submission
    sha256: str | None
    verdict: Verdict
    registry_revision: int | None
    policy: Policy
    answer: str
    next_name_advice: str | None
    answer_name: str = ""  # set only when the submission is written
    is_staged: bool = False

    def renumber(self, prefix: str, numbers: Mapping[int, int]) -> None:
        """Replaces stand-in submission numbers with the real ones, in the id, the answer and the diagnostics.

        A submission has a stand-in number until its batch is written. Every stand-in begins with `prefix`.
        """

        def real(text: str) -> str:
            return re.sub(f"{prefix}[0-9]{{6}}", lambda match: str(numbers[int(match[0])]), text)

        self.id, self.answer = numbers.get(self.id, self.id), real(self.answer)
        if len(numbers) > 1 and (found := self.verdict.diagnostics):
            renumbered = (
                replace(each, message=real(each.message), hint=real(each.hint))
                if prefix in each.message + each.hint
                else each
                for each in found
            )
            self.verdict = replace(self.verdict, diagnostics=tuple(renumbered))

    @property
    def receipt(self) -> Receipt:
        submission, upload = self.submission, self.submission.upload
        age = (upload.dated_ns, upload.began_at) if upload else (None, None)
        return Receipt(self.id, self.sha256, submission.set_aside, submission.received_at, *age)

    @property
    def outgoing(self) -> Answer:
        submission, verdict, now = self.submission, self.verdict, dt.datetime.now(dt.UTC)
        own = (self.id, submission.participant, self.answer_name, self.answer, now, None)
        return Answer(*own, submission.name, submission.received_at, verdict.format, verdict.status, was_tried=False)


_LAST_ID = select(func.max(tables.submissions.c.id)).where(tables.submissions.c.participant == bindparam("participant"))


def last_ids(connection: Connection, participants: Iterable[str]) -> dict[str, int | None]:
    """Returns each participant's last submission id, which changes if and only if the participant's history does."""
    return {name: connection.scalar(_LAST_ID, {"participant": name}) for name in set(participants)}


def next_ids(connection: Connection, count: int) -> Sequence[int]:
    if connection.dialect.supports_sequences:
        return sorted(
            connection.scalars(select(tables.submission_ids.next_value()).select_from(func.generate_series(1, count)))
        )
    first = (connection.scalar(select(func.max(tables.submissions.c.id))) or 0) + 1
    return range(first, first + count)


def _bulky() -> dict[Table, Callable[[Judged], Iterator[ColumnValues]]]:
    return {tables.diagnostics: _diagnostics, tables.entries: _entries}


def _staging(table: Table) -> Table:
    columns = (Column(column.name, column.type) for column in table.c if column.name not in ("id", "submission"))
    return Table(f"staged_{table.name}", MetaData(), *columns, prefixes=["TEMPORARY"])


def stage(connection: Connection, judged: Sequence[Judged]) -> None:
    """On SQLite, puts a large file's entries and diagnostics in temporary tables, for `write` to copy from.

    SQLite has one writer at a time. Filling temporary tables needs no lock, so other writers wait only for the copy.
    """
    first = judged[0]
    if (
        connection.dialect.name == "sqlite"
        and len(judged) == 1
        and len(first.verdict.entries) + len(first.verdict.diagnostics) > CHUNK
    ):
        for table, rows in _bulky().items():
            staging = _staging(table)
            staging.drop(connection, checkfirst=True)
            staging.create(connection)
            connection.commit()  # frees the read lock that was taken to look for the table
            insert_all(connection, staging, rows(first))
        first.is_staged = True


def write(connection: Connection, judged: Sequence[Judged], deliverer: str | None, deliver: bool = True) -> None:
    """Inserts the submissions and their answers.

    Call it last in the transaction, because it takes a lock that every other writer of submissions needs.
    """
    if not judged:
        return
    for table, rows in (
        (tables.submissions, _submission),
        (tables.files, _file),
        (tables.named_units, _named_units),
        *_bulky().items(),
        (tables.offer_tracking, _tracking),
        (tables.late_offers, _late_offers),
    ):
        if judged[0].is_staged and table in _bulky():
            staging = _staging(table)
            staged = select(literal(judged[0].id), *staging.c).order_by(text("rowid"))
            connection.execute(insert(table).from_select(["submission", *staging.c.keys()], staged))
        else:
            insert_all(connection, table, itertools.chain.from_iterable(map(rows, judged)))
    insert_all(connection, tables.acknowledgements, _acknowledgements(connection, judged, deliverer, deliver))
    # Held until the commit, so that no change record becomes visible after one with a higher id.
    lock(connection, "change records")
    changes = ({"submission": each.id, "unit": unit} for each in judged for unit in each.verdict.changed_units)
    try:
        insert_all(connection, tables.unit_changes, changes)
    except StoreRefused as error:
        raise ChangeRecordRefused(str(error)) from error


def _acknowledgements(
    connection: Connection, judged: Sequence[Judged], deliverer: str | None, deliver: bool
) -> Iterator[ColumnValues]:
    table, now = tables.acknowledgements, dt.datetime.now(dt.UTC)
    query = select(table.c.name_key, table.c.participant, func.max(table.c.ordinal))
    query = query.where(table.c.name_key.in_({name_key(each.answer_name) for each in judged}))
    rows = connection.execute(query.group_by(table.c.name_key, table.c.participant))
    counts = {(key, participant): count for key, participant, count in rows}
    for each in judged:
        key, participant = name_key(each.answer_name), each.submission.participant
        counts[key, participant] = ordinal = counts.get((key, participant), 0) + 1
        if ordinal > 1:
            each.answer_name += f".{ordinal}"
        yield {
            "submission": each.id,
            "participant": participant,
            "name": each.answer_name,
            "name_key": key,
            "ordinal": ordinal,
            "queued_at": now,
            "delivered_at": None if deliver else now,
            "body": each.answer,
            "next_name_advice": each.next_name_advice,
            "courier": deliverer,
            "leased_until": now + LEASE if deliverer else None,
        }


def insert_all(connection: Connection, table: Table, rows: Iterable[ColumnValues]) -> None:
    remaining = iter(rows)
    while chunk := list(itertools.islice(remaining, CHUNK)):
        connection.execute(insert(table), chunk)


def _submission(judged: Judged) -> Iterator[ColumnValues]:
    submission, upload = judged.submission, judged.submission.upload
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
        "mishap": submission.set_aside and submission.set_aside.value,
        "registry_revision": judged.registry_revision,
        "policy": judged.policy.to_json(),
        "submitted_by": submission.submitted_by,
        "modified_ns": upload and upload.modified_ns,
        "dated_ns": upload and upload.dated_ns,
        "began_at": upload and upload.began_at,
        "renamed": upload and upload.renamed and upload.renamed.value,
        "finished_at": upload and upload.finished_at,
        "age_is_assumed": upload and upload.age_is_assumed,
        "may_have_begun_at": upload and upload.may_have_begun_at,
        "judged_at": submission.judged_at,
        "refused_rows": _refused_rows(judged.verdict),
    }


def _refused_rows(verdict: Verdict) -> int | None:
    return verdict.rows.count - len(verdict.entries) if verdict.rows and verdict.status is Status.PARTIAL else None


def _file(judged: Judged) -> Iterator[ColumnValues]:
    if judged.submission.content is not None:
        yield {"submission": judged.id, "content": judged.submission.content}


def _diagnostics(judged: Judged) -> Iterator[ColumnValues]:
    for position, diagnostic in enumerate(judged.verdict.diagnostics):
        yield {"submission": judged.id, "position": position, **diagnostic.to_json()}


def _named_units(judged: Judged) -> Iterator[ColumnValues]:
    return ({"unit": unit, "submission": judged.id} for unit in judged.verdict.units)


def _entries(judged: Judged) -> Iterator[ColumnValues]:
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


def _tracking(judged: Judged) -> Iterator[ColumnValues]:
    if tracking := judged.verdict.tracking:
        fields = {field.name: getattr(tracking, field.name) for field in dataclasses.fields(tracking)}
        yield {"submission": judged.id, "participant": judged.submission.participant, **fields}


def _late_offers(judged: Judged) -> Iterator[ColumnValues]:
    for position, late in enumerate(judged.verdict.rows.late if judged.verdict.rows else ()):
        yield {"submission": judged.id, "position": position, **dataclasses.asdict(late)}
