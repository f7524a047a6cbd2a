"""A due-date dispatching rule in plain Python: a schedule at once, with nothing to compile."""

from collections.abc import Sequence

import numpy as np

from flowfront.search.budget import Budget
from flowfront.search.durations import usable_machines
from flowfront.search.ordering import Stuck, complete
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Lane, Schedule, time_orders

_ORDERING_SECONDS = 10.0


def dispatch_by_due_date(instance: Instance, budget: Budget | None = None) -> Schedule | Stuck:
    """Jobs enter by due date and go on as they arrive, each to the machine that ends it first.

    A job that may follow no machine's last one waits for another that it may follow.
    """
    left, queue = instance.release.copy(), np.lexsort((instance.due, instance.release))
    orders = []
    for stage, count in enumerate(usable_machines(instance)):
        arrival = left + instance.lags_before[:, stage]
        queue = queue[arrival[queue].argsort(kind="stable")]
        jobs = queue[instance.visits[queue, stage]].tolist()
        sequences, waiting = _dispatched(instance, stage, count, jobs, arrival.tolist())
        if waiting:
            limited = Budget(_ORDERING_SECONDS, budget)
            completed = complete(instance, stage, sequences, waiting, limited)
            if isinstance(completed, Stuck):
                return completed
            sequences = completed
        for station, own in zip(instance.stations[stage], sequences, strict=False):
            lane = Lane(station, instance.anticipatory)
            for job in own:
                left[job] = lane.timed(job, arrival.item(job)).end
                lane.take(job, left.item(job))
        orders.append(sequences)
    return time_orders(instance, orders)


def _dispatched(
    instance: Instance, stage: int, count: int, jobs: list[int], arrival: Sequence[float]
) -> tuple[list[list[int]], list[int]]:
    """The machines' sequences, and the jobs that found no place."""
    lanes = [Lane(station, instance.anticipatory) for station in instance.stations[stage][:count]]
    sequences: list[list[int]] = [[] for _ in lanes]
    waiting: list[int] = []
    for arriving in jobs:
        job: int | None = arriving
        while job is not None:
            ends = [
                (lane.timed(job, arrival[job]).end, k)
                for k, lane in enumerate(lanes)
                if lane.allows(job)
            ]
            if not ends:
                waiting.append(job)
                break
            end, k = min(ends)
            lanes[k].take(job, end)
            sequences[k].append(job)
            job = next(filter(lanes[k].allows, waiting), None)
            if job is not None:
                waiting.remove(job)
    return sequences, waiting
