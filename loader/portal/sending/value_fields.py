"""The fields in which one service's offer is typed, and the values that they become."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from loader.markets.nems.layout import EGO, row_type_of
from loader.markets.reoffer.layout import AVAILABLE, MAX_VALUE, SECTIONS, Section
from loader.offers.changes import Values

Problems = dict[str, str]  # by field

_DECIMAL = re.compile(r"-?[0-9]{1,9}(\.[0-9]{1,9})?")
_PAIR = ("price", "quantity")
_FIGURES = {"capacity": "Capacity (MW)", "ramp_up": "Ramp up (MW/min)", "ramp_down": "Ramp down (MW/min)"}


class FormField(NamedTuple):
    key: str
    title: str
    is_flag: bool = False


def figures(service: str, values: Values) -> list[FormField]:
    """All but the pairs. Whether a reserve offer has a proportion depends on the facility, so `values` tells."""
    if service in SECTIONS:
        return [FormField(column.key, column.title, column.unit is None) for column in SECTIONS[service].columns]
    if row_type_of(service) is EGO:
        return [FormField(key, title) for key, title in _FIGURES.items()]
    return [FormField("proportion", "Reserve proportion")] * ("proportion" in values)


def bands(service: str) -> range:
    return range(0) if service in SECTIONS else range(1, row_type_of(service).pairs + 1)


def texts_of(values: Values) -> dict[str, str]:
    texts = {key: "NY"[value] if isinstance(value, bool) else str(value) for key, value in values.items()}
    for band, (price, quantity) in enumerate(values.get("bands", ()), 1):
        if float(price) or float(quantity):
            texts |= {f"price{band}": price, f"quantity{band}": quantity}
    return texts


def read(service: str, fields: list[FormField], given: Mapping[str, str]) -> tuple[Values, Problems]:
    """Only numbers and flags come out, so no field can forge a line or a cell."""
    return read_reoffer(SECTIONS[service], given) if service in SECTIONS else _read_nems(service, fields, given)


def read_reoffer(section: Section, given: Mapping[str, str]) -> tuple[Values, Problems]:
    values: dict[str, int | bool] = {}
    problems = {}
    for column in section.columns:
        text = given.get(column.key, "").strip()
        if column.unit is None and text in ("Y", "N"):
            values[column.key] = text == "Y"
        elif column.unit and re.fullmatch("[0-9]{1,9}", text) and int(text) <= column.most:
            values[column.key] = int(text)
        elif not text and values.get(AVAILABLE.key) is False:
            values[column.key] = 0
        else:
            wanted = f"a whole number from 0 to {column.most}" if column.unit else "Y or N"
            problems[column.key] = f"{column.keyword} must be {wanted}"
    if values.get("lower", 0) > values.get("upper", MAX_VALUE):
        problems["upper"] = "Upper must not be below Lower"
    return values, problems


def _read_nems(service: str, fields: list[FormField], given: Mapping[str, str]) -> tuple[Values, Problems]:
    """Limits and decimal places are for the market's own rules to judge."""
    problems = {}

    def number(key: str, title: str) -> str:
        if not _DECIMAL.fullmatch(text := given.get(key, "").strip()):
            problems[key] = f"{title} must be a number such as 12.5, with no comma or unit"
        return text

    values: dict[str, Any] = {key: number(key, title) for key, title, _ in fields}
    filled = [band for band in bands(service) if any(given.get(f"{key}{band}", "").strip() for key in _PAIR)]
    # An empty pair keeps its place, since a place has meaning for storage and for an embedded generator.
    values["bands"] = [
        [number(f"{key}{band}", f"The {key} of pair {band}") for key in _PAIR] if band in filled else ["0.00", "0.0"]
        for band in range(1, max(filled, default=1) + 1)
    ]
    return values, problems
