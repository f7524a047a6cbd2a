"""Time windows for every arc, from the limits that a better schedule would have to meet.

Unless delays are asked for, they hold for the schedules in which each operation starts as early
as its sequences allow, which are enough while nothing gains from waiting. Only least and greatest
setups are used, never the triangle inequality.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flowfront.bounds.ideal import ideal_bound
from flowfront.milp.arcs import StageArcs, stage_arcs
from flowfront.runtime.budget import Budget
from flowfront.runtime.durations import after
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
class StageWindows(StageArcs):
    earliest: Floats  # end of the job; infinite if the arc is ruled out
    latest: Floats
    heads: Floats = field(default_factory=lambda: np.zeros(0))  # [job]: earliest arrival
    tails: Floats = field(default_factory=lambda: np.zeros(0))  # [job]: least time after
    least_sum: float = 0.0  # of the ends of all its jobs

    @classmethod
    def wide_open(cls, arcs: StageArcs) -> "StageWindows":
        earliest = np.where(arcs.allowed, 0, np.inf)
        return cls(**vars(arcs), earliest=earliest, latest=np.full_like(earliest, np.inf))

    @property
    def machines(self) -> int:
        return sum(group.machines for group in self.groups)

    @property
    def is_open(self) -> Any:
        return np.isfinite(self.earliest)

    def over_arcs(self, values: Floats, greatest: bool = False) -> Floats:
        """For each job, the least or greatest value over the arcs into it that remain."""
        none = -np.inf if greatest else np.inf
        remaining = np.where(self.is_open, values, none)
        return np.asarray((np.max if greatest else np.min)(remaining, (0, 1, 3), initial=none))


@dataclass
class Windows:
    stages: list[StageWindows]
    makespan: float  # lower bounds on the schedules within the limits
    tardiness: float
    objective: float = 0.0  # their weighted sum


Screen = Callable[[Instance, Windows, StageWindows, Limits], bool]
"""Narrows one stage further, and returns False if nothing is left."""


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
    stages = [StageWindows.wide_open(stage_arcs(instance, s)) for s in range(instance.num_stages)]
    windows = Windows(stages, *ideal_bound(instance))
    for _ in range(_ROUNDS):  # closed arcs lengthen heads and tails, which closes more arcs
        if narrowed(instance, limits, budget, screen, delays, windows) is None:
            return None
    return windows


def narrowed(
    instance: Instance, limits: Limits, budget: Budget, screen: Screen | None, delays: bool,
    windows: Windows,
) -> Windows | None:  # fmt: skip
    """One pass backwards through the stages and one forwards, which change `windows`."""
    visited, lags = [stage for stage in windows.stages if stage.jobs], instance.lags_before
    tails, leave_by = np.zeros(instance.num_jobs), np.full(instance.num_jobs, np.inf)
    needed: list[Floats] = []  # by stage: when the next one must have its jobs
    for stage in reversed(visited):
        stage.tails, lag = tails[stage.jobs], lags[stage.jobs, stage.number - 1]
        tails[stage.jobs] += stage.over_arcs(stage.passage) + lag
        needed.insert(0, leave_by[stage.jobs] + SLACK)
        leave_by[stage.jobs] = stage.over_arcs(stage.latest - stage.passage, greatest=True) - lag
    if np.isinf(tails).any():
        return None
    heads, last_arrival = instance.release.copy(), instance.release.copy()
    deadlines = _deadlines(instance, windows, limits, heads + tails)
    for stage, for_next in zip(visited, needed, strict=True):
        budget.check()
        lag = lags[stage.jobs, stage.number - 1]
        stage.heads = heads[stage.jobs] + lag
        arrivals = np.full(len(lag), np.inf) if delays else last_arrival[stage.jobs] + lag
        for g in range(len(stage.groups)):
            _forwards(stage, g, arrivals, np.minimum(deadlines[stage.jobs] - stage.tails, for_next))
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


def _forwards(stage: StageWindows, g: int, last_arrival: Floats, deadlines: Floats) -> None:
    """Carry both ends of the windows from each position to the next, closing the empty ones."""
    n, station = len(stage.jobs), stage.groups[g].station
    earliest, latest, done = stage.earliest[g], stage.latest[g], partial(after, station.calendar)
    soonest, last = (np.r_[station.ready, np.full(n, none)] for none in (np.inf, -np.inf))
    durations, passages = stage.duration[g], stage.passage[g]
    lows = np.maximum(done(stage.heads[:, None], passages), earliest)
    highs, caps = done(last_arrival[:, None], passages), np.minimum(latest, deadlines[:, None])
    for r in range(n):
        low = np.maximum(done(soonest[:, None], durations[:, :, r]), lows[:, :, r])
        high = np.maximum(done(last[:, None], durations[:, :, r]), highs[:, :, r])
        high = np.minimum(high, caps[:, :, r])
        closed = (low > high + SLACK) | np.isinf(low)
        earliest[:, :, r] = np.where(closed, np.inf, low)
        latest[:, :, r] = np.where(closed, -np.inf, np.maximum(low, high))
        soonest[0], soonest[1:] = np.inf, earliest[:, :, r].min(axis=0)
        last[0], last[1:] = -np.inf, latest[:, :, r].max(axis=0)
