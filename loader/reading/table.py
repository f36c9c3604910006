"""CSV that is read by its headings, as people save it. A value that may be under the wrong heading is refused."""

import contextlib
import difflib
import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from loader.reading import sheet
from loader.reading.decimals import settle_mark
from loader.reading.report import Report
from loader.reading.text import decode, document_kind, plain_spaces, quoted

_HEADER_WITHIN = 20  # rows, so that a title may stand above it
_TELLING = 3  # so many headings make a header, and so many cells a row
_SPLIT = re.compile(r"-?[0-9]+(\.[0-9]{3})*,[0-9]+|-?[0-9]+,[0-9]{3}\.[0-9]+")
_PLAINLY_SPLIT = re.compile(r"-?[0-9],[0-9]{3}(\.[0-9]+)?|0,[0-9]+")


@dataclass(frozen=True)
class Layout:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()  # expected, and so passed over with no note
    aliases: Mapping[str, str] = field(default_factory=dict)
    marks_a_row: Callable[[str], object] = sheet.read_date  # a cell that no title would have
    # Given the headings, a row of another width, and whether all rows are as wide: whether its values are in place.
    is_still_aligned: Callable[[list[str], sheet.Row, bool], bool] | None = None

    @property
    def known(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.unused)

    def headings(self, cells: Sequence[str]) -> list[str]:
        names = (re.sub(r"[\s-]+", "_", cell.strip("\ufeff").lower()) for cell in cells)
        return [self.aliases.get(name, name) for name in names]


class Table(NamedTuple):
    layout: Layout
    columns: list[str]
    rows: list[tuple[str, dict[str, str]]]  # each with its file and line
    decimal_mark: str | None


def lines_of(name: str, content: bytes, report: Report) -> list[str] | None:
    text = plain_spaces(decode(content).text)
    if (kind := document_kind(content)) or "\0" in text:
        report.refuse(name, f"it is {kind or 'binary data'}, not CSV. Save it as CSV")
        return None
    return text.split("\n")


def read(name: str, lines: Sequence[str], layouts: Sequence[Layout], report: Report) -> Table | None:
    """In whichever layout its header has. The rows that are refused are left out."""
    if (found := _find_header(lines, layouts)) is None:
        headers = "; ".join(",".join(layout.required) for layout in layouts)
        report.refuse(
            name, f"no header row was found. It must have the columns{' of one of' * (len(layouts) > 1)}: {headers}"
        )
        return None
    layout, delimiter, header = found
    reader = _Reader(layout, layout.headings(header.cells), delimiter, name, report)
    if not reader.header_is_sound(header):
        return None
    reader.account_for_titles(lines[: header.line - 1])
    try:
        rows = list(reader.cells(list(sheet.rows([""] * header.line + list(lines[header.line :]), delimiter)), header))
        mark = settle_mark(
            delimiter, ((line, cells.get(column, "")) for line, cells in rows for column in layout.numeric)
        )
    except sheet.BadRow as fault:
        reader.refuse(fault.line, fault.cause)
        return None
    return Table(layout, reader.columns, [(reader.origin(line), cells) for line, cells in rows], mark)


