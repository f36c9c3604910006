"""The form in which a user types the values of one service's offer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from loader.judging.verdict import Values

FieldProblems = dict[str, str]  # what is wrong, by the name of the field


class FormField(NamedTuple):
    key: str
    title: str
    is_flag: bool = False  # a choice of Y or N, and not a number


class ValueForm(ABC):
    fields: Sequence[FormField]
    # The numbers of the price bands, if there are any. Band 1 has the fields "price1" and "quantity1".
    bands: range = range(0)

    @abstractmethod
    def texts(self, in_force: Values | None) -> dict[str, str]:
        """What each field holds when the form opens, given the values in force. None means that there are none."""

    @abstractmethod
    def read(self, typed: Mapping[str, str]) -> tuple[Values, FieldProblems]:
        """Only numbers and flags may come out, so that nothing typed can forge a line or a cell of the file."""
