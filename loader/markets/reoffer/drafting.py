"""Drafts of re-offers. A row holds until it is replaced, so a change may need a file for more than one market date."""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence

from loader.errors import BidloaderError
from loader.judging.history import History
from loader.judging.periods import PERIODS, Slot, dmy
from loader.judging.verdict import Entry
from loader.markets.reoffer.layout import MARKET_TIME, REACTIVE, REACTIVE_SECTIONS, SECTIONS
from loader.markets.reoffer.name import next_name
from loader.markets.reoffer.writer import write
from loader.offers.changes import Draft, MarketUnit, OfferChange, Values
from loader.offers.in_force import of_unit
from loader.registry.model import Contract
from loader.site.site import Site

MAX_COPIED_DAYS = 31

_NOT_COPIED = "{} has periods with no offer on the day copied. Those are left as they are."


def unavailable(service: str) -> Values:
    return {column.key: 0 if column.unit else False for column in SECTIONS[service].columns}


def draft(site: Site, change: OfferChange) -> Draft:
    if isinstance(change.copy, str):
        raise BidloaderError("Re-offers have no standing week. Give the date of the day to copy.")
    source = of_unit(site, *change.unit, change.copy) if change.copy else {}
    if change.copy and not source:
        raise BidloaderError(
            f"Nothing is in force for {change.unit.name} on {change.copy}, so there is nothing to copy."
        )
    result, registry = Draft([]), site.registry()
    # The latest goes first, so that no file is overridden even for a moment by what the others replace.
    for date in sorted(_dates(site, change), reverse=True):
        was = of_unit(site, *change.unit, date)
        entries: list[Entry] = []
        if registry.owner(change.unit.name, date) != change.unit.participant:
            continue
        for contract in _offerable(registry.contracts_of(change.unit.participant, change.unit.name, date), result):
            if not change.values or contract.service in change.values:
                entries += _rows(change, contract, date, was, source, result)
        result.files += filter(None, [entries])
    if not result.files:
        is_restated = not (change.unavailable or change.copy or change.values)
        lacks = "nothing in force to start from" if is_restated else "no contract to offer under"
        raise BidloaderError(f"{change.unit.name} has {lacks} on {change.start.date}.")
    if len(result.files) > 1:
        dates = ", ".join(dmy(entries[0].date or change.start.date) for entries in reversed(result.files))
        result.notes.append(f"This takes a file for each of these market dates: {dates}. Send them all.")
    return result


def _dates(site: Site, change: OfferChange) -> set[dt.date]:
    first, last = change.start.date, change.end.date if change.end else None
    if change.copy and last:
        if (last - first).days > MAX_COPIED_DAYS:
            raise BidloaderError(f"A day can be copied to at most {MAX_COPIED_DAYS} days.")
        return {first + dt.timedelta(days=days) for days in range((last - first).days + 1)}
    dates = {first, last or first}
    if change.unavailable or last:
        later = site.history(change.unit.participant).latest([change.unit.name], first)
        dates.update(date for _, _, date in later[change.unit.name] if date <= (last or dt.date.max))
    return dates


def _offerable(contracts: Sequence[Contract], result: Draft) -> Iterator[Contract]:
    reactive = [each for each in contracts if SECTIONS[each.service] in REACTIVE_SECTIONS]
    for contract in contracts:
        if contract.service == REACTIVE.service and len(reactive) > 1:
            result.notes.append(
                f"Contract {contract.contract} is NOT covered: a file cannot name it beside another reactive one."
            )
        else:
            yield contract


def _rows(
    change: OfferChange,
    contract: Contract,
    date: dt.date,
    was: dict[tuple[str, int], Entry],
    source: dict[tuple[str, int], Entry],
    result: Draft,
) -> Iterator[Entry]:
    """A file cancels the rest of its day, so what follows the change is restated."""
    service, previous = contract.service, None
    for period in (period for period in PERIODS if Slot(date, period) >= change.start):
        entry = was.get((service, period))
        values = entry.values if entry else None
        if change.covers(Slot(date, period)):
            copied = source.get((service, period))
            if (
                source
                and not copied
                and values is not None
                and (note := _NOT_COPIED.format(service)) not in result.notes
            ):
                result.notes.append(note)
            values = (
                unavailable(service)
                if change.unavailable
                else change.values.get(service, copied.values if copied else values)
            )
        elif entry is None and Slot(date, period) == change.end:
            result.notes.append(
                f"{service} has no offer to go back to at {change.end}, so its change holds until it is replaced."
            )
        if values is not None and values != previous:
            yield Entry(contract.unit, service, contract.contract, date, period, previous := values)


def files(
    result: Draft,
    unit: MarketUnit,
    history: History,
    now: dt.datetime,
    authorised_by: str,
    recipient: str,
    taken: Collection[str] = (),
) -> list[tuple[str, bytes]]:
    """`taken` are names that are in use, though the store does not know them yet."""
    local, found = now.astimezone(MARKET_TIME), []
    used = set(taken)
    for entries in result.files:
        name = next_name(unit.participant, local.date(), history, used)
        assert entries[0].date
        content = write(
            entries,
            participant=unit.participant,
            market_date=entries[0].date,
            issued_at=dt.datetime.combine(name.issue_date, local.timetz()),
            version=name.version,
            authorised_by=authorised_by,
            recipient=recipient,
        )
        used.add(str(name))
        found.append((str(name), content))
    return found
