"""The registry and the NEMS offers as they stood at one moment.

A run reads from a snapshot, so that files which arrive while it runs do not change its inputs.
"""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from loader.errors import BidloaderError
from loader.judging.history import AcceptedOffers, StoredEntry, WithUnsent
from loader.judging.protocol.market import Context
from loader.judging.submission import Submission
from loader.judging.verdict import Verdict
from loader.markets.nems.definition import NEMS
from loader.reading.text import printable
from loader.registry.facilities import Facility
from loader.registry.model import Registry
from loader.scheduling.input_files import InputFile
from loader.site.site import Site
from loader.store import revisions, submissions
from loader.store.history import StoredHistory, StoredOffers
from loader.store.runs import Run
from loader.store.submissions import MAX_ID, Filter


@dataclass(frozen=True)
class Snapshot:
    site: Site
    now: dt.datetime  # in market time
    as_of: dt.datetime | None
    revision: int | None
    last_submission: int
    unsent: Sequence[StoredEntry] = ()

    @classmethod
    def take(cls, site: Site, as_of: dt.datetime | None = None) -> Self:
        last = submissions.settled_id(site.store)
        with site.store.reading() as connection:
            revision = revisions.as_of(connection, as_of) if as_of else revisions.latest(connection)
        return cls(site, as_of or dt.datetime.now(NEMS.timezone), as_of, revision, last)

    @classmethod
    def of(cls, site: Site, run: Run) -> Self:
        return cls(site, run.as_of or run.released_at, run.as_of, run.registry_revision, run.last_submission)

    @property
    def registry(self) -> Registry:
        return self.site.registry_revision(self.revision)

    def offers(self, facility: Facility, date: dt.date) -> list[StoredEntry]:
        """Returns the facility's offers that are in force on `date`, ordered by service and period."""
        registry = self.registry
        with self.site.store.reading() as connection:
            accepted: AcceptedOffers = StoredOffers(connection, self.as_of, self.last_submission)
            if own := [each for each in self.unsent if each.entry.unit == facility.unit]:
                accepted = WithUnsent(accepted, own, self.now)
            return list(NEMS.in_force(date, facility.participant, facility.unit, registry, accepted))

    def energy_offers(self, facility: Facility, date: dt.date) -> dict[int, StoredEntry]:
        """Returns the facility's energy offers or bids that are in force on `date`, keyed by period."""
        found = self.offers(facility, date)
        return {each.entry.period: each for each in found if each.entry.service == facility.energy_service}

    def with_file(self, name: str, file: InputFile) -> tuple[Verdict, Self]:
        """Judges an offer file as if it were received at the snapshot's time, and stores nothing.

        Returns the verdict, and a snapshot in which the file's accepted entries are laid over the stored offers.
        """
        policy = self.site.settings.policy
        if not NEMS.is_bid(name):
            raise BidloaderError(f"{file.name} is not a NEMS offer file, whose name ends in .csv, .xml or .xlsx.")
        if len(file.content) > policy.max_file_bytes:
            raise BidloaderError(f"{file.name} is over this site's limit of {policy.max_file_bytes:,} bytes.")
        sender = printable(NEMS.sender(name, file.content), 64)
        history = StoredHistory(self.site.store.reading, sender, self._first_unknown(sender))
        verdict = NEMS.judge(Submission(name, sender, self.now, file.content), Context(self.registry, history, policy))
        return verdict, replace(self, unsent=[StoredEntry(entry, MAX_ID) for entry in verdict.entries])

    def _first_unknown(self, participant: str) -> int:
        if self.as_of:
            later = Filter(participant, windows={NEMS.format: (self.as_of + dt.timedelta.resolution, None)})
            with self.site.store.reading() as connection:
                for summary in submissions.following(connection, later, 0, 1):
                    return summary.id
        return self.last_submission + 1
