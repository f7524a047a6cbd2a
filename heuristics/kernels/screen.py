"""Scoring sixteen moves on a timetable at once, so that only the promising ones are made.

Each lane follows the timetable as it is, except for a detour over the few jobs that its move
rearranges. Detours are timed one by one, and everything before and after them in all lanes at once.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import (
    LANES,
    Singles,
    aligned,
    if_less,
    larger,
    load,
    spread,
    store,
)
from flowfront.heuristics.kernels.sketch import Sketch, durations
from flowfront.heuristics.kernels.timetable import Timetable, gather, is_idle, ordered
from flowfront.runtime.compiling import helper, inlined
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import signed

_NO_DETOUR = -1.0


class Screen(NamedTuple):
    """Each is flat, by job and then by lane."""

    left: Singles  # when the job left its last stage
    direct: Singles  # its end at this stage without a detour
    detoured: Singles  # its end on a detour
    shifted: Singles  # by how many positions that detour shifts the machine's later jobs
    scores: Singles  # [makespan, tardiness or overrun, lane]


def new_screen(jobs: int) -> Screen:
    left, direct, detoured, shifted = aligned(4 * jobs).reshape(4, -1)
    detoured[:] = _NO_DETOUR
    return Screen(left, direct, detoured, shifted, np.zeros((3, LANES), np.float32))


@inlined
def _time_directly(sketch: Sketch, table: Timetable, screen: Screen, stage: int, k: int) -> None:
    free, row = spread(sketch.ready[u(k)]), 0
    for position in range(table.length[0, u(k)]):
        job = signed(table.jobs[0, u(k), u(position)])
        setup, work = durations(sketch, k, row, job)
        setup *= sketch.factors[u(k), u(position), 0]
        work *= sketch.factors[u(k), u(position), 1]
        wait = sketch.lags[u(stage), u(job)] + setup * sketch.waits + work
        free = larger(free + (setup + work), load(screen.left, job * LANES) + wait)
        store(screen.direct, job * LANES, free)
        row = job + 1


@inlined
def _time_with_detours(
    sketch: Sketch, table: Timetable, screen: Screen, stage: int, k: int
) -> None:
    free, shift, row = spread(sketch.ready[u(k)]), spread(0), 0
    factors = sketch.factors[u(k)]
    for position in range(table.length[0, u(k)]):
        job = signed(table.jobs[0, u(k), u(position)])
        cell, earlier, own, later = (
            job * LANES,
            u(max(position - 1, 0)),
            u(position),
            u(position + 1),
        )
        setups = if_less(0, shift, factors[later, 0], factors[own, 0])
        works = if_less(0, shift, factors[later, 1], factors[own, 1])
        setup, work = durations(sketch, k, row, job)
        setups = if_less(shift, 0, factors[earlier, 0], setups) * setup
        works = if_less(shift, 0, factors[earlier, 1], works) * work
        wait = setups * sketch.waits + works + sketch.lags[u(stage), u(job)]
        free = larger(free + (setups + works), load(screen.left, cell) + wait)
        detoured = load(screen.detoured, cell)
        free = if_less(detoured, 0, free, detoured)
        shift = if_less(detoured, 0, shift, load(screen.shifted, cell))
        store(screen.left, cell, free)
        store(screen.detoured, cell, spread(_NO_DETOUR))
        row = job + 1


@inlined
def _detour(
    sketch: Sketch, table: Timetable, screen: Screen, stage: int, lane: int,
    k: int, low: int, filled: int, high: int,
) -> None:  # fmt: skip
    """Time `scratch[:filled]` in place of positions [low, high), and the job after them."""
    shift, length = filled - (high - low), signed(table.length[0, u(k)])
    rejoined = length if abs(shift) > 1 and sketch.learns else min(high + 1, length)
    filled = gather(table, filled, k, high, rejoined)
    free, row = sketch.ready[u(k)], 0
    if low > 0:
        row = signed(table.jobs[0, u(k), u(low - 1)]) + 1
        free = screen.direct[u((row - 1) * LANES + lane)]
    for i in range(filled):
        job = signed(table.scratch[u(i)])
        setup, work = durations(sketch, k, row, job)
        setup *= sketch.factors[u(k), u(low + i), 0]
        work *= sketch.factors[u(k), u(low + i), 1]
        cell, wait = u(job * LANES + lane), setup * sketch.waits + work
        free = max(
            free + (setup + work), screen.left[cell] + (wait + sketch.lags[u(stage), u(job)])
        )
        screen.detoured[cell], screen.shifted[cell], row = free, shift, job + 1


@helper
def score_moves(sketch: Sketch, table: Timetable, screen: Screen, finish_line: float) -> None:
    """Score `table.moves` in the sketch's units. Lane 0 is left to the timetable as it is."""
    for job in range(sketch.jobs):
        store(screen.left, job * LANES, spread(sketch.release[u(job)]))
    for stage in range(len(sketch.visits)):
        first, last = sketch.first_machine[u(stage)], sketch.first_machine[u(stage + 1)]
        for machine in range(first, last):
            _time_directly(sketch, table, screen, stage, machine)
        for lane in range(1, LANES):
            if not table.spans[u(lane), 0] <= stage < table.spans[u(lane), 1]:
                continue
            one, low, high, two, left, right = ordered(table, lane, stage)
            if is_idle(one, low, high, two, left, right):
                continue
            filled = gather(table, 0, two, left, right)
            if one == two:
                filled = gather(table, gather(table, filled, one, high, left), one, low, high)
                high = right
            _detour(sketch, table, screen, stage, lane, one, low, filled, high)
            if one != two:
                filled = gather(table, 0, one, low, high)
                _detour(sketch, table, screen, stage, lane, two, left, filled, right)
        for machine in range(first, last):
            _time_with_detours(sketch, table, screen, stage, machine)
    makespan = tardiness = overrun = spread(0)
    for job in range(sketch.jobs):
        end = load(screen.left, job * LANES)
        makespan = larger(makespan, end)
        tardiness += larger(end - sketch.due[u(job)], 0) * sketch.weights[u(job)]
        overrun += larger(end - finish_line, 0)
    store(screen.scores, 0, makespan)
    store(screen.scores, LANES, tardiness)
    store(screen.scores, 2 * LANES, overrun)
