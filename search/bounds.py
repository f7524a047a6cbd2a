"""Quick lower bounds that hold for every schedule of a shop."""

import numpy as np

from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner


def least_setups(instance: Instance) -> Floats:
    """`[job, stage]`: the shortest setup over all predecessors and positions; 0 if skipped."""
    least = np.zeros(instance.processing.shape)
    for stage in range(instance.num_stages):
        jobs = np.flatnonzero(instance.visits[:, stage])
        if len(jobs):
            after = np.full(instance.num_jobs, np.inf)
            for job in jobs:  # row by row, to spare a copy of the matrix
                kept = after[job]
                np.minimum(after, instance.setups[stage, job + 1], out=after)
                after[job] = kept
            after *= instance.factors[stage, len(jobs) - 1] or np.finfo(float).tiny
            least[jobs, stage] = np.minimum(instance.setups[stage, 0], after)[jobs]
    return least


def heads_and_tails(instance: Instance, setups: Floats) -> tuple[Floats, Floats]:
    """`[job, stage]`: the earliest arrival at the stage, and the least time needed after it."""
    passage = np.nan_to_num(instance.processing) + (0 if instance.anticipatory else setups)
    heads, tails = np.zeros_like(passage), np.zeros_like(passage)
    heads[:, 1:] = passage[:, :-1].cumsum(axis=1)
    tails[:, :-1] = passage[:, :0:-1].cumsum(axis=1)[:, ::-1]
    return heads + instance.release[:, None], tails


def ideal_bound(instance: Instance) -> Corner:
    """A makespan and a tardiness that no schedule beats."""
    setups = least_setups(instance)
    heads, tails = heads_and_tails(instance, setups)
    work = np.nan_to_num(instance.processing) + setups
    # An anticipatory setup may run before the job arrives, but not before time 0.
    begin = np.maximum(heads - setups, 0) if instance.anticipatory else heads
    alone = (begin + work + tails).max(axis=1)
    makespan = alone.max()
    tardiness = instance.weights @ np.maximum(alone - instance.due, 0)
    for stage, machines in enumerate(instance.machines):
        jobs = instance.visits[:, stage]
        used = min(machines, jobs.sum())
        if used:
            # Each machine in use waits for its first job and is followed by its last job's tail.
            idle = np.sort(begin[jobs, stage])[:used] + np.sort(tails[jobs, stage])[:used]
            load = (idle.cumsum() + work[jobs, stage].sum()) / np.arange(1, used + 1)
            makespan = max(makespan, load.min())
        if (counted := jobs & (instance.weights > 0) & np.isfinite(instance.due)).any():
            # The k-th job to end needs the k shortest done, and at best has the k-th due date.
            ends = begin[counted, stage].min() + np.sort(work[counted, stage]).cumsum() / used
            late = np.maximum(ends - np.sort((instance.due - tails[:, stage])[counted]), 0)
            tardiness = max(tardiness, late.sum() * instance.weights[counted].min())
    return Corner(float(makespan), float(tardiness))
