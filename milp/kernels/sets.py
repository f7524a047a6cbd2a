"""Bounding all routes at once, by the set of jobs done and the last of them.

Routes that meet in a state share its least end, makespan and tardiness, which may come from
different ones. That is weaker than trying each route, and takes 2^n steps in place of n!.
"""

import numpy as np

from flowfront.milp.kernels.routes import (
    END,
    MAKESPAN,
    ROUTES,
    SUM,
    TARDINESS,
    Stage,
    Survey,
    end_of,
    note_route,
    within,
)
from flowfront.milp.windows import Limits
from flowfront.runtime.compiling import kernel
from flowfront.runtime.kernels.sets import size_of
from flowfront.shop.fields import Floats


@kernel
def label_sets(stage: Stage, limits: Limits, labels: Floats, least: Floats) -> None:
    """Fill `labels[set, last job + 1, measure]`, and `least[measure, set]` over the last jobs."""
    n = len(stage.heads)
    for jobs in range(1 << n):
        position = size_of(jobs)
        for row in range(n + 1):
            label = labels[jobs, row]
            if label[END] == np.inf:
                continue
            for measure in (MAKESPAN, TARDINESS, SUM):
                least[measure, jobs] = min(least[measure, jobs], label[measure])
            for job in range(n):
                end = np.inf if jobs >> job & 1 else end_of(stage, row, job, position, label[END])
                if end == np.inf:
                    continue
                done = end + stage.tails[job]
                makespan = max(label[MAKESPAN], done)
                tardiness = label[TARDINESS] + stage.weights[job] * max(0.0, done - stage.due[job])
                if within(stage, limits, makespan, tardiness):
                    after = labels[jobs | 1 << job, job + 1]
                    after[END], after[SUM] = min(after[END], end), min(after[SUM], label[SUM] + end)
                    after[MAKESPAN] = min(after[MAKESPAN], makespan)
                    after[TARDINESS] = min(after[TARDINESS], tardiness)


@kernel
def screen_sets(
    stage: Stage, limits: Limits, others: Floats, labels: Floats, ahead: Floats, survey: Survey
) -> None:
    """Survey the steps between states that are within the limits, and fill `ahead`.

    That has the least makespan and further tardiness from each state, those of the other machines
    included, and the number of routes that pass through it.
    """
    n = len(stage.heads)
    for jobs in range((1 << n) - 1, -1, -1):
        position, rest = size_of(jobs), (1 << n) - 1 - jobs
        for row in range(n + 1):
            label, own = labels[jobs, row], ahead[jobs, row]
            own[MAKESPAN], own[TARDINESS], own[ROUTES] = np.inf, np.inf, 0.0
            if label[END] == np.inf:
                continue
            if jobs and note_route(stage, limits, others, survey, jobs, label):
                own[MAKESPAN], own[TARDINESS] = others[MAKESPAN, rest], others[TARDINESS, rest]
            for job in range(n):
                end = np.inf if jobs >> job & 1 else end_of(stage, row, job, position, label[END])
                if end == np.inf:
                    continue
                done, after = end + stage.tails[job], ahead[jobs | 1 << job, job + 1]
                makespan = max(done, after[MAKESPAN])
                further = stage.weights[job] * max(0.0, done - stage.due[job]) + after[TARDINESS]
                if within(
                    stage, limits, max(label[MAKESPAN], makespan), label[TARDINESS] + further
                ):
                    arc = (row, job, position)
                    survey.earliest[arc] = min(survey.earliest[arc], end)
                    survey.latest[arc] = np.inf
                    own[MAKESPAN] = min(own[MAKESPAN], makespan)
                    own[TARDINESS] = min(own[TARDINESS], further)
                    own[ROUTES] += 1 + after[ROUTES]
