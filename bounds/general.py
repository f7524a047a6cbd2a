"""Quick lower bounds on any objective of any shop, from its primitives."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from flowfront.runtime.durations import after, alike, least_on
from flowfront.runtime.serving import ANY_SHOP
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES, Costs
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import Distance
from flowfront.shop.wording import dated, listed

_SAFE = 1 - 1e-12  # keeps a sum that is rounded up from spilling over a closed period


class Relaxed(NamedTuple):
    """`[step]`, if no step had to wait for a machine."""

    work: Floats  # the least setup and processing
    heads: Floats  # the earliest that its setup can start
    ends: Floats  # the earliest end
    tails: Floats  # the least time from its end to its job's completion
    awaited: list[Distance | None]  # what sets its earliest begin, if a distance does
    completion: Floats  # [job]
    values: dict[str, float]  # the bounds worked out so far


_known: WeakKeyDictionary[Instance, Relaxed] = WeakKeyDictionary()


def least_value(instance: Instance, objective: str) -> float:
    """A value that no schedule beats."""
    values = _relaxed(instance).values
    if objective not in values:
        values[objective] = _least_value(instance, objective)
    return values[objective]


def _least_value(instance: Instance, objective: str) -> float:
    costs, relaxed = OBJECTIVES[objective](instance), _relaxed(instance)
    # A job that would be early can wait.
    alone = costs.of_jobs(np.maximum(relaxed.completion, costs.target))
    stages = [s for s in range(instance.num_stages) if instance.visits[:, s].any()]
    if costs.is_greatest:
        return max(float(alone.max()), *(_greatest_at(instance, s, costs) for s in stages))
    jobs = max(float(alone.sum()), *(_sum_at(instance, s, costs) for s in stages))
    return jobs + sum(_least_machine_costs(instance, s, costs) for s in stages)


def missed_deadline(instance: Instance) -> str | None:
    """In words, a latest end that cannot be met even with the shop to itself."""
    relaxed, steps = _relaxed(instance), instance.steps
    for step, time, rule in instance.primitives.latest_ends:
        job = steps.job.item(step)
        if at_most(relaxed.ends.item(step), time) and not _is_over(instance, job, time):
            continue
        causes, step = [], max(steps.of_job(job), key=relaxed.ends.item)
        while distance := relaxed.awaited[step]:
            step = distance.before
            if steps.job[step] != steps.job[distance.after]:
                causes.append(f"{instance.jobs[steps.job[step]]!r} ({distance.rule})")
        because = f", since it must wait for {listed(causes, 5)}" * bool(causes)
        return (
            f"{rule}: job {instance.jobs[job]!r} must be complete by {dated(instance, time)}, but "
            "even with the machines to itself it needs until "
            f"{dated(instance, relaxed.completion.item(job))}{because}."
        )
    return None


def _is_over(instance: Instance, job: int, time: float) -> bool:
    """Whether all of the job's steps must end by then, and cannot."""
    if at_most(_relaxed(instance).completion.item(job), time):
        return False
    bound = {end.step for end in instance.primitives.latest_ends if end.time <= time}
    return bound.issuperset(instance.steps.of_job(job))


def _relaxed(instance: Instance) -> Relaxed:
    if instance not in _known:
        ANY_SHOP.require("the general bound", instance)
        _known[instance] = _relax(instance)
    return _known[instance]


