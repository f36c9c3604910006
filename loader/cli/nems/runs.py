"""The commands for runs that were released: schedules and compensation statements."""

from pathlib import Path
from typing import Annotated

import typer

from loader.cli.help import App
from loader.cli.nems import schedule_output
from loader.cli.options import Config, Csv, Json, Participant, UnitOption
from loader.cli.output import headings, print_json, print_notes, print_stderr, print_table, require_one_format
from loader.errors import BidloaderError
from loader.offers.times import parse_date
from loader.offers.unknown_names import misspelled
from loader.reading.text import counted
from loader.registry.model import Registry
from loader.scheduling import delivery, releases
from loader.site.site import Site
from loader.store import runs
from loader.store.runs import SCHEDULE, Run

app = App()


def require_known(registry: Registry, participant: str | None, unit: str | None = None) -> None:
    if notes := list(misspelled(registry, participant, unit)):
        raise BidloaderError(" ".join(notes))


def deliver_or_complain(site: Site) -> bool:
    delivered, failures = delivery.deliver(site)
    if delivered:
        print_stderr(f"Made {counted(delivered, 'delivery', 'deliveries')} to the shares.")
    if failures:
        print_stderr("\n".join([*failures, "Once that is mended, run: bidloader nems deliver"]))
    return not failures


def _find(site: Site, number: int, participant: str | None) -> Run:
    with site.store.reading() as connection:
        if run := runs.get(connection, number, participant):
            return run
    raise BidloaderError(
        f"There is no run {number}{f' for {participant}' if participant else ''}. See: bidloader nems runs"
    )


@app.command("runs")
def list_runs(
    date: Annotated[str | None, typer.Option(metavar="D", help="Only those that cover this day.")] = None,
    participant: Participant = None,
    last: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many. Default: 50.")] = 50,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the schedules that were released and the statements that were issued, oldest first."""
    with Site.find(config) as site:
        with site.store.reading() as connection:
            found = runs.newest(connection, participant, last + 1, date=parse_date(date) if date else None)
        if not found:
            require_known(site.registry(), participant)
    if len(found) > last:
        print_stderr(f"These are the last {last:,}. For more, give --last.")
    private = ("released_by", "registry_revision", "last_submission", "options", "notes")
    lines = [releases.published(run) | {name: getattr(run, name) for name in private} for run in found[:last][::-1]]
    if as_json:
        print_json(lines)
    else:
        names = ("id", "kind", "horizon", "first_date", "last_date", "released_at", "released_by")
        rows = ([line[name] for name in names] for line in lines)
        print_table(headings(names), rows, "Nothing has been released.")


@app.command("show")
def show_run(
    number: Annotated[int, typer.Argument(metavar="RUN")],
    participant: Participant = None,
    unit: UnitOption = None,
    inputs: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write its input files to this new folder.")
    ] = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Print a released schedule, or the statements of one issue."""
    require_one_format(as_json, as_csv)
    with Site.find(config) as site:
        run = _find(site, number, participant)
        require_known(site.registry_revision(run.registry_revision), participant, unit)
        if run.kind != SCHEDULE and (as_csv or unit):
            raise BidloaderError(f"Run {number} is of statements, so it takes neither --csv nor --unit.")
        with site.store.reading() as connection:
            statements = runs.statements_of(connection, [number], participant)
            files = runs.inputs(connection, number) if inputs else {}
        periods = releases.periods_of(site, run, participant)
    if inputs:
        inputs.mkdir(parents=True)
        for name, content in files.items():
            (inputs / name).write_bytes(content)
    if participant is None:
        print_notes(run.notes)
    if run.kind == SCHEDULE:
        schedule_output.show(periods, schedule_output.ScheduleView(participant, unit, as_json, as_csv))
    elif as_json:
        print_json(each.figures for each in statements)
    else:
        print(*(each.body.replace("\r\n", "\n") for each in statements), sep="\n", end="")


@app.command("deliver")
def deliver_runs(
    again: Annotated[int | None, typer.Option(metavar="RUN", help="Also write this run's files once more.")] = None,
    participant: Participant = None,
    config: Config = None,
) -> None:
    """Write to the shares the schedules and statements that have not reached them. Exits 1 if any still waits."""
    if participant and again is None:
        raise BidloaderError("--participant goes with --again.")
    with Site.find(config) as site:
        if again is not None:
            run = _find(site, again, participant)
            with site.store.writing() as connection:
                runs.queue_again(connection, run.id, participant)
        if not deliver_or_complain(site):
            raise typer.Exit(1)
    print_stderr("Nothing is waiting.")
