"""The lower bound that an unfinished search reports."""

from itertools import pairwise

import numpy as np

from flowfront.runtime.durations import least_durations, usable_machines
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.treesearch.kernels.tables import Tables


def root_corner(instance: Instance, tables: Tables) -> Corner:
    """The best split of each stage's jobs on empty machines, for stages of one or two machines.

    A depth-first search has children of the root open almost to its end, so it knows no more.
    """
    n, heads = instance.num_jobs, least_durations(instance).heads
    firsts = np.cumsum([0, *usable_machines(instance)])
    makespan = tardiness = 0.0
    for stage, (low, high) in enumerate(pairwise(firsts)):
        visits = instance.visits[:, stage]
        if tables.offset[low] < 0 or high - low > 2 or not visits.any():
            continue
        everyone, sets = int((1 << np.arange(n)) @ visits), np.arange(2**n)
        sets = sets[sets & ~everyone == 0]  # ascending, so reversing pairs each with the rest
        arrival = 0.0 if instance.anticipatory else heads[visits, stage].min()
        span, late = np.zeros((2, 2, len(sets)))
        for k, station in enumerate(instance.stations[stage][: high - low]):
            begin, entries = max(arrival, station.ready), (tables.offset[low + k] << n) + sets
            span[k] = np.where(sets > 0, begin + tables.span[entries], 0)
            for count in range(1, n + 1):
                line = count * begin + tables.lines[entries, count - 1].astype(float)
                late[k] = np.where(
                    np.bitwise_count(sets) >= count, np.maximum(late[k], line), late[k]
                )
        splits = slice(-1 if high - low == 1 else 0, None)
        makespan = max(makespan, np.maximum(span[0], span[1, ::-1])[splits].min())
        tardiness = max(tardiness, (late[0] + late[1, ::-1])[splits].min() * tables.unit_weight)
    return Corner(float(makespan), float(tardiness))
