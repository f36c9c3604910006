"""The daemons' heartbeats, which are kept in the table `loaders`."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import Connection, delete, insert, select, update

from loader.store.tables import loaders

# A daemon counts as silent after this many seconds or this many polls without a heartbeat, whichever is longer.
SILENT_SECONDS, SILENT_POLLS = 10, 3


def silence_allowed(poll_seconds: float) -> float:
    return max(SILENT_SECONDS, SILENT_POLLS * poll_seconds)


class Heartbeat(NamedTuple):
    name: str
    host: str
    pid: int
    poll_seconds: float
    started_at: dt.datetime
    beat_at: dt.datetime
    scanned_at: dt.datetime | None  # when the daemon last scanned successfully
    has_stopped: bool
    ailments: str | None = None

    @property
    def _allowance(self) -> dt.timedelta:
        return dt.timedelta(seconds=silence_allowed(self.poll_seconds))

    def is_silent(self, now: dt.datetime) -> bool:
        return now - self.beat_at > self._allowance

    def is_recent(self, now: dt.datetime) -> bool:
        """Whether the daemon was beating and scanning a moment ago, even if it has been stopped since."""
        return not self.is_silent(now) and self.beat_at - (self.scanned_at or self.started_at) <= self._allowance


def everyone(connection: Connection) -> list[Heartbeat]:
    query = select(*(loaders.c[name] for name in Heartbeat._fields)).order_by(loaders.c.started_at)
    return [Heartbeat._make(row) for row in connection.execute(query)]


def none_is_alive(heartbeats: Collection[Heartbeat], now: dt.datetime) -> bool:
    """Whether daemons have left heartbeats, but none is recent. It is False on a site where no daemon has run."""
    return bool(heartbeats) and not any(heartbeat.is_recent(now) for heartbeat in heartbeats)


def beat(connection: Connection, heartbeat: Heartbeat) -> None:
    if not connection.execute(
        update(loaders).where(loaders.c.name == heartbeat.name).values(heartbeat._asdict())
    ).rowcount:
        connection.execute(insert(loaders).values(heartbeat._asdict()))


def forget(connection: Connection, names: Collection[str]) -> None:
    connection.execute(delete(loaders).where(loaders.c.name.in_(names)))
