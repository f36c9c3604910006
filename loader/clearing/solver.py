"""Wraps the HiGHS solver in the few operations that clearing needs. No other module imports highspy."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, Self

import highspy

from loader.clearing.programme import TOLERANCE, Constraint, Programme
from loader.errors import BidloaderError

# Limits the search among on-off choices. Unlike a time limit, a node limit gives the same answer every time.
MAX_NODES = 20_000

# In $/h. Taken off the cost of each switch, so that "on" wins among choices of equal cost, and more facilities share in
# a tie.
_ON_PREFERENCE = 1e-3
_NUDGE = 1e-4  # in MW: well above the solver's tolerance, and too small to show in a schedule's three decimal places

_SEARCH = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": _ON_PREFERENCE / 2,
    # Tight, so that a switch that is almost 0, and counts as off, lets through less than _NUDGE.
    "mip_feasibility_tolerance": 1e-8,
    # These heuristics are made for harder problems. Here they take five times as long as the search that they help.
    **{f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")},
}


class NotSolved(BidloaderError):
    pass


class Solution(NamedTuple):
    values: Sequence[float]
    reduced_costs: Sequence[float]
    duals: Sequence[float]


class Choices(NamedTuple):
    positions: Mapping[int, int]
    are_proved_best: bool


class Solver:
    """Solves a programme in which a switch may lie anywhere from 0 to 1, until `bound` fixes the switch.

    Each solve starts from the previous solution.
    """

    def __init__(self, model: highspy.HighsLp, **options: float | str) -> None:
        self._highs = highspy.Highs()
        for name, value in {"output_flag": False, "threads": 1, "presolve": "off", **options}.items():
            self._highs.setOptionValue(name, value)
        if self._highs.passModel(model) == highspy.HighsStatus.kError:
            raise NotSolved("a figure is too large for the solver")

    @classmethod
    def of(cls, programme: Programme) -> Self:
        return cls(_model(programme))

    def solve(self) -> Solution:
        try:
            self._run(highspy.HighsModelStatus.kOptimal)
        except NotSolved:  # when it starts from the previous solution, HiGHS can stall on a degenerate tie
            self._highs.clearSolver()
            self._run(highspy.HighsModelStatus.kOptimal)
        found = self._highs.getSolution()
        return Solution(found.col_value, found.col_dual, found.row_dual)

    def _run(self, *acceptable: highspy.HighsModelStatus) -> highspy.HighsModelStatus:
        self._highs.run()
        if (status := self._highs.getModelStatus()) not in acceptable or not self._highs.getSolution().value_valid:
            raise NotSolved(f"the solver ended with: {self._highs.modelStatusToString(status)}")
        return status

    def bound(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def add_column(self, cost: float) -> int:
        self._highs.addCol(cost, 0, math.inf, 0, [], [])
        return self._highs.getNumCol() - 1

    def add_row(self, row: Constraint) -> int:
        self._highs.addRow(row.lower, row.upper, len(row.terms), list(row.terms), list(row.terms.values()))
        return self._highs.getNumRow() - 1

    def lift(self, row: int) -> None:
        self._highs.changeRowBounds(row, -math.inf, math.inf)

    @contextlib.contextmanager
    def nudged(self, row: int) -> Iterator[None]:
        """Raises a row's bounds by `_NUDGE` for the duration of the `with` statement.

        When demand ends exactly at the end of an offer block, the row's dual may be the price of that block or of the
        next. The nudge moves demand into the next block, so that the dual is the next block's price.
        """
        _, lower, upper, _ = self._highs.getRow(row)
        self._highs.changeRowBounds(row, lower + _NUDGE, upper + _NUDGE)
        yield
        self._highs.changeRowBounds(row, lower, upper)

    def equally_cheap(self, best: Solution) -> "Solver":
        """Returns a new solver that has no costs, and allows only the solutions that cost the same as `best`.

        `best` must be the last solution that this solver found.
        """
        model, levels = self._highs.getLp(), self._highs.getSolution().row_value
        model.col_lower_, model.col_upper_ = _pinned(
            model.col_lower_, model.col_upper_, best.values, best.reduced_costs
        )
        model.row_lower_, model.row_upper_ = _pinned(model.row_lower_, model.row_upper_, levels, best.duals)
        model.col_cost_ = [0.0] * model.num_col_
        other = Solver(model)
        other._highs.setBasis(self._highs.getBasis())
        return other


def choose(programme: Programme, nudged_rows: Sequence[int]) -> Choices:
    """Runs the integer search, and returns the position of every switch in the cheapest solution found."""
    model, kinds, status = _model(programme), highspy.HighsVarType, highspy.HighsModelStatus
    are_switches = [column in programme.switches for column in range(model.num_col_)]
    model.integrality_ = [kinds.kInteger if is_switch else kinds.kContinuous for is_switch in are_switches]
    model.col_cost_ = [cost - _ON_PREFERENCE * each for cost, each in zip(programme.costs, are_switches, strict=True)]
    model.row_lower_ = [row.lower + _NUDGE * (number in nudged_rows) for number, row in enumerate(programme.rows)]
    search = Solver(model, presolve="on", mip_max_nodes=MAX_NODES, **_SEARCH)
    ending = search._run(status.kOptimal, status.kSolutionLimit)
    values = search._highs.getSolution().col_value
    return Choices({switch: round(values[switch]) for switch in programme.switches}, ending == status.kOptimal)


def _model(programme: Programme) -> highspy.HighsLp:
    model, rows = highspy.HighsLp(), programme.rows
    model.num_col_, model.num_row_ = len(programme.costs), len(rows)
    model.col_cost_, model.col_lower_, model.col_upper_ = programme.costs, [0.0] * model.num_col_, programme.uppers
    model.row_lower_, model.row_upper_ = [row.lower for row in rows], [row.upper for row in rows]
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = [0, *itertools.accumulate(len(row.terms) for row in rows)]
    matrix.index_ = [column for row in rows for column in row.terms]
    matrix.value_ = [each for row in rows for each in row.terms.values()]
    return model


def _pinned(
    lowers: Sequence[float], uppers: Sequence[float], levels: Sequence[float], prices: Sequence[float]
) -> tuple[list[float], list[float]]:
    """Returns the bounds, with each column or row whose price is not zero fixed at its current level.

    The price is a column's reduced cost or a row's dual. Moving such a column or row would change the total cost.
    """
    lowers, uppers = list(lowers), list(uppers)
    for index, price in enumerate(prices):
        if abs(price) > TOLERANCE:
            lowers[index] = uppers[index] = levels[index]
    return lowers, uppers
