"""Bounding the jobs left at a stage of one or two machines, by each way to split them."""

import numpy as np

from flowfront.runtime.compiling import inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS
from flowfront.treesearch.kernels.steps import Walk
from flowfront.treesearch.kernels.tables import Tables, block, least_tardiness
from flowfront.treesearch.kernels.target import Target, wanted


@inlined
def has_splits(shop: Shop, tables: Tables, stage: int) -> bool:
    low = shop.first_machine[stage]
    return bool(shop.first_machine[stage + 1] - low <= 2 and tables.offset[low] >= 0)


@inlined
def _lateness(shop: Shop, levels: Levels, walk: Walk, level: int, steps: int, job: int) -> float:
    """The job's least, after so many steps of the level's walk."""
    tail = levels.tails[level, max(levels.anchor[level], levels.stage[level]), job]
    completion = max(levels.heads[level, shop.stages, job], walk.ends[level, steps, job] + tail)
    return float(max(0.0, completion - shop.due[job]))


@inlined
def has_wanted_split(
    shop: Shop, levels: Levels, walk: Walk, tables: Tables, target: Target, front: Archive,
    level: int, steps: int,
) -> bool:  # fmt: skip
    """Of the jobs that are left after so many steps of the level's walk."""
    stage, left, floors = levels.stage[level], walk.left[level, steps], walk.floors[level, steps]
    low, high = shop.first_machine[stage], shop.first_machine[stage + 1]
    untabled, soonest = 0.0, np.inf
    for job in range(shop.jobs):
        weight = shop.weights[job]
        if left >> job & 1:
            weight = max(0.0, weight - tables.unit_weight)
            soonest = min(soonest, levels.heads[level, stage, job])
        untabled += weight * _lateness(shop, levels, walk, level, steps, job)
    now = 0.0 if shop.anticipatory else max(walk.start[level, steps - 1], soonest)
    part, size = left, size_of(left)
    while True:
        makespan, tardiness, count = floors[MAKESPAN], 0.0, size_of(part)
        for machine in range(low, high):
            jobs = part if machine == low else left ^ part
            if jobs:
                load, row = walk.load[level, machine], walk.row[level, machine]
                entry = block(shop, tables, machine, load, row) + jobs
                begin = max(walk.free[level, machine], now)
                makespan = max(makespan, begin + tables.span[np.uint64(entry)])
                tardiness += least_tardiness(tables, entry, count, begin)
            count = size - count
        if wanted(target, front, makespan, max(untabled + tardiness, floors[TARDINESS])):
            return True
        if part == 0 or high - low == 1:
            return False
        part = part - 1 & left
