"""Walking through the arrangements of one stage that could be part of a wanted schedule.

Operations are placed in the order of their starts, and of their jobs' numbers where those tie. So
each arrangement is met once, and the jobs that are left start no sooner than the last one placed.
"""

import numpy as np

from flowfront.search.compiling import helper, inlined
from flowfront.search.kernels.archive import Archive
from flowfront.search.kernels.packed import Shop
from flowfront.search.kernels.timing import (
    arrival_at,
    gain_of,
    kind_of,
    least_processing,
    least_work,
    ready_time,
    timed,
)
from flowfront.treesearch.kernels.levels import Levels, Walk
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, first
from flowfront.treesearch.kernels.tables import Tables, block, least_tardiness
from flowfront.treesearch.kernels.target import Target, wanted

FOUND, DONE, PAUSED = 0, 1, 2
_SHARED_STEPS = 5  # threads all walk the first stage down to here, and share out what lies below


@inlined
def empty_machines(shop: Shop, walk: Walk, level: int, stage: int) -> None:
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        walk.row[level, machine] = walk.load[level, machine] = 0
        walk.free[level, machine], walk.gained[level, machine] = ready_time(shop.real, machine), 0.0


@helper
def begin_walk(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> None:
    heads, order, count = levels.heads[level, stage], walk.by_arrival[level], 0
    left, spent = 0, 0.0
    for job in range(shop.jobs):
        walk.ends[level, 0, job] = levels.heads[level, max(levels.anchor[level], stage) + 1, job]
        if shop.processing[stage, job] >= 0:
            place, arrival = count, arrival_at(shop.real, stage, job, heads[job])
            while (
                place
                and arrival_at(shop.real, stage, order[place - 1], heads[order[place - 1]])
                > arrival
            ):
                order[place] = order[place - 1]
                place -= 1
            order[place], count, left = job, count + 1, left | 1 << job
            spent += levels.pull[level, job] * arrival_at(
                shop.real, stage, job, levels.least[level, stage, job]
            )
    levels.stage[level] = stage
    walk.depth[level], walk.cursor[level, 0] = 0, 0
    walk.left[level, 0], walk.spent[level, 0] = left, spent
    empty_machines(shop, walk, level, stage)


@inlined
def _take_back(shop: Shop, walk: Walk, level: int, step: int) -> None:
    machine = walk.machine[level, step]
    walk.free[level, machine] = walk.free_before[level, step]
    walk.row[level, machine] = walk.row_before[level, step]
    walk.load[level, machine] -= 1
    if shop.real is not None:  # summed anew, since taking away would leave rounding behind
        walk.gained[level, machine] = 0.0
        for earlier in range(step):
            if walk.machine[level, earlier] == machine:
                walk.gained[level, machine] += gain_of(shop.real, machine, walk.job[level, earlier])


@inlined
def _is_twin(shop: Shop, walk: Walk, level: int, low: int, machine: int) -> bool:
    """Whether it is empty, and so is an earlier machine just like it."""
    twin = False
    if walk.load[level, machine] == 0:
        for other in range(low, machine):
            twin |= walk.load[level, other] == 0 and kind_of(shop.real, other) == kind_of(
                shop.real, machine
            )
    return twin


@inlined
def _is_mine(walk: Walk, steps: int) -> bool:
    mixed = 0
    for step in range(steps):
        mixed += walk.job[0, step] * 256 + walk.machine[0, step] + 1
        mixed = mixed * 2_654_435_761 % 2_147_483_647
    return bool(mixed % walk.threads == walk.thread)


@inlined
def _has_wanted_split(
    shop: Shop, walk: Walk, tables: Tables, target: Target, front: Archive, level: int, stage: int,
    left: int, size: int, now: float, scores: tuple[float, float, float],
) -> bool:  # fmt: skip
    """For one machine or two, by the tables. `scores` ends with the tardiness they leave out."""
    low, high = shop.first_machine[stage], shop.first_machine[stage + 1]
    part = left
    while True:
        makespan, tardiness, count = scores[0], scores[2], 0
        rest = part
        while rest:
            rest, count = rest & rest - 1, count + 1
        for machine in range(low, high):
            jobs = part if machine == low else left ^ part
            if jobs:
                begin = max(walk.free[level, machine], 0.0 if shop.anticipatory else now)
                entry = block(
                    shop, tables, machine, walk.load[level, machine], walk.row[level, machine]
                )
                makespan = max(makespan, begin + tables.span[np.uint64(entry + jobs)])
                tardiness += least_tardiness(tables, entry + jobs, count, begin)
            count = size - count
        if wanted(target, front, makespan, max(tardiness, scores[1])):
            return True
        if part == 0 or high - low == 1:
            return False
        part = part - 1 & left


@helper
def advance(
    shop: Shop, levels: Levels, walk: Walk, tables: Tables, target: Target, front: Archive,
    level: int, tries: int, to_beat: float,
) -> tuple[int, int]:  # fmt: skip
    """Go on to the next wanted arrangement. Returns the outcome and what is left of `tries`.

    At the anchor or after it, those whose pulled sum of ends is `to_beat` or more are passed over.
    """
    n, stage, step = shop.jobs, levels.stage[level], walk.depth[level]
    anchor = max(levels.anchor[level], stage)
    heads, final = levels.heads[level, stage], levels.heads[level, shop.stages]
    least, deadlines = levels.least[level, stage], levels.deadlines[level, stage]
    reach, tails, pull = levels.reach[level, stage], levels.tails[level, anchor], levels.pull[level]
    low, high = shop.first_machine[stage], shop.first_machine[stage + 1]
    has_tables = high - low <= 2 and tables.offset[low] >= 0
    count, after_anchor, between = 0, 0.0, 0.0
    for job in range(n):
        count += shop.processing[stage, job] >= 0
        after_anchor -= pull[job] * shop.due[job] if pull[job] else 0.0
    for later in range(stage + 1, shop.stages):
        after_anchor += levels.spent[level, later] if later > anchor else 0.0
        between += levels.spent[level, later] if later <= anchor else 0.0
    if step == count:
        step -= 1
        _take_back(shop, walk, level, step)
    while tries > 0:
        cursor, left = walk.cursor[level, step], walk.left[level, step]
        rank, machine = cursor >> 8, low + (cursor & 255)
        if rank == count:
            if step == 0:
                return DONE, tries
            step -= 1
            _take_back(shop, walk, level, step)
            continue
        job = walk.by_arrival[level, rank]
        is_last = machine + 1 == high or not left >> job & 1
        walk.cursor[level, step] = rank + 1 << 8 if is_last else cursor + 1
        if not left >> job & 1 or _is_twin(shop, walk, level, low, machine):
            continue
        row, load = np.uint32(walk.row[level, machine]), np.uint32(walk.load[level, machine])
        free, arrival = walk.free[level, machine], arrival_at(shop.real, stage, job, heads[job])
        start = max(free, arrival)
        if step and start <= walk.start[level, step - 1]:
            is_next = machine == walk.machine[level, step - 1]
            if start < walk.start[level, step - 1] or (
                job < walk.job[level, step - 1] and not is_next
            ):
                continue
        state = (row, load, walk.gained[level, machine], free)
        end = timed(shop.real, shop, stage, machine, state, arrival, job)[1]
        if end > deadlines[job]:
            continue
        oldest = walk.by_arrival[level, walk.oldest[level, step]]
        if job != oldest and arrival + least[oldest] > deadlines[oldest]:
            walk.cursor[level, step] = count << 8  # jobs that arrive later are no better
            continue

        tries, left, now = tries - 1, left ^ 1 << job, end
        for other in range(low, high):
            now = min(now, walk.free[level, other]) if other != machine else now
        now, ends, before = max(now, start), walk.ends[level, step + 1], walk.ends[level, step]
        for other in range(n):
            ends[other] = max(before[other], end + reach[job, other])
        rest, soonest, is_late = left, np.inf, False
        while rest:
            waiting = first(rest)
            rest &= rest - 1
            done = now + least[waiting]
            is_late |= done > deadlines[waiting]
            ends[waiting] = max(ends[waiting], done + reach[waiting, waiting])
            soonest = min(soonest, heads[waiting])
        if is_late:
            continue
        work = passage = least_work(shop.real, shop, stage, machine, row, load, job)
        if shop.anticipatory:
            passage = least_processing(shop.real, shop, stage, machine, job)
        spent = walk.spent[level, step] + pull[job] * max(0.0, passage - least[job])
        makespan, tardiness = levels.floors[level, MAKESPAN], 0.0
        pulled, others, tabled = 0.0, 0.0, 0.0
        for other in range(n):
            completion = max(final[other], ends[other] + tails[other])
            late = max(0.0, completion - shop.due[other])
            makespan, tardiness = max(makespan, completion), tardiness + shop.weights[other] * late
            pulled += pull[other] * ends[other]
            others += (shop.weights[other] - pull[other]) * late
            tabled += min(shop.weights[other], tables.unit_weight) * late * (left >> other & 1)
        pulled, base = (
            max(pulled, levels.entered[level, stage] + spent + between),
            tardiness - tabled,
        )
        tardiness = max(tardiness, pulled + after_anchor + others, levels.floors[level, TARDINESS])
        if pulled >= to_beat or not wanted(target, front, makespan, tardiness):
            continue

        walk.job[level, step], walk.machine[level, step] = job, machine
        if level == 0 and step + 1 == min(count, _SHARED_STEPS) and not _is_mine(walk, step + 1):
            continue
        walk.row_before[level, step], walk.free_before[level, step] = row, free
        walk.row[level, machine], walk.load[level, machine] = job + 1, load + 1
        walk.free[level, machine] = end
        walk.gained[level, machine] += gain_of(shop.real, machine, job)
        if has_tables and count - step > 2 and not _has_wanted_split(
            shop, walk, tables, target, front, level, stage, left, count - step - 1,
            max(start, soonest), (makespan, tardiness, base),
        ):  # fmt: skip
            _take_back(shop, walk, level, step)
            continue
        walk.start[level, step], walk.end[level, step] = start, end
        walk.work[level, step], walk.passage[level, step] = work, passage
        step += 1
        rank = walk.oldest[level, step - 1]
        while left and not left >> walk.by_arrival[level, rank] & 1:
            rank += 1
        walk.oldest[level, step], walk.cursor[level, step] = rank, rank << 8
        walk.left[level, step], walk.spent[level, step] = left, spent
        if step == count:
            walk.scores[level, MAKESPAN], walk.scores[level, TARDINESS] = makespan, tardiness
            walk.depth[level] = step
            return FOUND, tries
    walk.depth[level] = step
    return PAUSED, 0
