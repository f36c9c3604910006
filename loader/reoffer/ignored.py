"""Lines that the format ignores but their writer may have meant: this format's classic silent fault."""

import bisect
import re
from collections.abc import Container

from loader.reoffer import messages
from loader.reoffer.syntax import terminal_of
from loader.source import Source

_WITH_TEXT = re.compile(r"\n[- \t]++([^\n]+)")
_LIKE_A_ROW = re.compile(r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?(?:[ \t]|$)")
_RULE = "A line that begins with a blank, a tab or a hyphen is ignored."


class IgnoredLines:
    def __init__(self, text: str, source: Source) -> None:
        """Warns of each ignored line that looks like a row, and notes those that look like headings."""
        self._source = source
        self._lines: list[int] = []
        self._terminals: list[str] = []
        text, line, position = "\n" + text, 0, 0
        for match in _WITH_TEXT.finditer(text):
            line += text.count("\n", position, match.start(1))
            position = match.start(1)
            if _LIKE_A_ROW.match(match[1]):
                hint = f"{_RULE} Its values were not read. If it is an offer, start it in the first column."
                source.report(messages.ROW_IGNORED, hint=hint, line=line)
            elif (terminal := terminal_of(match[1])) not in (None, "ROW", "OTHER"):
                self._lines.append(line)
                self._terminals.append(str(terminal))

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
