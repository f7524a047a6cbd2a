"""Choosing and combining methods, by what each serves and by the shop's size."""

from contextlib import closing

import numpy as np

from flowfront import cpsat
from flowfront.bounds.floor import floor_of, least_of
from flowfront.cpsat.child import Child
from flowfront.cpsat.problem import Problem
from flowfront.methods.reporting import BY_BOUND
from flowfront.methods.rules_of_thumb import has_campaigns
from flowfront.methods.steps import Steps, usual_seconds
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal, Outcome
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.errors import SolverError
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner, at_most, covers

# Shares are of the time that is left.
_SPECIALIST_SHARE = 0.25  # for a flow shop's usual front as the start
_FIRST_SHARE, _FIRST_SECONDS = 0.25, 3.0  # for each quick try, before a proof is attempted
_PROOF_SHARE = 0.6
_BOUND_SHARE = 0.06  # for CP-SAT's bound, where a proof is out of reach
_FEW_JOBS, _MANY_JOBS = 20, 500
_MOST_STEPS = 20_000  # beyond which the local search needs seconds to begin
_NEAR = 1.015  # times the quick bound
# So that its model is built within that share, and stays well under 1 GB.
_LEAST_TERMS, _TERMS_PER_SECOND, _MOST_TERMS = 2e3, 1e3, 1e5


def auto(steps: Steps) -> None:
    shop, goal = steps.instance, steps.goal
    if not all(at_most(least_of(shop, name), cap) for name, cap in goal.caps.items()):
        steps.record("lower bound", Outcome([], complete=True, proved_by=BY_BOUND))
    elif FLOW_SHOPS(shop, goal):
        _by_specialists(steps)
    elif _is_bounded_by_prices(problem := Problem(shop, goal), goal):
        with steps.bounded() as budget:
            _search(steps, budget)
    else:
        _by_general_methods(steps, problem)


def _is_bounded_by_prices(problem: Problem, goal: Goal) -> bool:
    """Beyond the reach of a proof, CP-SAT's bound on tardiness is no better than the quick one."""
    shop = problem.instance
    has_tardiness = goal.alphas != (1.0,) and shop.weights[np.isfinite(shop.due)].any()
    if not has_tardiness or not goal.is_standard or problem.is_within_reach:
        return False
    from flowfront.bounds.curve import SERVES

    return SERVES(shop, goal)


def search_for(shop: Instance) -> str:
    """The better search for makespan against tardiness.

    The beams and screens of `iterated-greedy` see no closed time, but its moves know more about
    setups between single jobs. It also has no way to build the campaigns of a very large shop.
    """
    if not FLOW_SHOPS(shop):
        return "local-search"
    if shop.visits.sum() > _MOST_STEPS:
        return "iterated-greedy"
    has_own_setups = not shop.family_names and any(own.times.any() for own in shop.changeovers)
    is_plant = shop.has_calendars and shop.num_jobs > _FEW_JOBS and not has_own_setups
    is_large = has_campaigns(shop) and shop.num_jobs > _MANY_JOBS
    return "local-search" if is_plant or is_large else "iterated-greedy"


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
            name = search_for(steps.instance)
            if name == "local-search" and _wants_short_plans(steps):
                part = budget.part(budget.remaining * _SPECIALIST_SHARE)
                steps.heuristic("iterated-greedy", part, evaluations=None)
            steps.heuristic(name, budget, evaluations=None, seed=len(steps.methods))


def _wants_short_plans(steps: Steps) -> bool:
    """On plants the local search finds less tardiness, but `iterated-greedy` shorter makespans."""
    is_free = steps.instance.num_jobs <= _MANY_JOBS and not steps.stays_near
    return is_free and steps.goal.alphas != (0.0,)


def _by_general_methods(steps: Steps, problem: Problem) -> None:
    """The local search finds schedules, and CP-SAT proves or bounds them."""
    shop, budget = steps.instance, steps.budget
    affordable = min(_TERMS_PER_SECOND * budget.remaining, _MOST_TERMS)
    if not cpsat.SERVES(shop, steps.goal) or not problem.fits(max(affordable, _LEAST_TERMS)):
        _search(steps, budget)
        return
    with closing(Child(steps.options.memory)) as child:

        def ask(seconds: float, improves: bool = False) -> None:
            if not steps.is_settled():
                try:
                    steps.ask_cp_sat(problem, child, budget.part(seconds), improves)
                except SolverError as error:
                    steps.outcome.notes.append(f"{error}.")

        # A small shop is often proven sooner than the search would compile.
        if len(shop.steps) <= problem.reach / 4:
            ask(min(budget.remaining * _FIRST_SHARE, _FIRST_SECONDS))
        if problem.is_within_reach:
            _search(steps, budget.part(min(budget.remaining * _FIRST_SHARE, usual_seconds(shop))))
            ask(budget.remaining * _PROOF_SHARE)
        else:
            if problem.is_easy:
                _search(steps, budget.part(budget.remaining * _BOUND_SHARE))
                if _is_near_floor(steps):
                    ask(budget.remaining * _PROOF_SHARE / 2, improves=True)
            _search(steps, budget.part(budget.remaining * (1 - _BOUND_SHARE)))
            ask(budget.remaining)
    _search(steps, budget)


def _is_near_floor(steps: Steps) -> bool:
    """Then the floor is often the optimum, as in large open shops, and CP-SAT finds the way."""
    goal = steps.goal
    floor, solutions = floor_of(steps.instance, goal), goal.solutions(steps.outcome.schedules)
    return any(covers(own.score, Corner(*(_NEAR * least for least in floor))) for own in solutions)


def _search(steps: Steps, budget: Budget) -> None:
    if steps.is_settled() or (budget.expired and steps.outcome.schedules):
        return
    if search_for(steps.instance) == "iterated-greedy" and "iterated-greedy" not in steps.methods:
        steps.heuristic("iterated-greedy", budget.part(budget.remaining * _SPECIALIST_SHARE), None)
    steps.heuristic("local-search", budget, evaluations=None, seed=len(steps.methods))
