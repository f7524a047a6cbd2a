"""Time windows for every arc, from the limits that a better schedule would have to meet.

Unless delays are asked for, they hold for the schedules in which each operation starts as early
as its sequences allow, which are enough while nothing gains from waiting. Only least and greatest
setups are used, never the triangle inequality.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from flowfront.search.bounds import ideal_bound
from flowfront.search.budget import Budget
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

SLACK = 1e-6  # keeps rounding from closing a window that is exactly met
_ROUNDS = 3


class Limits(NamedTuple):
    """Wanted: makespan and tardiness within these bounds, and a weighted sum within `objective`."""

    makespan: float = math.inf
    tardiness: float = math.inf
    alpha: float = 0.5
    objective: float = math.inf

    def in_units(self, time: float) -> "Limits":
        return Limits(
            self.makespan / time, self.tardiness / time, self.alpha, self.objective / time
        )


@dataclass
class StageWindows:
    """One stage. Arcs are `[predecessor + 1, job, position - 1]` over the stage's own `jobs`."""

    jobs: list[int]
    machines: int
    duration: Floats  # setup and processing
    passage: Floats  # the least time from the job's arrival to its end
    earliest: Floats  # end of the job; infinite if the arc is ruled out
    latest: Floats
    heads: Floats = field(default_factory=lambda: np.zeros(0))  # [job]: earliest arrival
    tails: Floats = field(default_factory=lambda: np.zeros(0))  # [job]: least time after
    least_sum: float = 0.0  # of the ends of all its jobs

    def over_arcs(self, values: Floats, greatest: bool = False) -> Floats:
        """For each job, the least or greatest value over the arcs into it that remain."""
        open_ = np.isfinite(self.earliest)
        if greatest:
            return np.asarray(np.where(open_, values, -np.inf).max(axis=(0, 2), initial=-np.inf))
        return np.asarray(np.where(open_, values, np.inf).min(axis=(0, 2), initial=np.inf))


@dataclass
class Windows:
    stages: list[StageWindows]
    makespan: float  # lower bounds on the schedules within the limits
    tardiness: float


Screen = Callable[[Instance, Windows, StageWindows, Limits], bool]
"""Narrows one stage further, and returns False if nothing is left."""


def serial_horizon(instance: Instance) -> float:
    """No schedule without delays ends later: every operation in turn, at its longest."""
    longest = instance.processing + instance.setups.max(axis=1).T
    return float(instance.release.max() + np.nansum(longest))


def stage_arcs(instance: Instance, stage: int) -> StageWindows:
    """All of a stage's arcs, with windows still wide open."""
    jobs = np.flatnonzero(instance.visits[:, stage])
    n, processing = len(jobs), instance.processing[jobs, stage][:, None]
    setups = instance.setups[stage][np.ix_(np.r_[0, jobs + 1], jobs)]
    duration = setups[:, :, None] * instance.factors[stage, :n] + processing
    earliest = np.zeros_like(duration)
    earliest[0, :, 1:] = earliest[1:, :, :1] = earliest[np.arange(n) + 1, np.arange(n)] = np.inf
    passage = np.broadcast_to(processing, duration.shape) if instance.anticipatory else duration
    machines = min(instance.machines[stage], n)
    return StageWindows(
        jobs.tolist(), machines, duration, passage, earliest, np.full_like(duration, np.inf)
    )


def time_windows(
    instance: Instance,
    limits: Limits,
    budget: Budget,
    screen: Screen | None = None,
    delays: bool = False,
) -> Windows | None:
    """The windows, or None if they prove that no schedule is within the limits.

    With `delays` only the limits close a window from above, so the makespan must have one.
    """
    stages = [stage_arcs(instance, stage) for stage in range(instance.num_stages)]
    windows = Windows(stages, *ideal_bound(instance))
    visited = [stage for stage in stages if stage.jobs]
    for _ in range(_ROUNDS):  # closed arcs lengthen heads and tails, which closes more arcs
        tails = np.zeros(instance.num_jobs)
        for stage in reversed(visited):
            stage.tails = tails[stage.jobs]
            tails[stage.jobs] += stage.over_arcs(stage.passage)
        heads, last_arrival = instance.release.copy(), instance.release.copy()
        deadlines = _deadlines(instance, windows, limits, heads + tails)
        for stage in visited:
            budget.check()
            stage.heads = heads[stage.jobs]
            arrivals = np.full(len(stage.jobs), np.inf) if delays else last_arrival[stage.jobs]
            _forwards(stage, arrivals, deadlines[stage.jobs] - stage.tails)
            if screen and not screen(instance, windows, stage, limits):
                return None
            heads[stage.jobs] = stage.over_arcs(stage.earliest)
            last_arrival[stage.jobs] = stage.over_arcs(stage.latest, greatest=True)
            if np.isinf(heads).any():
                return None
    return windows


def _deadlines(instance: Instance, windows: Windows, limits: Limits, soonest: Floats) -> Floats:
    """The latest completion of each job, given the least that the others contribute."""
    alpha = limits.alpha
    makespan, tardiness = limits.makespan, limits.tardiness
    if alpha > 0:
        makespan = min(
            makespan, (limits.objective + SLACK - (1 - alpha) * windows.tardiness) / alpha
        )
    if alpha < 1:
        tardiness = min(
            tardiness, (limits.objective + SLACK - alpha * windows.makespan) / (1 - alpha)
        )
    own = instance.weights * np.maximum(soonest - instance.due, 0)
    allowed = np.full(instance.num_jobs, np.inf)
    counted = instance.weights > 0
    allowed[counted] = (tardiness + SLACK - own.sum() + own[counted]) / instance.weights[counted]
    return np.asarray(np.minimum(makespan, instance.due + allowed))


def _forwards(stage: StageWindows, last_arrival: Floats, deadlines: Floats) -> None:
    """Carry both ends of the windows from each position to the next, closing the empty ones."""
    n = len(stage.jobs)
    soonest, latest = np.r_[0.0, np.full(n, np.inf)], np.r_[0.0, np.full(n, -np.inf)]
    for r in range(n):
        duration, passage = stage.duration[:, :, r], stage.passage[:, :, r]
        low = np.maximum(soonest[:, None] + duration, stage.heads + passage)
        high = np.maximum(latest[:, None] + duration, last_arrival + passage)
        low = np.maximum(low, stage.earliest[:, :, r])
        high = np.minimum(np.minimum(high, deadlines), stage.latest[:, :, r])
        closed = (low > high + SLACK) | np.isinf(low)
        stage.earliest[:, :, r] = np.where(closed, np.inf, low)
        stage.latest[:, :, r] = np.where(closed, -np.inf, np.maximum(low, high))
        soonest = np.r_[np.inf, stage.earliest[:, :, r].min(axis=0)]
        latest = np.r_[-np.inf, stage.latest[:, :, r].max(axis=0)]
