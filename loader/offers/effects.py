"""What a submission changes: what was in force before it and what is after, by unit, service and run of periods."""

import datetime as dt
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from loader.intake.batch import Batch, JudgingBasis
from loader.judging.history import AcceptedOffers, StoredEntry, WithUnsent
from loader.judging.periods import PERIODS, Slot, first_on_or_after, period_at
from loader.judging.protocol.market import Market
from loader.judging.submission import Submission
from loader.judging.verdict import Values, Verdict
from loader.markets.catalogue import market_of_format
from loader.registry.model import Registry
from loader.site.site import Site
from loader.store import submissions
from loader.store.database import Connection
from loader.store.history import StoredOffers
from loader.store.submissions import MAX_ID, Summary

MAX_UNIT_DAYS_SHOWN = 6  # such as two units for three days; a standing week is seven for each unit
MAX_RUNS_IN_BLOCK = 6  # an unbroken block of periods with more different offers than this is shown as one run

UnitDay = tuple[str, dt.date]
OffersReader = Callable[[Connection], AcceptedOffers]


class ChangedStretch(NamedTuple):
    """A run of periods that all change from the same offer to the same offer."""

    unit: str
    service: str
    date: dt.date
    first: int
    last: int
    was: StoredEntry | None
    now: StoredEntry | None


@dataclass
class Effect:
    market: Market
    shifts: list[ChangedStretch] = field(default_factory=list)
    days_left_out: list[UnitDay] = field(default_factory=list)

    @property
    def replaced(self) -> list[int]:
        """The earlier submissions whose offers are replaced, in whole or in part."""
        return sorted({shift.was.submission for shift in self.shifts if shift.was})

    @property
    def runs(self) -> list[list[ChangedStretch]]:
        """Joins neighbouring stretches that end up with the same offer, whatever each had before."""
        blocks: list[list[ChangedStretch]] = []
        for shift in self.shifts:
            if blocks and blocks[-1][-1][:3] == shift[:3] and blocks[-1][-1].last + 1 == shift.first:
                blocks[-1].append(shift)
            else:
                blocks.append([shift])
        found = []
        for block in blocks:
            alike = [list(run) for _, run in itertools.groupby(block, lambda shift: _substance(self.market, shift.now))]
            found += alike if len(alike) <= MAX_RUNS_IN_BLOCK else [block]
        return found

    def words(self, stored: StoredEntry | None) -> str:
        if stored is None:
            return "nothing"
        return self.market.describe(replace(stored.entry, values=self.market.display.substance(stored.entry.values)))

    def different(self, run: list[ChangedStretch], side: Literal["was", "now"]) -> list[str]:
        return list(dict.fromkeys(self.words(getattr(shift, side)) for shift in run))


def of_submissions(site: Site, together: Sequence[Summary], only: UnitDay | None = None) -> Effect:
    """The effect that a submission, or several sent at once, had when it was stored. Later ones do not alter it."""
    summary, ids = together[-1], [each.id for each in together]
    market = market_of_format(summary.format)
    with site.store.reading() as connection:
        touched = [day for number in ids for day in submissions.days_of(connection, number)]
    before, after = (functools.partial(_up_to, last) for last in (min(ids) - 1, max(ids)))
    registry = site.registry_revision(summary.registry_revision)
    return _effect(site, market, summary.participant, registry, touched, summary.received_at, before, after, only)


def _up_to(last: int, connection: Connection) -> AcceptedOffers:
    return StoredOffers(connection, up_to=last)


def preview_files(
    site: Site, market: Market, participant: str, files: Iterable[tuple[str, bytes]], now: dt.datetime
) -> tuple[list[Verdict], Effect]:
    """What would happen if the files were sent now, in this order. Nothing is stored."""
    batch = Batch(site.store.reading, JudgingBasis(site.settings.policy, site.registry(), None))
    verdicts = [batch.submit(market, Submission(name, participant, now, data), name).verdict for name, data in files]
    unsent = [
        StoredEntry(entry, number) for number, verdict in enumerate(verdicts, MAX_ID) for entry in verdict.entries
    ]
    touched = {(entry.unit, entry.date or entry.day or ""): None for entry, _ in unsent}

    def after(connection: Connection) -> AcceptedOffers:
        return WithUnsent(StoredOffers(connection), unsent, now)

    return verdicts, _effect(site, market, participant, site.registry(), touched, now, StoredOffers, after)


def _effect(
    site: Site,
    market: Market,
    participant: str,
    registry: Registry,
    touched: Iterable[tuple[str, dt.date | str]],
    received_at: dt.datetime,
    before: OffersReader,
    after: OffersReader,
    only: UnitDay | None = None,
) -> Effect:
    local = received_at.astimezone(market.timezone)
    days = sorted(
        {(unit, date) for unit, when in touched for date in _dates(market, when, local.date())},
        key=lambda day: day[::-1],
    )
    shown = [day for day in days if only in (None, day)][:MAX_UNIT_DAYS_SHOWN]
    effect = Effect(market, days_left_out=[day for day in days if day not in shown])
    for unit, date in sorted(shown):
        with site.store.reading() as connection:
            was, now = (
                {
                    (each.entry.service, each.entry.period): each
                    for each in market.in_force(date, participant, unit, registry, view(connection))
                }
                for view in (before, after)
            )
        effect.shifts += _shifts(market, unit, date, was, now, Slot(local.date(), period_at(local)))
    return effect


def _dates(market: Market, when: dt.date | str, today: dt.date) -> list[dt.date]:
    """The dates on which to show the effect of the entries for `when`.

    A standing offer is shown on the next date that it applies to. If that is today, which is partly over, it is also
    shown a week later. A row that holds until it is replaced is also shown on the day after its own.
    """
    if isinstance(when, str):
        first = first_on_or_after(today, when)
        return [first, first + dt.timedelta(days=7)] if first == today else [first]
    return [when, when + dt.timedelta(days=1)] if market.holds_until_replaced else [when]


def _substance(market: Market, stored: StoredEntry | None) -> Values | None:
    return market.display.substance(stored.entry.values) if stored else None


def _shifts(
    market: Market,
    unit: str,
    date: dt.date,
    was: dict[tuple[str, int], StoredEntry],
    now: dict[tuple[str, int], StoredEntry],
    current: Slot,
) -> Iterator[ChangedStretch]:
    def change(service: str, period: int) -> tuple[object, ...] | None:
        old, new = was.get((service, period)), now.get((service, period))
        if Slot(date, period) < current or (old and new and old.submission == new.submission):
            return None
        values = [_substance(market, old), _substance(market, new)]
        return None if values[0] == values[1] else (*values, old and old.submission)

    for service in dict.fromkeys(service for service, _ in (*now, *was)):
        for key, run in itertools.groupby(PERIODS, lambda period: change(service, period)):  # noqa: B023 - used at once
            if key:
                first, *rest = run
                yield ChangedStretch(
                    unit,
                    service,
                    date,
                    first,
                    max(rest, default=first),
                    was.get((service, first)),
                    now.get((service, first)),
                )
