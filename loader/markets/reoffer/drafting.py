"""Drafts of re-offers. A row holds until it is replaced, so one change may need files for several market dates."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.periods import PERIODS, Slot, dmy
from loader.judging.protocol.drafting import (
    DayOffers,
    Draft,
    DraftContext,
    Drafting,
    MarketUnit,
    OfferChange,
    Signature,
)
from loader.judging.verdict import Diagnostic, Entry, Values
from loader.markets.reoffer.forms import ReofferValueForm
from loader.markets.reoffer.heading_rules import MAX_AUTHORISED
from loader.markets.reoffer.layout import MARKET_TIME, REACTIVE, REACTIVE_SECTIONS, SECTIONS
from loader.markets.reoffer.messages import OVERRIDDEN_LATER
from loader.markets.reoffer.name import next_name
from loader.markets.reoffer.writer import write
from loader.registry.model import Contract, Registry

MAX_COPIED_DAYS = 31

_NOT_COPIED = "{} has periods with no offer on the day copied. Those are left as they are."


class ReofferDrafting(Drafting):
    max_authorised = MAX_AUTHORISED

    def draft(self, change: OfferChange, context: DraftContext) -> Draft:
        unit, registry = change.unit, context.registry
        if isinstance(change.copy, str):
            raise BidloaderError("Re-offers have no standing week. Give the date of the day to copy.")
        copied = context.in_force(change.copy) if change.copy else {}
        if change.copy and not copied:
            raise BidloaderError(f"Nothing is in force for {unit.name} on {change.copy}, so there is nothing to copy.")
        draft = Draft([])
        # The latest date is sent first. Otherwise the old offers for that date would override the earlier files until
        # the last one arrived.
        for date in sorted(_market_dates(change, context.history), reverse=True):
            if registry.owner(unit.name, date) != unit.participant:
                continue
            was = context.in_force(date)
            entries: list[Entry] = []
            for contract in _offerable(registry.contracts_of(unit.participant, unit.name, date), draft):
                if not change.values or contract.service in change.values:
                    entries += _rows(change, contract, date, was, copied, draft)
            draft.files += filter(None, [entries])
        if not draft.files:
            is_restated = not (change.unavailable or change.copy or change.values)
            lacks = "nothing in force to start from" if is_restated else "no contract to offer under"
            raise BidloaderError(f"{unit.name} has {lacks} on {change.start.date}.")
        if len(draft.files) > 1:
            dates = ", ".join(dmy(entries[0].date or change.start.date) for entries in reversed(draft.files))
            draft.notes.append(f"This takes a file for each of these market dates: {dates}. Send them all.")
        return draft

    def files(
        self, change: OfferChange, draft: Draft, signature: Signature, context: DraftContext, taken: Collection[str]
    ) -> list[tuple[str, bytes]]:
        by = signature.user[:MAX_AUTHORISED] if signature.authorised_by is None else signature.authorised_by
        if problem := authoriser_problem(by):
            raise BidloaderError(problem)
        files: list[tuple[str, bytes]] = []
        for entries in draft.files:
            used = [*taken, *(name for name, _ in files)]
            files.append(
                next_file(
                    entries,
                    change.unit.participant,
                    by,
                    context.policy.recipients[0],
                    context.history,
                    context.now,
                    used,
                )
            )
        return files

    def form(self, unit: MarketUnit, service: str, date: dt.date, registry: Registry) -> ReofferValueForm:
        return ReofferValueForm(SECTIONS[service])

    def is_intended(self, change: OfferChange, diagnostic: Diagnostic) -> bool:
        """A change that was given an end is meant to be overridden at that time."""
        return change.end is not None and diagnostic.code == OVERRIDDEN_LATER.code


def authoriser_problem(name: str) -> str | None:
    """Why `name` cannot follow "Authorised by:" in a file. None if it can."""
    if 0 < len(name) <= MAX_AUTHORISED and name.isprintable():
        return None
    return f"Authorised by: give a name of up to {MAX_AUTHORISED} characters."


def next_file(
    entries: Sequence[Entry],
    participant: str,
    authorised_by: str,
    recipient: str,
    history: History,
    now: dt.datetime,
    taken: Collection[str] = (),
) -> tuple[str, bytes]:
    """Writes one market date's entries as a file that is issued `now`, with the participant's next free version."""
    local = now.astimezone(MARKET_TIME)
    name = next_name(participant, local.date(), history, taken)
    assert entries[0].date
    content = write(
        entries,
        participant=participant,
        market_date=entries[0].date,
        issued_at=dt.datetime.combine(name.issue_date, local.timetz()),
        version=name.version,
        authorised_by=authorised_by,
        recipient=recipient,
    )
    return str(name), content


def _market_dates(change: OfferChange, history: History) -> set[dt.date]:
    """The dates that need a file: where the change begins and ends, and any date whose own file would override it."""
    first, last = change.start.date, change.end.date if change.end else None
    if change.copy and last:
        if (last - first).days > MAX_COPIED_DAYS:
            raise BidloaderError(f"A day can be copied to at most {MAX_COPIED_DAYS} days.")
        return {first + dt.timedelta(days=days) for days in range((last - first).days + 1)}
    dates = {first, last or first}
    if change.unavailable or last:
        later = history.latest([change.unit.name], first)
        dates.update(date for _, _, date in later[change.unit.name] if date <= (last or dt.date.max))
    return dates


def _offerable(contracts: Sequence[Contract], draft: Draft) -> Iterator[Contract]:
    reactive = [each for each in contracts if SECTIONS[each.service] in REACTIVE_SECTIONS]
    for contract in contracts:
        if contract.service == REACTIVE.service and len(reactive) > 1:
            draft.notes.append(
                f"Contract {contract.contract} is NOT covered: a file cannot name it beside another reactive one."
            )
        else:
            yield contract


def _rows(
    change: OfferChange, contract: Contract, date: dt.date, was: DayOffers, copied: DayOffers, draft: Draft
) -> Iterator[Entry]:
    """A file cancels the earlier offers for the rest of its day, so the periods after the change are restated."""
    service, previous = contract.service, None
    for period in (period for period in PERIODS if Slot(date, period) >= change.start):
        entry = was.get((service, period))
        values = entry.values if entry else None
        if change.covers(Slot(date, period)):
            source, note = copied.get((service, period)), _NOT_COPIED.format(service)
            if copied and not source and values is not None and note not in draft.notes:
                draft.notes.append(note)
            if change.unavailable:
                values = _unavailable(service)
            else:
                values = change.values.get(service, source.values if source else values)
        elif entry is None and Slot(date, period) == change.end:
            draft.notes.append(
                f"{service} has no offer to go back to at {change.end}, so its change holds until it is replaced."
            )
        if values is not None and values != previous:
            yield Entry(contract.unit, service, contract.contract, date, period, previous := values)


def _unavailable(service: str) -> Values:
    return {column.key: 0 if column.unit else False for column in SECTIONS[service].columns}
