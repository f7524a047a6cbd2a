"""One thread of `iterated-greedy`: job orders, busy stages, full schedules, local search."""

from functools import partial

import numpy as np

from flowfront.heuristics.bottleneck import BottleneckSearch, busy_stages
from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.directions import around, directions, smoothed
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.schedule_search import improve_schedule
from flowfront.heuristics.kernels.stage_search import improve_stages, new_sweep
from flowfront.heuristics.kernels.timetable import new_timetable
from flowfront.heuristics.orders import OrderSearch
from flowfront.search.compiling import Ints
from flowfront.search.goal import Goal
from flowfront.search.kernels.archive import ORDER
from flowfront.search.kernels.packed import Shop, pack
from flowfront.search.kernels.state import Cost, Effort
from flowfront.search.store import Store, is_spent
from flowfront.shop.fields import or_none
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner

# Moves of each kind for every move on the full schedule; they differ a lot in cost.
_ORDER_MOVES = 0.4
_MIRRORED_ORDER_MOVES = 1.0
_BOTTLENECK_MOVES = 4
_STAGE_MOVES = 50
_NEIGHBOUR_MOVES = 0.33
_KICK_MOVES = 0.5
_LOG_ACCEPTANCE = (-2.3, -0.8)  # runs start between accepting 0.5% and 15% of the worse moves
_FROM_BEST = 0.6  # the share of runs that continue from the best schedule
_SMOOTHED = 0.8  # the share that follow a smoothed makespan


