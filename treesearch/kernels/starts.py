"""Testing the start of an arrangement of the first stage, to cut all that begin so at once.

Only the jobs placed so far count at the other stages, so probes there are short and exact. A start
is tested once the search below it has cost enough, which is less where tests have lately cut.
"""

import numpy as np

from flowfront.runtime.compiling import inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.state import signed
from flowfront.treesearch.kernels.estimates import pass_stage
from flowfront.treesearch.kernels.levels import Levels, inherit
from flowfront.treesearch.kernels.narrowing import narrow
from flowfront.treesearch.kernels.node import MAKESPAN
from flowfront.treesearch.kernels.plan import Plan, set_restarts
from flowfront.treesearch.kernels.splits import has_splits, lateness, least_split
from flowfront.treesearch.kernels.steps import Walk, take_back
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target

_TESTED = -(2**60)
_LEAST_LEFT = 3  # jobs; with fewer, a test costs as much as what it could save
_SOONER, _LATER = 0.8, 1.1  # after a cut and after none, which balance where 30% cut
_SOONEST, _LATEST = 200.0, 1e5  # tries


@inlined
def _count_only_placed(
    shop: Shop, levels: Levels, walk: Walk, tables: Tables, target: Target, front: Archive
) -> bool:
    """Make level 1 the node of the steps down to the walk's depth. False if it is cut already."""
    stage, steps = levels.stage[0], walk.depth[0]
    inherit(shop, levels, 1, walk.floors[0, steps])
    left, ends, waiting = walk.left[0, steps], levels.heads[1, stage + 1], 0.0
    for job in range(shop.jobs):
        ends[job], levels.pull[1, job] = max(ends[job], walk.ends[0, steps, job]), 0.0
        if left >> job & 1:
            levels.weights[1, job] = 0.0
            waiting += shop.weights[job] * lateness(shop, levels, walk, 0, steps, job)
    for own in range(shop.stages):
        levels.entered[1, own] = levels.entered[1, own + 1] = levels.spent[1, own] = 0.0
    if has_splits(shop, tables, stage):
        pass_stage(shop, levels, walk, signed(1), stage)
        best = least_split(shop, levels, walk, tables, target, front, 0, steps, 1, False)
        levels.floors[1, MAKESPAN], waiting = best[0], max(waiting, best[1])
    levels.counted[1], levels.uncounted[1] = levels.counted[1] ^ left, waiting
    return waiting < np.inf


@inlined
def cut_costly_start(
    shop: Shop, levels: Levels, walk: Walk, plan: Plan, tables: Tables, target: Target,
    front: Archive,
) -> None:  # fmt: skip
    """Test the starts that are due, and take the walk back behind the first that fails."""
    depth = walk.depth[0]
    for steps in range(1, depth):
        wait = plan.test_after[steps]
        if walk.cost[0, steps] > wait and size_of(walk.left[0, steps]) >= _LEAST_LEFT:
            walk.cost[0, steps], walk.depth[0] = _TESTED, steps
            set_restarts(plan, 1, 0)
            is_cut = (
                not _count_only_placed(shop, levels, walk, tables, target, front)
                or narrow(shop, levels, walk, plan, tables, target, front, signed(1)) < 0
            )
            walk.depth[0], levels.level_of[levels.stage[0]] = depth, -1
            wait *= _SOONER if is_cut else _LATER
            plan.test_after[steps] = min(max(wait, _SOONEST), _LATEST)
            if is_cut:
                for step in range(depth - 1, steps - 2, -1):
                    take_back(shop, walk, 0, step)
                walk.depth[0] = steps - 1
                return
