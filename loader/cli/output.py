"""Results go to standard output, everything else to standard error. Participants' text stays text in each form."""

import datetime as dt
import itertools
import json
import sys
from collections.abc import Iterable, Mapping, Sequence

from loader.errors import BidloaderError
from loader.reading import spreadsheet
from loader.reading.text import printable


def complain(text: str) -> None:
    print("\n".join(printable(line) for line in text.split("\n")), file=sys.stderr)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        complain(f"Note: {note}" + "." * (not note.endswith("?")))


def print_json(records: Iterable[Mapping[str, object]]) -> None:
    for record in records:
        print(json.dumps(record, default=dt.date.isoformat))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    spreadsheet.write(sys.stdout, itertools.chain([header], rows))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], empty: str) -> None:
    if len(lines := spreadsheet.aligned(header, rows)) > 1:
        print(*lines, sep="\n")
    else:
        complain(empty)


def one_form(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise BidloaderError("Give --json or --csv, not both.")


def headings(columns: Iterable[str]) -> list[str]:
    return [column.upper().replace("_", " ") for column in columns]


def print_rows(
    columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool, as_csv: bool, empty: str
) -> None:
    """A report that has the same columns in every form."""
    one_form(as_json, as_csv)
    if as_json:
        print_json(dict(zip(columns, row, strict=True)) for row in rows)
    elif as_csv:
        print_csv(columns, rows)
    else:
        print_table(headings(columns), rows, empty)
