"""Rows accepted after gate closure, for the market's surveillance panel."""

import datetime as dt
import itertools
from collections.abc import Iterator
from typing import NamedTuple

from loader.judging.verdict import LateOffer
from loader.markets.nems.definition import NEMS
from loader.site.site import Site
from loader.store import submissions
from loader.store.submissions import Filter, Summary


class AfterGateClosure(NamedTuple):
    submission: int
    received_at: str
    participant: str
    unit: str
    service: str
    kind: str
    date: dt.date
    period: int
    minutes_before: int
    prices_changed: bool | None
    reference: str | None


def gate_closure(site: Site, wanted: Filter) -> Iterator[AfterGateClosure]:
    """Yields the rows that were accepted after gate closure in the `wanted` submissions, oldest first."""
    return itertools.starmap(_row, submissions.late(site.store, wanted))


def newest(site: Site, wanted: Filter, skip: int, limit: int) -> list[AfterGateClosure]:
    with site.store.reading() as connection:
        return list(itertools.starmap(_row, submissions.newest_late(connection, wanted, skip, limit)))


def _row(summary: Summary, late: LateOffer) -> AfterGateClosure:
    received_at = summary.received_at.astimezone(NEMS.timezone).isoformat(timespec="seconds")
    what = (late.unit, late.service, "standing" if late.standing else "variation", late.date, late.period)
    return AfterGateClosure(
        summary.id,
        received_at,
        summary.participant,
        *what,
        late.seconds_before // 60,
        late.prices_changed,
        late.reference,
    )
