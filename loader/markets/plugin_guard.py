"""Holds a market from another package to the protocol, so that its faults cannot reach other markets' offers."""

import contextlib
import datetime as dt
import json
import pickle
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

from loader.errors import BidloaderError
from loader.judging.history import AcceptedOffers, StoredEntry
from loader.judging.own_entries import OwnOffers, own_history
from loader.judging.protocol.market import Context, Market
from loader.judging.source import FILE_MISNAMED, GiveUp, Source
from loader.judging.submission import Submission
from loader.judging.verdict import Diagnostic, Status, Verdict
from loader.registry.model import Registry


def guarded(plugin: Any, others: Sequence[Market]) -> Market:
    """Raises `BidloaderError` if the plug-in cannot work, or cannot work beside the `others`."""
    name = getattr(plugin, "__name__", type(plugin).__name__)
    if fault := next(_faults(plugin, others), None):
        raise BidloaderError(f"The market plug-in {name} {fault}.")
    return cast(Market, _GuardedMarket(plugin))


def _faults(plugin: Any, others: Sequence[Market]) -> Iterator[str]:
    if isinstance(plugin, type):
        yield "is a class. Its entry point must name an instance"
    if missing := sorted({each for each in vars(Market) if not each.startswith("_")} - set(dir(plugin))):
        yield f"lacks: {', '.join(missing)}"
    for other in others:
        if plugin.format == other.format or plugin.folder.upper() == other.folder.upper():
            yield f"has the format or the folder of {other.format}"
        if shared := sorted(set(plugin.all_services) & set(other.all_services)):
            yield f"must rename its service {shared[0]}, since {other.format} has one of that name"
    try:
        pickle.dumps(plugin)
    except Exception as error:
        yield f"cannot be pickled, so it cannot be sent to the daemon's workers: {error}"
    try:
        plugin.is_complete(b"", False)  # the daemon asks this as it starts
    except Exception as error:
        yield f"fails in is_complete for an empty file: {type(error).__name__}: {error}"


class _GuardedMarket:
    def __init__(self, plugin: Market) -> None:
        self._plugin = plugin

    def __getattr__(self, name: str) -> Any:
        return getattr(self._plugin, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return _GuardedMarket, (self._plugin,)

    def judge(self, submission: Submission, context: Context) -> Verdict:
        if refusal := self._refusal(submission, context):
            return Verdict(self._plugin.format, Status.REJECTED, refusal)
        verdict = self._plugin.judge(submission, self._own(context))
        if fault := next(self._faults_of(verdict), None):
            raise BidloaderError(f"The market plug-in {self._plugin.format} gave a verdict that {fault}.")
        self._plugin.answer_name(submission.name, 0, verdict.status)  # if this fails, it must do so before any storing
        return verdict

    def answer_name(self, name: str, submission_id: int, status: Status) -> str:
        """If the plug-in fails here, `judge` has already refused the file. Its sender must still be told."""
        try:
            return self._plugin.answer_name(name, submission_id, status)
        except Exception:
            return f"{name}_{submission_id}_{status}.txt"

    def outcome(self, submission: Submission, verdict: Verdict, context: Context) -> Iterator[str]:
        if self._refusal(submission, context):
            yield "Nothing was loaded. Your earlier offers still stand."
        else:
            yield from self._plugin.outcome(submission, verdict, self._own(context))

    def in_force(
        self, date: dt.date, participant: str, unit: str, registry: Registry, accepted: AcceptedOffers
    ) -> Iterator[StoredEntry]:
        own = OwnOffers(accepted, self._plugin.all_services)
        return self._plugin.in_force(date, participant, unit, registry, own)

    def _own(self, context: Context) -> Context:
        return replace(context, history=own_history(context.history, self._plugin.all_services))

    def _refusal(self, submission: Submission, context: Context) -> tuple[Diagnostic, ...]:
        """Refuses a file that is misnamed, too large or set aside. So a file that broke the plug-in is answered."""
        source = Source(context.policy)
        with contextlib.suppress(GiveUp):
            source.content_of(submission)
            if not self._plugin.is_bid(submission.name):
                source.report(FILE_MISNAMED, hint=self._plugin.name_advice)
        return source.diagnostics()

    def _faults_of(self, verdict: Verdict) -> Iterator[str]:
        if verdict.format != self._plugin.format:
            yield f"has the format {verdict.format!r}"
        if verdict.status is Status.REJECTED and verdict.entries:
            yield "is REJECTED but has entries, which would be loaded"
        if verdict.tracking or (verdict.rows and verdict.rows.late):
            yield "has `tracking` or `late` rows, which go into the reports of the two built-in markets"
        if foreign := {entry.service for entry in verdict.entries} - set(self._plugin.all_services):
            yield f"has the service {min(foreign)}, which is not in its all_services"
        try:
            json.dumps([dict(entry.values) for entry in verdict.entries], allow_nan=False)
        except (TypeError, ValueError) as error:
            yield f"has values that JSON cannot hold ({error}). Give an exact decimal as a string"
