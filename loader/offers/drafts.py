"""Turns a change that a trader wants into ready-to-send files, in any market. `draft` and the portal both use it."""

import datetime as dt
import functools
from collections.abc import Collection, Iterable
from dataclasses import replace

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.own_entries import own_history
from loader.judging.periods import Slot
from loader.judging.protocol.drafting import Draft, DraftContext, Drafting, MarketUnit, OfferChange, Signature
from loader.judging.verdict import Diagnostic
from loader.offers.in_force import of_unit
from loader.site.site import Site


def drafting_for(unit: MarketUnit) -> Drafting:
    if (drafting := unit.market.drafting) is None:
        raise BidloaderError(
            f"bidloader cannot write {unit.market.format} files. Write the file for {unit.name} yourself."
        )
    return drafting


def draft(site: Site, change: OfferChange, now: dt.datetime) -> Draft:
    """The entries that make the change in those of its periods that are still open."""
    unit, drafting = change.unit, drafting_for(change.unit)
    first = unit.market.first_open(now, site.settings.policy)
    end = change.end or Slot(change.start.date + dt.timedelta(days=1), 1)
    # If a unit trips in the day's last period, none of today is open. It is then made unavailable from midnight.
    is_today = change.start.date == now.astimezone(unit.market.timezone).date()
    if first >= end and not (is_today and change.unavailable and change.end is None):
        raise BidloaderError(f"Those periods are closed. The first that is still open begins at {first}.")
    opened = replace(change, start=max(change.start, first))
    result = drafting.draft(opened, _context(site, unit, now, site.history(unit.participant)))
    if opened.start != change.start:
        result.notes.insert(0, f"It begins at {first}, since earlier periods are closed.")
    return result


def files(
    site: Site,
    change: OfferChange,
    result: Draft,
    signature: Signature,
    now: dt.datetime,
    history: History,
    taken: Collection[str] = (),
) -> list[tuple[str, bytes]]:
    """The name and the bytes of each file. `taken` has names that are in use but not yet in `history`."""
    if not signature.reason.strip().isprintable():
        raise BidloaderError("Give the reason on one line.")
    return drafting_for(change.unit).files(change, result, signature, _context(site, change.unit, now, history), taken)


def worth_telling(change: OfferChange, found: Iterable[Diagnostic]) -> list[Diagnostic]:
    """Leaves out the warnings that only say what the trader asked for."""
    drafting = drafting_for(change.unit)
    return [each for each in found if not drafting.is_intended(change, each)]


def _context(site: Site, unit: MarketUnit, now: dt.datetime, history: History) -> DraftContext:
    own = own_history(history, unit.market.all_services)
    return DraftContext(site.registry(), own, site.settings.policy, now, functools.partial(of_unit, site, *unit))
