"""One thread's share of the search by stages."""

from functools import partial

import numpy as np

from flowfront.search.compiling import Ints
from flowfront.search.durations import least_durations
from flowfront.search.kernels.packed import Shop, stage_loads
from flowfront.search.store import Store
from flowfront.shop.instance import Instance
from flowfront.treesearch.kernels.by_stages import arrange
from flowfront.treesearch.kernels.levels import LEVEL, TRIES, UNOPENED, Plan, new_levels, new_walk
from flowfront.treesearch.kernels.tables import Tables
from flowfront.treesearch.kernels.target import Target

# A bound that looks further cuts more nodes, and takes longer over those that it does not.
_MOST_WAYS, _MOST_TRIES = 30, 600
_BUSY = 0.7  # of the greatest load on a machine


class StageWorker:
    def __init__(
        self, instance: Instance, shop: Shop, tables: Tables, target: Target, front: Store,
        thread: int = 0, threads: int = 1,
    ) -> None:  # fmt: skip
        self._front, self._state = front, np.array([UNOPENED, 0])
        effort, began = np.ones((2, shop.stages + 1), np.int64)
        plan = Plan(
            state=self._state,
            order=_order(instance, shop),
            found=np.zeros((2, shop.jobs)),
            most_ways=_MOST_WAYS,
            most_tries=_MOST_TRIES,
            effort=effort,
            began=began,
            blame=np.zeros(shop.stages),
        )
        levels = new_levels(shop, least_durations(instance).passage.T.copy())
        walk = new_walk(shop, thread, threads)
        self._arrange = partial(arrange, shop, levels, walk, plan, tables, target)

    @property
    def finished(self) -> bool:
        return bool(self._state[LEVEL] == -1)

    @property
    def nodes(self) -> int:
        return int(self._state[TRIES])

    def run(self, stop: Ints) -> None:
        while not self.finished and not stop[0]:
            self._arrange(self._front.with_room(), stop)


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
