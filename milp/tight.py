"""The strengthened formulation: the paper's position-indexed arcs, with few machine indices.

`x[i, j, r, t]` is 1 if job j follows job i in position r on some machine of stage t. Where the
machines differ, it is `x[i, j, r, m, t]`.
docs/model.md states every row in maths.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from flowfront.milp.arcs import stage_arcs
from flowfront.milp.measures import last_ends
from flowfront.milp.modelling import Model, indices, ours, renewed, rows
from flowfront.milp.numbering import Key, numbering
from flowfront.milp.windows import SLACK, StageWindows, Windows
from flowfront.runtime.budget import Budget
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

Row = tuple[str, Key, Any]  # a block's name, an index in it, and a relation
_WIDEST_WEIGHTS = 1e3  # the greatest over the least, for a row on all of them to be well scaled


def tight_arcs(instance: Instance) -> list[Key]:
    stages = (stage_arcs(instance, stage) for stage in range(instance.num_stages))
    return [key for stage in stages for key in stage.keys(stage.allowed)]


def build_tight(model: Model, instance: Instance, budget: Budget) -> None:
    """The variables and the rows that hold whatever is asked. `tighten` adds the timing."""
    block, arcs = ours(model), tight_arcs(instance)
    model.x = x = pyo.Var(indices(arcs), within=pyo.Binary)
    block.closed = []
    into: dict[Key, list[Any]] = defaultdict(list)
    at: dict[Key, list[Any]] = defaultdict(list)
    after: dict[Key, list[Any]] = defaultdict(list)
    for key in budget.within(arcs):
        i, j, r, *place = key  # the stage, after the machine if there is an index for it
        for group in (into[j, key[-1]], at[j, r, *place], after[i, r - 1, *place]):
            group.append(x[key])
    block.once = rows(
        (key, sum(group) == 1)
        for key, group in budget.within(into.items())
        if not _has_batches(instance, key[1])  # there a step may join a batch instead
    )
    visitors = np.bincount(instance.steps.stage).tolist()
    block.machines = rows(
        (place[0], sum(group) <= min(instance.machines[place[0] - 1], visitors[place[0] - 1]))
        if len(place) == 1
        else (tuple(place), sum(group) <= 1)
        for (i, _, *place), group in after.items()
        if i == 0
    )
    block.chain = rows(
        (key, sum(group) <= sum(at[key])) for key, group in budget.within(after.items()) if key[0]
    )
    completion = {j: model.C[key] for j, (kind, key) in last_ends(instance).items() if kind == "C"}
    due = instance.due.tolist()
    block.late = rows(
        (j, model.T[j] >= end - due[j - 1]) for j, end in completion.items() if due[j - 1] < np.inf
    )
    block.last = rows((j, model.Cmax >= end) for j, end in completion.items())


def tighten(model: Model, instance: Instance, windows: Windows, budget: Budget) -> None:
    """Renew the rows that depend on time windows, and fix the arcs outside them at 0."""
    for variable in ours(model).closed:
        variable.unfix()
    timing = renewed(ours(model), "timing")
    single = [
        (t, stage)
        for t, stage in enumerate(windows.stages, 1)
        if stage.machines == 1 and not _has_batches(instance, t)
    ]
    slots = [(r, t) for t, stage in single for r in range(1, len(stage.jobs) + 1)]
    timing.slot_end = pyo.Var(slots, within=pyo.NonNegativeReals)
    blocks: dict[str, list[tuple[Key, Any]]] = defaultdict(list)
    open_: set[Key] = set()
    for t, stage in enumerate(windows.stages, 1):
        open_.update(_keys(stage))
        if stage.jobs:
            for name, key, relation in budget.within(_timing(model, instance, stage, t)):
                blocks[name].append((key, relation))
    for t, _ in single:
        for name, key, relation in budget.within(_slots(model, instance, windows.stages, t)):
            blocks[name].append((key, relation))
    ours(model).closed = [x for key, x in model.x.items() if key not in open_]
    for variable in ours(model).closed:
        variable.fix(0)
    for name, block in blocks.items():
        timing.add_component(name, rows(block))
    timing.least_makespan = pyo.Constraint(expr=model.makespan >= windows.makespan - SLACK)
    weights = instance.weights[instance.weights > 0]
    if windows.tardiness > 0 and weights.max() <= _WIDEST_WEIGHTS * weights.min():
        unit = 2.0 ** round(np.log2(weights.min()))
        least = windows.tardiness * (1 - 1e-12) / unit - SLACK
        timing.least_tardiness = pyo.Constraint(expr=model.tardiness / unit >= least)


def _has_batches(instance: Instance, t: int) -> bool:
    batching = instance.primitives.batching
    return batching is not None and t - 1 in batching.capacities


def _keys(stage: StageWindows) -> list[Key]:
    return stage.keys(stage.is_open)


def _timing(model: Model, instance: Instance, stage: StageWindows, t: int) -> Iterator[Row]:
    """One stage's rows."""
    keys, open_ = _keys(stage), stage.is_open
    x, C = [model.x[key] for key in keys], model.C
    duration, passage = stage.duration[open_], stage.passage[open_]
    earliest, latest = stage.earliest[open_], stage.latest[open_]
    into: dict[int, list[int]] = defaultdict(list)
    pairs: dict[Key, list[int]] = defaultdict(list)
    for arc, (i, j, *_) in enumerate(keys):
        into[j].append(arc)
        pairs[i, j].append(arc)

    def total(arcs: Iterable[int], coefficients: Floats) -> Any:
        return sum(value * x[arc] for arc, value in zip(arcs, coefficients.tolist(), strict=True))

    low = {j: float(earliest[arcs].min()) for j, arcs in into.items()}
    high = {j: float(latest[arcs].max()) + SLACK for j, arcs in into.items()}
    names, distances = numbering(instance).keys, instance.primitives.into
    for step, job, j, tail in zip(stage.steps, stage.jobs, stage.names, stage.tails, strict=True):
        arcs = into[j]
        yield "window", (j, t), pyo.inequality(max(0.0, low[j] - SLACK), C[j, t], high[j])
        yield "earliest", (j, t), C[j, t] >= total(arcs, earliest[arcs])
        for k, (before, _, least, *_) in enumerate(d for d in distances[step] if d.share == 1):
            # (12), summed over the arcs, so it needs no big-M
            end = C[names[before]] + least + total(arcs, passage[arcs])
            yield "arrival", (j, t, k + 1) if k else (j, t), C[j, t] >= end
        if not _has_batches(instance, t):
            yield "latest", (j, t), C[j, t] <= total(arcs, latest[arcs]) + SLACK
        late = np.maximum(0, earliest[arcs] + tail - instance.due[job])
        if late.any():
            yield "lateness", (j, t), model.T[job + 1] >= total(arcs, late)
    for (i, j), arcs in pairs.items():  # (11), once for a pair of jobs
        if i:
            M = max(0.0, high[i] - low[j]) + SLACK
            yield "sequence", (i, j, t), C[j, t] >= C[i, t] + total(arcs, duration[arcs] + M) - M
    # Each machine in use waits for its first job, works, and is followed by a tail.
    first = np.array([key[0] == 0 for key in keys])
    busy = np.where(first, earliest + stage.tails.min(), duration)
    for g, (_, machines, index) in enumerate(stage.groups):
        if own := np.flatnonzero(np.nonzero(open_)[0] == g).tolist():
            yield "workload", (*index, t), total(own, busy[own]) <= machines * model.Cmax
    if stage.least_sum:
        yield "ends", (t,), sum(C[j, t] for j in into) >= stage.least_sum - SLACK


