"""Walking through the arrangements of one stage that could be part of a wanted schedule.

Operations are placed in the order of their starts, and of their jobs' numbers where those tie. So
each arrangement is met once, and the jobs that are left start no sooner than the last one placed.
"""

from flowfront.runtime.compiling import helper, inlined, unsigned
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.timing import arrival_at, kind_of, least_processing, least_work
from flowfront.treesearch.kernels.covers import may_begin_with
from flowfront.treesearch.kernels.exhausted import is_dominated
from flowfront.treesearch.kernels.levels import Levels
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS
from flowfront.treesearch.kernels.outlook import begin_outlook, outlook
from flowfront.treesearch.kernels.splits import has_splits, has_wanted_split
from flowfront.treesearch.kernels.steps import Walk, append, empty_machines, end_on, take_back
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target, wanted

FOUND, DONE, PAUSED = 0, 1, 2
_SHARED_STEPS = 5  # threads all walk the first stage down to here, and share out what lies below
_RIVALS = 4  # exhausted nodes to hold each step against; a whole node meets them all
# Splits are slow. They go on where one in 25 cuts, and are otherwise tried once in 40 steps.
_CUT_CREDIT, _MISS_CREDIT, _MOST_CREDIT = 1000, -40, 100_000


@helper
def begin_walk(shop: Shop, levels: Levels, walk: Walk, level: int, stage: int) -> None:
    heads, order, count = levels.heads[level, stage], walk.by_arrival[level], 0
    left, spent = 0, 0.0
    for job in range(shop.jobs):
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
    walk.depth[level], walk.cursor[level, 0], walk.untried[level, 0] = 0, -1, 0
    walk.left[level, 0], walk.spent[level, 0] = left, spent
    empty_machines(shop, walk, level, stage)
    begin_outlook(shop, levels, walk, level, stage)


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
def _is_given(walk: Walk, level: int) -> bool:
    return bool(level == 0 and walk.pending[0] > 0)


@inlined
def _is_mine(walk: Walk, step: int, count: int) -> bool:
    """Whether this thread is to go on from a step at level 0."""
    if walk.pending[0]:
        return bool(walk.machine[0, step] == walk.given[walk.pending[0] - 1, 1, step])
    if step + 1 != min(count, _SHARED_STEPS):
        return True
    mixed = 0
    for earlier in range(step + 1):
        mixed += walk.job[0, earlier] * 256 + walk.machine[0, earlier] + 1
        mixed = mixed * 2_654_435_761 % 2_147_483_647
    return bool(mixed % walk.threads == walk.thread)


@inlined
def _list_machines(
    shop: Shop, levels: Levels, walk: Walk, level: int, stage: int, step: int, job: int
) -> int:
    """Those on which the job can come next and meet its deadline. Returns how many there are."""
    low, count = shop.first_machine[stage], 0
    arrival = arrival_at(shop.real, stage, job, levels.heads[level, stage, job])
    machines, ends = walk.machines[level, step], walk.machine_ends[level, step]
    for machine in range(low, shop.first_machine[stage + 1]):
        start = max(walk.free[level, machine], arrival)
        if step and start <= walk.start[level, step - 1]:
            is_next = machine == walk.machine[level, step - 1]
            if start < walk.start[level, step - 1] or (
                job < walk.job[level, step - 1] and not is_next
            ):
                continue
        if _is_twin(shop, walk, level, low, machine):
            continue
        if not may_begin_with(levels.sets, level, walk.done[level, machine] | 1 << job):
            continue
        end, place = end_on(shop, walk, level, stage, unsigned(machine), job, arrival), count
        if end <= levels.deadlines[level, stage, job]:
            while place and ends[place - 1] < end:
                machines[place], ends[place] = machines[place - 1], ends[place - 1]
                place -= 1
            machines[place], ends[place], count = machine, end, count + 1
    return count


