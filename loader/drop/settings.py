"""The site's settings that the daemon uses. docs/settings.md explains them."""

from dataclasses import dataclass, field

from loader.judging.submission import Policy


@dataclass(frozen=True)
class DropSettings:
    database_url: str = field(repr=False)
    observer: str
    poll_seconds: float
    settle_seconds: float
    csv_settle_seconds: float
    incomplete_seconds: float
    temporary_names: tuple[str, ...]
    load_dropped_workbooks: bool
    judge_seconds: float
    max_file_bytes: int
    metrics_host: str
    metrics_port: int | None
    policy: Policy
