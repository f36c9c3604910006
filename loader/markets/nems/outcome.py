"""The acknowledgement's account of a NEMS file."""

import itertools
import textwrap
from collections import defaultdict
from collections.abc import Iterator

from loader.judging.mistakes import rows_by_sheet
from loader.judging.periods import dmy, runs, written_runs
from loader.judging.protocol.market import Context
from loader.judging.row_account import account_of_lines
from loader.judging.submission import Submission
from loader.judging.verdict import Entry, Status, Verdict, sheet_row
from loader.markets.nems.layout import ending_of
from loader.markets.nems.offer import offered
from loader.reading.text import counted, printable

MAX_LINES_LISTED = 1_000

_FIGURES = (
    ("capacity", "capacity {} MW"),
    ("ramp_up", "ramp up {}"),
    ("ramp_down", "down {} MW/min"),
    ("proportion", "proportion {}"),
)


def describe(entry: Entry) -> str:
    bands = ", ".join(f"{pair.quantity} MW at ${pair.price}" for pair in offered(entry)) or "no quantity"
    figures = ", ".join(words.format(entry.values[name]) for name, words in _FIGURES if name in entry.values)
    reference = printable(entry.values.get("reference", ""), 80)
    return "; ".join(filter(None, (bands, figures, reference and f"reference: {reference}")))


def outcome(submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
    assert verdict.rows
    count, refused, loaded = verdict.rows.count, verdict.rows.refused_lines, len(verdict.entries)
    copies = context.history.copies(submission)
    if copies and verdict.status is Status.REJECTED:
        loaded_as = "accepted" if copies[-1].status is Status.ACCEPTED else "accepted in part"
        yield f"These same bytes were {loaded_as} as submission {copies[-1].submission}. This copy changes nothing."
        return
    if copies:
        yield f"These same bytes came as submission {copies[-1].submission}. This loads them again, over later rows."
    yield f"Rows: {count}, of which {loaded} accepted and {count - loaded} refused."
    yield from account_of_lines(verdict.rows)
    if refused:
        label = "Lines at fault" if verdict.status is Status.REJECTED else "Refused lines"
        places = filter(None, (sheet_row(verdict.rows.sheets, line) for line in refused))
        listed = rows_by_sheet(places, most_runs=None) or ", ".join(map(str, dict.fromkeys(refused)))
        yield from textwrap.wrap(f"{label}: {listed}", 100, subsequent_indent="  ")
    if verdict.status is Status.REJECTED:
        ending = ending_of(submission.name) or ".csv, .xml or .xlsx"
        advice = f"The next file may have any name ending in {ending}."
        yield f"Nothing was loaded. Your earlier offers still stand. {advice}"
        return
    if refused:
        yield "Earlier offers still stand for those rows. Mend them and send them again, alone or with the rest."
    yield f"Loaded {counted(loaded, 'row')}:"
    periods: dict[str, list[int]] = defaultdict(list)
    for entry in verdict.entries:
        when = f"variation for {dmy(entry.date)}" if entry.date else f"standing for {entry.day}"
        periods[f"{entry.unit}, {entry.service}, {when}"].append(entry.period)
    for what, own in itertools.islice(periods.items(), MAX_LINES_LISTED):
        yield f"  {what}: period{'s' * (len(own) > 1)} {written_runs(runs(own))}"
    if len(periods) > MAX_LINES_LISTED:
        yield f"  ... and {len(periods) - MAX_LINES_LISTED:,} more."
