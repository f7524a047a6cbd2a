"""What one machine can do with each set of jobs, between their earliest arrivals and least tails.

A route is one machine's sequence. Its label is its end and its excess: the tardiness beyond what
its jobs have in any case. Each set and last job keeps the labels that no other covers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.runtime.compiling import Ints, inlined, kernel, unsigned
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.state import signed
from flowfront.runtime.kernels.timing import timed
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, first
from flowfront.treesearch.kernels.staircases import MOST_POINTS, add_point, rounded_down, thin
from flowfront.treesearch.kernels.target import Target, wanted

MACHINES, SET = 0, 1


class Relaxed(NamedTuple):
    """A stage of identical machines, with the other stages as estimates."""

    stage: int
    jobs: int  # the set of those that visit it
    heads: Floats  # [job]: its earliest arrival
    tails: Floats  # [job, tick of its end]: the least time from then to its completion
    per_tick: float
    excess_from: Floats  # [job]: its due date, or its earliest completion if that is later
    makespan: float  # what every schedule has
    tardiness: float


class Labels(NamedTuple):
    starts: Ints  # [set * jobs + last job]: its first label; the next state's ends them
    points: NDArray[np.float32]  # [label, end or excess]
    least: NDArray[np.float32]  # [machines - 1, set, MAKESPAN or TARDINESS], each on its own
    done: Ints  # [MACHINES, SET]: the first entry of `least` that is not yet filled
    scratch: Floats


def new_labels(jobs: int, machines: int, labels: int) -> Labels:
    return Labels(
        np.zeros((jobs << jobs) + 1, np.uint32),
        np.empty((labels, 2), np.float32),
        np.zeros((max(machines - 1, 1), 2**jobs, 2), np.float32),
        np.zeros(2, np.int64),
        np.zeros((MOST_POINTS + 1, 2)),
    )


@inlined
def end_after(shop: Shop, relaxed: Relaxed, row: int, load: int, free: float, job: int) -> float:
    state = (unsigned(row), unsigned(load), 0.0, free)
    return timed(None, shop, unsigned(relaxed.stage), 0, state, relaxed.heads[job], job)[1]


@inlined
def completion(relaxed: Relaxed, job: int, end: float) -> float:
    tick = unsigned(min(end * relaxed.per_tick, relaxed.tails.shape[1] - 1))
    return float(end + relaxed.tails[job, tick])


@inlined
def excess_of(shop: Shop, relaxed: Relaxed, job: int, completed: float) -> float:
    return float(shop.weights[job] * max(0.0, completed - relaxed.excess_from[job]))


@inlined
def is_wanted(relaxed: Relaxed, target: Target, front: Archive, span: float, excess: float) -> bool:
    return wanted(target, front, max(span, relaxed.makespan), relaxed.tardiness + excess)


@inlined
def _extended(shop: Shop, relaxed: Relaxed, labels: Labels, before: int, job: int) -> int:
    """List in the scratch the labels for that job after the set `before`. Returns their count."""
    count, load, lasts = 0, size_of(before), before
    if not before:
        end = end_after(shop, relaxed, 0, 0, 0.0, job)
        own = excess_of(shop, relaxed, job, completion(relaxed, job, end))
        return add_point(labels.scratch, 0, end, own)
    while lasts:
        last, lasts = first(lasts), lasts & lasts - 1
        state = unsigned(before * shop.jobs + last)
        for label in range(labels.starts[state], labels.starts[state + 1]):
            end = end_after(shop, relaxed, last + 1, load, float(labels.points[label, 0]), job)
            own = excess_of(shop, relaxed, job, completion(relaxed, job, end))
            count = add_point(labels.scratch, count, end, labels.points[label, 1] + own)
    return count


@inlined
def _label_set(
    shop: Shop, relaxed: Relaxed, labels: Labels, target: Target, front: Archive, jobs: int
) -> None:
    shortest = lowest = np.inf if jobs else 0.0
    used = signed(labels.starts[jobs * shop.jobs])
    # Each state to come is sure of one label. Of all sets and jobs, half make a state.
    to_come = min(relaxed.jobs + 1 - jobs, labels.least.shape[1] // 2) * shop.jobs
    most = 1 + max(0, 2 * (len(labels.points) - used - to_come) // (to_come + shop.jobs))
    for job in range(shop.jobs):
        before = jobs ^ 1 << job
        if before < jobs and not jobs & ~relaxed.jobs and labels.least[0, before, 0] < np.inf:
            count = _extended(shop, relaxed, labels, before, unsigned(job))
            for k in range(thin(labels.scratch, count, most)):
                end, excess = labels.scratch[k, 0], labels.scratch[k, 1]
                span = completion(relaxed, job, end)
                if is_wanted(relaxed, target, front, span, excess):
                    labels.points[used, 0] = rounded_down(end)
                    labels.points[used, 1] = rounded_down(excess)
                    used, shortest, lowest = used + 1, min(shortest, span), min(lowest, excess)
        labels.starts[jobs * shop.jobs + job + 1] = used
    labels.least[0, jobs, MAKESPAN] = rounded_down(shortest)
    labels.least[0, jobs, TARDINESS] = rounded_down(lowest)


@inlined
def _share_set(labels: Labels, others: int, jobs: int) -> None:
    """One machine takes the set's first job and some more, and that many others take the rest."""
    alone, shared = labels.least[0], labels.least[others - 1]
    shortest = lowest = np.inf if jobs else 0.0
    part = free = jobs & jobs - 1
    while jobs:
        own, rest = unsigned(jobs ^ part), unsigned(part)
        shortest = min(shortest, max(alone[own, MAKESPAN], shared[rest, MAKESPAN]))
        lowest = min(lowest, np.float64(alone[own, TARDINESS]) + shared[rest, TARDINESS])
        if not part:
            break
        part = part - 1 & free
    labels.least[others, jobs, MAKESPAN] = shortest
    labels.least[others, jobs, TARDINESS] = rounded_down(lowest)


@kernel
def fill_labels(
    shop: Shop, relaxed: Relaxed, labels: Labels, target: Target, front: Archive, stop: Ints
) -> None:
    """Go on until all is filled or `stop` is raised."""
    while labels.done[MACHINES] < len(labels.least) and not stop[0]:
        others, jobs = labels.done[MACHINES], labels.done[SET]
        if others == 0:
            _label_set(shop, relaxed, labels, target, front, jobs)
        elif not jobs & relaxed.jobs & -relaxed.jobs:  # the first machine always has the first job
            _share_set(labels, others, jobs)
        labels.done[SET] = jobs + 1 if jobs < relaxed.jobs else 0
        labels.done[MACHINES] += jobs == relaxed.jobs
