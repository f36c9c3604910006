"""Soft breaks: characters that some editors show as the end of a line, though only CR and LF end one in the format."""

import re

# Vertical tab, form feed, the file, group and record separators, next line, and Unicode's line and paragraph ends.
SOFT_BREAKS = "\v\f\x1c\x1d\x1e\x85\u2028\u2029"
SOFT_BREAK = re.compile(f"[{SOFT_BREAKS}]")


def has_soft_break(text: str) -> bool:
    """Whether the text has a soft break. On a whole file this is several times faster than `SOFT_BREAK.search`."""
    return any(map(text.__contains__, SOFT_BREAKS))


def without_outer_breaks(line: str) -> str:
    """Removes the soft breaks, such as page breaks, before and after the line's text.

    A break there hides no text, and must not count as a character when columns are lined up.
    """
    line = line.lstrip(SOFT_BREAKS)
    text = line.rstrip(SOFT_BREAKS + " \t")
    return line if text == line else text + SOFT_BREAK.sub("", line[len(text) :])
