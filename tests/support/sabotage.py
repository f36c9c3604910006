"""Faults to lay under the real command, so that the product needs no test hooks."""

import contextlib
import datetime as dt
import errno
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

from sqlalchemy import Pool, event
from sqlalchemy.engine.default import DefaultDialect

from loader.drop.arrival import claims
from loader.drop.shares import inbox, writers
from loader.drop.tasks import health, loading, supervisor, watcher
from loader.markets.reoffer.rules import UnitChecker
from loader.store import heartbeats, submission_writer
from loader.store.errors import StoreRefused

SHARE_CALLS = (
    "open",
    "listdir",
    "scandir",
    "stat",
    "lstat",
    "fstat",
    "read",
    "write",
    "fsync",
    "rename",
    "unlink",
    "utime",
)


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
    _before(
        UnitChecker, "check", lambda self, _: any(line.endswith(" 666") for line in self._source.lines) and action()
    )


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
    commit, write, due = DefaultDialect.do_commit, submission_writer.write, []

    def note(*arguments):
        write(*arguments)
        with contextlib.suppress(FileNotFoundError):
            Path(os.environ["SABOTAGED_SITE"]).with_name("lose").unlink()
            due.append(True)

    def lose(dialect, connection):
        commit(dialect, connection)
        if due and due.pop():
            raise dialect.loaded_dbapi.OperationalError("server closed the connection unexpectedly")

    DefaultDialect.do_commit, submission_writer.write = lose, note


def deaf():
    watcher.Watcher.on_any_event = lambda *_: None


def no_rescan():
    """Leaves watchdog's events as the only way to learn of a file."""
    supervisor.POLLS_PER_RESCAN = 10**9


def pause_before_answering():
    """For as long as the site has a file named `pause`."""
    _before(os, "write", lambda descriptor, _: _is_an_answer(descriptor) and _wait_while_flagged("pause"))


def _next_number():
    """Counts across the daemon and its workers."""
    with Path(os.environ["SABOTAGED_SITE"]).with_name("count").open("ab", buffering=0) as count:
        count.write(b".")
        return count.tell()


def fail_a_call(kind):
    """The nth call on a share, or to the store, fails. The site's file `fail-at` gives n, and `failed` then names it."""
    site = Path(os.environ["SABOTAGED_SITE"])

    def fail_if_due(name, error):
        with contextlib.suppress(FileNotFoundError):
            if (step := int(site.with_name("fail-at").read_text())) == _next_number():
                site.with_name("failed").write_text(name)
                raise error(step)

    def fail_in_the_store(name):
        return lambda dialect, *_: fail_if_due(name, lambda _: dialect.loaded_dbapi.OperationalError("disk I/O error"))

    def share_error(step):
        return OSError(number := (errno.EIO, errno.ESTALE)[step % 2], os.strerror(number))

    def fail_on_shares(name, call):
        def wrapper(target=".", *arguments, **options):
            where = options.get("dir_fd", options.get("src_dir_fd", target))
            if f"{site.parent}/shares" in (
                os.readlink(f"/proc/self/fd/{where}") if isinstance(where, int) else str(where)
            ):
                fail_if_due(name, share_error)
            return call(target, *arguments, **options)

        return wrapper

    if kind == "share":
        for name in SHARE_CALLS:
            setattr(os, name, fail_on_shares(name, getattr(os, name)))
        return
    commit, lose_the_reply = DefaultDialect.do_commit, fail_in_the_store("the reply to a commit")
    DefaultDialect.do_commit = lambda dialect, connection: (commit(dialect, connection), lose_the_reply(dialect))
    for name in ("do_execute", "do_executemany", "do_execute_no_params", "do_commit"):
        _before(DefaultDialect, name, fail_in_the_store(name))


def stale_hand_over():
    """The first sync of an inbox fails."""

    def fail(descriptor):
        if "/Export/" in os.readlink(f"/proc/self/fd/{descriptor}") and _next_number() == 1:
            raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))

    _before(os, "fsync", fail)


def impatient():
    """Trouble shows in the daemon's health after one second, not fifteen."""
    health.ALLOWED_SECONDS = 1


def others_are_never_silent():
    heartbeats.SILENT_SECONDS = 3000


def slow_shares(seconds):
    """As over a network, each call that the file server would have to answer takes this long."""
    for name in ("open", "stat", "listdir", "rename", "unlink", "fsync"):
        _before(os, name, lambda *_: __name__ != "__mp_main__" and time.sleep(float(seconds)))


def no_time_to_touch():
    claims.UNTOUCHED_SECONDS = 0


def store_nearly_full():
    """The SQLite file cannot grow while the site has a file named `broken`."""

    @event.listens_for(Pool, "checkout")
    def limit(connection, *_):
        connection.execute(f"PRAGMA max_page_count = {1 if _is_flagged('broken') else 2**30}")


def workers_cannot_start():
    """While the site has a file named `broken`."""
    if __name__ == "__mp_main__" and _is_flagged("broken"):
        os._exit(1)


def killed_before_a_commit():
    """A worker is killed once, as it is about to store a file."""
    _before(submission_writer, "write", lambda *_: _next_number() == 1 and os.kill(os.getpid(), signal.SIGKILL))


def refused_once():
    """The store refuses the first submission that is written, as if it had been mended an instant later."""

    def refuse(*_):
        if _next_number() == 1:
            raise StoreRefused("The store refused the data")

    _before(submission_writer, "write", refuse)


def fast_clock():
    """The daemon's wall clock is an hour fast while the site has a file named `fast`."""

    class Fast(dt.datetime):
        @classmethod
        def now(cls, zone):
            return dt.datetime.now(zone) + dt.timedelta(hours=_is_flagged("fast"))

    inbox.dt = loading.dt = SimpleNamespace(datetime=Fast, UTC=dt.UTC)


def anonymous_devices():
    """As on btrfs, no file's device number is in the list of mounts."""

    class Status:
        st_dev = os.makedev(0, 999)

        def __init__(self, real):
            self._real = real

        def __getattr__(self, name):
            return getattr(self._real, name)

    fstat = os.fstat
    os.fstat = lambda descriptor: Status(fstat(descriptor))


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
