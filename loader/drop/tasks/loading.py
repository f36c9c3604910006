"""What a worker process does: it judges and stores claimed files. It touches no share.

It is safe to load a claimed file again, in this loader or another, so no special recovery is needed after a crash.
"""

import contextlib
import ctypes
import datetime as dt
import functools
import gc
import os
import signal
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import structlog
from structlog.testing import LogCapture

from loader.drop.claimed_file import ClaimedFile
from loader.intake.cut_uploads import EarlierParts
from loader.intake.intake import Intake
from loader.judging.protocol.market import Market
from loader.judging.submission import Policy, SetAside
from loader.reading.text import printable
from loader.store import receipts
from loader.store.database import Store
from loader.store.errors import StoreError, StoreRefused
from loader.store.outbox import Answer
from loader.store.receipts import Receipt
from loader.store.submission_writer import ChangeRecordRefused

log = structlog.get_logger()

LOCK_SECONDS = 2  # a longer wait for the store becomes a failure, which is reported and then retried
ANOTHER_LOADER = "another loader, or an import of the registry, keeps getting in first"

_PR_SET_PDEATHSIG = 1
_captured = LogCapture()  # a worker has no standard error, so its events go back to the daemon with its results


class WorkerSettings(NamedTuple):
    database_url: str
    policy: Policy
    judge_seconds: float
    loader_name: str
    daemon_pid: int
    leaves_pending_metrics: bool


class LoadResult(NamedTuple):
    """What became of one file. With no `receipt`, the file was not stored and is not at fault: `hindrance` says why."""

    receipt: Receipt | None = None
    answer: Answer | None = None  # set only if the file was stored just now
    hindrance: str = ANOTHER_LOADER


def start(settings: WorkerSettings, markets: Sequence[Market]) -> None:
    _intake(settings)
    for market in markets:
        market.is_complete(b"", False)  # this loads the market's grammar


def load(settings: WorkerSettings, files: Sequence[ClaimedFile]) -> tuple[list[LoadResult], list[Any]]:
    """Judges and stores `files`. Returns a result for each, and the events for the daemon to log."""
    try:
        return _isolating_faults(_intake(settings), files), _captured.entries
    finally:
        _captured.entries = []


@functools.cache
def _intake(settings: WorkerSettings) -> Intake:
    """Returns this worker's `Intake`. The first call also sets up the process's signals, logging and collector."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != settings.daemon_pid:  # the daemon died before we asked to be killed when it dies
        os._exit(0)
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):  # the daemon decides when the work in hand ends
        signal.signal(number, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    structlog.configure(processors=[structlog.processors.format_exc_info, _captured])
    # A large file makes millions of small objects and no cycles, which the collector would walk over and over.
    gc.set_threshold(50_000)
    gc.freeze()
    store, alarm = Store(settings.database_url, LOCK_SECONDS), _Alarm(settings.judge_seconds)
    return Intake(
        store,
        settings.policy,
        deliverer=settings.loader_name,
        timer=alarm,
        leaves_pending_metrics=settings.leaves_pending_metrics,
    )


def _isolating_faults(intake: Intake, files: Sequence[ClaimedFile]) -> list[LoadResult]:
    """Loads `files` in one commit. If that fails, gives each its own, so that only the file at fault is set aside."""
    try:
        return _together(intake, files)
    except Exception as error:
        _raise_if_not_about_the_file(error)
        if len(files) == 1:
            return [_set_aside_refused_file(intake, files[0], error)]
    results = []
    # By participant, the result of a file that was not stored. That participant's later files must not overtake it.
    held_up: dict[str, LoadResult] = {}
    for file in files:
        results.append(held_up.get(file.submission.participant) or _isolating_faults(intake, [file])[0])
        if results[-1].receipt is None:
            held_up[file.submission.participant] = results[-1]
    return results


def _set_aside_refused_file(intake: Intake, file: ClaimedFile, error: Exception) -> LoadResult:
    submission = file.submission
    log.error("storing failed", exc_info=error, participant=submission.participant, file=printable(submission.name))
    set_aside = SetAside.CHANGE_RECORD if isinstance(error, ChangeRecordRefused) else SetAside.INTERNAL
    for keep_bytes in (True, False):  # it may be the bytes themselves that are refused
        refusal = file.failed(set_aside, "the store refused it", keep_bytes)
        # The store may have been refusing everything until just now, so the file itself gets one more try.
        if _unless_refused(intake, refusal, dry_run=True) and (
            loaded := _unless_refused(intake, file) or _unless_refused(intake, refusal)
        ):
            return loaded
    return LoadResult(hindrance="the store refuses them")


def _unless_refused(intake: Intake, file: ClaimedFile, dry_run: bool = False) -> LoadResult | None:
    try:
        return _together(intake, [file], dry_run)[0]
    except Exception as error:
        _raise_if_not_about_the_file(error)
        return None


def _together(intake: Intake, files: Sequence[ClaimedFile], dry_run: bool = False) -> list[LoadResult]:
    with intake.batch({file.submission.participant for file in files}, dry_run=dry_run) as batch:
        if batch.basis.revision is None:
            return [LoadResult(hindrance="there is no registry")] * len(files)
        results, now = _already_stored(intake, files), dt.datetime.now(dt.UTC)
        new = [file for file in files if file.key not in results]
        with intake.store.reading() as connection:
            earlier_parts = EarlierParts(connection, [file.submission for file in new])
        for file in new:
            results[file.key] = LoadResult(batch.stored_duplicate(file.submission) if file.is_rescued else None)
            if results[file.key].receipt is None:
                submission = replace(earlier_parts.with_suspected_beginning(file.submission), judged_at=now)
                earlier_parts.add(batch.submit(file.market, submission, file.key[1]))
    results |= {
        (each.submission.participant, each.claim): LoadResult(each.receipt, each.outgoing) for each in batch.stored
    }
    return [results[file.key] for file in files]


def _already_stored(intake: Intake, files: Sequence[ClaimedFile]) -> dict[tuple[str, str], LoadResult]:
    wanted: dict[str, list[str]] = {}
    for file in files:
        wanted.setdefault(file.submission.participant, []).extend((file.key[1], *file.tokens_in_place))
    with intake.store.reading() as connection:
        found = {participant: receipts.of_claims(connection, participant, own) for participant, own in wanted.items()}
    results = {}
    for file in files:
        own = found[file.submission.participant]
        if claim := next((each for each in (file.key[1], *file.tokens_in_place) if each in own), None):
            if file.token and claim != file.token:  # the file was loaded in place, and has since been claimed
                with intake.store.writing() as connection:
                    receipts.replace_claim(connection, own[claim].submission, file.token)
            results[file.key] = LoadResult(own.pop(claim))
    return results


def _raise_if_not_about_the_file(error: Exception) -> None:
    if isinstance(error, StoreError) and not isinstance(error, StoreRefused):
        raise error


class _Alarm(NamedTuple):
    """A `Timer` that kills the worker with SIGALRM, which works even in the middle of a regular expression.

    The alarm is paused while the worker waits for the store, because that wait is not the file's fault.
    """

    seconds: float

    def running(self) -> contextlib.AbstractContextManager[None]:
        return _alarm_in(self.seconds)

    def paused(self) -> contextlib.AbstractContextManager[None]:
        return _alarm_in(0)


@contextlib.contextmanager
def _alarm_in(seconds: float) -> Iterator[None]:
    left, _ = signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, left)
