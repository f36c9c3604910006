"""Says that a participant, unit or code is unknown. A search for a misspelled one would otherwise just be empty."""

import difflib
from collections.abc import Collection, Iterator

from loader.markets.catalogue import MARKETS, diagnostic_codes
from loader.registry.model import Registry


def unknown(what: str, name: str, known: Collection[str], repeat: bool = True) -> str:
    """A sentence that suggests the nearest known name.

    Some units have long names, so a name that contains `name` is suggested first. A page turns `repeat` off, since its
    form already shows the name.
    """
    nearest = difflib.get_close_matches(name, known, 1, 0.5)
    containing = sorted(each for each in known if name in each)
    subject = f"The {what} {name}" if repeat else f"That {what}"
    return f"{subject} is unknown." + "".join(f" Did you mean {each}?" for each in (containing or nearest)[:1])


def units_of(registry: Registry, participant: str | None) -> set[str]:
    """The units that are registered in any market on any day."""
    return {unit for market in MARKETS for unit in market.units_ever(registry, participant)}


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
    if code and code not in (codes := diagnostic_codes()):
        yield unknown("code", code, codes, repeat)
