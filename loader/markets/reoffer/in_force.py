"""Works out which re-offer entry applies in each period.

An entry holds, across midnight too, until it is replaced. From its own first period on, a file replaces all that
earlier files said about its market date. A file for a later market date takes over when its first period comes,
whichever file was sent first.
"""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from loader.judging.history import AcceptedOffers, StoredEntry
from loader.judging.periods import PERIODS
from loader.markets.reoffer.layout import REACTIVE_SECTIONS
from loader.registry.model import Contract, Registry


def surviving(day: Mapping[int, StoredEntry]) -> list[StoredEntry]:
    """Returns, in time order, the entries of `day` that no later file has cancelled.

    `day` holds one contract's last entry for each period of a day. A later file's entry for 12:00 cancels an earlier
    file's entry for 17:00.
    """
    kept, newest = [], 0
    for period in sorted(day):
        if day[period].submission >= newest:
            kept.append(day[period])
            newest = day[period].submission
    return kept


def in_force(
    date: dt.date, participant: str, unit: str, registry: Registry, accepted: AcceptedOffers
) -> Iterator[StoredEntry]:
    contracts = registry.contracts_of(participant, unit, date)
    for contract in contracts:
        services = _services(contract, contracts)
        starts = {stored.entry.period: stored for stored in _day(contract, services, date, accepted)}
        earlier = accepted.last_date(participant, unit, services, contract.contract, before=date)
        current = _day(contract, services, earlier, accepted)[-1] if earlier else None
        for period in PERIODS:
            if current := starts.get(period, current):
                entry = replace(current.entry, service=contract.service, date=date, period=period)
                yield StoredEntry(entry, current.submission)


def _services(contract: Contract, contracts: Iterable[Contract]) -> set[str]:
    """Returns the services under which this contract's entries may have been stored.

    A reactive contract keeps its entries when the registry corrects its kind. So every reactive service counts, except
    one that another of the unit's contracts has under the same identifier.
    """
    reactive = {section.service for section in REACTIVE_SECTIONS}
    if contract.service not in reactive:
        return {contract.service}
    return reactive - {
        other.service for other in contracts if other.contract == contract.contract and other != contract
    }


def _day(contract: Contract, services: set[str], date: dt.date, accepted: AcceptedOffers) -> list[StoredEntry]:
    day = sorted(accepted.on(contract.participant, contract.unit, date), key=lambda stored: stored.submission)
    own = (stored for stored in day if stored.entry.contract == contract.contract and stored.entry.service in services)
    return surviving({stored.entry.period: stored for stored in own})
