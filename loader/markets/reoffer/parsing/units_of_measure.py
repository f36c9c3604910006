"""Finds units of measure in and around a column heading.

The loader never converts a value, so a unit that is not the column's own needs a warning.
"""

import functools
import re
from typing import NamedTuple

from loader.markets.reoffer.layout import Column

MEASURE = re.compile(
    r"(?:(?<![a-z/])(?:[kmg](?:w|var?)h?|(?:kilo|mega|giga)?(?:watt|var)s?|kv|k?hz|p\.?u|per ?cent|(?<=[(\[])(?:w|va))"
    r"(?![a-z])|%|\$)(?:(?: ?/ ?| per )[0-9]{0,2} ?[a-z]{1,7})?"
    r"|(?<![a-z/])(?:per |/)(?:h|hr|hour|s|sec|second)(?=[)\]]|$)|\bx ?10{1,6}\b|'000",
    re.IGNORECASE,
)
HEADING_WORD = re.compile(
    r"period|60?|second|up|down|lower|upper|cntrl|control|limit|range|rate|ramp|max|absorpt|gener|availability"
    r"|ending|in|y/n|hh|mm|mw|mw/min|mvar",
    re.IGNORECASE,
)
_SPELLINGS = ((" per ", "/"), (" ", ""), ("megawatt", "mw"), ("megavar", "mvar"), ("minute", "min"))


class Measure(NamedTuple):
    text: str
    span: tuple[int, int]
    # The position of the unit's middle character, with tabs expanded as Notepad shows them. None in a sentence, where a
    # word's position does not tie it to a column.
    middle: int | None

    def is_of(self, column: Column) -> bool:
        text = self.text.lower()
        for spelling, short in _SPELLINGS:
            text = text.replace(spelling, short)
        return text.removesuffix("s") == (column.unit or "").lower()


def has_only_heading_words(text: str) -> bool:
    return all(map(HEADING_WORD.fullmatch, re.findall(r"[^\W_][\w/]*", MEASURE.sub(" ", text))))


@functools.lru_cache(maxsize=256)
def measures_in(line: str) -> tuple[Measure, ...]:
    """Returns the units of measure in the line, except those that belong to a quantity, as in "cut by 10%"."""
    is_a_sentence = not has_only_heading_words(line)
    found = []
    # Each unit is matched twice: for its position in the line, and for where it shows once tabs are expanded.
    for match, shown in zip(MEASURE.finditer(line), MEASURE.finditer(line.expandtabs()), strict=False):
        start, end = match.span()
        has_number = line[max(start - 2, 0) : start].rstrip()[-1:].isdigit() or line[end : end + 1].isdigit()
        if not has_number or line[end : end + 1] in (")", "]"):
            found.append(Measure(match[0], (start, end), None if is_a_sentence else sum(shown.span()) // 2))
    return tuple(found)
