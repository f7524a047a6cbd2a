"""Our own Pareto search: rounds of growing length until the budget is spent."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from flowfront.heuristics.dispatching import dispatched_once
from flowfront.heuristics.kernels.sketch import sketch_of
from flowfront.heuristics.rehearsals import load_kernels
from flowfront.heuristics.searcher import Searcher
from flowfront.heuristics.workbench import Workbench
from flowfront.search.bounds import ideal_bound
from flowfront.search.budget import Budget, OutOfTime
from flowfront.search.goal import Goal, Outcome
from flowfront.search.kernels.packed import pack
from flowfront.search.running import run_together, stop_flag
from flowfront.search.store import is_spent, share_effort
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import covers
from flowfront.shop.schedule import Schedule

_FIRST_ROUND = 1_000  # moves
_GROWTH = 3.0
_LONGEST_ROUND = 0.15  # of the whole budget


def iterated_greedy(
    instance: Instance, goal: Goal, budget: Budget, *,
    seed: int = 0, threads: int = 1, evaluations: int | None = None, known: Sequence[Schedule] = (),
) -> Outcome:  # fmt: skip
    """Search until the time or the evaluations run out, or a schedule meets the lower bounds."""
    shop, ideal, stop = pack(instance), ideal_bound(instance), stop_flag()
    load_kernels(instance, shop, budget)
    efforts = share_effort(seed, threads, evaluations, stop)
    try:  # on the largest shops each of these steps takes a second
        budget.check()
        sketch = sketch_of(instance, shop)
        benches = (Workbench(instance, shop, sketch, effort) for effort in budget.within(efforts))
        searchers = [Searcher(bench, goal, ideal) for bench in benches]
    except OutOfTime:
        schedules = [] if known else dispatched_once(instance, shop).schedules(goal)
        return Outcome(schedules, statistics={"evaluations": len(schedules)})
    leader = searchers[0]
    leader.schedules.add(known)
    budget.board.fronts = [searcher.schedules.glimpse for searcher in searchers]

    def time_left() -> float:
        # Threads hold mostly the same points, so their merged front is not much longer than one's.
        longest = sorted(s.schedules.reporting_seconds(goal) for s in searchers)[-2:]
        return budget.remaining - sum(longest)

    # Under an evaluation budget the clock must not steer, or the same seed would not repeat.
    def left() -> float:
        if evaluations is None:
            return time_left()
        return float(sum(effort.evaluations[1] - effort.evaluations[0] for effort in efforts))

    def clock() -> float:
        return time.monotonic() if evaluations is None else -left()

    total, moves = left(), float(_FIRST_ROUND)
    run_together([searcher.start for searcher in searchers], stop, time_left)
    while True:
        for other in searchers[1:]:
            leader.schedules.merge(other.schedules)
        solved = any(covers(corner, ideal) for corner in leader.schedules.corners()[:1])
        if solved or all(map(is_spent, efforts)):
            break
        for other in searchers[1:]:
            other.schedules.merge(leader.schedules)
        before = clock()
        run_together([partial(s.round, int(moves)) for s in searchers], stop, time_left)
        # A round cut short ends hot and is wasted, so the last ones are sized to fit.
        room = min(left(), total * _LONGEST_ROUND) * 0.95 / max(clock() - before, 1e-9)
        moves = max(_FIRST_ROUND, moves * min(_GROWTH, room if math.isfinite(room) else _GROWTH))
    made = sum(int(effort.evaluations[0]) for effort in efforts)
    found = leader.schedules if len(leader.schedules) else dispatched_once(instance, shop)
    return replace(found.outcome(goal, budget), statistics={"evaluations": made})
