"""The form for one service of a re-offer: a field for each column of the service's block."""

import re
from collections.abc import Mapping

from loader.judging.protocol.forms import FieldProblems, FormField, ValueForm
from loader.judging.verdict import Values
from loader.markets.reoffer.layout import AVAILABLE, MAX_VALUE, Section


class ReofferValueForm(ValueForm):
    def __init__(self, section: Section) -> None:
        self._columns = section.columns
        self.fields = [FormField(column.key, column.title, column.unit is None) for column in section.columns]

    def texts(self, in_force: Values | None) -> dict[str, str]:
        return {key: "NY"[value] if isinstance(value, bool) else str(value) for key, value in (in_force or {}).items()}

    def read(self, typed: Mapping[str, str]) -> tuple[Values, FieldProblems]:
        values: dict[str, int | bool] = {}
        problems = {}
        for column in self._columns:
            text = typed.get(column.key, "").strip()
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
