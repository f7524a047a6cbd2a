"""Choosing and combining methods, by what each serves and by the shop's size."""

from flowfront.bounds.floor import least_of
from flowfront.methods.reporting import BY_BOUND
from flowfront.methods.steps import Steps
from flowfront.runtime.goal import Outcome
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.pareto import at_most

_SPECIALIST_SHARE = 0.25  # of the time, for a flow shop's usual front as the start


def auto(steps: Steps) -> None:
    shop, goal = steps.instance, steps.goal
    if not all(at_most(least_of(shop, name), cap) for name, cap in goal.caps.items()):
        steps.record("lower bound", Outcome([], complete=True, proved_by=BY_BOUND))
    elif FLOW_SHOPS(shop, goal):
        _by_specialists(steps)
    else:
        _by_general_methods(steps)


def _by_specialists(steps: Steps) -> None:
    from flowfront.treesearch.enumeration import enumerate_schedules, is_enumerable
    from flowfront.treesearch.reach import proof_share

    if is_enumerable(steps.instance):
        steps.budget.board.phase = "enumeration"
        steps.record("enumeration", enumerate_schedules(steps.instance, steps.goal, steps.budget))
        return
    with steps.bounded() as budget:
        if share := proof_share(steps.instance, budget.remaining):
            steps.prove(budget, share)
        if not steps.outcome.complete and not budget.interrupted:
            steps.heuristic("iterated-greedy", budget, evaluations=None, seed=len(steps.methods))


def _by_general_methods(steps: Steps) -> None:
    budget = steps.budget
    if FLOW_SHOPS(steps.instance):
        steps.heuristic("iterated-greedy", budget.part(budget.remaining * _SPECIALIST_SHARE), None)
    steps.heuristic("local-search", budget, evaluations=None)
