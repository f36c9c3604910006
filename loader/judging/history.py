"""What a market may ask about earlier submissions."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

from loader.judging.arrival import Arrival
from loader.judging.submission import Submission, Upload
from loader.judging.verdict import Entry, Status


class StoredEntry(NamedTuple):
    """An accepted entry and the submission that brought it."""

    entry: Entry
    submission: int


Timeline = tuple[str, str | None, dt.date]  # service, contract and date

Timelines = Mapping[Timeline, Mapping[int, StoredEntry]]  # each timeline's entries, by period


class EarlierCopy(NamedTuple):
    """An earlier submission with the same file name and the same bytes."""

    submission: int
    status: Status
    upload: Upload | None


class History(Protocol):
    """One participant's earlier submissions. Judging never sees anyone else's."""

    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        """Returns the versions used up for an issue date, each with whether its file was accepted."""

    def has_file_after(self, market_date: dt.date) -> bool:
        """Whether a re-offer was accepted for a later market date. That is rare, and this is quicker than `latest`."""

    def latest(self, units: Collection[str], since: dt.date) -> Mapping[str, Timelines]:
        """For each of these units, the last accepted entry for each period from `since` on."""

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], StoredEntry]:
        """The last accepted entry for each service and period of a date, or of a standing day such as "Mon"."""

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> Mapping[tuple[str, int], StoredEntry]:
        """Returns what `on` returns, but counts only the entries received by `moment`."""

    def copies(self, submission: Submission, rejected_too: bool = False) -> Sequence[EarlierCopy]:
        """Returns the earlier submissions with this one's name and bytes, oldest first.

        Rejected submissions are left out unless `rejected_too` is true.
        """

    def newer(self, submission: Submission, is_late: bool = False) -> Collection[int]:
        """Returns the ids of the submissions whose offers `submission` must not replace.

        Each came after the upload of `submission` began, and either overtook that upload or is dated later. With
        `is_late`, coming after the upload began is enough. See `Arrival.is_newer_than`.
        """

    def arrival(self, submission: int) -> Arrival: ...

    def last_dated_ns(self) -> int | None:
        """Returns a time that no earlier submission's `Arrival.order_ns` is later than."""

    def refused_with(self, code: str, among: Collection[int]) -> Mapping[str, int]:
        """Returns, for each unit, the last submission of `among` that names the unit and has the error `code`."""

    def last_refused_with(self, code: str, unit: str, after: int) -> int | None:
        """Returns the last submission numbered above `after` that names the unit and has the error `code`."""


class NoHistory:
    def versions(self, issue_date: dt.date) -> Mapping[int, bool]:
        return {}

    def has_file_after(self, market_date: dt.date) -> bool:
        return False

    def latest(self, units: Collection[str], since: dt.date) -> Mapping[str, Timelines]:
        return {unit: {} for unit in units}

    def on(self, unit: str, when: dt.date | str) -> Mapping[tuple[str, int], StoredEntry]:
        return {}

    def as_at(self, unit: str, when: dt.date | str, moment: dt.datetime) -> Mapping[tuple[str, int], StoredEntry]:
        return {}

    def copies(self, submission: Submission, rejected_too: bool = False) -> Sequence[EarlierCopy]:
        return ()

    def newer(self, submission: Submission, is_late: bool = False) -> Collection[int]:
        return ()

    def arrival(self, submission: int) -> Arrival:
        raise KeyError(submission)

    def last_dated_ns(self) -> int | None:
        return None

    def refused_with(self, code: str, among: Collection[int]) -> Mapping[str, int]:
        return {}

    def last_refused_with(self, code: str, unit: str, after: int) -> int | None:
        return None


class AcceptedOffers(Protocol):
    """Every accepted entry, as known at some time."""

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> Collection[StoredEntry]:
        """The last accepted entry for each service, contract and period of a date or a standing day."""

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> Collection[tuple[StoredEntry, dt.datetime]]:
        """Returns every entry for a standing day that was received at or after `start` and before `end`.

        Each comes with its time of receipt, in the order of acceptance.
        """

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        """The latest date before `before` for which a contract has an entry."""


class WithUnsent:
    """The accepted offers, plus entries that have not been sent and are treated as if received at `now`."""

    def __init__(self, accepted: AcceptedOffers, unsent: Iterable[StoredEntry], now: dt.datetime) -> None:
        self._accepted, self._now = accepted, now
        self._unsent: dict[tuple[str, dt.date | str | None], list[StoredEntry]] = defaultdict(list)
        for stored in unsent:
            self._unsent[stored.entry.unit, stored.entry.date or stored.entry.day].append(stored)

    def on(
        self, participant: str, unit: str, when: dt.date | str, before: dt.datetime | None = None
    ) -> Collection[StoredEntry]:
        new = self._unsent.get((unit, when), []) if before is None or self._now < before else []
        return [*self._accepted.on(participant, unit, when, before), *new]

    def during(
        self, participant: str, unit: str, day: str, start: dt.datetime, end: dt.datetime
    ) -> Collection[tuple[StoredEntry, dt.datetime]]:
        new = self._unsent.get((unit, day), []) if start <= self._now < end else []
        return [*self._accepted.during(participant, unit, day, start, end), *((stored, self._now) for stored in new)]

    def last_date(
        self, participant: str, unit: str, services: Collection[str], contract: str, before: dt.date
    ) -> dt.date | None:
        entries = (stored.entry for (name, _), own in self._unsent.items() if name == unit for stored in own)
        dates = [each.date for each in entries if each.contract == contract and each.service in services]
        known = self._accepted.last_date(participant, unit, services, contract, before)
        return max((date for date in (known, *dates) if date and date < before), default=None)
