"""A due-date dispatching rule in plain Python: a schedule at once, with nothing to compile."""

import numpy as np

from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule, time_orders


def dispatch_by_due_date(instance: Instance) -> Schedule:
    """Jobs enter by due date and go on as they arrive, each to the machine that is ready first."""
    arrival = instance.release.copy()
    queue = np.lexsort((instance.due, arrival))
    orders = []
    for stage, machines in enumerate(instance.machines):
        count = min(machines, instance.num_jobs)
        sequences: list[list[int]] = [[] for _ in range(count)]
        free, row, load = np.zeros(count), np.zeros(count, int), np.zeros(count, int)
        for job in queue[instance.visits[queue, stage]].tolist():
            ready = np.maximum(free, arrival[job])
            ready += instance.setups[stage, row, job] * instance.factors[stage, load]
            k = ready.argmin()
            free[k] = arrival[job] = ready[k] + instance.processing[job, stage]
            row[k], load[k] = job + 1, load[k] + 1
            sequences[k].append(job)
        orders.append(sequences)
        queue = queue[arrival[queue].argsort(kind="stable")]
    return time_orders(instance, orders)
