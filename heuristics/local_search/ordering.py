"""The phase of `local-search` that looks for a good order of the jobs, by population annealing.

Several orders cool together, and after each leg the worst are replaced by copies of the best. A
single run too often settles on the wrong jobs to be late. An order that is too long for that is
annealed one window at a time.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.cooling import Temperatures
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.local_search.kernels.graph import Graph
from flowfront.heuristics.local_search.kernels.job_order import Window, anneal_order, new_bookings
from flowfront.heuristics.local_search.kernels.keeping import saved_plans
from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.scoring import Aim
from flowfront.heuristics.local_search.search import Search
from flowfront.runtime.compiling import Ints
from flowfront.runtime.running import run_together

# Tuned on drawn plants of 80 orders, at 2 to 4 s. Pairs are for plain shops and for coupled ones,
# whose crews and buffers the orders do not see.
_SHARE, _POLISHING = (0.75, 0.4), (0.25, 0.1)  # of the time, and of that
# In the cost of putting a job off by a typical step. A greatest value changes by much less.
_HEAT, _POLISHING_HEAT, _FOR_GREATEST = Temperatures(2.0, 0.25), Temperatures(0.25, 0.03), 0.05
_LEGS, _SURVIVORS, _MOST_ORDERS, _POLISHED = 8, 0.67, 24, 3
_ENOUGH_MOVES, _MOST_MOVES = 40, 400  # for one order, times the jobs squared
_FEWEST_JOBS = 12  # below which moves of single steps do as well
_MOST_TRIED = 100_000  # jobs times moves, to measure the speed
# Tuned on drawn plants of 300 to 1,000 orders, at 4 s.
_TOO_FEW = 0.5  # of the moves that are enough; with fewer, a long order is searched by windows
_WIDTH, _AHEAD, _PASSES, _WINDOW_HEAT = 40, 20, 6, Temperatures(0.3, 0.06)
_CARRY = 0.4  # of a late job's cost. Charging for all the late jobs to come does worse.
_AGAINST_FLOW = 0.35  # the share of ways between stages that are also taken back; 0.8 in a job shop

_NO_MOVES = Cooling(0, 0.0, 0.0, np.zeros(0))
_cost = attrgetter("cost")


class Member(NamedTuple):
    order: Ints
    cost: float = math.inf  # of the best order of its last leg
    plan: Records = None  # of that best


def suits(search: Search) -> bool:
    """Jobs that flow mostly one way and alone, and objectives that only their ends decide."""
    shop, scoring = search.instance, search.workers[0].scoring
    if shop.num_jobs < _FEWEST_JOBS:
        return False
    primitives, stage = shop.primitives, shop.steps.stage.tolist()
    ways = Counter((stage[d.before], stage[d.after]) for d in primitives.distances)
    against = sum(min(count, ways[b, a]) for (a, b), count in ways.items() if a != b)
    is_tied = primitives.exclusive or primitives.one_order or primitives.batching
    return (
        against <= _AGAINST_FLOW * ways.total()
        and not search.graph.is_plain
        and all(d.rule == "routes" and d.most == math.inf for d in primitives.distances)
        and not (is_tied or primitives.queued or primitives.unbroken)
        and not (search.can_wait or scoring.objectives["has_machines"].any())
    )


def order_jobs(search: Search) -> None:
    """Spend a share of what the search has left. Its rounds then have the rest."""
    ordering, aims = Ordering(search), search.aims.spread(lambda: search.front)
    effort = _SHARE[search.instance.primitives.is_coupled] * search.left()
    for aim, share in aims:
        if not search.is_over():
            ordering.improve(aim, effort * share)
    search.total = max(search.left(), 1e-9)


class Ordering:
    def __init__(self, search: Search) -> None:
        self._search, self._scoring = search, search.workers[0].scoring
        objectives = len(self._scoring.objectives)
        self._bookings = [new_bookings(search.graph, objectives) for _ in search.workers]
        self._moves_per_unit = 1.0  # of one thread, in the units of `Search.left`

    def improve(self, aim: Aim, effort: float) -> None:
        search, unit = self._search, self._unit(aim)
        share, left = _POLISHING[search.instance.primitives.is_coupled], search.left()
        plans = self._annealed(aim, unit, left - effort * (1 - share))
        # A small shop's orders are settled long before their time is up.
        self._polish(plans, aim, unit, min(effort * share, left - search.left()))

    def _unit(self, aim: Aim) -> float:
        """What it costs to put a job off by a typical step, with its share of closed time."""
        stations = self._search.instance.stations
        stretch = np.mean([own.calendar.week.stretch for stage in stations for own in stage])
        return float(self._search.graph.typical * stretch * self._rate(aim))

    def _rate(self, aim: Aim) -> float:
        """What it costs to put a job off by one unit of time."""
        objectives = self._scoring.objectives[:2]
        weights = np.where(objectives["is_greatest"], _FOR_GREATEST, 1) * aim.cost[:2]
        rate = sum(w / t for w, t in zip(weights, objectives["as_time"], strict=True) if t)
        return float(rate or 1.0)

    def _annealed(self, aim: Aim, unit: float, until: float) -> list[Records]:
        """The plans of the best few orders, found while more than `until` is left."""
        search, threads, hot = self._search, len(self._search.workers), _HEAT.hot * unit
        jobs, first = search.instance.num_jobs, self._first_member(aim)
        trial = min(10 * jobs, _MOST_TRIED // jobs + 1)
        members = self.leg([first] * threads, aim, trial, hot / 8, hot / 8)
        best = [min(members, key=_cost)]
        orders = max(search.left() - until, 0) * self._moves_per_unit / (_ENOUGH_MOVES * jobs**2)
        if orders < _TOO_FEW and jobs > 3 * _WIDTH:
            return [self._by_windows(best[0], aim, unit, until).plan]
        members *= (each := int(np.clip(orders, 1, max(_MOST_ORDERS // threads, 1))))
        # Melting an order pays only if there are moves enough to settle it again.
        hot *= np.clip(orders, 1e-4, 1) ** 0.5
        heats = np.geomspace(hot, min(_HEAT.cold * unit, hot / 4), _LEGS + 1).tolist()
        for leg in range(_LEGS):
            moves = (search.left() - until) * self._moves_per_unit / each / (_LEGS - leg)
            moves = int(min(moves, _MOST_MOVES * jobs**2 / _LEGS))
            if moves < 1 or search.is_over():
                break
            members = sorted(self.leg(members, aim, moves, *heats[leg : leg + 2]), key=_cost)
            best = sorted({own.cost: own for own in (*best, *members)}.values(), key=_cost)
            members = (members[: math.ceil(_SURVIVORS * len(members))] * 2)[: len(members)]
        return [own.plan for own in best[:_POLISHED]]

    def _first_member(self, aim: Aim) -> Member:
        """The best plan's order of the jobs, as a whole or at the stage where that books best."""
        steps, begins = self._search.instance.steps, self._search.cheapest(aim).plan["begin"]
        means = np.bincount(steps.job, begins) / np.diff(steps.first)
        turns = np.tile(means, (self._search.instance.num_stages + 1, 1))
        turns[steps.stage, steps.job] = begins
        return min(self.leg([Member(own.argsort()) for own in turns], aim, 0, 0.0, 0.0), key=_cost)

    def _by_windows(self, member: Member, aim: Aim, unit: float, until: float) -> Member:
        """Windows overlap by half. Each thread makes its own pass, and the best order goes on."""
        search, jobs, half, best = self._search, len(member.order), _WIDTH // 2, member
        if not search.is_counted:
            self._moves_per_unit *= jobs / (_WIDTH + _AHEAD)
        heats = np.geomspace(_WINDOW_HEAT.hot * unit, _WINDOW_HEAT.cold * unit, _PASSES).tolist()
        carry = _CARRY * self._rate(aim)
        for turn, hot in enumerate(heats):
            moves = int((search.left() - until) * self._moves_per_unit / (_PASSES - turn))
            if moves < 1 or search.is_over():
                break
            firsts = np.arange(-search.rng.integers(half), jobs - half, half)
            edges = np.clip(np.add.outer(firsts, [0, _WIDTH, _WIDTH + _AHEAD]), 0, jobs).tolist()
            windows = [Window(a, b, c, carry * (c < jobs)) for a, b, c in edges]
            members = self.leg([member] * len(search.workers), aim, moves, hot, hot / 4, windows)
            before, member = member, min(members, key=_cost)
            best = min(best, member, key=_cost)
            in_sight = max(before.cost - member.cost, 0) * (_PASSES - turn - 1)
            if turn and best.cost - in_sight > search.cost(aim, search.cheapest(aim)):
                break  # booking whole jobs has lost more than the other passes would win back
        return best

    def leg(
        self, members: list[Member], aim: Aim, moves: int, hot: float, cold: float,
        windows: Sequence[Window] = (),
    ) -> list[Member]:  # fmt: skip
        search, graph, after = self._search, self._search.graph, list(members)
        threads, left = len(search.workers), search.left()
        cooling = Cooling(math.ceil(moves / max(len(windows), 1)), hot, cold, np.zeros(0))
        whole = Window(0, len(graph.jobs), len(graph.jobs), 0.0)

        def work(thread: int) -> None:
            bookings, effort = self._bookings[thread], search.workers[thread].effort
            for i in range(thread, len(members), threads):
                bookings.orders[0] = members[i].order
                anneal = partial(anneal_order, graph, self._scoring, bookings, aim, effort)
                for window in windows:
                    anneal(cooling, window)
                cost = anneal(_NO_MOVES if windows else cooling, whole)
                plan = _plan_of(graph, bookings.states[graph.size : 2 * graph.size])
                after[i] = Member(bookings.orders[0].copy(), cost, plan)

        run_together([partial(work, i) for i in range(threads)], search.stop, search.seconds_left)
        if not search.is_counted:
            self._moves_per_unit = moves * len(members) / threads / max(left - search.left(), 1e-6)
        return after

    def _polish(self, plans: list[Records], aim: Aim, unit: float, effort: float) -> None:
        """Moves of single steps mend the estimates, and let jobs overtake."""
        search, heat = self._search, Temperatures(*(own * unit for own in _POLISHING_HEAT))
        until, threads = search.left() - effort, len(search.workers)
        plans, rounds = list(map(search.from_guide, plans)), math.ceil(len(plans) / threads)
        for plan in plans:
            search.run([search.improving(plan, aim, 0, 0.0)])
        search.timed_run([search.improving(plans[0], aim, 200, heat)] * threads, 200)
        for turn in range(rounds):
            moves = int((search.left() - until) / (rounds - turn) * search.moves_per_unit)
            if moves > 0 and not search.is_over():
                starts = (plans * 2 * threads)[turn * threads :][:threads]
                search.timed_run([search.improving(own, aim, moves, heat) for own in starts], moves)


def _plan_of(graph: Graph, booked: Records) -> Records:
    """Listed by when each step's job and machine are ready for it, as crews serve them."""
    plan, ends = saved_plans(graph.size), np.r_[booked["end"], 0.0]
    line = np.lexsort((booked["end"], booked["machine"]))
    follows = np.diff(booked["machine"][line].astype(int), prepend=-1) == 0
    plan["begin"][line] = np.roll(ends[line], 1) * follows
    plan["begin"] = np.maximum(plan["begin"], ends[graph.steps["before"][:-1]])
    plan["option"], plan["order"] = booked["option"], np.lexsort((booked["end"], plan["begin"]))
    return plan
