"""The CP-SAT model of a shop's primitives: when each step begins and ends, and the objectives."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowfront.bounds.general import least_value
from flowfront.cpsat.distances import add_distances
from flowfront.cpsat.machines import Option
from flowfront.cpsat.placed import Placed
from flowfront.cpsat.problem import Problem, Scaled, whole_rates
from flowfront.cpsat.resources import add_resources
from flowfront.cpsat.variables import Term, total
from flowfront.shop.network import Draft
from flowfront.shop.primitives import Event
from flowfront.shop.timetable import Placement


class Model(Placed):
    """`caps` has the most that each of the problem's objectives may be."""

    def __init__(self, problem: Problem, caps: Sequence[float], explains: bool = False) -> None:
        super().__init__(problem, problem.horizon if explains else _latest(problem, caps), explains)
        add_distances(self)
        add_resources(self)
        if problem.instance.primitives.one_order:
            self._add_one_order()
        self._completion = self._add_completion()
        self.values = [self._add_objective(objective) for objective in problem.objectives]
        for name, objective, value, cap in zip(
            problem.names, problem.objectives, self.values, caps, strict=True
        ):
            # Where waiting pays, rounding can also make a schedule score worse.
            leeway = objective.absolute * (problem.is_rough and not problem.is_regular)
            if (most := (cap + leeway) * objective.per_unit * (1 + 1e-12)) < 2**60:
                condition = self.condition(f"{name} of at most {cap:g}")
                self.cp.add(value <= int(most // 1)).only_enforce_if(condition)
            if problem.is_coupled and not explains:  # CP-SAT does not see the load of a crew
                least = least_value(problem.instance, name) * (1 - 1e-9)
                least -= objective.resolution(least)
                self.cp.add(value >= math.ceil(least * objective.per_unit - 1e-6))

    def _add_one_order(self) -> None:
        shop, condition = self.problem.instance, self.condition("same_order")
        ranks = [self.cp.new_int_var(0, shop.num_jobs - 1, "") for _ in shop.jobs]
        precedes = {}
        for j, k in combinations(range(shop.num_jobs), 2):
            precedes[j, k] = self.cp.new_bool_var("")
            precedes[k, j] = ~precedes[j, k]
        for (j, k), literal in precedes.items():
            self.cp.add(ranks[j] < ranks[k]).only_enforce_if([literal, *condition])
        by_step = dict(enumerate(ranks[job] for job in shop.steps.job))
        for machines in self.machines:
            machines.follow(lambda a, b: precedes[shop.steps.job[a], shop.steps.job[b]])
            if machines.pool.batching:
                machines.follow_in_batches(by_step, condition)

    def _add_completion(self) -> list[Term]:
        shop, completion = self.problem.instance, []
        job = shop.steps.job
        followed = {d.before for d in shop.primitives.distances if job[d.before] == job[d.after]}
        for j in range(shop.num_jobs):
            ends = [self.ends[step] for step in shop.steps.of_job(j) if step not in followed]
            completion.append(ends[0] if len(ends) == 1 else self.greatest(ends, self.horizon))
        return completion

    def _add_objective(self, objective: Scaled) -> Term:
        costs, problem, of_jobs = objective.costs, self.problem, []
        late, early, once, setup, processing = (whole_rates(r, objective) for r in costs[2:])
        for j, (end, target) in enumerate(zip(self._completion, costs.target, strict=True)):
            due, terms = min(problem.up(target), self.horizon), []
            if late[j]:
                over = end - due if due <= 0 else self.greatest([end - due, 0], self.horizon - due)
                terms.append(late[j] * over)
            if early[j]:
                wanted = problem.down(target)
                terms.append(early[j] * self.greatest([wanted - end, 0], wanted))
            if once[j]:
                is_late = self.cp.new_bool_var("")
                self.cp.add(end <= due).only_enforce_if(~is_late)
                terms.append(int(once[j] * objective.per_unit / objective.per_rate) * is_late)
            of_jobs.append(total(terms))
        if costs.is_greatest:
            dearest = (costs.of_jobs(time).max() for time in (0, self.horizon / problem.scale))
            return self.greatest(of_jobs, int(max(dearest) * objective.per_unit) + 2)
        return total(of_jobs) + total(
            rate * length
            for options in self.options
            for option in options
            for rate, length in (
                (setup[option.pool.number], option.setup),
                (processing[option.pool.number], option.processing),
            )
            if rate
        )

    def following(self, placements: Sequence[Placement], drafts: Mapping[int, Draft]) -> Any:
        """A copy that has no more than the times left to choose."""
        copy, shop = self.cp.clone(), self.problem.instance
        queues, holders = defaultdict(list), defaultdict(list)
        for step, machine in placements:
            queues[shop.steps.stage[step], machine].append(step)
            if step not in self.turns:
                holders[shop.primitives.exclusive_of[step]].append(step)
        for machines in self.machines:
            pool = machines.pool
            machines.fix(copy, [queues[pool.stage, k] for k in pool.machines], drafts)
        if self.problem.is_coupled:
            self._keep_times(copy, drafts)
            return copy
        holders.pop(-1, None)
        for before, after in (pair for steps in holders.values() for pair in pairwise(steps)):
            copy.add(self.ends[before] <= self.begins[after])
        return copy

    def _keep_times(self, copy: Any, drafts: Mapping[int, Draft]) -> None:
        """They decide the turns on resources, which would take a search to find again."""
        problem, leeway = self.problem, int(not self.problem.is_exact)
        for step, (setup_start, start, end) in drafts.items():
            begin = start if problem.instance.anticipatory else setup_start
            times = [(self.begins[step], begin), (self.ends[step], end)]
            if (Event.SET_UP, step) in self._clocks:
                times.append((self.clock(Event.SETUP_START, step), setup_start))
            for clock, time in times:
                ticks = problem.down(time)
                copy.add_linear_constraint(clock, ticks - leeway, ticks + leeway)

    def solution(self, answer: cp_model.CpSolverSolutionCallback) -> Any:
        """Its placements, and each step's draft in the shop's time."""
        placements, ticks = list[Placement](), dict[int, tuple[int, int, int]]()
        for option, machine, batch in (run for own in self.machines for run in own.chosen(answer)):
            placements += ((step, machine) for step in batch)
            ticks |= dict.fromkeys(batch, self._draft(answer, option))
        if not self.problem.is_coupled:  # there the list also gives the turns in an open shop
            turns = {step: answer.value(turn) for step, turn in self.turns.items()}
            begin = int(self.problem.instance.anticipatory)
            placements.sort(key=lambda p: (ticks[p[0]][2], ticks[p[0]][begin], turns.get(p[0], 0)))
        scale = self.problem.scale
        return placements, {step: tuple(t / scale for t in own) for step, own in ticks.items()}

    def _draft(self, answer: Any, option: Option) -> tuple[int, int, int]:
        calendar = option.pool.station.calendar
        begin, end = (answer.value(times[option.step]) for times in (self.begins, self.ends))
        if self.problem.instance.anticipatory:
            return min(self.moment(calendar, answer.value(option.taken)), begin), begin, end
        return begin, min(self.moment(calendar, answer.value(option.start)), end), end


def _latest(problem: Problem, caps: Sequence[float]) -> float:
    """A time by which every job is complete if the objectives keep to their caps."""
    latest = np.full(problem.instance.num_jobs, problem.horizon)
    for (costs, *_), cap in zip(problem.objectives, caps, strict=True):
        counts = costs.per_late > 0
        within = costs.target[counts] + max(cap, 0) / costs.per_late[counts]
        latest[counts] = np.minimum(latest[counts], within)
    return max(float(latest.max()), 0.0)
