"""Commands that answer questions about what has been submitted."""

import sys
from collections.abc import Iterable
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.options import Config, Csv, Date, Json, Participant, Since, UnitOption, Until, named
from loader.cli.output import print_csv, print_json, print_stderr, print_table, require_one_format
from loader.drop.tasks.outbox import Outbox
from loader.errors import BidloaderError
from loader.judging.verdict import Status
from loader.offers.in_force import OfferInForce, as_table, in_force, stretches
from loader.offers.submission_json import received, summary_json
from loader.offers.times import parse_date, parse_time, windows
from loader.offers.unknown_names import misspelled
from loader.reading.text import printable, quoted
from loader.site.site import Site
from loader.store import submissions
from loader.store.submissions import Filter, Summary

app = App()

HISTORY_LINES = 50

Wanted = Annotated[
    str, typer.Argument(metavar="ID|NAME", help="A submission's number, or its file's or answer's name.")
]


@app.command()
def history(
    participant: Participant = None,
    status: Annotated[
        Status | None, typer.Option(case_sensitive=False, metavar="S", help="Only ACCEPTED, PARTIAL or REJECTED.")
    ] = None,
    unit: UnitOption = None,
    code: Annotated[str | None, named("CODE", "Only those with this diagnostic code.")] = None,
    since: Since = None,
    until: Until = None,
    limit: Annotated[
        int | None, typer.Option(min=0, metavar="N", help=f"The last N. Default: {HISTORY_LINES}, or all with --json.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List submissions, oldest first."""
    wanted = Filter(participant, status, unit=unit, code=code, windows=windows(since, until))
    with Site.find(config) as site:
        if not list(submissions.in_order(site.store, wanted, 1)):
            note_misspellings(site, participant, unit, code)
        found = submissions.in_order(site.store, wanted, HISTORY_LINES if limit is None and not as_json else limit)
        if as_json:
            print_json(map(summary_json, found))
            return
        rows = [
            (s.id, received(s).isoformat(" ", "seconds"), s.participant, s.status, s.name, s.answer_name) for s in found
        ]
    print_table(("ID", "RECEIVED", "PARTICIPANT", "STATUS", "FILE", "ANSWER"), rows, "No submission matches.")
    if limit is None and len(rows) == HISTORY_LINES:
        print_stderr(f"These are the last {HISTORY_LINES}. Use --limit for more.")


def note_misspellings(site: Site, participant: str | None, unit: str | None = None, code: str | None = None) -> None:
    for note in misspelled(site.registry(), participant, unit, code):
        print_stderr(note)


def find_submission(site: Site, wanted: str, participant: str | None = None) -> Summary:
    """Finds a submission by its number, or by the name of its file or answer.

    If several submissions have that name, returns the latest and lists the others on standard error.
    """
    with site.store.reading() as connection:
        if wanted.isascii() and wanted.isdigit() and len(wanted) < 20:
            found = list(filter(None, [submissions.by_id(connection, int(wanted))]))
        else:
            found = submissions.by_name(connection, wanted)
    found = [summary for summary in found if participant in (None, summary.participant)]
    if not found:
        raise BidloaderError(f"There is no submission {quoted(wanted)}. See: bidloader history")
    if others := ", ".join(f"{other.id} ({other.participant}, {other.status})" for other in found[:-1]):
        print_stderr(f"This is submission {found[-1].id}, the latest of that name. The others: {others}.")
    return found[-1]


@app.command()
def show(
    wanted: Wanted,
    raw: Annotated[bool, typer.Option("--raw", help="Print the exact bytes received.")] = False,
    participant: Participant = None,
    config: Config = None,
) -> None:
    """Print a submission's acknowledgement."""
    with Site.find(config) as site:
        summary = find_submission(site, wanted, participant)
        with site.store.reading() as connection:
            content = submissions.content(connection, summary.id) if raw else None
            answer = submissions.answer(connection, summary.id)
    if not raw:
        sys.stdout.buffer.write(answer.encode())
    elif content is None:
        raise BidloaderError(
            f"The bytes of submission {summary.id} were never stored. The file was set aside on its share."
        )
    elif sys.stdout.isatty():
        print(*map(printable, content.decode("utf-8", "surrogateescape").split("\r\n")), sep="\n")
        print_stderr("Control characters are escaped on a terminal. Redirect to a file for the exact bytes.")
    else:
        sys.stdout.buffer.write(content)


@app.command()
def resend(wanted: Wanted, participant: Participant = None, config: Config = None) -> None:
    """Deliver a submission's acknowledgement again, under the same name."""
    with Site.find(config) as site:
        summary = find_submission(site, wanted, participant)
        if failure := Outbox(site.store).deliver_again(site.shares, summary.id):
            raise BidloaderError(f"{summary.answer_name} is queued for the daemon, but not yet delivered: {failure}.")
    print(f"Delivered {summary.answer_name} to {summary.participant}.")


@app.command()
def offers(
    date: Date,
    unit: UnitOption = None,
    participant: Participant = None,
    as_of: Annotated[str | None, typer.Option(metavar="TIME", help="What was known at this time.")] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Show what is in force on a day, and which submission set it."""
    require_one_format(as_json, as_csv)
    day, moment = parse_date(date), parse_time(as_of) if as_of else None
    with Site.find(config) as site:
        note_misspellings(site, participant, unit)
        found = in_force(site, day, participant=participant, unit=unit, as_of=moment)
        if as_json:
            print_json(offer.to_json() for offer in found)
        elif as_csv:
            print_csv(*as_table(found))
        else:
            _timeline(found, f"Nothing is in force on {day}.")


def _timeline(found: Iterable[OfferInForce], empty: str) -> None:
    rows: list[tuple[object, ...]] = []
    previous = None
    for stretch in stretches(found):
        offer, entry = stretch.offer, stretch.offer.entry
        subject = (offer.participant, entry.unit, entry.service, entry.contract)
        when = offer.market.stretch(stretch.first, stretch.last)
        rows.append(
            (*(subject if subject != previous else [""] * 4), when, offer.submission, offer.market.describe(entry))
        )
        previous = subject
    print_table(("PARTICIPANT", "UNIT", "SERVICE", "CONTRACT", "TIME", "SUBMISSION", "OFFER"), rows, empty)
