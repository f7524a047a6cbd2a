"""Saying why a run has no schedule, where the method that ran has not."""

from contextlib import closing, suppress

from flowfront import cpsat
from flowfront.bounds.floor import least_of
from flowfront.methods.steps import Steps
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.errors import SolverError
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Primitive
from flowfront.shop.wording import listed


def explain_no_schedule(steps: Steps) -> None:
    shop, goal, outcome = steps.instance, steps.goal, steps.outcome
    if outcome.notes or goal.front(own.score for own in goal.solutions(outcome.schedules)):
        return
    outcome.notes += [
        f"No schedule has a {name} below {least:g}, and the limit is {cap:g}."
        for name, cap in goal.caps.items()
        if not at_most(least := least_of(shop, name), cap)
    ]
    if outcome.notes or FLOW_SHOPS(shop, goal):
        return
    if outcome.complete:
        outcome.notes += _conflict(steps)
        return
    hard = [
        name
        for name, rule in shop.rules_in_use.items()
        if Primitive.GREATEST_DISTANCE in (rule.primitives or ())
    ]
    if hard := [*hard, *(f"limit on {name}" for name in goal.caps)]:
        outcome.doubts.append(
            f"Nothing that was tried keeps the {listed(hard, 6)}. With more time, auto or cp-sat "
            "may find a schedule, or name the conflict."
        )


def _conflict(steps: Steps) -> list[str]:
    from flowfront.cpsat.child import Child
    from flowfront.cpsat.problem import Problem
    from flowfront.cpsat.solving import MOST_TERMS, conflict

    problem, options = Problem(steps.instance, steps.goal), steps.options
    if cpsat.SERVES(steps.instance, steps.goal) and problem.fits(MOST_TERMS):
        with closing(Child(options.memory)) as child, suppress(SolverError):
            return conflict(problem, steps.goal, child, steps.budget, options.threads, options.seed)
    return []
