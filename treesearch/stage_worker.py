"""One thread's share of the search by stages."""

from dataclasses import dataclass, field
from functools import partial
from queue import Empty, PriorityQueue

import numpy as np

from flowfront.runtime.compiling import Ints
from flowfront.runtime.durations import least_durations
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop, stage_loads
from flowfront.runtime.store import Store
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.treesearch.by_routes import Routes
from flowfront.treesearch.kernels.by_stages import arrange
from flowfront.treesearch.kernels.exhausted import Exhausted
from flowfront.treesearch.kernels.levels import new_levels
from flowfront.treesearch.kernels.plan import DEFERRED, FINISHED, LEVEL, RECALLED, TRIES, new_plan
from flowfront.treesearch.kernels.steps import new_walk
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target

# A bound that looks further cuts more nodes, and takes longer over those that it does not.
_MOST_WAYS, _MOST_TRIES = 30, 600
_KEPT = 1024  # exhausted nodes for each anchor; a power of two
_BUSY = 0.7  # of the greatest load on a machine

Arrangement = list[list[int]]  # the job and the machine of each step


class Backlog(PriorityQueue[tuple[list[float], Arrangement]]):
    """Slow arrangements of the first stage, which wait for any thread that has done its share.

    The one with the least makespan goes first, since its schedules cut the most from the others.
    """

    def take(self, target: Target, front: Archive, stop: Ints, out: Ints) -> int:
        try:
            out[0] = self.get_nowait()[1]
        except Empty:
            return 0
        return 1


@dataclass
class Team:
    """What the threads share. With room for `labels`, routes take the place of the first walk."""

    threads: int = 1
    labels: int = 0
    source: Backlog | Routes = field(default_factory=Backlog)

    def corners(self) -> list[Corner]:
        return self.source.corners() if isinstance(self.source, Routes) else []


class StageWorker:
    """All of a team must be made with the same front, which decides how they split the work."""

    def __init__(
        self, instance: Instance, shop: Shop, tables: Tables, target: Target, front: Store,
        team: Team, thread: int = 0,
    ) -> None:  # fmt: skip
        n, g = shop.jobs, shop.stages
        plan = new_plan(_order(instance, shop), not team.labels, n, g, _MOST_WAYS, _MOST_TRIES)
        least = least_durations(instance).passage.T.copy()
        self._levels = new_levels(shop, least)
        exhausted = Exhausted(np.zeros((g, _KEPT, n)), np.zeros(g, np.int64))
        self._walk = new_walk(shop, exhausted, thread, team.threads)
        self._front, self._target, self._team, self._state = front, target, team, plan.state
        self._arrange = partial(arrange, shop, self._levels, self._walk, plan, tables, target)
        self._arrange(front.with_room(), np.ones(1, np.int64))  # only the root
        if team.labels and self._state[LEVEL] != FINISHED:
            self._state[LEVEL] = FINISHED
            if thread == 0:
                team.source = Routes(instance, shop, self._levels, team.labels)

    @property
    def finished(self) -> bool:
        return bool(self._state[LEVEL] == FINISHED) and self._team.source.empty()

    @property
    def nodes(self) -> int:
        return int(self._state[TRIES])

    def run(self, stop: Ints) -> None:
        walk, state, source = self._walk, self._state, self._team.source
        while not stop[0]:
            if state[LEVEL] == FINISHED:
                count = source.take(self._target, self._front.with_room(), stop, walk.given)
                if not count:
                    return
                walk.pending[0], state[LEVEL] = count, RECALLED
            self._arrange(self._front.with_room(), stop)
            if state[LEVEL] == DEFERRED and isinstance(source, Backlog):
                steps = [walk.job[0].tolist(), walk.machine[0].tolist()]
                source.put((self._levels.floors[1].tolist(), steps))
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
