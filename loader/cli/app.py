"""Puts the commands together, and turns their failures into messages."""

import gc
import io
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from loader import logs
from loader.cli import archive, check, daemon, demo, lookups, nems, portal, registry, replay
from loader.cli.help import App
from loader.cli.output import complain
from loader.errors import BidloaderError, reason

app = App("Loads electricity market offer files exactly once, and says what to fix.")
app.add_typer(demo.app)
app.add_typer(daemon.app)
app.add_typer(check.app)
app.add_typer(lookups.app)
app.add_typer(replay.app)
app.add_typer(archive.app)
app.add_typer(registry.app, name="registry")
app.add_typer(nems.app, name="nems")
app.add_typer(portal.app, name="portal")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bidloader {version('bidloader')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    logs.configure(logging.WARNING)


def run() -> None:
    # A large file makes millions of small objects and no cycles. At the default the collector walks them over and over.
    gc.set_threshold(50_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="bidloader")
        finally:
            _flush()
    except BidloaderError as error:
        complain(str(error))
        sys.exit(2)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            complain(f"{error.filename or 'Input or output failed'}: {reason(error)}.")
        sys.exit(2)


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Or Python would try again as it exits, and show a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
