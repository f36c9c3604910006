"""One mistake, however many lines repeat it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from loader.judging.periods import runs
from loader.judging.verdict import Diagnostic, Severity

MAX_RUNS = 40

_DETAILS = re.compile(r'"[^"]*"|-?[0-9][0-9.,:/]*')


class Mistake(NamedTuple):
    found: list[Diagnostic]

    @property
    def first(self) -> Diagnostic:
        return self.found[0]

    @property
    def lines(self) -> str:
        """As in "lines 2-49, 51"."""
        numbers = {each.line for each in self.found if each.line}
        spans = runs(numbers)
        listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in spans[:MAX_RUNS])
        more = sum(last - first + 1 for first, last in spans[MAX_RUNS:])
        return f"line{'s' * (len(numbers) > 1)} {listed}{f' and {more:,} more' * bool(more)}" if numbers else ""


def mistakes(diagnostics: Iterable[Diagnostic]) -> list[Mistake]:
    """Errors first. Diagnostics are one mistake if they differ only in the values that they quote."""
    found: dict[tuple[str, ...], Mistake] = {}
    for each in diagnostics:
        key = (each.severity, each.code, _DETAILS.sub("", each.message))
        (found.get(key) or found.setdefault(key, Mistake([]))).found.append(each)
    return sorted(found.values(), key=lambda mistake: mistake.first.severity is not Severity.ERROR)
