"""A file's lines, each with its diagnostics, cut down to what a page can show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from loader.judging.mistakes import Mistake, mistakes
from loader.judging.protocol.market import Market
from loader.judging.verdict import Diagnostic
from loader.reading.spreadsheet import is_workbook
from loader.reading.text import document_kind, printable

WHOLE_UP_TO = 1_500  # lines; a longer file is shown as its start, and the lines around each diagnostic
OPENING, AROUND = 60, 3
MAX_LINE = 400
MAX_MISTAKES_SHOWN, EXAMPLES = 50, 5


class AnnotatedLine(NamedTuple):
    number: int
    text: str
    diagnostics: list[Diagnostic]
    is_at_fault: bool
    skipped_before: int


class AnnotatedFile(NamedTuple):
    mistakes: list[Mistake]
    not_listed: int
    lines: list[AnnotatedLine]
    skipped_after: int
    why_not_shown: str | None = None


def _examples(mistake: Mistake) -> Iterator[Diagnostic]:
    """The first few that read differently."""
    seen = set()
    for each in mistake.found:
        if each.message not in seen:
            yield each
            seen.add(each.message)
            if len(seen) == EXAMPLES:
                return


def annotate(market: Market, name: str, content: bytes | None, diagnostics: Sequence[Diagnostic]) -> AnnotatedFile:
    found = mistakes(diagnostics)
    shown, not_listed = found[:MAX_MISTAKES_SHOWN], len(found[MAX_MISTAKES_SHOWN:])
    if content is None:
        return AnnotatedFile(shown, not_listed, [], 0, "The file was never read.")
    kind = document_kind(content)
    whole = market.text(name, content) if not kind or (is_workbook(name) and market.is_bid(name)) else ""
    if kind and not whole:
        return AnnotatedFile(shown, not_listed, [], 0, f"The file is {kind}, not text.")
    texts = whole.removesuffix("\n").split("\n")
    at_line, at_fault = defaultdict(list), {each.line for each in diagnostics}
    for diagnostic in (each for mistake in shown for each in _examples(mistake)):
        at_line[diagnostic.line].append(diagnostic)
    wanted = {*range(1, (WHOLE_UP_TO if len(texts) <= WHOLE_UP_TO else OPENING) + 1)}
    wanted.update(near for line in at_line if line for near in range(line - AROUND, line + AROUND + 1))
    lines, previous = [], 0
    for number in sorted(number for number in wanted if 1 <= number <= len(texts)):
        text = printable(texts[number - 1][: MAX_LINE + 1].expandtabs(), MAX_LINE)
        lines.append(AnnotatedLine(number, text, at_line[number], number in at_fault, number - previous - 1))
        previous = number
    return AnnotatedFile(shown, not_listed, lines, len(texts) - previous)
