"""Groups diagnostics, so that a mistake is shown once however many lines repeat it."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from loader.judging.periods import runs, written_runs
from loader.judging.verdict import Diagnostic, Severity, SheetRow
from loader.reading.text import quoted

MAX_LINE_RUNS = 40

_DETAILS = re.compile(r'"[^"]*"|-?[0-9][0-9.,:/]*')


class Mistake(NamedTuple):
    found: list[Diagnostic]

    @property
    def first(self) -> Diagnostic:
        return self.found[0]

    @property
    def lines(self) -> str:
        """Where the mistake occurs, such as "lines 2-49, 51". For a workbook, it gives the sheets and rows."""
        if places := [each.sheet_row for each in self.found if each.sheet_row]:
            return rows_by_sheet(places)
        numbers = {each.line for each in self.found if each.line}
        return _listed("line", numbers, MAX_LINE_RUNS) if numbers else ""


def rows_by_sheet(places: Iterable[SheetRow], most_runs: int | None = MAX_LINE_RUNS) -> str:
    rows = defaultdict(set)
    for sheet, row in places:
        rows[sheet].add(row)
    return "; ".join(f"sheet {quoted(sheet)}, {_listed('row', own, most_runs)}" for sheet, own in rows.items())


def _listed(noun: str, numbers: set[int], most_runs: int | None) -> str:
    spans = runs(numbers)[:most_runs]
    more = len(numbers) - sum(last - first + 1 for first, last in spans)
    return f"{noun}{'s' * (len(numbers) > 1)} {written_runs(spans)}{f' and {more:,} more' * bool(more)}"


def mistakes(diagnostics: Iterable[Diagnostic]) -> list[Mistake]:
    """Groups diagnostics into mistakes, errors first.

    Diagnostics are the same mistake if their messages differ only in the values that they quote.
    """
    found: dict[tuple[str, ...], Mistake] = {}
    for each in diagnostics:
        key = (each.severity, each.code, _DETAILS.sub("", each.message))
        (found.get(key) or found.setdefault(key, Mistake([]))).found.append(each)
    return sorted(found.values(), key=lambda mistake: mistake.first.severity is not Severity.ERROR)
