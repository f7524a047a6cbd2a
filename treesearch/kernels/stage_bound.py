"""The strong bound: a set of points for each stage, one for each split of its remaining jobs.

Every schedule splits those jobs among the machines somehow and is no better than that split's
point. So a node is cut when some stage has no split with a wanted point, even if the corner that
all the points share is wanted.
"""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, helper, inlined
from flowfront.runtime.kernels.archive import Archive
from flowfront.runtime.kernels.packed import Shop
from flowfront.treesearch.kernels.job_bound import Estimates
from flowfront.treesearch.kernels.node import TARDINESS, Path, first
from flowfront.treesearch.kernels.sequence_bound import Probe, has_wanted_sequences
from flowfront.treesearch.kernels.tables import Tables, block, least_tardiness
from flowfront.treesearch.kernels.target import Target, wanted

_ENOUGH = 16  # wanted splits to end a scan; the failures met on the way speed up the children


class Splits(NamedTuple):
    """Each stage's splits. One that fails at a node fails below it too, so it moves to the back."""

    jobs: Ints  # [stage, split, machine of the stage]: a set
    alive: Ints  # [depth, stage]: how many lead the list, or -1 while they are too many to list
    most_jobs: Ints  # [stage]: up to how many remaining jobs the splits fit the list
    sizes: Ints  # [set of jobs]: its size
    probe: Probe


@inlined
def _with_first_job(
    shop: Shop, path: Path, depth: int, known: Estimates, tables: Tables,
    stage: int, machine: int, jobs: int, size: int,
) -> tuple[float, float]:  # fmt: skip
    """The bound for one machine's jobs that also knows when its first job arrives."""
    makespan = tardiness = np.inf
    firsts = jobs & ~path.barred[depth, machine]
    while firsts:
        job = first(firsts)
        firsts &= firsts - 1
        end, tail = known.direct[machine, job], tables.tails[stage, job]
        entry = block(shop, tables, machine, path.load[depth, machine] + 1, job + 1) + (
            jobs ^ 1 << job
        )
        makespan = min(makespan, end + max(tail, tables.span[np.uint64(entry)]))
        own = (
            max(0.0, max(end + tail, known.heads[shop.stages, job]) - shop.due[job])
            if shop.weights[job]
            else 0.0
        )
        tardiness = min(
            tardiness, own * tables.unit_weight + least_tardiness(tables, entry, size - 1, end)
        )
    return makespan, tardiness


@inlined
def _is_wanted(
    shop: Shop, path: Path, depth: int, known: Estimates, tables: Tables, splits: Splits,
    target: Target, front: Archive, stage: int, split: Ints, makespan: float, least_late: float,
    base: float, thorough: bool,
) -> bool:  # fmt: skip
    """Try bounds of rising cost on one split. One `thorough` pass is enough to keep a node."""
    todo, low, high = (
        path.todo[depth, stage],
        shop.first_machine[stage],
        shop.first_machine[stage + 1],
    )
    for effort in range(3):
        tardiness = base
        for machine in range(low, high):
            jobs = split[np.uint32(machine - low)] & todo
            if not jobs:
                continue
            entry = (
                block(shop, tables, machine, path.load[depth, machine], path.row[depth, machine])
                + jobs
            )
            size = splits.sizes[np.uint32(jobs)]
            if effort == 0:
                if not jobs & ~path.barred[depth, machine]:
                    return False
                makespan = max(makespan, known.begins[machine] + tables.span[np.uint64(entry)])
            elif effort == 1:
                tardiness += least_tardiness(tables, entry, size, known.begins[machine])
            else:
                span, late = _with_first_job(
                    shop, path, depth, known, tables, stage, machine, jobs, size
                )
                makespan, tardiness = max(makespan, span), tardiness + late
        least_late = max(least_late, tardiness)
        if not wanted(target, front, makespan, least_late):
            return False
    return not thorough or has_wanted_sequences(
        shop, path, depth, known, tables, splits.probe, target, front, stage, split, splits.sizes,
        makespan, least_late, base,
    )  # fmt: skip


@inlined
def _list_all(listed: Ints, todo: int, machines: int) -> int:
    count = 1
    for k in range(machines):
        listed[0, k] = 0
    while todo:
        bit = todo & -todo
        todo ^= bit
        for owner in range(machines - 1, -1, -1):
            for i in range(count):
                for k in range(machines):
                    listed[owner * count + i, k] = listed[i, k] | (bit if k == owner else 0)
        count *= machines
    return count


@inlined
def _swap(listed: Ints, machines: int, one: int, two: int) -> None:
    for k in range(machines):
        listed[one, k], listed[two, k] = listed[two, k], listed[one, k]


@helper
def has_wanted_split(
    shop: Shop, path: Path, depth: int, known: Estimates, tables: Tables, splits: Splits,
    target: Target, front: Archive, stage: int, makespan: float, tardiness: float,
) -> bool:  # fmt: skip
    """`known` and the two floors come from `job_bound` on the same node."""
    todo, listed, alive = (
        path.todo[depth, stage],
        splits.jobs[stage],
        splits.alive[depth - 1, stage],
    )
    low, machines = (
        shop.first_machine[stage],
        shop.first_machine[stage + 1] - shop.first_machine[stage],
    )
    if not todo or tables.offset[low] < 0 or splits.sizes[todo] > splits.most_jobs[stage]:
        splits.alive[depth, stage] = -1
        return True
    placed = path.todo[depth - 1, stage] ^ todo
    if alive < 0:
        alive = _list_all(listed, todo, machines)
    elif placed:  # keep the splits that give the job to the machine that just took it
        owner, kept = 0, 0
        while path.load[depth, low + owner] == path.load[depth - 1, low + owner]:
            owner += 1
        for i in range(alive):
            if listed[i, owner] & placed:
                _swap(listed, machines, i, kept)
                kept += 1
        alive = kept
    # What the tables leave out: other jobs, and weight above the unit.
    base = path.score[depth, TARDINESS]
    for job in range(shop.jobs):
        if not path.here[depth, shop.stages] >> job & 1:
            weight = max(0.0, shop.weights[job] - (todo >> job & 1) * tables.unit_weight)
            base += weight * max(0.0, known.heads[shop.stages, job] - shop.due[job])
    found = 0
    while found < min(alive, _ENOUGH):
        if _is_wanted(
            shop, path, depth, known, tables, splits, target, front, stage, listed[found],
            makespan, tardiness, base, found == 0,
        ):  # fmt: skip
            found += 1
        else:
            alive -= 1
            _swap(listed, machines, found, alive)
    splits.alive[depth, stage] = alive
    return found > 0
