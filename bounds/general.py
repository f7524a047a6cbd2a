"""Quick lower bounds on any objective of any shop, from its primitives."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flowfront.bounds.unhindered import SAFE, impossibilities, unhindered
from flowfront.runtime.durations import after, alike, least_on
from flowfront.shop.calendar import Calendar
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES, Costs
from flowfront.shop.primitives import Event
from flowfront.shop.steps import Numbers


class _Load(NamedTuple):
    """What a stage's machines or a crew have to do. Arrays are over its steps."""

    units: int
    calendars: set[Calendar]
    jobs: Numbers
    heads: Floats  # the earliest that it can take a unit
    work: Floats
    tails: Floats  # the least time from giving that back to its job's completion

    def among(self, counts: Floats) -> "_Load":
        """For the jobs whose number is above 0."""
        kept = counts[self.jobs] > 0
        times = (array[kept] for array in (self.heads, self.work, self.tails))
        return _Load(self.units, self.calendars, self.jobs[kept], *times)

    def done_by(self, since: Floats | float, work: Floats) -> Floats:
        """When the units together can have done so much work."""
        each = work / self.units
        if len(self.calendars) > 1 or not (calendar := next(iter(self.calendars))).pauses:
            return np.asarray(since + each)
        return after(calendar, since * SAFE, np.maximum(each * SAFE - 1e-8, 0))


def least_value(instance: Instance, objective: str) -> float:
    """A value that no schedule beats."""
    values = unhindered(instance).values
    if objective not in values:
        values[objective] = _least_value(instance, OBJECTIVES[objective](instance))
    return values[objective]


def missed_deadline(instance: Instance) -> str | None:
    """In words, a latest end or another rule that a job cannot keep with the shop to itself."""
    return next(impossibilities(instance), None)


def _least_value(instance: Instance, costs: Costs) -> float:
    # A job that would be early can wait.
    alone = costs.of_jobs(np.maximum(unhindered(instance).completion, costs.target))
    shares, counts = _shares(instance), costs.per_late + costs.if_late
    loads = [own for load in _loads(instance, shares) if len((own := load.among(counts)).jobs)]
    if costs.is_greatest:
        return max([float(alone.max()), *(_greatest_under(load, costs) for load in loads)])
    jobs = max([float(alone.sum()), *(_sum_under(load, costs) for load in loads)])
    stages = np.unique(instance.steps.stage).tolist()
    return jobs + sum(_least_machine_costs(instance, s, costs, shares) for s in stages)


def _shares(instance: Instance) -> Floats:
    """`[step]`: the part of its machine that it takes. Those of one batch add up to 1 at most."""
    shares, batching = np.ones(len(instance.steps)), instance.primitives.batching
    if batching:
        sizes, kinds = np.array(batching.sizes), np.array(batching.kinds)
        for stage, capacity in batching.capacities.items():
            here = instance.steps.at_stage(stage)
            for kind in np.unique(kinds[here]):
                own = here[kinds[here] == kind]
                own = own[[batching.fits(stage, load) for load in sizes[own] + sizes[own].min()]]
                # No batch is fuller than all of them, or than as many of the largest as fit.
                count = sum(batching.fits(stage, load) for load in np.sort(sizes[own]).cumsum())
                fullest = min(capacity, np.sort(sizes[own])[::-1][:count].sum())
                shares[own] = sizes[own] / (fullest or 1)
    return shares


def _loads(instance: Instance, shares: Floats) -> Iterator[_Load]:
    times, steps = unhindered(instance), instance.steps
    is_set_up_ahead = instance.anticipatory and (times.work > times.processing).any()
    heads = times.begins * (not is_set_up_ahead)
    whole = heads, times.work, times.tails
    setups = heads, times.setup, times.processing + times.tails
    processing = times.begins + times.lead, times.processing, times.tails
    users = [(count, steps.at_stage(s), whole) for s, count in enumerate(instance.machines)]
    for own in (own for own in instance.primitives.resources if own.since is not Event.QUEUE):
        part = processing if own.since is Event.START else whole
        users.append((own.size, np.sort(own.steps), part if own.until is Event.END else setups))
    for units, here, (since, work, tails) in (user for user in users if len(user[1])):
        calendars = {c for stage in np.unique(steps.stage[here]) for c in times.calendars[stage]}
        work = (work * shares)[here]
        yield _Load(units, calendars, steps.job[here], since[here], work, tails[here])


def _greatest_under(load: _Load, costs: Costs) -> float:
    """Of the steps that cannot start before some time, one ends last and is followed by a tail."""
    over, best = load.tails - costs.target[load.jobs], 0.0
    for order in (np.argsort(-load.heads), np.argsort(-over)):
        since, tail = (np.minimum.accumulate(values[order]) for values in (load.heads, over))
        best = max(best, (load.done_by(since, load.work[order].cumsum()) + tail).max())
    return float(best * costs.per_late[load.jobs].min())


def _sum_under(load: _Load, costs: Costs) -> float:
    """The k-th job to be done there needs the k shortest done, and at best has the k-th target."""
    jobs, firsts = np.unique(load.jobs, return_index=True)
    work = np.sort(np.add.reduceat(load.work, firsts)).cumsum()
    ends = load.done_by(float(load.heads.min()), work)
    targets = np.sort(costs.target[jobs] - np.minimum.reduceat(load.tails, firsts))
    late = float(np.maximum(ends - targets, 0).sum() * costs.per_late[jobs].min())
    # Of the k jobs with the first targets, no more are on time than can end by the k-th.
    on_time = np.searchsorted(ends * SAFE - 1e-8, targets, side="right")
    missed = (np.arange(1, len(jobs) + 1) - on_time).max(initial=0)
    return late + float(missed * costs.if_late[jobs].min())


def _least_machine_costs(instance: Instance, stage: int, costs: Costs, shares: Floats) -> float:
    if not costs.per_setup.any() and not costs.per_processing.any():
        return 0.0
    first, here = instance.first_machines[stage], instance.steps.at_stage(stage)
    slots = instance.steps.slot[here]
    least = np.full(len(slots), math.inf)
    for station, machines in alike(instance, stage).items():
        setups, processing = (times[slots] for times in least_on(station))
        fits = setups < math.inf
        for rates in {
            (costs.per_setup[first + k], costs.per_processing[first + k]) for k in machines
        }:
            least[fits] = np.minimum(
                least[fits], rates[0] * setups[fits] + rates[1] * processing[fits]
            )
    return float((np.nan_to_num(least, posinf=0) * shares[here]).sum())
