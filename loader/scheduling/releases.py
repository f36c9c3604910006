"""Stores a released schedule, and reads back the parts of it that a given participant may see."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from loader.clearing.schedule import FORECASTS, PeriodSchedule, UnitSchedule, Violation
from loader.judging.periods import Slot
from loader.markets.nems.definition import NEMS
from loader.scheduling.schedules import Schedule
from loader.scheduling.snapshot import Snapshot
from loader.site.site import Site, operator
from loader.store import runs
from loader.store.runs import SCHEDULE, Run, SchedulePart

# A stored row holds the forecast, the period, and then the fields of _UNIT or _VIOLATION in order. Existing databases
# hold data in these layouts, so fields may be added but never removed or reordered.
_UNIT = ("unit", "energy_mw", "pri_mw", "con_mw", "regulation_mw", "start_mw", "end_soc")
_VIOLATION = ("unit", "constraint", "section", "mw")
_TOTALS = ("load_mw", "loss_mw", "curtailed_mw", "surplus_mw", "cost")
_BY_SERVICE = ("prices", "requirements", "shortfalls")


def new_run(
    number: int,
    kind: str,
    dates: Sequence[dt.date],
    snapshot: Snapshot,
    options: Mapping[str, Any],
    notes: Sequence[str],
    horizon: str | None = None,
) -> Run:
    return Run(
        number,
        kind,
        horizon,
        min(dates),
        max(dates),
        dt.datetime.now(dt.UTC),
        operator(),
        snapshot.as_of,
        snapshot.revision,
        snapshot.last_submission,
        options,
        notes,
    )


def release(site: Site, schedule: Schedule) -> Run:
    """Stores a schedule as a new run, and queues it for delivery.

    The recipients are all participants with a facility registered on any of its days, whether or not they made an
    offer.
    """
    request, registry = schedule.request, schedule.snapshot.registry
    by_date = defaultdict(list)
    for period in schedule.periods:
        by_date[period.slot.date].append(period)
    days = {date: _stored(own) for date, own in by_date.items()}
    recipients = {facility.participant for date in days for facility in registry.facilities_on(date)}
    inputs = {"conditions.csv": request.conditions.content} | (
        {"start.csv": request.start.content} if request.start else {}
    )
    options = {**request.parameters._asdict(), "sensitivity": request.sensitivity}
    with site.store.writing() as connection:
        number = runs.next_id(connection)
        run = new_run(number, SCHEDULE, list(days), schedule.snapshot, options, schedule.notes, request.horizon)
        runs.add(connection, run, inputs, recipients)
        for date, (periods, parts) in days.items():
            runs.add_day(connection, number, date, periods, parts)
    return run


def _stored(periods: Sequence[PeriodSchedule]) -> tuple[list[dict[str, Any]], list[SchedulePart]]:
    wholes = []
    parts: dict[str, SchedulePart] = {}
    for period in periods:
        wholes.append(whole := period.to_json())
        for kind, names in (("units", _UNIT), ("violations", _VIOLATION)):
            for each in whole.pop(kind):
                part = parts.setdefault(each["participant"], SchedulePart(each["participant"], [], []))
                getattr(part, kind).append([period.forecast, period.slot.period, *(each[name] for name in names)])
    return wholes, list(parts.values())


def periods_of(site: Site, run: Run, participant: str | None, date: dt.date | None = None) -> list[PeriodSchedule]:
    """Returns a run's periods as `participant` may see them, or with nothing withheld if `participant` is None."""
    days = [run.first_date + dt.timedelta(days=each) for each in range((run.last_date - run.first_date).days + 1)]
    found = [period for day in days if date in (None, day) for period in _day(site, run, day, participant)]
    return sorted(found, key=lambda period: FORECASTS.index(period.forecast))


def _day(site: Site, run: Run, date: dt.date, participant: str | None) -> Iterator[PeriodSchedule]:
    with site.store.reading() as connection:
        wholes, parts = runs.day(connection, run.id, date, participant)
    units, violations = defaultdict(list), defaultdict(list)
    for part in parts:
        for forecast, period, unit, *figures in part.units:
            units[forecast, period].append(UnitSchedule(part.participant, unit, **_decimals(_UNIT[1:], figures)))
        for forecast, period, unit, constraint, section, mw in part.violations:
            violations[forecast, period].append(Violation(part.participant, unit, constraint, section, Decimal(mw)))
    for whole in wholes:
        key = (whole["forecast"], whole["period"])
        figures_of: dict[str, Any] = {name: _decimals(whole[name], whole[name].values()) for name in _BY_SERVICE}
        yield PeriodSchedule(
            Slot(date, whole["period"]),
            **_decimals(_TOTALS, (whole[name] for name in _TOTALS)),
            **figures_of,
            violations=violations[key],
            units=units[key],
            proved_least=whole["proved_least"],
            forecast=whole["forecast"],
        ).seen_by(participant)


def _decimals(names: Iterable[str], figures: Iterable[str | None]) -> dict[str, Any]:
    return {name: None if each is None else Decimal(each) for name, each in zip(names, figures, strict=True)}


def offers_known_at(run: Run) -> dt.datetime:
    return min(run.as_of or run.released_at, run.released_at).astimezone(NEMS.timezone)


def published(run: Run) -> dict[str, Any]:
    """Returns the details of a run that its recipients may see."""
    return {
        "id": run.id,
        "kind": run.kind,
        "horizon": run.horizon,
        "first_date": str(run.first_date),
        "last_date": str(run.last_date),
        "as_of": run.as_of and run.as_of.astimezone(NEMS.timezone).isoformat(timespec="seconds"),
        "released_at": run.released_at.astimezone(NEMS.timezone).isoformat(timespec="seconds"),
    }