def _relax(instance: Instance) -> Relaxed:
    steps, primitives = instance.steps, instance.primitives
    work, passage = np.zeros((2, len(steps)))
    for stage in range(instance.num_stages):
        here = steps.at_stage(stage)
        least = np.array(list(map(least_on, alike(instance, stage))))[:, :, steps.slot[here]]
        # A step that can be nowhere has no schedule, and any bound holds.
        work[here] = np.nan_to_num(least.sum(axis=1).min(axis=0), posinf=0)
        passage[here] = np.nan_to_num(least[:, 1].min(axis=0), posinf=0)
    passage = passage if instance.anticipatory else work
    calendars = [{s.calendar for s in stations} for stations in instance.stations]
    ready = [min(station.ready for station in stations) for stations in instance.stations]
    begins, ends, lengths = primitives.earliest.tolist(), [0.0] * len(steps), passage.tolist()
    awaited: list[Distance | None] = [None] * len(steps)
    stages, jobs, tails = steps.stage.tolist(), steps.job.tolist(), [0.0] * len(steps)
    for step in primitives.in_order:
        begins[step] = max(begins[step], ready[stages[step]])
        for distance in primitives.into[step]:
            if ends[distance.before] + distance.least > begins[step]:
                begins[step], awaited[step] = ends[distance.before] + distance.least, distance
        ends[step] = begins[step] + lengths[step]
        if len(own := calendars[stages[step]]) <= 8:  # with more, looking takes too long
            ends[step] = min(c.after(begins[step] * _SAFE, lengths[step]) for c in own)
    for step in reversed(primitives.in_order):
        for before, _, least_distance, *_ in primitives.into[step]:
            if jobs[before] == jobs[step]:
                tails[before] = max(tails[before], least_distance + lengths[step] + tails[step])
    completion = np.maximum.reduceat(ends, steps.first[:-1])
    for held in primitives.exclusive:
        if len(holders := set(steps.job[held].tolist())) == 1:
            in_turn = min(begins[step] for step in held) + passage[held].sum()
            completion[[*holders]] = np.maximum(completion[[*holders]], in_turn)
    heads = np.zeros(len(steps)) if instance.anticipatory and (work > passage).any() else begins
    return Relaxed(work, np.array(heads), np.array(ends), np.array(tails), awaited, completion, {})


def _done_by(instance: Instance, stage: int, since: Floats | float, work: Floats) -> Floats:
    """When the stage's machines together can have done so much work."""
    calendars = {station.calendar for station in instance.stations[stage]}
    each = work / instance.machines[stage]
    if len(calendars) > 1 or not (calendar := calendars.pop()).pauses:
        return np.asarray(since + each)
    return after(calendar, since * _SAFE, np.maximum(each * _SAFE - 1e-8, 0))


def _greatest_at(instance: Instance, stage: int, costs: Costs) -> float:
    """Of the steps that cannot start before some time, one ends last and is followed by a tail."""
    relaxed, here = _relaxed(instance), instance.steps.at_stage(stage)
    here = here[costs.per_late[instance.steps.job[here]] > 0]
    if not len(here):
        return 0.0
    jobs, best = instance.steps.job[here], 0.0
    heads, work, over = (
        relaxed.heads[here],
        relaxed.work[here],
        relaxed.tails[here] - costs.target[jobs],
    )
    for order in (np.argsort(-heads), np.argsort(-over)):
        since, tail = (np.minimum.accumulate(values[order]) for values in (heads, over))
        best = max(best, (_done_by(instance, stage, since, work[order].cumsum()) + tail).max())
    return float(best * costs.per_late[jobs].min())


def _sum_at(instance: Instance, stage: int, costs: Costs) -> float:
    """The k-th job to be done there needs the k shortest done, and at best has the k-th target."""
    relaxed, here = _relaxed(instance), instance.steps.at_stage(stage)
    here = here[(costs.per_late + costs.if_late)[instance.steps.job[here]] > 0]
    if not len(here):
        return 0.0
    jobs, firsts = np.unique(instance.steps.job[here], return_index=True)
    work = np.sort(np.add.reduceat(relaxed.work[here], firsts)).cumsum()
    ends = _done_by(instance, stage, float(relaxed.heads[here].min()), work)
    targets = np.sort(costs.target[jobs] - np.minimum.reduceat(relaxed.tails[here], firsts))
    late = float(np.maximum(ends - targets, 0).sum() * costs.per_late[jobs].min())
    # Of the k jobs with the first targets, no more are on time than can end by the k-th.
    on_time = np.searchsorted(ends * _SAFE - 1e-8, targets, side="right")
    missed = (np.arange(1, len(jobs) + 1) - on_time).max(initial=0)
    return late + float(missed * costs.if_late[jobs].min())


def _least_machine_costs(instance: Instance, stage: int, costs: Costs) -> float:
    if not costs.per_setup.any() and not costs.per_processing.any():
        return 0.0
    first, slots = (
        sum(instance.machines[:stage]),
        instance.steps.slot[instance.steps.at_stage(stage)],
    )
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
    return float(np.nan_to_num(least, posinf=0).sum())
