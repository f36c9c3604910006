"""Judges whether text that is not read as a data row looks like one."""

import re
from enum import Enum, auto

_CLOCK = re.compile(r"(?:[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?|[0-9][0-9:.h]* ?(?:[ap]m|[yn]))(?:\s|$)")
_TIME = re.compile(r"(?:[^\s0-9]*+[0-9]\S*+|noon|midday|midnight)(?: (?:[ap]\.?m\.?|h(?:ou)?rs?|aest|est))? ")
_FLAG = r"[yn]|yes|no|off|(?:un)?available"
_ANY_VALUE = rf"(?:{_FLAG}|[-+]?[0-9][0-9.]*+(?: ?(?:mw(?:/min)?|mvar))?)"
_VALUE = re.compile(f"{_ANY_VALUE}(?: |$)")
_VALUES = re.compile(f"(?:{_VALUE.pattern})+")

_HHMM = r"(?:[01]?[0-9]|2[0-4])[0-5][05]"
_PERIOD_NUMBER = r"[0-4]?[0-9]"
# A row has a time and then a value, or at least a Y or N. A Y or N after a colon or question mark, as in "Checked: Y",
# does not count. Numbers without such a sign could be anything.
_SIGN_OF_AN_OFFER = re.compile(
    rf"(?<![\w/])(?:{_HHMM}|{_PERIOD_NUMBER})(?![0-9])[^ /]{{0,9}} .|noon|midday|midnight|(?<![:?] )\b(?:{_FLAG})\b"
)

# Matches numbers that have a label of their own, as in "Desk hours 0700 1900". A word that only leads up to a row, as
# in "from 18:00 5", is not a label.
_OWN_LABEL = re.compile(r"(?!(?:from|at|for|period|until|till|to|after|noon|midday|midnight)\b)[a-z]{2}[^0-9]*+[0-9]")

_DIGIT_GROUPS = r"[(+]{0,2}[0-9]++\)?(?:[ ./-]?\(?[0-9]++\)?){0,5}"
_NUMBER_LABEL = r"(?:tele)?ph(?:one)?|tel|mob(?:ile)?|fax|ext(?:n|ension)?|call|hotline|abn|acn|page|pg"
_TELEPHONE_FORMS = (
    r"(?:1[389]00|0[0-9]{3})[ .-][0-9]{3}[ .-]?[0-9]{3}",  # 1800 123 456, 0412 345 678
    r"(?:1[38]00|13)(?: [0-9]{2}){2,3}",  # 13 12 34, 1800 12 34 56
    r"(?:\(0[0-9]\) ?|0[0-9][ .-])[0-9]{4}[ .-]?[0-9]{4}",  # (03) 9648 8000
    r"[3-9][0-9]{3}[ .-][0-9]{4}",  # 9648 8000; no four-digit time begins with 3 to 9
    r"\+[0-9]{1,3}(?:[ .-]?\(?[0-9]++\)?){2,5}",  # +61 3 9648 8000
    r"[0-9]{8,12}",
)
# The final lookahead keeps a row such as "1800 123 456 20 200" from passing for a telephone number and two values.
_TELEPHONE_OR_PAGE = re.compile(
    rf"(?:\b(?:{_NUMBER_LABEL})(?: no| number)?[.:# \t]{{0,20}}{_DIGIT_GROUPS}(?: of [0-9]+)?"
    rf"|(?<![\w:.])(?:{'|'.join(_TELEPHONE_FORMS)}))(?![0-9:]| [0-9]+(?!\S))",
    re.IGNORECASE,
)
_PAGE_BETWEEN_DASHES = re.compile(r"[ \t]*+[-\u2013\u2014]++ *+[0-9]{1,3} *+[-\u2013\u2014]++[ \t]*+")

# Inside a line, a time that is not written hh:mm starts a row only if two blanks or a tab follow it.
_ROW_START = (
    r"(?:[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?: ?[ap]m)?"
    rf"|(?<![0-9./])(?:{_HHMM}|[0-9]{{1,2}}(?:[.h][03]0| ?[ap]m))(?=  |\t))"
)
_JOINED_ROW = re.compile(rf"{_ROW_START}[ \t,;]++{_ANY_VALUE}(?![^\s,;])", re.IGNORECASE)
_ROW_AT_THE_END = re.compile(rf"{_ROW_START}(?:[ \t]++{_ANY_VALUE}){{1,4}}[ \t]*+$", re.IGNORECASE)


class Certainty(Enum):
    LIKELY = auto()  # an offer was probably lost
    POSSIBLE = auto()  # it may just as well be a remark, such as a number on its own


def is_page_number(line: str) -> bool:
    """Whether the line is a page number between dashes, such as "- 2 -"."""
    return bool(_PAGE_BETWEEN_DASHES.fullmatch(line))


def without_telephone_and_page_numbers(text: str) -> str:
    return _TELEPHONE_OR_PAGE.sub("number", text)


def as_a_whole(text: str) -> Certainty | None:
    """Returns how likely the text, taken as a whole, is to be a row, or None if it is not like one.

    Text is like a row if it begins with a clock time, has a possible time and then a value, or is only values. `text`
    must be in lower case.
    """
    if _CLOCK.match(text):
        return Certainty.LIKELY
    words = re.split(r"[ \t,;|]+", text)
    if not _has_values(words):
        return None
    is_labelled = bool(_OWN_LABEL.match(text))
    return Certainty.LIKELY if _SIGN_OF_AN_OFFER.search(" ".join(words)) and not is_labelled else Certainty.POSSIBLE


def _has_values(words: list[str]) -> bool:
    if _VALUES.fullmatch(" ".join(words)) or (len(words) < 5 and words[-1] in ("y", "n")):
        return True
    for skipped in range(3):
        rest = " ".join(words[skipped:])
        if (time := _TIME.match(rest)) and (_VALUES.fullmatch if skipped else _VALUE.match)(rest, time.end()):
            return True
    return False


def final_row_start(remark: str) -> int | None:
    """Returns where a row begins at the end of the remark, or None. Such a row is a time followed only by values."""
    return row.start() if (row := _ROW_AT_THE_END.search(remark)) else None


def joined_row_start(line: str) -> int | None:
    """Returns where a row begins inside a line that is read as something else, such as a column heading, or None."""
    return row.start() if (row := _JOINED_ROW.search(line)) else None
