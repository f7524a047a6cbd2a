"""Whether a stage's machines can share its jobs, given the sets that one machine can do in time.

A walk tries every mix of the machines' sequences before it meets a conflict late in the schedule.
This tries each set once, and begins with the jobs that are in the fewest.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, helper, inlined, unsigned
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.sets import size_of
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, first
from flowfront.treesearch.kernels.target import Target, wanted

COUNT, WORK, GUIDES = range(3)
_MOST_SETS = 2**15
_MOST_WORK = 2e7  # in units of a nanosecond or two; a search for covers cannot be interrupted


class Sets(NamedTuple):
    """Those that one machine can do, in slots. Excess is tardiness beyond the jobs' own least."""

    # [COUNT of slots, or 0 if they are not known; the WORK that they and their covers took;
    # the level whose walk `is_used` GUIDES, or -1]
    state: Ints
    jobs: Ints  # [slot]
    slots: Ints  # [set of jobs]: stale unless `jobs` agrees, so that it need never be cleared
    is_used: Ints  # [slot]: whether a machine of some wanted cover can begin with those jobs
    lasts: Ints  # [slot]: the set of the jobs that can come last
    ends: Floats  # [slot, last job]
    excesses: Floats
    least: Floats  # [slot, MAKESPAN or TARDINESS]: the span and the excess, each on its own
    lists: Ints  # [machine, place]: the sets that are open to it
    lengths: Ints  # [machine]: of its list
    places: Ints  # [machine]: how many of those are untried
    left: Ints  # [machine]: the jobs for it and those after it
    pivots: Ints  # [machine]: the one of them that it must have, as a set
    totals: Floats  # [machine, MAKESPAN or TARDINESS]: of those before it
    counts: Ints  # [job]: of the sets that have it


def new_sets(jobs: int, machines: int) -> Sets:
    slots = min(2**jobs, _MOST_SETS)
    return Sets._make(
        (
            np.array([0, 0, -1]), np.zeros(slots, np.int32), np.zeros(2**jobs, np.int32),
            *np.zeros((2, slots), np.int64), *np.zeros((2, slots, jobs)), np.zeros((slots, 2)),
            np.zeros((machines, slots + 1), np.int32), *np.zeros((4, machines + 1), np.int64),
            np.zeros((machines + 1, 2)), np.zeros(jobs, np.int64),
        )
    )  # fmt: skip


@inlined
def slot_of(sets: Sets, jobs: int) -> int:
    """-1 if it has none."""
    slot = sets.slots[unsigned(jobs)]
    return int(slot) if slot < sets.state[COUNT] and sets.jobs[unsigned(slot)] == jobs else -1


@inlined
def enter(sets: Sets, before: int, job: int, end: float, tail: float, excess: float) -> bool:
    """Note that the job can follow the set `before`. False if there is no slot left."""
    jobs = before | 1 << job
    slot = slot_of(sets, jobs)
    if slot < 0:
        slot = sets.state[COUNT]
        if slot == len(sets.jobs):
            return False
        sets.state[COUNT], sets.jobs[slot], sets.slots[jobs] = slot + 1, jobs, slot
        sets.lasts[slot] = sets.is_used[slot] = 0
        sets.least[slot, MAKESPAN] = sets.least[slot, TARDINESS] = np.inf
    least = sets.least[slot]
    least[MAKESPAN] = min(least[MAKESPAN], end + tail)
    least[TARDINESS] = min(least[TARDINESS], excess)
    sets.ends[slot, job], sets.excesses[slot, job] = end, excess
    sets.lasts[slot] |= 1 << job
    return True


@inlined
def _open(sets: Sets, machine: int, machines: int) -> None:
    """Keep the sets within the jobs left, and choose the job that this machine is to have."""
    left, own, length = sets.left[machine], sets.lists[machine], 0
    source, count = sets.lists[machine - 1], sets.lengths[machine - 1]
    if not machine:
        source, count = sets.jobs, sets.state[COUNT]
    for place in range(count):
        jobs = own[unsigned(length)] = source[place]
        length += jobs & ~left == 0
    sets.state[WORK] += count // 4
    largest = size_of(own[length - 1])  # they are listed by size
    sets.lengths[machine], pivot, rest = length, first(left), left
    while rest:
        job, rest = first(rest), rest & rest - 1
        pivot = job if sets.counts[job] < sets.counts[pivot] else pivot
    sets.pivots[machine] = 1 << pivot
    sets.places[machine] = length if size_of(left) <= largest * (machines - machine) else 0


@inlined
def _mark_beginnings(sets: Sets) -> None:
    for slot in range(sets.state[COUNT] - 1, 0, -1):
        lasts = sets.lasts[slot] if sets.is_used[slot] else 0
        while lasts:
            sets.is_used[sets.slots[sets.jobs[slot] ^ lasts & -lasts]] = 1
            lasts &= lasts - 1


@inlined
def may_begin_with(sets: Sets, level: int, jobs: int) -> bool:
    if sets.state[GUIDES] != level:
        return True
    slot = slot_of(sets, jobs)
    return slot >= 0 and sets.is_used[slot] != 0


@helper
def has_cover(
    sets: Sets, target: Target, front: Archive, visitors: int, machines: int, floors: Floats,
    tardiness: float, guides: int,
) -> bool:  # fmt: skip
    """True also if it runs out of work. The excesses are on top of `tardiness`.

    Unless `guides` is -1, it marks the sets of all covers for the walk of that level.
    """
    for job in range(len(sets.counts)):
        sets.counts[job] = 0
        for slot in range(sets.state[COUNT]):
            sets.counts[job] += sets.jobs[slot] >> job & 1
    machine, sets.left[0], totals, is_found = 0, visitors, sets.totals, False
    totals[0, MAKESPAN], totals[0, TARDINESS] = floors[MAKESPAN], tardiness
    _open(sets, machine, machines)
    while machine >= 0 and sets.state[WORK] < _MOST_WORK:
        place, own, pivot = sets.places[machine] - 1, sets.lists[machine], sets.pivots[machine]
        while place >= 0 and not own[unsigned(place)] & pivot:
            place -= 1
        if place < 0:
            machine -= 1
            continue
        sets.places[machine], jobs = place, own[unsigned(place)]
        sets.state[WORK] += 2
        least, rest = sets.least[unsigned(sets.slots[unsigned(jobs)])], sets.left[machine] ^ jobs
        makespan = max(totals[machine, MAKESPAN], least[MAKESPAN])
        late, is_last = totals[machine, TARDINESS] + least[TARDINESS], machine + 2 >= machines
        if is_last and rest:
            slot = slot_of(sets, rest) if machines > 1 else -1
            if slot < 0:
                continue
            makespan = max(makespan, sets.least[slot, MAKESPAN])
            late += sets.least[slot, TARDINESS]
        if not wanted(target, front, makespan, max(late, floors[TARDINESS])):
            continue
        sets.left[machine + 1] = rest
        if rest and not is_last:
            machine += 1
            totals[machine, MAKESPAN], totals[machine, TARDINESS] = makespan, late
            _open(sets, machine, machines)
        elif guides < 0:
            return True
        else:
            is_found, sets.is_used[sets.slots[rest]] = True, 1
            for k in range(machine + 1):
                sets.is_used[sets.slots[sets.left[k] ^ sets.left[k + 1]]] = 1
    if is_found and machine < 0:
        _mark_beginnings(sets)
        sets.state[GUIDES] = guides
    return is_found or machine >= 0
