"""A full schedule that is edited in place, retimed incrementally, and kept or rolled back."""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import LANES
from flowfront.heuristics.kernels.suiting import suited_machines
from flowfront.runtime.compiling import Ints, helper, inlined
from flowfront.runtime.kernels.archive import MACHINE, ORDER
from flowfront.runtime.kernels.packed import Shop, stage_loads
from flowfront.runtime.kernels.state import signed
from flowfront.runtime.kernels.timing import (
    arrival_at,
    counts_gains,
    gain_of,
    judged,
    ready_time,
    timed,
)
from flowfront.shop.fields import Floats

_UNTOUCHED = 65535


class Timetable(NamedTuple):
    jobs: Ints  # [0, machine, position]; [1] is the last kept version
    length: Ints  # [0 or 1, machine]
    machine: Ints  # [stage, job]
    position: Ints  # [stage, job]
    arrival: Floats  # [stage × jobs + job], before any lag; the last row holds completions
    edited: Ints  # [machine]: the first position whose job changed
    stale: Ints  # [machine]: the first position to retime
    undo_cell: Ints
    undo_time: Floats
    scratch: Ints
    # A move exchanges positions [low, high) of machine `one` with [left, right) of machine `two`.
    moves: Ints  # [move, stage]: one, low, high, two, left, right
    spans: Ints  # [move]: its first stage, and the one after its last
    suited: Ints  # see `suited_machines`
    stages: Ints  # to draw from: busier stages appear more often


def new_timetable(shop: Shop) -> Timetable:
    n, g, machines = shop.jobs, shop.stages, shop.first_machine[-1]
    load = stage_loads(shop)
    return Timetable(
        jobs=np.zeros((2, machines, n), np.uint16),
        length=np.zeros((2, machines), np.uint16),
        machine=np.zeros((g, n), np.uint32),
        position=np.zeros((g, n), np.uint16),
        arrival=np.zeros((g + 1) * n),
        edited=np.zeros(machines, np.uint16),
        stale=np.zeros(machines, np.uint16),
        undo_cell=np.zeros(g * n, np.uint32),
        undo_time=np.zeros(g * n),
        scratch=np.zeros(2 * n, np.uint16),
        moves=np.zeros((LANES, g, 6), np.int64),
        spans=np.zeros((LANES, 2), np.int64),
        suited=suited_machines(shop),
        stages=np.repeat(
            np.arange(g), np.ceil(16 * (load / (load.max() or 1)) ** 3 + 1e-9).astype(int)
        ),
    )


@inlined
def end_time(shop: Shop, table: Timetable, stage: int, job: int) -> float:
    return float(table.arrival[np.uint32(shop.next_stage[stage + 1, job] * shop.jobs + job)])


@inlined
def _put(table: Timetable, stage: int, machine: int, position: int, job: int) -> None:
    table.jobs[0, machine, position] = job
    table.machine[stage, job] = machine
    table.position[stage, job] = position


@helper
def load_plan(shop: Shop, table: Timetable, plan: Ints) -> None:
    """Take the sequences of a plan, all marked for retiming."""
    for machine in range(len(table.edited)):
        table.length[0, machine] = table.edited[machine] = table.stale[machine] = 0
    for job in range(shop.jobs):
        table.arrival[shop.next_stage[0, job] * shop.jobs + job] = shop.release[job]
    for stage in range(shop.stages):
        index = 0
        for visitor in range(shop.jobs):
            if shop.processing[stage, visitor] >= 0:
                job = plan[ORDER, stage, index]
                machine = shop.first_machine[stage] + plan[MACHINE, stage, job]
                _put(table, stage, machine, table.length[0, machine], job)
                table.length[0, machine] += 1
                index += 1


@helper
def save_plan(shop: Shop, table: Timetable, plan: Ints) -> None:
    for stage in range(shop.stages):
        index = 0
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            for position in range(table.length[0, machine]):
                job = plan[ORDER, stage, index] = table.jobs[0, machine, position]
                plan[MACHINE, stage, job] = machine - shop.first_machine[stage]
                index += 1


@inlined
def _rewrite(table: Timetable, stage: int, machine: int, start: int, low: int, high: int) -> None:
    """Write `scratch[low:high]` to the machine from position `start`."""
    for i in range(low, high):
        _put(table, stage, machine, start + i - low, table.scratch[i])
    table.edited[machine] = table.stale[machine] = min(table.edited[machine], start)


@inlined
def gather(table: Timetable, filled: int, machine: int, low: int, high: int) -> int:
    for position in range(low, high):
        table.scratch[filled + position - low] = table.jobs[0, machine, position]
    return filled + high - low


