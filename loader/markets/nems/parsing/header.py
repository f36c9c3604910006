"""`OfferHeader`, which says which column holds what. `columns.read_header` builds it."""

import functools
from dataclasses import dataclass

from loader.markets.nems.layout import EGO, PERIOD, RESERVE_CLASS, RGO, RVO, RowType
from loader.markets.nems.parsing.vocabulary import HEADINGS, PRICE, QUANTITY, understand
from loader.reading.headings import is_blank

_NOT_NUMBERS = {*RGO.fixed[:PERIOD], RVO.fixed[RESERVE_CLASS]}


@dataclass(frozen=True, eq=False)
class OfferHeader:
    """A header that has been understood. Column numbers are positions in the file's row, counted from 0."""

    texts: tuple[str, ...]
    fixed: dict[str, int]  # the columns before the pairs, keyed by the layout's names and in the layout's order
    pairs: tuple[tuple[int, int], ...]  # the price's column and the quantity's, from the first pair on
    reference: int | None
    second_when: int | None  # the second Day or Date column, if the header has both
    assumed: dict[int, str]  # for each column with an unknown heading, the name that it was given from its position

    def needs_primary(self, row_type: RowType) -> bool:
        """Whether the header has the columns that this type of row needs.

        Only the type's last column before the pairs is tested. Reserve Proportion may be missing, because only
        generators state a proportion.
        """
        return row_type.fixed[-1] in self.fixed

    @functools.cached_property
    def type(self) -> RowType | None:
        """The type of row that the header was written for, or None if it is for all three."""
        own = [row_type for row_type in (EGO, RVO) if self.needs_primary(row_type)] or [RGO]
        return own[0] if len(own) == 1 else None

    @functools.cached_property
    def left_out(self) -> tuple[int, ...]:
        used = {*self.fixed.values(), *sum(self.pairs, ()), self.reference, self.second_when}
        end = self.trailing_pairs_start or len(self.texts)
        return tuple(at for at, text in enumerate(self.texts) if at not in used and (at < end or not is_blank(text)))

    @functools.cached_property
    def price_first(self) -> bool:
        return self.pairs[0][0] < self.pairs[0][1]

    @functools.cached_property
    def has_pairs_in_order(self) -> bool:
        """Whether the pairs stand side by side, from the first to the last, and each the same way round."""
        columns = [column for pair in self.pairs for column in (pair if self.price_first else pair[::-1])]
        return columns == list(range(columns[0], columns[0] + len(columns)))

    @functools.cached_property
    def trailing_pairs_start(self) -> int | None:
        """The column where the pairs begin, if the header ends as the layout does, and otherwise None.

        The layout ends with the pairs in order and then at most a reference. Under such a header a row may stop early,
        or go on with more pairs than the header names.
        """
        start = min(self.pairs[0])
        after = [at for at in range(start + 2 * len(self.pairs), len(self.texts)) if not is_blank(self.texts[at])]
        ends_so = self.has_pairs_in_order and after == ([] if self.reference is None else [self.reference])
        return start if ends_so and max(*self.fixed.values(), self.second_when or 0) < start else None

    @functools.cached_property
    def follows_layout(self) -> bool:
        """Whether the columns up to the last pair are in the layout's order. Price or quantity may come first."""
        return (
            self.type is not None
            and self.fixed == {name: column for column, name in enumerate(self.type.fixed)}
            and min(self.pairs[0]) == len(self.fixed)
            and self.has_pairs_in_order
            # Two or more left-out columns could be another row type's, under headings that we do not know.
            and len(self.left_out) <= 1
        )

    @functools.cached_property
    def exchanged(self) -> tuple[int, ...]:
        """The two columns of numbers that have changed places, if the header is otherwise in the layout's order.

        Empty for any other header. One slip in the header alone would look the same, and the rows below it might still
        pass every rule.
        """
        fixed = list(self.fixed.values())
        numbers = {self.fixed[name] for name in self.fixed.keys() - _NOT_NUMBERS}.union(*self.pairs)
        orders = ([*fixed, *(column for pair in self.pairs for column in pair[::step])] for step in (1, -1))
        moved = [
            tuple(own for own, other in zip(order, sorted(order), strict=True) if own != other) for order in orders
        ]
        fewest = min(moved, key=len)
        return tuple(sorted(fewest)) if len(fewest) == 2 and numbers.issuperset(fewest) else ()

    @functools.cached_property
    def possible_pairs(self) -> tuple[int, ...]:
        """The left-out columns that could be a price or a quantity, to judge by their headings and their places."""
        first_pair = min(min(pair) for pair in self.pairs)
        last_before = max((column for column in self.fixed.values() if column < first_pair), default=first_pair)
        return tuple(at for at in self.left_out if self._could_be_in_a_pair(self.texts[at], at > last_before))

    @functools.cached_property
    def after_pairs(self) -> tuple[int, ...]:
        """The left-out columns among the two just after the last pair, where a row's extra pair would fall."""
        end = max(map(max, self.pairs)) + 1
        return tuple(at for at in (end, end + 1) if at in self.left_out)

    def _could_be_in_a_pair(self, text: str, is_among_pairs: bool) -> bool:
        if is_blank(text) or HEADINGS.is_bookkeeping(text) or understand(text):
            return is_blank(text) and is_among_pairs
        if (number := HEADINGS.number(text)) is not None:
            return number >= len(self.pairs) + (HEADINGS.number(self.texts[self.pairs[0][0]]) != 0)
        return is_among_pairs or HEADINGS.suggests(text, PRICE) or HEADINGS.suggests(text, QUANTITY)
