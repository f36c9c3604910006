"""Messages to systemd, in the protocol of sd_notify(3)."""

import contextlib
import os
import socket

import anyio

from loader.drop.tasks.health import Health
from loader.drop.tasks.services import Services
from loader.reading.text import printable


def notify(*lines: str) -> None:
    """Does nothing unless systemd is listening, and never waits for it."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            # A leading @ stands for the NUL of an abstract address.
            address = f"\0{address[1:]}" if address.startswith("@") else address
            sender.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, address)


async def keep_reporting(health: Health, services: Services) -> None:
    """Checks the daemon's health at least once a second, and reports it to systemd.

    systemd restarts a daemon that stops sending WATCHDOG=1, and a restart costs waiting files their time of receipt. So
    an unhealthy daemon goes on sending WATCHDOG=1 if the only trouble is a share that gives errors, which a restart
    could not mend, or if other participants are still being answered.
    """
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    patience = int(microseconds) / 1e6 if microseconds.isdecimal() else 0
    metrics, answered = services.metrics, 0
    while True:
        ailments = health.check(str(services.store))
        is_alive = metrics.answers_delivered > answered or not health.ailments(with_failing_shares=False)
        answered = metrics.answers_delivered
        notify(f"STATUS={printable('; '.join(ailments), 500) or 'ok'}", *["WATCHDOG=1"] * is_alive)
        await anyio.sleep(min(1.0, patience / 4 or 1.0))
