"""Checks an import as a whole and works out the revision that it would make."""

import datetime as dt
import functools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from loader.reading.problems import Refused
from loader.registry.import_files import read_files
from loader.registry.incoming import IncomingRecords
from loader.registry.model import Contract, Ownership, Registry
from loader.registry.record import Record
from loader.registry.shared_contracts import notes_on_shared_contracts

_DAY = dt.timedelta(days=1)

WhatIf = Callable[[Registry], Registry]


@dataclass(frozen=True)
class Revision:
    registry: Registry
    added: list[Record]
    removed: list[Record]
    notes: list[str]  # remarks on changes that the operator may not have meant


def revise(
    current: Registry, incoming: IncomingRecords, now: dt.datetime, allow_removals: bool = False, merge: bool = False
) -> Revision:
    revised = _checked(_merged(current, incoming) if merge else _kept(current, incoming), incoming)
    before, after = set(current.records), set(revised.records)
    removed = [record for record in current.records if record not in after]
    losses = [*_steps_back(current, incoming), *([] if merge else _losses(removed, incoming, now))]
    if merge:
        restated = _restated(incoming)
        replaced = (each for each in removed if isinstance(each, Contract) and each.contract in restated)
        losses += _losses(replaced, incoming, now, merged=True)
        losses += _cut_short(removed, revised, now) if Ownership in incoming.from_aemo else ()
    if losses and not allow_removals:
        raise Refused(losses)
    added = [record for record in revised.records if record not in before]
    return Revision(revised, added, removed, list(notes_on_shared_contracts(current, revised, incoming)))


def read_registry(path: Path) -> Registry:
    """The registry that a file or folder describes by itself."""
    return alone(read_files([path]))


def alone(incoming: IncomingRecords) -> Registry:
    return _replace(Registry(), incoming)


def what_if(path: Path | None) -> WhatIf:
    """Returns a function that gives what a registry would be if the files at `path` were imported over it."""
    incoming = read_files([path]) if path else None
    return functools.lru_cache(maxsize=4)(lambda registry: _replace(registry, incoming) if incoming else registry)


def _replace(current: Registry, incoming: IncomingRecords) -> Registry:
    return _checked(_kept(current, incoming), incoming)


def _kept(current: Registry, incoming: IncomingRecords) -> Iterator[Record]:
    return (record for record in current.records if not incoming.replaces(record))


def _merged(current: Registry, incoming: IncomingRecords) -> Iterator[Record]:
    """Yields what is left of the current records when `incoming` is merged in.

    A contract in an AEMO report replaces that contract's old rows whole. Any other row replaces an old row of the same
    subject and start date, and otherwise takes over only the days that it covers.
    """
    restated, updates = _restated(incoming), _by_subject(incoming.origins)
    for old in current.records:
        if not (isinstance(old, Contract) and old.contract in restated and incoming.replaces(old)):
            pieces = [old] if all(new.start != old.start for new in updates[old.subject]) else []
            for new in updates[old.subject]:
                pieces = [
                    piece for each in pieces for piece in _outside(each, new, type(old) not in incoming.from_aemo)
                ]
            yield from pieces


def _outside(old: Record, new: Record, resumes: bool) -> Iterator[Record]:
    """Yields the parts of `old` that lie before `new` and, if `resumes`, after `new`.

    `resumes` is False for AEMO's reports, because AEMO ends a unit by giving its last row an end date.
    """
    if (old.end and old.end < new.start) or (new.end and new.end < old.start):
        yield old
        return
    if old.start < new.start:
        yield replace(old, end=new.start - _DAY)
    if resumes and new.end and new.end < (old.end or dt.date.max):
        yield replace(old, start=new.end + _DAY)


def _restated(incoming: IncomingRecords) -> dict[str, Contract]:
    return {each.contract: each for each in incoming.origins if isinstance(each, Contract) and each.version is not None}


def _by_subject(records: Iterable[Record]) -> dict[str, list[Record]]:
    found = defaultdict(list)
    for record in records:
        found[record.subject].append(record)
    return found


def _steps_back(current: Registry, incoming: IncomingRecords) -> Iterator[str]:
    restated = _restated(incoming)
    for old in current.contracts:
        if (new := restated.get(old.contract)) and incoming.replaces(old) and (old.version or 0) > (new.version or 0):
            cause = f"this is version {new.version} of contract {old.contract}, but the registry has {old.version}"
            yield f"{incoming.origins[new]}: {cause}. To go back to it, use --allow-removals"


def _cut_short(removed: Iterable[Record], revised: Registry, now: dt.datetime) -> Iterator[str]:
    """Yields a problem for each unit that a merge would make end sooner than it does now.

    A row of AEMO's with an end date does not show whether the unit really ends, or the file just lacks the later rows.
    """
    kept = _by_subject(revised.units)
    for old in removed:
        if isinstance(old, Ownership) and (old.end or dt.date.max) >= now.astimezone(old.timezone).date():
            last = max((each.end or dt.date.max for each in kept[old.subject]), default=dt.date.max)
            if last < (old.end or dt.date.max):
                yield f"{old.subject} would end on {last}. Add its later rows, or use --allow-removals"


def _checked(kept: Iterable[Record], incoming: IncomingRecords) -> Registry:
    origins = dict.fromkeys(kept, "the registry") | incoming.origins
    if overlaps := list(_overlaps(origins)):
        raise Refused(overlaps)
    return Registry(origins)


def _overlaps(origins: dict[Record, str]) -> Iterator[str]:
    furthest: dict[str, Record] = {}  # for each slot, the record so far that ends last
    for record in sorted(origins, key=lambda record: record.start):
        other = furthest.setdefault(record.slot, record)
        if other is not record and other.covers(record.start) and not record.may_overlap(other):
            yield f"{origins[record]}: this row overlaps another for {record.slot} on {record.start} ({origins[other]})"
        if (record.end or dt.date.max) > (other.end or dt.date.max):
            furthest[record.slot] = record


def _losses(
    removed: Iterable[Record], incoming: IncomingRecords, now: dt.datetime, merged: bool = False
) -> Iterator[str]:
    """Yields a problem for each removed record that is in force and has no successor in the import.

    If the import is from AEMO's reports, a record that has yet to begin counts too. Giving a row an end date is an
    edit, and not a loss.
    """
    successors = _by_subject(incoming.origins)
    for old in removed:
        today = now.astimezone(old.timezone).date()
        may_be_an_update = type(old) in incoming.from_aemo
        first = max(today, old.start) if may_be_an_update else today
        if not old.covers(first) or any(
            new.covers(first) or new.start == old.start or new.start > first > today for new in successors[old.subject]
        ):
            continue
        when = "is in force" if first == today else f"begins on {first}"
        advice = ", use --merge if the file holds only changes," if may_be_an_update and not merged else ","
        yield f"{old.subject} {when} but is not in this import. Add it{advice} or use --allow-removals"
