"""Passing a level's bounds forwards and backwards through the stages, without any search."""

import numpy as np

from flowfront.runtime.compiling import helper, inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import arrival_at
from flowfront.treesearch.kernels.levels import NO_PATH, Levels
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS
from flowfront.treesearch.kernels.steps import Walk, append, empty_machines, end_on
from flowfront.treesearch.kernels.target import Target, wanted

_HALVINGS = 4  # of the range in which a deadline is sought


@inlined
def _time_arranged(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> None:
    own, heads = levels.level_of[stage], levels.heads[level]
    empty_machines(shop, walk, level, stage)
    for step in range(walk.depth[own]):
        job, machine = walk.job[own, step], walk.machine[own, step]
        arrival = arrival_at(shop.real, stage, job, heads[stage, job])
        end = max(end_on(shop, walk, level, stage, machine, job, arrival), heads[stage + 1, job])
        heads[stage + 1, job] = end
        append(shop, walk, level, machine, job, end)
        levels.least[level, stage, job] = max(
            levels.least[level, stage, job], walk.passage[own, step]
        )


@helper
def pass_stage(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> None:
    """From the heads and the pulled sum at a stage to those after it."""
    if levels.level_of[stage] >= 0:
        _time_arranged(shop, levels, walk, level, stage)
    heads, pull, ended, spent = levels.heads[level], levels.pull[level], 0.0, 0.0
    for job in range(shop.jobs):
        passage = 0.0
        if shop.processing[stage, job] >= 0:
            passage = arrival_at(shop.real, stage, job, levels.least[level, stage, job])
        heads[stage + 1, job] = max(heads[stage + 1, job], heads[stage, job] + passage)
        if pull[job]:
            ended, spent = ended + pull[job] * heads[stage + 1, job], spent + pull[job] * passage
    levels.spent[level, stage] = spent = max(levels.spent[level, stage], spent)
    entered = levels.entered[level]
    entered[stage + 1] = max(entered[stage + 1], ended, entered[stage] + spent)


@helper
def is_wanted(
    shop: Shop, levels: Levels, target: Target, front: Archive, level: int, stage: int
) -> bool:
    """Raise the floors by what is known after `stage`, and test them."""
    final, pull, floors = levels.heads[level, shop.stages], levels.pull[level], levels.floors[level]
    tardiness, pulled = 0.0, levels.entered[level, stage + 1]
    for later in range(stage + 1, shop.stages):
        pulled += levels.spent[level, later]
    for job in range(shop.jobs):
        if final[job] == np.inf or levels.heads[level, stage + 1, job] == np.inf:
            return False
        late = shop.weights[job] * max(0.0, final[job] - shop.due[job])
        floors[MAKESPAN], tardiness = max(floors[MAKESPAN], final[job]), tardiness + late
        pulled += -pull[job] * shop.due[job] if pull[job] else late
    floors[TARDINESS] = max(floors[TARDINESS], tardiness, pulled)
    return wanted(target, front, floors[MAKESPAN], floors[TARDINESS])


@inlined
def sure_tardiness(shop: Shop, levels: Levels, level: int) -> float:
    """With each job at its earliest completion."""
    total = 0.0
    for job in range(shop.jobs):
        total += shop.weights[job] * max(0.0, levels.heads[level, shop.stages, job] - shop.due[job])
    return total


@inlined
def _pull_late_jobs(shop: Shop, levels: Levels, level: int) -> None:
    for job in range(shop.jobs):
        weight = shop.weights[job]
        if levels.heads[level, shop.stages, job] > shop.due[job] and not levels.pull[level, job]:
            levels.pull[level, job] = weight
            for stage in range(shop.stages + 1):
                levels.entered[level, stage] += weight * levels.heads[level, stage, job]
                if stage < shop.stages and shop.processing[stage, job] >= 0:
                    levels.spent[level, stage] += weight * levels.least[level, stage, job]


@inlined
def _latest_completion(
    shop: Shop, levels: Levels, target: Target, front: Archive, level: int, job: int, others: float
) -> float:
    """One that would not be wanted. `others` is the tardiness of the other jobs."""
    floors, low = levels.floors[level], levels.heads[level, shop.stages, job]
    stride, high, halvings = 0.02 * low + 1e-9, np.inf, 0
    while halvings < _HALVINGS and stride < 1e200:
        trial = low + stride if high == np.inf else (low + high) / 2
        tardiness = others + shop.weights[job] * max(0.0, trial - shop.due[job])
        halvings += high < np.inf
        if wanted(target, front, max(floors[MAKESPAN], trial), max(floors[TARDINESS], tardiness)):
            low, stride = trial, stride * (2 if stride < low else 1e20)
        else:
            high = trial
    return high


@helper
def look_back(
    shop: Shop, levels: Levels, walk: Walk, target: Target, front: Archive, level: int
) -> None:
    """Work out the tails, the deadlines, and how a delay spreads through the arranged stages."""
    _pull_late_jobs(shop, levels, level)
    n, last, anchor = shop.jobs, shop.stages - 1, levels.anchor[level]
    tails, deadlines, reach = levels.tails[level], levels.deadlines[level], levels.reach[level]
    final, total = levels.heads[level, shop.stages], sure_tardiness(shop, levels, level)
    for job in range(n):
        others = total - shop.weights[job] * max(0.0, final[job] - shop.due[job])
        latest = _latest_completion(shop, levels, target, front, level, job, max(others, 0.0))
        tails[last, job], deadlines[last, job] = (
            0.0,
            min(deadlines[last, job], latest * (1 + 1e-12)),
        )
    for stage in range(last, -1, -1):
        for job in range(n):
            passage = 0.0
            if stage < last and shop.processing[stage + 1, job] >= 0:
                passage = arrival_at(shop.real, stage + 1, job, levels.least[level, stage + 1, job])
            if stage < last:
                tails[stage, job] = tails[stage + 1, job] + passage
                deadlines[stage, job] = min(
                    deadlines[stage, job], deadlines[stage + 1, job] - passage
                )
            for other in range(n):
                if stage < anchor:
                    reach[stage, job, other] = reach[stage + 1, job, other] + passage
                else:
                    reach[stage, job, other] = 0.0 if other == job else NO_PATH
        own = levels.level_of[stage]
        for step in range(walk.depth[own] - 1 if own >= 0 else -1, -1, -1):
            job, before, work = (
                walk.job[own, step],
                walk.row_before[own, step] - 1,
                walk.work[own, step],
            )
            if before >= 0:
                deadlines[stage, before] = min(
                    deadlines[stage, before], deadlines[stage, job] - work
                )
                for other in range(n):
                    reach[stage, before, other] = max(
                        reach[stage, before, other], reach[stage, job, other] + work
                    )
