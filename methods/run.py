"""Running the method that the options name, under one budget and with progress."""

import math
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from typing import Any

from flowfront.bounds.ideal import ideal_bound
from flowfront.heuristics.parameters import paper_seconds
from flowfront.methods.auto import auto
from flowfront.methods.explaining import explain_no_schedule
from flowfront.methods.history import History
from flowfront.methods.options import Options
from flowfront.methods.own_method import OwnMethod
from flowfront.methods.own_run import OwnRun
from flowfront.methods.registry import METHODS, check_served
from flowfront.methods.reporting import make_result
from flowfront.methods.starts import Start, starting_schedules
from flowfront.methods.steps import GRACE_SECONDS, Steps, usual_seconds
from flowfront.methods.watching import Watch
from flowfront.runtime.board import Board
from flowfront.runtime.budget import Budget, OutOfTime, left_of
from flowfront.runtime.progress import ticking
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.result import Result
from flowfront.shop.schedule import Schedule

AUTO_SECONDS = 60.0
_QUICK_BOUND_SHARE = 0.2  # of the time limit, for the bound that comes before any search
_SEARCHES = ("auto", "local-search", "iterated-greedy")
_MILP_JOBS = 10  # up to which the MILP is the best at proving a flow shop's other objectives
# For which the tight formulation has its own bounds.
_BY_MILP = {"makespan", "tardiness", "setup_time", "flow_time", "late_jobs"}


def run_method(
    instance: Instance, options: Options, command: str, *,
    spent: float = 0.0, model: Any = None, objectives: Any = None, within: Budget | None = None,
    known: Sequence[Schedule] = (), start: Start | None = None, date_order: str | None = None,
    with_history: bool = False, stays_near: bool = False,
) -> Result:  # fmt: skip
    """Answer `solve`, `sweep` or `front`. `spent` seconds of the time limit are already gone.

    `model` is a user's, and `objectives` are those that `options` cannot hold: their own.
    The answer is no worse than the `known` schedules, and is one of them where it ties.
    `start` adds a user's to them; `date_order` is for the dates in its file.
    A local search that `stays_near` them does not put the jobs in a new order first.
    """
    notes = []
    if options.replaces_curve(instance):
        notes.append(
            f"The learning rate {options.learning_rate} replaced the shop's learning curve."
        )
    if options.learning_rate is not None:
        instance = instance.replace(learning_rate=options.learning_rate)
    own = "objectives" if model is None else "model"
    custom = model is not None or objectives is not None
    if options.method == "auto" and (
        custom or options.asks_for_milp or _suits_milp(instance, options)
    ):
        options = replace(options, method="milp")
    if custom and options.method != "milp":
        hint = ". compare(model=) fits a method's schedules to your rows" * (model is not None)
        raise InputError(f"{own}: only the method milp takes this, not {options.method}{hint}")
    check_served(options.method, instance, options.goal)
    if options.unaided and (start is not None or known):
        raise InputError("unaided: the solver then gets no schedule to start from")
    is_own = isinstance(options.method, OwnMethod)
    if is_own and start is not None:
        raise InputError(f"start_from: {options.method} would be credited with those schedules")
    objectives = options.objectives if objectives is None else objectives
    if options.time_limit is not None:
        budget = Budget(left_of(options.time_limit, spent), within)
    else:
        budget = Budget(default_seconds(instance, options), within)
    steps = Steps(instance, options, budget)
    steps.outcome.schedules, steps.stays_near = list(known), stays_near
    if start is not None:
        keep_delays = custom or not options.goal.is_standard
        steps.start_from(starting_schedules(instance, start, date_order, keep_delays))
    budget.board, watch = Board(), Watch(instance, options, budget, steps.outcome, custom)
    results: list[Result] = []
    history = History(options.goal, budget) if with_history else None
    # A user's function polls no budget, so Ctrl-C must reach it as it would anywhere else.
    with nullcontext() if is_own else budget.catching_interrupts():
        seconds = budget.remaining * _QUICK_BOUND_SHARE
        with budget.starting_up(math.inf) if is_own else nullcontext():
            if FLOW_SHOPS(instance):
                ideal_bound(instance, budget.part(max(seconds, GRACE_SECONDS)))
        with ticking(watch.look, lambda: watch.last(results[0]), budget.interrupt):
            if is_own:
                outcome = OwnRun(instance, options, budget, history).run()
                steps.record(str(options.method), outcome)
            else:
                with history.sampling(watch.scores) if history else nullcontext():
                    _run(steps, model, objectives)
                if not custom and not options.unaided:
                    explain_no_schedule(steps)
            results.append(
                make_result(instance, options, command, steps.outcome, steps.methods, budget)
            )
    result = replace(results[0], notes=(*results[0].notes, *notes))
    if history:
        scores = (point.score for point in result.points)
        return replace(result, history=history.ending_in(scores, result.seconds))
    return result


def _run(steps: Steps, model: Any, objectives: Any) -> None:
    options, outcome, budget = steps.options, steps.outcome, steps.budget
    with suppress(OutOfTime):
        with budget.starting_up():
            import_module("flowfront.heuristics.iterated_greedy")
        if not options.unaided and not steps.is_possible():
            return
        if options.method in _SEARCHES:
            steps.try_rules_of_thumb()
        if options.method == "auto":
            auto(steps)
        elif options.method == "milp":
            steps.milp(model, objectives)
        elif options.method == "cp-sat":
            steps.cp_sat()
        elif options.method == "tree-search":
            steps.tree_search()
        else:
            steps.heuristic(options.method, budget, options.evaluations)
    is_empty = not outcome.schedules and not outcome.complete and outcome.solutions is None
    if is_empty and not options.unaided:
        steps.fall_back()


def _suits_milp(instance: Instance, options: Options) -> bool:
    goal, is_small = options.goal, instance.num_jobs <= _MILP_JOBS
    is_flow_shop = FLOW_SHOPS(instance) and METHODS["milp"].serves(instance, goal)
    names = {*goal.objectives, *goal.caps}
    return is_flow_shop and is_small and not goal.is_standard and names <= _BY_MILP


def default_seconds(instance: Instance, options: Options) -> float | None:
    if options.method == "auto":
        return AUTO_SECONDS
    is_own = isinstance(options.method, OwnMethod)
    if options.evaluations is not None:
        return AUTO_SECONDS if is_own else None  # a function always gets a number
    if not is_own and METHODS[options.method].is_exact:
        return None
    if options.method == "local-search":
        return min(usual_seconds(instance), AUTO_SECONDS)
    if options.method == "iterated-greedy" or is_own:
        return min(max(paper_seconds(instance), 1.0), AUTO_SECONDS)
    return paper_seconds(instance) * (len(options.alphas) or 1)
