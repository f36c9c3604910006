"""What the API takes and gives. Queries are checked against these, and the OpenAPI document is made from them."""

import datetime as dt
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from loader.judging.verdict import Severity, Status
from loader.markets.catalogue import MARKETS
from loader.reading.text import identifier, printable
from loader.store.submissions import MAX_ID

MAX_PAGE = 500


def _file_name(name: str) -> str:
    if not name.isprintable() or {*"/\\"} & {*name}:
        raise ValueError("give the file's own name, with no folder or control character")
    return name


def _instant(text: str) -> str:
    if ":" not in text:
        raise ValueError("give a time of day too, as in 2027-03-08T16:30")
    return text


Short = Annotated[str, Field(min_length=1, max_length=100)]
Identifier = Annotated[Short, AfterValidator(lambda text: printable(identifier(text)))]
MarketDay = Annotated[str, Field(pattern="^[0-9]{4}-[0-9]{2}-[0-9]{2}$", description="A market day, as YYYY-MM-DD.")]
Format = Annotated[str, Field(json_schema_extra={"enum": [market.format for market in MARKETS]})]


class ApiModel(BaseModel):
    model_config = ConfigDict(extra="forbid")


class FileQuery(ApiModel):
    name: Annotated[str, Field(min_length=1, max_length=255), AfterValidator(_file_name)] = Field(
        description="The file's name, which decides its format as it does on the file server."
    )


class OwnQuery(ApiModel):
    participant: Identifier | None = Field(None, description="For support. A participant's token sees only its own.")


class SubmissionsQuery(OwnQuery):
    status: Annotated[Status, BeforeValidator(str.upper)] | None = None
    unit: Identifier | None = None
    code: Identifier | None = Field(None, description="Only those with this diagnostic.")
    since: Short | None = Field(None, description="Received on or after this day or time.")
    until: Short | None = Field(None, description="Received on or before this day or time.")
    cursor: int = Field(0, ge=0, le=MAX_ID, description="From the last response.")
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class OffersQuery(OwnQuery):
    date: MarketDay
    unit: Identifier | None = None
    as_of: Annotated[Short, AfterValidator(_instant)] | None = Field(None, description="What was known at this time.")


class UnitsQuery(OwnQuery):
    date: MarketDay | None = Field(None, description="By default, each market's today.")


class Problem(ApiModel):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str


class Diagnostic(ApiModel):
    severity: Severity
    code: str
    line: int | None
    unit: str | None
    section: str | None
    message: str
    hint: str


class Entry(ApiModel):
    unit: str
    service: str
    contract: str | None
    date: dt.date | None = Field(None, description="Absent from a standing offer.")
    day: str | None = Field(None, description="A standing offer's day of the week.")
    period: int
    values: dict[str, Any] = Field(description="NEMS numbers are strings, to keep them exact. A band is [price, MW].")


class Verdict(ApiModel):
    file: str
    format: Format
    status: Status
    diagnostics: list[Diagnostic]
    entries: list[Entry]


class Summary(ApiModel):
    id: int
    participant: str
    file: str
    format: Format
    status: Status
    received_at: dt.datetime
    sha256: str | None
    acknowledgement: str = Field(description="The name of its answer on the file server.")
    registry_revision: int | None
    submitted_by: str | None


class Submission(Summary, Verdict):
    pass


class Submissions(ApiModel):
    submissions: list[Summary] = Field(description="Oldest first.")
    cursor: int = Field(description="Give this to get what follows, now or later.")
    more: bool


class Offer(Entry):
    participant: str
    submission: int


class Offers(ApiModel):
    offers: list[Offer]


class Unit(ApiModel):
    participant: str
    unit: str
    format: Format
    services: list[str]


class Units(ApiModel):
    units: list[Unit]
