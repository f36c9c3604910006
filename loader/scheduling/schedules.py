"""Runs the clearing model on a site's offers."""

import importlib.util
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from loader.clearing.horizons import Horizon
from loader.clearing.period_inputs import ClearingParameters, Conditions
from loader.clearing.schedule import HIGH, LOW, NORMAL, PeriodSchedule
from loader.errors import BidloaderError
from loader.reading.problems import ProblemReport
from loader.scheduling.conditions import read_conditions, read_starts
from loader.scheduling.input_files import InputFile, in_words, listed
from loader.scheduling.offers_to_clear import OffersToClear
from loader.scheduling.snapshot import Snapshot


def has_solver() -> bool:
    return importlib.util.find_spec("highspy") is not None


def require_solver() -> None:
    if not has_solver():
        raise BidloaderError(
            "Schedules need the HiGHS solver (highspy). Install bidloader with its extra: '.[clearing]'."
        )


@dataclass(frozen=True)
class ScheduleRequest:
    conditions: InputFile
    start: InputFile | None = None
    horizon: Horizon | None = None
    sensitivity: float | None = None
    parameters: ClearingParameters = ClearingParameters()  # noqa: RUF009 - a tuple


@dataclass(frozen=True)
class Schedule:
    request: ScheduleRequest
    snapshot: Snapshot
    periods: list[PeriodSchedule]  # grouped by forecast, and in time order within each forecast
    notes: list[str]


def schedule(snapshot: Snapshot, request: ScheduleRequest, progress: Callable[[int, int], None]) -> Schedule:
    from loader.clearing import engine  # imported late, since it needs highspy, which is an optional extra

    report, markets = ProblemReport(), OffersToClear(snapshot)
    normal = read_conditions(
        request.conditions, request.horizon.span(snapshot.now) if request.horizon else None, report
    )
    starts = read_starts(request.start, snapshot.registry, normal, report) if request.start else {}
    forecasts, periods = dict(_forecasts(normal, request, report)), []
    for forecast, conditions in forecasts.items():
        for period in engine.run(markets.of(conditions), starts, request.parameters):
            periods.append(replace(period, forecast=forecast))
            progress(len(periods), len(forecasts) * len(normal))
    if unproved := [in_words(period.slot) for period in periods if not period.proved_least]:
        report.notes.append(f"The search reached its limit, so a cheaper schedule may exist for {listed(unproved)}")
    return Schedule(request, snapshot, periods, report.notes + markets.notes)


def _forecasts(
    normal: list[Conditions], request: ScheduleRequest, report: ProblemReport
) -> Iterator[tuple[str, list[Conditions]]]:
    """Yields the name and conditions of each load forecast to run (Market Rules 7.2.1).

    The normal forecast is always run. A short-term schedule with a sensitivity also has a low and a high forecast.
    """
    yield NORMAL, normal
    if request.horizon is not Horizon.SHORT_TERM:
        if request.sensitivity is not None:
            raise BidloaderError("--sensitivity is for --horizon short-term alone (Market Rules 7.4A.1).")
    elif request.sensitivity is None:
        report.notes.append("Only the normal forecast was run. For the low and the high one too, give --sensitivity")
    elif request.sensitivity > (least := min(each.load_mw for each in normal)):
        raise BidloaderError(f"--sensitivity is more than the lowest load, {least:g} MW.")
    else:
        for forecast, change in ((LOW, -request.sensitivity), (HIGH, request.sensitivity)):
            yield forecast, [replace(each, load_mw=each.load_mw + change) for each in normal]
