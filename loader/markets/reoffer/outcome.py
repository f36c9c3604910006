"""The acknowledgement's account of a re-offer: what it loaded and displaced, or what to send next."""

import contextlib
import datetime as dt
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

from loader.judging.history import History, StoredEntry
from loader.judging.periods import clock, dmy, period_at
from loader.judging.protocol.market import Context, NextNameAdvice
from loader.judging.submission import Submission
from loader.judging.verdict import Entry, Status, Verdict
from loader.markets.reoffer.in_force import surviving
from loader.markets.reoffer.layout import MARKET_TIME, SECTIONS
from loader.markets.reoffer.name import BadName, FileName, next_name, parse_name
from loader.reading.text import counted, printable

MAX_ENTRIES_LISTED = 10_000

_WORDS = {
    "GOVERNOR": "6 s up {raise_6s}, 6 s down {lower_6s}, 60 s up {raise_60s}, 60 s down {lower_60s}",
    "AGC": "up {up} MW/min, down {down} MW/min, limits {lower} to {upper} MW",
    "LOAD_SHED": "{mw} MW",
    "RGUL": "{mw} MW",
    "RESTART": "available {available}",
}

_REACTIVE_WORDS = "available {available}, absorb {absorb_mvar} MVar, generate {generate_mvar} MVar"


def describe(entry: Entry) -> str:
    shown = {key: "NY"[value] if isinstance(value, bool) else value for key, value in entry.values.items()}
    return _WORDS.get(entry.service, _REACTIVE_WORDS).format_map(shown)


def outcome(submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
    if verdict.status is Status.REJECTED and not verdict.tracking and (copies := context.history.copies(submission)):
        yield f"These same bytes were accepted as submission {copies[-1].submission}. This repeat changes nothing."
        yield "Only if later files have replaced those offers, and you want them back, give them a new version."
    elif verdict.status is Status.REJECTED:
        yield "Nothing was loaded. Your earlier offers still stand."
        name = _name_to_use(submission, verdict, context.history)
        yield NextNameAdvice(f"Send the next file as {printable(str(name))}")
        yield NextNameAdvice(f'with "Version: {name.version}" and a "Date Issued:" of {dmy(name.issue_date)}.')
    elif not verdict.entries:
        yield "The file has no rows, so nothing changes."
    else:
        yield from _loaded(submission, verdict.entries, context.history)


def _name_to_use(submission: Submission, verdict: Verdict, history: History) -> FileName:
    issue_date = submission.received_at.astimezone(MARKET_TIME).date()
    with contextlib.suppress(BadName):
        issue_date = parse_name(submission.name).issue_date
    taken = [submission.name] if verdict.tracking else []
    return next_name(submission.participant, min(issue_date, dt.date(9998, 1, 1)), history, taken)


def _loaded(submission: Submission, entries: Sequence[Entry], history: History) -> Iterator[str]:
    date = entries[0].date
    assert date
    yield f"Loaded {counted(len(entries), 'entry', 'entries')} for {dmy(date)}, each in force from the period shown:"
    yield from _listing([(entry, "") for entry in entries[:MAX_ENTRIES_LISTED]], len(entries))
    cancelled, overriding = _displaced(submission, date, entries, history)
    for title, group in (
        ("This cancels these earlier entries, which were still to come:", cancelled),
        ("These entries, already accepted for a later day, will override it:", overriding),
    ):
        if group:
            yield ""
            yield title
            notes = [
                (s.entry, f"  ({dmy(s.entry.date or date)}, submission {s.submission})")
                for s in group[:MAX_ENTRIES_LISTED]
            ]
            yield from _listing(notes, len(group))


def _displaced(
    submission: Submission, date: dt.date, entries: Sequence[Entry], history: History
) -> tuple[list[StoredEntry], list[StoredEntry]]:
    """The earlier entries that this file cancels, and the entries for later days that will override it."""
    firsts: dict[str, dict[tuple[str, str | None], int]] = defaultdict(dict)
    for entry in entries:
        key = (entry.service, entry.contract)
        firsts[entry.unit][key] = min(entry.period, firsts[entry.unit].get(key, entry.period))
    now = submission.received_at.astimezone(MARKET_TIME)
    current = (now.date(), period_at(now))
    cancelled: list[StoredEntry] = []
    overriding: list[StoredEntry] = []
    for unit, timelines in history.latest(firsts, date).items():
        first = firsts[unit]
        for service, contract, day in sorted(key for key in timelines if key[:2] in first):
            group = timelines[service, contract, day]
            if day > date:
                overriding += surviving(group)
            else:
                start = max((date, first[service, contract]), current)
                cancelled += (stored for stored in surviving(group) if (day, stored.entry.period) >= start)
    return cancelled, overriding


def _listing(entries: list[tuple[Entry, str]], total: int) -> Iterator[str]:
    for (unit, service, contract), group in itertools.groupby(
        entries, lambda e: (e[0].unit, e[0].service, e[0].contract)
    ):
        yield f"  {unit}, {SECTIONS[service].label}" + (f", contract {contract}" if contract else "")
        for entry, note in group:
            yield f"    {clock(entry.period)}  {describe(entry)}{note}"
    if total > len(entries):
        yield f"  ... and {total - len(entries):,} more."
