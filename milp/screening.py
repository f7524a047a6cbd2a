"""Narrowing a stage's windows by trying every sequence that one machine could run.

With the other stages relaxed to heads and tails, a sequence and the best that the other machines
could do with the remaining jobs bound both objectives. An arc survives only if it lies on a
sequence whose bounds are within the limits.
"""

import numpy as np

from flowfront.milp.kernels.routes import Routes, Stage, Survey, add_machine, walk_routes
from flowfront.milp.windows import SLACK, Limits, StageWindows, Windows, time_windows
from flowfront.search.budget import Budget
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance

MOST_JOBS = 10  # about ten million sequences


def screen_routes(
    instance: Instance, windows: Windows, stage: StageWindows, limits: Limits
) -> bool:
    """Narrow the stage's windows in place. False if no sequence survives."""
    n = len(stage.jobs)
    if n > MOST_JOBS:
        return True
    widened = Limits(*(np.array(limits) + np.array([SLACK, SLACK, 0, SLACK])).tolist())

    def walk(g: int, others: Floats, record: bool) -> Survey:
        earliest, due, weights = stage.earliest[g], instance.due, instance.weights
        times = (
            stage.duration[g].copy(),
            stage.passage[g].copy(),
            earliest,
            stage.latest[g] + SLACK,
        )
        data = Stage(*times, stage.heads, stage.tails, due[stage.jobs], weights[stage.jobs])
        survey = Survey(
            _no_machine(n), np.full_like(earliest, np.inf), np.full_like(earliest, -np.inf)
        )
        routes = Routes(np.zeros(n + 1, np.int64), np.zeros((4, n + 1)))
        floor = (windows.makespan, windows.tardiness)
        walk_routes(data, widened, floor, others, record, survey, routes)
        return survey

    groups = range(len(stage.groups))
    owners = [g for g in groups for _ in range(stage.groups[g].machines)]
    alone = [walk(g, np.zeros((3, 2**n)), False).least for g in groups if len(owners) > 1]
    surveys = []
    for g in groups:
        others = [alone[owner] for k, owner in enumerate(owners) if k != owners.index(g)]
        surveys.append(walk(g, _shared(n, others), True))
    makespan, tardiness, total = _shared(n, [surveys[g].least for g in owners])[:, -1].tolist()
    stage.earliest = np.array([survey.earliest for survey in surveys])
    stage.latest = np.minimum(stage.latest, [survey.latest for survey in surveys])
    stage.least_sum = total
    windows.makespan = max(windows.makespan, makespan)
    windows.tardiness = max(windows.tardiness, tardiness)
    return bool(makespan < np.inf)


def _no_machine(jobs: int) -> Floats:
    """The bounds for each set of jobs with no machine to run them: only the empty set has any."""
    least = np.full((3, 2**jobs), np.inf)
    least[:, 0] = 0
    return least


def _shared(jobs: int, machines: list[Floats]) -> Floats:
    """The bounds for each set of jobs on some machines, from those on each alone."""
    least = _no_machine(jobs)
    for alone in machines:
        add_machine(least, alone)
    return least


def rehearse() -> None:
    time_windows(Instance([1], [[1]]), Limits(), Budget(), screen_routes)
