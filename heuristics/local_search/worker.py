"""One thread of `local-search`: its scratch space, and running each kernel on a saved plan."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.cooling import Heat, anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.local_search.kernels.annealing import anneal_plan
from flowfront.heuristics.local_search.kernels.dispatching import Rule, dispatch
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.keeping import Keeper, new_keeper
from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.reordering import new_movers
from flowfront.heuristics.local_search.kernels.scoring import Aim, Scoring
from flowfront.heuristics.local_search.kernels.tabu import new_tabu, tabu_search
from flowfront.heuristics.local_search.kernels.timing import new_plan
from flowfront.heuristics.local_search.plans import Found
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.fields import Floats
from flowfront.shop.pareto import Corner

_ROOM_BYTES = 30e6  # for the new points of one run, which ends when it is full


class Harvest(NamedTuple):
    best: Found  # by the run's aim, and perhaps not valid
    points: list[Found]  # that nothing known was as good as
    measures: dict[Corner, Corner]  # their makespan and tardiness, by score


def anneal_or_score(run: Callable[[Cooling], None], moves: int, heat: Heat) -> None:
    """With no moves, the kernel only times its first plan."""
    if moves:
        anneal(run, moves, heat)
    else:
        run(Cooling(0, 0.0, 0.0, np.zeros(0)))


class Worker:
    def __init__(self, graph: Graph, scoring: Scoring, effort: Effort) -> None:
        self.graph, self.scoring, self.effort = graph, scoring, effort
        self.known: Floats = np.zeros((0, 2))
        """The front's scores, to be set before each run."""
        self._plan, self._movers = new_plan(graph, len(scoring.objectives)), new_movers(graph)
        self._can_wait = bool(scoring.by_job["per_early"].any())
        self._tabu = cache(partial(new_tabu, graph))
        self._room = int(np.clip(_ROOM_BYTES / (32 * graph.size), 16, 500))

    def dispatch(self, start: Records, aim: Aim, rule: Rule) -> Harvest:
        self.effort.evaluations[0] += 1
        keeper = new_keeper(self.known, 1, start)
        dispatch(self.graph, self.scoring, self._plan, keeper, aim, rule)
        return self._harvest(keeper, self._plan.values)

    def anneal(self, start: Records, aim: Aim, moves: int, heat: Heat) -> Harvest:
        keeper = new_keeper(self.known, self._room, start)
        common = (self.graph, self.scoring, self._plan, keeper, aim, self._movers, self.effort)
        anneal_or_score(partial(anneal_plan, *common, self._can_wait), moves, heat)
        return self._harvest(keeper, self._plan.values)

    def tabu(self, start: Records, aim: Aim, moves: int, objective: int, tenure: int) -> Harvest:
        keeper = new_keeper(self.known, self._room, start)
        common = (self.graph, self.scoring, self._plan, keeper, aim, self._movers, self.effort)
        tabu_search(*common, self._tabu(objective, tenure), moves)
        return self._harvest(keeper, self._plan.values)

    def ends_of(self, timed: Found) -> Floats:
        """`[step]`, of the plan that it has just timed with no moves."""
        return np.asarray(self._plan.nodes["end"])

    def _harvest(self, keeper: Keeper, values: Floats) -> Harvest:
        archive, points, measures = keeper.archive, [], {}
        for i, slot in enumerate(archive.slot[: archive.size[0]].tolist()):
            if keeper.measures[slot, 0] >= 0:
                score = Corner(archive.makespan.item(i), archive.tardiness.item(i))
                points.append(Found(*score, 0.0, keeper.plans[slot].copy()))
                measures[score] = Corner(*keeper.measures[slot].tolist())
        first, second, *_, excess = values.tolist()
        return Harvest(Found(first, second, excess, keeper.best), points, measures)
