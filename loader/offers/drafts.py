"""From a change to its files, in either market."""

import datetime as dt
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.periods import Slot
from loader.judging.verdict import Diagnostic
from loader.markets.catalogue import NEMS
from loader.markets.nems import drafting as nems
from loader.markets.reoffer import drafting as reoffers
from loader.markets.reoffer.heading_rules import MAX_AUTHORISED
from loader.markets.reoffer.messages import OVERRIDDEN_LATER
from loader.offers.changes import Draft, MarketUnit, OfferChange
from loader.site.site import Site


@dataclass(frozen=True)
class Signature:
    authorised_by: str  # for a re-offer
    reference: str = ""  # for NEMS rows

    def __post_init__(self) -> None:
        if not (0 < len(self.authorised_by) <= MAX_AUTHORISED and self.authorised_by.isprintable()):
            raise BidloaderError(f"Authorised by: give a name of up to {MAX_AUTHORISED} characters.")
        if not self.reference.isprintable():
            raise BidloaderError("Give the reason on one line.")


def draft(site: Site, change: OfferChange, now: dt.datetime) -> Draft:
    """For open periods only."""
    first = change.unit.market.first_open(now, site.settings.policy)
    end = change.end or Slot(change.start.date + dt.timedelta(days=1), 1)
    # A NEMS unit that trips in the day's last period can be made unavailable only from midnight.
    is_today = change.start.date == now.astimezone(change.unit.market.timezone).date()
    if first >= end and not (is_today and change.unavailable and change.end is None):
        raise BidloaderError(f"Those periods are closed. The first that is still open begins at {first}.")
    opened = replace(change, start=max(change.start, first))
    result = nems.draft(site, opened, now) if change.unit.market is NEMS else reoffers.draft(site, opened)
    if opened.start != change.start:
        result.notes.insert(0, f"It begins at {first}, since earlier periods are closed.")
    return result


def worth_telling(change: OfferChange, found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """A change that is given an end is meant to be overridden then."""
    return [each for each in found if not (change.end and each.code == OVERRIDDEN_LATER.code)]


def files(
    site: Site,
    result: Draft,
    unit: MarketUnit,
    signature: Signature,
    now: dt.datetime,
    history: History,
    taken: Collection[str] = (),
) -> list[tuple[str, bytes]]:
    if unit.market is NEMS:
        return nems.files(result, unit, now, signature.reference)
    return reoffers.files(result, unit, history, now, signature.authorised_by, site.settings.recipients[0], taken)
