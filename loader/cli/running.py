"""Commands that make a site and run it."""

import dataclasses
import signal
from pathlib import Path
from typing import Annotated

import typer

from loader import logs
from loader.cli.options import Config, Json
from loader.cli.output import print_json, print_table
from loader.drop.daemon import Daemon
from loader.drop.status import findings
from loader.site import Site

app = typer.Typer()

# The daemon would rather hear soon that SQLite is locked, say so, and try again.
_DAEMON_PATIENCE_SECONDS = 2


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
    with Site.find(config, _DAEMON_PATIENCE_SECONDS) as site:
        run_daemon(site, once)


def run_daemon(site: Site, once: bool) -> None:
    daemon = Daemon(site.settings, site.store, site.shares, site.config.parent / "var" / "claims.key", once)
    previous = {number: signal.signal(number, lambda *_: daemon.stop()) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        daemon.run()
    finally:
        if once:
            for number, handler in previous.items():
                signal.signal(number, handler)


@app.command()
def status(as_json: Json = False, config: Config = None) -> None:
    """List waiting, stuck, ignored and set-aside files, and answers not yet delivered. Exits 1 on trouble."""
    with Site.find(config) as site:
        found = list(findings(site.settings, site.store, site.shares))
    if as_json:
        print_json(map(dataclasses.asdict, found))
    else:
        rows = [(f.kind, f.participant, "/".join(filter(None, (f.folder, f.file))), f.reason) for f in found]
        print_table(("STATE", "PARTICIPANT", "FILE", "WHY"), rows, "Nothing is waiting, and nothing is wrong.")
    raise typer.Exit(int(any(finding.trouble for finding in found)))
