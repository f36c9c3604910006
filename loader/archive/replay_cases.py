"""A submission to be judged again, and how the new verdict differs from the old."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from loader.judging.protocol.market import Market
from loader.judging.submission import Policy, Submission
from loader.judging.verdict import Diagnostic, Entry, Severity, Status, Verdict


@dataclass(frozen=True)
class ReplayCase:
    market: Market
    submission: Submission
    policy: Policy
    # Another loader's answer gives only a status, and an old file may have no answer at all.
    before: Verdict | Status | None
    id: int | None = None
    revision: int | None = None
    path: str | None = None


class DiffersIn(StrEnum):
    """The most serious way in which two verdicts differ. The members are listed from most serious to least."""

    STATUS = "status"
    ENTRIES = "entries"
    ERRORS = "errors"  # the same entries are loaded, but the errors have other codes or are at other lines
    WARNINGS = "warnings"


@dataclass(frozen=True)
class Difference:
    differs_in: DiffersIn | None  # None if there is no old verdict to compare with
    was: Status | None
    codes_added: list[Diagnostic]
    codes_removed: list[Diagnostic]
    entries_added: list[Entry]
    entries_removed: list[Entry]


@dataclass(frozen=True)
class Replayed:
    case: ReplayCase
    verdict: Verdict | None  # None if the loader never read the submitted file's bytes
    difference: Difference | None


def compare(case: ReplayCase, now: Verdict | None) -> Replayed:
    before, difference = case.before, None
    if now is not None and isinstance(before, Status) and before != now.status:
        difference = Difference(DiffersIn.STATUS, before, list(now.errors), [], [], [])
    elif now is not None and isinstance(before, Verdict):
        added, removed = _only_in(now.diagnostics, before.diagnostics), _only_in(before.diagnostics, now.diagnostics)
        if differs_in := _differs_in(before, now, [*added, *removed]):
            difference = Difference(
                differs_in, before.status, added, removed, _entries_only_in(now, before), _entries_only_in(before, now)
            )
    return Replayed(case, now, difference)


def _differs_in(before: Verdict, now: Verdict, changed: list[Diagnostic]) -> DiffersIn | None:
    if before.status != now.status:
        return DiffersIn.STATUS
    if before.entries != now.entries:
        return DiffersIn.ENTRIES
    if any(diagnostic.severity is Severity.ERROR for diagnostic in changed):
        return DiffersIn.ERRORS
    return DiffersIn.WARNINGS if changed else None


def _only_in(these: Iterable[Diagnostic], those: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Returns the diagnostics in `these` that have no match in `those`.

    Diagnostics match by severity, code and line, so that a reworded message does not count as a difference.
    """
    spare = Counter((diagnostic.severity, diagnostic.code, diagnostic.line) for diagnostic in those)
    found = []
    for diagnostic in these:
        spare[key := (diagnostic.severity, diagnostic.code, diagnostic.line)] -= 1
        if spare[key] < 0:
            found.append(diagnostic)
    return found


def _entries_only_in(this: Verdict, that: Verdict) -> list[Entry]:
    def slot(entry: Entry) -> tuple[object, ...]:
        return entry.unit, entry.service, entry.date, entry.day, entry.period

    others = {slot(entry): entry for entry in that.entries}
    return [entry for entry in this.entries if others.get(slot(entry)) != entry]
