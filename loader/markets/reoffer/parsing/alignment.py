"""Matches each value of a row to the column that it stands under."""

import re
from itertools import pairwise
from typing import NamedTuple

from loader.markets.reoffer.layout import CONTROL_RANGE
from loader.markets.reoffer.parsing.columns import BlockColumns, ColumnSpan
from loader.reading.text import quoted

_WORD = re.compile(r"[^ \t]+")
_WORD_AND_MW = re.compile(r"([^ \t]+?)(?:[ \t]*MW$|(?![^ \t]))", re.IGNORECASE)


class Cell(NamedTuple):
    text: str
    span: tuple[int, int]


class Misaligned(Exception):
    def __init__(self, cause: str, span: tuple[int, int] | None) -> None:
        self.cause, self.span = cause, span


def cells_of(row: str, columns: BlockColumns, has_tabs: bool) -> list[Cell]:
    """Returns one whole word of the row for each column, or raises `Misaligned`.

    A word is never cut at a column's edge, because part of a number would be read as a different number.
    """
    fields = columns.fields
    if fields[-1].column is CONTROL_RANGE:
        cells = [Cell(match[1], match.span(1)) for match in _WORD_AND_MW.finditer(row.rstrip(" \t"))]
    else:
        cells = [Cell(match[0], match.span()) for match in _WORD.finditer(row)]
    if has_tabs:
        _check_between_tabs(row, cells, columns)
    elif len(cells) != len(fields) or not (all(map(_touches, cells, fields)) or _is_a_plain_list(cells, columns)):
        raise _misalignment(cells, [cell.span for cell in cells], columns)
    return cells


def _is_a_plain_list(cells: list[Cell], columns: BlockColumns) -> bool:
    """Whether the values just follow one another, as in "22:00 Y 20 11", so that only their order has a meaning.

    Uneven spacing or a column that is passed over shows that the writer did place the values, and left one out.
    """
    if columns.unknown:
        return False
    spans = [cell.span for cell in cells]
    gaps = {start - end for (_, end), (start, _) in pairwise(spans[1:])}
    widths = {start - previous for (previous, _), (start, _) in pairwise(spans[1:])}
    passed = (field for field in columns.fields if field.end <= spans[-1][0])
    skips_a_column = any(not any(_touches(cell, field) for cell in cells) for field in passed)
    return (len(gaps) <= 1 or len(widths) <= 1) and not skips_a_column


def are_single_spaced(heading: str, row: str) -> bool:
    """Whether the heading and the row both have only single blanks, so that they cannot be expected to line up.

    The format's own examples are like this, such as "Period Availability" over "22:00 Y".
    """
    return "  " not in heading.rstrip() and "  " not in row.rstrip()


def _check_between_tabs(row: str, cells: list[Cell], columns: BlockColumns) -> None:
    """Raises `Misaligned` unless a row or heading with tabs gives one value for each column.

    A spreadsheet puts one tab after each cell, so two tabs together mean an empty cell. A typist uses as many tabs as
    it takes to line up. A row with as many tabs as its heading is taken for a spreadsheet's, unless the heading has
    doubled tabs too and the values line up under it.
    """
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


def _touches(cell: Cell, field: ColumnSpan) -> bool:
    return cell.span[0] < field.end and cell.span[1] > field.start


def sticks_out(cell: Cell, field: ColumnSpan) -> bool:
    return cell.span[0] < field.start or cell.span[1] > field.end


def _misalignment(cells: list[Cell], shown: list[tuple[int, int]], columns: BlockColumns) -> Misaligned:
    """Builds the error for a misaligned row, naming the columns that are empty, crowded or unknown.

    Each word counts as being in the column that holds most of its characters.
    """
    held: dict[ColumnSpan, list[Cell]] = {field: [] for field in (*columns.fields, *columns.unknown)}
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
