"""Whether a proof is worth attempting in the time there is."""

import math

from flowfront.search.durations import usable_machines
from flowfront.shop.instance import Instance

MAX_JOBS = 60  # sets of jobs are the bits of one integer
MAX_MACHINES = 200
_MOST_JOBS = 20  # for which there are subset tables


def is_searchable(instance: Instance) -> bool:
    return instance.num_jobs <= MAX_JOBS and sum(usable_machines(instance)) <= MAX_MACHINES


def within_reach(instance: Instance, seconds: float) -> bool:
    """Go by the growth measured in docs/benchmarks.md, erring towards trying.

    Proof times at one size spread over two orders of magnitude, so this estimates the easier
    shops of the size. A failed attempt costs little: at these sizes the heuristic needs seconds.
    """
    n, stages = instance.num_jobs, instance.visits.sum() / instance.num_jobs
    parallel = min(max(instance.machines), n, 3) - 1
    if n > _MOST_JOBS or not is_searchable(instance):
        return False
    log_seconds = n * (0.36 + 0.06 * parallel + 0.045 * min(stages - 2, 8)) - 6.0
    return seconds > 0 and log_seconds <= math.log10(seconds)
