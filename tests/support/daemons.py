"""The real command in a process of its own, forked from one that has done the imports, which saves a second each."""

import contextlib
import ctypes
import fcntl
import functools
import json
import multiprocessing.forkserver
import os
import secrets
import signal
import sys
import termios
from pathlib import Path
from unittest import mock

from loader import cli
from loader.drop.tasks import workers
from tests.support import quick, sabotage, spare_worker, waiting

_PROJECT = Path(__file__).parents[2]
_PRELOADED = "tests.support.preloaded"
_DAC_OVERRIDE, _DAC_READ_SEARCH, _FOWNER = 1, 2, 3
_DROP_FROM_BOUNDING_SET, _CAPABILITY_VERSION_3 = 24, 0x20080522


def _obey_permissions():
    """Root ignores permission bits unless it gives up these powers."""
    libc, header, sets = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(_CAPABILITY_VERSION_3, 0), (ctypes.c_uint32 * 6)()
    assert libc.capget(header, sets) == 0
    for power in (_DAC_OVERRIDE, _DAC_READ_SEARCH, _FOWNER):
        libc.prctl(_DROP_FROM_BOUNDING_SET, power, 0, 0, 0)
        for index in range(3):
            sets[index] &= ~(1 << power)
    assert libc.capset(header, sets) == 0


def _run(arguments, log, environment, fault, afresh):
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
    assert _PRELOADED in sys.modules, "the fork server could not import it, and does not say why"
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(_PROJECT)
    _obey_permissions()
    if afresh:
        os.execv(sys.executable, [sys.executable, "-m", "loader", *arguments])
    sys.modules["__main__"].__file__ = None  # or each worker would import pytest
    workers.WORKERS_FOR_A_BACKLOG = 1  # each takes most of a second to start
    spare_worker.keep_ready()
    if fault:
        sabotage.lay(fault, arguments[-1])
    sys.argv = ["bidloader", *arguments]
    cli.main()


@functools.cache
def _forking():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([_PRELOADED])
    with mock.patch.dict(os.environ, PYTHONPATH=str(_PROJECT)):  # or the server would not find `tests`
        multiprocessing.forkserver.ensure_running()
    return context


def fork_command(*arguments, log=os.devnull, fault=None, afresh=False):
    """`afresh` starts a new Python, as a user would."""
    quick.needs_a_process()
    details = ([*map(str, arguments)], log, dict(os.environ), fault, afresh)
    (process := _forking().Process(target=_run, args=details, daemon=True)).start()
    return process


def unread_bytes(pipe):
    return int.from_bytes(fcntl.ioctl(pipe, termios.FIONREAD, bytes(4)), sys.byteorder)


class RunningDaemon:
    def __init__(self, site, fault, afresh):
        self.log = site.folder / f"daemon-{secrets.token_hex(4)}.log"
        self.log.touch()
        waiting.logs.append(self.log)
        self.process = fork_command("run", "--config", site.config, log=self.log, fault=fault, afresh=afresh)

    @property
    def is_running(self):
        return self.process.is_alive()

    def events(self, name):
        lines = self.log.read_text().split("\n")[:-1]
        assert all(line.startswith("{") for line in lines), "\n".join(lines[-40:])
        return [event for event in map(json.loads, lines) if event["event"] == name]

    def wait_for(self, name):
        def has_happened():
            was_running, found = self.is_running, self.events(name)
            assert found or was_running, self.log.read_text()
            return found

        return waiting.eventually(has_happened)

    def send(self, number):
        if self.is_running:
            os.kill(self.process.pid, number)

    @contextlib.contextmanager
    def frozen(self):
        """So that it sees nothing until all of a change has been made."""
        self.send(signal.SIGSTOP)
        threads = Path(f"/proc/{self.process.pid}/task")
        waiting.eventually(lambda: all(") T " in stat.read_text() for stat in threads.glob("*/stat")), pause=0.001)
        yield
        self.send(signal.SIGCONT)

    def stop(self, how=signal.SIGTERM):
        self.send(how)
        waiting.eventually(lambda: not self.is_running, pause=0.005)
        return self.process.exitcode
