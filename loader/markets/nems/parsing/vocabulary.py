"""The words that may head each column of an offer file."""

from loader.markets.nems.layout import REFERENCE
from loader.reading.headings import (
    CLOCK_TIMES,
    OTHER_DATES,
    OTHER_MONEY,
    OTHER_UNITS,
    RUNNING_TOTALS,
    Vocabulary,
    Wording,
)

PRICE, QUANTITY = "Price", "Quantity"

_UP = "up rampup rup rur ru upward raise"
_DOWN = "down dn dwn rampdown rampdn rdn rdr rd downward lower"
_PRICE, _QUANTITY = "price prices prc px pr p $ sgd", "quantity quantities qty qnty quant q volume vol mw"
_RAMP = "ramp roc ramping rate rates max maximum mw mwmin min minute per limit energy"
_PAIR = "band block pair tranche step tier segment level no energy reserve regulation reg of"
_NOT_OFFERED = "forecast cleared scheduled dispatched actual usep spot"
_NOT_A_RAMP = f"{OTHER_UNITS} {_PRICE} h hr hour hourly mwh s sec second period halfhour time capacity"
_NOT_MEGAWATTS = f"{OTHER_UNITS} {OTHER_MONEY} {_PRICE} cost mwh min minimum msl"

_WORDINGS = {
    "Participant": Wording(("participant participants mp company genco sender trader",), "market id name code no"),
    "Type": Wording(("type product kind service commodity ego",), "row record code of rvo rgo market"),
    "Unit": Wording(
        ("unit units facility plant generator genset station resource asset duid grf lrf",),
        "id name code no registered generation generating load",
    ),
    "Day or Date": Wording(
        ("day date weekday dow when",),
        "or of the week trading trade dispatch market delivery effective standing sgt",
        OTHER_DATES,
    ),
    "Period": Wording(
        ("period periods per pd prd interval slot halfhour tp dp",),
        "trading dispatch settlement market no number num id sgt",
        f"{CLOCK_TIMES} {OTHER_DATES}",
    ),
    "Ramp Up": Wording((_UP,), _RAMP, f"{_DOWN} {_NOT_A_RAMP}", can_be_swapped=True),
    "Ramp Down": Wording((_DOWN,), _RAMP, f"{_UP} {_NOT_A_RAMP}", can_be_swapped=True),
    "Capacity": Wording(
        ("capacity cap max maximum maxmw pmax mcc",),
        "mw combined total available avail generation gen energy unit facility output",
        f"{_NOT_MEGAWATTS} ramp up down",
    ),
    "Reserve Proportion": Wording(
        ("proportion prop ratio rp factor",), "reserve res rsv max", f"{OTHER_UNITS} {_PRICE} {_QUANTITY}"
    ),
    "Reserve Class": Wording(("class cls rc",), "reserve res rsv of pri sec con"),
    PRICE: Wording(
        (_PRICE,),
        f"{_PAIR} s per mwh permwh",
        f"{OTHER_UNITS} {OTHER_MONEY} {RUNNING_TOTALS} {_QUANTITY} {_NOT_OFFERED} total k 000",
        is_numbered=True,
        can_be_swapped=True,
    ),
    QUANTITY: Wording(
        (_QUANTITY,),
        _PAIR,
        f"{_NOT_MEGAWATTS} {RUNNING_TOTALS} {_NOT_OFFERED} total to upto breakpoint",
        is_numbered=True,
        can_be_swapped=True,
    ),
    REFERENCE: Wording(
        (
            "reference references ref note notes comment comments remark remarks reason reasons description memo "
            "explanation justification ticket request",
        ),
        "external ext id no number our your text optional free for change rebid re reoffer variation",
        f"{_PRICE} {_QUANTITY} mwh",
        is_numbered=True,
    ),
}
_EXAMPLES = {
    "Participant": "Participant ID",
    "Type": "Offer Type",
    "Unit": "Facility",
    "Day or Date": "Day, Date",
    "Period": "Trading Period",
    "Ramp Up": "Up Rate (MW/min)",
    "Ramp Down": "Ramp Dn (MW/min)",
    "Capacity": "Max MW",
    "Reserve Proportion": "Proportion",
    "Reserve Class": "Class",
    PRICE: "P_1, SGD1",
    QUANTITY: "Q_1, Qty 1, MW1",
}
_PHRASES = (
    (r"\bmon\W+(to\W+)?sun\b", ""),
    (r"\breserve\W?(type|group|category)\b", "class"),
    (r"^offer$", "type"),
    (r"\+ ?/ ?-", " up down "),
    (r"\b(loading|increase) rate|\bramp( rate)? ?(increase|\+)", "ramp up "),
    (r"\b(unloading|deloading|decrease) rate|\bramp( rate)? decrease", "ramp down "),
    (r"\bb(?= ?[0-9])", "band "),
)

HEADINGS = Vocabulary(_WORDINGS, "offer offers offered bid", _PHRASES)
understand = HEADINGS.understand


def ways_to_write(meaning: str) -> str:
    return f"{meaning}{' 1' * (meaning in (PRICE, QUANTITY))}, {_EXAMPLES[meaning]}"


def promises_dates(text: str) -> bool:
    """Whether the heading of the Day or Date column mentions only dates, and not weekdays or standing offers."""
    words = HEADINGS.words(text)
    return "date" in words and not words & {"day", "weekday", "dow", "standing"}
