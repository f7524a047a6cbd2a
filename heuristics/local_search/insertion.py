"""Inserting one job into a plan, and mending what that costs the other jobs.

The goal's first objective is the job's completion, and the second what the others lose.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.local_search.kernels.records import Records
from flowfront.heuristics.local_search.kernels.scoring import Aim
from flowfront.heuristics.local_search.method import new_search
from flowfront.heuristics.local_search.plans import Found, front_of
from flowfront.heuristics.local_search.search import Run, Search
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.state import Cost
from flowfront.shop.pareto import Corner, ScoredT, nondominated
from flowfront.shop.schedule import Schedule

_WIDTH = 8  # of the beam
_MOST_PLACES = 150  # tried for one step of one plan; a longer list is sampled
_NO_FLOOR = Corner(0.0, -1.0)
# These were tuned on drawn plants of 80 orders. Hotter runs lose the old plan's quality.
_RUNS, _ACCEPTANCE = 15, (-3.0, -2.0)  # powers of ten of the share of worse moves taken at first
_LONGEST_RUN = 30  # moves, times the steps squared
_EARLY, _PAST_MARK = 0.01, 20.0  # what the job's time weighs before its mark, and after it


class _Label(NamedTuple):
    makespan: float  # the end of the step just placed, under the name that fronts go by
    tardiness: float  # the second objective, and a penalty for any broken limit
    plan: Records


def insertions(
    start: Schedule, job: int, goal: Goal, budget: Budget, most: int
) -> list[Schedule]:  # fmt: skip
    """About `most` schedules along the goal's front, from a `start` that has the job late.

    A beam search places the job's steps in turn, and the others keep their machines and their
    order. It keeps the plans that trade the end of the last step placed against the others' loss.
    """
    shop = start.instance
    search = new_search(shop, goal, budget, _NO_FLOOR, 0, 1, None)
    aim, worker = search.aims.leading_aim(), search.workers[0]
    search.take(start, aim)
    found: list[Found] = [*search.front, *search.nearest[:1]]
    beam = [_Label(0.0, 0.0, own.plan) for own in found]
    is_in_job = shop.steps.job == job
    steps = [step for own in found[:1] for step in own.plan["order"].tolist() if is_in_job[step]]
    for turn, step in enumerate(steps):
        part, labels = budget.part(budget.remaining / (len(steps) - turn)), []
        for label in beam[::-1]:  # the least harmful first, as time may run out
            for plan in _placed(search, label.plan, steps, turn):
                best = search.improving(plan, aim, 0, 0.0)(worker).best
                ends = worker.ends_of(best)
                labels.append(_Label(ends[step], best.tardiness + 1e6 * best.excess, best.plan))
                found.append(best)
                if part.expired:
                    break
        front, found = nondominated(labels), front_of(found, goal, 1000)
        # Small losses matter most, since later steps only add to them.
        ranks = np.unique(np.geomspace(1, len(front) or 1, _WIDTH).round().astype(int))
        beam = [front[-rank] for rank in ranks[::-1]] if len(front) > _WIDTH else front or beam
    return list(
        filter(None, map(search.schedule_of, _kept(front_of(found, goal, 1000), goal, most)))
    )


def mended(
    known: Sequence[Schedule], goal: Goal, budget: Budget, most: int, *, seed: int, threads: int,
    evaluations: int | None,
) -> list[Schedule]:  # fmt: skip
    """Cool annealing at `most` marks along the known front, each holding the job to its mark."""
    search = new_search(known[0].instance, goal, budget, _NO_FLOOR, seed, threads, evaluations)
    for schedule in known:
        search.take(schedule, search.aims.leading_aim())

    def run(turn: int, moves: int) -> Run:
        front, place = search.front, turn % most
        # The last mark is the front's end, so its runs try for a date a little before that.
        along = (place - search.rng.random() * (place == most - 1)) / (most - 1)
        first, last = front[0].makespan, min(front[-1].makespan, goal.max_makespan)
        mark = first + along * (last - first)
        if last < front[-1].makespan and (turn % 2 or last < first):  # the ceiling matters most
            mark = last
        aim = Aim(Cost(_EARLY, 1.0, mark, math.inf, _PAST_MARK), 50 * _PAST_MARK, 0.0)
        start = [front[0], *(found for found in front if found.makespan <= mark)][-1]
        return search.improving(start.plan, aim, moves, 10 ** search.rng.uniform(*_ACCEPTANCE))

    for turn in range(0, 3 * _RUNS * threads, threads):
        if search.is_over() or not search.front:
            break
        moves = min(search.total / _RUNS, search.left()) * search.moves_per_unit
        moves = max(min(moves, _LONGEST_RUN * search.graph.size**2), 1 if turn else 200)
        search.timed_run([run(turn + i, int(moves)) for i in range(threads)], moves)
        search.front = _kept(search.front, goal, 2 * most)  # time is kept to report each point
    return list(filter(None, map(search.schedule_of, _kept(search.front, goal, most))))


def _kept(front: list[Found], goal: Goal, most: int) -> list[Found]:
    """Some that the goal admits, and the one that costs the others least."""
    admitted = thinned(goal.front(front), most)
    return admitted + front[-1:] * (not admitted or admitted[-1] is not front[-1])


def thinned(front: list[ScoredT], most: int, least: float = 0.0) -> list[ScoredT]:
    """Without the inner points that add least hypervolume, or under that share of its box."""
    front = list(front)
    while len(front) > 2:
        waits, gains = np.abs(np.diff([(own.makespan, own.tardiness) for own in front], axis=0)).T
        shares = waits[1:] * gains[:-1] / (waits.sum() * gains.sum())
        if len(front) <= most and shares.min() >= least:
            break
        del front[shares.argmin() + 1]
    return front


def _placed(search: Search, plan: Records, steps: list[int], turn: int) -> Iterator[Records]:
    """The plan with one of the job's steps on each machine, after each step there or first."""
    graph, primitives, step = search.graph, search.instance.primitives, steps[turn]
    # A step that cannot wait for its turn comes along. Under one order of the jobs, all do.
    tied = {d.after for d in primitives.distances if d.most < np.inf} | {*primitives.queued}
    moved = [step]
    for later in steps[turn + 1 :]:
        if later not in tied and not graph.one_order:
            break
        moved.append(later)
    order = plan["order"][~np.isin(plan["order"], moved)]
    rank = np.full(graph.size, -1)
    rank[order] = np.arange(len(order))
    awaited = [*steps[:turn], *(d.before for own in moved for d in primitives.into[own])]
    waiting = [d.after for d in primitives.distances if d.before in moved and d.after not in moved]
    low, high = rank[awaited].max(initial=-1) + 1, rank[waiting].min(initial=len(order))
    machines, jobs = graph.options["machine"][plan["option"][order]], graph.steps["job"][order]
    own, choices = graph.steps[step], []
    for option in range(own["options_from"], own["options_to"]):
        places = np.flatnonzero(machines == graph.options["machine"][option]) + 1
        if graph.one_order:
            places = np.r_[np.flatnonzero(np.diff(jobs)) + 1, len(order)][: 0 if turn else None]
        choices += [(at, option) for at in (low, *places[places > low].tolist()) if at <= high]
    choices.sort(reverse=True)
    joins = (-np.inf, np.inf) if primitives.batching else (None,)
    for at, option in choices[:: len(choices) // _MOST_PLACES + 1]:
        for patience in joins:
            trial = plan.copy()
            trial["order"], trial["option"][step] = np.r_[order[:at], moved, order[at:]], option
            if patience:
                trial["patience"][step] = patience
            yield trial
