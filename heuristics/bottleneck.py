"""The phase of `iterated-greedy` that resequences a busy stage."""

import numpy as np

from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.bottleneck_search import improve_bottleneck
from flowfront.heuristics.kernels.decoder import new_decoder
from flowfront.heuristics.kernels.timetable import new_timetable
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.archive import PRIORITY
from flowfront.runtime.kernels.packed import Shop, one_stage, stage_loads
from flowfront.runtime.kernels.state import Cost

_BUSY = 0.93  # of the busiest stage's load


def busy_stages(shop: Shop) -> list[int]:
    """Of the stages that every job visits, those that may well be the bottleneck."""
    loads = stage_loads(shop)
    busy = (loads >= _BUSY * loads.max()) & (shop.processing >= 0).all(axis=1)
    return np.flatnonzero(busy).tolist() if shop.stages > 1 and shop.has_setups else []


class BottleneckSearch:
    def __init__(self, bench: Workbench, stage: int) -> None:
        self.bench, self.stage = bench, stage
        self.alone = one_stage(bench.shop, stage)
        self.table = new_timetable(self.alone)
        self.decoder = new_decoder(bench.shop, assigned=stage, lookahead=3)
        self.decoder.plan[PRIORITY, 0] = np.arange(bench.shop.jobs)

    def improve(self, start: Ints, cost: Cost, moves: float) -> None:
        bench, plan = self.bench, start[:, self.stage : self.stage + 1].copy()

        def run(cooling: Cooling) -> None:
            improve_bottleneck(
                bench.shop, self.alone, self.table, self.decoder, bench.effort,
                bench.schedules.with_room(), cost, cooling, plan,
            )  # fmt: skip

        anneal(run, 1 + int(moves), 10 ** bench.rng.uniform(-2.4, -1.0))
