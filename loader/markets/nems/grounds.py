"""The grounds on which an offer may be changed after gate closure (Market Rules 10.4.1.1, and 10.4.2.1 for a bid)."""

from typing import NamedTuple

_GENERATION = ("generator", "embedded", "storage")
_ANY = (*_GENERATION, "import", "load")


class Ground(NamedTuple):
    words: str
    kinds: tuple[str, ...]  # the kinds of facility that may use this ground
    for_a_bid: str | None = None  # the same ground's letter in 10.4.2.1, if a bid may use it


GROUNDS = {
    "a": Ground("ramping after synchronisation or before desynchronisation", _GENERATION),
    "b": Ground("forced outage or failure to synchronise", _GENERATION),
    "c": Ground("forced outage or constraint affecting the import", ("import",)),
    "d": Ground("less energy for a surplus under an advisory notice", (*_GENERATION, "import")),
    "e": Ground("more supply for a shortfall under an advisory notice", _ANY, "b"),
    "f": Ground("more supply for a shortfall in a high-risk or emergency state", _ANY, "c"),
    "g": Ground("forced outage of the load or a decrease in its withdrawal", ("load",), "a"),
}


def open_to(kind: str, outage_first: bool = False) -> dict[str, Ground]:
    own = [(letter, ground) for letter, ground in GROUNDS.items() if kind in ground.kinds]
    return dict(sorted(own, key=lambda each: outage_first and "outage" not in each[1].words))


def reference(letter: str | None, reason: str, kind: str) -> str:
    """Returns the ground and the reason as text for a row's External Reference.

    The gate-closure report takes the text from there.
    """
    if letter in GROUNDS:
        ground = GROUNDS[letter]
        of_a_bid = f" and 10.4.2.1({ground.for_a_bid})" if kind == "load" and ground.for_a_bid else ""
        stated = f"10.4.1.1({letter}){of_a_bid}: {ground.words}"
    else:
        stated = "No ground under 10.4.1.1" if letter else ""
    return ". ".join(filter(None, (stated, reason.strip())))
