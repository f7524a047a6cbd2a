"""Makespan search for shops without setups, one stage at a time, forwards and backwards.

Without setups a schedule can be read backwards in time. A stage is then a parallel-machine problem
between the arrivals from one side and the tails from the other, and is cheap to resequence. This
lets short jobs overtake to feed a bottleneck, which one job order for all stages cannot express.
"""

import math
from typing import NamedTuple

import numpy as np

from flowfront.search.compiling import Ints, helper, inlined, kernel
from flowfront.search.kernels.archive import MACHINE, ORDER, Archive, exhausted, offer
from flowfront.search.kernels.packed import Shop
from flowfront.search.kernels.state import Effort, below, shift, uniform
from flowfront.shop.fields import Floats


class Sweep(NamedTuple):
    border: Floats  # [stage boundary, job]: arrival if the sweep has passed it, else the tail
    end: Floats  # [stage, job], in the direction in which the stage was last swept
    trial: Ints
    free: Floats  # [jobs placed, machine]: the free times, ascending
    strain: Floats  # [jobs placed]
    scratch: Floats


def new_sweep(shop: Shop) -> Sweep:
    n, g, most = shop.jobs, shop.stages, np.diff(shop.first_machine).max()
    return Sweep(
        np.zeros((g + 1, n)), np.zeros((g, n)), np.zeros(n, np.uint16),
        np.zeros((n + 1, most)), np.zeros(n + 1), np.zeros(most),
    )  # fmt: skip


@helper
def _strain(
    sweep: Sweep, order: Ints, first: int, machines: int, processing: Floats, heads: Floats,
    tails: Floats, offset: float, scale: float, limit: float,
) -> float:  # fmt: skip
    """A smooth stand-in for the makespan, which also rewards slack on near-critical jobs.

    Lists the jobs from index `first` and gives up at `limit`. An infinite limit records the states.
    """
    free, total = sweep.scratch, sweep.strain[first]
    for k in range(machines):
        free[k] = sweep.free[first, k]
    for i in range(first, len(order)):
        job = order[i]
        end = max(free[0], heads[job]) + processing[job]
        for k in range(machines - 1):  # drop the least and keep the rest sorted, without branches
            free[k] = max(free[k], min(free[k + 1], end))
        free[machines - 1] = max(free[machines - 1], end)
        excess = max(0.0, (end + tails[job] - offset) * scale)
        total += (excess * excess) * (excess * excess)
        if limit == np.inf:
            sweep.strain[i + 1] = total
            for k in range(machines):
                sweep.free[i + 1, k] = free[k]
        elif total > limit:
            break
    return float(total)


@inlined
def _resequence(
    sweep: Sweep, effort: Effort, order: Ints, machines: int, processing: Floats, heads: Floats,
    tails: Floats, offset: float, scale: float, steps: int, heat: float,
) -> None:  # fmt: skip
    count, trial = len(order), sweep.trial[: len(order)]
    first, value = count - count, np.inf
    for i in range(count):
        trial[i] = order[i]
    for _ in range(steps):
        if first >= 0:
            value = _strain(
                sweep, order, first, machines, processing, heads, tails, offset, scale, np.inf
            )
        first = -1
        source, distance = below(effort, count), int((3 * machines) ** uniform(effort))
        target = source + (distance if uniform(effort) < 0.5 else -distance)
        if not 0 <= target < count:
            continue
        if uniform(effort) < 0.5:
            shift(trial, source, target)
        else:
            trial[source], trial[target] = trial[target], trial[source]
        low, limit = min(source, target), value * (1 - heat * math.log(1 - uniform(effort)))
        if (
            _strain(sweep, trial, low, machines, processing, heads, tails, offset, scale, limit)
            <= limit
        ):
            first = low
        for i in range(low, max(source, target) + 1):
            order[i] = trial[i] = trial[i] if first >= 0 else order[i]


@inlined
def _list_stage(
    shop: Shop, sweep: Sweep, plan: Ints, stage: int, order: Ints, heads: Floats, tails: Floats,
    reassign: bool,
) -> float:  # fmt: skip
    """Time the stage, turn each job's tail into an arrival, and return the makespan."""
    free, makespan = sweep.scratch, 0.0
    machines = shop.first_machine[stage + 1] - shop.first_machine[stage]
    for k in range(machines):
        free[k] = 0.0
    for job in order:
        chosen = plan[MACHINE, stage, job]
        for k in range(machines if reassign else 0):
            chosen = k if free[k] < free[chosen] else chosen
        free[chosen] = max(free[chosen], heads[job]) + shop.processing[stage, job]
        sweep.end[stage, job], plan[MACHINE, stage, job] = free[chosen], chosen
    for job in range(shop.jobs):
        end = sweep.end[stage, job] if shop.processing[stage, job] >= 0 else heads[job]
        makespan, tails[job] = max(makespan, end + tails[job]), end
    return makespan


@inlined
def _latest_first(order: Ints, end: Floats) -> None:
    for i in range(len(order) // 2):
        order[i], order[len(order) - 1 - i] = order[len(order) - 1 - i], order[i]
    for i in range(1, len(order)):
        place = i
        while place > 0 and end[order[place - 1]] < end[order[i]]:
            place -= 1
        shift(order, i, place)


@kernel
def improve_stages(
    shop: Shop, sweep: Sweep, effort: Effort, archive: Archive, plan: Ints,
    sweeps: int, steps: int, wide: float, narrow: float, heat: float,
) -> None:  # fmt: skip
    """Sweep to and fro. Jobs with less slack than a margin, from `wide` to `narrow`, count."""
    g, makespan, border = shop.stages, 0.0, sweep.border
    hurry = True  # on a record, and at first, just list the jobs until the schedule is archived
    for turn in range(2 * sweeps + 1):
        forwards, margin = turn % 2 == 0, wide * (narrow / wide) ** (turn / (2 * sweeps))
        for job in range(shop.jobs):
            border[0 if forwards else g, job] = shop.release[job] if forwards else 0.0
        for step in range(g):
            if exhausted(effort, archive):
                return
            stage = step if forwards else g - 1 - step
            heads, tails = border[stage + 1 - forwards], border[stage + forwards]
            count, processing = 0, shop.processing[stage]
            for job in range(shop.jobs):
                count += processing[job] >= 0
                if step == g - 1:
                    tails[job] = 0.0 if forwards else shop.release[job]
            order = plan[ORDER, stage, :count]
            if turn > 0:
                _latest_first(order, sweep.end[stage])
            tries = min(0 if hurry else steps, effort.evaluations[1] - effort.evaluations[0] - 1)
            effort.evaluations[0] += tries + 1
            machines = shop.first_machine[stage + 1] - shop.first_machine[stage]
            offset, scale = makespan - margin, 1 / margin
            _resequence(
                sweep, effort, order, machines, processing, heads, tails, offset, scale, tries, heat
            )
            makespan = _list_stage(shop, sweep, plan, stage, order, heads, tails, turn > 0)
            hurry |= makespan < archive.makespan[0] * (1 - 1e-9)
        if forwards:
            tardiness = 0.0
            for job in range(shop.jobs):
                tardiness += shop.weights[job] * max(0.0, border[g, job] - shop.due[job])
            offer(archive, makespan, tardiness, plan)
            hurry = False
