"""The lower bound that an unfinished search reports."""

import numpy as np

from flowfront.search.bounds import heads_and_tails, least_setups
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.treesearch.kernels.tables import Tables


def root_corner(instance: Instance, tables: Tables) -> Corner:
    """The best split of each stage's jobs on empty machines, for stages of one or two machines.

    A depth-first search has children of the root open almost to its end, so it knows no more.
    """
    n, heads = instance.num_jobs, heads_and_tails(instance, least_setups(instance))[0]
    makespan = tardiness = 0.0
    for stage in np.flatnonzero(tables.offset >= 0):
        visits = instance.visits[:, stage]
        if instance.machines[stage] > 2 or not visits.any():
            continue
        everyone, sets = int((1 << np.arange(n)) @ visits), np.arange(2**n)
        sets = sets[sets & ~everyone == 0]  # ascending, so reversing pairs each with the rest
        begin = 0.0 if instance.anticipatory else heads[visits, stage].min()
        entries, counts = (tables.offset[stage] << n) + sets, np.arange(1, n + 1)
        span = np.where(sets > 0, begin + tables.span[entries], 0)
        late = np.zeros(len(sets))
        for k in counts:
            line = k * begin + tables.lines[entries, k - 1].astype(float)
            late = np.where(np.bitwise_count(sets) >= k, np.maximum(late, line), late)
        splits = slice(-1 if instance.machines[stage] == 1 else 0, None)
        makespan = max(makespan, np.maximum(span, span[::-1])[splits].min())
        tardiness = max(tardiness, (late + late[::-1])[splits].min() * tables.unit_weight)
    return Corner(float(makespan), float(tardiness))
