"""Says that a name is unknown, where otherwise it would just match nothing."""

import difflib
from collections.abc import Collection, Iterator

from loader.markets.catalogue import CODES
from loader.registry.model import Registry


def unknown(what: str, name: str, known: Collection[str], repeat: bool = True) -> str:
    """A NEMS name is long, so a part of it is likely to be meant too. A page need not `repeat` what its form shows."""
    nearest = difflib.get_close_matches(name, known, 1, 0.5)
    containing = sorted(each for each in known if name in each)
    subject = f"The {what} {name}" if repeat else f"That {what}"
    return f"{subject} is unknown." + "".join(f" Did you mean {each}?" for each in (containing or nearest)[:1])


def units_of(registry: Registry, participant: str | None) -> set[str]:
    """On any day."""
    return {
        each.unit
        for records in (registry.units, registry.facilities)
        for each in records
        if participant in (None, each.participant)
    }


def misspelled(
    registry: Registry,
    participant: str | None = None,
    unit: str | None = None,
    code: str | None = None,
    repeat: bool = True,
) -> Iterator[str]:
    """With a participant, only its own units are known or suggested."""
    if participant and participant not in registry.participants:
        yield unknown("participant", participant, registry.participants, repeat)
    elif unit and unit not in (own := units_of(registry, participant)):
        yield unknown("unit", unit, own, repeat)
    if code and code not in CODES:
        yield unknown("code", code, CODES, repeat)
