"""A node of the search by stages: some stages are arranged in full, and the others are estimated.

A node's level is its number of arranged stages. They need not be the first ones, so even their
times are only lower bounds until all stages before them are arranged too.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined
from flowfront.runtime.kernels.packed import Shop
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.covers import Sets, new_sets

NO_PATH = -1e300


class Levels(NamedTuple):
    """Indexed by level first, down to `level_of`. They hold for every wanted schedule."""

    heads: Floats  # [stage, job]: it has left all earlier stages no sooner; last is its completion
    least: Floats  # [stage, job]: from its arrival to its end
    # [stage, job, load, row]: its earliest end after that job and at most that many on its machine.
    # One more row stands for any job.
    after: Floats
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
    earliest: Floats  # [3, job]: scratch
    sets: Sets  # of the stage that was last timed by them


def new_levels(shop: Shop, least: Floats) -> Levels:
    count, n, g = shop.stages + 1, shop.jobs, shop.stages
    heads = np.zeros((count, g + 1, n))
    heads[0, 0] = shop.release
    return Levels(
        heads=heads,
        least=np.tile(least, (count, 1, 1)),
        after=np.zeros((count, g, n, n, n + 2)),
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
        earliest=np.zeros((3, n)),
        sets=new_sets(n, np.diff(shop.first_machine).max()),
    )


@inlined
def inherit(shop: Shop, levels: Levels, level: int, floors: Floats) -> None:
    """Begin a node with what holds for its parent, and the `floors` that the walk found for it."""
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
        levels.floors[level, side] = floors[side]
    levels.anchor[level] = max(levels.anchor[above], levels.stage[above])
    levels.level_of[levels.stage[above]] = above
