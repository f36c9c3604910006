"""Shows a market only its own entries. A participant may have a unit of the same name in two markets."""

import datetime as dt
from collections.abc import Collection, Mapping
from typing import Any, cast

from loader.judging.history import AcceptedOffers, History, StoredEntry, Timelines


class OwnOffers:
    """`AcceptedOffers`, of these services alone."""

    def __init__(self, accepted: AcceptedOffers, services: Collection[str]) -> None:
        self._accepted, self._services = accepted, services

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> list[StoredEntry]:
        found = self._accepted.on(participant, unit, when, before)
        return [stored for stored in found if stored.entry.service in self._services]

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> list[tuple[StoredEntry, dt.datetime]]:
        found = self._accepted.during(participant, unit, day, start, end)
        return [(stored, received_at) for stored, received_at in found if stored.entry.service in self._services]

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        return self._accepted.last_date(participant, unit, services, contract, before)


def own_history(history: History, services: Collection[str]) -> History:
    """The same history, with the entries of these services alone."""
    return cast(History, _OwnHistory(history, services))


class _OwnHistory:
    def __init__(self, history: History, services: Collection[str]) -> None:
        self._history, self._services = history, services

    def __getattr__(self, name: str) -> Any:
        """The other questions are about submissions, and give no entries."""
        return getattr(self._history, name)

    def latest(self, units: Collection[str], since: dt.date) -> dict[str, Timelines]:
        return {
            unit: {key: timeline for key, timeline in timelines.items() if key[0] in self._services}
            for unit, timelines in self._history.latest(units, since).items()
        }

    def on(self, unit: str, when: dt.date | str) -> dict[tuple[str, int], StoredEntry]:
        return self._own(self._history.on(unit, when))

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> dict[tuple[str, int], StoredEntry]:
        return self._own(self._history.as_at(unit, when, moment))

    def _own(self, found: Mapping[tuple[str, int], StoredEntry]) -> dict[tuple[str, int], StoredEntry]:
        return {key: stored for key, stored in found.items() if stored.entry.service in self._services}
