"""Learning the prices that guide the beam, from the schedules that it builds.

Products use `einsum`, since BLAS would start threads of its own.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.beam import END, Prices
from flowfront.heuristics.kernels.delays import trace_delays
from flowfront.heuristics.kernels.sketch import Sketch
from flowfront.runtime.compiling import Ints
from flowfront.shop.fields import Floats

# In typical processing times: how near a path must be to count as critical, a job's end to its due
# date to count as late, and to the makespan to count as last.
_CRITICAL, _LATE, _LAST = 0.2, 0.5, 0.3
# The least weight of the newest schedule. Delays vary by chance, while ends improve steadily.
_LEAST_WEIGHT, _LEAST_END_WEIGHT = 0.05, 0.3
_BALANCING_STEPS = 10


class Temper(NamedTuple):
    """How far prices follow what was seen. Each shop's search tunes these, from here on."""

    gain: float = 1.0  # on the price of time
    job_gain: float = 1.0  # on that of a job's work, besides
    shared: float = 0.05  # the odds that time has the same price at all stages
    smoothing: float = 1.0  # over levels
    blur: float = 0.35  # a job also takes levels that cost it about this much more time
    fit: float = 0.7  # the odds for a machine that is free just in time, against an early end
    reach: float = 0.3  # up to this much idle time
    lead: float = 0.8  # a job may arrive this much earlier than is usual by then
    margin: float = 0.6  # and the makespan be this much less


class Pricing:
    """Prices for one weighted sum."""

    def __init__(self, sketch: Sketch) -> None:
        n, g = sketch.jobs, len(sketch.visits)
        self.sketch, self.per_makespan, self.per_tardiness = sketch, 1.0, 0.0
        quickest = np.minimum.reduceat(sketch.processing, sketch.first_machine[:-1])
        self._work = (quickest * sketch.visits)[:, :n].astype(float)
        self._delays, self._ends = np.zeros((3, n, g)), np.zeros(n)
        self._order, self.seen = np.arange(n), 0

    def learn(self, order: Ints, steps: Floats) -> None:
        """Take in a schedule. The first is forgotten as soon as there is a second."""
        sketch = self.sketch
        ends = (steps[:, :, END] * sketch.visits[:, order].T).max(axis=1).astype(float)
        last = np.exp((ends - ends.max()) / _LAST)
        late = (1 + np.tanh((ends - sketch.due[order]) / _LATE)) / 2 * sketch.weights[order]
        at_ends = self.per_makespan * last / last.sum() + self.per_tardiness * late
        delays, by_machine = np.zeros_like(self._delays), np.zeros(len(sketch.ready))
        trace_delays(sketch, order, steps, at_ends, _CRITICAL, by_machine, *delays)
        weight = max(_LEAST_WEIGHT, 1 / max(1, self.seen))
        self._delays += weight * (delays - self._delays)
        self._ends += max(weight, _LEAST_END_WEIGHT) * (np.sort(ends) - self._ends)
        self._order, self.seen = order, self.seen + 1

    def prices(self, temper: Temper) -> Prices:
        """At the last level only the objectives count."""
        sketch, n = self.sketch, self.sketch.jobs
        time, fit = np.zeros((2, *self._delays.shape[1:]), np.float32)
        job, line = np.zeros((n, sketch.width), np.float32), np.zeros(n, np.float32)
        if self.seen:
            near = _neighbours(n, temper.smoothing)
            crossing, onward, through = np.einsum("lk,dks->dls", near, self._delays)
            crossing += temper.shared * crossing.mean(axis=1, keepdims=True)
            scale = temper.gain / (1 + temper.shared)
            time[:-1] = scale * crossing[:-1] / np.diff(sketch.first_machine)
            fit[:] = temper.fit / (1 + temper.fit) * time / (time + onward + 1e-9)
            line[:-1] = self._ends[-1] - temper.margin
            lateness = self._ends[:, None] - sketch.due[:n]
            costs = temper.gain * temper.job_gain * np.einsum("ls,sj->lj", through, self._work)
            costs += (lateness + np.sqrt(lateness**2 + _LATE**2)) * (
                self.per_tardiness / 2 * sketch.weights[:n]
            )
            blur = temper.blur * max(float(time.sum(axis=1).mean()), 1e-9)
            job[:-1, :n] = _job_prices(costs, self._order, near, blur)[1:]
        return Prices(
            time, job, fit, line, temper.reach, temper.lead, self.per_makespan, self.per_tardiness
        )


def _neighbours(count: int, smoothing: float) -> Floats:
    """Weights for averaging over levels. The first and last few are the least like the rest."""
    levels = np.arange(count) + 0.5
    widths = smoothing * np.minimum(levels, count - levels) ** 0.7
    near = np.exp(-0.5 * np.minimum(((levels - levels[:, None]) / widths[:, None]) ** 2, 100))
    return np.asarray(near / near.sum(axis=1, keepdims=True))


def _job_prices(costs: Floats, order: Ints, near: Floats, blur: float) -> Floats:
    """`[level, job]`: what a job will cost if it is still left, from its `costs` at each level.

    Jobs compete for levels, so each level has a rent. The rents are the duals of an assignment
    problem, which Sinkhorn's method finds from those that would explain `order`.
    """
    rises = (np.diff(costs, axis=0)[:, order] * (near[:-1] + near[1:])).sum(axis=1) / 2
    costs = costs - np.r_[0, rises.cumsum()][:, None]
    least = costs.min(axis=0)
    excess = (costs - least) / blur
    excess -= excess.min(axis=1, keepdims=True)
    chances, by_level = np.exp(-np.minimum(excess, 300)), np.ones(len(order))
    for _ in range(_BALANCING_STEPS):
        by_job = 1 / np.einsum("l,lj->j", by_level, chances)
        by_level = 1 / np.einsum("lj,j->l", chances, by_job)
    from_here = (chances * by_level[:, None])[::-1].cumsum(axis=0)[::-1]
    prices = least - blur * np.log(from_here)
    return np.asarray(prices - prices.mean(axis=1, keepdims=True))
