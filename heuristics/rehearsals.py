"""Loading the kernels of `iterated-greedy`: only those that a shop needs, in two processes."""

from typing import Any

from flowfront.heuristics.beams import BeamSearch
from flowfront.heuristics.bottleneck import BottleneckSearch
from flowfront.heuristics.dispatching import Dispatcher
from flowfront.heuristics.kernels.sketch import sketch_of
from flowfront.heuristics.makespan import MakespanSearch, Shortcut, shortcut_for
from flowfront.heuristics.workbench import Workbench
from flowfront.search.budget import Budget
from flowfront.search.construct import dispatch_by_due_date
from flowfront.search.kernels.packed import Shop, pack
from flowfront.search.kernels.state import Cost
from flowfront.search.running import expect, load, stop_flag
from flowfront.search.store import share_effort
from flowfront.shop.instance import Instance

_COST = Cost(1.0, 0.0)


def load_kernels(instance: Instance, shop: Shop, budget: Budget) -> None:
    """Annealing takes about as long to compile as the rest, which a second process sees to."""
    rest = _rehearse_real_rest if shop.real else _rehearse_rest
    expect(rest)
    load(_rehearse_real_annealing if shop.real else _rehearse_annealing, budget)
    if shortcut := shortcut_for(instance, shop):
        load(_rehearse_loads if shortcut is Shortcut.LOADS else _rehearse_sweeps, budget)
    load(rest, budget)


def _bench(machines: list[int], **keys: Any) -> Workbench:
    instance = Instance(machines, [[1] * len(machines)] * 2, **keys)
    shop, [effort] = pack(instance), share_effort(0, 1, None, stop_flag())
    bench = Workbench(instance, shop, sketch_of(instance, shop), effort)
    bench.schedules.add([dispatch_by_due_date(instance)])  # type: ignore[list-item]
    return bench


def _rehearse_annealing(**keys: Any) -> None:
    bench = _bench([1, 1], **keys)
    bench.enter(bench.schedules.plan(0))


def _rehearse_rest(**keys: Any) -> None:
    bench = _bench([1, 1], setups=[[[1, 1]] * 3] * 2, **keys)
    Dispatcher(bench).start()
    BeamSearch(bench).build(_COST, 2_000)
    BottleneckSearch(bench, 0).improve(bench.schedules.plan(0), _COST, 1)


def _rehearse_real_annealing() -> None:
    _rehearse_annealing(lags=[1, 0])


def _rehearse_real_rest() -> None:
    _rehearse_rest(lags=[1, 0])


def _rehearse_sweeps() -> None:
    MakespanSearch(_bench([2, 1]), Shortcut.SWEEPS).improve(_COST, 1)


def _rehearse_loads() -> None:
    bench = _bench([2])
    MakespanSearch(bench, Shortcut.LOADS).balanced(bench.schedules.plan(0), 1)


REHEARSALS = (
    _rehearse_real_rest, _rehearse_real_annealing, _rehearse_rest, _rehearse_annealing,
    _rehearse_sweeps, _rehearse_loads,
)  # fmt: skip
