"""Writes a note when an import adds a contract to a unit while the contract also stays on another unit.

One contract can rightly cover several units, as a restart contract often does, so the new row is not taken as a move.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from loader.registry.incoming import IncomingRecords
from loader.registry.model import Contract, Registry


def notes_on_shared_contracts(current: Registry, revised: Registry, incoming: IncomingRecords) -> Iterator[str]:
    before = _by_identifier(current.contracts)
    kept = _by_identifier(each for each in revised.contracts if each not in incoming.origins)
    for new in (each for each in incoming.origins if isinstance(each, Contract)):
        for old in kept[new.contract]:
            first, last = max(old.start, new.start), min(old.end or dt.date.max, new.end or dt.date.max)
            if old.unit == new.unit or first > last:
                continue
            was_shared_already = any(
                each.unit == new.unit and each.covers(first) and each.covers(last) for each in before[new.contract]
            )
            if not was_shared_already:
                yield (
                    f"{incoming.origins[new]}: contract {new.contract} stays on unit {old.unit} too, so from {first} "
                    f"it covers both {old.unit} and {new.unit}. If you meant to move it, {_how_to_end(old, first)}"
                )


def _how_to_end(old: Contract, moved_on: dt.date) -> str:
    if moved_on == old.start:  # no day would be left of the old row, and a merge cannot delete one
        return f"import all the contracts without its row for {old.unit}, with --allow-removals and without --merge"
    ended = replace(old, end=moved_on - dt.timedelta(days=1))
    return f"also merge this row, which ends it on {old.unit}: {','.join(ended.cells().values())}"


def _by_identifier(contracts: Iterable[Contract]) -> dict[str, list[Contract]]:
    found = defaultdict(list)
    for contract in contracts:
        found[contract.contract].append(contract)
    return found
