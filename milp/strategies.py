"""Which weighted sums to solve for a sweep, and which ε-constraint problems for a front."""

import math

from flowfront.milp.minimiser import Minimiser, Verdict
from flowfront.milp.problem import Aim
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal, Outcome
from flowfront.shop.pareto import Corner, at_most, weighted

_SAMPLES = 20  # of a front that is a line and not a set of points


def trace_front(minimiser: Minimiser, ceiling: Corner, budget: Budget, outcome: Outcome) -> None:
    """Find the least second objective, then step ε down to it, taking the least first one."""
    # A part of the time, so that a hard first step still leaves a bound on the makespan.
    end = minimiser.minimise(Aim(0.0, ceiling), budget.part(budget.remaining / 2))
    if end.proven and end.best is None:
        outcome.complete = True
        return
    least, proven, step, stride = minimiser.problem.floor.makespan, True, 0.0, 0.0
    outcome.corners = [Corner(least, end.bound)]
    while True:
        verdict = minimiser.minimise(Aim(1.0, ceiling), budget)
        if proven and verdict.bound < math.inf:  # all before this step is on the front found
            least = max(least, verdict.bound)
            outcome.corners = [Corner(least, end.bound)]
        proven &= verdict.proven  # a time-out is not infeasibility: the front stays open
        if verdict.best is None or at_most(verdict.best.score.tardiness, end.bound):
            break
        if budget.expired:
            return
        second = verdict.best.score.tardiness
        on_a_line = ceiling.tardiness - second < step / 1000 and minimiser.timer.trades_off
        if on_a_line and not stride:
            proven, stride = False, _span(second, end) / _SAMPLES
            outcome.doubts.append(
                "Not complete: the objectives trade off continuously, so the front has no last "
                "point. These points are samples of it."
            )
        step = minimiser.step_below(second)
        below = second - max(step, stride * on_a_line)
        if on_a_line and end.best and below < end.best.score.tardiness < second - step:
            below = end.best.score.tardiness
        ceiling = ceiling._replace(tardiness=below)
    outcome.complete = proven


def _span(second: float, end: Verdict) -> float:
    return second - (end.best.score.tardiness if end.best else second) or abs(second) or 1.0


def sweep_weights(minimiser: Minimiser, goal: Goal, budget: Budget, outcome: Outcome) -> None:
    """Give each weight an equal share of the time, then offer what is left to the unproven."""
    optima: dict[float, Corner] = {}
    waiting = _ends_first(sorted(set(goal.alphas)))
    for _ in range(2):
        cut_short = []
        for done, alpha in enumerate(waiting):
            if _lies_between(optima, alpha):
                outcome.proven.add(alpha)
                continue
            share = budget.part(budget.remaining / (len(waiting) - done))
            verdict = minimiser.minimise(Aim(alpha, goal.ceiling), share)
            if verdict.proven and verdict.best is None:
                outcome.complete = True
                return
            outcome.bounds[alpha] = max(outcome.bounds.get(alpha, -math.inf), verdict.bound)
            if verdict.proven and alpha in (0, 1):
                # One objective had no weight. Minimise it too, holding the other.
                held = goal.ceiling._replace(**{Corner._fields[alpha == 0]: verdict.bound})
                verdict = minimiser.minimise(Aim(1 - alpha, held), share)
            if verdict.proven and verdict.best is not None:
                outcome.proven.add(alpha)
                optima[alpha] = verdict.best.score
            elif share.remaining < 2:  # some solvers stop a second or two ahead of their limit
                cut_short.append(alpha)
        waiting = cut_short


def _ends_first(alphas: list[float]) -> list[float]:
    """The two ends, then midpoints, so that the weights in between can often be skipped."""
    order, spans = list(dict.fromkeys(alphas[:1] + alphas[-1:])), [alphas[1:-1]]
    for span in spans:
        if span:
            middle = len(span) // 2
            order.append(span[middle])
            spans += [span[:middle], span[middle + 1 :]]
    return order


def _lies_between(optima: dict[float, Corner], alpha: float) -> bool:
    """A schedule that is optimal for two weights is optimal for all weights between them."""
    below = [optima[a] for a in sorted(optima) if a < alpha][-1:]
    return any(
        at_most(weighted(score, a), weighted(optima[a], a))
        for score in below
        for a in optima
        if a > alpha
    )
