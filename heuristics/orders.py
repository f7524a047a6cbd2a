"""The first phase of `iterated-greedy`: one job order, dispatched through all stages."""

import numpy as np

from flowfront.heuristics.cooling import anneal
from flowfront.heuristics.kernels.annealing import Cooling
from flowfront.heuristics.kernels.decoder import new_decoder
from flowfront.heuristics.kernels.order_search import build_order, improve_order
from flowfront.search.compiling import Ints
from flowfront.search.kernels.archive import PRIORITY
from flowfront.search.kernels.packed import Shop, stage_loads
from flowfront.search.kernels.state import Cost, Effort
from flowfront.search.store import Store
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

_NEH_WORK = 5e5  # operations timed in one construction, some 10 ms

_MOST_LINKED_JOBS = 2_000  # beyond that a matrix of setups is too large to spell out


def _links(instance: Instance, shop: Shop, single: Ints) -> Floats:
    """The setups between neighbours in an order, summed over the `single` stages."""
    if shop.real is None:
        return np.tensordot(single, shop.setups, 1)
    if shop.jobs > _MOST_LINKED_JOBS:
        return np.zeros((0, 0))
    links = np.zeros((shop.jobs + 1, shop.jobs))
    for stage in np.flatnonzero(single):
        setups = instance.stations[stage][0].setups_between(np.arange(shop.jobs))
        links += np.minimum(setups, shop.real.never)
    return links


class OrderSearch:
    def __init__(
        self, instance: Instance, shop: Shop, effort: Effort, rng: np.random.Generator
    ) -> None:
        self.instance, self.shop, self.effort, self.rng = instance, shop, effort, rng
        decoders = [new_decoder(shop)]
        if shop.stages > 1 and not instance.visits.all():
            decoders.append(new_decoder(shop, by_arrival=False))  # or skippers always go first
        if shop.stages > 1 and shop.has_setups:
            decoders.append(new_decoder(shop, lookahead=5))
        # An order is only good under the rule it was tuned for, so each rule has its own archive.
        self.rules = [(decoder, Store(instance)) for decoder in decoders]
        # Jobs that are neighbours in the order are neighbours at a stage of one machine.
        loads = stage_loads(shop)
        single = (np.array(instance.machines) == 1) & (loads > 0.8 * loads.max())
        self._links = np.zeros((0, 0))
        if shop.has_setups and single.any():
            self._links = _links(instance, shop, single)
        self._plain: list[Ints] = []

    def learn_from(self, other: "OrderSearch") -> None:
        for (_, ours), (_, theirs) in zip(self.rules, other.rules, strict=True):
            ours.merge(theirs)

    def report_to(self, schedules: Store) -> None:
        for _, store in self.rules:
            schedules.merge(store)

    def start(self) -> None:
        """Dispatch by simple priorities, then build orders by NEH insertion."""
        instance = self.instance
        times = np.ascontiguousarray(np.maximum(self.shop.processing, 0).T)
        work = times.sum(axis=1)
        slope = times @ np.linspace(1, -1, instance.num_stages)
        per_weight = work / np.maximum(instance.weights, 1e-9)
        by_makespan, by_tardiness = Cost(1.0, 1e-6), Cost(1e-6, 1.0)
        starts = [
            (instance.due, by_tardiness), (-work, by_makespan), (per_weight, by_tardiness),
            (slope, by_makespan), (instance.release, by_makespan),
        ]  # fmt: skip
        reach = min(instance.num_jobs, int(2 * _NEH_WORK / (instance.num_jobs * times.size)))
        for window, chosen in ((0, starts), (reach, starts[:3] if reach else [])):
            for decoder, store in self.rules:
                for priority, cost in chosen:
                    decoder.plan[PRIORITY, 0] = np.lexsort((work, priority))
                    build_order(self.shop, decoder, self.effort, store.with_room(), cost, window)
                    if len(self._plain) < 2:
                        self._plain.append(decoder.plan.copy())

    def plain_start(self, cost: Cost) -> Ints:
        """The plan of a priority rule, untouched by any search."""
        return self._plain[cost.per_tardiness == 0].copy()

    def improve(self, cost: Cost, steps: int) -> Ints:
        """Search in a direction, mostly under the rule that does best there; return a plan."""
        decoder, store = min(self.rules, key=lambda rule: rule[1].cheapest(cost)[1])
        if self.rng.random() < 0.25:
            decoder, store = self.rules[self.rng.integers(len(self.rules))]
        order = store.best_plan(cost)[PRIORITY, 0]

        def run(cooling: Cooling) -> None:
            improve_order(
                self.shop,
                decoder,
                self.effort,
                store.with_room(),
                cost,
                cooling,
                order,
                self._links,
            )

        anneal(run, steps, 10 ** self.rng.uniform(-2.8, -1.0))
        return store.best_plan(cost)
