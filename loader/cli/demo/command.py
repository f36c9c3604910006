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
from loader.cli.demo import nems_schedule, samples
from loader.cli.help import App
from loader.cli.output import print_table
from loader.drop.shares.layout import ANSWERS
from loader.markets.catalogue import MARKETS
from loader.scheduling.schedules import has_solver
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
        samples.prepare(site, now := dt.datetime.now(dt.UTC))
        run_daemon(site, once=True)
        for summary in submissions.in_order(site.store, submissions.Filter()):
            answer = site.shares.root.joinpath(summary.participant, *ANSWERS, summary.answer_name)
            print(f"==> {answer}\n{answer.read_text(encoding='utf-8')}")
        if has_solver():
            nems_schedule.show(site, now)
        else:
            print("With the extra '.[clearing]', the demo also shows the NEMS schedule that these offers give.\n")
        command = shlex.quote(sys.argv[0]) if Path(sys.argv[0]).name == "bidloader" else "bidloader"
        print(f"The site is still there. To look around:\n  {command} history --config {shlex.quote(str(site.config))}")
        if portal:
            _open_portal(site, port)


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
        tomorrow = dt.datetime.now(MARKETS[0].timezone).date() + dt.timedelta(days=1)
        print(f"\nThe portal is at {address} and the samples are for {tomorrow}. Ctrl-C stops it.", flush=True)
        if sys.stdout.isatty():
            webbrowser.open(f"{address}in-force?date={tomorrow}")
        run_daemon(site, once=False)