class Searcher:
    def __init__(
        self, instance: Instance, shop: Shop, goal: Goal, ideal: Corner, effort: Effort
    ) -> None:
        self.instance, self.shop, self.goal, self.ideal = instance, shop, goal, ideal
        self.effort = effort
        self.rng = np.random.default_rng(int(effort.random[0]))
        self.schedules = Store(instance)
        self.orders = OrderSearch(instance, shop, effort, self.rng)
        self._table, self._sweep = new_timetable(shop), new_sweep(shop)
        self._bottlenecks = [BottleneckSearch(shop, s, effort, self.rng) for s in busy_stages(shop)]
        self._is_reversible = shop.stages > 1 and not shop.has_setups and shop.real is None
        self._mirrored: OrderSearch | None = None

    def learn_from(self, other: "Searcher") -> None:
        self.schedules.merge(other.schedules)
        self.orders.learn_from(other.orders)

    def start(self) -> None:
        self.orders.start()
        self.orders.report_to(self.schedules)

    def round(self, moves: int) -> None:
        """Spend about `moves` on a set of directions, then on the neighbours of the front."""
        if is_spent(self.effort):
            return
        costs = directions(self.goal, self.schedules, self.ideal, self.rng)
        each = moves // len(costs)
        for cost in costs:
            if is_spent(self.effort):
                return
            if self._is_reversible and cost.per_tardiness == 0:
                plan = self._improve_both_ways(cost, each)
            else:
                plan = self.orders.improve(cost, int(each * _ORDER_MOVES))
                self.orders.report_to(self.schedules)
            best = self.schedules.cheapest(cost)[0]
            use_smoothing = (
                self.shop.stages > 1 and self.shop.has_setups and self.rng.random() < _SMOOTHED
            )
            guide = smoothed(cost, self.schedules, best) if use_smoothing else cost
            if self._bottlenecks:
                search = self._bottlenecks[self.rng.integers(len(self._bottlenecks))]
                search.improve(
                    self.schedules.plan(best), guide, each * _BOTTLENECK_MOVES, self.schedules
                )
            if self.rng.random() < _FROM_BEST:  # otherwise restart from the dispatched schedule
                plan = self.schedules.best_plan(cost)
            self._improve_schedule(plan, guide, each)
            self._kick(cost, int(each * _KICK_MOVES))
        if not self.goal.alphas and len(costs) > 1:
            self._search_neighbours(int(moves * _NEIGHBOUR_MOVES))

    def _improve_both_ways(self, cost: Cost, moves: int) -> Ints:
        """On plain machines without setups, a makespan can be attacked from either end."""
        instance, steps = self.instance, int(moves * _MIRRORED_ORDER_MOVES)
        if self._mirrored is None:
            times = [or_none(row[::-1]) for row in instance.processing]
            mirror = Instance(instance.machines[::-1], times)
            self._mirrored = OrderSearch(mirror, pack(mirror), self.effort, self.rng)
            self._mirrored.start()
        forwards = self.orders.improve(cost, steps // 2)
        self.orders.report_to(self.schedules)
        if is_spent(self.effort):
            return forwards
        backwards = self._mirrored.improve(Cost(1.0, 0.0), steps // 2)[:, ::-1].copy()
        for stage, count in enumerate(instance.visits.sum(axis=0)):
            backwards[ORDER, stage, :count] = backwards[ORDER, stage, :count][::-1]
        share = moves * _STAGE_MOVES // 4
        self._improve_stages(forwards, share)
        self._improve_stages(backwards, share)
        self._improve_stages(self.schedules.best_plan(cost), 2 * share)
        return forwards

    def _improve_stages(self, plan: Ints, moves: int) -> None:
        steps = max(4, self.shop.jobs // 5)  # many quick sweeps beat a few thorough ones
        sweeps = max(1, moves // (2 * steps * self.shop.stages))
        typical = max(float(np.nanmean(self.instance.processing)), 1e-9)
        wide, heat = typical * 10 ** self.rng.uniform(0.5, 1.1), 10 ** self.rng.uniform(-4, -2.7)
        improve_stages(
            self.shop, self._sweep, self.effort, self.schedules.with_room(), plan.copy(),
            sweeps, steps, wide, 0.7 * typical, heat,
        )  # fmt: skip

    def _improve_schedule(self, plan: Ints, cost: Cost, steps: int, heat: float = 1.0) -> None:
        # Melting a schedule pays only if there are moves enough to order it again.
        affordable = min(1.0, steps / (30 * self.shop.processing.size**2)) ** 0.5
        acceptance = heat * affordable * 10 ** self.rng.uniform(*_LOG_ACCEPTANCE)
        anneal(partial(self._run, plan, cost), steps, acceptance)

    def _kick(self, cost: Cost, moves: int) -> None:
        """Descend many times over, from the best schedule or a dispatched one, after a jolt.

        Annealing settles on the widest plateau. This finds narrow valleys that it passes by.
        """
        descent, no_probes = max(500, 2 * self.shop.processing.size**2), np.zeros(0)
        for _ in range(moves // descent):
            if is_spent(self.effort):
                return
            plan = self.schedules.best_plan(cost)
            if self.rng.random() < 0.5:
                plan = self.orders.plain_start(cost)
            jolt = Cooling(int(self.rng.integers(3, 12)), 1e200, 1e200, no_probes)
            for cooling in (jolt, Cooling(descent, 0.0, 0.0, no_probes)):
                self._run(plan, cost, cooling)

    def _run(self, plan: Ints, cost: Cost, cooling: Cooling) -> None:
        archive = self.schedules.with_room()
        improve_schedule(self.shop, self._table, self.effort, archive, cost, cooling, plan)

    def _search_neighbours(self, moves: int) -> None:
        """Pareto local search: short, cool runs from points of the front."""
        steps = max(1000, 20 * self.shop.processing.size, moves // 30)
        for _ in range(moves // steps):
            if is_spent(self.effort):
                return
            corners = self.schedules.corners()
            admitted = [i for i, corner in enumerate(corners) if self.goal.admits(corner)]
            index = int(self.rng.choice(admitted or len(corners)))
            cost = around(self.schedules, index, self.rng)
            self._improve_schedule(self.schedules.plan(index), cost, steps, heat=0.3)
