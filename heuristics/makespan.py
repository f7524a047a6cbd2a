"""The phases of `iterated-greedy` for a makespan alone, on shops that allow something quicker."""

from enum import Enum, auto

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.load_search import improve_loads, new_loads
from flowfront.heuristics.kernels.stage_search import improve_stages, new_sweep
from flowfront.heuristics.two_ended import TwoEndedSearch
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Cost
from flowfront.shop.instance import Instance

# Evaluations of each kind for every move on the full schedule.
_LOAD_MOVES = 30
_SWEEP_MOVES = 5
_HYBRID_BEAM_MOVES, _BEAM_MOVES = 0.02, 0.3
_REFILL_MOVES = 1.0
_MOST_JOBS = 1_000  # beyond which even the narrowest beam takes long


class Shortcut(Enum):
    LOADS = auto()  # one stage of several machines that never wait and do not learn
    SWEEPS = auto()  # stages without setups, some with several machines
    WINDOWS = auto()  # the same with one machine each


def shortcut_for(instance: Instance, shop: Shop) -> Shortcut | None:
    is_hybrid = shop.first_machine[-1] > shop.stages
    if shop.stages > 1:
        if shop.has_setups or shop.real is not None:
            return None
        return Shortcut.SWEEPS if is_hybrid or not _suits_beams(shop) else Shortcut.WINDOWS
    matters = shop.has_setups or instance.learning_on != "setups"
    learns = matters and any((station.factors != 1).any() for station in set(instance.stations[0]))
    waits = instance.has_calendars or shop.release.any()
    return Shortcut.LOADS if is_hybrid and not (learns or waits) else None


def _suits_beams(shop: Shop) -> bool:
    return bool(shop.jobs <= _MOST_JOBS and (shop.processing >= 0).all() and not shop.release.any())


class MakespanSearch:
    def __init__(self, bench: Workbench, shortcut: Shortcut | None) -> None:
        self.bench, self.shortcut, self._beams = bench, shortcut, TwoEndedSearch(bench)

    def serves(self, cost: Cost) -> bool:
        is_alone = cost.per_tardiness == 0 and cost.tardiness_cap == np.inf
        return is_alone and self.shortcut is not None and self.bench.sketch.is_true

    def improve(self, cost: Cost, moves: float) -> None:
        bench = self.bench
        if self.shortcut is Shortcut.LOADS:
            bench.enter(self.balanced(bench.schedules.best_plan(cost), moves * _LOAD_MOVES))
        elif self.shortcut is Shortcut.WINDOWS:
            self._beams.build(moves * _BEAM_MOVES)
            # Annealing lets jobs overtake, which an order cannot express.
            bench.anneal(self._beams.refill(moves * _REFILL_MOVES), cost, moves)
        else:
            order = _suits_beams(bench.shop) and self._beams.build(moves * _HYBRID_BEAM_MOVES)
            if order:
                self._sweep(order.plan(bench.shop), moves * _SWEEP_MOVES)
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
