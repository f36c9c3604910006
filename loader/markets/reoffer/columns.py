"""Finds a block's columns in its heading line, and each row's values under them."""

import functools
import re
from itertools import pairwise
from typing import NamedTuple

from loader.markets.reoffer.layout import AVAILABLE, CONTROL_RANGE, GOVERNOR, Column, Section
from loader.reading.text import quoted

PERIOD = Column("Period", "period")

_WORD = re.compile(r"[^ \t]+")
_WORD_AND_MW = re.compile(r"([^ \t]+?)(?:[ \t]*MW$|(?![^ \t]))", re.IGNORECASE)
# What may follow a keyword and still belong to it.
_QUALIFIERS = re.compile(
    r"\S*(?: (?:[(\[]?(?:cntrl|control|limit|ending|end|time|availability|available|rate|mw/min|mw|mvar|y/n|hh:mm)"
    r"[)\]]?)(?!\S)|[ \t]+[(\[](?:mw/min|mw|mvar|y/n|hh:mm)[)\]]| +mw(?!\S))*",
    re.IGNORECASE,
)
_HEADING = re.compile(r"[^ \t|]+(?: [^ \t|]+)*")
_END_OF_LINE = 1 << 30


class Field(NamedTuple):
    """A column and the characters that it covers."""

    column: Column
    start: int
    end: int


class Columns(NamedTuple):
    """What a heading line says."""

    heading: str
    fields: tuple[Field, ...]  # from left to right, Period first
    unknown: tuple[Field, ...]  # the columns that the format does not have


class Cell(NamedTuple):
    text: str
    span: tuple[int, int]


class MissingColumn(Exception):
    def __init__(self, keyword: str, hint: str) -> None:
        self.keyword, self.hint = keyword, hint


class Misaligned(Exception):
    def __init__(self, cause: str, span: tuple[int, int] | None) -> None:
        self.cause, self.span = cause, span


def _pattern(keyword: str) -> re.Pattern[str]:
    return re.compile(r"(?<![0-9])" + r"[ \t]+".join(map(re.escape, keyword.split())), re.IGNORECASE | re.ASCII)


def _starts(keyword: str, heading: str) -> list[int]:
    return [match.start() for match in _pattern(keyword).finditer(heading)]


def _locate(section: Section, heading: str) -> list[tuple[int, Column]]:
    found = []
    for column in section.columns:
        starts = _starts(column.keyword, heading)
        if len(starts) != 1:
            advice = "appears more than once in" if starts else "must appear, spelled just so, in"
            raise MissingColumn(column.keyword, f'"{column.keyword}" {advice} this column heading.')
        found.append((starts[0], column))
    return sorted(found, key=lambda place: place[0])


def names_governor_columns(heading: str) -> bool:
    return "SECOND" in heading.upper()


@functools.lru_cache(maxsize=64)
def governor_order(heading: str) -> tuple[Column, ...]:
    return tuple(column for _, column in _locate(GOVERNOR, heading))


def _locate_governor(heading: str, second: str) -> list[tuple[int, Column]]:
    """Its four keywords are all "Availability", so the order comes from the names, where the file gives them."""
    starts = _starts(AVAILABLE.keyword, heading)
    named = names_governor_columns(heading)
    if len(starts) != len(GOVERNOR.columns) and not (named and len(_starts(AVAILABLE.keyword, second)) >= 4):
        raise MissingColumn(AVAILABLE.keyword, 'The Governor heading needs "Availability" four times after "Period".')
    if named:
        return _locate(GOVERNOR, heading)
    return list(
        zip(starts, governor_order(second) if names_governor_columns(second) else GOVERNOR.columns, strict=True)
    )


@functools.lru_cache(maxsize=256)
def columns_of(section: Section, heading: str, second: str = "") -> Columns:
    """Each column runs to the start of the next, known or not. Tabs count as Notepad shows them."""
    places = [(0, PERIOD), *(_locate_governor(heading, second) if section is GOVERNOR else _locate(section, heading))]
    others = _unknown_headings(heading, places)
    ordered = sorted((*places, *others), key=lambda place: place[0])
    starts = [len(heading[:start].expandtabs()) for start, _ in ordered]
    fields = [
        Field(column, *edges) for (_, column), edges in zip(ordered, pairwise([*starts, _END_OF_LINE]), strict=True)
    ]
    return Columns(heading, tuple(f for f in fields if f.column.key), tuple(f for f in fields if not f.column.key))


