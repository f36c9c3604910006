"""Copies one store into another, record for record."""

from collections.abc import Callable

from sqlalchemy import Connection, Table, func, insert, inspect, select

from loader.errors import BidloaderError
from loader.store import tables
from loader.store.database import Store

# How many rows are held in memory at a time. Rows that hold a file, an answer or a schedule can be large.
_ROWS, _LARGE_ROWS = 2_000, 16


def total_rows(connection: Connection) -> int:
    return sum(_count(connection, table) for table in tables.metadata.sorted_tables)


def _count(connection: Connection, table: Table) -> int:
    return connection.execute(select(func.count()).select_from(table)).scalar_one()


def copy(source: Store, target: Store, report: Callable[[int, int], None]) -> int:
    """Copies every row in one transaction, and returns the number of submissions.

    `report` is called with the number of rows copied so far, and the total.
    """
    with source.one_daemon():
        with target.reading() as connection:
            if total_rows(connection):
                raise BidloaderError(f"The store {target} is not empty. Copy into a new database.")
        with source.snapshot() as reader, target.writing() as writer:
            done, total = 0, total_rows(reader)
            for table in tables.metadata.sorted_tables:
                size = _LARGE_ROWS if table in (tables.files, tables.acknowledgements) or "run" in table.c else _ROWS
                rows = reader.execute(select(table).execution_options(yield_per=size))
                for chunk in rows.mappings().partitions():
                    writer.execute(insert(table), [dict(row) for row in chunk])
                    report(done := done + len(chunk), total)
            continue_numbering(writer)
            return _count(writer, tables.submissions)


def continue_numbering(connection: Connection) -> None:
    """Moves each PostgreSQL sequence to the highest id in its table.

    Inserting a row with an explicit id does not advance the sequence, which would later give out that id again.
    """
    if connection.dialect.name != "postgresql":
        return
    present = inspect(connection).get_table_names()
    numbered = (table for table in (tables.entries, tables.unit_changes, tables.tallies) if table.name in present)
    sequences = {table: func.pg_get_serial_sequence(table.name, "id") for table in numbered}
    for table, sequence in (*sequences.items(), (tables.submissions, tables.submission_ids.name)):
        if last := connection.scalar(select(func.max(table.c.id))):
            connection.execute(select(func.setval(sequence, last)))
