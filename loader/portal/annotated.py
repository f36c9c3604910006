"""A file's lines, each with its diagnostics, cut down to what a page can show."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from loader.intake.acknowledgement import most_telling
from loader.judging.verdict import Diagnostic
from loader.reading.text import decode, document_kind, plain_spaces, printable

WHOLE_UP_TO = 1_500  # lines; of a longer file, its start and the lines around each diagnostic
OPENING, AROUND = 60, 3
MAX_LINE = 400


class Line(NamedTuple):
    number: int
    text: str
    diagnostics: list[Diagnostic]
    skipped_before: int


class Annotated(NamedTuple):
    diagnostics: list[Diagnostic]
    not_listed: int
    lines: list[Line]
    skipped_after: int
    why_not_shown: str | None = None


def annotate(content: bytes | None, diagnostics: Sequence[Diagnostic]) -> Annotated:
    shown = most_telling(diagnostics)
    not_listed = len(diagnostics) - len(shown)
    if content is None:
        return Annotated(shown, not_listed, [], 0, "The file was never read.")
    if kind := document_kind(content):
        return Annotated(shown, not_listed, [], 0, f"The file is {kind}, not text.")
    texts = plain_spaces(decode(content).text).removesuffix("\n").split("\n")
    at_line = defaultdict(list)
    for diagnostic in shown:
        at_line[diagnostic.line].append(diagnostic)
    wanted = {*range(1, (WHOLE_UP_TO if len(texts) <= WHOLE_UP_TO else OPENING) + 1)}
    wanted.update(near for line in at_line if line for near in range(line - AROUND, line + AROUND + 1))
    lines, previous = [], 0
    for number in sorted(number for number in wanted if 1 <= number <= len(texts)):
        text = printable(texts[number - 1][: MAX_LINE + 1].expandtabs(), MAX_LINE)
        lines.append(Line(number, text, at_line[number], number - previous - 1))
        previous = number
    return Annotated(shown, not_listed, lines, len(texts) - previous)
