"""Beam search for the makespan of a shop without setups, which fills the schedule from both ends.

The guide takes its idea from Libralesso and others' beam search for permutation flow shops: at
first the share of idle time at each stage and end, and towards the middle the lower bound.
"""

from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.lanes import (
    LANES,
    Singles,
    if_less,
    larger,
    load,
    padded,
    spread,
    store,
    total,
)
from flowfront.heuristics.kernels.sketch import Sketch
from flowfront.heuristics.kernels.slots import (
    EMPTY,
    Slots,
    clear,
    cut_of,
    enter,
    survive,
    tightened,
)
from flowfront.runtime.compiling import Ints, helper, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.state import Effort

# For each stage, as means over its machines: its bound, and from each end its idle and its time.
_BOUND, _IDLE, _TIME, _PER_STAGE = 0, 1, 3, 5
_TINY = np.float32(1e-6)


class Ends(NamedTuple):
    """A state is a row: the stages' numbers, ascending free times from each end, the jobs taken."""

    states: Singles  # [level % 2, state, number]
    scores: Singles  # [end, job]
    target: float  # states whose bound reaches it come last
    weight: float  # of idle time against the bound
    alternates: bool  # or else each state grows at the end that has fewer good ways to


def new_ends(sketch: Sketch, size: int, target: float, weight: float, alternates: bool) -> Ends:
    own = _PER_STAGE * len(sketch.visits)
    numbers = padded(own + 2 * len(sketch.ready)) + sketch.width
    states = np.zeros((2, size, numbers), np.float32)
    work = sketch.processing[sketch.first_machine[:-1]].sum(axis=1)
    states[0, 0, _BOUND:own:_PER_STAGE] = work / np.diff(sketch.first_machine)
    states[0, 0, numbers - sketch.width + sketch.jobs :] = 1
    return Ends(states, np.zeros((2, sketch.width), np.float32), target, weight, alternates)


def final_bounds(sketch: Sketch, ends: Ends, levels: int, count: int) -> Singles:
    """Those of whole schedules, which with one machine a stage are their makespans."""
    own = ends.states[levels % 2, :count, : _PER_STAGE * len(sketch.visits)]
    return np.asarray(own[:, _BOUND::_PER_STAGE].max(axis=1))


@helper
def _score(sketch: Sketch, ends: Ends, state: Singles, jobs: int, end: int, share: float) -> float:
    """Score adding each job at one end. Returns about how many stay below the target."""
    stages, taken, room = len(sketch.visits), len(state) - sketch.width, spread(0)
    frees, opposite = _PER_STAGE * stages + end * len(sketch.ready), np.float32(0)
    for own in range(1 - end, _PER_STAGE * stages, _PER_STAGE):
        opposite += (state[u(own + _IDLE)] + _TINY) / (state[u(own + _TIME)] + _TINY)
    for first in range(0, jobs, LANES):
        done = bound = spread(0)
        idleness = spread(opposite)
        for step in range(stages):
            stage = stages - 1 - step if end else step
            machine, own = sketch.first_machine[u(stage)], _PER_STAGE * stage
            part = np.float32(1) / np.float32(sketch.first_machine[u(stage + 1)] - machine)
            free = state[u(frees + machine)]
            idle = (larger(done, free) - free) * part
            done = larger(done, free) + load(sketch.processing, machine * sketch.width + first)
            bound = larger(bound, idle + state[u(own + _BOUND)])
            time = (done - free) * part + (state[u(own + _TIME + end)] + _TINY)
            idleness += (idle + state[u(own + _IDLE + end)]) / time
        score, slack = bound * (idleness * (1 - share) + share), ends.target - bound
        score = if_less(0, slack, score, score * 64 - slack * 1e4)
        score = if_less(load(state, taken + first), 1, score, EMPTY)
        store(ends.scores, end * sketch.width + first, score)
        room += if_less(score, EMPTY, if_less(0, slack, 1 + slack * 1e-3, slack * _TINY), 0)
    return float(total(room))


@helper
def _add(sketch: Sketch, state: Singles, end: int, job: int) -> None:
    stages, done = len(sketch.visits), np.float32(0)
    for step in range(stages):
        stage = stages - 1 - step if end else step
        machine, own = sketch.first_machine[u(stage)], _PER_STAGE * stage
        count = sketch.first_machine[u(stage + 1)] - machine
        free = state[_PER_STAGE * stages + end * len(sketch.ready) + machine :]
        idle = (max(done, free[0]) - free[0]) / np.float32(count)
        done = max(done, free[0]) + sketch.processing[u(machine), u(job)]
        state[u(own + _BOUND)] += idle
        state[u(own + _IDLE + end)] += idle
        state[u(own + _TIME + end)] += (done - free[0]) / np.float32(count)
        for k in range(count - 1):  # drop the least and keep the rest sorted
            free[u(k)] = max(free[u(k)], min(free[u(k + 1)], done))
        free[u(count - 1)] = max(free[u(count - 1)], done)
    state[len(state) - sketch.width + job] = 1


@kernel
def search_ends(sketch: Sketch, ends: Ends, slots: Slots, effort: Effort, given: Ints) -> int:
    """Add the last jobs as `given`, and search for the rest. Returns the number of schedules.

    A job that is added at the far end counts from `width` on.
    """
    count, size, jobs = 1, ends.states.shape[1], sketch.jobs - len(given)
    for added in given:
        _add(sketch, ends.states[0, 0], added // sketch.width, added % sketch.width)
    for level in range(jobs):
        if effort.stop[0]:
            return 0
        clear(slots)
        share = (level + 1) / (level + 1 + ends.weight * (jobs - level - 1))
        cut, entered, old = float(EMPTY), 0, level % 2
        for parent in range(count):
            state, end = ends.states[old, parent], level % 2
            room = _score(sketch, ends, state, jobs, end, share)
            chooses = level > 1 and not ends.alternates
            if chooses and _score(sketch, ends, state, jobs, 1 - end, share) < room:
                end = 1 - end
            for first in range(end * sketch.width, end * sketch.width + jobs, LANES):
                entered += enter(slots, level, parent, first, load(ends.scores, first), cut)
            cut, entered = tightened(slots, cut, entered)
        cut, count = cut_of(slots), 0
        for slot in range(len(slots.scores)):
            if slots.scores[slot] <= cut and count < size:
                added = survive(slots, ends.states, level, slot, count)
                state = ends.states[1 - old, count]
                _add(sketch, state, added // sketch.width, added % sketch.width)
                count += 1
    return count
