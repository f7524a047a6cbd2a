"""One weighted-sum problem at a time on one model, with every solver answer re-evaluated."""

import math
from dataclasses import dataclass

import pyomo.environ as pyo

from flowfront.heuristics.running import load
from flowfront.milp import screening
from flowfront.milp.formulations import build_core
from flowfront.milp.modelling import Model, arcs_of, assign, orders_of, rows, set_goal
from flowfront.milp.solvers.base import Ending, Solver
from flowfront.milp.tight import tighten
from flowfront.milp.windows import Limits, time_windows
from flowfront.shop.budget import Budget, OutOfTime
from flowfront.shop.errors import InputError
from flowfront.shop.goal import Corner
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import weighted
from flowfront.shop.schedule import Schedule, time_orders

_OWN_ROWS = ("once", "machines", "chain", "late", "last", "timing", "goal", "excluded")


def _adopted(custom: Model) -> Model:
    """A copy of a user's model, without its objective and with its fixed arcs stated as rows.

    Windows fix and free arcs for each solve, which must not undo or overrule the user's choice.
    """
    model = custom.clone()
    for objective in model.component_data_objects(pyo.Objective):
        objective.deactivate()
    fixed = {key: x.value for key, x in model.x.items() if x.fixed}
    model.x.unfix()
    model.fixed_arcs = rows((key, model.x[key] == value) for key, value in fixed.items())
    return model


@dataclass(frozen=True)
class Verdict:
    """`proven` with no schedule means that none exists. `bound` is on the objective."""

    best: Schedule | None
    proven: bool
    bound: float


class Minimiser:
    """Holds the model, built once, and every schedule met so far, which start later solves."""

    def __init__(
        self, instance: Instance, formulation: str, solver: Solver, resolution: Corner,
        known: list[Schedule], custom: Model | None,
    ) -> None:  # fmt: skip
        self.instance, self.solver, self.resolution = instance, solver, resolution
        self.formulation = formulation if custom is None else custom.formulation
        self.pool = list(known)
        self.statistics = {"solves": 0, "warm_starts": 0, "exclusions": 0}
        self._custom = custom
        self._model: Model = None

    def minimise(self, alpha: float, ceiling: Corner, budget: Budget) -> Verdict:
        """The least weighted sum among schedules at or under `ceiling`."""
        bound = 0.0
        try:
            best = self._best(alpha, ceiling)
            limits = Limits(*ceiling, alpha, weighted(best, alpha) if best else math.inf)
            model = self._prepared(budget)
            if self.formulation == "tight":
                load(screening.rehearse, budget)
                windows = time_windows(self.instance, limits, budget, screening.screen_routes)
                if windows is None:
                    return Verdict(best, best is None, bound)
                bound = weighted(windows, alpha)
                tighten(model, self.instance, windows, budget)
            set_goal(model, alpha, *ceiling)
            excluded: list[Schedule] = []
            while True:
                budget.check()
                warm = best is not None and best not in excluded
                if best is not None and warm:
                    assign(model, best)
                answer = self.solver.solve(model, warm, budget)
                self.statistics["solves"] += 1
                self.statistics["warm_starts"] += answer.started_warm
                orders = None if answer.arcs is None else orders_of(self.instance, answer.arcs)
                found = None if orders is None else time_orders(self.instance, orders)
                if found is not None:
                    self._admit(found)
                best = self._best(alpha, ceiling)
                value = weighted(best, alpha) if best else math.inf
                if answer.ending is Ending.INFEASIBLE:  # believed unless a schedule refutes it
                    return Verdict(best, best is None or best in excluded, bound)
                bound = max(bound, min(answer.bound, value))
                closed = value <= bound + weighted(self.resolution, alpha)
                if answer.ending is Ending.STOPPED or found is None or closed:
                    return Verdict(best, closed and answer.ending is Ending.OPTIMAL, bound)
                # The integrality tolerance times a big-M let the solver shave time off a schedule,
                # to slip under ε or to look better than it is. Its true value is in the pool now.
                excluded.append(found)
                self._exclude(found)
        except OutOfTime:
            return Verdict(self._best(alpha, ceiling), False, bound)

    def _best(self, alpha: float, ceiling: Corner) -> Schedule | None:
        within = (s for s in self.pool if s.makespan <= ceiling[0] and s.tardiness <= ceiling[1])
        return min(
            within, key=lambda s: (weighted(s, alpha), s.makespan + s.tardiness), default=None
        )

    def _prepared(self, budget: Budget) -> Model:
        if self._model is None and self._custom is not None:
            self._model = _adopted(self._custom)
        elif self._model is None:
            self._model = build_core(self.instance, self.formulation, budget)
        self._model.del_component("excluded")
        self._model.excluded = pyo.ConstraintList()
        return self._model

    def _exclude(self, schedule: Schedule) -> None:
        arcs = [self._model.x[key] for key in arcs_of(self._model, schedule)]
        self._model.excluded.add(sum(arcs) <= len(arcs) - 1)
        self.statistics["exclusions"] += 1

    def _admit(self, schedule: Schedule) -> None:
        if self._custom is not None:
            self._check_own_rows(schedule)
        self.pool.append(schedule)

    def _check_own_rows(self, schedule: Schedule) -> None:
        """The evaluator never delays an operation, so it can break a user's rule that needs to."""
        model = self._model
        assign(model, schedule)
        for row in model.component_data_objects(pyo.Constraint, active=True):
            own = row.name.partition("[")[0].partition(".")[0] in _OWN_ROWS
            value = None if own else pyo.value(row.body, exception=False)
            if value is None:  # or it has variables of the user's, whose values we do not hold
                continue
            low, high = (
                -math.inf if row.lb is None else row.lb,
                math.inf if row.ub is None else row.ub,
            )
            if not low - 1e-4 <= value <= high + 1e-4:
                raise InputError(
                    f"model: {row.name} holds only if an operation is delayed on purpose, and a "
                    "schedule starts each one as early as it can. Use release dates for that"
                )
