"""A node of the search by stages: some stages are arranged in full, and the others are estimated.

A node's level is its number of arranged stages. They need not be the first ones, so even their
times are only lower bounds until all stages before them are arranged too.
"""

from typing import NamedTuple

import numpy as np

from flowfront.search.compiling import Ints
from flowfront.search.kernels.packed import Shop
from flowfront.shop.fields import Floats

NO_PATH = -1e300
LEVEL, TRIES = 0, 1
UNOPENED = -2  # in place of a level; -1 is finished


class Levels(NamedTuple):
    """All but the last two are indexed by level first. They hold for every wanted schedule."""

    heads: Floats  # [stage, job]: it has left all earlier stages no sooner; last is its completion
    least: Floats  # [stage, job]: from its arrival to its end
    tails: Floats  # [stage, job]: from its end there to its completion
    deadlines: Floats  # [stage, job]: for its end there
    reach: Floats  # [stage, job, other]: from its end there to the other's end at the anchor
    floors: Floats  # [MAKESPAN or TARDINESS]
    # Tardiness is at least the weighted lateness of the jobs that are surely late. Bounds on that
    # sum add up over the stages, where each job's own bound would let all have the best setups.
    pull: Floats  # [job]: its weight if it is one of those, and else 0
    entered: Floats  # [stage]: the pulled sum of the times at which jobs have left earlier stages
    spent: Floats  # [stage]: the pulled sum of the lags before it and the passages through it
    anchor: Ints  # the last of the arranged stages, or -1
    stage: Ints  # the one that is being arranged below this level
    level_of: Ints  # [stage]: the level whose walk has its arrangement, or -1
    earliest: Floats  # [4, job]: scratch


class Walk(NamedTuple):
    """A depth-first walk through one stage's arrangements, for each level. `[level, step]`."""

    job: Ints
    machine: Ints
    row_before: Ints
    cursor: Ints  # the next pair of job and machine to try
    oldest: Ints  # the rank of the first to arrive of the jobs left
    left: Ints  # the jobs that are not yet placed
    free_before: Floats
    start: Floats
    end: Floats
    work: Floats  # the least time after the end of the job before
    passage: Floats  # and after its own arrival
    spent: Floats  # the pulled sum of the passages, with the least ones for the jobs left
    ends: Floats  # [level, step, job]: at the anchor
    depth: Ints  # [level]
    by_arrival: Ints  # [level, rank]
    row: Ints  # [level, machine]
    load: Ints
    free: Floats
    gained: Floats
    scores: Floats  # [level, MAKESPAN or TARDINESS]: the bounds of the arrangement last reached
    thread: int
    threads: int


class Plan(NamedTuple):
    state: Ints  # [LEVEL, TRIES]
    order: (
        Ints  # the stages that have jobs; where ways cannot be counted, the first open one is next
    )
    found: Floats  # [2, job]: scratch
    most_ways: int  # to count at a stage
    most_tries: int  # in one walk for a bound
    effort: Ints  # [level]: what both are multiplied by there
    began: Ints  # [level]: the tries made before its node was last narrowed
    blame: Floats  # [stage]: how often it has lately had no way


def new_levels(shop: Shop, least: Floats) -> Levels:
    count, n, g = shop.stages + 1, shop.jobs, shop.stages
    heads = np.zeros((count, g + 1, n))
    heads[0, 0] = shop.release
    return Levels(
        heads=heads,
        least=np.tile(least, (count, 1, 1)),
        tails=np.zeros((count, g, n)),
        deadlines=np.full((count, g, n), np.inf),
        reach=np.zeros((count, g, n, n)),
        floors=np.zeros((count, 2)),
        pull=np.zeros((count, n)),
        entered=np.zeros((count, g + 1)),
        spent=np.zeros((count, g)),
        anchor=np.full(count, -1),
        stage=np.zeros(count, np.int64),
        level_of=np.full(g, -1),
        earliest=np.zeros((4, n)),
    )


def new_walk(shop: Shop, thread: int, threads: int) -> Walk:
    count, n, machines = shop.stages + 1, shop.jobs, shop.first_machine[-1]
    return Walk._make(
        (
            *np.zeros((6, count, n + 1), np.int64),
            *np.zeros((6, count, n + 1)),
            np.zeros((count, n + 1, n)),
            np.zeros(count, np.int64),
            np.zeros((count, n), np.int64),
            *np.zeros((2, count, machines), np.int64),
            *np.zeros((2, count, machines)),
            np.zeros((count, 2)),
            thread,
            threads,
        )
    )
