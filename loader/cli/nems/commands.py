"""The `nems` commands."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from loader.cli.help import App
from loader.cli.lookups import note_misspellings
from loader.cli.nems import compensation, runs, schedule
from loader.cli.options import Config, Csv, Date, Json, Participant, Since, Until, named
from loader.cli.output import print_csv, print_notes, print_rows, print_stderr
from loader.errors import BidloaderError, reason
from loader.markets.nems import writer
from loader.offers.nems_template import template
from loader.offers.times import parse_date, windows
from loader.reading import spreadsheet
from loader.reading.text import printable
from loader.scheduling.embedded import EmbeddedBreach, breaches
from loader.scheduling.input_files import InputFile
from loader.scheduling.reports.gaps import Gap, gaps
from loader.scheduling.reports.gate_closure import AfterGateClosure, gate_closure
from loader.scheduling.reports.publication import PublishedOffer, as_emc_has_it, publication
from loader.scheduling.snapshot import Snapshot
from loader.site.site import Site
from loader.store.submissions import Filter

app = App(help="Schedules, compensation, reports and templates for Singapore's NEMS.")
for module in (schedule, compensation, runs):
    app.add_typer(module.app)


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
        print_rows(AfterGateClosure._fields, rows, as_json, as_csv, "Nothing came after gate closure.")


@app.command("gaps")
def list_gaps(
    date: Date, participant: Participant = None, as_json: Json = False, as_csv: Csv = False, config: Config = None
) -> None:
    """For the week from a day: services with no valid standing offer, and offers that are no longer allowed."""
    with Site.find(config) as site:
        note_misspellings(site, participant)
        rows = gaps(site, parse_date(date), participant)
    print_rows(Gap._fields, rows, as_json, as_csv, "There are no gaps in that week.")


@app.command()
def publish(
    date: Date,
    early: Annotated[bool, typer.Option("--early", help="Show them before the 28th day.")] = False,
    layout: Annotated[
        Literal["emc"] | None, typer.Option(help="Print the energy stack as EMC's own file has it.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Give a trading day's total quantity at each price, naming no one."""
    if layout and as_json:
        raise BidloaderError("EMC's layout is CSV, so give --layout or --json, not both.")
    with Site.find(config) as site:
        rows = list(publication(site, parse_date(date), early))
    if layout:
        spreadsheet.write(sys.stdout, as_emc_has_it(rows), line_end="\n")
        if not any(row.service == "ENERGY" for row in rows):
            print_stderr("No energy was offered for that day.")
    else:
        print_rows(PublishedOffer._fields, rows, as_json, as_csv, "No quantity was offered for that day.")


@app.command("embedded")
def check_embedded(
    load: Annotated[Path, typer.Option(metavar="FILE", help="The associated load: date,period,group,load_mwh.")],
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """List the periods in which embedded generators declared over 5 MWh more than their own load took."""
    with Site.find(config) as site:
        rows, notes = breaches(Snapshot.take(site), InputFile.read(load))
    print_notes(notes)
    print_rows(EmbeddedBreach._fields, rows, as_json, as_csv, "No period of that file breaches Market Rules 5.2.5B.")


@app.command("template")
def print_template(
    unit: Annotated[str, named("U", "The facility.")],
    service: Annotated[str | None, named("S", "Only this service. Default: all that it is registered for.")] = None,
    date: Annotated[
        str | None, typer.Option(metavar="D", help="Variations for this day, not the standing week.")
    ] = None,
    as_xml: Annotated[bool, typer.Option("--xml", help="Print XML, not CSV.")] = False,
    as_xlsx: Annotated[bool, typer.Option("--xlsx", help="Write an Excel workbook, not CSV.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With --xlsx: a new file to write. Default: standard output.")
    ] = None,
    config: Config = None,
) -> None:
    """Print a file to fill in, with the offers that stand now."""
    if as_xml and as_xlsx:
        raise BidloaderError("Give --xml or --xlsx, not both.")
    if out and not as_xlsx:
        raise BidloaderError("--out goes with --xlsx. For CSV or XML, redirect the output to a file.")
    if as_xlsx and not out and sys.stdout.isatty():
        raise BidloaderError("A workbook cannot be shown in a terminal. Add --out FILE.xlsx, or redirect the output.")
    with Site.find(config) as site:
        owner, entries = template(site, unit, service, parse_date(date) if date else None)
        if as_xlsx:
            from loader.markets.nems.workbook_writer import xlsx  # openpyxl is slow to import

            _write_new(out, xlsx(owner, entries))
        elif as_xml:
            print(*writer.xml(owner, entries), sep="\n")
        else:
            print_csv(next(rows := writer.rows(owner, entries)), rows)


def _write_new(path: Path | None, content: bytes) -> None:
    """Writes to a new file, or to standard output if `path` is None.

    An existing file is never replaced, because it may be a template that someone has filled in.
    """
    if path is None:
        sys.stdout.buffer.write(content)
        return
    try:
        with path.open("xb") as out:
            out.write(content)
    except OSError as error:
        raise BidloaderError(f"Cannot write {printable(str(path))}: {reason(error)}.") from None
