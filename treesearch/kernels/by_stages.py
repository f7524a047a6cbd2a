"""The search that arranges one whole stage at a time, the one with the fewest ways first.

A stage with room to spare is left as an estimate until it matters. If it never does, its first
arrangement meets the bound, and all its others are cut at once.
"""

import numpy as np

from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.kernels.archive import MACHINE, ORDER, Archive, claim
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import signed
from flowfront.treesearch.kernels.estimates import pass_stage
from flowfront.treesearch.kernels.exhausted import keep
from flowfront.treesearch.kernels.levels import Levels, inherit
from flowfront.treesearch.kernels.narrowing import CUT, narrow
from flowfront.treesearch.kernels.plan import (
    DEFERRED,
    DEFERRED_AT,
    LEVEL,
    RECALLED,
    TRIES,
    UNOPENED,
    Plan,
    is_closed,
    restart_overdue,
    set_restarts,
)
from flowfront.treesearch.kernels.steps import Walk
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target, lower_cutoffs
from flowfront.treesearch.kernels.walk import DONE, FOUND, advance, begin_walk

_TRIES_AT_A_TIME = 200  # between looks at the flag


@inlined
def _offer(shop: Shop, levels: Levels, walk: Walk, front: Archive, level: int) -> None:
    """Time the schedule from scratch, since bounds may have rounding of their own."""
    for stage in range(1, shop.stages + 1):
        for job in range(shop.jobs):
            levels.heads[level, stage, job] = 0.0
            levels.least[level, stage - 1, job] = 0.0
    for stage in range(shop.stages):
        pass_stage(shop, levels, walk, level, stage)
    makespan = tardiness = 0.0
    for job in range(shop.jobs):
        end = levels.heads[level, shop.stages, job]
        makespan = max(makespan, end)
        tardiness += shop.weights[job] * max(0.0, end - shop.due[job])
    slot = claim(front, makespan, tardiness)
    for stage in range(shop.stages if slot >= 0 else 0):
        own = levels.level_of[stage]
        for step in range(walk.depth[own] if own >= 0 else 0):
            job = front.plans[slot, ORDER, stage, step] = walk.job[own, step]
            front.plans[slot, MACHINE, stage, job] = (
                walk.machine[own, step] - shop.first_machine[stage]
            )


@inlined
def _remember(levels: Levels, walk: Walk, plan: Plan, level: int) -> None:
    if level and is_closed(levels, plan, level):
        anchor = levels.anchor[level]
        keep(walk.exhausted, anchor, levels.heads[level, anchor + 1])


@kernel
def arrange(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, stop: Ints,
) -> None:  # fmt: skip
    """Search until the walk at level 0 ends or defers, `stop` is raised or the front is full."""
    level, is_new = max(plan.state[LEVEL], 0), plan.state[LEVEL] == UNOPENED
    is_given = walk.pending[0] > 0
    lower_cutoffs(target, front)
    if plan.state[LEVEL] == RECALLED:
        begin_walk(shop, levels, walk, level, levels.stage[0])
    while level >= 0 and (is_new or (not stop[0] and front.size[0] < len(front.slot))):
        above = restart_overdue(levels, plan, 0 if is_new else level)
        if above == 1 < len(plan.order) - 1 and plan.restarts[1] == DEFERRED_AT and not is_given:
            plan.state[LEVEL] = DEFERRED
            return
        if above:
            level, is_new = above, True
        if is_new:
            stage, is_new = narrow(shop, levels, walk, plan, tables, target, front, level), False
            plan.began[level] = plan.state[TRIES]
            if stage >= 0:
                begin_walk(shop, levels, walk, level, stage)
                continue
            if stage == CUT:
                _remember(levels, walk, plan, level)
            level -= 1
            continue
        levels.level_of[levels.stage[level]] = -1
        tries = signed(_TRIES_AT_A_TIME)
        outcome, left = advance(shop, levels, walk, tables, target, front, level, tries, np.inf)
        plan.state[TRIES] += tries - left
        if outcome == DONE and level == 0 and walk.pending[0] > 1:
            walk.pending[0] -= 1
            begin_walk(shop, levels, walk, level, levels.stage[0])
        elif outcome == DONE:
            _remember(levels, walk, plan, level)
            level -= 1
        elif outcome == FOUND:
            inherit(shop, levels, level + 1, walk.floors[level, walk.depth[level]])
            if level + 1 == len(plan.order):
                _offer(shop, levels, walk, front, level + 1)
                lower_cutoffs(target, front)
            else:
                level, is_new = level + 1, True
                was_slow = level == 1 and is_given and plan.is_walked
                set_restarts(plan, level, DEFERRED_AT if was_slow else 0)
    plan.state[LEVEL] = level
