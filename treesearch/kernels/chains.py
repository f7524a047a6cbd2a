"""Estimating an open stage: each job's earliest end after any chain of jobs on one machine."""

import numpy as np

from flowfront.runtime.compiling import helper, inlined, unsigned
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.timing import (
    arrival_at,
    kind_of,
    least_end,
    least_work,
    ready_time,
    setup_of,
)
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import first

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
def _follow_sets(shop: Shop, levels: Levels, level: int, stage: int, machine: int) -> None:
    """Exact for one machine, but with a step for each set of jobs."""
    chains, visitors = levels.chains, 0
    for job in range(shop.jobs):
        visitors |= (shop.processing[stage, job] >= 0) << job
    for jobs in range(len(chains)):
        for job in range(shop.jobs):
            chains[jobs, job] = np.inf
    for jobs in range(len(chains)):
        load, lasts = size_of(jobs), jobs << 1 if jobs else 1
        while lasts:
            row, lasts = first(lasts), lasts & lasts - 1
            free = chains[jobs, unsigned(row - 1)] if row else ready_time(shop.real, machine)
            rest = visitors & ~jobs if free < np.inf else 0
            while rest:
                job, rest = first(rest), rest & rest - 1
                end = _step(shop, levels, level, stage, machine, (row, load, free), job)
                both = unsigned(jobs | 1 << job)
                chains[both, job] = min(chains[both, job], end)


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
    low = shop.first_machine[stage]
    for machine in range(low, shop.first_machine[stage + 1]):
        if machine == low or kind_of(shop.real, machine) != kind_of(shop.real, machine - 1):
            if by_sets and len(levels.chains):
                _follow_sets(shop, levels, level, stage, machine)
            else:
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
