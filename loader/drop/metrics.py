"""What the daemon knows of its own work and health, as Prometheus metrics."""

import collections
import datetime as dt
import time
from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from loader.store.outbox import Answer
from loader.store.tallies import Tally

_BUCKETS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 1800)


class Metrics:
    def __init__(self, poll_seconds: float) -> None:
        self.undelivered = 0
        self.oldest_waiting: dt.datetime | None = None
        self.scan_failure: str | None = None
        self.store_failure: str | None = None
        self.listed_at: dt.datetime | None = None
        self._slow_shares: list[str] = []
        self.lacks_registry = False
        self._allowance = 15 + 3 * poll_seconds
        self._scanned = self._stored = time.monotonic()
        self.registry = registry = CollectorRegistry()
        self._verdicts = Counter("bidloader_verdicts", "Files judged.", ["format", "status"], registry=registry)
        self._answer_time = Histogram(
            "bidloader_answer_seconds", "Time from receipt to answer.", buckets=_BUCKETS, registry=registry
        )
        self._last_scan = Gauge(
            "bidloader_last_good_scan_timestamp_seconds", "When the shares were last listed.", registry=registry
        )
        for name, meaning, value in (
            ("oldest_waiting_file_seconds", "How long the oldest unanswered file has waited.", self._waited),
            ("undelivered_answers", "Answers that wait in the store.", lambda: self.undelivered),
            ("healthy", "1 while scanning and the store both work.", lambda: float(not self.ailments())),
        ):
            Gauge(f"bidloader_{name}", meaning, registry=registry).set_function(value)

    def judged(self, answers: Iterable[Answer]) -> None:
        for labels, count in collections.Counter((each.format, each.status.value) for each in answers).items():
            self._verdicts.labels(*labels).inc(count)

    def answered(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            self._answer_time.observe(answer.age)

    def add(self, counted: Iterable[Tally]) -> None:
        for tally in counted:
            if tally.answer_seconds is None:
                self._verdicts.labels(tally.format, tally.status).inc()
            else:
                self._answer_time.observe(tally.answer_seconds)

    def scanned(self, listed_at: dt.datetime | None, failure: str | None, slow_shares: list[str]) -> None:
        self.scan_failure, self._slow_shares = failure, slow_shares
        if listed_at and listed_at != self.listed_at:
            self.listed_at, self._scanned = listed_at, time.monotonic()
            self._last_scan.set(listed_at.timestamp())

    def reached_store(self) -> None:
        self._stored = time.monotonic()

    @property
    def store_hangs(self) -> bool:
        return not self.store_failure and time.monotonic() - self._stored > self._allowance

    def ailments(self) -> list[str]:
        now = time.monotonic()
        found = []
        if self.scan_failure or now - self._scanned > self._allowance:
            found.append(f"scanning has stopped: {self.scan_failure or 'the shares do not respond'}")
        if self._slow_shares:
            found.append(f"shares do not respond: {', '.join(self._slow_shares)}")
        if self.store_failure or self.store_hangs:
            found.append(
                f"the store has stopped: {'it is not available' if self.store_failure else 'it does not respond'}"
            )
        if self.lacks_registry and self.oldest_waiting:
            found.append("files are waiting, but there is no registry")
        return found

    def _waited(self) -> float:
        oldest = self.oldest_waiting
        return (dt.datetime.now(dt.UTC) - oldest).total_seconds() if oldest else 0.0
