"""Turning job orders into schedules, with the later stages taking jobs by simple rules."""

import numpy as np

from flowfront.heuristics.kernels.decoder import dispatch_order, new_decoder
from flowfront.heuristics.workbench import Workbench
from flowfront.search.compiling import Ints
from flowfront.search.kernels.archive import PRIORITY
from flowfront.search.kernels.packed import Shop
from flowfront.search.running import stop_flag
from flowfront.search.store import Store, share_effort
from flowfront.shop.instance import Instance


def dispatched_once(instance: Instance, shop: Shop) -> Store:
    """By due date, for when there is no time to search. This takes a moment at any size."""
    [effort], rule, store = share_effort(0, 1, 1, stop_flag()), new_decoder(shop), Store(instance)
    rule.plan[PRIORITY, 0] = np.lexsort((instance.due, instance.release))
    dispatch_order(shop, rule, effort, store.with_room())
    return store


class Dispatcher:
    def __init__(self, bench: Workbench) -> None:
        self.bench, shop = bench, bench.shop
        self._rules = [new_decoder(shop)]
        if shop.stages > 1 and not bench.instance.visits.all():
            self._rules.append(new_decoder(shop, by_arrival=False))  # or skippers always go first
        if shop.stages > 1 and shop.has_setups:
            self._rules.append(new_decoder(shop, lookahead=5))

    def start(self) -> None:
        """Dispatch by due date, by work, by its slope over the stages and by release."""
        instance, times = self.bench.instance, np.maximum(self.bench.shop.processing, 0).T
        work = times.sum(axis=1)
        per_weight = work / np.maximum(instance.weights, 1e-9)
        slope = (times * np.linspace(1, -1, instance.num_stages)).sum(axis=1)
        for priority in (instance.due, -work, per_weight, slope, instance.release):
            self.offer(np.lexsort((work, priority)))

    def offer(self, order: Ints) -> None:
        bench = self.bench
        for rule in self._rules:
            rule.plan[PRIORITY, 0] = order
            dispatch_order(bench.shop, rule, bench.effort, bench.schedules.with_room())
