"""Runs the real command with a fault laid under it, so that the product needs no test hooks.

Usage: python -m tests.support.sabotage FAULT ARGUMENTS... --config FILE
"""

import errno
import itertools
import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path

from sqlalchemy.engine.default import DefaultDialect

from loader import cli
from loader.drop.watcher import Watcher
from loader.reoffer.units import Units


def _before(owner, name, action):
    original = getattr(owner, name)

    def wrapper(*arguments, **options):
        action(*arguments)
        return original(*arguments, **options)

    setattr(owner, name, wrapper)


def _is_flagged(name):
    return Path(sys.argv[-1]).with_name(name).exists()


def disk_full():
    """Answers are written half-way while the site has a file named `full`."""
    write = os.write

    def half(descriptor, data):
        if _is_flagged("full"):
            write(descriptor, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data)

    os.write = half


def bug():
    def check(self, _unit):
        if any("666" in line for line in self._source.lines):
            raise ZeroDivisionError("secret")

    _before(Units, "check", check)


def deaf():
    Watcher.on_any_event = lambda *_: None


def no_rescan():
    """Leaves watchdog's events as the only way to learn of a file."""
    from loader.drop import scanner

    scanner.POLLS_PER_RESCAN = 10**9


def pause_before_answering():
    """For as long as the site has a file named `pause`."""

    def pause(*_):
        while _is_flagged("pause"):
            time.sleep(0.01)

    _before(os, "write", pause)


def kill_at(step):
    """Die just before the nth act that changes a share or the store."""
    steps = itertools.count(1)

    def count(*_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    for name in ("rename", "fsync", "write", "unlink"):
        _before(os, name, count)
    _before(DefaultDialect, "do_commit", count)


def _run_quietly(arguments, step):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    if step:
        kill_at(step)
    sys.argv = ["bidloader", *map(str, arguments)]
    cli.main()


def fork_command(*arguments, die_at_step=None):
    """Forked from a process that has done the imports, so that a kill lands in the work, not in the start-up."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["loader.cli", "psycopg", "sqlalchemy.dialects.postgresql.psycopg", "pytest"])
    process = context.Process(target=_run_quietly, args=(arguments, die_at_step), daemon=True)
    process.start()
    return process


if __name__ == "__main__":
    globals()[sys.argv.pop(1)]()
    cli.main()
