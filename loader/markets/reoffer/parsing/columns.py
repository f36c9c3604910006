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

# What may follow a keyword and still belong to it.
_QUALIFIERS = re.compile(
    r"\S*(?: (?:[(\[]?(?:cntrl|control|limit|ending|end|time|availability|available|rate|mw/min|mw|mvar|y/n|hh:mm"
    r"|flag|status|indicator|value|amount|quantity|qty|level|bound|capability|offered|in|yes/no|y or n)"
    r"[)\]]?)(?!\S)|[ \t]+[(\[](?:mw/min|mw|mvar|y/n|hh:mm)[)\]]| +mw(?!\S))*",
    re.IGNORECASE,
)
# Words that name something else than the keyword before them, so that they start a column even after a single blank.
_ANOTHER_COLUMN = re.compile(
    r"\b(?:price|cost|fee|charge|tariff|bid|aud|note|comment|remark|reason|ref|reference|id|unit|duid|date|duration"
    r"|hour|minute|min|total|old|prev|previous|was|yesterday|change|delta|actual|not|outage|unavailable)s?\b",
    re.IGNORECASE,
)
_HEADING = re.compile(r"[^ \t|]+(?: [^ \t|]+)*")
_END_OF_LINE = 1 << 30


class ColumnSpan(NamedTuple):
    """A column and the characters that it covers."""

    column: Column
    start: int
    end: int


class BlockColumns(NamedTuple):
    """What a heading line says."""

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
def columns_of(section: Section, heading: str, second: str = "") -> BlockColumns:
    """Each column runs to the start of the next, known or not. Tabs count as Notepad shows them."""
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
    """The unknown columns, and the unknown words that only lengthen a known heading."""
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
