"""A due-date dispatching rule in plain Python: a schedule at once, with nothing to compile."""

import numpy as np

from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Lane, Schedule, time_orders


def dispatch_by_due_date(instance: Instance) -> Schedule:
    """Jobs enter by due date and go on as they arrive, each to the machine that is ready first."""
    arrival = instance.release.copy()
    queue = np.lexsort((instance.due, arrival))
    orders = []
    for stage, machines in enumerate(instance.machines):
        count = min(machines, instance.num_jobs)
        sequences: list[list[int]] = [[] for _ in range(count)]
        lanes = [Lane(instance, stage) for _ in sequences]
        for job in queue[instance.visits[queue, stage]].tolist():
            arrival[job], k = min(
                (lane.timed(job, arrival.item(job))[-1], k) for k, lane in enumerate(lanes)
            )
            lanes[k].take(job, arrival.item(job))
            sequences[k].append(job)
        orders.append(sequences)
        queue = queue[arrival[queue].argsort(kind="stable")]
    return time_orders(instance, orders)
