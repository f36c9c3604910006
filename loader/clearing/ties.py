"""Chooses among schedules of equal cost. This is a separate step after solving, so that it cannot change the cost."""

from collections import defaultdict
from collections.abc import Sequence

from loader.clearing.model import BlockVariable, PeriodModel
from loader.clearing.period_inputs import ENERGY
from loader.clearing.programme import TOLERANCE, LinearSum
from loader.clearing.solver import Solution, Solver


def d_20a_share_ties(model: PeriodModel, solver: Solver, best: Solution) -> Sequence[float]:
    """Returns values in which blocks of one price are taken in proportion to their size, as far as constraints allow.

    Energy blocks are shared out first, and then reserve and regulation blocks.
    """
    if not (tied := _tied(model, best)):
        return best.values
    equals, values = solver.equally_cheap(best), best.values
    level = equals.add_column(cost=1)
    for is_energy in (True, False):
        rows = {
            each: equals.add_row(LinearSum({each.column: 1}) <= LinearSum({level: abs(each.block.mw)}))
            for each in tied
            if (each.service == ENERGY) is is_energy
        }
        # Minimise the largest fraction that is taken of any tied block. The blocks that stop that fraction from going
        # lower are capped at their present MW, and the loop repeats for the remaining blocks.
        while rows:
            values, _, duals = equals.solve()
            for each in [each for each, row in rows.items() if abs(duals[row] * each.block.mw) > TOLERANCE] or [*rows]:
                equals.bound(each.column, 0, max(0, values[each.column]))
                equals.lift(rows.pop(each))
    return values


def _tied(model: PeriodModel, best: Solution) -> list[BlockVariable]:
    """Returns the blocks that have no reduced cost, and have the same service and price as another such block.

    A single reserve or regulation block at a price of zero counts too, because taking it costs the same as leaving it.
    """
    groups: dict[tuple[str, float], list[BlockVariable]] = defaultdict(list)
    for facility in model.facilities:
        for each in facility.on_offer:
            if abs(best.reduced_costs[each.column]) <= TOLERANCE:
                groups[each.service, each.block.price].append(each)
    return [
        each
        for (service, price), group in groups.items()
        if len(group) > 1 or (service != ENERGY and not price)
        for each in group
    ]
