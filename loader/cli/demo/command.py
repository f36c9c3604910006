"""The `demo` command."""

import datetime as dt
import shlex
import sys
import tempfile
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from loader.cli import portal as portal_commands
from loader.cli.daemon import run_daemon
from loader.cli.demo import samples
from loader.cli.help import App
from loader.cli.nems import schedule_output
from loader.cli.nems.compensation import print_lines
from loader.cli.output import print_table
from loader.drop.shares.layout import ANSWERS
from loader.markets.catalogue import REOFFER
from loader.reading.spreadsheet import as_csv
from loader.scheduling import delivery, releases, schedule_tables, schedules, statements
from loader.scheduling.compensation import compensation
from loader.scheduling.input_files import InputFile
from loader.scheduling.schedules import ScheduleRequest, has_solver
from loader.scheduling.snapshot import Snapshot
from loader.site.site import Site
from loader.store import submissions

app = App()


@app.command()
def demo(
    folder: Annotated[Path | None, typer.Argument(metavar="DIR", help="Default: a temporary folder.")] = None,
    portal: Annotated[bool, typer.Option("--portal", help="Then open the site in the web portal.")] = False,
    port: portal_commands.Port = 0,
) -> None:
    """Make a site, drop samples dated for now, run the daemon on them and show its answers."""
    if portal:
        portal_commands.require_extra()
    with samples.new_site(folder or Path(tempfile.mkdtemp(prefix="bidloader-demo-"))) as site:
        day = samples.prepare(site)
        run_daemon(site, once=True)
        for summary in submissions.in_order(site.store, submissions.Filter()):
            answer = site.shares.root.joinpath(summary.participant, *ANSWERS, summary.answer_name)
            print(f"==> {answer}\n{answer.read_text(encoding='utf-8')}")
        if has_solver():
            _schedule(site, day)
        else:
            print("With the extra '.[clearing]', the demo also shows the NEMS schedule that these offers give.\n")
        command = shlex.quote(sys.argv[0]) if Path(sys.argv[0]).name == "bidloader" else "bidloader"
        print(f"The site is still there. To look around:\n  {command} history --config {shlex.quote(str(site.config))}")
        if portal:
            _open_portal(site, port)


def _schedule(site: Site, day: dt.date) -> None:
    """Releases the day's schedule, and then takes it for the real dispatch."""
    folder, snapshot = samples.copy_run_inputs(site, day), Snapshot.take(site)
    conditions, start, meters = (InputFile.read(folder / f"{name}.csv") for name in ("conditions", "start", "meters"))
    found = schedules.schedule(snapshot, ScheduleRequest(conditions, start), lambda _done, _total: None)
    releases.release(site, found)
    print(f"==> The NEMS schedule for {day} that these offers give, with the files in {folder}")
    schedule_output.show(found.periods, schedule_output.ScheduleView())
    (folder / "dispatch.csv").write_bytes(as_csv(schedule_tables.unit_rows(found.periods)).encode())
    assessed = compensation(snapshot, day, InputFile.read(folder / "dispatch.csv"), meters)
    statements.issue(site, assessed, statements.StatementKind.PRELIMINARY, holidays=())
    print("\n==> Compensation for the periods at minimum stable load")
    print_lines(assessed.lines)
    print(
        "", *delivery.deliver(site)[1], "Each participant's share now has its own schedule and statement.\n", sep="\n"
    )


def _open_portal(site: Site, port: int) -> None:
    from loader.portal.access.accounts import Accounts, generate_password
    from loader.portal.server import serving

    rows = []
    for participant in (*sorted(site.registry().participants), None):
        password = generate_password()
        rows.append((Accounts(site).add(participant or "support", participant, password).name, password))
    with serving(site, portal_commands.LOOPBACK, port) as address:
        print()
        print_table(("NAME", "PASSWORD"), rows, "")
        tomorrow = dt.datetime.now(REOFFER.timezone).date() + dt.timedelta(days=1)
        print(f"\nThe portal is at {address} and the samples are for {tomorrow}. Ctrl-C stops it.", flush=True)
        if sys.stdout.isatty():
            webbrowser.open(f"{address}in-force?date={tomorrow}")
        run_daemon(site, once=False)
