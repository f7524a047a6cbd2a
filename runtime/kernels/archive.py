"""The non-dominated schedules seen so far, kept sorted by makespan."""

from typing import NamedTuple

from flowfront.runtime.compiling import Ints, helper, inlined, kernel
from flowfront.runtime.kernels.state import Effort
from flowfront.shop.fields import Floats

# A plan is a schedule as one array, [part, stage, ...]:
ORDER = 0  # the stage's jobs, each machine's in its processing order
MACHINE = 1  # by job: its machine within the stage
PRIORITY = 2  # in stage 0 only: the job order that the plan was dispatched from
PLAN_PARTS = 3

# Incremental sums drift in the last bits, and a drift is not an improvement.
_SAME = 1 - 1e-11


class Archive(NamedTuple):
    size: Ints
    makespan: Floats
    tardiness: Floats
    slot: Ints  # where each point's plan is; the free slots follow the used ones
    plans: Ints


@inlined
def exhausted(effort: Effort, archive: Archive) -> bool:
    """Whether a kernel must return. A full archive is enlarged by the caller."""
    spent = effort.evaluations[0] >= effort.evaluations[1]
    return bool((effort.stop[0] != 0) | spent | (archive.size[0] == len(archive.slot)))


@inlined
def is_covered(archive: Archive, makespan: float, tardiness: float) -> bool:
    low, high = 0, archive.size[0]
    while low < high:
        middle = (low + high) // 2
        if archive.makespan[middle] * _SAME <= makespan:
            low = middle + 1
        else:
            high = middle
    return bool(low > 0 and archive.tardiness[low - 1] * _SAME <= tardiness)


@inlined
def claim(archive: Archive, makespan: float, tardiness: float) -> int:
    """Enter a point and return the slot for its plan, or -1 if it is no better than the rest."""
    return -1 if is_covered(archive, makespan, tardiness) else _insert(archive, makespan, tardiness)


@helper
def _insert(archive: Archive, makespan: float, tardiness: float) -> int:
    slot = archive.slot
    kept = 0
    for i in range(archive.size[0]):
        if archive.makespan[i] < makespan * _SAME or archive.tardiness[i] < tardiness * _SAME:
            archive.makespan[kept] = archive.makespan[i]
            archive.tardiness[kept] = archive.tardiness[i]
            slot[kept], slot[i] = slot[i], slot[kept]
            kept += 1
    archive.size[0] = kept + 1
    free = slot[kept]
    while kept > 0 and archive.makespan[kept - 1] > makespan:
        archive.makespan[kept] = archive.makespan[kept - 1]
        archive.tardiness[kept] = archive.tardiness[kept - 1]
        slot[kept] = slot[kept - 1]
        kept -= 1
    archive.makespan[kept], archive.tardiness[kept], slot[kept] = makespan, tardiness, free
    return int(free)


@helper
def offer(archive: Archive, makespan: float, tardiness: float, plan: Ints) -> None:
    slot = claim(archive, makespan, tardiness)
    if slot >= 0:
        for part in range(PLAN_PARTS):
            for stage in range(plan.shape[1]):
                for i in range(plan.shape[2]):
                    archive.plans[slot, part, stage, i] = plan[part, stage, i]


@kernel
def absorb(archive: Archive, other: Archive) -> None:
    """Offer every point of `other`. The caller makes room for all of them."""
    for i in range(other.size[0]):
        offer(archive, other.makespan[i], other.tardiness[i], other.plans[other.slot[i]])
