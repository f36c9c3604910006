"""Makes a consistent copy of a live store, as a SQLite file.

A long read would hold up every commit on SQLite. But a submission, registry revision or run never changes once it is
stored, so it is enough to note the last id of each kind, and then to copy the rows up to those ids a page at a time.
"""

import contextlib
import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Column, ColumnElement, Connection, Row, Table, Text, cast, func, insert, inspect, select, tuple_

from loader.errors import BidloaderError, reason
from loader.store import revisions, runs, schema, submissions, tables
from loader.store.database import Connect, Store

PAGE_ROWS, PAGE_BYTES = 5_000, 16 * 2**20

Page = Sequence[Row[*tuple[Any, ...]]]

_BULKY: dict[Table, ColumnElement[Any]] = {
    tables.files: tables.files.c.content,
    tables.acknowledgements: tables.acknowledgements.c.body,
    tables.run_inputs: tables.run_inputs.c.content,
    tables.schedule_days: cast(tables.schedule_days.c.periods, Text),
    tables.schedule_parts: cast(tables.schedule_parts.c.units, Text),
}


def back_up(source: Store, path: Path, report: Callable[[int, int], None]) -> int:
    """Writes the backup to `path`, and returns the number of submissions in it.

    The file is written under a temporary name and renamed last, so that half a backup is never taken for a whole one.
    """
    if os.path.lexists(path):
        raise BidloaderError(f"{path} exists already. Give the backup a new name.")
    unfinished = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with contextlib.ExitStack() as stack:
            # Only the owner may read the backup: it holds every participant's offers, and the portal's secret key.
            unfinished.touch(0o600, exist_ok=False)
            target = stack.enter_context(contextlib.closing(Store.at(unfinished)))
            count = _copy(stack.enter_context(source.unmigrated_reads()), target, report)
        os.rename(unfinished, path)
        _sync(path.parent)
    except OSError as error:
        raise BidloaderError(f"Cannot write {path}: {reason(error)}.") from None
    finally:
        for suffix in ("", "-journal", "-wal", "-shm"):
            with contextlib.suppress(OSError):
                os.unlink(f"{unfinished}{suffix}")
    return count


def _sync(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _copy(source: Connect, target: Store, report: Callable[[int, int], None]) -> int:
    """Copies the rows, and returns the number of submissions.

    The copy gets the source's schema version. A backup is taken before an upgrade, so it must not migrate the source.
    """
    with source() as reader:
        if (version := schema.version(reader)) is None:
            raise BidloaderError("The store is empty, so there is nothing to back up.")
        columns = _columns(reader)
        last_id = submissions.last_id(reader)
        bounds = _bounds(columns, last_id, revisions.latest(reader) or 0)
        bounds |= _bounds_of_runs(columns, runs.last_id(reader)) if tables.runs in columns else {}
        changing = {
            table: reader.execute(select(*own)).all()
            for table, own in columns.items()
            if table not in (*bounds, tables.portal_held)
        }
        total = sum(_estimate(reader, table, last_id) for table in bounds)
    with target.unmigrated() as writer:
        with writer.begin():
            schema.upgrade(writer, version)
        done = 0
        for table, own in columns.items():
            for page in (
                _pages(source, table, own, bounds[table]) if table in bounds else filter(None, [changing.get(table)])
            ):
                # Each page is committed and synced by itself, since one large flush at the end would stall the daemon's
                # disk.
                with writer.begin():
                    writer.execute(insert(table), [row._asdict() for row in page])
                report(min(done := done + len(page), total), total)
        return writer.execute(select(func.count()).select_from(tables.submissions)).scalar_one()


def _columns(connection: Connection) -> dict[Table, list[Column[Any]]]:
    """Returns the tables and columns of `tables.py` that this store has, as an older schema may lack some.

    That covers all of the store's data, because no migration has removed a table or a column.
    """
    found = {name: {each["name"] for each in own} for (_, name), own in inspect(connection).get_multi_columns().items()}
    present = (table for table in tables.metadata.sorted_tables if table.name in found)
    return {table: [column for column in table.c if column.name in found[table.name]] for table in present}


def _bounds(present: dict[Table, Any], last_id: int, last_revision: int) -> dict[Table, ColumnElement[bool]]:
    """Returns, for each table of revisions or submissions, the condition that leaves out rows stored later.

    The `+ 0` stops the database from choosing an index for that condition, such as the index on `submission`. It must
    read in primary key order, which is the order of the pages.
    """
    bounds: dict[Table, ColumnElement[bool]] = {
        tables.registry_revisions: tables.registry_revisions.c.id <= last_revision,
        tables.registry_records: tables.registry_records.c.revision + 0 <= last_revision,
        tables.submissions: tables.submissions.c.id <= last_id,
    }
    return bounds | {table: table.c.submission + 0 <= last_id for table in present if "submission" in table.c}


def _bounds_of_runs(present: dict[Table, Any], last_run: int) -> dict[Table, ColumnElement[bool]]:
    return {tables.runs: tables.runs.c.id <= last_run} | {
        table: table.c.run <= last_run for table in present if "run" in table.c
    }


def _estimate(connection: Connection, table: Table, last_id: int) -> int:
    """Estimates a table's rows for the progress bar. Counting them would be a long read."""
    if table is tables.named_units:
        table = tables.unit_changes
    if "id" in table.c:
        return connection.scalar(select(func.max(table.c.id))) or 0
    return last_id if table in (tables.files, tables.acknowledgements, tables.offer_tracking) else 0


def _pages(source: Connect, table: Table, columns: list[Column[Any]], bound: ColumnElement[bool]) -> Iterator[Page]:
    key = list(table.primary_key)
    conditions = [bound]
    while True:
        with source() as reader:
            limit = PAGE_ROWS
            if table in _BULKY:
                sizes = select(func.length(_BULKY[table])).where(*conditions).order_by(*key).limit(PAGE_ROWS // 10)
                limit = _fitting(reader.scalars(sizes).all())
            page = reader.execute(select(*columns).where(*conditions).order_by(*key).limit(limit)).all()
        if not page:
            return
        yield page
        conditions = [bound, tuple_(*key) > tuple(page[-1]._mapping[column] for column in key)]


def _fitting(sizes: Sequence[int]) -> int:
    total = 0
    for count, size in enumerate(sizes, 1):
        if (total := total + size) >= PAGE_BYTES:
            return count
    return len(sizes)
