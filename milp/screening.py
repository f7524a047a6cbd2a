"""Narrowing a stage's windows by the sequences that one machine could run.

With the other stages relaxed to heads and tails, a sequence and the best that the other machines
could do with the remaining jobs bound both objectives. An arc survives only if it lies on a
sequence whose bounds are within the limits.
"""

from functools import lru_cache

import numpy as np

from flowfront.milp.kernels.routes import ROUTES, Routes, Stage, Survey, add_machine, walk_routes
from flowfront.milp.kernels.sets import label_sets, screen_sets
from flowfront.milp.windows import SLACK, Limits, StageWindows, Windows, time_windows
from flowfront.runtime.budget import Budget
from flowfront.runtime.serving import Serves
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import Primitive

SERVES = Serves(
    primitives=frozenset({
        Primitive.MACHINE_CHOICE, Primitive.SEQUENCE, Primitive.CALENDAR, Primitive.LEAST_DISTANCE,
        Primitive.GREATEST_DISTANCE, Primitive.RESOURCE, Primitive.ONE_ORDER, Primitive.UNBROKEN,
    })
)  # fmt: skip
"""Under these a machine works on one step at a time, and the rest can only hold a step back."""
MOST_JOBS = 15  # a machine's states then take 30 MB and a tenth of a second
_MOST_ROUTES = 1e7  # to try one by one, as many as ten jobs have


def screen_routes(
    instance: Instance, windows: Windows, stage: StageWindows, limits: Limits
) -> bool:
    """Narrow the stage's windows in place. False if no sequence survives."""
    n = len(stage.jobs)
    if n > MOST_JOBS or not SERVES(instance):
        return True
    widened = Limits(*(np.array(limits) + np.array([SLACK, SLACK, 0, SLACK])).tolist())
    # A job that returns to the stage is late only once.
    weights = instance.weights[stage.jobs] * np.r_[np.diff(stage.jobs) != 0, True]
    groups = range(len(stage.groups))
    owners = [g for g in groups for _ in range(stage.groups[g].machines)]

    @lru_cache(maxsize=1)  # those of many kinds of machine would take too much memory
    def labelled(g: int) -> tuple[Stage, Floats, Floats]:
        data = Stage(
            stage.duration[g].copy(), stage.passage[g].copy(), stage.earliest[g],
            stage.latest[g] + SLACK, stage.heads, stage.tails, instance.due[stage.jobs],
            weights, windows.makespan, windows.tardiness,
        )  # fmt: skip
        labels, least = np.full((2**n, n + 1, 4), np.inf), _no_machine(n)
        labels[0, 0] = 0
        label_sets(data, widened, labels, least)
        return data, labels, least

    def surveyed(g: int, alone: list[Floats]) -> Survey:
        others = _shared(n, [alone[own] for k, own in enumerate(owners) if k != owners.index(g)])
        data, labels, _ = labelled(g)
        ahead, survey = np.empty((2**n, n + 1, 3)), _empty_survey(data)
        screen_sets(data, widened, others, labels, ahead, survey)
        if ahead[0, 0, ROUTES] <= _MOST_ROUTES:
            routes = Routes(np.zeros(n + 1, np.int64), np.zeros((n + 1, 4)))
            walk_routes(data, widened, others, ahead, survey := _empty_survey(data), routes)
        return survey

    alone = [labelled(g)[2] for g in groups]
    surveys = [surveyed(g, alone) for g in groups]
    makespan, tardiness, total = _of_all(n, [surveys[g].least for g in owners])
    stage.earliest = np.array([survey.earliest for survey in surveys])
    stage.latest = np.minimum(stage.latest, [survey.latest for survey in surveys])
    stage.least_sum = total
    windows.makespan = max(windows.makespan, makespan)
    windows.tardiness = max(windows.tardiness, tardiness)
    windows.objective = max(windows.objective, min(own.objective.item() for own in surveys))
    return bool(makespan < np.inf)


def _empty_survey(data: Stage) -> Survey:
    never = np.full_like(data.earliest, np.inf)
    return Survey(_no_machine(len(data.heads)), never, -never, np.full(1, np.inf))


def _no_machine(jobs: int) -> Floats:
    """The bounds for each set of jobs with no machine to run them: only the empty set has any."""
    least = np.full((3, 2**jobs), np.inf)
    least[:, 0] = 0
    return least


def _shared(jobs: int, machines: list[Floats]) -> Floats:
    """The bounds for each set of jobs on some machines, from those on each alone."""
    least = machines[0] if machines else _no_machine(jobs)
    for alone in machines[1:]:
        add_machine(least, alone, least := least.copy())
    return least


def _of_all(jobs: int, machines: list[Floats]) -> tuple[float, float, float]:
    """The same for the set of all jobs. Read backwards, a table gives each set's complement."""
    half = len(machines) // 2
    some, others = _shared(jobs, machines[:half]), _shared(jobs, machines[half:])[:, ::-1]
    tardiness, total = (some + others)[1:].min(axis=1).tolist()
    return float(np.maximum(some[0], others[0]).min()), tardiness, total


def warm_up() -> None:
    time_windows(Instance([3], [[1]] * 3), Limits(), Budget(), screen_routes)
