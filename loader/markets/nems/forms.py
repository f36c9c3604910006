"""The form for one service of a NEMS facility: its price-quantity pairs, and the figures that go with them."""

import re
from collections.abc import Mapping
from typing import Any

from loader.judging.protocol.forms import FieldProblems, FormField, ValueForm
from loader.judging.verdict import Values
from loader.markets.nems.layout import EGO, row_type_of

_DECIMAL = re.compile(r"-?[0-9]{1,9}(\.[0-9]{1,9})?")
_PAIR = ("price", "quantity")
_FIGURES = {"capacity": "Capacity (MW)", "ramp_up": "Ramp up (MW/min)", "ramp_down": "Ramp down (MW/min)"}


class NemsValueForm(ValueForm):
    def __init__(self, service: str, blank: Values) -> None:
        """`blank` is the facility's offer of nothing. It shows whether a reserve offer needs a proportion."""
        self._blank = blank
        self.bands = range(1, row_type_of(service).pairs + 1)
        if row_type_of(service) is EGO:
            self.fields = [FormField(key, title) for key, title in _FIGURES.items()]
        else:
            self.fields = [FormField("proportion", "Reserve proportion")] * ("proportion" in blank)

    def texts(self, in_force: Values | None) -> dict[str, str]:
        values = self._blank if in_force is None else in_force
        texts = {key: str(value) for key, value in values.items() if key != "bands"}
        for band, (price, quantity) in enumerate(values["bands"], 1):
            if float(price) or float(quantity):
                texts |= {f"price{band}": price, f"quantity{band}": quantity}
        return texts

    def read(self, typed: Mapping[str, str]) -> tuple[Values, FieldProblems]:
        """Checks only that each is a number. The market's rules judge its limits and decimal places later."""
        problems = {}

        def number(key: str, title: str) -> str:
            if not _DECIMAL.fullmatch(text := typed.get(key, "").strip()):
                problems[key] = f"{title} must be a number such as 12.5, with no comma or unit"
            return text

        values: dict[str, Any] = {key: number(key, title) for key, title, _ in self.fields}
        filled = [band for band in self.bands if any(typed.get(f"{key}{band}", "").strip() for key in _PAIR)]
        # An empty pair keeps its place, since a pair's place has a meaning for storage and for an embedded generator.
        values["bands"] = [
            [number(f"{key}{band}", f"The {key} of pair {band}") for key in _PAIR]
            if band in filled
            else ["0.00", "0.0"]
            for band in range(1, max(filled, default=1) + 1)
        ]
        return values, problems
