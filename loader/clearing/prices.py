"""Price formation (D.24): a price is the cost of a little more of a service, with the on-off choices held fixed."""

import math
from collections.abc import Sequence

from loader.clearing.programme import Programme
from loader.clearing.solver import Solver


class Prices:
    def __init__(self, programme: Programme, solver: Solver, values: Sequence[float]) -> None:
        self._programme, self._solver = programme, solver
        # The open switches: those for which both 0 and 1 fit the schedule, such as an idle storage facility's choice
        # between charging and discharging.
        self._open = []
        for switch in programme.switches:
            positions = programme.positions(switch, values)
            solver.bound(switch, min(positions), max(positions))
            if len(positions) > 1:
                self._open.append(switch)

    def d_24_price(self, row: int, limits: tuple[float, float] | None) -> float:
        least, most = limits or (-math.inf, math.inf)
        with self._solver.nudged(row):
            price, had_to_choose = self._dual(row, position=1)
            if had_to_choose:
                price = min(price, self._dual(row, position=0)[0])
        return min(max(price, least), most)  # D.24.5

    def _dual(self, row: int, position: int) -> tuple[float, bool]:
        """Returns the dual of `row`, and whether any open switch had to be fixed to get it.

        The solver may put an open switch between 0 and 1, which schedules something that no real facility can do. Each
        such switch is fixed at `position` and the programme is solved again. The switches are freed afterwards.
        """
        held: list[int] = []
        while True:
            values, _, duals = self._solver.solve()
            caught = [each for each in self._open if each not in held and not self._programme.positions(each, values)]
            if not caught:
                break
            for switch in caught:
                self._solver.bound(switch, position, position)
            held += caught
        for switch in held:
            self._solver.bound(switch, 0, 1)
        return duals[row], bool(held)
