"""Waits, with backoff, for a store that is locked or away."""

import math
from collections.abc import Callable
from typing import TypeVar

import structlog
import tenacity

from loader.drop.metrics import Metrics
from loader.store.errors import StoreUnavailable

log = structlog.get_logger()

T = TypeVar("T")


class Outages:
    def __init__(self, metrics: Metrics, patience: float = math.inf) -> None:
        self.patience = patience
        self._metrics = metrics

    def outlast(self, work: Callable[[], T]) -> T:
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(StoreUnavailable),
            wait=tenacity.wait_exponential(multiplier=0.05, max=2) + tenacity.wait_random(0, 0.05),
            stop=lambda state: (state.seconds_since_start or 0) > self.patience,
            before_sleep=self._note,
            reraise=True,
        )
        return retrying(work)

    def is_over(self) -> None:
        """Only a write shows that: a standby, or a locked store, can still be read."""
        if self._metrics.store_failure:
            log.info("store is back")
        self._metrics.store_failure = None

    def _note(self, state: tenacity.RetryCallState) -> None:
        failure = str(state.outcome and state.outcome.exception())
        if failure != self._metrics.store_failure:
            log.warning("store unavailable; retrying", reason=failure)
        self._metrics.store_failure = failure
