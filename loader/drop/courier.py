"""Who delivers an answer, and the store's record of that.

An answer is leased to one courier, so that it is written once with no lock held over a share. The lease passes to
another when it runs out, or at once if its holder is seen to be dead.
"""

import contextlib
import functools
import os
import secrets
import socket
from collections.abc import Collection, Iterable
from pathlib import Path

import structlog

from loader.drop.delivery import Deliveries, deliver
from loader.drop.shares import Shares
from loader.reading.text import printable
from loader.store import outbox, tallies
from loader.store.database import Store
from loader.store.outbox import Answer
from loader.store.tallies import Tally

log = structlog.get_logger()

ANSWERS_PER_TURN = 200  # for one participant


@functools.cache
def _machine() -> str:
    """Process numbers mean the same only within one boot and one container."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        return f"{boot}.{os.stat('/proc/self/ns/pid').st_ino}"
    return socket.gethostname()


def new_name() -> str:
    return f"{_machine()}/{os.getpid()}/{secrets.token_hex(4)}"


def is_dead(name: str) -> bool:
    """False if it cannot be seen from here."""
    machine, pid, _ = name.split("/")
    if machine != _machine():
        return False
    try:
        os.kill(int(pid), 0)
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def announce(answers: Iterable[Answer], **more: object) -> None:
    for answer in answers:
        log.info("submission stored", **_about(answer), status=answer.status.value, **more)


class Courier:
    def __init__(self, store: Store, name: str | None = None) -> None:
        self.name = name or new_name()
        self._store = store

    def collect(self, leave: Collection[str] = ()) -> tuple[list[Answer], int]:
        """Leases what failures, dead loaders and `resend` have left. Also counts all that are undelivered."""
        with self._store.reading() as connection:
            leases = outbox.leases(connection)
        wanted = [
            lease
            for lease in leases
            if lease.participant not in leave and (lease.courier is None or lease.has_run_out or is_dead(lease.courier))
        ]
        answers: list[Answer] = []
        if wanted:
            with self._store.writing() as connection:
                for lease in wanted:
                    answers += (own := outbox.take(connection, lease, self.name, ANSWERS_PER_TURN))
                    if lease.courier:  # it may have died before it could say so
                        announce((answer for answer in own if not answer.failure), recovered=True)
        return answers, sum(lease.answers for lease in leases)

    def note(self, deliveries: Deliveries, leaves_tallies: bool = False) -> list[Answer]:
        """Returns those that were delivered."""
        delivered = [answer for answer, failure in deliveries if failure is None]
        with self._store.writing() as connection:
            outbox.note_delivered(connection, [answer.submission for answer in delivered])
            if leaves_tallies:
                tallies.leave(connection, [Tally(answer_seconds=answer.age) for answer in delivered])
            for cause in {failure for _, failure in deliveries if failure}:
                numbers = [answer.submission for answer, failure in deliveries if failure == cause]
                outbox.note_failure(connection, numbers, cause)
        for answer, failure in deliveries:
            if failure is None:
                log.info("answer delivered", **_about(answer), answer=answer.name)
            elif failure != answer.failure:  # once, not at every try
                log.warning("answer not delivered", **_about(answer), answer=answer.name, reason=failure)
        return delivered

    def deliver_again(self, shares: Shares, submission: int) -> str | None:
        """Returns why it has to wait, if it does."""
        with self._store.writing() as connection:
            answer = outbox.queue_again(connection, submission, self.name)
        self.note(deliveries := deliver(shares, [answer]))
        return deliveries[0][1]


def _about(answer: Answer) -> dict[str, object]:
    return {"participant": answer.participant, "file": printable(answer.file), "submission": answer.submission}
