"""Classifies the text that the format ignores by what it looks like: a row, a heading, a ruled line or a remark."""

import difflib
import functools
import re
import unicodedata
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from loader.markets.reoffer.layout import LABELS
from loader.markets.reoffer.parsing import row_resemblance
from loader.markets.reoffer.parsing.row_resemblance import Certainty
from loader.markets.reoffer.parsing.soft_breaks import SOFT_BREAK
from loader.markets.reoffer.parsing.syntax import terminal_of
from loader.markets.reoffer.parsing.units_of_measure import has_only_heading_words

DECORATION = " \t-=*#_~+|/<>[]()\"':;.!\u2013\u2014\u2022"
REMARK = "REMARK"  # used in place of a terminal for text that resembles none of the grammar's lines

# For each label's terminal, a pattern for the ways in which people shorten the label. The more specific come first,
# because the first match wins.
_LABELS = {
    "SYNC_COMP": r"sync\w*(?: co(?:mp|nd)\w*)?",
    "EXCESS_TO_GEN": r"excess(?:(?: to)? gen\w*)?",
    "REACTIVE": r"reactive(?: power)?",
    "AGC": r"(?:5|five) ?min\w* contingency|agc",
    "LOAD_SHEDDING": r"(?:load ?)?shed\w*",
    "RGUL": r"rapid gen\w*(?: unit)? unload\w*|rgul",
    "SYSTEM_RESTART": r"(?:system )?restart|black start",
    "UNIT": r"dispatchable unit",
    "GOVERNOR": r"governor(?: control)?",
}
_MENTIONS = {terminal: re.compile(rf"\b(?:{pattern})\b") for terminal, pattern in _LABELS.items()}
_LABEL_WORDS = re.compile(rf"\b(?:{'|'.join(_LABELS.values())}|section|block|offers?|start|of)\b")
_SPELLED = {re.sub(r"\W+", " ", section.label.lower()): terminal for terminal, section in LABELS.items()}


class WhyUnread(Enum):
    """Why the text is not read."""

    IGNORED_LINE = auto()
    AFTER_SOFT_BREAK = auto()
    END_OF_ANOTHER_LINE = auto()


class Resemblance(NamedTuple):
    terminal: str
    place: WhyUnread
    text: str = ""  # the text, without the DECORATION characters at its ends
    is_whole: bool = True  # false for a remark that only mentions a label, or that may be quoting a row


@functools.lru_cache(maxsize=512)
def resemblances(line: str) -> tuple[Resemblance, ...]:
    """Returns what each unread part of the line looks like. Most lines have no unread part."""
    first, *after_breaks = SOFT_BREAK.split(line)
    found = list(_of_first_part(first, terminal_of(line)))
    for part in after_breaks:
        found += _of_ignored(part, WhyUnread.AFTER_SOFT_BREAK)
    return tuple(dict.fromkeys(found))


def _of_first_part(text: str, terminal: str | None) -> Iterator[Resemblance]:
    if terminal is None and text and not text.startswith(("-", " ", "\t")):
        yield Resemblance("RULED_LINE", WhyUnread.IGNORED_LINE)
    elif terminal is None:
        yield from _of_ignored(text, WhyUnread.IGNORED_LINE)
    elif terminal != "ROW" and row_resemblance.joined_row_start(text) is not None:
        # The value of "Authorised:" is free text, which may well include a time, so it is only a possible row.
        yield Resemblance("ROW", WhyUnread.END_OF_ANOTHER_LINE, is_whole=terminal != "AUTHORISED")


def _of_ignored(line: str, place: WhyUnread) -> Iterator[Resemblance]:
    """Yields what the text would be if it began in the first column and were spelled as the format requires."""
    if not (text := line.strip(DECORATION)) or row_resemblance.is_page_number(line):
        return
    plain = row_resemblance.without_telephone_and_page_numbers(unicodedata.normalize("NFKC", line).lower())
    plain = plain.strip(DECORATION)
    terminal = terminal_of(line.lstrip("- \t"))
    start = row_resemblance.final_row_start(plain)
    is_joined = bool(start and _lacks_a_line_end(plain[:start]))
    if terminal and terminal not in ("OTHER", "ROW"):
        yield Resemblance(terminal, place, text)
    elif certainty := row_resemblance.as_a_whole(plain):
        yield Resemblance("ROW", place, is_whole=certainty is Certainty.LIKELY or is_joined)
        return
    else:
        terminal, is_whole = _as_a_label(plain)
        yield Resemblance(terminal, place, text, is_whole)
    if start is not None:
        yield Resemblance("ROW", WhyUnread.END_OF_ANOTHER_LINE, is_whole=is_joined)


def _lacks_a_line_end(before_row: str) -> bool:
    """Whether a row at the end of an ignored line was probably meant as its own line, given the text before it.

    A remark may quote a row, as in "it was 18:00 40". But a label or heading does not quote one, and a remark does not
    run into one with no blank between them.
    """
    runs_on = before_row[-1:].isalnum() or before_row.endswith(("--", "==", ")"))
    _, is_a_label = _as_a_label(before_row.strip(DECORATION))
    return runs_on or is_a_label or has_only_heading_words(before_row)


def _as_a_label(text: str) -> tuple[str, bool]:
    """Returns the terminal of the label that the text names, or REMARK, and whether the text is only that label."""
    words = " ".join(re.findall(r"[^\W_]+", text))
    if len(words) < 40 and (close := difflib.get_close_matches(words, _SPELLED, 1, 0.88)):
        return _SPELLED[close[0]], True
    for terminal, pattern in _MENTIONS.items():
        if pattern.search(words):
            is_unit_line = terminal == "UNIT" and bool(re.fullmatch(r"dispatchable\s+unit\W+\S+", text))
            return terminal, is_unit_line or not _LABEL_WORDS.sub("", words).strip()
    return REMARK, False
