"""The phase of `iterated-greedy` that resequences a busy stage."""

import numpy as np

from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.bottleneck_search import improve_bottleneck
from flowfront.heuristics.kernels.decoder import new_decoder
from flowfront.heuristics.kernels.timetable import new_timetable
from flowfront.search.compiling import Ints
from flowfront.search.kernels.archive import PRIORITY
from flowfront.search.kernels.packed import Shop, one_stage, stage_loads
from flowfront.search.kernels.state import Cost, Effort
from flowfront.search.store import Store

_BUSY = 0.93  # of the busiest stage's load


def busy_stages(shop: Shop) -> list[int]:
    """Of the stages that every job visits, those that may well be the bottleneck."""
    loads = stage_loads(shop)
    busy = (loads >= _BUSY * loads.max()) & (shop.processing >= 0).all(axis=1)
    return np.flatnonzero(busy).tolist() if shop.stages > 1 and shop.has_setups else []


class BottleneckSearch:
    def __init__(self, shop: Shop, stage: int, effort: Effort, rng: np.random.Generator) -> None:
        self.shop, self.stage, self.effort, self.rng = shop, stage, effort, rng
        self.alone = one_stage(shop, stage)
        self.table = new_timetable(self.alone)
        self.decoder = new_decoder(shop, assigned=stage, lookahead=3)
        self.decoder.plan[PRIORITY, 0] = np.arange(shop.jobs)

    def improve(self, start: Ints, cost: Cost, steps: int, store: Store) -> None:
        plan = start[:, self.stage : self.stage + 1].copy()

        def run(cooling: Cooling) -> None:
            improve_bottleneck(
                self.shop, self.alone, self.table, self.decoder, self.effort, store.with_room(),
                cost, cooling, plan,
            )  # fmt: skip

        anneal(run, steps, 10 ** self.rng.uniform(-2.4, -1.0))
