"""What one heading means. Every word of it must be known, since one such as "kW" or "cumulative" changes everything."""

import functools
import re
from typing import NamedTuple

from loader.markets.nems.layout import REFERENCE

PRICE, QUANTITY = "Price", "Quantity"


class Heading(NamedTuple):
    meaning: str  # a column's name in the layout, PRICE or QUANTITY
    band: int | None = None


class _Wording(NamedTuple):
    needs: str  # one of these words
    may_have: str
    examples: str


_RAMP = "ramp ramping rate rates max maximum mw mwmin min minute per limit energy"
_PAIR = "band block pair tranche step tier segment level no b energy reserve regulation reg of"
_WORDINGS = {
    "Participant": _Wording(
        "participant participants mp company genco sender trader", "market id name code no", "Participant ID"
    ),
    "Type": _Wording("type product kind service commodity ego", "row record code of rvo rgo market", "Offer Type"),
    "Unit": _Wording(
        "unit units facility plant generator genset station resource asset duid grf lrf",
        "id name code no registered generation generating load",
        "Facility",
    ),
    "Day or Date": _Wording(
        "day date weekday dow when",
        "or of the week trading trade dispatch market delivery effective standing",
        "Day, Date",
    ),
    "Period": _Wording(
        "period periods per pd prd interval slot halfhour tp dp",
        "trading dispatch settlement market no number num id",
        "Trading Period",
    ),
    "Ramp Up": _Wording("up rampup rur ru upward", _RAMP, "Up Rate (MW/min)"),
    "Ramp Down": _Wording("down dn dwn rampdown rampdn rdr rd downward", _RAMP, "Ramp Dn (MW/min)"),
    "Capacity": _Wording(
        "capacity cap max maximum maxmw pmax mcc",
        "mw combined total available avail generation gen energy unit facility output",
        "Max MW",
    ),
    "Reserve Proportion": _Wording("proportion prop ratio", "reserve res rsv factor max", "Proportion"),
    "Reserve Class": _Wording("class cls", "reserve res rsv of pri sec con", "Class"),
    PRICE: _Wording("price prices prc px pr p $ sgd", f"{_PAIR} s per mwh permwh", "P_1, SGD1"),
    QUANTITY: _Wording("quantity quantities qty qnty quant q volume vol mw", _PAIR, "Q_1, Qty 1, MW1"),
    REFERENCE: _Wording(
        "reference references ref note notes comment comments remark remarks reason description memo",
        "external ext id no number our your text optional free for change",
        "Notes",
    ),
}
_ANYWHERE = {"offer", "offers", "offered", "bid", "in"}
_VOCABULARY = _ANYWHERE.union(*(f"{each.needs} {each.may_have}".split() for each in _WORDINGS.values()))
_LONG_WORD = re.compile("|".join(sorted((word for word in _VOCABULARY if len(word) > 1), key=len, reverse=True)))
# Phrases that are right as a whole, though their words alone would not be.
_PHRASES = [
    (re.compile(pattern), words)
    for pattern, words in (
        (r"\bdd?\W?mm?m?\W?yyyy\b|\byyyy\W?mm\W?dd\b|\bmon\W+(to\W+)?sun\b", ""),
        (r"\b1 ?(-|\u2013|to|\.\.) ?48\b", ""),
        (r"\bhalf\W?hour(ly)?\b", "halfhour"),
        (r"\breserve\W?type\b", "class"),
        (r"^offer$", "type"),
        (r"(?<=[0-9])(st|nd|rd|th)\b", ""),
        (r"(\$|sgd) ?(/|per) ?mw\b", "$"),
    )
]


def ways_to_write(meaning: str) -> str:
    return f"{meaning}{' 1' * (meaning in (PRICE, QUANTITY))}, {_WORDINGS[meaning].examples}"


@functools.lru_cache(maxsize=256)
def understand(text: str) -> Heading | None:
    """None if it could mean two things, or something else."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower().replace("_", " ")
    for phrase, replacement in _PHRASES:
        text = phrase.sub(replacement, text)
    words = re.findall(r"[0-9]+|[^\W0-9]+|[^\s.,:;/#*'\"()\[\]<>|&\ufeff\u2013-]", text)
    words = [part for word in words for part in _parts(word)]
    digits = {word for word in words if re.fullmatch("[0-9]{1,2}", word)}
    numbers, named = set(map(int, digits)), set(words) - digits - _ANYWHERE
    fitting = [meaning for meaning, wording in _WORDINGS.items() if _fits(named, wording)]
    if len(fitting) != 1 or len(numbers) > (fitting[0] in (PRICE, QUANTITY, REFERENCE)):
        return None
    return Heading(fitting[0], min(numbers, default=None))


def _parts(word: str) -> list[str]:
    """PRICEBAND is two words."""
    parts = _LONG_WORD.findall(word)
    return parts if word not in _VOCABULARY and "".join(parts) == word else [word]


def _fits(words: set[str], wording: _Wording) -> bool:
    needed = set(wording.needs.split())
    return bool(words & needed) and words <= needed.union(wording.may_have.split())
