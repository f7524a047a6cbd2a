"""Time windows for every arc, from the limits that a better schedule would have to meet.

Unless delays are asked for, they hold for the schedules in which each operation starts as early
as its sequences allow, which are enough while nothing gains from waiting. Only least and greatest
setups are used, never the triangle inequality.

A step that joins a batch has no arc, but it ends within the window of the arc that it would have as
the leader. The other primitives of a coupled shop only hold steps back, or are allowed for here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flowfront.bounds.floor import floor_of
from flowfront.milp.arcs import StageArcs, stage_arcs
from flowfront.runtime.budget import Budget
from flowfront.runtime.durations import after, serial_horizon
from flowfront.runtime.goal import Goal
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.calendar import Calendar
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

SLACK = 1e-6  # keeps rounding from closing a window that is exactly met
_ROUNDS = 3
STAGE_BY_STAGE = FLOW_SHOPS
"""The shops in which a latest end follows from those of the earlier positions and stages."""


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


def undelayed_horizon(instance: Instance, since: float = 0.0) -> float:
    """No schedule ends later in which no operation is delayed past `since`."""
    if STAGE_BY_STAGE(instance):
        return serial_horizon(instance, since)
    # In any order of the steps, each at its longest after all those before it have ended.
    stages = [stage_arcs(instance, stage) for stage in range(instance.num_stages)]
    primitives = instance.primitives
    travel = max(primitives.travel.values(), default=0.0)
    lags = [
        max((d.least + travel * d.travels for d in own), default=0.0) for own in primitives.into
    ]
    ready = [group.station.ready for stage in stages for group in stage.groups]
    ready += [entry.end + entry.distance.least + travel for entry in primitives.entries]
    ready += [end for resource in primitives.resources for _, end in resource.busy]
    time = max(since, float(primitives.earliest.max()), *ready)
    if not instance.has_calendars:
        work = sum(stage.duration.max(axis=(0, 1, 3), initial=0).sum() for stage in stages)
        return float(time + work + sum(lags))
    if primitives.is_coupled:
        return _coupled_horizon(instance, stages, time) + sum(lags)
    longest = {
        (group.station.calendar, float(durations.max(initial=0)))
        for stage in stages
        for group, durations in zip(stage.groups, stage.duration, strict=True)
    }
    for lag in [max(lags)] * len(lags):
        time = max(calendar.after(time + lag, work) for calendar, work in longest)
    return time


def _coupled_horizon(instance: Instance, stages: list[StageArcs], since: float) -> float:
    """Steps that are tied together may have to wait for the one time of the week that fits them.

    After the last closed period all weeks are alike, so a whole week without work can be cut out.
    """
    calendars = {group.station.calendar for stage in stages for group in stage.groups}
    time = max(since, *(end for calendar in calendars for _, end in calendar.closed), 0.0)
    week = max(calendar.week.period for calendar in calendars)
    for stage in stages:
        weeks = {Calendar.of(group.station.calendar.week) for group in stage.groups}
        # Work takes longest if it begins as the machine closes.
        closes = [(own, end if own.pauses else 0.0) for own in weeks for end in own.week.closes]
        for work in stage.duration.max(axis=(0, 1, 3), initial=0).tolist():
            longest = max(own.after(end, work) - end for own, end in closes)
            time += (week + longest) * (2 if week and instance.anticipatory else 1)
    return time


def time_windows(
    instance: Instance,
    limits: Limits,
    budget: Budget,
    screen: Screen | None = None,
    delays: bool = False,
) -> Windows | None:
    """The windows, or None if they prove that no schedule is within the limits.

    With `delays`, or in a shop that is not `STAGE_BY_STAGE`, only the limits and the shop's latest
    ends close a window from above, so the makespan must have a limit.
    """
    stages = [StageWindows.wide_open(stage_arcs(instance, s)) for s in range(instance.num_stages)]
    windows = Windows(stages, *floor_of(instance, Goal()))
    for _ in range(_ROUNDS):  # closed arcs lengthen heads and tails, which closes more arcs
        if narrowed(instance, limits, budget, screen, delays, windows) is None:
            return None
    return windows


def narrowed(
    instance: Instance, limits: Limits, budget: Budget, screen: Screen | None, delays: bool,
    windows: Windows,
) -> Windows | None:  # fmt: skip
    """One pass backwards through the steps and one forwards, which change `windows`."""
    visited, primitives = [stage for stage in windows.stages if stage.steps], instance.primitives
    passage, ends, begin_by = np.zeros((3, len(instance.steps)))
    for stage in visited:
        passage[stage.steps] = stage.over_arcs(stage.passage)
        ends[stage.steps] = stage.over_arcs(stage.earliest)
        begin_by[stage.steps] = stage.over_arcs(stage.latest - stage.passage, greatest=True)
    if np.isinf(passage).any():
        return None
    tails, end_by = _backwards(instance, passage, begin_by)
    alone = np.maximum.reduceat(primitives.earliest + (tails + passage), instance.steps.first[:-1])
    deadlines = _deadlines(instance, windows, limits, alone)

    def arrival(step: int, ends: Floats) -> float:
        awaited = (ends.item(d.before) + d.least for d in primitives.into[step] if d.share == 1)
        return float(max([primitives.earliest.item(step), *awaited]))

    for step in primitives.in_order:  # for the steps that wait for a later stage
        ends[step] = max(ends[step], arrival(step, ends) + passage[step])
    last_ends, is_carried = np.zeros_like(ends), STAGE_BY_STAGE(instance) and not delays
    for stage in visited:
        budget.check()
        steps, stage.tails = stage.steps, tails[stage.steps]
        stage.heads = np.array([arrival(step, ends) for step in steps])
        last = np.array([arrival(step, last_ends) if is_carried else np.inf for step in steps])
        caps = np.minimum(deadlines[stage.jobs] - stage.tails, end_by[steps] + SLACK)
        for g in range(len(stage.groups)):
            _forwards(stage, g, last, caps)
        if screen and not screen(instance, windows, stage, limits):
            return None
        ends[steps] = stage.over_arcs(stage.earliest)
        last_ends[steps] = stage.over_arcs(stage.latest, greatest=True)
        if np.isinf(ends).any():
            return None
    return windows


def _backwards(instance: Instance, passage: Floats, begin_by: Floats) -> tuple[Floats, Floats]:
    """`[step]`: the least time from its end to its job's completion, and when it must end."""
    primitives, jobs = instance.primitives, instance.steps.job
    tails, (fixed, needed) = np.zeros_like(passage), np.full((2, len(passage)), np.inf)
    for step, time, _ in primitives.latest_ends:
        fixed[step] = min(fixed[step], time)
    for step in reversed(primitives.in_order):
        for before, _, least, _, _, share, _ in primitives.into[step]:
            rest = passage[step] if share == 1 else 0.0  # steps that overlap still end in order
            fixed[before] = min(fixed[before], fixed[step] - rest - least)
            if share == 1:
                needed[before] = min(needed[before], begin_by[step] - least)
            if jobs[before] == jobs[step]:
                tails[before] = max(tails[before], tails[step] + (rest + least))
    return tails, np.minimum(fixed, needed)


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
