"""Subset dynamic programmes for one machine, with the later stages relaxed to tails.

An entry is for a set of jobs, the job before them and the number of jobs before them, so setups
have their true predecessor and position. Time counts from when the machine is free, with no pause.
`span` is the least time until all the jobs have left the shop. `lines[k]` bounds the summed
lateness of the k latest jobs, so from time t the tardiness is at least k·t + lines[k] for every k.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.sets import size_of
from flowfront.runtime.kernels.timing import least_work
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.node import first, visitors_of
from flowfront.treesearch.kernels.staircases import rounded_down

NEVER_LATE = -1e30


class Tables(NamedTuple):
    offset: Ints  # [machine]: the first block of its kind, or -1 if its stage has no tables
    by_load: Ints  # [machine]: 0 if each set is taken to end at the last position
    best_load: Ints  # [machine, load]: the quickest of the loads that it then stands for
    tails: Floats  # [stage, job]
    unit_weight: float  # the least positive weight; `lines` count every such job once
    span: Floats
    lines: NDArray[np.float32]


@inlined
def block(shop: Shop, tables: Tables, machine: int, load: int, row: int) -> int:
    """Where the entries of a machine state start; a set of jobs is added to it."""
    k = np.uint32(machine)
    blocks = tables.offset[k] + tables.by_load[k] * load * (shop.jobs + 1) + row
    return int(blocks << shop.jobs)


@inlined
def least_tardiness(tables: Tables, entry: int, size: int, time: float) -> float:
    lines, most = tables.lines[np.uint64(entry)], 0.0
    for k in range(size):
        most = max(most, (k + 1) * time + lines[k])
    return most * tables.unit_weight


@kernel
def fill_tables(
    shop: Shop, tables: Tables, stage: int, machine: int, scratch: Floats, stop: Ints
) -> None:
    n, visitors = shop.jobs, visitors_of(shop, stage)
    total = size_of(visitors)
    for jobs in range(1, 1 << n):
        if stop[0]:
            return
        if jobs & ~visitors:
            continue
        size = 0
        for job in range(n):
            size += jobs >> job & 1
        for row in range(n + 1):
            if row and not (visitors & ~jobs) >> (row - 1) & 1:
                continue
            highest = total - size if row else 0
            for load in range(min(row, 1) if tables.by_load[machine] else highest, highest + 1):
                span, rest, best = np.inf, jobs, tables.best_load[machine, load]
                for k in range(size):
                    scratch[k] = np.inf
                while rest:
                    job = first(rest)
                    rest &= rest - 1
                    time = least_work(shop.real, shop, stage, machine, row, best, job)
                    after = block(shop, tables, machine, load + 1, job + 1) + (jobs ^ 1 << job)
                    tail = tables.tails[stage, job]
                    span = min(span, time + max(tail, tables.span[after]))
                    late = (
                        max(tail - shop.due[job], NEVER_LATE) if shop.weights[job] else NEVER_LATE
                    )
                    fewer = 0.0
                    for k in range(size):  # the k + 1 latest jobs include this one, or do not
                        same = tables.lines[after, k] if k < size - 1 else -np.inf
                        scratch[k] = min(scratch[k], (k + 1) * time + max(same, fewer + late))
                        fewer = same
                entry = block(shop, tables, machine, load, row) + jobs
                tables.span[entry] = span
                for k in range(size):
                    tables.lines[entry, k] = rounded_down(scratch[k])
