"""Whether a proof is worth attempting in the time there is."""

import math

from flowfront.runtime.durations import usable_machines
from flowfront.shop.instance import Instance

MAX_JOBS = 60  # sets of jobs are the bits of one integer
MAX_MACHINES = 200
_MOST_JOBS = 20  # for which there are subset tables
_IN_REACH, _ON_THE_CHANCE = 0.9, 0.3  # the rest of the time improves an unproven answer
_FEW_JOBS = 12  # among which some shops of any number of stages take under a second
_MOST_STAGES = 20  # for the search by stages, whose arrays grow with their square


def is_searchable(instance: Instance) -> bool:
    return instance.num_jobs <= MAX_JOBS and sum(usable_machines(instance)) <= MAX_MACHINES


def proof_share(instance: Instance, seconds: float) -> float:
    """The part of the time to spend on a proof, by how proof times grow with the size.

    Proof times at one size spread over two orders of magnitude, so this estimates the easier
    shops of the size. A failed attempt costs little: at these sizes the heuristic needs seconds.
    """
    n, stages = instance.num_jobs, instance.visits.sum() / instance.num_jobs
    parallel = min(max(instance.machines), n, 3) - 1
    if n > _MOST_JOBS or not is_searchable(instance):
        return 0.0
    log_seconds = n * (0.36 + 0.06 * parallel + 0.045 * min(stages - 2, 8)) - 6.0
    if seconds > 0 and log_seconds <= math.log10(seconds):
        return _IN_REACH
    return _ON_THE_CHANCE if seconds > 0 and n <= _FEW_JOBS else 0.0


def share_by_stages(instance: Instance) -> float:
    """The part of the time for the search by stages, which pays where some stages have room."""
    if instance.num_jobs > _MOST_JOBS or not 1 < instance.num_stages <= _MOST_STAGES:
        return 0.0
    machines = usable_machines(instance)
    if instance.num_stages > 4:
        return 0.9
    if instance.num_stages > 2 and max(machines) > 2:
        return 0.8
    if instance.num_stages > 2:
        return 0.5 if len(set(machines)) > 1 else 0.0
    return 0.3 if max(machines) > 2 else 0.0
