"""The second step of reading a table: works out from a header which column holds what, or refuses the header."""

import functools
from collections import defaultdict
from collections.abc import Sequence

from loader.markets.nems import layout
from loader.markets.nems.layout import EGO, REFERENCE, RGO, ROW_TYPES, RVO
from loader.markets.nems.parsing import resemblance
from loader.markets.nems.parsing.header import OfferHeader
from loader.markets.nems.parsing.vocabulary import HEADINGS, PRICE, QUANTITY, understand, ways_to_write
from loader.reading.dates import is_plainly_a_date
from loader.reading.headings import ColumnHeading, UnheadedColumn, is_blank
from loader.reading.text import quoted, upper

MAX_COLUMNS = 500

_WHEN = RGO.fixed[layout.WHEN]
_OF_ENERGY, _OF_RESERVE = EGO.fixed[len(RGO.fixed) :], RVO.fixed[len(RGO.fixed) :]
# If a header has two columns for one of these, such as Unit ID and Unit Name, one is chosen and the other left out.
# That is safe because a wrong participant, type or unit could not pass for a right one, and a reference is only text.
_NAMES = (*RGO.fixed[: layout.WHEN], REFERENCE)
_LEFT_OUT = ColumnHeading("")


class BadHeader(Exception):
    """A header is refused.

    If `column` is set, `cause` continues a sentence that begins with the column's name, as in "has no heading".
    """

    def __init__(self, column: int | None, cause: str, hint: str) -> None:
        self.column, self.cause, self.hint = column, cause, hint


def is_header(cells: Sequence[str]) -> bool:
    """Whether the row seems meant as a header, or as part of one. It may still be a faulty header."""
    meanings = [heading.meaning if (heading := understand(cell)) else None for cell in cells if cell]
    # "Participant,TEMBUSU" is a title. So are "Date,09/03/2027,Unit,CCP1" and "Price in SGD,quantity in MW".
    if meanings[:2] == ["Participant", "Type"]:
        return True
    if meanings[:1] == ["Participant"] and len(cells) > len(RGO.fixed) and not any(map(is_plainly_a_date, cells)):
        return True
    known = set(meanings) - {None}
    return len(known) > len(RGO.fixed) or (len(known) > 2 and 2 * meanings.count(None) < len(meanings))


@functools.lru_cache(maxsize=16)
def read_header(texts: tuple[str, ...]) -> OfferHeader | None:
    """Works out which column holds what, or raises `BadHeader`.

    Returns None for a header that only names the layout's first columns and no pair, such as Participant,Type,Unit.
    Such a header adds nothing to the layout.
    """
    if len(texts) > MAX_COLUMNS:
        raise BadHeader(None, f"it is over the limit of {MAX_COLUMNS} columns", "Remove those that hold no offers.")
    return _Reading(texts).header()


