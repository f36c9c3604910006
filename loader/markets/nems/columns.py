"""The second step of reading: a header becomes the meaning of every column, or is refused."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

from loader.markets.nems.headings import PRICE, QUANTITY, Heading, understand, ways_to_write
from loader.markets.nems.layout import REFERENCE, RGO, ROW_TYPES, RowType
from loader.reading.text import quoted

_REORDER = "Put the columns, with their values, in the order of `bidloader nems template`."


class Columns(NamedTuple):
    """What the cells of one type of row mean, after its fixed ones."""

    type: RowType
    price_first: bool = True
    named: int = 0  # pairs
    reference: int | None = None  # its column, if it has a heading


class BadHeader(Exception):
    def __init__(self, column: int, cause: str, hint: str) -> None:
        self.column, self.cause, self.hint = column, cause, hint


def is_header(cells: Sequence[str]) -> bool:
    """Whether it is meant as one, or as part of one."""
    meanings = [heading.meaning if (heading := understand(cell)) else None for cell in cells]
    # "Participant,TEMBUSU" is a title, and so is "Date,09/03/2027,Unit,CCP1".
    if meanings[:2] == ["Participant", "Type"] or (meanings[:1] == ["Participant"] and len(cells) > len(RGO.fixed)):
        return True
    known = set(meanings) - {None}
    return {PRICE, QUANTITY} <= known or (len(known) > 2 and 2 * meanings.count(None) < len(cells))


@functools.lru_cache(maxsize=16)
def read_header(cells: tuple[str, ...]) -> Columns | None:
    """None if it ends before the pairs, and so leaves their order open."""
    return _Header(cells).read()


class _Header:
    def __init__(self, cells: tuple[str, ...]) -> None:
        self._cells = cells
        self._headings = [understand(cell) or Heading("") for cell in cells]
        self._meanings = [heading.meaning for heading in self._headings]
        self._type = max(ROW_TYPES.values(), key=self._likeness)

    def _likeness(self, row_type: RowType) -> tuple[int, int]:
        own = set(row_type.fixed[len(RGO.fixed) :])
        first_pair = next((at for at, meaning in enumerate(self._meanings) if meaning in (PRICE, QUANTITY)), None)
        return len(own & set(self._meanings)), first_pair == len(row_type.fixed)

    def read(self) -> Columns | None:
        start = len(self._type.fixed)
        for column, meaning in enumerate(self._type.fixed[: len(self._cells)]):
            self._require(column, meaning)
        if len(self._cells) <= start:
            return None
        self._require(start, PRICE, QUANTITY)
        order = (PRICE, QUANTITY) if self._meanings[start] == PRICE else (QUANTITY, PRICE)
        column = start
        while column < len(self._cells) and self._cells[column] and self._meanings[column] != REFERENCE:
            self._require(column, order[0], *[REFERENCE] * (column > start))
            self._require(column + 1, order[1])
            column += 2
        self._check_band_numbers(start, column)
        after = [each for each in range(column, len(self._cells)) if self._cells[each]]
        for each in after:
            self._require(each, REFERENCE)
        return Columns(self._type, order[0] == PRICE, (column - start) // 2, after[0] if after else None)

    def _require(self, column: int, *meanings: str) -> None:
        text, meaning = (self._cells[column], self._meanings[column]) if column < len(self._cells) else ("", "")
        if meaning in meanings:
            return
        found = f"is headed {quoted(text)}" if text else "has no heading"
        doubt = ", which could mean something else" if text and not meaning else ""
        cause = f"column {column + 1} {found}{doubt}, but {self._type.name} rows have {' or '.join(meanings)} there"
        would_do = f"These headings would do: {'; '.join(map(ways_to_write, meanings))}."
        raise BadHeader(
            column, cause, f"{_REORDER} {would_do}" if meaning else f"If that is what it holds, say so. {would_do}"
        )

    def _check_band_numbers(self, start: int, end: int) -> None:
        """Programs also count from 0, or number only the repeats of a heading."""
        bands = [heading.band for heading in self._headings[start:end]]
        first = 0 if bands[0] == 0 or (bands[0] is None and bands[2:3] == [1]) else 1
        for index, band in enumerate(bands):
            if band not in (None, first + index // 2):
                cause = f"column {start + index + 1} is headed {quoted(self._cells[start + index])}"
                hint = "Give the pairs in order from the first, with 0.00 and 0.0 in those that you do not use."
                raise BadHeader(start + index, f"{cause}, but belongs to pair {index // 2 + 1}", hint)
