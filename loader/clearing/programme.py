"""A linear programme with on-off choices, written as algebra. This module depends on no market and no solver.

highspy has a similar modelling layer, but that layer calls the solver for each variable that is added, which takes
longer than solving does.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

TOLERANCE = 1e-6


class LinearSum:
    """A sum of variables, each times a coefficient, plus a constant. A sum with no variables is falsy."""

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
    """A problem to solve: minimise the total cost of the variables, each of which has a lower bound of zero."""

    def __init__(self) -> None:
        self.costs: list[float] = []
        self.uppers: list[float] = []
        self.rows: list[Constraint] = []
        self.switches: dict[int, list[Constraint]] = {}  # for each switch's column, the rows that use the switch

    def column(self, cost: float = 0.0, upper: float = math.inf) -> int:
        self.costs.append(cost)
        self.uppers.append(upper)
        return len(self.costs) - 1

    def variable(self, cost: float = 0.0) -> LinearSum:
        return LinearSum({self.column(cost): 1.0})

    def switch(self) -> LinearSum:
        """Adds a switch, which is a variable that must be 0 or 1, and returns it."""
        self.switches[column := self.column(upper=1)] = []
        return LinearSum({column: 1.0})

    def require(self, row: Constraint) -> int:
        """Adds a constraint, and returns its row number."""
        for switch in row.terms.keys() & self.switches.keys():
            self.switches[switch].append(row)
        self.rows.append(row)
        return len(self.rows) - 1

    def positions(self, switch: int, values: Sequence[float]) -> list[int]:
        """Returns the positions (0, 1, both or neither) in which the switch's rows hold, given the other `values`."""

        def holds(row: Constraint, position: int) -> bool:
            level = LinearSum(row.terms).at(values) + row.terms[switch] * (position - values[switch])
            return row.lower - TOLERANCE <= level <= row.upper + TOLERANCE

        return [position for position in (0, 1) if all(holds(row, position) for row in self.switches[switch])]