class _Reading:
    def __init__(self, texts: tuple[str, ...]) -> None:
        self._texts = texts
        self._headings = [None if is_blank(text) else understand(text) for text in texts]
        self._second_when: int | None = None
        self._assumed: dict[int, str] = {}

    def header(self) -> OfferHeader | None:
        if resemblance.holds_an_offer(",".join(self._texts)) and any(upper(text) in ROW_TYPES for text in self._texts):
            raise BadHeader(None, "an offer is joined to it", "Give the header and each offer a line of its own.")
        self._choose_between_repeats()
        fixed = self._fixed_columns()
        if not self._columns_of(PRICE, QUANTITY) and self._is_start_of_layout():
            return None
        self._assume_missing_columns(fixed)
        pairs = tuple(zip(self._in_order(PRICE), self._in_order(QUANTITY), strict=True))
        reference = next(iter(self._columns_of(REFERENCE)), None)
        if reference is None:
            reference = self._assume_reference(max(map(max, pairs)) + 1)
        columns = {name: column for name in fixed for column in self._columns_of(name)}
        return OfferHeader(self._texts, columns, pairs, reference, self._second_when, self._assumed)

    def _columns_of(self, *meanings: str) -> list[int]:
        return [column for column, heading in enumerate(self._headings) if heading and heading.meaning in meanings]

    def _headed(self, column: int) -> str:
        text = self._texts[column]
        return f"is headed {quoted(text)}" if text else "has no heading"

    def _choose_between_repeats(self) -> None:
        repeats = defaultdict(list)
        for column, heading in enumerate(self._headings):
            if heading and heading.meaning not in (PRICE, QUANTITY):
                repeats[heading.meaning].append(column)
        for meaning, columns in repeats.items():
            if meaning in _NAMES:
                columns.sort(key=lambda column: self._preference_key(self._texts[column], meaning))
            elif meaning == _WHEN and len(columns) == 2:
                self._second_when = columns[1]
            elif len(columns) > 1:
                cause = f"{self._headed(columns[1])}, but an earlier column is {meaning} already"
                hint = "Remove one of the two. Put a second table below the first, not beside it."
                raise BadHeader(columns[1], cause, hint)
            for column in columns[1:]:
                self._headings[column] = _LEFT_OUT

    @staticmethod
    def _preference_key(text: str, meaning: str) -> tuple[bool, bool]:
        """Returns a sort key for choosing between two headings of the same meaning. The lower key wins.

        A heading without the word "name" wins, so "Unit ID" beats "Unit Name". Next, the layout's own word wins, so
        "Unit" beats "Facility".
        """
        words = HEADINGS.words(text)
        return "name" in words, not words & HEADINGS.words(meaning)

    def _fixed_columns(self) -> list[str]:
        """Returns the names of the columns before the pairs, for the row types that the header seems to be for.

        The header must have each of them, except Reserve Proportion.
        """
        fixed = list(RGO.fixed)
        if len(self._columns_of(*_OF_ENERGY)) > 1 or self._has_room_for(_OF_ENERGY):
            fixed += _OF_ENERGY
        if self._columns_of(*_OF_RESERVE) or self._has_room_for(_OF_RESERVE):
            fixed += _OF_RESERVE
        return fixed

    def _has_room_for(self, own: tuple[str, ...]) -> bool:
        """Whether the header seems to have the columns `own`, even if their headings were not understood.

        That many columns must stand between Period and the pairs, and at least one of their headings must
        resemble the name of the column that belongs there.
        """
        start = next(iter(self._columns_of(RGO.fixed[layout.PERIOD])), layout.PERIOD) + 1
        end = start + len(own)
        prices = (column for column, text in enumerate(self._texts) if HEADINGS.suggests(text, PRICE))
        return next(prices, end) in (end, end + 1) and any(map(HEADINGS.suggests, self._texts[start:end], own))

    def _is_start_of_layout(self) -> bool:
        return any(
            len(self._texts) <= len(row_type.fixed)
            and all(
                heading in (None, ColumnHeading(name))
                for heading, name in zip(self._headings, row_type.fixed, strict=False)
            )
            and not any(map(HEADINGS.misleads, self._texts, row_type.fixed))
            for row_type in (RGO, RVO, EGO)
        )

    def _assume_missing_columns(self, fixed: list[str]) -> None:
        """Reads an unknown heading as the column that the layout has in its place, where that is safe.

        Raises `BadHeader` for the first column that the header still lacks.
        """
        layouts = [[*map(ColumnHeading, fixed), *self._wanted_pairs(order)] for order in (1, -1)]
        found = (HEADINGS.unheaded_columns(self._texts, self._headings, each) for each in layouts)
        in_layouts_order = [each for each in found if each is not None]
        best = min(in_layouts_order, key=lambda each: sum(not one.is_filled for one in each), default=None)
        for wanted, column, is_filled in self._lacking(layouts[0]) if best is None else best:
            if column is not None and is_filled:
                self._headings[column], self._assumed[column] = wanted, self._name_of(wanted)
            elif column is not None or wanted.meaning != RVO.fixed[layout.PROPORTION]:
                raise self._refusal(wanted, column)

    def _wanted_pairs(self, order: int) -> list[ColumnHeading]:
        """Returns a price and a quantity heading for each pair that the header names. `order` -1 puts quantity first.

        An unknown heading counts towards the pairs if it resembles a price or a quantity. If any price or quantity
        heading is understood, the unknown heading must also have the next pair's number, because a heading such as
        "Fuel Price" belongs to no pair.
        """
        first, halves = self._first_number, (PRICE, QUANTITY)
        unknown = [text for text, heading in zip(self._texts, self._headings, strict=True) if heading is None]
        likely = [[text for text in unknown if HEADINGS.suggests(text, half)] for half in halves]
        known = [len(self._columns_of(half)) for half in halves]
        count = max(1, *known)
        if not any(known):
            count = max(count, min(map(len, likely)))
        numbers = {HEADINGS.number(text) for texts in likely for text in texts}
        while first + count in numbers:
            count += 1
        return [ColumnHeading(half, first + index) for index in range(count) for half in (PRICE, QUANTITY)[::order]]

    @functools.cached_property
    def _first_number(self) -> int:
        """The number of the header's first pair: usually 1, but 0 for some programs' headers.

        Those programs count from 0, or number only the repeats of a heading: Price, Price.1, Price.2.
        """
        halves = [[self._number(column) for column in self._columns_of(half)] for half in (PRICE, QUANTITY)]
        return 0 if any(0 in numbers or numbers[:2] == [None, 1] for numbers in halves) else 1

    def _number(self, column: int) -> int | None:
        return (self._headings[column] or _LEFT_OUT).number

    def _name_of(self, heading: ColumnHeading) -> str:
        if heading.number is None:
            return heading.meaning
        return f"Band {heading.number - self._first_number + 1}: {heading.meaning}"

    def _lacking(self, wanted: list[ColumnHeading]) -> list[UnheadedColumn]:
        """Returns the `wanted` columns that the header lacks, for a header that is not in the layout's order.

        In such a header, an unknown heading's position does not show which column it is.
        """
        spare = [heading for heading in self._headings if heading]
        lacking = []
        for each in wanted:
            if found := next((one for one in (each, ColumnHeading(each.meaning)) if one in spare), None):
                spare.remove(found)
            else:
                lacking.append(UnheadedColumn(each))
        return lacking

    def _refusal(self, wanted: ColumnHeading, column: int | None) -> BadHeader:
        would_do = f"These headings would do: {ways_to_write(wanted.meaning)}."
        if column is not None:
            doubt = ", which could mean something else" if self._texts[column] else ""
            cause = f"{self._headed(column)}{doubt}, but the layout has {self._name_of(wanted)} there"
            return BadHeader(column, cause, f"If that is what it holds, say so. {would_do}")
        hint = f"Add it, or mend its heading. {would_do}"
        if wanted.number is not None:
            hint += " Give every pair from the first on, with 0.00 and 0.0 in those that you do not use."
        unknown = [text for text, heading in zip(self._texts, self._headings, strict=True) if text and not heading]
        if unknown:
            hint += f" Not understood: {', '.join(map(quoted, unknown[:10]))}."
        return BadHeader(None, f"it has no column for {self._name_of(wanted)}", hint)

    def _in_order(self, half: str) -> list[int]:
        """Returns the columns of the prices or of the quantities, as `half` says, from the first pair to the last.

        If every price and quantity heading has a number, they may stand in any order. Otherwise they must stand in
        order.
        """
        columns, is_numbered = self._columns_of(half), None not in map(self._number, self._columns_of(PRICE, QUANTITY))
        if is_numbered:
            columns.sort(key=lambda column: self._number(column) or 0)
        for number, column in enumerate(columns, self._first_number):
            if self._number(column) not in (None, number):
                cause = f"{self._headed(column)}, but stands where {self._name_of(ColumnHeading(half, number))} would"
                raise BadHeader(column, cause, "Give each price and each quantity the number of its pair, once.")
        return columns

    def _assume_reference(self, column: int) -> int | None:
        """Takes `column`, the first after the pairs, for the reference if its heading is unknown and is the last.

        Returns the column, or None if it was not taken. A heading that plainly means something else is not taken.
        """
        named = [at for at in range(column, len(self._texts)) if not is_blank(self._texts[at])]
        if named != [column] or self._headings[column] is not None:
            return None
        text = self._texts[column]
        is_something_else = HEADINGS.misleads(text, REFERENCE) or HEADINGS.is_bookkeeping(text)
        if is_something_else and not HEADINGS.suggests(text, REFERENCE):
            return None
        self._assumed[column] = REFERENCE
        return column
