"""Makespan search for shops without setups, one stage at a time, forwards and backwards.

Without setups a schedule can be read backwards in time. A stage is then a parallel-machine problem
between the arrivals from one side and the tails from the other, and is cheap to resequence. This
lets short jobs overtake to feed a bottleneck, which one job order for all stages cannot express.
"""

import math
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import (
    LANES,
    Lanes,
    aligned,
    lane,
    larger,
    load,
    smaller,
    spread,
    store,
)
from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.archive import MACHINE, ORDER, Archive, exhausted, offer
from flowfront.runtime.kernels.packed import Shop
from flowfront.runtime.kernels.state import Effort, below, shift, uniform
from flowfront.shop.fields import Floats

_HEAD, _WORK, _TAIL = range(3)


class Sweep(NamedTuple):
    border: Floats  # [stage boundary, job]: arrival if the sweep has passed it, else the tail
    end: Floats  # [stage, job], in the direction in which the stage was last swept
    scratch: Floats  # [machine]
    jobs: Floats  # [job, _HEAD to _TAIL] at the stage in hand, in units of the margin
    trials: Floats  # [place, _HEAD to _TAIL, lane], flat: sixteen orders of them
    free: Floats  # [machine, lane], flat: the free times, ascending
    moves: Ints  # [lane]: from, to, and 1 for a swap


def new_sweep(shop: Shop) -> Sweep:
    n, g, most = shop.jobs, shop.stages, np.diff(shop.first_machine).max()
    return Sweep(
        np.zeros((g + 1, n)), np.zeros((g, n)), np.zeros(most), np.zeros((n, 3), np.float32),
        aligned(3 * n), aligned(most + 1), np.zeros((LANES, 3), np.int64),
    )  # fmt: skip


@inlined
def _try(sweep: Sweep, which: int, place: int, job: int) -> None:
    for part in range(3):
        sweep.trials[u((3 * place + part) * LANES + which)] = sweep.jobs[u(job), part]


@inlined
def _restore(sweep: Sweep, place: int, job: int) -> None:
    for part in range(3):
        store(sweep.trials, (3 * place + part) * LANES, spread(sweep.jobs[u(job), part]))


@inlined
def _strains(sweep: Sweep, order: Ints, machines: int) -> Lanes:
    """A smooth stand-in for the makespan, which also rewards slack on near-critical jobs.

    Lists each trial's jobs on the first machine to be free, and leaves `order` in all lanes.
    """
    for k in range(machines + 1):
        store(sweep.free, k * LANES, spread(0 if k < machines else np.inf))
    strain = least = spread(0)
    for place in range(len(order)):
        cell = 3 * place * LANES
        end = larger(least, load(sweep.trials, cell)) + load(sweep.trials, cell + _WORK * LANES)
        excess = larger(end + load(sweep.trials, cell + _TAIL * LANES), 0)
        strain += (excess * excess) * (excess * excess)
        _restore(sweep, place, order[u(place)])
        here = load(sweep.free, LANES)
        least = smaller(here, end)
        for k in range(1, machines):  # drop the least and keep the rest sorted, without branches
            above = load(sweep.free, (k + 1) * LANES)
            store(sweep.free, k * LANES, larger(here, smaller(above, end)))
            here = above
    return strain


@inlined
def _resequence(
    sweep: Sweep, effort: Effort, order: Ints, machines: int, steps: int, heat: float
) -> None:
    """Each step tries a move in every lane but the first, and makes the best if it passes."""
    count = len(order)
    for place in range(count):
        _restore(sweep, place, order[u(place)])
    for _ in range(steps if count > 1 else 0):
        for which in range(1, LANES):
            distance = min(count - 1, 1 + int(3 * machines * uniform(effort) ** 3))
            kind, low = below(effort, 4), below(effort, count - distance)
            source, target = (low, low + distance) if kind % 2 else (low + distance, low)
            sweep.moves[u(which), 0], sweep.moves[u(which), 1] = source, target
            sweep.moves[u(which), 2] = kind // 2
            for place in range(low, low + distance * (1 - kind // 2)):
                _try(sweep, which, place + 1 - kind % 2, order[u(place + kind % 2)])
            _try(sweep, which, source if kind // 2 else target, order[u(target)])
            _try(sweep, which, target, order[u(source)])
        strains = _strains(sweep, order, machines)
        best, chosen = lane(strains, 0) * (1 - heat * math.log(1 - uniform(effort))), 0
        for which in range(1, LANES):
            chosen, best = (
                which if lane(strains, which) <= best else chosen,
                min(best, lane(strains, which)),
            )
        source, target = sweep.moves[u(chosen), 0], sweep.moves[u(chosen), 1]
        if sweep.moves[u(chosen), 2]:
            order[source], order[target] = order[target], order[source]
        else:
            shift(order, source, target)
        for place in range(min(source, target), max(source, target) + 1):
            _restore(sweep, place, order[u(place)])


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
        chosen = u(plan[MACHINE, stage, job])
        least = free[chosen]
        for k in range(machines if reassign else 0):
            chosen, least = u(k) if free[u(k)] < least else chosen, min(least, free[u(k)])
        free[chosen] = max(least, heads[job]) + shop.processing[stage, job]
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
        job, place = order[u(i)], i
        while place > 0 and end[order[u(place - 1)]] < end[job]:
            order[u(place)] = order[u(place - 1)]
            place -= 1
        order[u(place)] = job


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
            scale = 1 / margin
            for job in range(shop.jobs if tries else 0):
                sweep.jobs[job, _HEAD], sweep.jobs[job, _WORK] = (
                    heads[job] * scale,
                    processing[job] * scale,
                )
                sweep.jobs[job, _TAIL] = (tails[job] - makespan) * scale + 1
            _resequence(sweep, effort, order, machines, tries, heat)
            makespan = _list_stage(shop, sweep, plan, stage, order, heads, tails, turn > 0)
            hurry |= makespan < archive.makespan[0] * (1 - 1e-9)
        if forwards:
            tardiness = 0.0
            for job in range(shop.jobs):
                tardiness += shop.weights[job] * max(0.0, border[g, job] - shop.due[job])
            offer(archive, makespan, tardiness, plan)
            hurry = False
