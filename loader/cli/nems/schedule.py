"""The `nems schedule` command."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import typer

from loader.clearing.horizons import Horizon
from loader.clearing.period_inputs import MINUTES, ClearingParameters
from loader.cli.check import print_verdict
from loader.cli.help import App
from loader.cli.nems import schedule_output
from loader.cli.nems.runs import deliver_or_complain, require_known
from loader.cli.options import Config, Csv, Json, Participant, UnitOption
from loader.cli.output import print_notes, print_stderr, require_one_format
from loader.cli.progress import bar
from loader.errors import BidloaderError
from loader.judging.verdict import Status
from loader.markets.nems.definition import NEMS
from loader.offers.times import in_market, parse_time
from loader.scheduling import releases, schedules
from loader.scheduling.input_files import MAX_MW, InputFile
from loader.scheduling.schedules import Schedule, ScheduleRequest
from loader.scheduling.snapshot import Snapshot
from loader.site.site import Site

app = App()

_DEFAULT = ClearingParameters()


def _figure(metavar: str, least: int, most: int, help: str) -> typer.models.OptionInfo:
    def parse(text: str) -> float:
        with contextlib.suppress(ValueError):
            if least <= float(text) <= most:  # this also refuses "nan", for which every comparison is false
                return float(text)
        raise typer.BadParameter(f"write a number from {least} to {most}.")

    option: typer.models.OptionInfo = typer.Option(parser=parse, metavar=metavar, help=help)
    return option


@app.command()
def schedule(
    conditions: Annotated[Path, typer.Option(metavar="FILE", help="Each period's load and requirements.")],
    start: Annotated[Path | None, typer.Option(metavar="FILE", help="Where facilities start: unit,mw,soc.")] = None,
    horizon: Annotated[
        Horizon | None,
        typer.Option(metavar="H", help=f"{', '.join(Horizon)}. Default: every period of the conditions."),
    ] = None,
    sensitivity: Annotated[
        float | None, _figure("MW", 0, MAX_MW, "For short-term: the low and high forecasts.")
    ] = None,
    as_of: Annotated[str | None, typer.Option(metavar="TIME", help="Use what was known then. Default: now.")] = None,
    what_if: Annotated[
        list[Path] | None, typer.Option("--with", metavar="OFFERS", help="Show what moves if this file is sent.")
    ] = None,
    release: Annotated[bool, typer.Option("--release", help="Store it, and give each participant their part.")] = False,
    voll: Annotated[float, _figure("PRICE", 1, 1_000_000, "The value of lost load. Default: 5000.")] = _DEFAULT.voll,
    pri_sustain: Annotated[
        float, _figure("MINUTES", 1, MINUTES, "How long primary reserve must last. Default: 10.")
    ] = _DEFAULT.pri_sustain,
    con_sustain: Annotated[
        float, _figure("MINUTES", 1, 240, "How long contingency reserve must last. Default: 30.")
    ] = _DEFAULT.con_sustain,
    participant: Participant = None,
    unit: UnitOption = None,
    as_json: Json = False,
    as_csv: Csv = False,
    config: Config = None,
) -> None:
    """Clear energy, reserve and regulation from the offers in force, period after period, on one node."""
    require_one_format(as_json, as_csv)
    schedules.require_solver()
    if what_if and (release or len(what_if) > 1):
        raise BidloaderError("--with takes one file, and stores nothing, so it cannot go with --release.")
    files = (InputFile.read(conditions), InputFile.read(start) if start else None)
    request = ScheduleRequest(*files, horizon, sensitivity, ClearingParameters(voll, pri_sustain, con_sustain))
    view = schedule_output.ScheduleView(participant, unit, as_json, as_csv)
    with Site.find(config) as site:
        snapshot = Snapshot.take(site, in_market(parse_time(as_of), NEMS) if as_of else None)
        require_known(snapshot.registry, participant, unit)
        if what_if:
            raise typer.Exit(_what_if(snapshot, request, what_if[0], view))
        print_notes((found := _solve("Clearing", snapshot, request)).notes)
        # The schedule is released before it is printed, so that a closed output pipe cannot stop the release.
        is_done = _release(site, found) if release else True
    schedule_output.show(found.periods, view)
    raise typer.Exit(int(not is_done))


def _solve(title: str, snapshot: Snapshot, request: ScheduleRequest) -> Schedule:
    with bar(title) as progress:
        return schedules.schedule(snapshot, request, progress)


def _release(site: Site, found: Schedule) -> bool:
    print_stderr(f"Released as run {releases.release(site, found).id}.")
    return deliver_or_complain(site)


def _what_if(snapshot: Snapshot, request: ScheduleRequest, path: Path, view: schedule_output.ScheduleView) -> int:
    verdict, changed = snapshot.with_file(path.name, InputFile.read(path))
    with contextlib.redirect_stdout(sys.stderr):
        print_verdict(str(path), verdict)
    if verdict.status is Status.REJECTED:
        print_stderr("It would be rejected, so nothing would move.")
        return 1
    was, now = _solve("As in force", snapshot, request), _solve("With the file", changed, request)
    print_notes(now.notes)
    schedule_output.show_differences(was.periods, now.periods, view)
    return int(verdict.status is not Status.ACCEPTED)
