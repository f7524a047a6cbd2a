"""The state of a depth-first walk through one stage's arrangements, and single steps in it."""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined, unsigned
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import gain_of, ready_time, timed
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.exhausted import Exhausted

_MOST_GIVEN = 128


class Walk(NamedTuple):
    """There is one for each level. The first thirteen are `[level, step]`."""

    job: Ints
    machine: Ints
    row_before: Ints
    cursor: Ints  # the rank of the job being tried
    untried: Ints  # how many of its machines are still to be tried
    oldest: Ints  # the rank of the first to arrive of the jobs left
    left: Ints  # the jobs that are not yet placed
    free_before: Floats
    start: Floats
    end: Floats
    work: Floats  # the least time after the end of the job before
    passage: Floats  # and after its own arrival
    spent: Floats  # the pulled sum of the passages, with the least ones for the jobs left
    ends: Floats  # [level, step, job]: at the anchor
    totals: Floats  # [level, step, 4]: over those ends; see `outlook.py`
    floors: Floats  # [level, step, MAKESPAN or TARDINESS]
    machines: Ints  # [level, step, choice]: for the job being tried, the best one last
    machine_ends: Floats
    depth: Ints  # [level]
    critical: Ints  # [level]: the set of the jobs with the least time to spare
    by_arrival: Ints  # [level, rank]
    stakes: Floats  # [level, job, 4]: what its end does to the totals
    row: Ints  # [level, machine]
    load: Ints
    done: Ints  # the set of its jobs
    free: Floats
    gained: Floats
    credit: Ints  # [stage]: its splits are tried while this is positive
    given: Ints  # [arrangement, job or machine, step]: to be walked at level 0, from the last
    pending: Ints  # one number: how many of them are left; with none, level 0 walks freely
    exhausted: Exhausted
    thread: int
    threads: int


def new_walk(shop: Shop, exhausted: Exhausted, thread: int, threads: int) -> Walk:
    count, n, machines = shop.stages + 1, shop.jobs, shop.first_machine[-1]
    choices = (count, n + 1, np.diff(shop.first_machine).max())
    return Walk._make(
        (
            *np.zeros((7, count, n + 1), np.int64),
            *np.zeros((6, count, n + 1)),
            *(np.zeros((count, n + 1, width)) for width in (n, 4, 2)),
            np.zeros(choices, np.int64),
            np.zeros(choices),
            *np.zeros((2, count), np.int64),
            np.zeros((count, n), np.int64),
            np.zeros((count, n, 4)),
            *np.zeros((3, count, machines), np.int64),
            *np.zeros((2, count, machines)),
            np.zeros(shop.stages, np.int64),
            np.zeros((_MOST_GIVEN, 2, n + 1), np.int64),
            np.zeros(1, np.int64),
            exhausted,
            thread,
            threads,
        )
    )


@inlined
def empty_machines(shop: Shop, walk: Walk, level: int, stage: int) -> None:
    for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
        walk.row[level, machine] = walk.load[level, machine] = walk.done[level, machine] = 0
        walk.free[level, machine], walk.gained[level, machine] = ready_time(shop.real, machine), 0.0


@inlined
def end_on(
    shop: Shop, walk: Walk, level: int, stage: int, machine: int, job: int, arrival: float
) -> float:
    """The job's end if it is the machine's next."""
    row, load = unsigned(walk.row[level, machine]), unsigned(walk.load[level, machine])
    state = (row, load, walk.gained[level, machine], walk.free[level, machine])
    return timed(shop.real, shop, stage, machine, state, arrival, job)[1]


@inlined
def append(shop: Shop, walk: Walk, level: int, machine: int, job: int, end: float) -> None:
    walk.row[level, machine], walk.free[level, machine] = job + 1, end
    walk.load[level, machine] += 1
    walk.done[level, machine] |= 1 << job
    walk.gained[level, machine] += gain_of(shop.real, machine, job)


@inlined
def take_back(shop: Shop, walk: Walk, level: int, step: int) -> None:
    machine = unsigned(walk.machine[level, step])
    walk.free[level, machine] = walk.free_before[level, step]
    walk.row[level, machine] = walk.row_before[level, step]
    walk.load[level, machine] -= 1
    walk.done[level, machine] ^= 1 << walk.job[level, step]
    if shop.real is not None:  # summed anew, since taking away would leave rounding behind
        walk.gained[level, machine] = 0.0
        for earlier in range(step):
            if walk.machine[level, earlier] == machine:
                walk.gained[level, machine] += gain_of(shop.real, machine, walk.job[level, earlier])
