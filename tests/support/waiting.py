"""Waits that fail when nothing is happening, however slow the machine."""

import time

PATIENCE_SECONDS = 60

logs = []  # of the daemons that the test in hand has started


def _progress():
    return sum(log.read_bytes().count(b'"submission"') for log in logs)


def eventually(condition, pause=0.02):
    deadline, progress = time.monotonic() + PATIENCE_SECONDS, None
    while True:
        began = time.thread_time()
        if result := condition():
            return result
        if time.monotonic() > deadline:
            before, progress = progress, _progress()
            assert progress not in (0, before), "it never happened, and no daemon is getting anywhere"
            deadline = time.monotonic() + PATIENCE_SECONDS
        # A costly condition is tried less often, or it would take the processor from the daemon that it waits for.
        time.sleep(max(pause, 4 * (time.thread_time() - began)))
