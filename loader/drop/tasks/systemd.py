"""Messages to systemd, in the protocol of sd_notify(3)."""

import contextlib
import os
import socket


def notify(*lines: str) -> None:
    """Does nothing unless systemd is listening, and never waits for it."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            # A leading @ stands for the NUL of an abstract address.
            address = f"\0{address[1:]}" if address.startswith("@") else address
            sender.sendto("\n".join(lines).encode(), socket.MSG_DONTWAIT, address)


def watchdog_seconds() -> float | None:
    """How long systemd waits for a sign of life, if it does."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    return int(microseconds) / 1e6 if microseconds.isdecimal() else None
