"""Faults to lay under the real command, so that the product needs no test hooks."""

import contextlib
import errno
import os
import signal
import sys
import time
from pathlib import Path

from sqlalchemy.engine.default import DefaultDialect

from loader.drop.shares import writers
from loader.drop.tasks import daemon, watcher
from loader.markets.reoffer.rules import Units
from loader.store import ledger


def _before(owner, name, action):
    original = getattr(owner, name)

    def wrapper(*arguments, **options):
        action(*arguments)
        return original(*arguments, **options)

    setattr(owner, name, wrapper)


def _is_flagged(name):
    return Path(os.environ["SABOTAGED_SITE"]).with_name(name).exists()


def _is_an_answer(descriptor):
    return "/.answer-" in os.readlink(f"/proc/self/fd/{descriptor}")


def disk_full():
    """Answers are written half-way while the site has a file named `full`."""
    write = os.write

    def half(descriptor, data):
        if _is_an_answer(descriptor) and _is_flagged("full"):
            write(descriptor, data[: len(data) // 2])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data)

    os.write = half


def _wait_while_flagged(name):
    while _is_flagged(name):
        time.sleep(0.01)


def _on_judging_666(action):
    _before(Units, "check", lambda self, _: any(line.endswith(" 666") for line in self._source.lines) and action())


def bug():
    def fail():
        raise ZeroDivisionError("secret")

    _on_judging_666(fail)


def crash():
    _on_judging_666(lambda: os.kill(os.getpid(), signal.SIGKILL))


def pause_in_judging():
    """For as long as the site has a file named `pause`. It makes one named `paused` when it gets there."""

    def pause():
        Path(os.environ["SABOTAGED_SITE"]).with_name("paused").touch()
        _wait_while_flagged("pause")

    _on_judging_666(pause)


def hung_share():
    """Every call on WATTLE's share hangs for as long as the site has a file named `hang`."""

    def hang(path, *_):
        if "WATTLE" in (os.readlink(f"/proc/self/fd/{path}") if isinstance(path, int) else str(path)):
            _wait_while_flagged("hang")

    for name in ("open", "lstat", "scandir", "listdir", "fsync"):
        _before(os, name, hang)


def hung_answers():
    """So does the fsync of an answer to WATTLE."""
    _before(
        os, "fsync", lambda fd: "WATTLE/Import" in os.readlink(f"/proc/self/fd/{fd}") and _wait_while_flagged("hang")
    )


def writers_unseen():
    """As on a network share."""
    writers.is_local = lambda _: False


def no_more_watches():
    from watchdog.observers.inotify_c import InotifyFD

    def refuse(*_):
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    InotifyFD.add_callback = refuse


def lost_reply():
    """The first commit of a submission goes through, but its reply is lost."""
    commit, write, due = DefaultDialect.do_commit, ledger.write, []

    def note(*arguments):
        write(*arguments)
        with contextlib.suppress(FileNotFoundError):
            Path(os.environ["SABOTAGED_SITE"]).with_name("lose").unlink()
            due.append(True)

    def lose(dialect, connection):
        commit(dialect, connection)
        if due and due.pop():
            raise dialect.loaded_dbapi.OperationalError("server closed the connection unexpectedly")

    DefaultDialect.do_commit, ledger.write = lose, note


def deaf():
    watcher.Watcher.on_any_event = lambda *_: None


def no_rescan():
    """Leaves watchdog's events as the only way to learn of a file."""
    daemon.POLLS_PER_RESCAN = 10**9


def pause_before_answering():
    """For as long as the site has a file named `pause`."""
    _before(os, "write", lambda descriptor, _: _is_an_answer(descriptor) and _wait_while_flagged("pause"))


def _next_number():
    """Counts across the daemon and its workers."""
    with Path(os.environ["SABOTAGED_SITE"]).with_name("count").open("ab", buffering=0) as count:
        count.write(b".")
        return count.tell()


def kill_at(step):
    """The daemon dies just before the nth act, its own or a worker's, that changes a share or the store."""

    def count(*_):
        if _next_number() >= int(step):
            os.kill(int(os.environ["SABOTAGED_DAEMON"]), signal.SIGKILL)
            os._exit(1)

    for name in ("rename", "fsync", "write", "unlink"):
        _before(os, name, count)
    _before(DefaultDialect, "do_commit", count)


def lay(faults, config):
    """`faults` are functions of this module, each with its arguments: "deaf, kill_at 3"."""
    os.environ.update(SABOTAGE=faults, SABOTAGED_SITE=str(config), SABOTAGED_DAEMON=str(os.getpid()))
    sys.modules["__main__"].__file__ = __file__  # each worker runs the daemon's main module as it starts
    _lay_here()


def _lay_here():
    for name, *arguments in map(str.split, os.environ["SABOTAGE"].split(",")):
        globals()[name](*arguments)


if __name__ == "__mp_main__":
    _lay_here()
