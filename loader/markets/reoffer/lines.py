"""Lines that the format ignores but their writer may have meant: this format's classic silent fault."""

import bisect
import difflib
import functools
import re
import unicodedata
from collections.abc import Container
from typing import NamedTuple

from loader.judging.source import Source
from loader.markets.reoffer import messages
from loader.markets.reoffer.layout import GOVERNOR, LABELS
from loader.markets.reoffer.syntax import terminal_of

_RULE = "A line that begins with a blank, a tab or a hyphen is ignored."
_DECORATION = " \t-=*#_~+|/<>[]()\"':;.!\u2013\u2014\u2022"
_CLOCK = re.compile(r"(?:[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?|[0-9][0-9:.h]* ?(?:[ap]m|[yn]))(?:\s|$)")
_TIME = re.compile(r"(?:\S*[0-9]\S*|noon|midday|midnight)(?: (?:[ap]\.?m\.?|h(?:ou)?rs?|aest|est))? ")
_VALUE = re.compile(r"(?:[yn]|yes|no|off|(?:un)?available|[-+]?[0-9][0-9.]*(?: ?(?:mw(?:/min)?|mvar))?)(?: |$)")
_VALUES = re.compile(f"(?:{_VALUE.pattern})+")

# The terminal for each label as people shorten it, the more particular first.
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
_BLOCKS = {**LABELS, "GOVERNOR": GOVERNOR}


class _Likeness(NamedTuple):
    terminal: str
    is_whole: bool = True  # and not just a remark that mentions a label


@functools.lru_cache(maxsize=512)
def _likeness(line: str) -> _Likeness | None:
    """What an ignored line would be if it began in the first column, and were spelled as the format wants."""
    if not line.startswith(("-", " ", "\t")) or not (text := line.strip(_DECORATION)):
        return None
    terminal = terminal_of(line.lstrip("- \t"))
    if terminal and terminal not in ("OTHER", "ROW"):
        return _Likeness(terminal)
    text = unicodedata.normalize("NFKC", text).lower()
    return _Likeness("ROW") if _is_like_a_row(text) else _like_a_label(text)


def _is_like_a_row(text: str) -> bool:
    """A clock time, or anything that could be a time and then a value, or values alone after a word or two."""
    words = re.split(r"[ \t,;|]+", text)
    if _CLOCK.match(text) or _VALUES.fullmatch(" ".join(words)) or (len(words) < 5 and words[-1] in ("y", "n")):
        return True
    for skipped in range(3):
        rest = " ".join(words[skipped:])
        if (time := _TIME.match(rest)) and (_VALUES.fullmatch if skipped else _VALUE.match)(rest, time.end()):
            return True
    return False


def _like_a_label(text: str) -> _Likeness | None:
    words = " ".join(re.findall(r"[^\W_]+", text))
    if len(words) < 40 and (close := difflib.get_close_matches(words, _SPELLED, 1, 0.88)):
        return _Likeness(_SPELLED[close[0]])
    for terminal, pattern in _MENTIONS.items():
        if pattern.search(words):
            is_unit_line = terminal == "UNIT" and bool(re.fullmatch(r"dispatchable\s+unit\W+\S+", text))
            return _Likeness(terminal, is_unit_line or not _LABEL_WORDS.sub("", words).strip())
    return None


class IgnoredLines:
    def __init__(self, source: Source) -> None:
        """Warns of each ignored line that looks like a row, and notes those that look like headings."""
        self._source = source
        self._lines: list[int] = []
        self._likenesses: list[_Likeness] = []
        self._warned: set[int] = set()
        for number, likeness in enumerate(map(_likeness, source.lines), 1):
            if likeness is None:
                continue
            if likeness.terminal == "ROW":
                hint = f"{_RULE} Its values were not read. If it is an offer, start it in the first column, as hh:mm."
                source.report(messages.ROW_IGNORED, hint=hint, line=number)
            else:
                self._lines.append(number)
                self._likenesses.append(likeness)

    @property
    def look_alikes(self) -> list[tuple[int, _Likeness]]:
        """The ignored lines that look like headings."""
        return self._between(0, len(self._source.lines) + 1)

    def _between(self, after: int, before: int) -> list[tuple[int, _Likeness]]:
        found = slice(bisect.bisect_right(self._lines, after), bisect.bisect_left(self._lines, before))
        return list(zip(self._lines[found], self._likenesses[found], strict=True))

    def heading(self, after: int, before: int, terminals: Container[str]) -> int | None:
        """The first ignored line between two others that would be one of `terminals` in the first column."""
        found = self._between(after, before)
        return next((line for line, (terminal, is_whole) in found if is_whole and terminal in terminals), None)

    def hint(self, after: int, before: int, terminals: Container[str]) -> str | None:
        line = self.heading(after, before, terminals)
        return None if line is None else f"Start line {line} in the first column. {_RULE}"

    def check_row(self, after: int, row: int, label: str) -> None:
        """Rows under an ignored label fall into the block above it, which the grammar cannot see."""
        if after + 1 == row:
            return
        for line, (terminal, is_whole) in self._between(after, row):
            is_another_block = terminal in _BLOCKS and not label.startswith(_BLOCKS[terminal].label)
            if is_another_block or (is_whole and terminal in ("UNIT", "COLUMNS", *_BLOCKS)):
                self.warn(line, f"The rows below it were read as part of the {label} block above.")
                self._warned.update(line for line, _ in self._between(after, row))
                return

    def check_labels(self) -> None:
        """The labels that no row follows. One that only repeats a real label beside it is decoration."""
        lines = self._source.lines
        for line, (terminal, is_whole) in zip(self._lines, self._likenesses, strict=True):
            if is_whole and terminal in ("UNIT", *_BLOCKS) and line not in self._warned:
                sides = (range(line - 1, 0, -1), range(line + 1, len(lines) + 1))
                beside = [next(filter(None, (terminal_of(lines[at - 1]) for at in side[:8])), None) for side in sides]
                if ("UNIT" if terminal == "GOVERNOR" else terminal) not in beside:
                    self.warn(line, "No block or unit begins there. If one should, start it in the first column.")

    def warn(self, line: int, consequence: str) -> None:
        self._source.report(messages.HEADING_IGNORED, hint=f"{_RULE} {consequence}", line=line)
