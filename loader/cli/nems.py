"""The `nems` commands."""

from collections.abc import Iterable, Sequence
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.lookups import note_misspellings
from loader.cli.options import Config, Csv, Date, Json, Participant, Since, Until, named
from loader.cli.output import one_form, print_csv, print_json, print_table
from loader.desk.nems.gaps import Gap, gaps
from loader.desk.nems.gate_closure import AfterGateClosure, gate_closure
from loader.desk.nems.publication import Published, publication
from loader.desk.nems.template import template
from loader.desk.times import parse_date, windows
from loader.markets.nems import writer
from loader.site.site import Site
from loader.store.submissions import Filter

app = App(help="Reports and templates for Singapore's NEMS.")


def _print(columns: Sequence[str], rows: Iterable[Sequence[object]], as_json: bool, as_csv: bool, empty: str) -> None:
    one_form(as_json, as_csv)
    if as_json:
        print_json(dict(zip(columns, row, strict=True)) for row in rows)
    elif as_csv:
        print_csv(columns, rows)
    else:
        print_table([column.upper().replace("_", " ") for column in columns], rows, empty)


@app.command("gate-closure")
def list_late_rows(
    since: Since = None,
    until: Until = None,
    participant: Participant = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """List what was accepted within 65 minutes of its period, for the surveillance panel."""
    with Site.find(config) as site:
        note_misspellings(site, participant)
        rows = gate_closure(site, Filter(participant, windows=windows(since, until)))
        _print(AfterGateClosure._fields, rows, as_json, as_csv, "Nothing came after gate closure.")


@app.command("gaps")
def list_gaps(
    date: Date, participant: Participant = None, as_json: Json = False, as_csv: Csv = False, config: Config = None
) -> None:
    """For the week from a day: services with no valid standing offer, and offers that are no longer allowed."""
    with Site.find(config) as site:
        note_misspellings(site, participant)
        rows = gaps(site, parse_date(date), participant)
    _print(Gap._fields, rows, as_json, as_csv, "There are no gaps in that week.")


@app.command()
def publish(
    date: Date,
    early: Annotated[bool, typer.Option("--early", help="Show them before the 28th day.")] = False,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Give a trading day's total quantity at each price, naming no one."""
    with Site.find(config) as site:
        rows = publication(site, parse_date(date), early)
        _print(Published._fields, rows, as_json, as_csv, "No quantity was offered for that day.")


@app.command("template")
def print_template(
    unit: Annotated[str, named("U", "The facility.")],
    service: Annotated[str | None, named("S", "Only this service. Default: all that it is registered for.")] = None,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="Variations for this day, not the standing week.")
    ] = None,
    as_xml: Annotated[bool, typer.Option("--xml", help="Print XML, not CSV.")] = False,
    config: Config = None,
) -> None:
    """Print a file to fill in, with the offers that stand now."""
    with Site.find(config) as site:
        owner, entries = template(site, unit, service, parse_date(date) if date else None)
        if as_xml:
            print(*writer.xml(owner, entries), sep="\n")
        else:
            print_csv(next(rows := writer.rows(owner, entries)), rows)
