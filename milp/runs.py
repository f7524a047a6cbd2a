"""Weighted sums and ε-constraint fronts on the MILP, under one budget."""

import math
from types import TracebackType

import numpy as np

from flowfront.milp.formulations import check_buildable
from flowfront.milp.minimiser import Minimiser
from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import Solver
from flowfront.milp.solvers.cbc import Cbc
from flowfront.milp.solvers.highs import Highs
from flowfront.milp.solvers.other import PyomoSolver
from flowfront.milp.units import Units
from flowfront.shop.budget import Budget
from flowfront.shop.errors import InputError, SolverError
from flowfront.shop.goal import Corner, Goal, Outcome
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import at_most, weighted
from flowfront.shop.schedule import Schedule, time_orders


def open_solver(name: str, threads: int) -> Solver:
    name = name.lower()
    if name == "highs":
        return Highs(threads)
    return Cbc(threads) if name == "cbc" else PyomoSolver(name, threads)


class MilpRun:
    """Checks the request and starts the solver at once, so that a mistake costs no waiting."""

    def __init__(
        self, instance: Instance, goal: Goal, solver: str, formulation: str, threads: int,
        custom: Model | None = None,
    ) -> None:  # fmt: skip
        if custom is None:
            check_buildable(instance, formulation)
        elif getattr(custom, "fingerprint", None) != instance.fingerprint:
            raise InputError("model: it was not built by build_model for this shop and learning")
        self.instance, self.goal, self.formulation, self.custom = (
            instance,
            goal,
            formulation,
            custom,
        )
        self.solver = open_solver(solver, threads)

    def __enter__(self) -> "MilpRun":
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        self.solver.close()

    def solve(self, known: list[Schedule], budget: Budget) -> Outcome:
        """Prove or improve on the `known` schedules."""
        units = Units(self.instance, rescale=self.custom is None)
        scaled = [time_orders(units.instance, schedule.orders) for schedule in known]
        minimiser = Minimiser(
            units.instance, self.formulation, self.solver, units.resolution, scaled, self.custom
        )
        ceiling, outcome = units.to_model(self.goal.ceiling), Outcome([])
        try:
            if self.goal.alphas:
                _sweep(minimiser, self.goal.alphas, units, ceiling, budget, outcome)
            else:
                _front(minimiser, ceiling, budget, outcome)
        except SolverError as error:
            if not minimiser.pool:
                raise
            outcome.notes.append(f"{error}. These are the best schedules found before that.")
        outcome.schedules = [time_orders(self.instance, s.orders) for s in minimiser.pool]
        outcome.corners = [units.to_shop(corner) for corner in outcome.corners]
        resolution = units.to_shop(units.resolution)
        outcome.statistics = {
            **minimiser.statistics,
            "makespan_resolution": resolution.makespan,
            "tardiness_resolution": resolution.tardiness,
        }
        return outcome


def _front(minimiser: Minimiser, ceiling: Corner, budget: Budget, outcome: Outcome) -> None:
    """Find the least tardiness, then step ε down to it, taking the least makespan at each step."""
    # A part of the time, so that a hard first step still leaves a bound on the makespan.
    end = minimiser.minimise(0.0, ceiling, budget.part(budget.remaining / 2))
    if end.proven and end.best is None:
        outcome.complete = True
        return
    least_makespan, step = 0.0, minimiser.resolution.tardiness
    while True:
        outcome.corners = [Corner(least_makespan, end.bound)]
        verdict = minimiser.minimise(1.0, ceiling, budget)
        least_makespan = max(least_makespan, verdict.bound)
        if not verdict.proven:  # a time-out is not infeasibility: the front stays open
            outcome.corners = [Corner(least_makespan, end.bound)]
            return
        if verdict.best is None or verdict.best.tardiness - step < end.bound:
            outcome.complete = True
            return
        ceiling = ceiling._replace(tardiness=verdict.best.tardiness - step)


def _sweep(
    minimiser: Minimiser, alphas: tuple[float, ...], units: Units, ceiling: Corner, budget: Budget,
    outcome: Outcome,
) -> None:  # fmt: skip
    """Give each weight an equal share of the time, then offer what is left to the unproven."""
    optima: dict[float, Schedule] = {}
    for _ in range(2):
        waiting = _ends_first(sorted(set(alphas) - outcome.proven))
        for done, alpha in enumerate(waiting):
            if _lies_between(optima, alpha, units):
                outcome.proven.add(alpha)
                continue
            share = budget.part(budget.remaining / (len(waiting) - done))
            weight, factor = units.weight(alpha)
            verdict = minimiser.minimise(weight, ceiling, share)
            outcome.bounds[alpha] = max(outcome.bounds.get(alpha, 0.0), verdict.bound * factor)
            if verdict.proven and verdict.best is None:
                outcome.complete = True
                return
            if verdict.proven and verdict.best is not None and alpha in (0, 1):
                # One objective had no weight. Minimise it too, holding the other.
                outcome.bounds[alpha] = weighted(verdict.best, weight) * factor
                held = np.where([alpha, 1 - alpha], weighted(verdict.best, weight) + 1e-9, math.inf)
                verdict = minimiser.minimise(
                    1 - weight, Corner(*np.minimum(ceiling, held).tolist()), share
                )
            if verdict.proven and verdict.best is not None:
                outcome.proven.add(alpha)
                optima[alpha] = verdict.best


def _ends_first(alphas: list[float]) -> list[float]:
    """The two ends, then midpoints, so that the weights in between can often be skipped."""
    order, spans = list(dict.fromkeys(alphas[:1] + alphas[-1:])), [alphas[1:-1]]
    for span in spans:
        if span:
            middle = len(span) // 2
            order.append(span[middle])
            spans += [span[:middle], span[middle + 1 :]]
    return order


def _lies_between(optima: dict[float, Schedule], alpha: float, units: Units) -> bool:
    """A schedule that is optimal for two weights is optimal for all weights between them."""
    below = [optima[a] for a in sorted(optima) if a < alpha][-1:]
    return any(
        at_most(weighted(schedule, units.weight(a)[0]), weighted(optima[a], units.weight(a)[0]))
        for schedule in below
        for a in optima
        if a > alpha
    )
