"""Printing for commands. Results go to standard output, and everything else to standard error.

Text from participants is escaped to suit each form, so that it stays plain text. For example, a CSV cell cannot run as
a spreadsheet formula.
"""

import datetime as dt
import itertools
import json
import sys
from collections.abc import Iterable, Mapping, Sequence

from loader.errors import BidloaderError
from loader.reading import spreadsheet
from loader.reading.text import printable


def print_stderr(text: str) -> None:
    print("\n".join(printable(line) for line in text.split("\n")), file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print_stderr(f"Note: {note}" + "." * (not note.endswith("?")))


def print_json(records: Iterable[Mapping[str, object]]) -> None:
    for record in records:
        print(json.dumps(record, default=dt.date.isoformat))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    spreadsheet.write(sys.stdout, itertools.chain([header], rows))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], empty: str) -> None:
    if len(lines := spreadsheet.aligned(header, rows)) > 1:
        print(*lines, sep="\n")
    else:
        print_stderr(empty)


def require_one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise BidloaderError("Give --json or --csv, not both.")


def headings(columns: Iterable[str]) -> list[str]:
    return [column.upper().replace("_", " ") for column in columns]


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool, as_csv: bool, empty: str
) -> None:
    """Prints a report as JSON, CSV or a table, with the same columns in each. An empty table is replaced by `empty`."""
    require_one_format(as_json, as_csv)
    if as_json:
        print_json(dict(zip(columns, row, strict=True)) for row in rows)
    elif as_csv:
        print_csv(columns, rows)
    else:
        print_table(headings(columns), rows, empty)
