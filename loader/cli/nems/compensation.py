"""The `nems compensation` command."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import Annotated

import typer

from loader.clearing.compensation import CompensationLine
from loader.cli.help import App
from loader.cli.nems.runs import deliver_or_complain
from loader.cli.options import Config, Csv, Date, Json
from loader.cli.output import print_notes, print_rows, print_stderr, print_table, require_one_format
from loader.offers.times import parse_date
from loader.scheduling import delivery, statements
from loader.scheduling.compensation import CompensationAssessment, compensation
from loader.scheduling.input_files import InputFile, listed
from loader.scheduling.snapshot import Snapshot
from loader.scheduling.statements import StatementKind
from loader.site.site import Site

app = App()


@app.command("compensation")
def compensate(
    date: Date,
    dispatch: Annotated[Path, typer.Option(metavar="FILE", help="The real schedule, or what `schedule --csv` prints.")],
    meters: Annotated[Path, typer.Option(metavar="FILE", help="What was injected: date,period,unit,injection_mwh.")],
    statement: Annotated[
        StatementKind | None,
        typer.Option(metavar="KIND", help="Issue each participant's statement: preliminary or final."),
    ] = None,
    holiday: Annotated[
        list[str] | None,
        typer.Option(metavar="D", help="Not a business day, for a statement's dates. May be repeated."),
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Work out what each facility is owed for being scheduled at its minimum stable load, or why nothing."""
    require_one_format(as_json, as_csv)
    holidays = [parse_date(each) for each in holiday or ()]
    with Site.find(config) as site:
        assessed = compensation(Snapshot.take(site), parse_date(date), InputFile.read(dispatch), InputFile.read(meters))
        print_notes(assessed.notes)
        is_done = _issue(site, assessed, statement, holidays) if statement else True
    if as_json or as_csv:
        print_rows(CompensationLine._fields, assessed.lines, as_json, as_csv, "")
    else:
        print_lines(assessed.lines)
    raise typer.Exit(int(not is_done))


def _issue(site: Site, assessed: CompensationAssessment, kind: StatementKind, holidays: Sequence[dt.date]) -> bool:
    issued, notes = statements.issue(site, assessed, kind, holidays)
    print_notes(notes)
    for each in issued:
        print_stderr(f"Issued {kind} statement {each.run} to {each.participant}, for ${each.figures['total']}.")
    for participant in sorted({each.participant for each in issued} | {line.participant for line in assessed.lines}):
        if lost := listed(delivery.unknown_statements(site, participant, assessed.date)):
            print_stderr(
                f"The share of {participant} also holds {lost}, which this store did not issue. Tell it which stands."
            )
    if not issued:
        print_stderr("No statement was issued.")
    return deliver_or_complain(site)


def print_lines(lines: Sequence[CompensationLine]) -> None:
    rows = ((each.participant, each.unit, each.period, each.amount, each.reason, each.explanation) for each in lines)
    none = "No facility was scheduled at its minimum stable load."
    print_table(("PARTICIPANT", "UNIT", "PERIOD", "AMOUNT", "NOT MET", "WHY"), rows, none)
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for line in lines:
        totals[line.participant] += Decimal(line.amount)
    if totals:
        print()
        print_table(("PARTICIPANT", "TOTAL"), sorted(totals.items()), "")
