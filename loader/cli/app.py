"""Puts the commands together, and turns their failures into messages."""

import atexit
import difflib
import gc
import importlib
import io
import logging
import os
import sys
from typing import Annotated, Any

import typer

from loader.cli.help import App, Group
from loader.cli.output import print_stderr
from loader.errors import BidloaderError, reason
from loader.reading.text import quoted

# Each command's module, and the first sentence of its help. A module is imported only when one of its commands is
# wanted.
COMMANDS = {
    "demo": ("demo.command", "Make a site, drop samples dated for now, run the daemon on them and show its answers."),
    "init": ("daemon", "Make a site."),
    "run": ("daemon", "Run the daemon until it is stopped by SIGTERM or Ctrl-C."),
    "status": ("daemon", "List the loaders, the files that wait or are stuck, and answers not yet delivered."),
    "check": ("check", "Give the daemon's verdict on files, storing nothing."),
    "submit": ("submit", "Submit a file through a site's API."),
    "draft": ("draft", "Write ready-to-send files that change what is in force."),
    "history": ("lookups", "List submissions, oldest first."),
    "show": ("lookups", "Print a submission's acknowledgement."),
    "diff": ("diff", "Compare two submissions."),
    "resend": ("lookups", "Deliver a submission's acknowledgement again, under the same name."),
    "offers": ("lookups", "Show what is in force on a day, and which submission set it."),
    "replay": ("replay", "Judge past submissions again as of their time, and report what differs."),
    "export": ("archive", "Print accepted re-offers as an ASOFFER report of AEMO's data model."),
    "backup": ("archive", "Write a consistent copy of the store, as a SQLite file."),
    "archive": ("archive", "Export, copy and verify everything that was submitted."),
    "registry": ("registry", "Who owns which unit and holds which contract."),
    "nems": ("nems.commands", "Schedules, compensation, reports and templates for Singapore's NEMS."),
    "portal": ("portal", "The web portal."),
}


class _Commands(Group):
    def list_commands(self, ctx: Any) -> list[str]:
        return list(COMMANDS)

    def summaries(self) -> list[tuple[str, str]]:
        return [(name, summary) for name, (_, summary) in COMMANDS.items()]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        if cmd_name not in COMMANDS:
            nearest = difflib.get_close_matches(cmd_name, COMMANDS, 1)
            ctx.fail(f"No such command {quoted(cmd_name)}." + "".join(f" Did you mean {each}?" for each in nearest))
        module = importlib.import_module(f"loader.cli.{COMMANDS[cmd_name][0]}")
        if "structlog" in sys.modules:  # if structlog was not imported, the command cannot log
            from loader import logs

            logs.configure(logging.WARNING)
        group = typer.main.get_group(module.app)
        return group.commands.get(cmd_name, group)


app = App("Loads electricity market offer files exactly once, and says what to fix.", _Commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"bidloader {version('bidloader')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def run() -> None:
    # A large file makes millions of small objects and no reference cycles. At its default threshold, the garbage
    # collector would walk those objects over and over.
    gc.set_threshold(50_000)
    # Python would search all its objects for cycles several times as it exits. That slows a short command.
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            app(prog_name="bidloader")
        finally:
            _flush()
    except BidloaderError as error:
        print_stderr(str(error))
        sys.exit(2)
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print_stderr(f"{error.filename or 'Input or output failed'}: {reason(error)}.")
        sys.exit(2)


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Point stdout at /dev/null. Otherwise Python would flush it again on exit, and show a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
