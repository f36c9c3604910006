"""What the API takes and gives for schedules and compensation statements."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from loader.portal.api.models import MAX_PAGE, ApiModel, MarketDay, OwnQuery
from loader.store.submissions import MAX_ID

Figure = Annotated[str, Field(pattern=r"^-?[0-9]+(\.[0-9]+)?$", description="A decimal, as a string to keep it exact.")]

HorizonName = Literal["real-time", "short-term", "pre-dispatch", "outlook"]


class RunsQuery(OwnQuery):
    date: MarketDay | None = Field(None, description="Only those that cover this day.")
    before: int = Field(0, ge=0, le=MAX_ID, description="Only those with a lower id: the last one of a full page.")
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class SchedulesQuery(RunsQuery):
    horizon: HorizonName | None = None


class ScheduleQuery(OwnQuery):
    date: MarketDay | None = Field(None, description="Only this day of it.")


class Run(ApiModel):
    id: int
    kind: Literal["schedule"]
    horizon: HorizonName | None
    first_date: dt.date
    last_date: dt.date
    as_of: dt.datetime | None
    released_at: dt.datetime


class Schedules(ApiModel):
    schedules: list[Run] = Field(description="Newest first.")
    more: bool


class UnitSchedule(ApiModel):
    participant: str
    unit: str
    energy_mw: Figure
    pri_mw: Figure
    con_mw: Figure
    regulation_mw: Figure
    start_mw: Figure | None
    end_soc: Figure | None


class Violation(ApiModel):
    participant: str
    unit: str
    constraint: str
    section: str
    mw: Figure


class PeriodSchedule(ApiModel):
    date: dt.date
    period: int
    forecast: Literal["normal", "low", "high"]
    load_mw: Figure
    loss_mw: Figure
    curtailed_mw: Figure
    surplus_mw: Figure
    cost: Figure | None = Field(description="Only in the whole schedule, which support alone can get.")
    proved_least: bool
    prices: dict[str, Figure]
    requirements: dict[str, Figure]
    shortfalls: dict[str, Figure]
    violations: list[Violation]
    units: list[UnitSchedule]


class Schedule(Run):
    periods: list[PeriodSchedule]


class Line(ApiModel):
    """A period at minimum stable load."""

    participant: str
    unit: str
    date: dt.date
    period: int
    eligible: bool
    reason: str | None = Field(description="The first section of the rules that is not met.")
    amount: Figure
    explanation: str
    msl_mw: Figure
    offer_price: Figure | None
    offer_mw: Figure | None
    ramp_down: Figure | None
    submission: int | None
    energy_price: Figure
    start_mw: Figure | None
    expected_start_mw: Figure | None
    injection_mwh: Figure | None
    compensated_mwh: Figure | None


class Change(ApiModel):
    unit: str
    period: int
    was: Line | None
    now: Line | None
    cause: str


class Comparison(ApiModel):
    id: int
    kind: Literal["preliminary", "final"]
    total: Figure
    changes: list[Change]


class Statement(ApiModel):
    id: int
    kind: Literal["preliminary", "final"]
    participant: str
    date: dt.date
    issued_at: dt.datetime
    replaces: int | None
    total: Figure
    preliminary_by: dt.date
    dissent_by: dt.date
    final_by: dt.date
    payment_by: dt.date
    holidays: list[dt.date]
    incomplete: list[str] = Field(description="Facilities for which the dispatch lacked some periods.")
    lines: list[Line]
    compared_with: list[Comparison] = Field(
        description="The last preliminary statement, and the final that it replaces."
    )


class Statements(ApiModel):
    statements: list[Statement] = Field(description="Newest first. Those that were issued together share an id.")
    more: bool
