"""Tightening a node of the search by stages, and choosing the stage to arrange next."""

import numpy as np

from flowfront.runtime.compiling import helper, inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import kind_of
from flowfront.treesearch.kernels.chains import time_open
from flowfront.treesearch.kernels.covers import COUNT, GUIDES, WORK, has_cover
from flowfront.treesearch.kernels.estimates import is_wanted, look_back, pass_stage, sure_tardiness
from flowfront.treesearch.kernels.exhausted import is_dominated
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, visitors_of
from flowfront.treesearch.kernels.plan import SET_TRIES, TRIES, Plan, effort
from flowfront.treesearch.kernels.steps import Walk
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target
from flowfront.treesearch.kernels.walk import DONE, FOUND, advance, begin_walk

CUT, DOMINATED = -1, -2  # in place of a stage
_MANY = 2**40
_FEW = 3  # ways, for which a stage goes first even when closing
_FADING = 0.9  # of the blame, with each new failure
_WORK_PER_TRY = 100  # so that a walk first gets about half the time that the sets would take
_NODE_TRIES = 50  # what narrowing costs besides its probes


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
    most_ways, most_tries = (
        plan.most_ways * effort(plan, level),
        plan.most_tries * effort(plan, level),
    )
    ways, tries, to_beat = 0, most_tries, np.inf
    makespan = tardiness = pulled = spent = np.inf
    while True:
        outcome, tries = advance(shop, levels, walk, tables, target, front, level, tries, to_beat)
        if outcome != FOUND:
            break
        ways += 1
        pulled = min(pulled, _pulled_sum(shop, levels, walk, level, stage))
        if ways > most_ways:
            if stage < levels.anchor[level] or pulled <= levels.entered[level, stage + 1]:
                break
            to_beat = pulled * (1 - 1e-13)
            continue
        makespan = min(makespan, walk.floors[level, walk.depth[level], MAKESPAN])
        tardiness = min(tardiness, walk.floors[level, walk.depth[level], TARDINESS])
        spent = min(spent, walk.spent[level, walk.depth[level]])
        for step in range(walk.depth[level]):
            job = walk.job[level, step]
            ends[job] = min(ends[job], walk.end[level, step])
            passages[job] = min(passages[job], walk.passage[level, step])
    plan.state[TRIES] += most_tries - tries
    if outcome != DONE or ways == 0:
        return 0 if outcome == DONE else _MANY
    levels.entered[level, stage + 1] = max(levels.entered[level, stage + 1], pulled * (1 - 1e-13))
    if ways > most_ways:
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
def _likeliest(levels: Levels, plan: Plan, level: int) -> int:
    """When closing the first open stage, after a restart the most blamed, and else the plan's."""
    chosen = -1
    for stage in plan.order:
        if plan.closing[level]:
            is_better = stage < chosen
        else:
            is_better = plan.restarts[level] > 0 and plan.blame[stage] > plan.blame[chosen]
        if levels.level_of[stage] < 0 and (chosen < 0 or is_better):
            chosen = stage
    return chosen


@helper
def _time_and_cover(
    shop: Shop, levels: Levels, plan: Plan, target: Target, front: Archive, level: int, stage: int
) -> bool:
    """Time an open stage, and after a restart do so by sets. False if they have no cover."""
    sets, (low, high) = levels.sets, (shop.first_machine[stage], shop.first_machine[stage + 1])
    is_alike, tardiness = True, sure_tardiness(shop, levels, level)
    for machine in range(low, high):
        is_alike &= kind_of(shop.real, machine) == kind_of(shop.real, low)
    # Only now, since it can raise the completions from which the sets' excesses count.
    time_open(shop, levels, level, stage, plan.restarts[level] > 0)
    is_covered = not (is_alike and sets.state[COUNT]) or has_cover(
        sets, target, front, visitors_of(shop, stage), high - low, levels.floors[level], tardiness,
        level if level + 1 == len(plan.order) else -1,
    )  # fmt: skip
    if plan.restarts[level]:
        plan.state[SET_TRIES] += (sets.state[WORK] // _WORK_PER_TRY - plan.state[SET_TRIES]) // 8
    return is_covered


@helper
def narrow(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive, level: int,
) -> int:  # fmt: skip
    """Tighten a new node's bounds. Returns the stage to arrange next, `CUT` or `DOMINATED`."""
    plan.state[TRIES] += _NODE_TRIES
    levels.sets.state[GUIDES] = -1
    anchor, changed = levels.anchor[level], levels.stage[level - 1] if level else 0
    for stage in range(changed, shop.stages):
        if levels.level_of[stage] < 0:
            time_open(shop, levels, level, stage, np.False_)
        pass_stage(shop, levels, walk, level, stage)
        if not is_wanted(shop, levels, target, front, level, stage):
            return CUT
        ends = levels.heads[level, stage + 1]
        if stage == anchor and is_dominated(walk.exhausted, anchor, ends, _MANY):
            return DOMINATED
    chosen, fewest = _likeliest(levels, plan, level), _FEW + 1 if plan.closing[level] else _MANY
    # All threads must walk the same root, and at the last level a probe would only repeat the walk.
    if level == 0 or level + 1 == len(plan.order):
        look_back(shop, levels, walk, target, front, level)
        if chosen < changed or plan.restarts[level]:
            is_covered = _time_and_cover(shop, levels, plan, target, front, level, chosen)
            return chosen if is_covered else CUT
        return chosen
    for is_after in (True, False):  # the stages after the anchor cut more nodes
        look_back(shop, levels, walk, target, front, level)
        for stage in range(shop.stages):
            is_open = levels.level_of[stage] < 0 and (stage > anchor) == is_after
            is_open &= visitors_of(shop, stage) != 0
            if is_open and not _time_and_cover(shop, levels, plan, target, front, level, stage):
                return CUT
            pass_stage(shop, levels, walk, level, stage)
            if not is_wanted(shop, levels, target, front, level, stage):
                return CUT
            if is_open:
                ways = _probe(shop, levels, walk, plan, tables, target, front, level, stage)
                if ways == 0:
                    for other in range(shop.stages):
                        plan.blame[other] = plan.blame[other] * _FADING + (other == stage)
                    return CUT
                if ways < fewest:
                    chosen, fewest = stage, ways
    if not is_wanted(shop, levels, target, front, level, shop.stages - 1):
        return CUT
    look_back(shop, levels, walk, target, front, level)
    return chosen
