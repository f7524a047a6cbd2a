"""The search that arranges one whole stage at a time, the one with the fewest ways first.

A stage with room to spare is left as an estimate until it matters. If it never does, its first
arrangement meets the bound, and all its others are cut at once.
"""

from typing import NamedTuple

import numpy as np

from flowfront.search.compiling import Ints, helper, inlined, kernel
from flowfront.search.kernels.archive import MACHINE, ORDER, Archive, claim
from flowfront.search.kernels.packed import Shop
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.estimates import is_wanted, look_back, pass_stage
from flowfront.treesearch.kernels.levels import Levels, Walk
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target, lower_cutoffs
from flowfront.treesearch.kernels.walk import DONE, FOUND, advance, begin_walk

LEVEL, TRIES = 0, 1
UNOPENED = -2  # in place of a level; -1 is finished
_MANY = 2**40


class Plan(NamedTuple):
    state: Ints  # [LEVEL, TRIES]
    order: (
        Ints  # the stages that have jobs; where ways cannot be counted, the first open one is next
    )
    found: Floats  # [2, job]: scratch
    most_ways: int  # to count at a stage
    most_tries: int  # in one walk for a bound


@inlined
def _pulled_sum(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> float:
    """Of the ends in the arrangement that the walk has reached."""
    pull, heads, total = levels.pull[level], levels.heads[level, stage + 1], 0.0
    for job in range(shop.jobs):
        total += pull[job] * heads[job]
    for step in range(walk.depth[level]):
        job = walk.job[level, step]
        total += pull[job] * max(0.0, walk.end[level, step] - heads[job])
    return max(total, levels.entered[level, stage] + walk.spent[level, walk.depth[level]])


@helper
def _probe(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, level: int, stage: int,
) -> int:  # fmt: skip
    """Count a stage's wanted arrangements, and raise the bounds to the least among them.

    Of too many to count, only the least pulled sum is sought.
    """
    begin_walk(shop, levels, walk, level, stage)
    ends, passages = plan.found[0], plan.found[1]
    for job in range(shop.jobs):
        ends[job] = passages[job] = np.inf
    ways, tries, to_beat = 0, plan.most_tries, np.inf
    makespan = tardiness = pulled = spent = np.inf
    while True:
        outcome, tries = advance(shop, levels, walk, tables, target, front, level, tries, to_beat)
        if outcome != FOUND:
            break
        ways += 1
        pulled = min(pulled, _pulled_sum(shop, levels, walk, level, stage))
        if ways > plan.most_ways:
            if stage < levels.anchor[level] or pulled <= levels.entered[level, stage + 1]:
                break
            to_beat = pulled * (1 - 1e-13)
            continue
        makespan = min(makespan, walk.scores[level, MAKESPAN])
        tardiness = min(tardiness, walk.scores[level, TARDINESS])
        spent = min(spent, walk.spent[level, walk.depth[level]])
        for step in range(walk.depth[level]):
            job = walk.job[level, step]
            ends[job] = min(ends[job], walk.end[level, step])
            passages[job] = min(passages[job], walk.passage[level, step])
    plan.state[TRIES] += plan.most_tries - tries
    if outcome != DONE or ways == 0:
        return 0 if outcome == DONE else _MANY
    levels.entered[level, stage + 1] = max(levels.entered[level, stage + 1], pulled * (1 - 1e-13))
    if ways > plan.most_ways:
        return _MANY
    levels.floors[level, MAKESPAN], levels.floors[level, TARDINESS] = makespan, tardiness
    levels.spent[level, stage] = max(levels.spent[level, stage], spent)
    for job in range(shop.jobs):
        if shop.processing[stage, job] >= 0:
            levels.heads[level, stage + 1, job] = max(
                levels.heads[level, stage + 1, job], ends[job]
            )
            levels.least[level, stage, job] = max(levels.least[level, stage, job], passages[job])
    return ways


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
def _is_listed(plan: Plan, stage: int) -> bool:
    found = False
    for own in plan.order:
        found |= own == stage
    return found


@helper
def _narrow(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, level: int,
) -> int:  # fmt: skip
    """Tighten a new node's bounds. Returns the stage to arrange next, or -1 if the node is cut."""
    changed = levels.stage[level - 1] if level else 0
    for stage in range(changed, shop.stages):
        pass_stage(shop, levels, walk, level, stage, levels.level_of[stage] < 0)
    if not is_wanted(shop, levels, target, front, level, shop.stages - 1):
        return -1
    chosen, fewest = -1, _MANY
    # The stages after the anchor come first, since they cut more nodes. All threads must walk the
    # same root, so that is not probed.
    for is_after in (True, False):
        look_back(shop, levels, walk, target, front, level)
        for stage in range(shop.stages if level else 0):
            is_open = levels.level_of[stage] < 0 and (stage > levels.anchor[level]) == is_after
            is_open &= _is_listed(plan, stage)
            pass_stage(shop, levels, walk, level, stage, is_open)
            if not is_wanted(shop, levels, target, front, level, stage):
                return -1
            if is_open:
                ways = _probe(shop, levels, walk, plan, tables, target, front, level, stage)
                if ways == 0:
                    return -1
                if ways < fewest:
                    chosen, fewest = stage, ways
    if not is_wanted(shop, levels, target, front, level, shop.stages - 1):
        return -1
    look_back(shop, levels, walk, target, front, level)
    for stage in plan.order:
        if chosen < 0 and levels.level_of[stage] < 0:
            chosen = stage
    return chosen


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


@kernel
def arrange(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, stop: Ints,
) -> None:  # fmt: skip
    """Search until the tree is finished, `stop` is raised or the front needs more room."""
    level, is_new = max(plan.state[LEVEL], 0), plan.state[LEVEL] == UNOPENED
    lower_cutoffs(target, front)
    while level >= 0 and (is_new or (not stop[0] and front.size[0] < len(front.slot))):
        if is_new:
            stage, is_new = _narrow(shop, levels, walk, plan, tables, target, front, level), False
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
    plan.state[LEVEL] = level
