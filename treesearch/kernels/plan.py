"""Where the search by stages stands, and how much effort each of its nodes gets.

No one order of the stages suits every node, and the wrong one can take a thousand times as long.
So a node that is slow starts again: with longer probes, and in turns with one of two orders. The
first prefers the stage with the fewest ways or the most blame. The second, called closing, takes
the stages from the first on, which makes the ends exact and lets nodes dominate each other.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.levels import Levels

LEVEL, TRIES, SET_TRIES = range(3)
FINISHED, UNOPENED, DEFERRED, RECALLED = -1, -2, -3, -4  # in place of a level
DEFERRED_AT = 2  # restarts, after which an arrangement of the first stage waits for the others
_PATIENCE = 10  # probes' worth of tries, before the first restart
_GROWTH = 4  # of that and of the probes, with each restart
_LONGEST_PROBES = 3  # restarts, after which they stop growing, since they cannot be interrupted
_FIRST_SET_TRIES = 0


class Plan(NamedTuple):
    state: Ints  # [LEVEL, TRIES, SET_TRIES: what timing a stage by sets has lately been worth]
    order: Ints  # the stages with jobs; where ways cannot be counted, the first open one is next
    is_walked: bool  # the first stage; otherwise all its arrangements are given
    most_ways: int  # to count at a stage
    most_tries: int  # in one walk for a bound
    restarts: Ints  # [level]
    closing: Ints  # [level]
    began: Ints  # [level]: the tries made before its node was last narrowed
    blame: Floats  # [stage]: how often it has lately had no way
    found: Floats  # [2, job]: scratch


def new_plan(
    order: Ints, is_walked: bool, jobs: int, stages: int, most_ways: int, most_tries: int
) -> Plan:
    restarts, closing, began = np.zeros((3, stages + 1), np.int64)
    return Plan(
        np.array([UNOPENED, 0, _FIRST_SET_TRIES]), order, is_walked, most_ways, most_tries,
        restarts, closing, began, np.zeros(stages), np.zeros((2, jobs)),
    )  # fmt: skip


@inlined
def effort(plan: Plan, level: int) -> int:
    """What the ways and the tries of a probe are multiplied by."""
    return int(_GROWTH ** min(plan.restarts[level], _LONGEST_PROBES))


@inlined
def is_closed(levels: Levels, plan: Plan, level: int) -> bool:
    """Whether every stage up to the anchor is arranged."""
    before = 0
    for stage in plan.order:
        before += stage <= levels.anchor[level]
    return before == level


@inlined
def set_restarts(plan: Plan, level: int, restarts: int) -> None:
    plan.restarts[level] = restarts
    plan.closing[level] = plan.closing[level - 1] or (restarts > 0 and restarts % 2 == 0)


@inlined
def _allowed(plan: Plan, level: int) -> int:
    return int(_PATIENCE * max(plan.most_tries, 1) * _GROWTH ** plan.restarts[level])


@inlined
def restart_overdue(levels: Levels, plan: Plan, level: int) -> int:
    """Reopen the first level that has taken too long, and return it; 0 if there is none."""
    for above in range(1, min(level + 1, len(plan.order) - 1)):
        if plan.closing[above - 1] or (plan.closing[above] and is_closed(levels, plan, above)):
            break
        if plan.state[TRIES] - plan.began[above] > _allowed(plan, above):
            for stage in range(len(levels.level_of)):
                if levels.level_of[stage] >= above:
                    levels.level_of[stage] = -1
            set_restarts(plan, above, plan.restarts[above] + 1)
            return above
    if 0 < level == len(plan.order) - 1:  # no probe looks at the last stage, but its covers do
        restarts = plan.restarts[level]
        allowed = _allowed(plan, level) if restarts else plan.state[SET_TRIES]
        if plan.state[TRIES] - plan.began[level] > allowed:
            levels.level_of[levels.stage[level]], plan.restarts[level] = -1, restarts + 1
            return level
    return 0
