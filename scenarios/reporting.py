"""From a method's outcome to a result that claims no more than was proven."""

import platform
from functools import cache
from importlib.metadata import version

from flowfront.scenarios.options import Options
from flowfront.shop.bounds import ideal_bound
from flowfront.shop.budget import Budget
from flowfront.shop.goal import Corner, Outcome
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import at_most, covers, nondominated, weight_intervals, weighted
from flowfront.shop.result import Point, Result, Status
from flowfront.shop.schedule import Schedule


@cache
def versions() -> dict[str, str]:
    packages = ("flowfront", "numpy", "numba", "pyomo", "highspy", "pulp")
    return {"python": platform.python_version(), **{name: version(name) for name in packages}}


def make_result(
    instance: Instance, options: Options, command: str, outcome: Outcome, methods: list[str],
    budget: Budget,
) -> Result:  # fmt: skip
    goal, ideal = options.goal, ideal_bound(instance)
    front = goal.front(outcome.schedules)
    complete = (
        outcome.complete or not goal.admits(ideal) or any(covers(point, ideal) for point in front)
    )
    # Nothing beats the found points and the corners that the search left open.
    corners = [
        Corner(max(c.makespan, ideal.makespan), max(c.tardiness, ideal.tardiness))
        for c in outcome.corners or [ideal]
    ]
    corners = nondominated([*corners, *(Corner(s.makespan, s.tardiness) for s in front)])
    if goal.alphas:
        points = [
            _weighted_point(best, alpha, complete or alpha in outcome.proven, corners, outcome)
            for alpha in goal.alphas
            if (best := goal.best(front, alpha))
        ]
        complete |= bool(points) and all(point.status is Status.OPTIMAL for point in points)
    else:
        points = [
            Point(s.makespan, s.tardiness, s.sequences, supported=bool(span), alpha_range=span)
            for s, span in zip(front, weight_intervals(front), strict=True)
        ]
    if points:
        status = Status.OPTIMAL if complete else Status.FEASIBLE
    else:
        status = Status.INFEASIBLE if complete else Status.UNKNOWN
    objective = bound = gap = None
    if command == "solve" and points:
        objective, bound, gap = points[0].objective, points[0].bound, points[0].gap
    elif command == "solve" and not complete:
        bound = _bound(goal.alphas[0], corners, outcome)
    return Result(
        status=status,
        method=options.method,
        seconds=budget.elapsed,
        points=tuple(points),
        command=command,
        objective=objective,
        bound=bound,
        gap=gap,
        lower_bound=() if complete or goal.alphas else tuple((c, t) for c, t in corners),
        methods=tuple(methods),
        interrupted=budget.interrupted,
        notes=tuple(outcome.notes),
        instance={"name": instance.name, "fingerprint": instance.fingerprint},
        options=options.to_dict(),
        statistics=dict(outcome.statistics),
        versions=dict(versions()),
    )


def _bound(alpha: float, corners: list[Corner], outcome: Outcome) -> float:
    return max(min(weighted(corner, alpha) for corner in corners), outcome.bounds.get(alpha, 0.0))


def _weighted_point(
    best: Schedule, alpha: float, proven: bool, corners: list[Corner], outcome: Outcome
) -> Point:
    objective = weighted(best, alpha)
    bound = _bound(alpha, corners, outcome)
    if proven or at_most(objective, bound):
        bound = objective
        # At weights 0 and 1, "optimal" also promises that the other objective cannot improve.
        proven |= 0 < alpha < 1
    return Point(
        best.makespan,
        best.tardiness,
        best.sequences,
        alpha=alpha,
        objective=objective,
        bound=bound,
        gap=(objective - bound) / objective if objective else 0.0,
        status=Status.OPTIMAL if proven else Status.FEASIBLE,
    )
