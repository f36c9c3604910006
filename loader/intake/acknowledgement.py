"""The answer to a submission: plain text for a person in Notepad, with fixed keys for a script."""

import datetime as dt
import hashlib
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from loader.judging.mistakes import mistakes
from loader.judging.periods import dmy
from loader.judging.protocol.market import Context, Market, NextNameAdvice
from loader.judging.submission import Submission
from loader.judging.verdict import Diagnostic, Severity, Verdict
from loader.reading.text import counted, printable, shorten

MAX_DETAILS = 200
MAX_MISTAKES = 20
MAX_QUOTE = 160
MAX_ANSWER_NAME_BYTES = 240  # leaves room for the number of a repeated answer
RULE = "-" * 72


class Acknowledgement(NamedTuple):
    text: str
    next_name_advice: str | None  # the passage of `text` that suggests a name for the next file


def digest(content: bytes | None) -> str | None:
    return None if content is None else hashlib.sha256(content).hexdigest()


def safe_name(name: str) -> str:
    """Returns `name` in a form that any file server takes, and that is not mistaken for a temporary name."""
    name = "".join(char if char.isprintable() and char not in '/\\:*?"<>|' else "_" for char in name)
    return shorten(re.sub(r"^[.~ ]", "_", name), MAX_ANSWER_NAME_BYTES)


def render(
    submission_id: int, submission: Submission, verdict: Verdict, market: Market, context: Context
) -> Acknowledgement:
    lines = [
        RULE,
        f"File:        {printable(submission.name)}",
        f"Participant: {submission.participant}",
        *(
            [f"Sent by:     {printable(submission.submitted_by)}, through the portal or its API"]
            if submission.submitted_by
            else []
        ),
        f"Submission:  {submission_id}",
        f"Received:    {stamp(submission.received_at.astimezone(market.timezone))}",
        f"SHA-256:     {digest(submission.content) or 'not read'}",
        f"Status:      {verdict.status}",
        RULE,
    ]
    if repeats := summary_of(verdict):
        lines += (*repeats, RULE)
    if verdict.diagnostics:
        lines += (*details(verdict.diagnostics), RULE)
    lines += (*market.outcome(submission, verdict, context), RULE, "END OF FILE", "")
    advice = [line for line in lines if isinstance(line, NextNameAdvice)]
    return Acknowledgement("\r\n".join(lines), "\r\n".join(advice) or None)


def summary_of(verdict: Verdict) -> list[str]:
    """Returns the lines of the answer's summary. There is a summary only if some mistake is repeated."""
    if len(mistakes(verdict.diagnostics)) == len(verdict.diagnostics):
        return []
    counts = [counted(len(verdict.errors), "error"), counted(len(verdict.warnings), "warning")]
    if verdict.rows:
        counts.insert(0, f"{len(verdict.entries):,} of {counted(verdict.rows.count, 'row')} loaded")
    return [f"Summary:     {', '.join(counts)}", *summary(verdict.diagnostics)]


def summary(diagnostics: Sequence[Diagnostic]) -> Iterator[str]:
    """Yields a count and an example of each distinct mistake.

    The lines are indented, so that a script that counts the lines beginning with ERROR counts no error twice.
    """
    found = mistakes(diagnostics)
    for mistake in found[:MAX_MISTAKES]:
        first, count = mistake.first, len(mistake.found)
        title = f"{counted(count, first.severity.value)} {first.code}{', ' * bool(mistake.lines)}{mistake.lines}"
        yield from textwrap.wrap(title, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)
        yield f"    {'The first: ' * (count > 1)}{first.message}"
    if len(found) > MAX_MISTAKES:
        yield f"  ... and {len(found) - MAX_MISTAKES:,} more."


def stamp(moment: dt.datetime) -> str:
    return f"{dmy(moment)} {moment:%H:%M:%S} {moment.isoformat()[-6:]}"


def most_telling(diagnostics: Sequence[Diagnostic], limit: int = MAX_DETAILS) -> list[Diagnostic]:
    """Returns up to `limit` diagnostics, in line order. Errors are chosen first, so warnings never crowd them out."""
    ranked = sorted(range(len(diagnostics)), key=lambda index: diagnostics[index].severity is not Severity.ERROR)
    return [diagnostics[index] for index in sorted(ranked[:limit])]


def details(diagnostics: Sequence[Diagnostic]) -> Iterator[str]:
    shown = most_telling(diagnostics)
    for number, diagnostic in enumerate(shown):
        if number:
            yield ""
        yield from _detail(diagnostic)
    if len(diagnostics) > len(shown):
        errors = _errors(diagnostics) - _errors(shown)
        warnings = len(diagnostics) - len(shown) - errors
        yield ""
        yield f"Not listed: {counted(errors, 'more error')} and {counted(warnings, 'more warning')}."


def _errors(diagnostics: Iterable[Diagnostic]) -> int:
    return sum(diagnostic.severity is Severity.ERROR for diagnostic in diagnostics)


def _detail(diagnostic: Diagnostic) -> Iterator[str]:
    noun, number = ("row", diagnostic.sheet_row.row) if diagnostic.sheet_row else ("line", diagnostic.line)
    places = (number and f"{noun} {number}", diagnostic.unit and f"unit {diagnostic.unit}")
    where = ", ".join(place for place in (*places, diagnostic.section) if place)
    yield f"{diagnostic.severity.upper()} {diagnostic.code}  {where}".rstrip()
    yield f"  {diagnostic.message}"
    if diagnostic.quote:
        yield from _quote(diagnostic.quote, str(number), diagnostic.span)
    yield f"  {diagnostic.hint}"


def _quote(text: str, number: str, span: tuple[int, int] | None) -> Iterator[str]:
    """Yields the quoted line, with carets under `span`. A long line is cut so that the part at fault stays in view."""
    start, end = span or (0, 0)
    skipped = start - MAX_QUOTE // 2 if end > MAX_QUOTE and start > MAX_QUOTE // 2 else 0
    lead = "..." if skipped else ""
    yield f"  {number} | {lead}{printable(text[skipped:].rstrip(' '), MAX_QUOTE)}"
    if span:
        padded = text.ljust(end)
        indent = len(lead + printable(padded[skipped:start]))
        width = len(printable(padded[start : min(end, skipped + MAX_QUOTE)]))
        yield f"  {' ' * len(number)} | {' ' * indent}{'^' * max(width, 1)}"
