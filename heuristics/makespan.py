"""The phases of `iterated-greedy` for a makespan alone, on shops that allow something quicker."""

from enum import Enum, auto

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.load_search import improve_loads, new_loads
from flowfront.heuristics.kernels.stage_search import improve_stages, new_sweep
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost
from flowfront.shop.instance import Instance

# Evaluations of each kind for every move on the full schedule.
_LOAD_MOVES = 30
_SWEEP_MOVES = 10


class Shortcut(Enum):
    LOADS = auto()  # one stage of several machines that never wait and do not learn
    SWEEPS = auto()  # stages of identical machines without setups


def shortcut_for(instance: Instance, shop: Shop) -> Shortcut | None:
    if shop.stages > 1:
        return None if shop.has_setups or shop.real is not None else Shortcut.SWEEPS
    matters = shop.has_setups or instance.learning_on != "setups"
    learns = matters and any((station.factors != 1).any() for station in set(instance.stations[0]))
    waits = instance.has_calendars or shop.release.any()
    return Shortcut.LOADS if shop.first_machine[-1] > 1 and not (learns or waits) else None


class MakespanSearch:
    def __init__(self, bench: Workbench, shortcut: Shortcut | None) -> None:
        self.bench, self.shortcut = bench, shortcut

    def serves(self, cost: Cost) -> bool:
        is_alone = cost.per_tardiness == 0 and cost.tardiness_cap == np.inf
        return is_alone and self.shortcut is not None and self.bench.sketch.is_true

    def improve(self, cost: Cost, moves: float) -> None:
        bench = self.bench
        if self.shortcut is Shortcut.LOADS:
            bench.enter(self.balanced(bench.schedules.best_plan(cost), moves * _LOAD_MOVES))
        else:
            self._sweep(bench.schedules.best_plan(cost), moves * _SWEEP_MOVES)

    def balanced(self, plan: Ints, moves: float) -> Ints:
        bench, sketch = self.bench, self.bench.sketch
        loads = bench.schedules.makespan[0] / sketch.unit * len(sketch.ready)
        per_job = float(np.clip(loads / sketch.jobs, 1e-6, 1e3))
        hot, softness = per_job * 2 ** bench.rng.uniform((-2.5, -1.5), (-1, 0.5))
        cooling = Cooling(1 + int(moves), hot, 0.08 * per_job, np.zeros(0))
        suited = bench.table.suited
        improve_loads(sketch, new_loads(sketch), suited, bench.effort, cooling, softness, plan)
        return plan

    def _sweep(self, plan: Ints, moves: float) -> None:
        bench, shop, typical = self.bench, self.bench.shop, self.bench.sketch.unit
        steps = max(2, shop.jobs // 15)  # many quick sweeps beat a few thorough ones
        sweeps = max(1, int(moves) // (2 * steps * shop.stages))
        wide, heat = 10 ** bench.rng.uniform((0.55, -1.6), (0.9, -0.5))
        improve_stages(
            shop, new_sweep(shop), bench.effort, bench.schedules.with_room(), plan,
            sweeps, steps, wide * typical, 0.5 * typical, heat,
        )  # fmt: skip
