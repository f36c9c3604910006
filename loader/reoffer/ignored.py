"""Lines that the format ignores but their writer may have meant: this format's classic silent fault."""

import bisect
import functools
import re
from collections.abc import Container

from loader.reoffer import messages
from loader.reoffer.syntax import terminal_of
from loader.source import Source

_LIKE_A_ROW = re.compile(r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?:[ \t]|$)")
_RULE = "A line that begins with a blank, a tab or a hyphen is ignored."


@functools.lru_cache(maxsize=512)
def _lookalike(line: str) -> str | None:
    """What an ignored line would be if it began in the first column."""
    text = line.lstrip("- \t")
    if text == line:
        return None
    terminal = terminal_of(text)
    return None if terminal == "OTHER" or (terminal == "ROW" and not _LIKE_A_ROW.match(text)) else terminal


class IgnoredLines:
    def __init__(self, source: Source) -> None:
        """Warns of each ignored line that looks like a row, and notes those that look like headings."""
        self._source = source
        self._lines: list[int] = []
        self._terminals: list[str] = []
        for number, line in enumerate(source.lines, 1):
            if (terminal := _lookalike(line)) == "ROW":
                hint = f"{_RULE} Its values were not read. If it is an offer, start it in the first column."
                source.report(messages.ROW_IGNORED, hint=hint, line=number)
            elif terminal:
                self._lines.append(number)
                self._terminals.append(terminal)

    def heading(self, after: int, before: int, terminals: Container[str]) -> int | None:
        """The first ignored line between two others that would be one of `terminals` in the first column."""
        for index in range(bisect.bisect_right(self._lines, after), bisect.bisect_left(self._lines, before)):
            if self._terminals[index] in terminals:
                return self._lines[index]
        return None

    def hint(self, after: int, before: int, terminals: Container[str]) -> str | None:
        line = self.heading(after, before, terminals)
        return None if line is None else f"Start line {line} in the first column. {_RULE}"

    def warn(self, line: int, consequence: str) -> None:
        hint = f"{_RULE} {consequence}"
        self._source.report(messages.HEADING_IGNORED, hint=hint, line=line)
