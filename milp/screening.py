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
    data = Stage(
        stage.duration, stage.passage.copy(), stage.earliest, stage.latest + SLACK, stage.heads,
        stage.tails, instance.due[stage.jobs], instance.weights[stage.jobs],
    )  # fmt: skip
    widened = Limits(*(np.array(limits) + np.array([SLACK, SLACK, 0, SLACK])).tolist())

    def walk(others: Floats, record: bool) -> Survey:
        survey = Survey(
            _no_machine(n),
            np.full_like(stage.earliest, np.inf),
            np.full_like(stage.earliest, -np.inf),
        )
        routes = Routes(np.zeros(n + 1, np.int64), np.zeros((4, n + 1)))
        floor = (windows.makespan, windows.tardiness)
        walk_routes(data, widened, floor, others, record, survey, routes)
        return survey

    others = _no_machine(n)
    if stage.machines > 1:
        others = _shared(n, walk(np.zeros((3, 2**n)), False).least, stage.machines - 1)
    survey = walk(others, True)
    makespan, tardiness, total = _shared(n, survey.least, stage.machines)[:, -1].tolist()
    stage.earliest, stage.latest = survey.earliest, np.minimum(stage.latest, survey.latest)
    stage.least_sum = total
    windows.makespan = max(windows.makespan, makespan)
    windows.tardiness = max(windows.tardiness, tardiness)
    return bool(makespan < np.inf)


def _no_machine(jobs: int) -> Floats:
    """The bounds for each set of jobs with no machine to run them: only the empty set has any."""
    least = np.full((3, 2**jobs), np.inf)
    least[:, 0] = 0
    return least


def _shared(jobs: int, alone: Floats, machines: int) -> Floats:
    """The bounds for each set of jobs on so many machines, from those on one."""
    least = _no_machine(jobs)
    for _ in range(machines):
        add_machine(least, alone)
    return least


def rehearse() -> None:
    time_windows(Instance([1], [[1]]), Limits(), Budget(), screen_routes)
