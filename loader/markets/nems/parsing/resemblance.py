"""Tests of what a piece of text looks like, for use before its meaning is known.

They are guesses, which serve to classify text and to refuse or warn. Only `day_or_date` reads a value.
"""

import datetime as dt
import functools
import itertools
import re

from loader.judging.periods import day_named
from loader.markets.nems.layout import ROW_TYPES
from loader.reading import dates, spreadsheet
from loader.reading.text import upper
from loader.registry.facilities import RESERVE_CLASSES

# The time zones that are dropped from a date because they leave its day unchanged. UTC is dropped only after a time:
# midnight in UTC is 08:00 on the same day in Singapore, but a date with Z and no time is less clear.
_SAME_DAY_ZONE = re.compile(r" ?(?:\+08(?::?00)?|SGT|(?:(?<=:00)|(?<=\.000))(?:Z|\+00:00))$")
_LIKE_A_DATE = re.compile(r"[0-9]{1,4}[-/.]\w{1,9}[-/.][0-9]{1,4}\b.*|[45][0-9]{4}")
_LIKE_A_VALUE = re.compile(r"[-+]?(?:[0-9]{1,3}|[0-9]{0,4}[.,][0-9]+)")
_THOUSANDS = re.compile(r",[- S$]*+[1-9],[0-9]{3}\b")
_TIME_OF_DAY = re.compile(r"[0-2][0-9](?:[0-5][0-9]){1,2}")
_ZERO = re.compile(r"-?S?\$?0(?:[.,]0*)?")
_DIGITS = r"[\d.,' ]*\d[\d.,' ]*(?:e[-+]?\d+)?"
_CURRENCY = r"(?:[A-Z]{0,2}\$|SGD|USD|[\u20ac\u00a3])"
_FIGURE = re.compile(
    rf"[-+\u2212\u2013(']?{_CURRENCY}? ?[-+(]?{_DIGITS}\)?(?:[mk]w|\$|sgd|%)?(?: ?/ ?(?:mwh?|min))?", re.IGNORECASE
)
# A spreadsheet's error value in any language, or one from a data add-in: #DIV/0!, #NV, #N/A Requesting Data...
_ERROR_VALUE = re.compile(r"#(?:[^\sa-z1-9]{2,}|(?i:n/a\b.*|\S+[!?]))|(?i:err:\d+|[-+]?(?:nan|inf|infinity))")
# A stand-in for a number, a formula, or a number with a letter typed for a digit.
_NEAR_FIGURE = re.compile(
    r"n/?a|null|none|nil|[-?\u2013\u2014]+|=.*|(?=.*\d)[-$\d.,ol]+|[\d.]+ ?/ ?[\d.]+", re.IGNORECASE
)
_ANY_DELIMITER = re.compile(f"[{spreadsheet.DELIMITERS}]")
_ANY_GAP = re.compile(rf'[{spreadsheet.DELIMITERS}\s"@]+')


@functools.lru_cache(maxsize=64)
def day_or_date(text: str, today: dt.date | None = None) -> dt.date | str | None:
    """Returns the weekday, such as "Mon", or the date that the text gives. Returns None if it gives neither.

    Without `today`, a year must have four digits.
    """
    if day := day_named(text):
        return day
    date = dates.read_date(_SAME_DAY_ZONE.sub("", text), today)
    return date if date and 1 < date.year < 9999 else None


def is_like_a_date(text: str) -> bool:
    """Whether the text seems meant as a date, readable or not: 03/19/2027, a date with a time, or a serial number."""
    return bool(_LIKE_A_DATE.fullmatch(text))


def is_like_a_value(text: str) -> bool:
    """Whether the text is more like a price or a quantity, such as 120 or 45.5, than a ticket number, such as 48213."""
    return bool(_LIKE_A_VALUE.fullmatch(text))


def may_have_thousands(line: str) -> bool:
    """Whether two cells of the line could be one number with an unquoted thousands comma, such as 1,250."""
    return bool(_THOUSANDS.search(line))


def is_zero(text: str) -> bool:
    return bool(_ZERO.fullmatch(text))


def is_error_value(text: str) -> bool:
    return bool(_ERROR_VALUE.fullmatch(text))


def is_figure(text: str) -> bool:
    """Whether the text seems meant as a number, readable or not: 12.5, $60, 10 MW, #N/A."""
    if len(text) > 100:  # the pattern would be slow on a long text
        return False
    return bool(_FIGURE.fullmatch(text) and not dates.is_plainly_a_date(text)) or is_error_value(text)


def is_near_figure(text: str) -> bool:
    return bool(_NEAR_FIGURE.fullmatch(text))


def loose_cells(text: str) -> list[str]:
    """Splits the text at every possible delimiter, ignoring quotes, and returns the cells that are not empty."""
    return [cell for piece in _ANY_DELIMITER.split(text) if (cell := piece.strip(' "\ufeff'))]


def words(text: str) -> list[str]:
    return [word for word in _ANY_GAP.split(text) if word]


def holds_an_offer(text: str) -> bool:
    """Whether the text seems to contain an offer.

    The signs are a row type among other cells, or numbers after a day or a reserve class.
    """
    cells = loose_cells(text)
    if any(upper(cell) in ROW_TYPES for cell in cells[1:-2]):
        return True
    pieces = words(text)
    return any(
        day_or_date(day)
        and is_figure(period)
        and is_figure(then)
        and (is_figure(last) or upper(last) in RESERVE_CLASSES)
        for day, period, then, last in zip(pieces, pieces[1:], pieces[2:], pieces[3:], strict=False)
    ) or any(
        upper(first) in RESERVE_CLASSES and is_figure(price) and is_figure(quantity)
        for first, price, quantity in zip(pieces, pieces[1:], pieces[2:], strict=False)
    )


def begins_with_a_pair(text: str) -> bool:
    """Whether the text begins with two numbers that could be a pair, as in 55.00;20.0 or 20.0 MW @ $55."""
    pieces = [word for word in words(text) if upper(word) not in ("MW", "AT", "/", "X")]
    return len(pieces) > 1 and is_figure(pieces[0]) and is_figure(pieces[1])


def could_be_part_of_an_offer(line: str, participant: str) -> bool:
    """Whether the line could be the start, middle or end of an offer's row.

    The row may have been broken across lines, pasted into one cell or written with another delimiter.
    """
    cells = loose_cells(line)
    if not cells:
        return False
    if holds_an_offer(line) or is_figure(cells[0]) or begins_with_a_pair(line):
        return True
    if any(upper(cell) in ROW_TYPES for cell in cells) and (len(cells) > 2 or upper(cells[0]) == participant):
        return True
    if upper(cells[0]) == participant and len(cells) > 3 and day_or_date(cells[3]):
        return True
    return any(
        is_figure(after) and (is_figure(cell) or day_or_date(cell) or upper(cell) in RESERVE_CLASSES)
        for cell, after in itertools.pairwise(cells)
        if not (day_or_date(cell) and _TIME_OF_DAY.fullmatch(after))  # as in the title "Export,20270309,0830"
    )
