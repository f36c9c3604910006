"""The daemon's Prometheus metrics."""

import collections
from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from loader.store.outbox import Answer
from loader.store.portal.pending_metrics import PendingMetric

_BUCKETS = (0.1, 0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 1800)


class Metrics:
    def __init__(self) -> None:
        self.answers_delivered = 0
        self.registry = registry = CollectorRegistry()
        self._verdicts = Counter("bidloader_verdicts", "Files judged.", ["format", "status"], registry=registry)
        self._answer_time = Histogram(
            "bidloader_answer_seconds", "Time from receipt to answer.", buckets=_BUCKETS, registry=registry
        )
        self.last_scan, self.oldest_waiting, self.undelivered, self.healthy = (
            Gauge(f"bidloader_{name}", meaning, registry=registry)
            for name, meaning in (
                ("last_good_scan_timestamp_seconds", "When the shares were last listed."),
                ("oldest_waiting_file_seconds", "How long the oldest unanswered file has waited."),
                ("undelivered_answers", "Answers that wait in the store."),
                ("healthy", "1 while every task is making progress."),
            )
        )

    def judged(self, answers: Iterable[Answer]) -> None:
        for labels, count in collections.Counter((each.format, each.status.value) for each in answers).items():
            self._verdicts.labels(*labels).inc(count)

    def answered(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            self.answers_delivered += 1
            self._answer_time.observe(answer.age)

    def add(self, counted: Iterable[PendingMetric]) -> None:
        for metric in counted:
            if metric.answer_seconds is None:
                self._verdicts.labels(metric.format, metric.status).inc()
            else:
                self._answer_time.observe(metric.answer_seconds)
