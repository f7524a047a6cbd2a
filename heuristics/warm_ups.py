"""Loading the kernels of `iterated-greedy`: only those that a shop needs, in two processes."""

from typing import Any

from flowfront.heuristics.beams import BeamSearch
from flowfront.heuristics.bottleneck import BottleneckSearch
from flowfront.heuristics.dispatching import Dispatcher
from flowfront.heuristics.kernels.sketch import sketch_of
from flowfront.heuristics.makespan import MakespanSearch, Shortcut, shortcut_for
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.budget import Budget
from flowfront.runtime.construct import dispatch_by_due_date
from flowfront.runtime.kernels.packed import Shop, pack
from flowfront.runtime.kernels.state import Cost
from flowfront.runtime.running import expect, load, stop_flag
from flowfront.runtime.store import share_effort
from flowfront.shop.instance import Instance

_COST = Cost(1.0, 0.0)


def load_kernels(instance: Instance, shop: Shop, budget: Budget) -> None:
    """Annealing takes about as long to compile as the rest, which a second process sees to."""
    rest = _warm_up_real_rest if shop.real else _warm_up_rest
    expect(rest)
    load(_warm_up_real_annealing if shop.real else _warm_up_annealing, budget)
    if shortcut := shortcut_for(instance, shop):
        load(_warm_up_loads if shortcut is Shortcut.LOADS else _warm_up_sweeps, budget)
    load(rest, budget)


def _bench(machines: list[int], **keys: Any) -> Workbench:
    instance = Instance(machines, [[1] * len(machines)] * 2, **keys)
    shop, [effort] = pack(instance), share_effort(0, 1, None, stop_flag())
    bench = Workbench(instance, shop, sketch_of(instance, shop), effort)
    bench.schedules.add([dispatch_by_due_date(instance)])  # type: ignore[list-item]
    return bench


def _warm_up_annealing(**keys: Any) -> None:
    bench = _bench([1, 1], **keys)
    bench.enter(bench.schedules.plan(0))


def _warm_up_rest(**keys: Any) -> None:
    bench = _bench([1, 1], setups=[[[1, 1]] * 3] * 2, **keys)
    Dispatcher(bench).start()
    BeamSearch(bench).build(_COST, 2_000)
    BottleneckSearch(bench, 0).improve(bench.schedules.plan(0), _COST, 1)


def _warm_up_real_annealing() -> None:
    _warm_up_annealing(lags=[1, 0])


def _warm_up_real_rest() -> None:
    _warm_up_rest(lags=[1, 0])


def _warm_up_sweeps() -> None:
    MakespanSearch(_bench([2, 1]), Shortcut.SWEEPS).improve(_COST, 1)


def _warm_up_loads() -> None:
    bench = _bench([2])
    MakespanSearch(bench, Shortcut.LOADS).balanced(bench.schedules.plan(0), 1)


WARM_UPS = (
    _warm_up_real_rest, _warm_up_real_annealing, _warm_up_rest, _warm_up_annealing,
    _warm_up_sweeps, _warm_up_loads,
)  # fmt: skip
