"""Runs the daemon as a process: its lock on the store, its signals, and its end."""

import contextlib
import gc
import os
import queue
import signal
import threading
from concurrent.futures import wait
from pathlib import Path

from loader.drop.settings import DropSettings
from loader.drop.shares.layout import Shares
from loader.drop.shares.stalled_uploads import StalledUploads
from loader.drop.shares.time_limit import in_background
from loader.drop.tasks.concurrency import run_to_its_end
from loader.drop.tasks.daemon import Daemon
from loader.drop.tasks.outbox import Outbox
from loader.drop.tasks.services import Services
from loader.store.database import Store

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
EXIT_SECONDS = 4.5  # this long after a signal to stop, the process ends, even if it is stuck writing to its log


def run(settings: DropSettings, store: Store, shares: Shares, var: Path, once: bool = False) -> None:
    """Runs the daemon. The tasks get another thread, so that this thread can handle signals even if they hang."""
    signals: queue.SimpleQueue[int] = queue.SimpleQueue()

    def on_signal(number: int, _frame: object) -> None:
        signals.put(number)
        if number != signal.SIGHUP:
            (timer := threading.Timer(EXIT_SECONDS, os._exit, [0])).daemon = True
            timer.start()

    async def serve() -> None:
        services = Services(settings, store, shares, Outbox(store), stalled)
        await Daemon(services, var / "claims.key", once).serve(signals)

    for market in shares.markets:
        market.is_complete(b"", False)  # Load the market's grammar now, or several threads would each load it.
    gc.freeze()  # so that the collector need not walk again over what has been loaded so far
    with contextlib.ExitStack() as stack:
        stack.enter_context(store.one_daemon())
        stalled = StalledUploads(var, keeps_running=not once)
        stack.callback(stalled.save)
        stack.callback(signals.put, 0)  # ends the thread that waits for signals
        for number in SIGNALS:
            previous = signal.signal(number, on_signal)
            if once:
                stack.callback(signal.signal, number, previous)
        running = in_background(lambda: run_to_its_end(serve))
        while not wait([running], timeout=0.25).done:
            pass  # if another thread catches a signal, Python handles it only when the main thread wakes
        running.result()