class _Reader(NamedTuple):
    layout: Layout
    columns: list[str]
    delimiter: str
    name: str
    report: Report

    def origin(self, line: int) -> str:
        return f"{self.name}, line {line}"

    def refuse(self, line: int, cause: str) -> None:
        self.report.refuse(self.origin(line), cause)

    def header_is_sound(self, header: sheet.Row) -> bool:
        layout, columns, before = self.layout, self.columns, len(self.report.problems)
        if missing := [name for name in layout.required if name not in columns]:
            self.refuse(header.line, f"this looks like a {layout.name} file, but its header lacks {', '.join(missing)}")
        for name in dict.fromkeys(filter(None, columns)):
            if name in layout.known and columns.count(name) > 1:
                self.refuse(header.line, f"the header has {name} more than once")
            elif name not in layout.known:
                absent = [other for other in layout.optional if other not in columns]
                if meant := difflib.get_close_matches(name, absent, 1, 0.8):
                    self.refuse(header.line, f"column {quoted(name)} is unknown; did you mean {meant[0]}?")
                else:
                    self.report.notes.append(f"{self.origin(header.line)}: column {quoted(name)} is not used")
        return len(self.report.problems) == before

    def account_for_titles(self, lines: Sequence[str]) -> None:
        for number, line in enumerate(lines, 1):
            if self._is_like_a_row(line):
                self.refuse(number, "this looks like a row, but stands above the header")
            elif line.strip(sheet.DELIMITERS + ' "') and not sheet.declared_delimiter(line):
                self.report.notes.append(f"{self.origin(number)}: {quoted(line)} was passed over as a title")

    def _is_like_a_row(self, line: str) -> bool:
        cells, wanted = [cell.strip(' "') for cell in line.split(self.delimiter)], len(self.layout.required)
        is_full = len(cells) >= wanted - 1 and sum(map(bool, cells)) >= min(_TELLING, wanted)
        return is_full and any(map(self.layout.marks_a_row, cells))

    def cells(self, rows: list[sheet.Row], header: sheet.Row) -> Iterator[tuple[int, dict[str, str]]]:
        """The header may recur, as it does where files were joined."""
        width, all_alike = header.width, len(rows) > 1 and len({row.width for row in rows}) == 1
        all_numbers = [
            at for at in range(len(self.columns)) if len(rows) > 1 and all(_is_number(row, at) for row in rows)
        ]
        for row in rows:
            if len(row.cells) == len(self.columns) and self.layout.headings(row.cells) == self.columns:
                width = row.width
            elif cause := self._fault(row, width, all_alike, all_numbers):
                self.refuse(row.line, cause)
            else:
                yield row.line, dict(zip(self.columns, row.cells, strict=False))

    def _fault(self, row: sheet.Row, width: int, all_alike: bool, all_numbers: list[int]) -> str | None:
        if len(row.cells) > len(self.columns):
            return f"the row has {len(row.cells)} cells, but the header has {len(self.columns)}"
        is_aligned = self.layout.is_still_aligned
        if row.width not in (width, len(self.columns)) and not (
            is_aligned and is_aligned(self.columns, row, all_alike)
        ):
            advice = "so its values may be under the wrong headings. Give it a cell for each, even if empty"
            return f"the row has {row.width} cells, but the header has {width}, {advice}"
        if row.height > 1 and any(self._is_like_a_row(line) for cell in row.cells for line in cell.split("\n")):
            return "a quote runs on over the row below. Close it, and use no ditto marks"
        if split := self._split_number(row, all_numbers):
            return split
        if unheaded := [cell for column, cell in zip(self.columns, row.cells, strict=False) if cell and not column]:
            return f"{quoted(unheaded[0])} is in a column with no heading"
        return None

    def _split_number(self, row: sheet.Row, all_numbers: list[int]) -> str | None:
        """Digits in an unknown column, after a number, unless that column holds numbers throughout."""
        for at, (column, after) in enumerate(itertools.pairwise(self.columns[: len(row.cells)]), 1):
            if column in self.layout.numeric and after not in self.layout.known:
                joined = self.delimiter.join(row.cells[at - 1 : at + 1])
                split = _PLAINLY_SPLIT if at in all_numbers else _SPLIT
                if split.fullmatch(joined):
                    advice = (
                        f"Write it without one; or if they are two, mend or remove the unknown column {quoted(after)}"
                    )
                    return f"{joined} looks like one number, split at its comma. {advice}"
        return None


def _is_number(row: sheet.Row, at: int) -> bool:
    return "".join(row.cells[at : at + 1]).replace(".", "", 1).isdigit()


def _find_header(lines: Sequence[str], layouts: Sequence[Layout]) -> tuple[Layout, str, sheet.Row] | None:
    """The first row that names most of some layout's columns."""
    candidates = ((number, line) for number, line in enumerate(lines, 1) if line.strip(sheet.DELIMITERS + ' "'))
    for number, line in itertools.islice(candidates, _HEADER_WITHIN):
        for delimiter in sheet.DELIMITERS:
            with contextlib.suppress(sheet.BadRow):
                for row in sheet.rows([line], delimiter):
                    if layout := _likest(row, layouts):
                        return layout, delimiter, row._replace(line=number)
    return None


def _likest(row: sheet.Row, layouts: Sequence[Layout]) -> Layout | None:
    """Near misses count, or a contracts file with two misspelled columns would pass for the units."""

    def likeness(layout: Layout) -> tuple[int, int]:
        columns = layout.headings(row.cells)
        present = sum(bool(difflib.get_close_matches(name, columns, 1, 0.8)) for name in layout.required)
        return present, -len(layout.required)

    layout = max(layouts, key=likeness)
    return layout if likeness(layout)[0] >= min(_TELLING, len(layout.required)) else None
