"""What a step of a walk means for every job's end at the anchor, and so for both objectives."""

import numpy as np

from flowfront.runtime.compiling import inlined, unsigned
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import arrival_at
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import MAKESPAN, first
from flowfront.treesearch.kernels.steps import Walk, end_on

Totals = tuple[float, float, float, float]
"""The makespan, the tardiness, the pulled sum of the ends, and the tardiness that is not pulled."""

_TAIL, _FREE_UNTIL, _WEIGHT, _PULL = range(4)
# A closer look at a job pays if it has less than this share of its passage to spare.
_CRITICAL_SHARE, _MOST_CRITICAL = 0.4, 2


@inlined
def begin_outlook(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> None:
    anchor, totals = max(levels.anchor[level], stage), walk.totals[level, 0]
    makespan, tardiness, pulled, others = levels.floors[level, MAKESPAN], 0.0, 0.0, 0.0
    for job in range(shop.jobs):
        end = walk.ends[level, 0, job] = levels.heads[level, anchor + 1, job]
        tail, own = levels.tails[level, anchor, job], walk.stakes[level, job]
        completion = max(levels.heads[level, shop.stages, job], end + tail)
        own[_TAIL], own[_FREE_UNTIL] = tail, max(completion, shop.due[job]) - tail
        own[_WEIGHT], own[_PULL] = shop.weights[job], levels.pull[level, job]
        late = max(0.0, completion - shop.due[job])
        makespan, tardiness = max(makespan, completion), tardiness + own[_WEIGHT] * late
        pulled, others = pulled + own[_PULL] * end, others + (own[_WEIGHT] - own[_PULL]) * late
    totals[0], totals[1], totals[2], totals[3] = makespan, tardiness, pulled, others
    walk.critical[level] = 0
    for _ in range(_MOST_CRITICAL):
        chosen, least_spare = 0, np.inf
        for job in range(shop.jobs):
            spare = levels.deadlines[level, stage, job] - levels.heads[level, stage + 1, job]
            is_open = (walk.left[level, 0] & ~walk.critical[level]) >> job & 1
            if is_open and spare < min(
                least_spare, _CRITICAL_SHARE * levels.least[level, stage, job]
            ):
                chosen, least_spare = 1 << job, spare
        walk.critical[level] |= chosen


@inlined
def _delay(ends: Floats, stakes: Floats, totals: Totals, job: int, end: float) -> Totals:
    """Raise a job's end at the anchor, and the totals with it."""
    k = unsigned(job)
    if end <= ends[k]:
        return totals
    own, before, ends[k] = stakes[k], ends[k], end
    late = max(0.0, end - max(before, own[_FREE_UNTIL]))
    return (
        max(totals[0], end + own[_TAIL]),
        totals[1] + own[_WEIGHT] * late,
        totals[2] + own[_PULL] * (end - before),
        totals[3] + (own[_WEIGHT] - own[_PULL]) * late,
    )


@inlined
def _too_many(over: float, longest: float, size: int) -> int:
    """How many of `size` jobs must at least be left out, if all of them would run so far over."""
    return int(min(np.ceil(over / longest), size)) if over > 0 else 0


@inlined
def _most_load(
    shop: Shop, levels: Levels, walk: Walk, level: int, stage: int, left: int, count: int, job: int
) -> int:
    """The most jobs that a machine can have before this one, if others of `left` come first."""
    heads, least = levels.heads[level, stage], levels.least[level, stage]
    latest = levels.deadlines[level, stage, job] * (1 + 1e-12) - least[job]
    work, longest, size, dropped, most = 0.0, 1e-300, 0, 0, 0
    for rank in range(count - 1, -1, -1):  # the last jobs to arrive, which have the least time
        other = unsigned(walk.by_arrival[level, unsigned(rank)])
        if left >> other & 1 and other != job:
            work, longest, size = work + least[other], max(longest, least[other]), size + 1
            dropped = max(dropped, _too_many(heads[other] + work - latest, longest, size))
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        over = walk.free[level, unsigned(machine)] + work - latest
        fit = size - max(dropped, _too_many(over, longest, size))
        if fit:
            most = max(most, walk.load[level, unsigned(machine)] + fit)
    return most


@inlined
def _critical_end(
    shop: Shop,
    levels: Levels,
    walk: Walk,
    level: int,
    stage: int,
    left: int,
    count: int,
    job: int,
) -> float:
    """Its earliest end after a job that is still to be had: a machine's last, or one of `left`."""
    most = unsigned(_most_load(shop, levels, walk, level, stage, left, count, job))
    arrival, end = arrival_at(shop.real, stage, job, levels.heads[level, stage, job]), np.inf
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        end = min(end, end_on(shop, walk, level, stage, unsigned(machine), job, arrival))
    while left:
        end = min(end, levels.after[level, stage, job, most, unsigned(first(left) + 1)])
        left &= left - 1
    return end


@inlined
def outlook(
    shop: Shop, levels: Levels, walk: Walk, level: int, stage: int, step: int, count: int
) -> Totals:
    """Fill in the ends after a step that has been taken. All is infinite if a job is too late."""
    n, job, start = shop.jobs, walk.job[level, step], walk.start[level, step]
    ends, stakes, reach = walk.ends[level, step + 1], walk.stakes[level], levels.reach[level, stage]
    old, left = walk.totals[level, step], walk.left[level, step + 1]
    totals = (old[0], old[1], old[2], old[3])
    for other in range(n):
        ends[other] = walk.ends[level, step, other]
    if stage > levels.anchor[level]:
        totals = _delay(ends, stakes, totals, job, walk.end[level, step])
    else:
        for other in range(n):
            totals = _delay(ends, stakes, totals, other, walk.end[level, step] + reach[job, other])
    now, freed, fullest = np.inf, np.inf, 0
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        free, load = walk.free[level, unsigned(machine)], walk.load[level, unsigned(machine)]
        now, fullest = min(now, max(free, start)), max(fullest, load)
        freed = min(freed, free if free >= start else np.inf)
    most = unsigned(min(fullest + count - step - 2, n - 1))
    for rank in range(count - 1, walk.oldest[level, step] - 1, -1):
        waiting = unsigned(walk.by_arrival[level, unsigned(rank)])
        if left >> waiting & 1:
            # A job that arrived before this start cannot be next on a machine that was idle then.
            arrival = arrival_at(shop.real, stage, waiting, levels.heads[level, stage, waiting])
            done = (now if arrival >= start else freed) + levels.least[level, stage, waiting]
            done = max(done, levels.after[level, stage, waiting, most, unsigned(n + 1)])
            if walk.critical[level] >> waiting & 1:
                done = max(
                    done, _critical_end(shop, levels, walk, level, stage, left, count, waiting)
                )
            if done > levels.deadlines[level, stage, waiting] or done == np.inf:
                return np.inf, np.inf, np.inf, np.inf
            freed = min(freed, done)
            totals = _delay(ends, stakes, totals, waiting, done + reach[waiting, waiting])
    return totals
