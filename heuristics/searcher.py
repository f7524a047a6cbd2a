"""One thread of `iterated-greedy`: which phase gets how many moves, in each direction."""

from functools import cache, partial

from flowfront.heuristics.beams import BeamSearch
from flowfront.heuristics.bottleneck import BottleneckSearch, busy_stages
from flowfront.heuristics.directions import around, directions, smoothed, straightened, thrifty
from flowfront.heuristics.dispatching import Dispatcher
from flowfront.heuristics.makespan import MakespanSearch, shortcut_for
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.archive import PRIORITY
from flowfront.runtime.kernels.state import Cost
from flowfront.runtime.store import is_spent
from flowfront.shop.pareto import Corner

# Evaluations of each kind for every move on the best schedule; they differ a lot in cost.
_BEAM_MOVES = 0.25
_POLISHING_MOVES = 1.0
_BOTTLENECK_MOVES = 1.2
_SCHEDULE_MOVES = 1.0
_NEIGHBOUR_MOVES = 1.0
_JOLTED_MOVES, _FEW_JOBS = 1.5, 12  # on larger shops they gain nothing
_BESIDE_SHORTCUT = 0.5  # of the usual moves
_POLISHING_HEAT, _NEIGHBOUR_HEAT = 0.1, 0.3
_SMOOTHED = 0.8  # the share of runs that follow a smoothed makespan
_THRIFTY = 0.7  # and of those that count saved time as worth something


class Searcher:
    def __init__(self, bench: Workbench, goal: Goal, ideal: Corner) -> None:
        self.bench, self.goal, self.ideal, self.schedules = bench, goal, ideal, bench.schedules
        self._dispatcher, self._beams = Dispatcher(bench), BeamSearch(bench)
        self._busy_stages = busy_stages(bench.shop)
        self._bottleneck = cache(partial(BottleneckSearch, bench))  # a large shop has many
        self._makespan = MakespanSearch(bench, shortcut_for(bench.instance, bench.shop))

    def start(self) -> None:
        self._dispatcher.start()

    def round(self, moves: int) -> None:
        """Spend about `moves` on a set of directions, then on the neighbours of the front."""
        if is_spent(self.bench.effort):
            return
        costs = directions(self.goal, self.schedules, self.ideal, self.bench.rng)
        for cost in costs:
            each = moves / len(costs)
            if self._makespan.serves(cost) and not is_spent(self.bench.effort):
                self._makespan.improve(cost, each)
                each *= _BESIDE_SHORTCUT
            if is_spent(self.bench.effort):
                return
            self._follow(cost, each)
        if not self.goal.alphas and len(costs) > 1:
            self._search_neighbours(int(moves * _NEIGHBOUR_MOVES))

    def _follow(self, cost: Cost, moves: float) -> None:
        bench, schedules = self.bench, self.schedules
        built = self._beams.build(straightened(cost, schedules, bench.rng), moves * _BEAM_MOVES)
        for plan in built:
            bench.enter(plan)
            self._dispatcher.offer(plan[PRIORITY, 0])
        guide = cost
        if bench.shop.has_setups and bench.rng.random() < _SMOOTHED:
            guide = smoothed(cost, schedules, schedules.cheapest(cost)[0])
        if bench.shop.has_setups and bench.rng.random() < _THRIFTY:
            guide = thrifty(guide, schedules, bench.rng)
        if built:
            bench.anneal(built[0], guide, moves * _POLISHING_MOVES, _POLISHING_HEAT)
        if stages := self._busy_stages:
            search = self._bottleneck(stages[bench.rng.integers(len(stages))])
            search.improve(schedules.best_plan(cost), guide, moves * _BOTTLENECK_MOVES)
        bench.anneal(schedules.best_plan(cost), guide, moves * _SCHEDULE_MOVES)
        if bench.shop.jobs <= _FEW_JOBS:
            self._jolt(cost, moves * _JOLTED_MOVES)

    def _jolt(self, cost: Cost, moves: float) -> None:
        """Annealing settles on the widest plateau. This finds narrow valleys that it passes by."""
        descent = max(300, 2 * self.bench.shop.processing.size**2)
        for _ in range(1 + int(moves / descent)):
            if is_spent(self.bench.effort):
                return
            self.bench.jolt(self.schedules.best_plan(cost), cost, descent)

    def _search_neighbours(self, moves: int) -> None:
        """Pareto local search: short, cool runs from points of the front."""
        bench = self.bench
        steps = max(1000, 20 * bench.shop.processing.size, moves // 30)
        for _ in range(moves // steps):
            if is_spent(bench.effort):
                return
            corners = self.schedules.corners()
            admitted = [i for i, corner in enumerate(corners) if self.goal.admits(corner)]
            index = int(bench.rng.choice(admitted or len(corners)))
            cost = around(self.schedules, index, bench.rng)
            bench.anneal(self.schedules.plan(index), cost, steps, _NEIGHBOUR_HEAT)
