"""Estimating an open stage: each job's earliest end after any chain of jobs on one machine."""

import numpy as np

from flowfront.runtime.compiling import helper, inlined, unsigned
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.state import signed
from flowfront.runtime.kernels.timing import (
    arrival_at,
    kind_of,
    least_end,
    least_work,
    ready_time,
    setup_of,
)
from flowfront.treesearch.kernels.covers import COUNT, WORK, enter
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import first, visitors_of

_SHORTEST = 2  # the row of the scratch for each job's least passage


@inlined
def _step(
    shop: Shop, levels: Levels, level: int, stage: int, machine: int, state: tuple[int, int, float],
    job: int,
) -> float:  # fmt: skip
    """The job's end after a row, load and free time, which is noted; infinite if it is too late."""
    row, load, free = unsigned(state[0]), unsigned(state[1]), state[2]
    arrival = arrival_at(shop.real, stage, job, levels.heads[level, stage, job])
    setup = setup_of(shop.real, shop, stage, machine, row, job)
    end = least_end(shop.real, shop, stage, machine, (setup, load, free), arrival, job)
    if end > levels.deadlines[level, stage, job]:
        return np.inf
    passage = least_work(shop.real, shop, stage, machine, row, load, job)
    levels.earliest[_SHORTEST, job] = min(levels.earliest[_SHORTEST, job], passage)
    own, anyone = levels.after[level, stage, job, load], unsigned(shop.jobs + 1)
    own[row], own[anyone] = min(own[row], end), min(own[anyone], end)
    return max(end, levels.heads[level, stage + 1, job])


@inlined
def _follow_positions(shop: Shop, levels: Levels, level: int, stage: int, machine: int) -> None:
    """A job may be among its own predecessors here, and so have more learning than it could."""
    n, ready = shop.jobs, ready_time(shop.real, machine)
    for load in range(n):
        before, ends, is_reached = levels.earliest[load & 1], levels.earliest[~load & 1], False
        for job in range(n):
            best = np.inf
            if shop.processing[stage, job] >= 0:
                for row in range(1 if load else 0, n + 1 if load else 1):
                    free = before[unsigned(row - 1)] if load else ready
                    if free < np.inf and row != job + 1:
                        best = min(
                            best, _step(shop, levels, level, stage, machine, (row, load, free), job)
                        )
            ends[job] = best
            is_reached |= best < np.inf
        if not is_reached:
            break


@inlined
def _follow_sets(shop: Shop, levels: Levels, level: int, stage: int, machine: int) -> bool:
    """Exact for one machine, but with a step for each set of jobs. False if those are too many."""
    sets, final, tails = levels.sets, levels.heads[level, shop.stages], levels.tails[level, stage]
    visitors, slot = visitors_of(shop, stage), 0
    sets.state[COUNT], sets.jobs[0], sets.slots[0] = 1, 0, 0
    while slot < sets.state[COUNT]:
        jobs = signed(sets.jobs[slot])
        load, rest = size_of(jobs), visitors & ~jobs
        while rest:
            job, rest = first(rest), rest & rest - 1
            rows, soonest, lowest = sets.lasts[slot] << 1 if jobs else 1, np.inf, np.inf
            while rows:
                row, rows = first(rows), rows & rows - 1
                free, excess = ready_time(shop.real, machine), 0.0
                if row:
                    free, excess = sets.ends[slot, row - 1], sets.excesses[slot, row - 1]
                end = _step(shop, levels, level, stage, machine, (row, load, free), job)
                sets.state[WORK] += 2
                if end < np.inf:
                    late = max(0.0, end + tails[job] - max(final[job], shop.due[job]))
                    soonest = min(soonest, end)
                    lowest = min(lowest, excess + shop.weights[job] * late)
            if soonest < np.inf and not enter(sets, jobs, job, soonest, tails[job], lowest):
                return False
        slot += 1
    return True


@helper
def time_open(shop: Shop, levels: Levels, level: int, stage: int, by_sets: bool | np.bool_) -> None:
    """Fill the table `after`, and raise the heads and the least passages by it."""
    n, heads, shortest = shop.jobs, levels.heads[level, stage + 1], levels.earliest[_SHORTEST]
    after, least = levels.after[level, stage], levels.least[level, stage]
    for job in range(n):
        shortest[job] = np.inf
        for load in range(n):
            for row in range(n + 2):
                after[job, load, row] = np.inf
    low, levels.sets.state[WORK] = shop.first_machine[stage], 0
    for machine in range(low, shop.first_machine[stage + 1]):
        is_new = machine == low or kind_of(shop.real, machine) != kind_of(shop.real, machine - 1)
        if is_new and not (by_sets and _follow_sets(shop, levels, level, stage, machine)):
            levels.sets.state[COUNT] = 0
            _follow_positions(shop, levels, level, stage, machine)
    for job in range(n):
        if shop.processing[stage, job] >= 0:
            own = after[job]
            for load in range(1, n):
                for row in range(n + 2):
                    own[load, row] = min(own[load, row], own[load - 1, row])
            heads[job] = max(heads[job], own[n - 1, n + 1])
            if not shop.anticipatory and shortest[job] < np.inf:
                least[job] = max(least[job], shortest[job])
