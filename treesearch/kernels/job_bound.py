"""The quick bound: each job's earliest way through the stages that it has yet to pass."""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import helper
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.timing import arrival_at, least_end, least_processing
from flowfront.shop.fields import Floats
from flowfront.treesearch.kernels.node import MAKESPAN, TARDINESS, Path, first, next_end


class Estimates(NamedTuple):
    """Constants of the bound, and what it worked out for the last node that it saw."""

    least_setup: Floats  # [stage, half, set of jobs in that half, job]: before learning
    half: int  # sets are split at this bit, which keeps the table small
    quickest: Floats  # [stage]: the shortest setup plus processing
    heads: Floats  # [stage, job]: earliest arrival; the last row is completion
    direct: Floats  # [machine, job]: earliest end as the machine's next job
    begins: Floats  # [machine]: the earliest start of its next setup


@helper
def job_bound(shop: Shop, path: Path, depth: int, known: Estimates) -> tuple[float, float]:
    """A makespan and tardiness that no schedule under the node beats; infinite if it has none."""
    n, heads = shop.jobs, known.heads
    for job in range(n):
        heads[0, job] = path.ready[depth, job]
    for stage in range(shop.stages):
        todo = path.todo[depth, stage]
        count = 0
        for job in range(n):
            count += todo >> job & 1
            if shop.real is not None and (todo & ~path.here[depth, stage]) >> job & 1:
                heads[stage, job] = arrival_at(shop.real, stage, job, heads[stage, job])
            heads[stage + 1, job] = np.inf if todo >> job & 1 else heads[stage, job]
        if not todo:
            continue
        mask = known.least_setup.shape[2] - 1
        lower = known.least_setup[stage, 0, todo & mask]
        upper = known.least_setup[stage, 1, min(todo >> known.half, mask)]
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            jobs, soonest, begins = todo & ~path.barred[depth, machine], np.inf, np.inf
            while jobs:
                job = first(jobs)
                jobs &= jobs - 1
                end = next_end(shop, path, depth, stage, machine, job, heads[stage, job])
                known.direct[machine, job] = end
                heads[stage + 1, job] = min(heads[stage + 1, job], end)
                soonest, begins = min(soonest, end), min(begins, heads[stage, job])
            if shop.anticipatory and begins < np.inf:
                begins = 0.0
            known.begins[machine] = max(begins, path.free[depth, machine])
            # A job can also come later on the machine. That may be quicker than coming next: the
            # setup from another job can be shorter, and a later position shortens it further.
            load, jobs = path.load[depth, machine], todo if soonest < np.inf else 0
            while jobs:
                job = first(jobs)
                jobs &= jobs - 1
                setup, free, arrival = min(lower[job], upper[job]), soonest, heads[stage, job]
                shortest = least_processing(shop.real, shop, stage, machine, job)
                for position in range(load + 1, load + count):
                    if not free + shortest < heads[stage + 1, job]:
                        break
                    state = (setup, np.uint32(position), free)
                    end = least_end(shop.real, shop, stage, machine, state, arrival, job)
                    heads[stage + 1, job] = min(heads[stage + 1, job], end)
                    free += known.quickest[stage]
    makespan, tardiness = path.score[depth, MAKESPAN], path.score[depth, TARDINESS]
    for job in range(n):
        if not path.here[depth, shop.stages] >> job & 1:
            end = heads[shop.stages, job]
            if end == np.inf:
                return np.inf, np.inf
            makespan = max(makespan, end)
            tardiness += shop.weights[job] * max(0.0, end - shop.due[job])
    return makespan, tardiness
