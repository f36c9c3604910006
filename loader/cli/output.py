"""Results go to standard output, everything else to standard error. Participants' text stays text in each form."""

import datetime as dt
import itertools
import json
import sys
from collections.abc import Iterable, Mapping, Sequence

from loader.errors import BidloaderError
from loader.reading import sheet
from loader.reading.text import printable


def complain(text: str) -> None:
    print("\n".join(printable(line) for line in text.split("\n")), file=sys.stderr)


def print_json(records: Iterable[Mapping[str, object]]) -> None:
    for record in records:
        print(json.dumps(record, default=dt.date.isoformat))


def print_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    sheet.write(sys.stdout, itertools.chain([header], rows))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> list[str]:
    """Plain aligned columns that are never wrapped or cut, so that they can be searched and pasted."""
    cells = [header, *([sheet.cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in cells]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], empty: str) -> None:
    if len(lines := table(header, rows)) > 1:
        print(*lines, sep="\n")
    else:
        complain(empty)


def one_form(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise BidloaderError("Give --json or --csv, not both.")