@inlined
def ordered(table: Timetable, move: int, stage: int) -> tuple[int, int, int, int, int, int]:
    """A move's exchange at a stage. On one machine, the earlier range comes first."""
    row = table.moves[np.uint32(move), np.uint32(stage)]
    if row[0] == row[3] and row[4] < row[1]:
        return row[0], row[4], row[5], row[3], row[1], row[2]
    return row[0], row[1], row[2], row[3], row[4], row[5]


@inlined
def is_idle(one: int, low: int, high: int, two: int, left: int, right: int) -> bool:
    """Whether an exchange changes nothing, or its ranges overlap."""
    if one != two:
        return low == high and left == right
    return high > left or (high == left and (low == high or left == right))


@inlined
def make_move(table: Timetable, move: int) -> bool:
    """Returns False if nothing changed. Other moves may have been made since it was drawn."""
    changed = False
    for stage in range(table.spans[move, 0], table.spans[move, 1]):
        one, low, high, two, left, right = ordered(table, move, stage)
        ends = signed(table.length[0, one]), signed(table.length[0, two])
        if is_idle(one, low, high, two, left, right) or high > ends[0] or right > ends[1]:
            continue
        changed, empty = True, low - low
        filled = gather(table, empty, two, left, right)
        split = gather(table, filled, one, high, left if one == two else ends[0])
        filled = gather(table, split, one, low, high)
        if one == two:
            _rewrite(table, stage, one, low, empty, filled)
        else:
            filled = gather(table, filled, two, right, ends[1])
            _rewrite(table, stage, one, low, empty, split)
            _rewrite(table, stage, two, left, split, filled)
            table.length[0, one], table.length[0, two] = low + split, left + filled - split
    return changed


@inlined
def retime(shop: Shop, table: Timetable) -> tuple[int, float, float]:
    """Retime what the edits reach. Returns the count of changed times, makespan and tardiness."""
    n, changes = shop.jobs, 0
    for stage in range(shop.stages):
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            first = table.stale[machine]
            if first == _UNTOUCHED:
                continue
            table.stale[machine] = _UNTOUCHED
            jobs = table.jobs[0, machine]
            free, row, gained = ready_time(shop.real, machine), 0, 0.0
            if first > 0:
                free, row = end_time(shop, table, stage, jobs[first - 1]), jobs[first - 1] + 1
            for position in range(first if counts_gains(shop.real) else 0):
                gained += gain_of(shop.real, machine, jobs[position])
            for position in range(first, table.length[0, machine]):
                job, state = jobs[position], (np.uint32(row), np.uint32(position), gained, free)
                arrival = table.arrival[np.uint32(stage * n + job)]
                arrival = arrival_at(shop.real, stage, job, arrival)
                free = timed(shop.real, shop, stage, machine, state, arrival, job)[1]
                gained += gain_of(shop.real, machine, job)
                row, onward = job + 1, shop.next_stage[stage + 1, job]
                cell = np.uint32(onward * n + job)
                if table.arrival[cell] != free:
                    table.undo_cell[changes], table.undo_time[changes] = cell, table.arrival[cell]
                    table.arrival[cell] = free
                    changes += 1
                    if onward < shop.stages:
                        waiting = table.machine[onward, job]
                        table.stale[waiting] = min(
                            table.stale[waiting], table.position[onward, job]
                        )
    makespan = tardiness = 0.0
    for job in range(n):
        end = table.arrival[np.uint32(shop.stages * n + job)] + shop.tails[job]
        makespan = max(makespan, end)
        tardiness += shop.weights[job] * max(0.0, end - shop.due[job])
    makespan, tardiness = judged(shop.real, makespan, tardiness, table.arrival[shop.stages * n :])
    return changes, makespan, tardiness


@inlined
def settle(shop: Shop, table: Timetable, keep: bool, changes: int) -> None:
    """Keep the edits since the last call, or undo them and the `changes` times they moved."""
    for stage in range(shop.stages):
        for machine in range(shop.first_machine[stage], shop.first_machine[stage + 1]):
            first = table.edited[machine]
            if first == _UNTOUCHED:
                continue
            table.edited[machine] = _UNTOUCHED
            if keep:
                table.length[1, machine] = table.length[0, machine]
                for position in range(first, table.length[0, machine]):
                    table.jobs[1, machine, position] = table.jobs[0, machine, position]
            else:
                table.length[0, machine] = table.length[1, machine]
                for position in range(first, table.length[0, machine]):
                    _put(table, stage, machine, position, table.jobs[1, machine, position])
    if not keep:
        for i in range(changes):
            table.arrival[table.undo_cell[i]] = table.undo_time[i]
