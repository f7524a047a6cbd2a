"""A bound on the makespan from one stage: the mean of its machines' finishing times.

Each machine takes the route that is best for it, with true predecessors and positions, and a price
on each job makes up for those that are done twice or never.
"""

import numpy as np

from flowfront.bounds.ascent import ascend
from flowfront.bounds.kernels.routes import cheapest_route
from flowfront.bounds.ladders import Ladder, Ladders
from flowfront.runtime.budget import Budget
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

_MOST_ARCS = 3e7  # of one stage, over all positions; 30 ms a round


class _Routes:
    def __init__(
        self, kind: Ladder, heads: Floats, tails: Floats, horizon: float, anticipatory: bool
    ):
        station, jobs = kind.station, kind.station.jobs
        self.jobs, self.count = jobs, min(kind.count, len(jobs))
        room = kind.clock.open(np.array([horizon - tails[jobs].min()]))
        factors = np.maximum(station.factors[: len(jobs)], np.finfo(float).tiny)
        factors = np.where(
            [station.learns_setups, station.learns_processing], factors[:, None], 1.0
        )
        first, times = station.first[jobs] * factors[0, 0], station.processing[jobs]
        starts = np.maximum(station.ready + first, heads[jobs] + (0 if anticipatory else first))
        self._setups = station.setups_between(jobs)[1:].T.copy()
        np.fill_diagonal(self._setups, np.inf)
        self._times, self._edges = times, np.array([starts + times * factors[0, 1], tails[jobs]])
        self._factors = factors[: int((kind.ends <= room * (1 + 1e-9) + 1e-8).sum())].copy()
        self._costs = np.zeros((len(self._factors), 2, len(jobs)))
        self._before = np.zeros(self._costs.shape, np.int64)

    def cheapest(self, prices: Floats) -> tuple[float, Floats]:
        taken = np.zeros(len(self.jobs))
        cost = cheapest_route(
            self._setups, self._times, self._factors, self._edges, prices, self._costs,
            self._before, taken,
        )  # fmt: skip
        return cost, taken


def speeds(kinds: list[Ladder]) -> Floats:
    """Any weights on the machines give a bound, and these suit machines that differ."""
    work = np.array([kind.work[-1] for kind in kinds])
    usable = np.isfinite(work) & (work > 0)
    ratios = np.divide(work.min(axis=0), work, out=np.zeros_like(work), where=usable)
    return np.asarray(np.maximum(ratios.sum(axis=1) / np.maximum(usable.sum(axis=1), 1), 1e-3))


def load_bound(
    instance: Instance, ladders: Ladders, tails: Floats, stage: int, horizon: float,
    most_calls: int, budget: Budget,
) -> float:  # fmt: skip
    """It holds up to `horizon`, which limits how many jobs a machine has and so its learning."""
    kinds, visits = ladders.stages[stage], instance.visits[:, stage]
    if (
        sum(len(k.station.jobs) ** 2 * min(len(k.ends), 2 * visits.sum() / k.count) for k in kinds)
        > _MOST_ARCS
    ):
        return 0.0
    heads = ladders.arrivals[:, stage]
    routes = [_Routes(k, heads, tails[:, stage], horizon, instance.anticipatory) for k in kinds]
    weights = speeds(kinds)
    weights /= weights @ [own.count for own in routes]
    place = np.cumsum(visits) - 1

    def value(prices: Floats) -> tuple[float, Floats]:
        total, gradient = float(prices.sum()), np.ones(len(prices))
        for own, weight in zip(routes, weights.tolist(), strict=True):
            cost, taken = own.cheapest(prices[place[own.jobs]] / weight)
            total += cost * weight * own.count
            gradient[place[own.jobs]] -= taken * own.count
        return total - 1e-9 * float(np.abs(prices).sum()), gradient

    work = np.min([w * kind.work[-1] for w, kind in zip(weights, kinds, strict=True)], axis=0)[
        visits
    ]
    start = work + weights.max() * (heads + tails[:, stage])[visits].min() * routes[0].count / len(
        work
    )
    best, _ = ascend(value, start, 0.1 * float(work.mean()), most_calls, budget, enough=horizon)
    return min(best, horizon)
