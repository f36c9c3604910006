"""Warns of text that the format ignores but that its writer may have meant to be read, such as an indented row.

Without a warning the offer would be lost unnoticed, which is the classic fault with this format.
"""

import bisect
import functools
from collections.abc import Container, Iterator

from loader.judging.source import Message, Source
from loader.markets.reoffer import messages
from loader.markets.reoffer.layout import GOVERNOR, LABELS, Section
from loader.markets.reoffer.parsing.mentions import mentions
from loader.markets.reoffer.parsing.resemblance import REMARK, Resemblance, WhyUnread, resemblances
from loader.markets.reoffer.parsing.syntax import terminal_of, value_of
from loader.reading.text import identifier

_CAUSES = {
    WhyUnread.IGNORED_LINE: "A line that begins with a blank, a tab or a hyphen is ignored.",
    WhyUnread.AFTER_SOFT_BREAK: (
        "The text follows a soft line break or a page break, which your editor may show as a new line. "
        "Only Enter starts a new line in this format."
    ),
    WhyUnread.END_OF_ANOTHER_LINE: (
        "This line ends with a time and values, so a line end may be missing before the time."
    ),
}
_BLOCKS = {**LABELS, "GOVERNOR": GOVERNOR}


class IgnoredLines:
    def __init__(self, source: Source) -> None:
        """Warns of ignored text that looks like a row, and records the other ignored text for later checks."""
        self._source = source
        self.remarks: list[tuple[int, str]] = []  # the line and text of everything ignored, except rows and ruled lines
        self.warned: set[int] = set()  # the lines that a warning about an ignored heading already covers
        self._lines: list[int] = []
        self._likenesses: list[Resemblance] = []
        for line, found in enumerate(map(resemblances, source.lines), 1):
            for resemblance in found:
                self._note(line, resemblance)

    def _note(self, line: int, resemblance: Resemblance) -> None:
        if resemblance.terminal == "ROW":
            self._warn_of_row(line, resemblance)
        elif resemblance.terminal == "RULED_LINE":
            hint = (
                "This line and all like it were ignored. Draw them with plain hyphens, in a text editor such as "
                "Notepad: Word turns hyphens into long dashes as you type."
            )
            self._source.report_once(messages.RULED_LINE, hint=hint, line=line)
        else:
            self.remarks.append((line, resemblance.text))
            if resemblance.terminal != REMARK:
                self._lines.append(line)
                self._likenesses.append(resemblance)

    def _warn_of_row(self, line: int, resemblance: Resemblance) -> None:
        where = "in the first column" if resemblance.place is WhyUnread.IGNORED_LINE else "on a line of its own"
        hint = f"{_CAUSES[resemblance.place]} Its values were not read. If it is an offer, start it {where}, as hh:mm."
        self._source.report(messages.ROW_IGNORED if resemblance.is_whole else messages.MAYBE_ROW, hint=hint, line=line)

    @property
    def look_alikes(self) -> list[tuple[int, str, bool, bool]]:
        """Everything that `check_row` and `check_labels` use about the ignored lines that look like headings.

        `reader.parse` makes this part of its cache key.
        """
        return [
            (line, resemblance.terminal, resemblance.is_whole, self._repeats_the_unit(line, resemblance))
            for line, resemblance in zip(self._lines, self._likenesses, strict=True)
        ]

    def _between(self, after: int, before: int) -> list[tuple[int, Resemblance]]:
        found = slice(bisect.bisect_right(self._lines, after), bisect.bisect_left(self._lines, before))
        return list(zip(self._lines[found], self._likenesses[found], strict=True))

    @functools.cached_property
    def _read_lines(self) -> list[int]:
        return [line for line, text in enumerate(self._source.lines, 1) if terminal_of(text)]

    @functools.cached_property
    def _unit_lines(self) -> list[int]:
        return [line for line in self._read_lines if terminal_of(self._source.lines[line - 1]) == "UNIT"]

    def _unit_on(self, line: int) -> str | None:
        text = self._source.lines[line - 1]
        return identifier(value_of(text)) if terminal_of(text) == "UNIT" else None

    def unit_above(self, line: int) -> str | None:
        """Returns the unit named by the nearest "Dispatchable Unit:" line above `line`, or None if there is none."""
        count = bisect.bisect_right(self._unit_lines, line)
        return self._unit_on(self._unit_lines[count - 1]) if count else None

    def unit_just_below(self, line: int) -> str | None:
        """Returns the unit named by the next line after `line` that is not ignored, if that is a unit's line."""
        at = bisect.bisect_right(self._read_lines, line)
        return self._unit_on(self._read_lines[at]) if at < len(self._read_lines) else None

    def _repeats_the_unit(self, line: int, resemblance: Resemblance) -> bool:
        """Whether the ignored text only repeats the current or next unit's line, as the top of a printed page does."""
        named = mentions(resemblance.text) if resemblance.terminal == "UNIT" else None
        return bool(named and named.unit and named.unit in (self.unit_above(line), self.unit_just_below(line)))

    def heading(self, after: int, before: int, terminals: Container[str]) -> int | None:
        """Returns the first ignored line between `after` and `before` that reads as one of `terminals`, if any."""
        found = self._between(after, before)
        return next((line for line, each in found if each.is_whole and each.terminal in terminals), None)

    def hint(self, after: int, before: int, terminals: Container[str]) -> str | None:
        # A soft break can hide a heading in the lines `after` and `before` themselves.
        for line, resemblance in self._between(after - 1, before + 1):
            if not resemblance.is_whole or resemblance.terminal not in terminals:
                continue
            if resemblance.place is WhyUnread.AFTER_SOFT_BREAK:
                return f"Move the heading in line {line} to a line of its own. {_CAUSES[resemblance.place]}"
            return f"Start line {line} in the first column. {_CAUSES[resemblance.place]}"
        return None

    def check_row(self, after: int, row: int, section: Section) -> None:
        """Warns of an ignored label or heading between the line `after` and the data row at line `row`.

        The rows under an ignored label are read as part of the block above, and the grammar cannot detect that.
        """
        found = self._between(after - 1, row)  # a soft break can hide a label in the line `after` itself
        reports = [(line, each, message) for line, each in found if (message := self._above_row(line, each, section))]
        if reports:
            line, resemblance, message = min(reports, key=lambda report: report[2] is messages.MAYBE_HEADING)
            hint = (
                f"{_CAUSES[resemblance.place]} The rows below it were read as part of the {section.label} block above."
            )
            self._source.report(message, hint=hint, line=line)
            self.warned.update(line for line, _ in found)

    def _above_row(self, line: int, resemblance: Resemblance, section: Section) -> Message | None:
        if resemblance.is_whole and resemblance.terminal in ("UNIT", "COLUMNS", *_BLOCKS):
            return None if self._repeats_the_unit(line, resemblance) else messages.HEADING_IGNORED
        named = _BLOCKS.get(resemblance.terminal)
        if named is None or section.label.startswith(named.label):
            return None
        # If the named block has other columns, rows meant for it would not be readable in this block, so the text is
        # probably a remark.
        return messages.HEADING_IGNORED if named.columns == section.columns else messages.MAYBE_HEADING

    def check_labels(self) -> None:
        """Warns of the ignored labels and unit lines that `check_row` has not reported, as when no row follows them.

        A block's label there loses no offer, so its warning is plain. A unit's line may mislead, so its warning is
        strict.
        """
        for line, resemblance in zip(self._lines, self._likenesses, strict=True):
            if not resemblance.is_whole or resemblance.terminal not in ("UNIT", *_BLOCKS) or line in self.warned:
                continue
            real = "UNIT" if resemblance.terminal == "GOVERNOR" else resemblance.terminal
            if real in self._terminals_beside(line) or self._repeats_the_unit(line, resemblance):
                continue
            message = messages.HEADING_IGNORED if resemblance.terminal == "UNIT" else messages.MAYBE_HEADING
            hint = "No block or unit begins there. If one should, start it in the first column."
            self._source.report(message, hint=f"{_CAUSES[resemblance.place]} {hint}", line=line)
            self.warned.add(line)

    def _terminals_beside(self, line: int) -> Iterator[str | None]:
        """Yields the terminal of the nearest line that is read above `line`, and then that of the nearest below.

        Only eight lines are searched each way, since `line` cannot be a banner for a line that is further off.
        """
        lines = self._source.lines
        for side in (range(line, 0, -1)[:9], range(line + 1, len(lines) + 1)[:8]):
            yield next(filter(None, (terminal_of(lines[at - 1]) for at in side)), None)

    def warn(self, line: int, consequence: str) -> None:
        self._source.report(
            messages.HEADING_IGNORED, hint=f"{_CAUSES[WhyUnread.IGNORED_LINE]} {consequence}", line=line
        )
