"""Finds a block's columns in its heading line."""

import functools
import re
from itertools import pairwise
from typing import NamedTuple

from loader.markets.reoffer.layout import AVAILABLE, GOVERNOR, Column, Section
from loader.markets.reoffer.parsing.row_resemblance import joined_row_start
from loader.markets.reoffer.parsing.soft_breaks import without_outer_breaks
from loader.markets.reoffer.parsing.units_of_measure import MEASURE

PERIOD_COLUMN = Column("Period", "period")

# Words that may follow a column's keyword and still belong to its heading, such as "Cntrl Limit" or "(MW)".
_QUALIFIERS = re.compile(
    r"\S*(?: (?:[(\[]?(?:cntrl|control|limit|ending|end|time|availability|available|rate|mw/min|mw|mvar|y/n|hh:mm"
    r"|flag|status|indicator|value|amount|quantity|qty|level|bound|capability|offered|in|yes/no|y or n)"
    r"[)\]]?)(?!\S)|[ \t]+[(\[](?:mw/min|mw|mvar|y/n|hh:mm)[)\]]| +mw(?!\S))*",
    re.IGNORECASE,
)
# Words that name something other than the keyword before them. They start a new column even after a single blank.
_ANOTHER_COLUMN = re.compile(
    r"\b(?:price|cost|fee|charge|tariff|bid|aud|note|comment|remark|reason|ref|reference|id|unit|duid|date|duration"
    r"|hour|minute|min|total|old|prev|previous|was|yesterday|change|delta|actual|not|outage|unavailable)s?\b",
    re.IGNORECASE,
)
_HEADING = re.compile(r"[^ \t|]+(?: [^ \t|]+)*")
_END_OF_LINE = 1 << 30


class ColumnSpan(NamedTuple):
    """A column, and the character positions that it covers in a line."""

    column: Column
    start: int
    end: int


class BlockColumns(NamedTuple):
    """The columns that were found in a block's heading line."""

    heading: str
    fields: tuple[ColumnSpan, ...]  # from left to right, Period first
    unknown: tuple[ColumnSpan, ...]  # the columns that the format does not have
    added_words: tuple[str, ...]  # unknown words that were read as the rest of a known column's heading


class MissingColumn(Exception):
    def __init__(self, keyword: str, hint: str) -> None:
        self.keyword, self.hint = keyword, hint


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
    """Returns where each Governor column starts in the heading, from left to right.

    All four columns are headed "Availability". Their order comes from their names, such as "6 Second Up", if either
    heading line gives them. Otherwise it is the format's order.
    """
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
def columns_of(section: Section, heading: str, second: str = "") -> BlockColumns:
    """Returns the columns of a block's heading, or raises `MissingColumn`. `second` is the Governor's other line.

    Each column runs to the start of the next, known or not. Tabs are expanded to every eighth position, as Notepad
    shows them.
    """
    heading = without_outer_breaks(heading[: joined_row_start(heading)])
    places = [
        (0, PERIOD_COLUMN),
        *(_locate_governor(heading, second) if section is GOVERNOR else _locate(section, heading)),
    ]
    others, added_words = _unknown_headings(heading, places)
    ordered = sorted((*places, *others), key=lambda place: place[0])
    starts = [len(heading[:start].expandtabs()) for start, _ in ordered]
    fields = [
        ColumnSpan(column, *edges)
        for (_, column), edges in zip(ordered, pairwise([*starts, _END_OF_LINE]), strict=True)
    ]
    known, unknown = tuple(f for f in fields if f.column.key), tuple(f for f in fields if not f.column.key)
    return BlockColumns(heading, known, unknown, tuple(added_words))


def _unknown_headings(heading: str, places: list[tuple[int, Column]]) -> tuple[list[tuple[int, Column]], list[str]]:
    """Returns the unknown columns with their positions, and the unknown words that only lengthen a known heading."""
    columns, added_words = [], []
    # Where single blanks separate the columns too, a single blank does not show that two words belong together.
    has_wide_gaps = bool(re.search("  |\t", heading.rstrip()))
    for (start, column), (end, _) in pairwise([*places, (len(heading), PERIOD_COLUMN)]):
        keyword = _pattern(column.keyword).match(heading, start) or _pattern(AVAILABLE.keyword).match(heading, start)
        own = _QUALIFIERS.match(heading, keyword.end() if keyword else start, end)
        assert own
        for words in _HEADING.finditer(heading, own.end(), end):
            follows_on = has_wide_gaps and heading[own.end() : words.start()] == " "
            if follows_on and not (_ANOTHER_COLUMN.search(words[0]) or MEASURE.search(words[0])):
                added_words.append(words[0])
            else:
                columns.append((words.start(), Column(words[0], "")))
    return columns, added_words