def _slots(model: Model, instance: Instance, stages: list[StageWindows], t: int) -> Iterator[Row]:
    """On a single machine each position has one end, and rows on those ends need no big-M."""
    stage, end = stages[t - 1], ours(model).timing.slot_end
    arcs = np.argwhere(stage.is_open)
    x, n = [model.x[key] for key in _keys(stage)], len(stage.jobs)

    def at(r: int, values: Floats) -> Any:
        here = np.flatnonzero(arcs[:, 3] == r - 1)
        return sum(values.item(*arcs[arc]) * x[arc] for arc in here.tolist())

    for r in range(1, n + 1):
        yield "slot_earliest", (r, t), end[r, t] >= at(r, stage.earliest)
        if r > 1:
            yield "slot_sequence", (r, t), end[r, t] >= end[r - 1, t] + at(r, stage.duration)
        if (r, t - 1) in end and _feeds(instance, stages[t - 2], stage):
            # Whatever the order, r jobs must have left the previous machine first.
            yield "slot_arrival", (r, t), end[r, t] >= end[r, t - 1] + at(r, stage.passage)
    ends = sum(end[r, t] for r in range(1, n + 1))
    yield "slot_total", (t,), sum(model.C[j, t] for j in stage.names) >= ends
    tails = np.broadcast_to(stage.tails[:, None], stage.duration.shape)
    yield "slot_last", (t,), model.Cmax >= end[n, t] + at(n, tails)


def _feeds(instance: Instance, first: StageWindows, then: StageWindows) -> bool:
    """Whether each step of one stage is waited for by its own step of the other."""
    return len(first.steps) == len(then.steps) and all(
        any(d.before == before and d.share == 1 for d in instance.primitives.into[step])
        for before, step in zip(first.steps, then.steps, strict=True)
    )
