"""Header rows. Each says whether price or quantity comes first for one type of row, and must match the layout."""

import functools
import re
from typing import NamedTuple

from loader.nems.layout import REFERENCE, ROW_TYPES, RowType
from loader.text import quoted

_PRICE, _QUANTITY = "Price", "Quantity"

# The first that matches says what a heading means. Before the pairs, one that matches none is taken on trust.
_MEANINGS = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in (
        (r"price|\$|^p ?[0-9]+$", _PRICE),
        (r"quantity|qty|^q ?[0-9]+$", _QUANTITY),
        (r"ramp.*up|up.*ramp", "Ramp Up"),
        (r"ramp.*down|down.*ramp", "Ramp Down"),
        (r"capacity", "Capacity"),
        (r"proportion", "Reserve Proportion"),
        (r"class", "Reserve Class"),
        (r"^ref|reference", REFERENCE),
        (r"period", "Period"),
        (r"day|date", "Day or Date"),
        (r"type", "Type"),
        (r"unit|facility", "Unit"),
        (r"\bmw\b|volume", _QUANTITY),
    )
]


class Header(NamedTuple):
    type: RowType
    price_first: bool


class BadHeader(Exception):
    """The text says which heading is out of place."""


def is_header(cells: list[str]) -> bool:
    return cells[0].strip("\ufeff").lower() == "participant"


@functools.lru_cache(maxsize=16)
def read_header(cells: tuple[str, ...]) -> Header | None:
    """None if it names no pair, and so says nothing."""
    meanings = [next((meaning for pattern, meaning in _MEANINGS if pattern.search(cell)), None) for cell in cells]
    first = next((column for column, meaning in enumerate(meanings) if meaning in (_PRICE, _QUANTITY)), None)
    # Each type has its own number of columns before the pairs.
    fitting = [each for each in ROW_TYPES.values() if first in (None, len(each.fixed))]
    if not fitting:
        assert first is not None
        raise BadHeader(
            f"its pairs begin in column {first + 1}, but those of EGO rows begin in 9, RVO in 8 and RGO in 6"
        )
    price_first = first is None or meanings[first] == _PRICE
    faults = [_misplaced(cells, meanings, row_type, price_first) for row_type in fitting]
    if all(faults):
        raise BadHeader(faults[0])
    return None if first is None else Header(fitting[0], price_first)


def _misplaced(cells: tuple[str, ...], meanings: list[str | None], row_type: RowType, price_first: bool) -> str | None:
    for column, meaning in enumerate(meanings):
        expected = row_type.column_name(column, price_first)
        # Among the pairs, numbers under any other heading would be misread as one. A last column of notes is safe.
        is_note = meaning in (REFERENCE, None) and column == len(cells) - 1
        in_doubt = meaning is None and cells[column] and column >= len(row_type.fixed) and _PRICE in meanings
        if (in_doubt or (meaning and not expected.endswith(meaning))) and not is_note and expected != REFERENCE:
            return (
                f"column {column + 1} is headed {quoted(cells[column])}, but {row_type.name} rows have {expected} there"
            )
    return None
