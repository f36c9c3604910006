"""Works out what a column's heading means, for every kind of table.

A heading is understood only if all its words are, since one word such as "kW" or "cumulative" changes its meaning. A
column whose heading is not understood may still be read by its position, unless the heading has such a misleading word.
"""

import difflib
import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

MAX_HEADING_LENGTH = 200  # characters; longer text is not understood as a heading

# Lists of words, for building a `Wording`.
OTHER_UNITS = "kw kwh gw gwh w kva mva mvar kilowatt kilowatts % pct percent percentage"
OTHER_MONEY = "usd us aud nzd hkd cad chf eur euro euros myr rm gbp jpy cny rmb idr thb inr cent cents"
RUNNING_TOTALS = "cumulative cumulated cum cumul accumulated running"
CLOCK_TIMES = "time hour hours hourly hr hrs h he minute minutes zerobased"
OTHER_DATES = "monthfirst us usa american utc gmt aest"
# Words that head a system's own notes about a row, such as "Updated By". Such a column is never read in place of a
# missing column, nor as part of a price-quantity pair.
_BOOKKEEPING_NUMBERS = "id index idx row seq key version revision total sum average avg count check"
_BOOKKEEPING_TEXT = (
    "checked valid status by user author entered created updated modified edited approved submitted loaded timestamp "
    "source file"
)

# What programs write over a column that has no name.
_PLACEHOLDER = re.compile(r"(unnamed: ?[0-9.]+(_level_[0-9]+)?|column ?[0-9]+|\.\.\.[0-9]+)?", re.IGNORECASE)
_INDEX = re.compile(r"index|level_[0-9]|row|#|no\.?|s/n", re.IGNORECASE)
_WORD = re.compile(r"[0-9]+|[^\W0-9]+|[^\s.,:;/#*'\"()\[\]<>|&\ufeff\u2013-]")
_NUMBER = re.compile("[0-9]{1,2}")
# Phrases that mean something as a whole, which their words alone would not.
_PHRASES = (
    # Dropped: the "...2" that R adds to a repeated heading, and a note such as "2 dp".
    (r"\.\.\.[0-9]+$|\b[0-9] ?(d\.?p\b|decimals?( places?)?)", ""),
    (r"\b(dd?|day)\W*(m{1,3}|month)\W*(yy|yyyy|year)\b|\b(yyyy|year)\W*(mm|month)\W*(dd|day)\b", ""),
    (r"\b(au?|ca?|hk|nz|nt|u\.?s\.?)\$|[\u20ac\u00a3\u00a5\u20b9]", " usd "),  # any currency but Singapore's
    (r"\u00a2|\bc ?(/|per) ?[km]wh", " cents "),
    (r"\bhh\W?mm\b", "time"),
    (r"\b(mm?|month)\W*(dd?|day|first)(yy)*\b|\bmdy\b|\byyyy\W*dd\b", "monthfirst"),
    (r"\b(utc|gmt) ?\+ ?0?8(:?00)?\b|\b(singapore|sg|local|market) time\b", "sgt"),
    (r"\b1 ?(-|\u2013|to|\.\.) ?48\b", ""),
    (r"\b0 ?(-|\u2013|to|\.\.) ?47\b|\b(0|zero)\W?(based|indexed)\b|\b(from|at) (0|zero)\b", "zerobased"),
    (r"\b1 ?(-|\u2013|to|\.\.) ?24\b", "hour"),
    (r"\bhalf\W?hour(ly)?\b|\b30\W?min(ute)?s?\b|\btime\W?(period|slot|interval)\b", "halfhour"),
    (r"(?<=[0-9])(st|nd|rd|th)\b", ""),
    (r"(\$|sgd) ?(/|per) ?mw( ?/? ?h)?\b", "$"),
    # `_words_and_numbers` splits kWh and SoC at a capital letter, as it splits rampUp. These join them again.
    (r"\bk (wh?|va)\b", r"k\1"),
    (r"\bso c\b", "soc"),
)


