"""What the phases of one searching thread share: the shop, the budget and the schedules found."""

from functools import partial

import numpy as np

from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.lanes import LANES
from flowfront.heuristics.kernels.schedule_search import improve_schedule
from flowfront.heuristics.kernels.screen import new_screen
from flowfront.heuristics.kernels.sketch import Sketch
from flowfront.heuristics.kernels.slots import WIDEST
from flowfront.heuristics.kernels.timetable import new_timetable
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost, Effort
from flowfront.runtime.store import Store
from flowfront.shop.instance import Instance

_LOG_ACCEPTANCE = (-2.3, -0.8)  # runs start between accepting 0.5% and 15% of the worse moves
_BEAM_BYTES = 40e6


def evaluations_per_state(jobs: int) -> int:
    """A beam's state counts as one for every set of lanes that its jobs take."""
    return 1 + jobs // LANES


class Workbench:
    def __init__(self, instance: Instance, shop: Shop, sketch: Sketch, effort: Effort) -> None:
        self.instance, self.shop, self.sketch, self.effort = instance, shop, sketch, effort
        self.rng = np.random.default_rng(int(effort.random[0]))
        self.schedules = Store(instance)
        self.table, self._screen = new_timetable(shop), new_screen(shop.jobs)

    def enter(self, plan: Ints) -> None:
        """Time a plan on the shop itself, and keep it unless another is as good."""
        self._run(plan, Cost(1.0, 1.0), Cooling(1, 0.0, 0.0, np.zeros(0)))

    def anneal(self, plan: Ints, cost: Cost, moves: float, heat: float = 1.0) -> None:
        # Melting a schedule pays only if there are moves enough to order it again.
        affordable = min(1.0, moves / (30 * self.shop.processing.size**2)) ** 0.5
        acceptance = heat * affordable * 10 ** self.rng.uniform(*_LOG_ACCEPTANCE)
        anneal(partial(self._run, plan, cost), 1 + int(moves), acceptance)

    def jolt(self, plan: Ints, cost: Cost, moves: int) -> None:
        """Make a few moves at any cost, and then descend."""
        no_probes = np.zeros(0)
        self._run(plan, cost, Cooling(int(self.rng.integers(3, 30)), 1e200, 1e200, no_probes))
        self._run(plan, cost, Cooling(moves, 0.0, 0.0, no_probes))

    def beam_size(self, evaluations: float, jobs: int) -> int:
        """Book a beam that is worth about so many evaluations. 0 if the budget forbids it."""
        each = evaluations_per_state(jobs)
        state_bytes = 12 * self.sketch.width + 24 * len(self.sketch.ready) + 40 * self.shop.stages
        size = min(1 + int(evaluations / each), WIDEST, 1 + int(_BEAM_BYTES / state_bytes))
        made, allowed = self.effort.evaluations
        if made + size * each >= allowed or self.effort.stop[0]:
            return 0
        self.effort.evaluations[0] += size * each
        return size

    def _run(self, plan: Ints, cost: Cost, cooling: Cooling) -> None:
        improve_schedule(
            self.shop, self.table, self.sketch, self._screen, self.effort,
            self.schedules.with_room(), cost, cooling, plan,
        )  # fmt: skip
