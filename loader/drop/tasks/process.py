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
EXIT_SECONDS = 4.5  # after which the process ends whatever it is doing, even if that is writing to its log


def run(settings: DropSettings, store: Store, shares: Shares, var: Path, once: bool = False) -> None:
    """The tasks run on another thread, which leaves this one free for signals whatever happens to them."""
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
        market.is_complete(b"", False)  # this loads its grammar, which several threads would otherwise each do
    gc.freeze()  # what has been loaded so far, which the collector need not walk again
    with contextlib.ExitStack() as stack:
        stack.enter_context(store.one_daemon())
        stalled = StalledUploads(var, keeps_running=not once)
        stack.callback(stalled.save)
        stack.callback(signals.put, 0)  # ends the thread that waits for them
        for number in SIGNALS:
            previous = signal.signal(number, on_signal)
            if once:
                stack.callback(signal.signal, number, previous)
        running = in_background(lambda: run_to_its_end(serve))
        while not wait([running], timeout=0.25).done:
            pass  # Python handles a signal that another thread has caught only when this one wakes
        running.result()
