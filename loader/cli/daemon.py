"""Commands that make a site and run it."""

import dataclasses
import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from loader import logs
from loader.cli.help import App
from loader.cli.options import Config, Json
from loader.cli.output import print_json, print_stderr, print_table
from loader.drop.shares.status import findings
from loader.drop.tasks import process
from loader.drop.tasks.loading import LOCK_SECONDS
from loader.site import location
from loader.site.site import Site
from loader.store import heartbeats

app = App()


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")]) -> None:
    """Make a site. An existing one is never overwritten."""
    with Site.create(folder):
        print(f"Made a site in {folder}. From there, load the registry and start the daemon:")
    print("  bidloader registry import PATH\n  bidloader run")


@app.command()
def run(
    once: Annotated[bool, typer.Option("--once", help="Answer what is there, then exit.")] = False,
    config: Config = None,
) -> None:
    """Run the daemon until it is stopped by SIGTERM or Ctrl-C."""
    logs.configure()
    # The store is not checked here. The daemon checks it, because the daemon waits for a store that is unreachable.
    with Site(location.require(config), LOCK_SECONDS, needs_primary=True) as site:
        run_daemon(site, once)


def run_daemon(site: Site, once: bool) -> None:
    process.run(site.settings.drop, site.store, site.shares, site.var, once)


@app.command()
def status(
    forget: Annotated[
        bool, typer.Option("--forget-loaders", help="First forget the daemons that have gone for good.")
    ] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the loaders, the files that wait or are stuck, and answers not yet delivered. Exits 1 on trouble."""
    with Site.find(config) as site:
        if forget:
            with site.store.writing() as connection:
                now = dt.datetime.now(dt.UTC)
                gone = (each for each in heartbeats.everyone(connection) if each.has_stopped or each.is_silent(now))
                heartbeats.forget(connection, [each.name for each in gone])
        found = list(findings(site.settings.drop, site.store, site.shares))
    is_trouble = any(finding.trouble for finding in found)
    if as_json:
        print_json(map(dataclasses.asdict, found))
    else:
        if rows := [(f.kind, f.participant, "/".join(filter(None, (f.folder, f.file))), f.reason) for f in found]:
            print_table(("STATE", "PARTICIPANT", "FILE", "WHY"), rows, "")
        if not is_trouble and all(finding.kind == "loader" for finding in found):
            print_stderr("Nothing is waiting, and nothing is wrong.")
    raise typer.Exit(int(is_trouble))
