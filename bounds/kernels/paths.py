"""Each job's cheapest way through the shop, on a grid of time, when machine time has a price."""

from typing import NamedTuple

import numpy as np

from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.shop.fields import Floats


class Grid(NamedTuple):
    """Times are whole ticks, all rounded down, so every schedule has an image that is as good."""

    tick: float
    first_kind: Ints  # [stage]: kinds of machine are numbered through all stages
    visits: Ints  # [job, stage]
    work: Ints  # [job, kind, rung]
    passage: Ints
    since: Ints  # with one more rung, which never comes
    latest: Ints  # [kind, its own time]: the last tick of the wall clock at which it shows no more
    wall: Ints  # [kind, its own time]: the first at which it can show that
    lags: Ints  # [job, stage]: before it
    release: Ints
    due: Floats
    weights: Floats
    is_open_ended: bool  # a job may also end after the last tick


class Scratch(NamedTuple):
    costs: Floats  # [2, tick]: the least for having left a stage by then
    choices: Ints  # [stage, tick]: the end, kind and rung that give it


@inlined
def _pass_stage(
    grid: Grid, paid: Floats, scratch: Scratch, job: int, stage: int, side: int
) -> None:
    before, after, choices = scratch.costs[side], scratch.costs[1 - side], scratch.choices[stage]
    ticks, lag = len(before), grid.lags[job, stage]
    for tick in range(ticks):
        after[tick] = np.inf
    for kind in range(grid.first_kind[stage], grid.first_kind[stage + 1]):
        latest, wall, total = grid.latest[kind], grid.wall[kind], paid[kind]
        for rung in range(grid.work.shape[2]):
            work, passage = grid.work[job, kind, rung], grid.passage[job, kind, rung]
            for end in range(grid.since[job, kind, rung], grid.since[job, kind, rung + 1]):
                left, at = latest[np.uint64(end - passage)] - lag, np.uint64(wall[np.uint64(end)])
                if left >= 0 and at < ticks:
                    price = total[np.uint64(end)] - total[np.uint64(end - work)]
                    if before[np.uint64(left)] + price < after[at]:
                        after[at] = before[np.uint64(left)] + price
                        choices[at] = end << 32 | kind << 8 | rung
    least, choice = np.inf, 0
    for tick in range(ticks):
        if after[tick] < least:
            least, choice = after[tick], choices[tick]
        after[tick], choices[tick] = least, choice


@kernel
def cheapest_paths(grid: Grid, paid: Floats, scratch: Scratch, starts: Floats) -> float:
    """The sum of all jobs' costs. `paid[kind, tick]` is the price of all time before the tick.

    `starts[kind, tick]` gains 1 where an operation starts and loses 1 where one ends.
    """
    (jobs, stages), ticks, total = grid.visits.shape, scratch.costs.shape[1], 0.0
    for job in range(jobs):
        weight, due, side = grid.weights[job], grid.due[job], 0
        best = weight * max(0.0, ticks * grid.tick - due) if grid.is_open_ended else np.inf
        if best == 0:
            continue
        for tick in range(ticks):
            scratch.costs[0, tick] = 0.0 if tick >= grid.release[job] else np.inf
        for stage in range(stages):
            if grid.visits[job, stage]:
                _pass_stage(grid, paid, scratch, job, stage, side)
                side = 1 - side
        at = -1
        for tick in range(ticks):
            cost = scratch.costs[side, tick] + weight * max(0.0, tick * grid.tick - due)
            if cost < best:
                best, at = cost, tick
        total += best
        for stage in range(stages - 1, -1, -1):
            if grid.visits[job, stage] and at >= 0:
                choice = scratch.choices[stage, at]
                end, kind, rung = choice >> 32, choice >> 8 & 0xFFFFFF, choice & 0xFF
                starts[kind, end - grid.work[job, kind, rung]] += 1
                starts[kind, end] -= 1
                at = grid.latest[kind, end - grid.passage[job, kind, rung]] - grid.lags[job, stage]
    return total
