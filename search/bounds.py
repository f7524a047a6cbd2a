"""Quick lower bounds that hold for every schedule of a shop."""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from flowfront.search.budget import Budget, OutOfTime
from flowfront.search.durations import Least, alike, earliest_arrivals, least_durations, least_on
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.shop.stations import Station

_MOST_GAPS = 20_000  # of one machine; beyond that its capacity is not worked out
_known: WeakKeyDictionary[Instance, tuple[Corner, bool]] = WeakKeyDictionary()  # and if cut short


def ideal_bound(instance: Instance, budget: Budget | None = None) -> Corner:
    """A makespan and a tardiness that no schedule beats.

    It is weaker if the `budget` runs out, as it can at a thousand machines. Later calls get the
    same, unless they bring a budget of their own.
    """
    if instance not in _known or (budget and _known[instance][1]):
        budget = budget or Budget()
        _known[instance] = _ideal(instance, budget), budget.expired
    return _known[instance][0]


def _ideal(instance: Instance, budget: Budget) -> Corner:
    least = least_durations(instance)
    work, tails = least.work, least.tails
    # An anticipatory setup may run before the job arrives, but not before time 0.
    begin = np.maximum(least.heads - least.early, 0)
    alone = (begin + work + tails).max(axis=1)
    if instance.additions:
        with suppress(OutOfTime):
            arrivals = earliest_arrivals(instance, budget)
            least = least._replace(heads=arrivals[:, :-1])
            alone = np.maximum(alone, arrivals[:, -1])
    makespan = alone.max()
    tardiness = instance.weights @ np.maximum(alone - instance.due, 0)
    for stage, machines in enumerate(instance.machines):
        jobs = instance.visits[:, stage]
        counted = jobs & (instance.weights > 0) & np.isfinite(instance.due)
        if not (used := min(machines, jobs.sum())):
            continue
        # Each machine in use waits for its first job and is followed by its last job's tail.
        idle = np.sort(begin[jobs, stage])[:used] + np.sort(tails[jobs, stage])[:used]
        load = (idle.cumsum() + work[jobs, stage].sum()) / np.arange(1, used + 1)
        makespan = max(makespan, load.min())
        if instance.additions and not budget.expired:
            done = _ends_by_capacity(instance, stage, least, jobs)[-1]
            makespan = max(makespan, done + tails[jobs, stage].min())
        if counted.any():
            # The k-th job to end needs the k shortest done, and at best has the k-th due date.
            ends = begin[counted, stage].min() + np.sort(work[counted, stage]).cumsum() / used
            if instance.additions and not budget.expired:
                ends = np.maximum(ends, _ends_by_capacity(instance, stage, least, counted))
            late = np.maximum(ends - np.sort((instance.due - tails[:, stage])[counted]), 0)
            tardiness = max(tardiness, late.sum() * instance.weights[counted].min())
    return Corner(float(makespan), float(tardiness))


def _ends_by_capacity(
    instance: Instance, stage: int, least: Least, jobs: NDArray[np.bool_]
) -> Floats:
    """When the first, second, ... of these jobs can end, by the open time of the machines.

    Any weight on each machine's time gives a bound. Weights by speed suit machines that differ.
    """
    kinds = alike(instance, stage)
    work = np.array([np.add(*least_on(station))[jobs] for station in kinds])
    since = 0.0 if instance.anticipatory else float(least.heads[jobs, stage].min())
    best = work.min(axis=0)
    usable = np.isfinite(work) & (best > 0)
    ends = np.zeros(len(best))
    if not np.isfinite(best).all() or not usable.any():
        return ends
    ratios = np.divide(best, work, out=np.zeros_like(work), where=usable)
    speeds = np.maximum(ratios.sum(axis=1) / np.maximum(usable.sum(axis=1), 1), 1e-9)
    for weights in (speeds, np.ones(len(kinds)))[: 1 + (np.ptp(speeds) > 0)]:
        amounts = np.sort((work * weights[:, None]).min(axis=0)).cumsum()
        rates = {s: w * len(kinds[s]) for s, w in zip(kinds, weights.tolist(), strict=True)}
        ends = np.maximum(ends, _time_for(amounts, rates, since))
    return ends


def _time_for(amounts: Floats, rates: dict[Station, float], since: float) -> Floats:
    """When the machines together have first had each amount of open time."""
    amounts = np.maximum(amounts * (1 - 1e-12) - 1e-8, 0)  # so as not to spill past a shift's end
    starts = {station: max(since, station.ready) for station in rates}
    until = min(s.calendar.after(starts[s], amounts[-1] / rate) for s, rate in rates.items())
    if any(s.calendar.count_gaps(starts[s], until) > _MOST_GAPS for s in rates):
        return np.zeros(len(amounts))
    events = [(until, 0.0)]
    for station, rate in rates.items():
        events.append((starts[station], rate))
        for begin, end in station.calendar.gaps(starts[station], until):
            events += [(begin, -rate), (end, rate)]
    times, changes = np.array(sorted(events)).T
    slopes = np.maximum(changes.cumsum(), 0)
    totals = np.r_[0, (slopes[:-1] * np.diff(times)).cumsum()]
    piece = np.clip(np.searchsorted(totals, amounts) - 1, 0, len(times) - 2)
    inside = (amounts - totals[piece]) / np.maximum(slopes[piece], 1e-300)
    return np.where(amounts > 0, np.minimum(times[piece] + inside, times[piece + 1]), 0.0)