@inlined
def _take_next(
    shop: Shop, levels: Levels, walk: Walk, level: int, stage: int, step: int, count: int
) -> bool:
    """Place the next pair of a job and a machine that is to be tried at this step, if any."""
    heads, least = levels.heads[level, stage], levels.least[level, stage]
    rank, untried = walk.cursor[level, step], walk.untried[level, step]
    oldest, left = walk.by_arrival[level, walk.oldest[level, step]], walk.left[level, step]
    jobs = 1 << walk.given[walk.pending[0] - 1, 0, step] if _is_given(walk, level) else left
    while not untried and rank + 1 < count:
        rank += 1
        job = unsigned(walk.by_arrival[level, rank])
        if jobs >> job & 1:
            arrival = arrival_at(shop.real, stage, job, heads[job])
            if job != oldest and arrival + least[oldest] > levels.deadlines[level, stage, oldest]:
                break  # jobs that arrive later are no better
            untried = _list_machines(shop, levels, walk, level, stage, step, job)
    if not untried:
        return False
    walk.cursor[level, step], walk.untried[level, step] = rank, untried - 1
    job = unsigned(walk.by_arrival[level, rank])
    machine = unsigned(walk.machines[level, step, untried - 1])
    row, load = unsigned(walk.row[level, machine]), unsigned(walk.load[level, machine])
    free, end = walk.free[level, machine], walk.machine_ends[level, step, untried - 1]
    work = passage = least_work(shop.real, shop, stage, machine, row, load, job)
    if shop.anticipatory:
        passage = least_processing(shop.real, shop, stage, machine, job)
    walk.job[level, step], walk.machine[level, step] = job, machine
    walk.row_before[level, step], walk.free_before[level, step] = row, free
    walk.start[level, step] = max(free, arrival_at(shop.real, stage, job, heads[job]))
    walk.end[level, step], walk.work[level, step], walk.passage[level, step] = end, work, passage
    excess = levels.pull[level, job] * max(0.0, passage - least[job])
    walk.spent[level, step + 1] = walk.spent[level, step] + excess
    walk.left[level, step + 1] = left ^ 1 << job
    append(shop, walk, level, machine, job, end)
    return True


@inlined
def _passes_splits(
    shop: Shop, levels: Levels, walk: Walk, tables: Tables, target: Target, front: Archive,
    level: int, steps: int,
) -> bool:  # fmt: skip
    stage = levels.stage[level]
    walk.credit[stage] += 1
    if walk.credit[stage] <= 0 or _is_given(walk, level):
        return True
    is_wanted = has_wanted_split(shop, levels, walk, tables, target, front, level, steps)
    credit = walk.credit[stage] + (_MISS_CREDIT if is_wanted else _CUT_CREDIT)
    walk.credit[stage] = min(credit, _MOST_CREDIT)
    return is_wanted


@helper
def advance(
    shop: Shop, levels: Levels, walk: Walk, tables: Tables, target: Target, front: Archive,
    at: int, tries: int, to_beat: float,
) -> tuple[int, int]:  # fmt: skip
    """Go on to the next wanted arrangement `at` a level. Returns the outcome and the tries left.

    At the anchor or after it, those whose pulled sum of ends is `to_beat` or more are passed over.
    """
    level = unsigned(at)
    stage, step, pull = unsigned(levels.stage[level]), walk.depth[level], levels.pull[level]
    anchor, count = max(levels.anchor[level], stage), size_of(walk.left[level, 0])
    after_anchor, to_anchor = 0.0, levels.entered[level, stage]
    for job in range(shop.jobs):
        after_anchor -= pull[job] * shop.due[job] if pull[job] else 0.0
    for later in range(stage + 1, shop.stages):
        after_anchor += levels.spent[level, later] if later > anchor else 0.0
        to_anchor += levels.spent[level, later] if later <= anchor else 0.0
    is_kept = step == 0 or walk.left[level, step] != 0
    while tries > 0 or not is_kept:
        if not is_kept:
            step -= 1
            take_back(shop, walk, level, unsigned(step))
        here = unsigned(step)
        is_kept = _take_next(shop, levels, walk, level, stage, here, count)
        if not is_kept:
            if step == 0:
                return DONE, tries
            continue
        tries, step, is_kept = tries - 1, step + 1, False
        if level == 0 and not _is_mine(walk, here, count):
            continue
        totals, here = outlook(shop, levels, walk, level, stage, here, count), unsigned(step)
        pulled = max(totals[2], to_anchor + walk.spent[level, here])
        tardiness = max(totals[1], pulled + after_anchor + totals[3])
        tardiness, floors = (
            max(tardiness, levels.floors[level, TARDINESS]),
            walk.floors[level, here],
        )
        if pulled >= to_beat or not wanted(target, front, totals[0], tardiness):
            continue
        if stage < anchor and is_dominated(walk.exhausted, anchor, walk.ends[level, here], _RIVALS):
            continue
        floors[MAKESPAN], floors[TARDINESS] = totals[0], tardiness
        if count - step > 1 and has_splits(shop, tables, stage) and not _passes_splits(
            shop, levels, walk, tables, target, front, level, here
        ):  # fmt: skip
            continue
        kept, left, rank = (
            walk.totals[level, here],
            walk.left[level, here],
            walk.oldest[level, step - 1],
        )
        kept[0], kept[1], kept[2], kept[3] = totals
        while left and not left >> walk.by_arrival[level, rank] & 1:
            rank += 1
        walk.oldest[level, here], walk.cursor[level, here], is_kept = rank, rank - 1, True
        walk.untried[level, here] = 0
        if not left:
            walk.depth[level] = step
            return FOUND, tries
    walk.depth[level] = step
    return PAUSED, 0
