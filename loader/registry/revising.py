"""Checks an import as a whole and works out the revision that it would make."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from loader.registry.incoming import Incoming, RegistryRefused
from loader.registry.model import Registry
from loader.registry.reading import read_files
from loader.registry.record import Record

WhatIf = Callable[[Registry], Registry]


@dataclass(frozen=True)
class Revision:
    registry: Registry
    added: list[Record]
    removed: list[Record]


def revise(current: Registry, incoming: Incoming, now: dt.datetime, allow_removals: bool = False) -> Revision:
    before = set(current.records)
    removed = [record for record in current.records if incoming.replaces(record) and record not in incoming.origins]
    revised = _merge(current, incoming)
    if not allow_removals and (losses := list(_losses(removed, revised.records, now))):
        raise RegistryRefused(losses)
    return Revision(revised, [record for record in incoming.origins if record not in before], removed)


def read_registry(path: Path) -> Registry:
    """The registry that a file or folder describes by itself."""
    return alone(read_files([path]))


def alone(incoming: Incoming) -> Registry:
    return _merge(Registry(), incoming)


def what_if(path: Path | None) -> WhatIf:
    """Turns any revision into what it would have been, had these files been imported over it."""
    incoming = read_files([path]) if path else None
    return functools.lru_cache(maxsize=4)(lambda registry: _merge(registry, incoming) if incoming else registry)


def _merge(current: Registry, incoming: Incoming) -> Registry:
    origins = {record: "the registry" for record in current.records if not incoming.replaces(record)} | incoming.origins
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


def _losses(removed: Iterable[Record], kept: Iterable[Record], now: dt.datetime) -> Iterator[str]:
    """Rows in force that nothing succeeds. Giving a row an end date is an edit, not a loss."""
    successors = defaultdict(list)
    for record in kept:
        successors[record.subject].append(record)
    for old in removed:
        today = now.astimezone(old.timezone).date()
        if old.covers(today) and not any(
            new.covers(today) or new.start == old.start for new in successors[old.subject]
        ):
            yield f"{old.subject} is in force but not in this import. Add it, or use --allow-removals"
