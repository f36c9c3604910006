"""Finds a block's columns in its heading line, and each row's values under them."""

import functools
import re
from typing import NamedTuple

from loader.reoffer.layout import AVAILABLE, CONTROL_RANGE, GOVERNOR, Column, Section
from loader.text import quoted

PERIOD = Column("Period", "period")

_WORD = re.compile(r"[^ \t]+")
_WORD_AND_MW = re.compile(r"([^ \t]+?)(?:[ \t]*MW$|(?![^ \t]))", re.IGNORECASE)
_END_OF_LINE = 1 << 30


class Field(NamedTuple):
    """A column and the characters that it covers."""

    column: Column
    start: int
    end: int


class Cell(NamedTuple):
    text: str
    span: tuple[int, int]


class MissingColumn(Exception):
    def __init__(self, keyword: str, hint: str) -> None:
        self.keyword, self.hint = keyword, hint


class Misaligned(Exception):
    def __init__(self, cause: str, span: tuple[int, int] | None) -> None:
        self.cause, self.span = cause, span


def _starts(keyword: str, heading: str) -> list[int]:
    pattern = r"(?<![0-9])" + r"[ \t]+".join(map(re.escape, keyword.split()))
    return [match.start() for match in re.finditer(pattern, heading, re.IGNORECASE | re.ASCII)]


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
def fields_of(section: Section, heading: str, second: str = "") -> tuple[Field, ...]:
    """The block's columns from left to right, Period first. Each runs to the start of the next."""
    places = [(0, PERIOD), *(_locate_governor(heading, second) if section is GOVERNOR else _locate(section, heading))]
    ends = [start for start, _ in places[1:]] + [_END_OF_LINE]
    return tuple(Field(column, start, end) for (start, column), end in zip(places, ends, strict=True))


def cells_of(row: str, fields: tuple[Field, ...], by_position: bool) -> list[Cell]:
    """One whole word for each column. A word is never cut at a column's edge: half a number is another number."""
    if fields[-1].column is CONTROL_RANGE:
        cells = [Cell(match[1], match.span(1)) for match in _WORD_AND_MW.finditer(row)]
    else:
        cells = [Cell(match[0], match.span()) for match in _WORD.finditer(row)]
    if len(cells) == len(fields) and (not by_position or all(map(_touches, cells, fields))):
        return cells
    if not by_position:
        names = ", ".join(field.column.keyword for field in fields)
        raise Misaligned(f"the row has {len(cells)} values for its {len(fields)} columns ({names})", None)
    raise _misalignment(cells, fields)


def _touches(cell: Cell, field: Field) -> bool:
    return cell.span[0] < field.end and cell.span[1] > field.start


def sticks_out(cell: Cell, field: Field) -> bool:
    return cell.span[0] < field.start or cell.span[1] > field.end


def _misalignment(cells: list[Cell], fields: tuple[Field, ...]) -> Misaligned:
    """Give each word to the column that holds most of it, then name the columns left empty or crowded."""
    held: dict[Field, list[Cell]] = {field: [] for field in fields}
    for cell in cells:
        held[max(fields, key=lambda field: min(cell.span[1], field.end) - max(cell.span[0], field.start))].append(cell)
    causes, spans = [], []
    for field, own in held.items():
        name = field.column.keyword
        if not own:
            causes.append(f'column "{name}" is empty')
            spans.append((field.start, field.start + len(name)))
        elif len(own) > 1:
            causes.append(f'column "{name}" holds {len(own)} values, {quoted(" ".join(cell.text for cell in own))}')
            spans.append((own[0].span[0], own[-1].span[1]))
    return Misaligned(" and ".join(causes[:2]), spans[0])
