"""The search that arranges one whole stage at a time, the one with the fewest ways first.

A stage with room to spare is left as an estimate until it matters. If it never does, its first
arrangement meets the bound, and all its others are cut at once.
"""

import numpy as np

from flowfront.search.compiling import Ints, inlined, kernel
from flowfront.search.kernels.archive import MACHINE, ORDER, Archive, claim
from flowfront.search.kernels.packed import Shop
from flowfront.treesearch.kernels.estimates import pass_stage
from flowfront.treesearch.kernels.levels import LEVEL, TRIES, UNOPENED, Levels, Plan, Walk
from flowfront.treesearch.kernels.narrowing import narrow
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target, lower_cutoffs
from flowfront.treesearch.kernels.walk import DONE, FOUND, advance, begin_walk

# A node whose search has taken this many probes' worth starts again, with probes that go further.
# They often find the stage that is to blame, and without that every other stage is tried in vain.
_PATIENCE, _GROWTH = 6, 4
_MOST_EFFORT = 500  # since a probe cannot be interrupted


@inlined
def _inherit(shop: Shop, levels: Levels, walk: Walk, level: int) -> None:
    above = level - 1
    for stage in range(shop.stages + 1):
        levels.entered[level, stage] = levels.entered[above, stage]
        for job in range(shop.jobs):
            levels.heads[level, stage, job] = levels.heads[above, stage, job]
    for stage in range(shop.stages):
        levels.spent[level, stage] = levels.spent[above, stage]
        for job in range(shop.jobs):
            levels.least[level, stage, job] = levels.least[above, stage, job]
            levels.deadlines[level, stage, job] = levels.deadlines[above, stage, job]
    for job in range(shop.jobs):
        levels.pull[level, job] = levels.pull[above, job]
    for side in range(2):
        levels.floors[level, side] = walk.scores[above, side]
    levels.anchor[level] = max(levels.anchor[above], levels.stage[above])


@inlined
def _offer(shop: Shop, levels: Levels, walk: Walk, front: Archive, level: int) -> None:
    """Time the schedule from scratch, since bounds may have rounding of their own."""
    for stage in range(1, shop.stages + 1):
        for job in range(shop.jobs):
            levels.heads[level, stage, job] = 0.0
            levels.least[level, stage - 1, job] = 0.0
    for stage in range(shop.stages):
        pass_stage(shop, levels, walk, level, stage, levels.level_of[stage] < 0)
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
def _overdue(levels: Levels, plan: Plan, level: int) -> int:
    """Reopen the first level that has taken too long, and return it; 0 if there is none."""
    for above in range(1, level + 1):
        allowed = _PATIENCE * plan.most_tries * plan.effort[above]
        if plan.state[TRIES] - plan.began[above] > allowed and plan.effort[above] < _MOST_EFFORT:
            for stage in range(len(levels.level_of)):
                if levels.level_of[stage] >= above:
                    levels.level_of[stage] = -1
            plan.effort[above] *= _GROWTH
            return above
    return 0


@kernel
def arrange(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, stop: Ints,
) -> None:  # fmt: skip
    """Search until the tree is finished, `stop` is raised or the front needs more room."""
    level, is_new = max(plan.state[LEVEL], 0), plan.state[LEVEL] == UNOPENED
    lower_cutoffs(target, front)
    while level >= 0 and (is_new or (not stop[0] and front.size[0] < len(front.slot))):
        above = _overdue(levels, plan, 0 if is_new else level)
        if above:
            level, is_new = above, True
        if is_new:
            stage, is_new = narrow(shop, levels, walk, plan, tables, target, front, level), False
            plan.began[level] = plan.state[TRIES]
            if stage >= 0:
                begin_walk(shop, levels, walk, level, stage)
            else:
                level -= 1
            continue
        stage = levels.stage[level]
        levels.level_of[stage] = -1
        tries = plan.most_tries + 100  # between looks at the flag
        outcome, left = advance(shop, levels, walk, tables, target, front, level, tries, np.inf)
        plan.state[TRIES] += tries - left
        if outcome == DONE:
            level -= 1
        elif outcome == FOUND:
            levels.level_of[stage] = level
            _inherit(shop, levels, walk, level + 1)
            if level + 1 == len(plan.order):
                _offer(shop, levels, walk, front, level + 1)
                lower_cutoffs(target, front)
            else:
                level, is_new = level + 1, True
                plan.effort[level] = 1
    plan.state[LEVEL] = level
