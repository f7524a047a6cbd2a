"""Enumerating the job sequences, or routes, that one machine of a stage could run."""

from typing import NamedTuple

import numpy as np

from flowfront.milp.windows import Limits
from flowfront.runtime.compiling import Ints, inlined, kernel
from flowfront.shop.fields import Floats

MAKESPAN, TARDINESS, SUM, END = range(4)  # the measures of a route; the sum is that of its ends
ROUTES = 2  # in place of the sum, in what lies ahead of a state


class Stage(NamedTuple):
    duration: Floats
    passage: Floats
    earliest: Floats
    latest: Floats
    heads: Floats
    tails: Floats
    due: Floats
    weights: Floats
    makespan: float  # lower bounds from elsewhere
    tardiness: float


class Survey(NamedTuple):
    least: Floats  # [measure, set of jobs], over the surviving routes
    earliest: Floats
    latest: Floats
    objective: Floats  # one number: the least weighted sum


class Routes(NamedTuple):
    row: Ints  # [position]: the job there, plus 1
    state: Floats  # [position, measure]


@inlined
def _weighted(stage: Stage, limits: Limits, makespan: float, tardiness: float) -> float:
    alpha = limits.alpha
    return alpha * max(makespan, stage.makespan) + (1 - alpha) * max(tardiness, stage.tardiness)


@inlined
def within(stage: Stage, limits: Limits, makespan: float, tardiness: float) -> bool:
    return (
        max(makespan, stage.makespan) <= min(limits.makespan, 1e300)
        and max(tardiness, stage.tardiness) <= min(limits.tardiness, 1e300)
        and _weighted(stage, limits, makespan, tardiness) <= limits.objective
    )


@inlined
def end_of(stage: Stage, row: int, job: int, position: int, free: float) -> float:
    """On an arc, when the machine is free at that time; infinite if that is outside its window."""
    arc = (row, job, position)
    end = max(free + stage.duration[arc], stage.heads[job] + stage.passage[arc])
    end = max(end, stage.earliest[arc])
    return end if end <= stage.latest[arc] else np.inf


@inlined
def note_route(
    stage: Stage, limits: Limits, others: Floats, survey: Survey, jobs: int, own: Floats
) -> bool:
    """Enter a route's measures, if it is within the limits when `others` do the remaining jobs."""
    rest = others.shape[1] - 1 - jobs
    makespan = max(own[MAKESPAN], others[MAKESPAN, rest])
    tardiness = own[TARDINESS] + others[TARDINESS, rest]
    survives = within(stage, limits, makespan, tardiness)
    if survives:
        for measure in (MAKESPAN, TARDINESS, SUM):
            survey.least[measure, jobs] = min(survey.least[measure, jobs], own[measure])
        value = _weighted(stage, limits, makespan, tardiness)
        survey.objective[0] = min(survey.objective[0], value)
    return survives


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
        row, job, end = routes.row[r - 1], routes.row[r] - 1, routes.state[r, END]
        latest = min(latest, last_end - stage.tails[job])
        if stage.weights[job] > 0:
            free_until = max(end, stage.due[job] - stage.tails[job])
            latest = min(latest, free_until + spare / stage.weights[job])
        survey.earliest[row, job, r - 1] = min(survey.earliest[row, job, r - 1], end)
        survey.latest[row, job, r - 1] = max(survey.latest[row, job, r - 1], latest, end)
        latest -= stage.duration[row, job, r - 1]


@kernel
def walk_routes(
    stage: Stage, limits: Limits, others: Floats, ahead: Floats, survey: Survey, routes: Routes
) -> None:
    """Survey the routes that are within the limits. `ahead` is from `screen_sets`."""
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
        before, own, jobs = state[r - 1], state[r], used | 1 << job
        end = np.inf if jobs == used else end_of(stage, row[r - 1], job, r - 1, before[END])
        if end == np.inf:
            continue
        done, further = end + stage.tails[job], ahead[jobs, job + 1]
        makespan = max(before[MAKESPAN], done)
        tardiness = before[TARDINESS] + stage.weights[job] * max(0.0, done - stage.due[job])
        if not within(
            stage, limits, max(makespan, further[MAKESPAN]), tardiness + further[TARDINESS]
        ):
            continue
        own[MAKESPAN], own[TARDINESS] = makespan, tardiness
        own[SUM], own[END] = before[SUM] + end, end
        if note_route(stage, limits, others, survey, jobs, own):
            rest = (1 << n) - 1 - jobs
            makespan = max(makespan, others[MAKESPAN, rest], stage.makespan)
            _record(stage, limits, survey, routes, r, makespan, tardiness + others[TARDINESS, rest])
        if r < n:
            used = jobs
            r += 1


@kernel
def add_machine(least: Floats, alone: Floats, shared: Floats) -> None:
    """Lower the `shared` bounds for each set of jobs to those with one more machine."""
    everything = least.shape[1] - 1
    for part in range(1, everything + 1):
        jobs = everything - part
        while alone[MAKESPAN, part] < np.inf:
            both = jobs | part
            longer = max(alone[MAKESPAN, part], least[MAKESPAN, jobs])
            shared[MAKESPAN, both] = min(shared[MAKESPAN, both], longer)
            for measure in (TARDINESS, SUM):
                total = alone[measure, part] + least[measure, jobs]
                shared[measure, both] = min(shared[measure, both], total)
            if jobs == 0:
                break
            jobs = jobs - 1 & everything - part
