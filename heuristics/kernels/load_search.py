"""Makespan search for one stage in which no machine waits, so that each ends at its load.

A move sends a job to a machine that suits it, perhaps in return for another, and each goes to the
place where it adds the least setup. It lowers a smooth maximum, to which all long loads contribute.
"""

import math
from typing import NamedTuple

import numpy as np

from flowfront.heuristics.kernels.annealing import Cooling, decay, passes
from flowfront.heuristics.kernels.sketch import Sketch, durations
from flowfront.heuristics.kernels.suiting import draw_machine
from flowfront.runtime.compiling import Ints, helper, inlined, kernel
from flowfront.runtime.compiling import unsigned as u
from flowfront.runtime.kernels.archive import MACHINE, ORDER
from flowfront.runtime.kernels.state import Effort, below, signed, uniform
from flowfront.shop.fields import Floats

_IN_RETURN = 0.6  # the share of moves
_NONE = -1


class Loads(NamedTuple):
    """Each machine's jobs are a linked list, which begins at number `jobs + machine`."""

    after: Ints
    before: Ints
    machine: Ints
    load: Floats  # [machine]
    weight: Floats  # [machine]: its term in the smooth maximum


def new_loads(sketch: Sketch) -> Loads:
    machines = len(sketch.ready)
    after, before, machine = np.full((3, sketch.jobs + machines), _NONE)
    return Loads(after, before, machine, np.zeros(machines), np.zeros(machines))


@inlined
def _added(sketch: Sketch, machine: int, before: int, job: int, after: int) -> float:
    """What a job between two others adds to the load."""
    row = before + 1 if before < sketch.jobs else 0
    setup, work = durations(sketch, machine, row, job)
    if after == _NONE:
        return float(setup) + work
    leaving = durations(sketch, machine, job + 1, after)[0]
    return float(setup) + work + leaving - durations(sketch, machine, row, after)[0]


@inlined
def _unlink(sketch: Sketch, loads: Loads, job: int) -> float:
    """Returns the load that this saves. The job remembers its neighbours."""
    before, after = loads.before[u(job)], loads.after[u(job)]
    loads.after[u(before)] = after
    if after != _NONE:
        loads.before[u(after)] = before
    return _added(sketch, loads.machine[u(job)], before, job, after)


@inlined
def _link(loads: Loads, job: int, before: int) -> None:
    after = loads.after[u(job)] = loads.after[u(before)]
    loads.before[u(job)], loads.after[u(before)] = before, job
    loads.machine[u(job)] = loads.machine[u(before)]
    if after != _NONE:
        loads.before[u(after)] = job


@helper
def _best_place(sketch: Sketch, loads: Loads, machine: int, job: int) -> tuple[float, int]:
    """The least load that the job adds, and whom it then follows. It must move."""
    least, chosen, before = np.inf, _NONE, sketch.jobs + machine
    while before != _NONE:
        added = _added(sketch, machine, before, job, loads.after[u(before)])
        if added < least and before != loads.before[u(job)]:
            least, chosen = added, before
        before = loads.after[u(before)]
    return least, chosen


@inlined
def _partner(sketch: Sketch, loads: Loads, effort: Effort, one: int, two: int) -> int:
    """A job of machine `two`, more likely one that suits `one`."""
    least, chosen, job = np.inf, _NONE, loads.after[u(sketch.jobs + two)]
    while job != _NONE:
        score = sketch.processing[u(one), u(job)] * uniform(effort)
        if score < least:
            least, chosen = score, job
        job = loads.after[u(job)]
    return chosen


@kernel
def improve_loads(
    sketch: Sketch, loads: Loads, suited: Ints, effort: Effort, cooling: Cooling,
    softness: float, plan: Ints,
) -> None:  # fmt: skip
    """Anneal `plan`, and leave in it the best that was met after it first changed."""
    n, machines = sketch.jobs, len(loads.load)
    for k in range(machines):
        loads.after[n + k], loads.machine[n + k], loads.load[k] = _NONE, k, sketch.ready[k]
    for i in range(n - 1, -1, -1):
        job, k = signed(plan[ORDER, 0, i]), signed(plan[MACHINE, 0, plan[ORDER, 0, i]])
        loads.load[k] += _added(sketch, k, n + k, job, loads.after[n + k])
        _link(loads, job, n + k)
    best, temperature, factor = np.inf, cooling.hot, decay(cooling)
    longest = whole = 0.0
    changed = True
    for step in range(cooling.steps):
        if effort.stop[0] or effort.evaluations[0] >= effort.evaluations[1] - 1:  # one to time it
            return
        effort.evaluations[0] += 1
        temperature *= factor
        if changed:
            longest, whole, changed = 0.0, 0.0, False
            for k in range(machines):
                longest = max(longest, loads.load[k])
            for k in range(machines):
                loads.weight[k] = math.exp((loads.load[k] - longest) / softness)
                whole += loads.weight[k]
            if longest < best and step > 0:
                best = longest
                _save(loads, n, plan)
        job, other, back = below(effort, n), _NONE, _NONE
        one, two = loads.machine[u(job)], draw_machine(suited, effort, 0, job, machines)
        if one != two and uniform(effort) < _IN_RETURN:
            other = _partner(sketch, loads, effort, one, two)
        first, second = loads.load[u(one)] - _unlink(sketch, loads, job), loads.load[u(two)]
        if other != _NONE:
            second -= _unlink(sketch, loads, other)
            added, back = _best_place(sketch, loads, one, other)
            first += added
        added, place = _best_place(sketch, loads, two, job)
        first, second = (first + added, first + added) if one == two else (first, second + added)
        rise = math.exp((first - longest) / softness) - loads.weight[u(one)]
        if one != two:
            rise += math.exp((second - longest) / softness) - loads.weight[u(two)]
        # The smooth maximum counts for every machine, so that a move costs about its own time.
        rise *= softness * machines / whole
        changed = passes(rise, temperature, uniform(effort))
        if changed:
            loads.load[u(one)], loads.load[u(two)] = first, second
        if other != _NONE:
            _link(loads, other, back if changed else loads.before[u(other)])
        _link(loads, job, place if changed else loads.before[u(job)])


@inlined
def _save(loads: Loads, jobs: int, plan: Ints) -> None:
    placed = 0
    for machine in range(len(loads.load)):
        job = loads.after[jobs + machine]
        while job != _NONE:
            plan[ORDER, 0, placed], plan[MACHINE, 0, job] = job, machine
            placed, job = placed + 1, loads.after[job]
