"""Whether a proof is worth attempting in the time there is."""

import math

import numpy as np

from flowfront.runtime.durations import usable_machines
from flowfront.runtime.kernels.packed import is_plain
from flowfront.shop.instance import Instance

MAX_JOBS = 60  # sets of jobs are the bits of one integer
MAX_MACHINES = 200
_MOST_JOBS = 20  # for which there are subset tables or labels
_TABLE_JOBS = 18  # beyond which the tables of two stages do not fit in the usual memory
_IN_REACH, _ON_THE_CHANCE = 0.9, 0.3  # the rest of the time improves an unproven answer
_FEW_JOBS = 12  # among which some shops of any number of stages take under a second
_ANY_LOADS_JOBS = 17  # up to which routes prove most two-stage shops, wherever the bottleneck is
_CLEARLY = 1.15  # five machines before four are just enough at 20 jobs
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
    if suits_routes(instance) and (n <= _ANY_LOADS_JOBS or _is_last_the_bottleneck(instance)):
        log_seconds = min(log_seconds, 0.35 * (n - 17))  # mostly for the labels
    if seconds > 0 and log_seconds <= math.log10(seconds):
        return _IN_REACH
    return _ON_THE_CHANCE if seconds > 0 and n <= _FEW_JOBS else 0.0


def _is_last_the_bottleneck(instance: Instance) -> bool:
    """Then jobs queue there, and hardly any arrangement of it is left to try."""
    loads = np.nansum(instance.processing, axis=0) / usable_machines(instance)
    return bool(loads[-1] >= _CLEARLY * loads[:-1].max(initial=0))


def share_by_stages(instance: Instance) -> float:
    """The part of the time for the search by stages, which pays where some stages have room."""
    n, g, machines = instance.num_jobs, instance.num_stages, usable_machines(instance)
    if n > _MOST_JOBS or g > _MOST_STAGES or (g == 1 and not suits_routes(instance)):
        return 0.0
    if 1 < g <= 4 and max(machines) <= 2 and len(set(machines)) == 1:  # none has room
        return 0.0 if n <= _TABLE_JOBS or not suits_routes(instance) else 1.0
    if suits_routes(instance):
        return 1.0 if n > _FEW_JOBS else 0.9
    return 0.9 if g > 4 else 0.8 if max(machines) > 2 else 0.5


def suits_routes(instance: Instance) -> bool:
    """With more stages it is the others that take the time, and the walk does as well."""
    return is_plain(instance) and instance.num_jobs <= _MOST_JOBS and instance.num_stages <= 2
