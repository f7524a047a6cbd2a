"""The CP-SAT model of a shop's primitives: when each step begins and ends, and the objectives."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from flowfront.cpsat.machines import Machines, Option
from flowfront.cpsat.problem import Problem, Scaled, whole_rates
from flowfront.cpsat.variables import Term, Variables, total
from flowfront.shop.timetable import Placement
from flowfront.shop.wording import dated


class Model(Variables):
    """`caps` has the most that each of the problem's objectives may be."""

    def __init__(self, problem: Problem, caps: Sequence[float], explains: bool = False) -> None:
        super().__init__(problem, problem.horizon if explains else _latest(problem, caps), explains)
        self.machines = [Machines(self, pool) for pool in problem.pools]
        self.options: list[list[Option]] = [[] for _ in self.begins]
        for option in (option for machines in self.machines for option in machines.options):
            self.options[option.step].append(option)
        self._add_choices()
        self._add_distances()
        self._add_resources()
        if problem.instance.primitives.one_order:
            self._add_one_order()
        self._completion = self._add_completion()
        self.values = [self._add_objective(objective) for objective in problem.objectives]
        for name, objective, value, cap in zip(
            problem.names, problem.objectives, self.values, caps, strict=True
        ):
            if (most := cap * objective.per_unit * (1 + 1e-12)) < 2**60:
                condition = self.condition(f"{name} of at most {cap:g}")
                self.cp.add(value <= int(most // 1)).only_enforce_if(condition)

    def _add_choices(self) -> None:
        for begin, end, options in zip(self.begins, self.ends, self.options, strict=True):
            self.cp.add_exactly_one(option.is_chosen for option in options)
            self.cp.add(end >= begin + total(option.passage for option in options))

    def _add_distances(self) -> None:
        shop, down = self.problem.instance, self.problem.down
        names = [repr(shop.jobs[job]) for job in shop.steps.job.tolist()]
        for begin, earliest in zip(self.begins, down(shop.primitives.earliest), strict=True):
            self.cp.add(begin >= earliest)
        for before, after, least, rule, *_ in shop.primitives.distances:
            words = f"{rule}: job {names[after]} waits for {names[before]}"
            condition = self.condition(words) if names[before] != names[after] else []
            self.cp.add(self.begins[after] >= self.ends[before] + down(least)).only_enforce_if(
                condition
            )
            self.take_turns(before, after, condition)
        for step, time, rule in shop.primitives.latest_ends:
            words = f"{rule}: job {names[step]} is complete by {dated(shop, time)}"
            condition = self.condition(words)
            self.cp.add(self.ends[step] <= down(time)).only_enforce_if(condition)

    def _add_resources(self) -> None:
        for steps in self.problem.instance.primitives.exclusive:
            self.cp.add_no_overlap([self._holding(step) for step in steps])

    def _holding(self, step: int) -> Any:
        options, lasts = self.options[step], self.always
        passage = total(option.passage for option in options)
        if step in self.turns:  # a span of no length holds nothing
            lasts = self.cp.new_bool_var("")
            self.cp.add(passage == 0).only_enforce_if(~lasts)
        pauses = any(self.gaps(option.pool.station.calendar) for option in options)
        size = self.time() if pauses else self.named(passage)
        return self.cp.new_optional_interval_var(
            self.begins[step], size, self.ends[step], lasts, ""
        )

    def _add_one_order(self) -> None:
        shop, condition = self.problem.instance, self.condition("same_order")
        ranks = [self.cp.new_int_var(0, shop.num_jobs - 1, "") for _ in shop.jobs]
        precedes = {}
        for j, k in combinations(range(shop.num_jobs), 2):
            precedes[j, k] = self.cp.new_bool_var("")
            precedes[k, j] = ~precedes[j, k]
        for (j, k), literal in precedes.items():
            self.cp.add(ranks[j] < ranks[k]).only_enforce_if([literal, *condition])
        for machines in self.machines:
            machines.follow(lambda a, b: precedes[shop.steps.job[a], shop.steps.job[b]])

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

    def following(self, placements: Sequence[Placement]) -> Any:
        """A copy that has only the times left to choose."""
        copy, shop = self.cp.clone(), self.problem.instance
        queues, holders = defaultdict(list), defaultdict(list)
        for step, machine in placements:
            queues[shop.steps.stage[step], machine].append(step)
            if step not in self.turns:
                holders[shop.primitives.exclusive_of[step]].append(step)
        for machines in self.machines:
            machines.fix(copy, [queues[machines.pool.stage, k] for k in machines.pool.machines])
        holders.pop(-1, None)
        for before, after in (pair for steps in holders.values() for pair in pairwise(steps)):
            copy.add(self.ends[before] <= self.begins[after])
        return copy

    def solution(self, answer: cp_model.CpSolverSolutionCallback) -> Any:
        """Its placements, and each step's begin in the shop's time."""
        ends, begins = (list(map(answer.value, own)) for own in (self.ends, self.begins))
        turns = {step: answer.value(turn) for step, turn in self.turns.items()}
        order = sorted(range(len(ends)), key=lambda s: (ends[s], begins[s], turns.get(s, 0)))
        chosen = dict(pair for machines in self.machines for pair in machines.chosen(answer))
        return [(step, chosen[step]) for step in order], [t / self.problem.scale for t in begins]


def _latest(problem: Problem, caps: Sequence[float]) -> float:
    """A time by which every job is complete if the objectives keep to their caps."""
    latest = np.full(problem.instance.num_jobs, problem.horizon)
    for (costs, *_), cap in zip(problem.objectives, caps, strict=True):
        counts = costs.per_late > 0
        within = costs.target[counts] + max(cap, 0) / costs.per_late[counts]
        latest[counts] = np.minimum(latest[counts], within)
    return max(float(latest.max()), 0.0)
