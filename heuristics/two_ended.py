"""Job orders for the makespan of a shop without setups, by beams that work from both ends."""

import heapq
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.slots import additions_to, new_slots
from flowfront.heuristics.kernels.two_ended import final_bounds, new_ends, search_ends
from flowfront.heuristics.workbench import Workbench
from flowfront.runtime.compiling import Ints
from flowfront.runtime.kernels.archive import MACHINE, ORDER, PLAN_PARTS
from flowfront.runtime.kernels.packed import Shop
from flowfront.shop.fields import Floats

_SHORTER = 1 - 2e-5  # by more than the rounding of single precision
_LOOSER = 0.004  # every other whole beam aims up to this much higher, for variety
_WINDOW_JOBS = (25, 64)
_WINDOW_EVALUATIONS = 200
_WORSE = 3e-4  # about how much longer a refilled order may be and still be kept
_WHOLE_WEIGHTS, _WINDOW_WEIGHTS = (1 / 3, 3), (1, 80)  # of idle time against the bound


class _Order(NamedTuple):
    """Jobs from each end inwards, and the bound on their makespan."""

    bound: float
    near: Ints
    far: Ints

    @property
    def jobs(self) -> Ints:
        return np.concatenate([self.near, self.far[::-1]])

    def plan(self, shop: Shop) -> Ints:
        return _joined(shop, self.near, self.far)


class TwoEndedSearch:
    def __init__(self, bench: Workbench) -> None:
        jobs = np.arange(bench.shop.jobs)
        self.bench, self._best = bench, _Order(1e6, jobs, jobs[:0])

    def build(self, evaluations: float) -> _Order | None:
        """One beam over all jobs."""
        target = self._best.bound * (_SHORTER + max(0.0, self.bench.rng.uniform(-_LOOSER, _LOOSER)))
        return self._search(self._best, 0, self.bench.shop.jobs, target, evaluations)

    def refill(self, evaluations: float) -> Ints:
        """Empty a window of the best order and fill it again, many times over."""
        rng, n, made = self.bench.rng, self.bench.shop.jobs, self.bench.effort.evaluations
        order, until = self._best, made[0] + evaluations
        while made[0] < until:
            count = min(int(rng.integers(*_WINDOW_JOBS)), n * 3 // 4 + 1)
            first = int(np.clip(rng.integers(n) - count // 2, 0, n - count))
            trial = self._search(order, first, count, order.bound * _SHORTER, _WINDOW_EVALUATIONS)
            if trial is None:
                break
            if trial.bound <= order.bound * (1 + _WORSE * rng.exponential()):
                order = trial
        return self._best.plan(self.bench.shop)

    def _search(
        self, order: _Order, first: int, count: int, target: float, evaluations: float
    ) -> _Order | None:
        """Order `count` jobs from the `first` on anew. None if the budget is spent."""
        sketch, rng = self.bench.sketch, self.bench.rng
        size = self.bench.beam_size(evaluations, count)
        if size == 0:
            return None
        near, free, far = np.split(order.jobs, [first, first + count])
        # The kernel takes the free jobs first, so that they fill few lanes.
        times = np.zeros_like(sketch.processing)
        times[:, : sketch.jobs] = sketch.processing[:, np.concatenate([free, near, far[::-1]])]
        sketch, given = sketch._replace(processing=times), np.arange(count, sketch.jobs)
        given[first:] += sketch.width
        weight = np.exp(rng.uniform(*np.log(_WINDOW_WEIGHTS if len(given) else _WHOLE_WEIGHTS)))
        ends = new_ends(sketch, size, target, float(weight), alternates=rng.random() < 0.5)
        slots = new_slots(count, size, 2 * sketch.width, rng)
        found = search_ends(sketch, ends, slots, self.bench.effort, given)
        if found == 0:
            return None
        bounds = final_bounds(sketch, ends, count, found)
        end, added = np.divmod(additions_to(slots, int(bounds.argmin())), sketch.width)
        near, far = np.r_[near, free[added[end == 0]]], np.r_[far[::-1], free[added[end == 1]]]
        order = _Order(float(bounds.min()), near, far)
        if order.bound < self._best.bound:
            self._best = order
        return order


def _joined(shop: Shop, near: Ints, far: Ints) -> Ints:
    """The plan that lists jobs in the order of their starts, those from the far end last."""
    plan = np.zeros((PLAN_PARTS, shop.stages, shop.jobs), np.uint16)
    counts = np.diff(shop.first_machine)
    forwards, backwards, left = np.zeros((3, shop.jobs))
    for stage in reversed(range(shop.stages)):
        _list(far, shop.processing[stage], counts[stage], backwards)
        plan[ORDER, stage, len(near) :] = far[np.argsort(-backwards[far], kind="stable")]
    for stage, (times, count) in enumerate(zip(shop.processing, counts, strict=True)):
        _list(near, times, count, forwards)
        order = plan[ORDER, stage]
        order[: len(near)] = near[np.argsort((forwards - times)[near], kind="stable")]
        plan[MACHINE, stage, order] = _list(order, times, count, left)
    return plan


def _list(jobs: Ints, times: Floats, count: int, ends: Floats) -> list[int]:
    """Give each job the first machine to be free. Returns those, and moves `ends` on."""
    free, machines = [(0.0, machine) for machine in range(count)], []
    for job in jobs.tolist():
        time, machine = free[0]
        ends[job] = end = max(time, ends.item(job)) + times.item(job)
        heapq.heapreplace(free, (end, machine))
        machines.append(machine)
    return machines
