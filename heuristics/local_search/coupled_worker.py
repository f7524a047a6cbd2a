"""One thread of `local-search` on a coupled shop."""

from functools import partial
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.cooling import Heat
from flowfront.heuristics.local_search.kernels.coupled_annealing import Course, anneal_coupled
from flowfront.heuristics.local_search.kernels.coupled_moves import new_kinds
from flowfront.heuristics.local_search.kernels.coupling import Coupling
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.keeping import new_keeper
from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.kernels.shop_floor import NODE, new_floor
from flowfront.heuristics.local_search.kernels.timing import new_plan
from flowfront.heuristics.local_search.plans import Found
from flowfront.heuristics.local_search.worker import Harvest, Worker, anneal_or_score
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance


class Style(NamedTuple):
    by_job: bool = False  # only whole jobs move, and each stands whole in the list
    is_one_pass: bool = False  # see `Course`
    moves: int = 0  # at most; with none, the plan is only timed
    heat: Heat = 0.0
    per_setup: float = 1.0  # for the steps of its first plan that choose their machines


class CoupledWorker(Worker):
    """Its `dispatch` leaves the coupling out, and so gives only an order and machines."""

    def __init__(
        self, instance: Instance, graph: Graph, coupling: Coupling, scoring: Scoring, effort: Effort
    ) -> None:
        super().__init__(graph, scoring, effort)
        self.time_spent = np.zeros(1)
        """The share of its time that the run at hand has had."""
        self._coupling, past = coupling, len(instance.primitives.entries)
        self._timed = new_plan(graph, len(scoring.objectives), NODE, past)
        self._floor = new_floor(instance, graph, coupling, self._timed)
        self._graphs = graph, graph._replace(one_order=True)
        self._kinds = [new_kinds(own, coupling, self._can_wait) for own in self._graphs]

    def improve(self, start: Records, aim: Aim, style: Style) -> Harvest:
        keeper = new_keeper(self.known, self._room if style.moves else 1, start)
        values = self._timed.values.copy()
        course = Course(style.is_one_pass, self.time_spent, self._kinds[style.by_job], values)
        self._floor.per_setup[0] = style.per_setup
        run = partial(
            anneal_coupled, self._graphs[style.by_job], self._coupling, self.scoring, self._timed,
            self._floor, keeper, aim, self._movers, self.effort, course,
        )  # fmt: skip
        anneal_or_score(run, style.moves, style.heat)
        return self._harvest(keeper, values)

    def ends_of(self, timed: Found) -> Floats:
        return np.asarray(timed.plan["end"])
