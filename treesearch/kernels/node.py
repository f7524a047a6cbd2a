"""A node of the search: the start of every machine's sequence, and what may come next.

A node branches on one machine. It takes one of the jobs waiting at its stage, or it passes, which
bars all of those from being its next job. Passing with nothing left upstream closes the machine.
Whichever machine is chosen, every schedule lies under exactly one child, so nothing is assumed
about job order across stages, idle time or empty machines.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from flowfront.runtime.compiling import Ints, inlined, unsigned
from flowfront.runtime.kernels.packed import Shop, packed_stations
from flowfront.runtime.kernels.timing import arrival_at, counts_gains, gain_of, kind_of, timed
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

PASS = 63  # in place of a job
MAKESPAN, TARDINESS = 0, 1


class Path(NamedTuple):
    """The nodes from the root down, each indexed by depth. Sets of jobs are bit masks."""

    free: Floats  # [depth, machine]
    ready: Floats  # [depth, job]: when it reached its next stage, or was completed
    score: Floats  # [depth, MAKESPAN or TARDINESS] of the finished jobs
    row: Ints  # [depth, machine]: its last job plus 1
    load: Ints  # [depth, machine]: its number of jobs
    gained: Floats  # [depth, machine]: their experience, unless each adds 1
    barred: Ints  # [depth, machine]
    todo: Ints  # [depth, stage]: the jobs that have yet to pass it
    here: Ints  # [depth, stage]: those of them that have passed all earlier stages
    banned: Ints  # [machine, row]: the jobs that may not come next


def new_path(instance: Instance, shop: Shop, depths: int) -> Path:
    machines, bits = shop.first_machine[-1], 1 << np.arange(shop.jobs)
    row, load, barred = np.zeros((3, depths, machines), np.int64)
    todo, here = np.zeros((2, depths, shop.stages + 1), np.int64)
    free, gained = np.zeros((2, depths, machines))
    banned, ready = np.zeros((machines, shop.jobs + 1), np.int64), np.zeros((depths, shop.jobs))
    for k, station in enumerate(packed_stations(instance) if shop.real else ()):
        work = station.setups_between(np.arange(shop.jobs)) + station.processing
        free[0, k], banned[k] = station.ready, ~np.isfinite(work) @ bits
    ready[0], barred[0] = shop.release, banned[:, 0]
    path = Path(free, ready, np.zeros((depths, 2)), row, load, gained, barred, todo, here, banned)
    todo[0, :-1] = (shop.processing >= 0) @ bits
    here[0] = (shop.next_stage[0] == np.arange(shop.stages + 1)[:, None]) @ bits
    return path


@inlined
def first(jobs: int) -> int:
    """The lowest job of a set. Unsigned, so that indexing with it needs no sign check."""
    return unsigned(trailing_zeros(jobs))


@inlined
def visitors_of(shop: Shop, stage: int) -> int:
    visitors = 0
    for job in range(shop.jobs):
        visitors |= (shop.processing[stage, job] >= 0) << job
    return visitors


@inlined
def next_end(
    shop: Shop, path: Path, depth: int, stage: int, machine: int, job: int, arrival: float
) -> float:
    """When the job would end if it were the machine's next."""
    row, load = np.uint32(path.row[depth, machine]), np.uint32(path.load[depth, machine])
    state = (row, load, path.gained[depth, machine], path.free[depth, machine])
    return timed(shop.real, shop, stage, machine, state, arrival, job)[1]


@inlined
def choose_machine(shop: Shop, path: Path, depth: int, stage_lead: float) -> tuple[int, int]:
    """The stage and machine whose decision comes first in time, or (-1, -1) at a dead end.

    Each stage counts as `stage_lead` earlier than the one before it. That pushes jobs through
    to the end, where their tardiness is no longer an estimate.
    """
    best, best_stage, best_machine = np.inf, -1, -1
    for stage in range(shop.stages):
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            jobs, soonest = path.here[depth, stage] & ~path.barred[depth, machine], np.inf
            while jobs:
                soonest = min(soonest, path.ready[depth, first(jobs)])
                jobs &= jobs - 1
            time = max(soonest, path.free[depth, machine]) - stage * stage_lead
            if time < best:
                best, best_stage, best_machine = time, stage, machine
    return best_stage, best_machine


@inlined
def descend(shop: Shop, path: Path, depth: int, stage: int, machine: int, job: int) -> None:
    """Write the child in which the machine takes the job, or passes, at `depth + 1`."""
    child = depth + 1
    for k in range(path.free.shape[1]):
        path.free[child, k], path.row[child, k] = path.free[depth, k], path.row[depth, k]
        path.load[child, k], path.barred[child, k] = path.load[depth, k], path.barred[depth, k]
        if counts_gains(shop.real):
            path.gained[child, k] = path.gained[depth, k]
    for j in range(shop.jobs):
        path.ready[child, j] = path.ready[depth, j]
    for s in range(shop.stages + 1):
        path.todo[child, s], path.here[child, s] = path.todo[depth, s], path.here[depth, s]
    makespan, tardiness = path.score[depth, MAKESPAN], path.score[depth, TARDINESS]

    waiting = path.here[depth, stage]
    if path.load[depth, machine] == 0:
        # Empty machines that are alike are interchangeable. Let this one take the lowest waiting
        # job that starts any of them, or pass only if none does.
        for k in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            if path.load[depth, k] == 0 and kind_of(shop.real, k) == kind_of(shop.real, machine):
                path.barred[child, k] |= waiting if job == PASS else waiting & ((1 << job) - 1)
    if job == PASS:
        path.barred[child, machine] |= waiting
    else:
        end = next_end(shop, path, depth, stage, machine, job, path.ready[depth, job])
        onward = shop.next_stage[stage + 1, job]
        path.free[child, machine] = end
        path.ready[child, job] = arrival_at(shop.real, onward, job, end)
        path.row[child, machine] = job + 1
        path.barred[child, machine] = 0 if shop.real is None else path.banned[machine, job + 1]
        path.load[child, machine] += 1
        if counts_gains(shop.real):
            path.gained[child, machine] += gain_of(shop.real, machine, job)
        path.todo[child, stage] ^= 1 << job
        path.here[child, stage] ^= 1 << job
        path.here[child, onward] |= 1 << job
        if onward == shop.stages:
            makespan = max(makespan, end)
            tardiness += shop.weights[job] * max(0.0, end - shop.due[job])
    path.score[child, MAKESPAN], path.score[child, TARDINESS] = makespan, tardiness
