"""The last test of a split: a short search for actual sequences whose point is wanted.

The tables bound makespan and tardiness separately and ignore late arrivals. Without this search,
a bottleneck prefix that they just fail to cut is retried for every arrangement upstream.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import counts_gains, gain_of, timed
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.job_bound import Estimates
from flowfront.treesearch.kernels.node import Path, first
from flowfront.treesearch.kernels.tables import Tables, block, least_tardiness
from flowfront.treesearch.kernels.target import Target, wanted

_MOST_STEPS = 2000


class Probe(NamedTuple):
    """The search's own stack, by the number of jobs placed. Machines are filled one by one."""

    machine: Ints
    left: Ints  # that machine's unplaced jobs
    untried: Ints
    row: Ints
    load: Ints
    free: Floats
    gained: Floats
    makespan: Floats
    tardiness: Floats
    later: Floats  # [machine]: a bound on the tardiness of the machines after it


@inlined
def _open_machine(
    path: Path, depth: int, probe: Probe, level: int, machine: int, jobs: int
) -> None:
    probe.machine[level], probe.left[level] = machine, jobs
    probe.untried[level] = jobs & ~path.barred[depth, machine]
    probe.row[level], probe.load[level] = path.row[depth, machine], path.load[depth, machine]
    probe.free[level], probe.gained[level] = path.free[depth, machine], path.gained[depth, machine]


@inlined
def has_wanted_sequences(
    shop: Shop, path: Path, depth: int, known: Estimates, tables: Tables, probe: Probe,
    target: Target, front: Archive, stage: int, split: Ints, sizes: Ints,
    least_makespan: float, least_late: float, base: float,
) -> bool:  # fmt: skip
    """True also if the search runs out of steps. `base` is the tardiness that tables leave out."""
    todo, low, high = (
        path.todo[depth, stage],
        shop.first_machine[stage],
        shop.first_machine[stage + 1],
    )
    level, total = 0, 0.0
    for machine in range(high - 1, low - 1, -1):
        probe.later[machine], jobs = total, split[machine - low] & todo
        if jobs:
            entry = block(
                shop, tables, machine, path.load[depth, machine], path.row[depth, machine]
            )
            total += least_tardiness(tables, entry + jobs, sizes[jobs], known.begins[machine])
            _open_machine(path, depth, probe, level, machine, jobs)
    probe.makespan[0], probe.tardiness[0] = least_makespan, base
    for _ in range(_MOST_STEPS):
        while not probe.untried[level]:
            if level == 0:
                return False
            level -= 1
        job, machine, load = first(probe.untried[level]), probe.machine[level], probe.load[level]
        probe.untried[level] &= probe.untried[level] - 1
        state = (
            np.uint32(probe.row[level]),
            np.uint32(load),
            probe.gained[level],
            probe.free[level],
        )
        end = timed(shop.real, shop, stage, machine, state, known.heads[stage, job], job)[1]
        soonest, weight = known.heads[shop.stages, job], shop.weights[job]
        done, left = max(end + tables.tails[stage, job], soonest), probe.left[level] ^ 1 << job
        counted = max(0.0, weight - tables.unit_weight) * max(0.0, soonest - shop.due[job])
        tardiness = probe.tardiness[level] + weight * max(0.0, done - shop.due[job]) - counted
        entry = block(shop, tables, machine, load + 1, job + 1) + left
        makespan = max(probe.makespan[level], done, end + tables.span[np.uint64(entry)])
        rest = probe.later[machine] + least_tardiness(tables, entry, sizes[left], end)
        if not wanted(target, front, makespan, max(least_late, tardiness + rest)):
            continue
        level += 1
        probe.makespan[level], probe.tardiness[level] = makespan, tardiness
        probe.machine[level], probe.left[level], probe.untried[level] = machine, left, left
        probe.row[level], probe.load[level], probe.free[level] = job + 1, load + 1, end
        if counts_gains(shop.real):
            probe.gained[level] = state[2] + gain_of(shop.real, machine, job)
        while not probe.left[level]:
            machine += 1
            if machine == high:
                return True
            _open_machine(path, depth, probe, level, machine, split[machine - low] & todo)
    return True
