"""The record of each task's progress, by which the daemon's health is judged (Rule 3 of docs/overview.md).

/health, `status`, the metrics and systemd's watchdog all read this one record.
"""

import contextlib
import datetime as dt
import time
from collections import defaultdict
from collections.abc import Iterator
from enum import Enum, auto

import structlog

log = structlog.get_logger()

ALLOWED_SECONDS, ALLOWED_POLLS = 15, 3  # added together: 18 seconds with the default poll


class Step(Enum):
    LIST_THE_ROOT = auto()
    LOOK_AND_CLAIM = auto()
    LOAD = auto()  # never counts as stuck: judging may take long, and the workers have their own time limits
    ACKNOWLEDGE = auto()
    RECORD = auto()  # reading or writing the store
    RELEASE = auto()


ON_THE_SHARE = (Step.LIST_THE_ROOT, Step.LOOK_AND_CLAIM, Step.ACKNOWLEDGE, Step.RELEASE)


class Progress:
    """One task's progress. A task can be in two steps at once, because it goes on looking while it loads."""

    def __init__(self) -> None:
        self.failure: str | None = None
        self.fails_on_the_share = False
        self._failing_since = 0.0
        self.steps: list[tuple[Step, float]] = []  # the current steps, each with the time at which it began

    @contextlib.contextmanager
    def step(self, step: Step) -> Iterator[None]:
        self.steps.append(entry := (step, time.monotonic()))
        try:
            yield
        finally:
            self.steps.remove(entry)

    def ended(self, failure: str | None, is_on_the_share: bool = False) -> None:
        """Records the end of one try. `failure` is None if the try succeeded."""
        if self.failure is None:
            self._failing_since = time.monotonic()
        self.failure, self.fails_on_the_share = failure, is_on_the_share

    def has_failed_for(self, seconds: float) -> bool:
        return self.failure is not None and time.monotonic() - self._failing_since > seconds

    def is_stuck_for(self, seconds: float, steps: tuple[Step, ...] = (*ON_THE_SHARE, Step.RECORD)) -> bool:
        return any(step in steps and time.monotonic() - since > seconds for step, since in self.steps.copy())


class Health:
    def __init__(self, poll_seconds: float) -> None:
        self.root, self.store, self.ownership = Progress(), Progress(), Progress()
        self.participants: dict[str, Progress] = {}
        self.listed_at: dt.datetime | None = None  # the root's last good listing
        self.lacks_registry = False
        self.allowance = ALLOWED_SECONDS + ALLOWED_POLLS * poll_seconds
        self._checked_at = time.monotonic()
        self._logged: list[str] = []
        self._hung_shares: set[str] = set()
        self._store_hung = False

    def ailments(self, with_failing_shares: bool = True) -> list[str]:
        """Returns the reasons why the daemon is unhealthy, if there are any.

        A failure of the root or the store counts at once, without the `allowance`, because both serve every
        participant.
        """
        found = []
        if time.monotonic() - self._checked_at > self.allowance:
            found.append("the daemon has stopped responding; is its log being read?")
        if self.root.failure or self.root.is_stuck_for(self.allowance):
            found.append(f"scanning has stopped: {self.root.failure or 'the shares do not respond'}")
        if hung := self._shares_that_hang():
            found.append(f"shares do not respond: {', '.join(sorted(hung))}")
        if self.store.failure or self._store_hangs():
            found.append(
                f"the store has stopped: it {'is not available' if self.store.failure else 'does not respond'}"
            )
        if self.ownership.has_failed_for(self.allowance):
            found.append(f"nothing is being loaded: {self.ownership.failure}")
        if self.lacks_registry:
            found.append("files are waiting, but there is no registry")
        failing = defaultdict(list)
        for participant, progress in sorted(self._active().items()):
            if progress.has_failed_for(self.allowance) and (with_failing_shares or not progress.fails_on_the_share):
                failing[progress.failure].append(participant)
        return found + [f"files of {', '.join(names)} are held up: {cause}" for cause, names in failing.items()]

    def check(self, store: str) -> list[str]:
        """Logs what has changed since the last check, and returns the ailments."""
        self._checked_at, hung_shares, store_hangs = time.monotonic(), self._shares_that_hang(), self._store_hangs()
        for share in sorted(hung_shares - self._hung_shares):
            log.error("share does not respond", share=share)
        for share in sorted(self._hung_shares - hung_shares):
            log.info("share responds again", share=share)
        if store_hangs and not self._store_hung:
            log.warning("store does not respond", store=store)
        if (ailments := self.ailments()) and ailments != self._logged:
            log.error("daemon unhealthy", reason="; ".join(ailments))
        elif self._logged and not ailments:
            log.info("daemon healthy again")
        self._logged, self._hung_shares, self._store_hung = ailments, hung_shares, store_hangs
        return ailments

    def _active(self) -> dict[str, Progress]:
        """Returns the progress of the tasks that are in a step or failing.

        Leaving out the rest saves work: nearly all tasks are idle nearly always, and health is checked every second.
        """
        return {name: each for name, each in self.participants.copy().items() if each.steps or each.failure}

    def _shares_that_hang(self) -> set[str]:
        everyone = self._active().items()
        return {name for name, progress in everyone if progress.is_stuck_for(self.allowance, ON_THE_SHARE)}

    def _store_hangs(self) -> bool:
        everyone = (self.store, *self._active().values())
        return any(progress.is_stuck_for(self.allowance, (Step.RECORD,)) for progress in everyone)
