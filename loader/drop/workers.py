"""Processes that judge and store, so that no file can slow, hang or crash the daemon itself."""

import contextlib
import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, Pipe
from typing import NamedTuple

from loader import logs
from loader.drop.loads import Loaded, Ready, load
from loader.drop.threads import in_background
from loader.intake.intake import Intake
from loader.judging.submission import Policy
from loader.store.database import Store
from loader.store.errors import StoreError

FOR_SMALL_FILES, FOR_LARGE_FILES = 2, 4  # at once
SPARE_SECONDS = 20
COMMAND = [sys.executable, "-P", "-c", "from loader.drop.workers import main; main()"]

_STORE_PATIENCE_SECONDS = 2


class Brief(NamedTuple):
    database_url: str
    policy: Policy
    courier: str
    judge_seconds: float


class WorkerDied(Exception):
    """The text says how, for the participant."""


class WorkerDidNotStart(Exception):
    pass


class Worker:
    def __init__(self, pid: int, connection: Connection, brief: Brief) -> None:
        self.pid = pid
        self.idle_since = time.monotonic()
        self._connection = connection
        self._limit = brief.judge_seconds
        self._has_started = False
        self._exit: int | None = None
        with contextlib.suppress(OSError):  # it will be found dead
            connection.send(brief)

    @property
    def has_started(self) -> bool:
        if not self._has_started and self._exit is None and self._connection.poll():
            with contextlib.suppress(EOFError, OSError):
                self._has_started = self._connection.recv()
        return self._has_started

    @property
    def is_alive(self) -> bool:
        """For an idle one, which has nothing more to say but that it has ended."""
        return self._exit is None and not (
            self._connection.poll() and (not self.has_started or self._connection.poll())
        )

    def load(self, files: Sequence[Ready], in_doubt: bool) -> Loaded:
        try:
            self._has_started = self._has_started or self._connection.recv()
            self._connection.send((files, in_doubt))
            reply: Loaded | StoreError = self._connection.recv()
        except (EOFError, OSError):
            if self.end() == -signal.SIGALRM:
                raise WorkerDied(f"judging it took over the limit of {self._limit:g} seconds") from None
            if not self._has_started:
                raise WorkerDidNotStart from None
            raise WorkerDied("the process that was judging it died") from None
        if isinstance(reply, StoreError):
            raise reply
        return reply

    def kill(self) -> None:
        if self._exit is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, signal.SIGKILL)

    def end(self) -> int:
        if self._exit is None:
            self.kill()
            self._exit = -signal.SIGKILL
            with contextlib.suppress(ChildProcessError):
                self._exit = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            self._connection.close()
        return self._exit


class Workers:
    """Made before the daemon has a thread or an open store, since the first workers are forked."""

    def __init__(self, brief: Brief) -> None:
        self._brief = brief
        # Only we hold the writing end, so the workers see it close however we end.
        self._lifeline, self._ours = os.pipe()
        self._idle = [self._fork() for _ in range(FOR_SMALL_FILES)]
        self._busy: dict[Worker, bool] = {}  # whether with a large file

    def has_room(self, large: bool) -> bool:
        """Small files do not wait for a second worker to start: the first may be free sooner."""
        busy = sum(each == large for each in self._busy.values())
        if large or busy in (0, FOR_SMALL_FILES):
            return busy < (FOR_LARGE_FILES if large else FOR_SMALL_FILES)
        self._idle = self._idle or [self._spawn()]
        return self._idle[-1].has_started

    def take(self, large: bool) -> Worker:
        """A large file never takes the last one that small files have."""
        self.tidy()
        for_small = len(self._idle) + sum(not each for each in self._busy.values())
        worker = self._idle.pop(0 if large else -1) if self._idle and for_small > large else self._spawn()
        self._busy[worker] = large
        return worker

    def give_back(self, worker: Worker) -> None:
        """After a large file it ends, which gives its memory back."""
        if self._busy.pop(worker) or not worker.is_alive:
            in_background(worker.end)
        else:
            worker.idle_since = time.monotonic()
            self._idle.append(worker)

    def tidy(self) -> None:
        """At rest, one is enough."""
        spare = [worker for worker in self._idle[:-1] if time.monotonic() - worker.idle_since > SPARE_SECONDS]
        for worker in [worker for worker in self._idle if worker in spare or not worker.is_alive]:
            self._idle.remove(worker)
            in_background(worker.end)

    def close(self) -> None:
        for worker in self._busy:
            worker.kill()  # the thread that waits for it sees to the rest
        for worker in self._idle:
            worker.end()
        os.close(self._ours)
        os.close(self._lifeline)

    def _fork(self) -> Worker:
        """Far quicker than starting Python again, and the memory is shared."""
        ours, theirs = Pipe()
        if not (pid := os.fork()):
            try:
                os.close(self._ours)
                ours.close()
                _serve(theirs, self._lifeline)
            finally:
                os._exit(1)
        theirs.close()
        return Worker(pid, ours, self._brief)

    def _spawn(self) -> Worker:
        ours, theirs = Pipe()
        with theirs:
            descriptors = (theirs.fileno(), self._lifeline)
            process = subprocess.Popen([*COMMAND, *map(str, descriptors)], pass_fds=descriptors, process_group=0)
        process.returncode = 0  # `Worker.end` waits for it
        return Worker(process.pid, ours, self._brief)


def main() -> None:
    logs.configure(logging.WARNING)
    gc.set_threshold(50_000)
    _serve(Connection(int(sys.argv[-2])), int(sys.argv[-1]))


def _serve(connection: Connection, lifeline: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # the daemon decides when the work in hand ends
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    gc.freeze()
    threading.Thread(target=_die_with_the_daemon, args=[lifeline], daemon=True).start()
    with contextlib.suppress(EOFError, ConnectionError):
        brief: Brief = connection.recv()
        store = Store(brief.database_url, _STORE_PATIENCE_SECONDS)
        intake = Intake(store, brief.policy, courier=brief.courier, timer=_Alarm(brief.judge_seconds))
        connection.send(True)
        while True:
            files, in_doubt = connection.recv()
            try:
                connection.send(load(intake, files, in_doubt))
            except StoreError as error:
                connection.send(error)


def _die_with_the_daemon(lifeline: int) -> None:
    os.read(lifeline, 1)
    os._exit(0)


class _Alarm:
    """Ends the process even in the middle of a regular expression. Waiting for the store is not the file's fault."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds

    def running(self) -> contextlib.AbstractContextManager[None]:
        return self._set(self._seconds)

    def paused(self) -> contextlib.AbstractContextManager[None]:
        return self._set(0)

    @contextlib.contextmanager
    def _set(self, seconds: float) -> Iterator[None]:
        left, _ = signal.setitimer(signal.ITIMER_REAL, seconds)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, left)
