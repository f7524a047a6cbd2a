"""One thread of `local-search` on a coupled shop."""

from functools import partial

import numpy as np

from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.local_search.kernels.coupled_annealing import anneal_coupled
from flowfront.heuristics.local_search.kernels.coupled_moves import new_kinds
from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.graph import Graph, Records
from flowfront.heuristics.local_search.kernels.keeping import new_keeper
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.kernels.shop_floor import NODE, new_floor
from flowfront.heuristics.local_search.kernels.timing import new_plan
from flowfront.heuristics.local_search.worker import Harvest, Worker
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.instance import Instance

T = {}


class CoupledWorker(Worker):
    """Its `dispatch` leaves the coupling out, and so gives only an order and machines."""

    def __init__(
        self, instance: Instance, graph: Graph, coupling: Coupling, scoring: Scoring, effort: Effort
    ) -> None:
        super().__init__(graph, scoring, effort)
        self._coupling = coupling
        self._timed = new_plan(
            graph, len(scoring.objectives), NODE, len(instance.primitives.entries)
        )
        self._floor = new_floor(instance, graph, coupling, self._timed)
        can_wait = bool(scoring.by_job["per_early"].any())
        self._graphs = graph, graph._replace(one_order=True)
        self._kinds = [new_kinds(own, coupling, can_wait) for own in self._graphs]

    def anneal(
        self, start: Records, aim: Aim, moves: int, acceptance: float, by_job: bool = False
    ) -> Harvest:
        """`by_job`, only whole jobs move, and each must stand whole in the list."""
        keeper, values = new_keeper(self.known, self._room, start), self._timed.values.copy()
        run = partial(
            anneal_coupled, self._graphs[by_job], self._coupling, self.scoring, self._timed,
            self._floor, keeper, aim, self._movers, self.effort, self._kinds[by_job], values,
            np.array([T.get(k, v) for k, v in dict(blend=0.5, power=0.5, stretch=1, among=48, cool=0.45, sorts=30).items()], float),
        )  # fmt: skip
        if moves:
            anneal(run, moves, acceptance)
        else:  # only score it
            run(Cooling(0, 0.0, 0.0, np.zeros(0)))
        return self._harvest(keeper, values)
