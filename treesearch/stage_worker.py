"""One thread's share of the search by stages."""

from functools import partial
from queue import Empty, PriorityQueue

import numpy as np

from flowfront.runtime.compiling import Ints
from flowfront.runtime.durations import least_durations
from flowfront.runtime.kernels.packed import Shop, stage_loads
from flowfront.runtime.store import Store
from flowfront.shop.instance import Instance
from flowfront.treesearch.kernels.by_stages import arrange
from flowfront.treesearch.kernels.exhausted import Exhausted
from flowfront.treesearch.kernels.levels import new_levels
from flowfront.treesearch.kernels.plan import DEFERRED, FINISHED, LEVEL, RECALLED, TRIES, new_plan
from flowfront.treesearch.kernels.steps import new_walk
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target

# A bound that looks further cuts more nodes, and takes longer over those that it does not.
_MOST_WAYS, _MOST_TRIES = 30, 600
_MOST_JOBS_BY_SETS = 12
_KEPT = 1024  # exhausted nodes for each anchor; a power of two
_BUSY = 0.7  # of the greatest load on a machine

Arrangement = list[list[int]]  # the job and the machine of each step


class Backlog(PriorityQueue[tuple[list[float], Arrangement]]):
    """Slow arrangements of the first stage, which wait for any thread that has done its share.

    The one with the least makespan goes first, since its schedules cut the most from the others.
    """


class StageWorker:
    """All of a team must be made with the same front, which decides how they split the work."""

    def __init__(
        self, instance: Instance, shop: Shop, tables: Tables, target: Target, front: Store,
        backlog: Backlog, thread: int = 0, threads: int = 1,
    ) -> None:  # fmt: skip
        n, g = shop.jobs, shop.stages
        plan = new_plan(_order(instance, shop), n, g, _MOST_WAYS, _MOST_TRIES)
        least = least_durations(instance).passage.T.copy()
        self._levels = new_levels(shop, least, n <= _MOST_JOBS_BY_SETS)
        exhausted = Exhausted(np.zeros((g, _KEPT, n)), np.zeros(g, np.int64))
        self._walk = new_walk(shop, exhausted, thread, threads)
        self._front, self._backlog, self._state = front, backlog, plan.state
        self._arrange = partial(arrange, shop, self._levels, self._walk, plan, tables, target)
        self._arrange(front.with_room(), np.ones(1, np.int64))  # only the root

    @property
    def finished(self) -> bool:
        return bool(self._state[LEVEL] == FINISHED) and self._backlog.empty()

    @property
    def nodes(self) -> int:
        return int(self._state[TRIES])

    def run(self, stop: Ints) -> None:
        walk, state = self._walk, self._state
        while not stop[0]:
            if state[LEVEL] == FINISHED:
                try:
                    _, arrangement = self._backlog.get_nowait()
                except Empty:
                    return
                walk.given[:], state[LEVEL] = arrangement, RECALLED
            self._arrange(self._front.with_room(), stop)
            if state[LEVEL] == DEFERRED:
                steps = [walk.job[0].tolist(), walk.machine[0].tolist()]
                self._backlog.put((self._levels.floors[1].tolist(), steps))
                state[LEVEL] = 0


def _order(instance: Instance, shop: Shop) -> Ints:
    """The busy stages by load; then those after the busiest; and last those before it.

    Jobs queue at a busy stage, so most of what happens before it makes no difference.
    """
    loads, used = stage_loads(shop), np.flatnonzero(instance.visits.any(axis=0)).tolist()
    busiest = max(used, key=loads.__getitem__)

    def rank(stage: int) -> tuple[int, float]:
        if loads[stage] >= _BUSY * loads[busiest]:
            return 0, -loads[stage]
        return (1, stage) if stage > busiest else (2, -stage)

    return np.array(sorted(used, key=rank))
