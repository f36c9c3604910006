"""Chooses among schedules of equal cost. It is a step of its own, so it cannot change the cost."""

from collections import defaultdict
from collections.abc import Sequence

from loader.clearing.model import BlockVariable, PeriodModel
from loader.clearing.period_inputs import ENERGY
from loader.clearing.programme import TOLERANCE, LinearSum
from loader.clearing.solver import Solution, Solver


def d_20a_share_ties(model: PeriodModel, solver: Solver, best: Solution) -> Sequence[float]:
    """Blocks at one price share in proportion to their size, as far as they can: energy first, then the rest."""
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
        # The greatest share is made least. Blocks that stop it going lower keep theirs, and the others go again.
        while rows:
            values, _, duals = equals.solve()
            for each in [each for each, row in rows.items() if abs(duals[row] * each.block.mw) > TOLERANCE] or [*rows]:
                equals.bound(each.column, 0, max(0, values[each.column]))
                equals.lift(rows.pop(each))
    return values


def _tied(model: PeriodModel, best: Solution) -> list[BlockVariable]:
    """Reserve or regulation that is offered for nothing is tied with taking none."""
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
