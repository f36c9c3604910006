"""Checks an import as a whole and works out the revision that it would make."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from loader.registry.incoming import Incoming, RegistryRefused
from loader.registry.model import Contract, Registry
from loader.registry.reading import read_files
from loader.registry.record import Record

WhatIf = Callable[[Registry], Registry]


@dataclass(frozen=True)
class Revision:
    registry: Registry
    added: list[Record]
    removed: list[Record]


def revise(
    current: Registry, incoming: Incoming, now: dt.datetime, allow_removals: bool = False, merge: bool = False
) -> Revision:
    revised = _checked(_merged(current, incoming) if merge else _kept(current, incoming), incoming)
    before, after = set(current.records), set(revised.records)
    removed = [record for record in current.records if record not in after]
    if not allow_removals and (losses := list(_losses(removed, incoming, now, merge))):
        raise RegistryRefused(losses)
    return Revision(revised, [record for record in revised.records if record not in before], removed)


def read_registry(path: Path) -> Registry:
    """The registry that a file or folder describes by itself."""
    return alone(read_files([path]))


def alone(incoming: Incoming) -> Registry:
    return _replace(Registry(), incoming)


def what_if(path: Path | None) -> WhatIf:
    """Turns any revision into what it would have been, had these files been imported over it."""
    incoming = read_files([path]) if path else None
    return functools.lru_cache(maxsize=4)(lambda registry: _replace(registry, incoming) if incoming else registry)


def _replace(current: Registry, incoming: Incoming) -> Registry:
    return _checked(_kept(current, incoming), incoming)


def _kept(current: Registry, incoming: Incoming) -> Iterator[Record]:
    return (record for record in current.records if not incoming.replaces(record))


def _merged(current: Registry, incoming: Incoming) -> Iterator[Record]:
    """What stays beside an update. AEMO restates a contract whole; any other row takes over from its first day."""
    restated = {
        each.contract: each for each in incoming.origins if isinstance(each, Contract) and each.version is not None
    }
    starts: dict[str, dt.date] = {}
    for record in incoming.origins:
        starts[record.subject] = min(record.start, starts.get(record.subject, record.start))
    for old in current.records:
        start = starts.get(old.subject)
        if isinstance(old, Contract) and (new := restated.get(old.contract)) and incoming.replaces(old):
            if (old.version or 0) > (new.version or 0):
                cause = f"this is version {new.version} of contract {old.contract}, but the registry has {old.version}"
                raise RegistryRefused([f"{incoming.origins[new]}: {cause}"])
        elif start is None or (old.end and old.end < start):
            yield old
        elif old.start < start:
            yield replace(old, end=start - dt.timedelta(days=1))


def _checked(kept: Iterable[Record], incoming: Incoming) -> Registry:
    origins = dict.fromkeys(kept, "the registry") | incoming.origins
    if overlaps := list(_overlaps(origins)):
        raise RegistryRefused(overlaps)
    return Registry(origins)


def _overlaps(origins: dict[Record, str]) -> Iterator[str]:
    furthest: dict[str, Record] = {}  # for each slot, the record so far that ends last
    for record in sorted(origins, key=lambda record: record.start):
        other = furthest.setdefault(record.slot, record)
        if other is not record and other.covers(record.start) and not record.may_overlap(other):
            yield f"{origins[record]}: this row overlaps another for {record.slot} on {record.start} ({origins[other]})"
        if (record.end or dt.date.max) > (other.end or dt.date.max):
            furthest[record.slot] = record


def _losses(removed: Iterable[Record], incoming: Incoming, now: dt.datetime, merge: bool) -> Iterator[str]:
    """Rows that nothing succeeds. Giving a row an end date is an edit, not a loss."""
    successors = defaultdict(list)
    for record in incoming.origins:
        successors[record.subject].append(record)
    for old in removed:
        today = now.astimezone(old.timezone).date()
        may_be_an_update = merge or type(old) in incoming.from_aemo
        first = max(today, old.start) if may_be_an_update else today
        if not old.covers(first) or any(
            new.covers(first) or new.start == old.start or (new.start > first and (merge or first > today))
            for new in successors[old.subject]
        ):
            continue
        when = "is in force" if first == today else f"begins on {first}"
        advice = ", use --merge if the file holds only changes," if may_be_an_update and not merge else ","
        yield f"{old.subject} {when} but is not in this import. Add it{advice} or use --allow-removals"
