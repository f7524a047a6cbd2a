"""The ready-made objectives as linear expressions, and the rows that make them exact."""

import math
from collections.abc import Iterable, Iterator

from flowfront.milp.linear import CMAX, Column, Linear
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule
from flowfront.shop.timeline import Timeline

_BARELY_LATE = 1e-6  # of the due date: a linear row cannot say "strictly after"


def last_ends(instance: Instance) -> dict[int, Column]:
    """Each job's completion at its last stage."""
    return {
        job: ("C", (job, int(visits.nonzero()[0][-1]) + 1))
        for job, visits in enumerate(instance.visits, 1)
    }


def due_dates(instance: Instance) -> dict[int, float]:
    return {job: due for job, due in enumerate(instance.due.tolist(), 1) if due < math.inf}


def work_terms(
    instance: Instance, arcs: Iterable[tuple[int, ...]], setups: bool
) -> dict[Column, float]:
    """The setup that each arc brings, as in equation (10), or else the processing."""
    terms: dict[Column, float] = {}
    for key in arcs:
        i, j, r, *machine, t = key
        timeline = Timeline(instance.stations[t - 1][machine[0] - 1 if machine else 0], False)
        timeline.last, timeline.load = i - 1, r - 1
        if work := timeline.work(j - 1)[not setups]:
            terms["x", key] = work
    return terms


def measure(name: str, instance: Instance, arcs: Iterable[tuple[int, ...]] = ()) -> Linear:
    """A key of `shop.objectives.MEASURES`. Only the setup time needs the model's `arcs`."""
    weights, due = instance.weights.tolist(), due_dates(instance)
    match name:
        case "makespan":
            return Linear(name, {CMAX: 1.0})
        case "tardiness":
            return Linear(name, {("T", j): weights[j - 1] for j in due if weights[j - 1]})
        case "setup_time":
            return Linear(name, work_terms(instance, arcs, setups=True))
        case "flow_time":
            ends = dict.fromkeys(last_ends(instance).values(), 1.0)
            return Linear(name, ends, -float(instance.release.sum()))
        case "late_jobs":
            return Linear(name, {("late", j): 1.0 for j in due})
    raise KeyError(name)


def outcome_rows(instance: Instance) -> Iterator[Linear]:
    """(13) and (14)."""
    ends = last_ends(instance)
    yield from (Linear("last", {CMAX: 1.0, end: -1.0}) for end in ends.values())
    for job, due in due_dates(instance).items():
        yield Linear("late", {("T", job): 1.0, ends[job]: -1.0}, due)


def lateness_row(instance: Instance, job: int, horizon: float) -> Linear:
    """A job that ends after its due date counts as late."""
    due = instance.due.item(job - 1)
    return Linear("late", {("late", job): max(horizon - due, 0), last_ends(instance)[job]: -1}, due)


def pinning_rows(instance: Instance, pushed: set[Column], horizon: float) -> Iterator[Linear]:
    """Rows that hold `pushed` columns down to their true values.

    The formulations bound T and Cmax only from below, which is enough while nothing gains from
    raising them.
    """
    ends, due = last_ends(instance), due_dates(instance)
    if CMAX in pushed:
        yield Linear("pin", {("pin", (0, job)): 1.0 for job in ends}, -1.0)
        for job, end in ends.items():
            yield Linear("pin", {end: 1.0, CMAX: -1.0, ("pin", (0, job)): -horizon}, horizon)
    for job, end in ends.items():
        late, switch, date = ("T", job), ("pin", (job, 0)), min(due.get(job, horizon), horizon)
        if late in pushed:
            yield Linear("pin", {switch: horizon - date, late: -1.0})
            yield Linear("pin", {end: 1.0, late: -1.0, switch: -date})
        if ("late", job) in pushed:
            yield Linear("pin", {end: 1.0, ("late", job): -late_from(date)})


def late_from(due: float) -> float:
    return due + _BARELY_LATE * max(abs(due), 1.0)


def true_values(schedule: Schedule) -> dict[Column, float]:
    """The evaluator's value of every column but the arcs and a user's own."""
    values: dict[Column, float] = {CMAX: schedule.makespan}
    values |= {("C", (op.job + 1, op.stage + 1)): op.end for op in schedule.operations}
    values["pin", (0, schedule.completion.index(schedule.makespan) + 1)] = 1.0
    for job, (by, late) in enumerate(zip(schedule.lateness, schedule.is_late, strict=True), 1):
        values["T", job] = max(by, 0.0)
        values["late", job] = values["pin", (job, 0)] = float(late)
    return values
