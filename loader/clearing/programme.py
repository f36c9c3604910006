"""A linear programme with on-off choices, written as algebra. It knows no market and no solver.

highspy has such a layer, but calls the solver for each variable, which takes longer than solving does.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

TOLERANCE = 1e-6


class LinearSum:
    """Variables, each times a coefficient, plus a constant. It is false if it has no variable."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, float] | None = None, constant: float = 0.0) -> None:
        self.terms = terms or {}
        self.constant = constant

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "LinearSum | float") -> "LinearSum":
        return total((self, other)) if isinstance(other, LinearSum) else LinearSum(self.terms, self.constant + other)

    def __sub__(self, other: "LinearSum | float") -> "LinearSum":
        return self + other * -1

    def __rsub__(self, other: float) -> "LinearSum":
        return self * -1 + other

    def __mul__(self, factor: float) -> "LinearSum":
        return LinearSum(
            {column: each * factor for column, each in self.terms.items() if factor}, self.constant * factor
        )

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: float) -> "LinearSum":
        return self * (1 / divisor)

    def __le__(self, other: "LinearSum | float") -> "Constraint":
        return self.equals(other)._replace(lower=-math.inf)

    def __ge__(self, other: "LinearSum | float") -> "Constraint":
        return self.equals(other)._replace(upper=math.inf)

    def equals(self, other: "LinearSum | float") -> "Constraint":
        difference = self - other
        return Constraint(difference.terms, -difference.constant, -difference.constant)

    def at(self, values: Sequence[float]) -> float:
        return self.constant + sum(each * values[column] for column, each in self.terms.items())


def total(sums: Iterable[LinearSum]) -> LinearSum:
    terms: dict[int, float] = {}
    constant = 0.0
    for each in sums:
        shared = {column: terms[column] + each.terms[column] for column in terms.keys() & each.terms.keys()}
        terms.update(each.terms)
        terms.update(shared)
        constant += each.constant
    return LinearSum(terms, constant)


class Constraint(NamedTuple):
    terms: dict[int, float]
    lower: float
    upper: float


class Programme:
    """Every variable runs from zero. The sum of their costs is to be least."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.uppers: list[float] = []
        self.rows: list[Constraint] = []
        self.switches: dict[int, list[Constraint]] = {}  # each with the rows that it is in

    def column(self, cost: float = 0.0, upper: float = math.inf) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        return len(self.costs) - 1

    def variable(self, cost: float = 0.0) -> LinearSum:
        return LinearSum({self.column(cost): 1.0})

    def switch(self) -> LinearSum:
        """A variable that is 0 or 1."""
        self.switches[column := self.column(upper=1)] = []
        return LinearSum({column: 1.0})

    def require(self, row: Constraint) -> int:
        """Returns the row's number."""
        for switch in row.terms.keys() & self.switches.keys():
            self.switches[switch].append(row)
        self.rows.append(row)
        return len(self.rows) - 1

    def positions(self, switch: int, values: Sequence[float]) -> list[int]:
        """Those of 0 and 1 in which a switch agrees with the other values."""

        def holds(row: Constraint, position: int) -> bool:
            level = LinearSum(row.terms).at(values) + row.terms[switch] * (position - values[switch])
            return row.lower - TOLERANCE <= level <= row.upper + TOLERANCE

        return [position for position in (0, 1) if all(holds(row, position) for row in self.switches[switch])]
