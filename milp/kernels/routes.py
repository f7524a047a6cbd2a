"""Enumerating the job sequences, or routes, that one machine of a stage could run."""

from typing import NamedTuple

import numpy as np

from flowfront.milp.windows import Limits
from flowfront.search.compiling import Ints, inlined, kernel
from flowfront.shop.fields import Floats


class Stage(NamedTuple):
    duration: Floats
    passage: Floats
    earliest: Floats
    latest: Floats
    heads: Floats
    tails: Floats
    due: Floats
    weights: Floats


class Survey(NamedTuple):
    least: Floats  # [makespan, tardiness or sum of ends; set of jobs], over the surviving routes
    earliest: Floats
    latest: Floats


class Routes(NamedTuple):
    row: Ints  # [position]: the job there, plus 1
    state: Floats  # [end, makespan, tardiness or sum of ends; position]


@inlined
def _within(limits: Limits, makespan: float, tardiness: float) -> bool:
    if not (makespan <= min(limits.makespan, 1e300) and tardiness <= min(limits.tardiness, 1e300)):
        return False
    return limits.alpha * makespan + (1 - limits.alpha) * tardiness <= limits.objective


@inlined
def _record(
    stage: Stage, limits: Limits, survey: Survey, routes: Routes, length: int,
    makespan: float, tardiness: float,
) -> None:  # fmt: skip
    """Widen the windows of a surviving route's arcs by how far each end could be delayed."""
    alpha = limits.alpha
    last_end, spare = limits.makespan, limits.tardiness - tardiness
    if alpha > 0:
        last_end = min(last_end, (limits.objective - (1 - alpha) * tardiness) / alpha)
    if alpha < 1:
        spare = min(spare, (limits.objective - alpha * makespan) / (1 - alpha) - tardiness)
    latest = np.inf
    for r in range(length, 0, -1):
        row, job, end = routes.row[r - 1], routes.row[r] - 1, routes.state[0, r]
        latest = min(latest, last_end - stage.tails[job])
        if stage.weights[job] > 0:
            free_until = max(end, stage.due[job] - stage.tails[job])
            latest = min(latest, free_until + spare / stage.weights[job])
        survey.earliest[row, job, r - 1] = min(survey.earliest[row, job, r - 1], end)
        survey.latest[row, job, r - 1] = max(survey.latest[row, job, r - 1], latest, end)
        latest -= stage.duration[row, job, r - 1]


@kernel
def walk_routes(
    stage: Stage, limits: Limits, floor: tuple[float, float], others: Floats, record: bool,
    survey: Survey, routes: Routes,
) -> None:  # fmt: skip
    """Survey the routes that are within the limits when `others` bounds the remaining jobs."""
    n, row, state = len(stage.heads), routes.row, routes.state
    r, used = 1, 0
    while r > 0:
        row[r] += 1
        job = row[r] - 1
        if job == n:
            row[r] = 0
            r -= 1
            used ^= (1 << row[r]) >> 1
            continue
        arc = (row[r - 1], job, r - 1)
        if used >> job & 1 or stage.earliest[arc] == np.inf:
            continue
        end = max(state[0, r - 1] + stage.duration[arc], stage.heads[job] + stage.passage[arc])
        end = max(end, stage.earliest[arc])
        done = end + stage.tails[job]
        makespan = max(state[1, r - 1], done)
        tardiness = state[2, r - 1] + stage.weights[job] * max(0.0, done - stage.due[job])
        if end > stage.latest[arc] or not _within(limits, max(makespan, floor[0]), tardiness):
            continue
        state[0, r], state[1, r], state[2, r] = end, makespan, tardiness
        state[3, r] = state[3, r - 1] + end
        jobs = used | 1 << job
        rest = (1 << n) - 1 - jobs
        makespan, tardiness = max(makespan, others[0, rest], floor[0]), tardiness + others[1, rest]
        if _within(limits, makespan, max(tardiness, floor[1])):
            for measure in range(3):
                survey.least[measure, jobs] = min(
                    survey.least[measure, jobs], state[measure + 1, r]
                )
            if record:
                _record(stage, limits, survey, routes, r, makespan, tardiness)
        if r < n:
            used = jobs
            r += 1


@kernel
def add_machine(least: Floats, alone: Floats) -> None:
    """Update the bounds for each set of jobs when one more machine shares them."""
    for jobs in range(least.shape[1] - 1, 0, -1):
        part = jobs
        while part:
            least[0, jobs] = min(least[0, jobs], max(alone[0, part], least[0, jobs ^ part]))
            for measure in range(1, 3):
                shared = alone[measure, part] + least[measure, jobs ^ part]
                least[measure, jobs] = min(least[measure, jobs], shared)
            part = (part - 1) & jobs