def _unknown_headings(heading: str, places: list[tuple[int, Column]]) -> list[tuple[int, Column]]:
    found = []
    for (start, column), (end, _) in pairwise([*places, (len(heading), PERIOD)]):
        keyword = _pattern(column.keyword).match(heading, start) or _pattern(AVAILABLE.keyword).match(heading, start)
        own = _QUALIFIERS.match(heading, keyword.end() if keyword else start, end)
        assert own
        found += [(match.start(), Column(match[0], "")) for match in _HEADING.finditer(heading, own.end(), end)]
    return found


def cells_of(row: str, columns: Columns, has_tabs: bool) -> list[Cell]:
    """One whole word for each column. A word is never cut at a column's edge: half a number is another number."""
    fields = columns.fields
    if fields[-1].column is CONTROL_RANGE:
        cells = [Cell(match[1], match.span(1)) for match in _WORD_AND_MW.finditer(row.rstrip(" \t"))]
    else:
        cells = [Cell(match[0], match.span()) for match in _WORD.finditer(row)]
    if has_tabs:
        _check_between_tabs(row, cells, columns)
    elif len(cells) != len(fields) or not all(map(_touches, cells, fields)):
        raise _misalignment(cells, [cell.span for cell in cells], columns)
    return cells


def _check_between_tabs(row: str, cells: list[Cell], columns: Columns) -> None:
    """A spreadsheet puts one tab after each cell, and a typist as many as it takes. The count tells them apart."""
    heading, fields = columns.heading, columns.fields
    tabs_before = [len(heading[: match.start()].expandtabs()) + 1 for match in re.finditer("\t", heading)]
    wanted = [sum(tab <= field.start for tab in tabs_before) for field in fields]
    found = [row.count("\t", 0, cell.span[0]) for cell in cells]
    shown = [(len(row[:start].expandtabs()), len(row[:end].expandtabs())) for _, (start, end) in cells]
    lines_up = len(cells) == len(fields) and all(
        _touches(Cell("", span), f) for span, f in zip(shown, fields, strict=True)
    )
    is_a_grid = row.count("\t") == len(tabs_before) and len(set(wanted)) == len(wanted)
    if is_a_grid and not (lines_up and "\t\t" in heading.rstrip("\t")):
        if empty := [field for field, index in zip(fields, wanted, strict=True) if index not in found]:
            raise Misaligned(f'column "{empty[0].column.keyword}" is empty', None)
    elif columns.unknown and found != wanted and not lines_up:
        raise _misalignment(cells, shown, columns)
    if len(cells) != len(fields):
        names = ", ".join(field.column.keyword for field in fields)
        raise Misaligned(f"the row has {len(cells)} values for its {len(fields)} columns ({names})", None)


def _touches(cell: Cell, field: Field) -> bool:
    return cell.span[0] < field.end and cell.span[1] > field.start


def sticks_out(cell: Cell, field: Field) -> bool:
    return cell.span[0] < field.start or cell.span[1] > field.end


def _misalignment(cells: list[Cell], shown: list[tuple[int, int]], columns: Columns) -> Misaligned:
    """Give each word to the column that holds most of it, then name the columns left empty, crowded or unknown."""
    held: dict[Field, list[Cell]] = {field: [] for field in (*columns.fields, *columns.unknown)}
    for cell, (start, end) in zip(cells, shown, strict=True):
        held[max(held, key=lambda field: min(end, field.end) - max(start, field.start))].append(cell)
    causes, spans = [], []
    for field, own in held.items():
        name, values = field.column.keyword, quoted(" ".join(cell.text for cell in own))
        if field in columns.unknown:
            if own:
                causes.append(f"{values} is under {quoted(name)}, which is not one of this block's columns")
                spans.append((own[0].span[0], own[-1].span[1]))
        elif not own:
            causes.append(f'column "{name}" is empty')
            spans.append((field.start, field.start + len(name)))
        elif len(own) > 1:
            causes.append(f'column "{name}" holds {len(own)} values, {values}')
            spans.append((own[0].span[0], own[-1].span[1]))
    return Misaligned(" and ".join(causes[:2]), spans[0])