class Wording(NamedTuple):
    """The headings that one column may have. Each string is a list of words with blanks between them."""

    needs: tuple[str, ...]  # a heading must have one word from each of these lists
    may_have: str = ""
    misleading: str = ""  # a heading with one of these is never taken for this column, wherever it stands
    is_numbered: bool = False  # the heading may have a number, as "Price 1" has
    # True if the column's values look like its neighbour's, so that only the heading tells the two apart.
    can_be_swapped: bool = False


class ColumnHeading(NamedTuple):
    meaning: str
    number: int | None = None


class UnheadedColumn(NamedTuple):
    """A column of the layout that no heading names."""

    wanted: ColumnHeading
    column: int | None = None  # the column in its position whose heading is not understood, if there is one
    is_filled: bool = False  # whether `column` can be read as the wanted column


def is_blank(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(text))


def index_columns(texts: Sequence[str]) -> int:
    """Counts the leading columns whose headings suggest that they only number the rows.

    There can be several, because pandas adds one each time that it writes a file.
    """
    named = (column for column, text in enumerate(texts) if not (is_blank(text) or _INDEX.fullmatch(text)))
    return next(named, len(texts))


class Vocabulary:
    """The headings of one kind of table."""

    def __init__(
        self, wordings: Mapping[str, Wording], anywhere: str = "", phrases: Iterable[tuple[str, str]] = ()
    ) -> None:
        """`anywhere` lists words that any heading may have, and that do not change its meaning.

        Each of `phrases` is a pattern, and the word that replaces it.
        """
        self._wordings = wordings
        self._anywhere = {"in", *anywhere.split()}
        self._phrases = [(re.compile(pattern), word) for pattern, word in (*_PHRASES, *phrases)]
        self._known = self._anywhere.union(*(_allowed(wording) for wording in wordings.values()))
        self._known |= {word for wording in wordings.values() for word in _listed(wording.misleading)}
        longest_first = sorted((word for word in self._known if len(word) > 1), key=len, reverse=True)
        self._long_word = re.compile("|".join(map(re.escape, longest_first)))
        self._split = functools.lru_cache(maxsize=512)(self._words_and_numbers)
        self.understand = functools.lru_cache(maxsize=512)(self._understand)

    def words(self, text: str) -> frozenset[str]:
        return self._split(text)[0]

    def number(self, text: str) -> int | None:
        return min(self._split(text)[1], default=None)

    def _words_and_numbers(self, text: str) -> tuple[frozenset[str], frozenset[int]]:
        text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text[: MAX_HEADING_LENGTH + 1]).lower().replace("_", " ")
        for phrase, replacement in self._phrases:
            text = phrase.sub(replacement, text)
        words = {part for word in _WORD.findall(text) for part in self._parts(word)}
        digits = set(filter(_NUMBER.fullmatch, words))
        return frozenset(words - digits - self._anywhere), frozenset(map(int, digits))

    def _parts(self, word: str) -> list[str]:
        """Splits a word that is made wholly of known words: "priceband" gives "price" and "band"."""
        parts = self._long_word.findall(word)
        return parts if word not in self._known and "".join(parts) == word else [word]

    def _understand(self, text: str) -> ColumnHeading | None:
        """Returns what a heading means. None if it fits none of the wordings, or more than one."""
        words, numbers = self._split(text)
        fitting = [
            meaning
            for meaning, wording in self._wordings.items()
            if words <= _allowed(wording) and all(words & _listed(needed) for needed in wording.needs)
        ]
        if len(fitting) != 1 or len(numbers) > self._wordings[fitting[0]].is_numbered or len(text) > MAX_HEADING_LENGTH:
            return None
        return ColumnHeading(fitting[0], self.number(text))

    def suggests(self, text: str, meaning: str) -> bool:
        """Whether the heading has the words that `meaning` needs. They may be mistyped, or among other words."""
        return all(_has_one_of(self.words(text), needed) for needed in self._wordings[meaning].needs)

    def misleads(self, text: str, meaning: str) -> bool:
        wording = self._wordings[meaning]
        return _has_one_of(self.words(text) - _allowed(wording), wording.misleading)

    def is_bookkeeping(self, text: str) -> bool:
        return bool(self.words(text) & (_listed(_BOOKKEEPING_NUMBERS) | _listed(_BOOKKEEPING_TEXT)))

    def promises_text(self, text: str) -> bool:
        """Whether the heading is for names, times or the like, so that a bare number under it is out of place."""
        return bool(self.words(text) & _listed(_BOOKKEEPING_TEXT)) and not self.words(text) & _listed(
            _BOOKKEEPING_NUMBERS
        )

    def unheaded_columns(
        self, texts: Sequence[str], headings: Sequence[ColumnHeading | None], layout: Sequence[ColumnHeading]
    ) -> list[UnheadedColumn] | None:
        """Returns the columns of `layout` that no heading names.

        Returns None if the columns that are named are not in the order of `layout`.
        """
        meanings = {wanted.meaning for wanted in layout}
        known = [(column, each) for column, each in enumerate(headings) if each and each.meaning in meanings][::-1]
        found: list[UnheadedColumn] = []
        missing: list[ColumnHeading] = []
        start = 0

        def fill_up_to(end: int) -> None:
            unknown = [column for column in range(start, end) if headings[column] is None]
            found.extend(self._fill(missing, texts, unknown, are_last=end == len(texts)))
            missing.clear()

        for wanted in layout:
            if known and known[-1][1] in (wanted, ColumnHeading(wanted.meaning)):
                fill_up_to(column := known.pop()[0])
                start = column + 1
            else:
                missing.append(wanted)
        fill_up_to(len(texts))
        return None if known else found

    def _fill(
        self, missing: list[ColumnHeading], texts: Sequence[str], unknown: list[int], are_last: bool
    ) -> Iterator[UnheadedColumn]:
        """Pairs adjacent missing columns with the unknown columns that stand between the same two known headings."""
        if missing and len(unknown) > len(missing):
            first = index_columns(texts)
            named = [column for column in unknown if column >= first and not is_blank(texts[column])]
            unknown = named[: len(missing)] if are_last else named
        if len(unknown) != len(missing):
            yield from map(UnheadedColumn, missing)
            return
        places = list(zip(missing, unknown, strict=True))
        in_doubt = [
            wanted
            for wanted, column in places
            if self._wordings[wanted.meaning].can_be_swapped and not self.suggests(texts[column], wanted.meaning)
        ]
        for wanted, column in places:
            may_be_swapped = len(in_doubt) > 1 and wanted in in_doubt
            yield UnheadedColumn(wanted, column, not may_be_swapped and self._could_be(texts[column], wanted))

    def _could_be(self, text: str, wanted: ColumnHeading) -> bool:
        if self.misleads(text, wanted.meaning) or len(text) > MAX_HEADING_LENGTH:
            return False
        # In a column that can be swapped, such as a pair's price, a number in the heading must be that pair's number.
        # In any other column's heading a number is part of a unit of measure, as in MW/5min.
        has_other_number = not is_blank(text) and self.number(text) not in (None, wanted.number)
        if has_other_number and self._wordings[wanted.meaning].can_be_swapped:
            return False
        return self.suggests(text, wanted.meaning) or not self.is_bookkeeping(text)


@functools.cache
def _listed(words: str) -> frozenset[str]:
    return frozenset(words.split())


@functools.cache
def _allowed(wording: Wording) -> frozenset[str]:
    return _listed(" ".join((*wording.needs, wording.may_have)))


@functools.lru_cache(maxsize=1024)
def _has_one_of(words: frozenset[str], listed: str) -> bool:
    """Whether any of `words` is in `listed`.

    A word of five letters or more may be mistyped. A shorter word must be exact, since a typo would make it another
    word.
    """
    long_ones = [word for word in _listed(listed) if len(word) > 4]
    mistyped = (difflib.get_close_matches(word, long_ones, 1, 0.8) for word in words if len(word) > 4)
    return bool(words & _listed(listed)) or any(mistyped)
