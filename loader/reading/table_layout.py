"""Describes the columns of a registry file or a schedule's input, and matches a header's headings to them."""

import difflib
import functools
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from loader.reading import headings, spreadsheet
from loader.reading.dates import is_plainly_a_date
from loader.reading.headings import ColumnHeading, Vocabulary, Wording
from loader.reading.text import quoted

# A column's name, such as load_mw, is made of words. A heading needs each of them, or one that means the same.
_SYNONYMS = {
    "unit": "facility duid",
    "from": "start",
    "to": "end until",
    "date": "day",
    "period": "halfhour",
    "load": "demand",
    "loss": "losses",
    "min": "minimum floor",
    "max": "maximum cap ceiling",
    "down": "dn",
    "pri": "primary",
    "sec": "secondary",
    "con": "contingency",
    "regulation": "reg",
}
# If a column's name has the word on the left, its heading may also have the words on the right.
_COMPANIONS = {
    **dict.fromkeys(("participant", "unit", "contract", "group"), "id name code"),
    **dict.fromkeys(("from", "to"), "date valid effective sgt"),
    **dict.fromkeys(("pri", "sec", "con"), "reserve"),
    "date": "trading dispatch sgt",
    "period": "trading dispatch no number",
    "ramp": "rate mw min minute per",
    "price": "$ s sgd per mwh",
}
# If a column's name has the word on the left, a heading with a word on the right is for something else.
_MISLEADING = {
    "date": headings.OTHER_DATES,
    "from": f"{headings.OTHER_DATES} to end until expiry",
    "to": f"{headings.OTHER_DATES} from start",
    "period": headings.CLOCK_TIMES,
    "injection": "withdrawal consumption load import",
    "load": "injection generation solar",
    "mw": "mwh price $",
    "mwh": "mw price $",
    "price": f"{headings.OTHER_MONEY} mw quantity",
    "min": "max maximum cap ceiling upper",
    "max": "min minimum floor lower",
    "up": "down dn h hr hour",
    "down": "up h hr hour",
}
_GAP = re.compile(r"[\s-]+")


class TableHeader(NamedTuple):
    columns: list[str]  # the layout's name for each column, or "" if it has none
    assumed: list[str]  # a note for each column that was read by its position
    faults: list[str]


@dataclass(frozen=True, eq=False)
class TableLayout:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    prices: tuple[str, ...] = ()  # those of the numeric columns that may have a dollar sign
    unused: tuple[str, ...] = ()  # columns that are expected but not read, and so get no note
    aliases: Mapping[str, str] = field(default_factory=dict)
    # Whether a cell is one that a row of data would have, and a title above the header would not.
    marks_a_row: Callable[[str], object] = is_plainly_a_date
    # Decides whether a row that is wider or narrower than the header still has its values under the right headings. It
    # is given the columns, the row, and whether all the rows have the same width.
    is_still_aligned: Callable[[list[str], spreadsheet.CsvRow, bool], bool] | None = None

    @property
    def known(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.unused)

    def spelled(self, texts: Sequence[str]) -> list[str]:
        """Returns each heading spelled as column names are: "Max MW" becomes "max_mw". Aliases are resolved."""
        names = {text: _GAP.sub("_", text.strip("\ufeff").lower()) for text in set(texts)}
        return [self.aliases.get(name, name) for name in map(names.__getitem__, texts)]

    def count_required(self, texts: Sequence[str]) -> int:
        """Counts the required columns that the headings name.

        Near misses count, or a file of contracts with a misspelled heading would be taken for a file of units.
        """
        named, spelled = self._named(texts), self.spelled(texts)
        return sum(name in named or bool(difflib.get_close_matches(name, spelled, 1, 0.8)) for name in self.required)

    def count_known(self, texts: Sequence[str]) -> int:
        """Counts as `count_required` does, and adds the optional columns that the headings name."""
        return self.count_required(texts) + len(set(self._named(texts)).intersection(self.optional))

    def read_header(self, texts: Sequence[str]) -> TableHeader:
        header = TableHeader(self._named(texts), [], [])
        self._assume_missing_columns(texts, header)
        absent = [name for name in self.optional if name not in header.columns]
        for name, column in dict.fromkeys(zip(self.spelled(texts), header.columns, strict=True)):
            if not column and (meant := difflib.get_close_matches(name, absent, 1, 0.8)):
                header.faults.append(f"column {quoted(name)} is unknown; did you mean {meant[0]}?")
        header.faults.extend(
            f"the header has {name} more than once"
            for name in dict.fromkeys(self.known)
            if header.columns.count(name) > 1
        )
        return header

    def _named(self, texts: Sequence[str]) -> list[str]:
        """Returns the column name for each heading, or "" for an unknown heading.

        A column's exact name wins over another wording: beside "unit", "Unit Name" is just an extra column.
        """
        exact = [name if name in self.known else "" for name in self.spelled(texts)]
        taken, understood = set(exact), map(self._vocabulary.understand, texts)
        return [
            name or (heading.meaning if heading and heading.meaning not in taken else "")
            for name, heading in zip(exact, understood, strict=True)
        ]

    def _assume_missing_columns(self, texts: Sequence[str], header: TableHeader) -> None:
        known = [ColumnHeading(name) if name else None for name in header.columns]
        doubts = ""
        for wanted, column, is_filled in (
            self._vocabulary.unheaded_columns(texts, known, [*map(ColumnHeading, self.required)]) or ()
        ):
            if column is not None and is_filled:
                header.columns[column] = wanted.meaning
                header.assumed.append(
                    f"column {column + 1}, {quoted(texts[column])}, was read as {wanted.meaning}, which belongs there"
                )
            elif column is not None and not doubts:
                doubts = f". {quoted(texts[column])} stands where {wanted.meaning} would, but could mean something else"
        if missing := ", ".join(name for name in self.required if name not in header.columns):
            header.faults.append(f"this looks like a {self.name} file, but its header lacks {missing}{doubts}")

    @functools.cached_property
    def _vocabulary(self) -> Vocabulary:
        return Vocabulary({name: self._wording(name) for name in (*self.required, *self.optional)})

    def _wording(self, name: str) -> Wording:
        words = name.split("_")
        about = [*words, "price"] if name in self.prices else words
        misleading = [_MISLEADING.get(word, "") for word in about]
        if name in self.numeric:
            misleading += (headings.OTHER_UNITS, headings.RUNNING_TOTALS)
        return Wording(
            tuple(f"{word} {_SYNONYMS.get(word, '')}" for word in words),
            " ".join(_COMPANIONS.get(word, "") for word in about),
            " ".join(misleading),
            can_be_swapped=name in (*self.numeric, "from", "to", "contract", "participant", "unit"),
        )
