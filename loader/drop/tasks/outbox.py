"""The store's record of who is delivering each answer, and of whether it has been delivered.

Each answer is leased to one deliverer, which is a loader or the portal. That way the answer is written once, and no
lock is held while a share is being written to. The lease passes to another loader when it runs out, or at once if the
deliverer is seen to be dead.
"""

import contextlib
import functools
import os
import secrets
import socket
from collections.abc import Iterable
from pathlib import Path

import structlog

from loader.drop.shares.answers import Deliveries, deliver
from loader.drop.shares.layout import Shares
from loader.errors import reason
from loader.reading.text import printable
from loader.store import outbox
from loader.store.database import Store
from loader.store.outbox import Answer, Lease
from loader.store.portal import pending_metrics
from loader.store.portal.pending_metrics import PendingMetric

log = structlog.get_logger()

ANSWERS_PER_TURN = 200  # the most answers that are taken over from one lease at a time


@functools.cache
def _machine() -> str:
    """Identifies this boot and this container, since a process number means the same only within both."""
    with contextlib.suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
        return f"{boot}.{os.stat('/proc/self/ns/pid').st_ino}"
    return socket.gethostname()


def is_dead(loader_name: str) -> bool:
    """Whether the loader's process has ended. False if it is on another machine or container, where we cannot see."""
    machine, pid, _ = loader_name.split("/")
    if machine != _machine():
        return False
    try:
        os.kill(int(pid), 0)
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def is_abandoned(lease: Lease) -> bool:
    return lease.deliverer is None or lease.has_run_out or is_dead(lease.deliverer)


def log_stored(answers: Iterable[Answer], **more: object) -> None:
    for answer in answers:
        log.info("submission stored", **_about(answer), status=answer.status.value, **more)


class Outbox:
    """The outbox as one deliverer sees it.

    A process that serves no metrics sets `leaves_pending_metrics`. It then leaves its figures in the store, and a
    daemon adds them to its own.
    """

    def __init__(self, store: Store, leaves_pending_metrics: bool = False) -> None:
        self.loader_name = f"{_machine()}/{os.getpid()}/{secrets.token_hex(4)}"
        self.leaves_pending_metrics = leaves_pending_metrics
        self._store = store

    def take_over(self, participant: str) -> tuple[list[Answer], list[Answer]]:
        """Leases to this loader the participant's answers that a failure, a dead loader or `resend` has left waiting.

        The caller must not be in the middle of delivering any of them. Returns two lists: all the answers that were
        leased, and those among them that this loader stored itself, in a commit whose reply was lost.
        """
        with self._store.reading() as connection:
            leases = [lease for lease in outbox.leases(connection) if lease.participant == participant]
        answers: list[Answer] = []
        own: list[Answer] = []
        for lease in (lease for lease in leases if lease.deliverer == self.loader_name or is_abandoned(lease)):
            with self._store.writing() as connection:
                taken = outbox.take(connection, lease, self.loader_name, ANSWERS_PER_TURN)
            answers += taken
            if lease.deliverer:  # the previous deliverer may have failed between the commit and its log line
                log_stored(untried := [answer for answer in taken if not answer.failure], recovered=True)
                own += untried if lease.deliverer == self.loader_name else []
        return answers, own

    def record(self, deliveries: Deliveries) -> None:
        delivered = [answer for answer, failure in deliveries if failure is None]
        failed = [(answer, reason(failure)) for answer, failure in deliveries if failure]
        with self._store.writing() as connection:
            outbox.note_delivered(connection, [answer.submission for answer in delivered])
            if self.leaves_pending_metrics:
                pending_metrics.leave(connection, [PendingMetric(answer_seconds=answer.age) for answer in delivered])
            for cause in {cause for _, cause in failed}:
                outbox.note_failure(connection, [answer.submission for answer, own in failed if own == cause], cause)
        for answer in delivered:
            log.info("answer delivered", **_about(answer), answer=answer.name)
        for answer, cause in failed:
            if cause != answer.failure:  # log each cause once, not at every try
                log.warning("answer not delivered", **_about(answer), answer=answer.name, reason=cause)

    def deliver_again(self, shares: Shares, submission: int) -> str | None:
        """Delivers a submission's answer again. Returns None, or the reason why the answer has to wait."""
        with self._store.writing() as connection:
            answer = outbox.queue_again(connection, submission, self.loader_name)
        self.record(deliveries := deliver(shares, [answer]))
        return reason(failure) if (failure := deliveries[0][1]) else None


def _about(answer: Answer) -> dict[str, object]:
    return {"participant": answer.participant, "file": printable(answer.file), "submission": answer.submission}
