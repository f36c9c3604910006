"""Forks a daemon's first worker, because a new Python spends most of a second on imports that the daemon has done.

The worker is still a child of the daemon, and runs AnyIO's own loop over the pipes that AnyIO made for it. Every later
worker is a new Python, as is every worker of a daemon that was started `afresh` or by `site.run`.
"""

import io
import json
import os
import socket
import subprocess
import sys

import anyio.to_process

_MOST_BYTES = 2**20


def keep_ready():
    """Call it before the daemon has threads, connections or faults, so that the worker inherits none."""
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    if (pid := os.fork()) == 0:
        try:
            ours.close()
            _work_when_asked(theirs)
        finally:
            os._exit(0)
    theirs.close()
    start_a_program = subprocess._fork_exec

    def hand_over(command, *details):
        if command[-1] != anyio.to_process.__name__:
            return start_a_program(command, *details)
        subprocess._fork_exec = start_a_program
        stdin, _, _, stdout, _, stderr = details[5:11]
        with ours:
            socket.send_fds(ours, [json.dumps(dict(os.environ)).encode()], [stdin, stdout, stderr])
        return pid

    subprocess._USE_POSIX_SPAWN = False  # or a later Python would not call `_fork_exec`
    subprocess._fork_exec = hand_over


def _work_when_asked(daemon):
    environment, streams, _, _ = socket.recv_fds(daemon, _MOST_BYTES, 3)
    if not streams:  # the daemon ended without needing a worker
        return
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
    os.closerange(3, max(map(int, os.listdir("/proc/self/fd"))) + 1)
    os.environ.update(json.loads(environment))
    sys.stdin, sys.stdout = io.TextIOWrapper(io.BufferedReader(io.FileIO(0))), io.TextIOWrapper(io.FileIO(1, "w"))
    anyio.to_process.process_worker()
