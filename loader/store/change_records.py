"""Reads accepted re-offers in the order of their commits.

A change record is a row of `unit_changes`. Its ids follow the order of commits, so an id can serve as a cursor.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from loader.judging.verdict import Entry
from loader.store.database import Store
from loader.store.history import ENTRY_COLUMNS
from loader.store.submissions import Filter
from loader.store.tables import entries, offer_tracking, submissions, unit_changes

CHANGES_PER_QUERY = 400  # change records


class AcceptedReoffer(NamedTuple):
    submission: int
    participant: str
    name: bytes
    received_at: dt.datetime
    issue_date: dt.date
    version: int
    market_date: dt.date
    issued_at: dt.datetime
    authorised_by: str


def cursor(connection: Connection) -> int:
    """Returns the highest change record id. No record with this id or a lower one can still be committed."""
    return connection.scalar(select(func.max(unit_changes.c.id))) or 0


def pages(store: Store, wanted: Filter, after: int, up_to: int) -> Iterator[list[AcceptedReoffer]]:
    """Yields, a page at a time, the re-offers whose first change record has an id above `after` and at most `up_to`."""
    sibling = unit_changes.alias()
    first = select(func.min(sibling.c.id)).where(sibling.c.submission == unit_changes.c.submission).scalar_subquery()
    own = (submissions.c[name] for name in ("id", "participant", "name", "received_at"))
    tracked = (offer_tracking.c[name] for name in AcceptedReoffer._fields[4:])
    query = select(*own, *tracked).select_from(unit_changes).join(submissions).join(offer_tracking)
    query = query.where(unit_changes.c.id == first, *wanted.conditions()).order_by(unit_changes.c.id)
    for start in range(after, up_to, CHANGES_PER_QUERY):
        with store.reading() as connection:
            rows = connection.execute(
                query.where(unit_changes.c.id.between(start + 1, min(start + CHANGES_PER_QUERY, up_to)))
            )
            page = [AcceptedReoffer._make(row) for row in rows]
        if page:
            yield page


def entries_of(connection: Connection, ids: Collection[int], services: Collection[str]) -> dict[int, list[Entry]]:
    query = select(entries.c.submission, *ENTRY_COLUMNS).order_by(entries.c.id)
    found = defaultdict(list)
    for submission, *entry in connection.execute(
        query.where(entries.c.submission.in_(ids), entries.c.service.in_(services))
    ):
        found[submission].append(Entry(*entry))
    return found


def contract_versions(connection: Connection, date: dt.date, services: Collection[str]) -> dict[tuple[str, int], int]:
    """Numbers each contract's submissions for a market date 1, 2, 3, in the order in which they were accepted.

    The result's keys are (contract, submission).
    """
    first = select(func.min(unit_changes.c.id)).where(unit_changes.c.submission == entries.c.submission)
    of_date = select(offer_tracking.c.submission).where(offer_tracking.c.market_date == date)
    query = select(entries.c.contract, entries.c.submission).where(
        entries.c.submission.in_(of_date), entries.c.service.in_(services)
    )
    counts: dict[str, int] = defaultdict(int)
    versions = {}
    for contract, submission in connection.execute(
        query.group_by(entries.c.contract, entries.c.submission).order_by(first.scalar_subquery())
    ):
        counts[contract] += 1
        versions[contract, submission] = counts[contract]
    return versions
