"""An objective's `Costs` as a linear expression, and the rows that make its columns exact."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from flowfront.milp.linear import CMAX, TMAX, Column, Linear
from flowfront.milp.numbering import Key, numbering
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import OBJECTIVES, STANDARD, Costs
from flowfront.shop.schedule import Schedule
from flowfront.shop.timeline import Timeline

_BARELY_LATE = 1e-6  # of the due date: a linear row cannot say "strictly after"


def end_of(instance: Instance, step: int) -> Column:
    return "C", numbering(instance).keys[step]


def last_ends(instance: Instance) -> dict[int, Column]:
    """Each job's completion: the end of its last step, or F if several may come last."""
    return {
        job: end_of(instance, steps[0]) if len(steps) == 1 else ("F", job)
        for job, steps in enumerate(numbering(instance).lasts, 1)
    }


def due_dates(instance: Instance) -> dict[int, float]:
    return {job: due for job, due in enumerate(instance.due.tolist(), 1) if due < math.inf}


def work_terms(
    instance: Instance, arcs: Iterable[Key], per_setup: Floats, per_processing: Floats
) -> dict[Column, float]:
    """What each arc's setup, as in equation (10), and processing cost at these rates by machine."""
    terms: dict[Column, float] = {}
    first, slots = np.cumsum([0, *instance.machines]).tolist(), instance.steps.slot.tolist()
    slot = dict(zip(numbering(instance).keys, slots, strict=True))
    for key in arcs if per_setup.any() or per_processing.any() else ():
        i, j, r, *named, t = key
        machine = named[0] - 1 if named else 0
        timeline = Timeline(instance.stations[t - 1][machine], False)
        timeline.last, timeline.load = slot[i, t] if i else -1, r - 1
        (setup, processing), k = timeline.work(slot[j, t]), first[t - 1] + machine
        if cost := per_setup.item(k) * setup + per_processing.item(k) * processing:
            terms["x", key] = cost
    return terms


def measure(name: str, instance: Instance, arcs: Iterable[Key] = ()) -> Linear:
    """A key of `shop.objectives.OBJECTIVES`. Only costs of machines need the model's `arcs`."""
    costs = OBJECTIVES[name](instance)
    if costs.is_greatest:
        return _greatest(name, instance, costs)
    total = Linear(name, work_terms(instance, arcs, costs.per_setup, costs.per_processing))
    by_job = np.array([costs.target, costs.per_late, costs.per_early, costs.if_late]).T.tolist()
    for job, end in last_ends(instance).items():
        target, per_late, per_early, if_late = by_job[job - 1]
        over = Linear("", {end: 1.0}, -target)
        if name not in STANDARD and not if_late and target <= instance.release[job - 1]:
            total = total.plus(over.times(per_late))  # it cannot be early
        elif target == instance.due[job - 1]:
            late, is_late = (Linear("", {(kind, job): 1.0}) for kind in ("T", "late"))
            total = total.plus(late.times(per_late)).plus(is_late.times(if_late))
            total = total.plus(late.minus(over).times(per_early))
        elif per_late or per_early or if_late:
            raise _not_served(name)
    return total


def _greatest(name: str, instance: Instance, costs: Costs) -> Linear:
    if not costs.per_early.any() and not costs.if_late.any():
        if (costs.per_late == 1).all() and not costs.target.any():
            return Linear(name, {CMAX: 1.0})
        has_due = np.isfinite(instance.due)
        if (costs.per_late == has_due).all() and (costs.target == instance.due)[has_due].all():
            return Linear(name, {TMAX: 1.0} if has_due.any() else {})
    raise _not_served(name)


def _not_served(name: str) -> InputError:
    return InputError(f"objectives: the MILP does not serve {name}; use --method local-search")


def outcome_rows(instance: Instance) -> Iterator[Linear]:
    """(13) and (14)."""
    ends = last_ends(instance)
    yield from (Linear("last", {CMAX: 1.0, end: -1.0}) for end in ends.values())
    for job, due in due_dates(instance).items():
        yield Linear("late", {("T", job): 1.0, ends[job]: -1.0}, due)


def completion_rows(instance: Instance, pinned: bool, horizon: float) -> Iterator[Linear]:
    """All the rows on F. If `pinned`, they also hold it down to the end of one of its steps."""
    for completion, ends in _open_ends(instance).items():
        yield from (Linear("complete", {completion: 1.0, end: -1.0}) for end in ends.values())
        yield from _held_down(completion, ends, horizon) if pinned else ()
    yield from (row for row in outcome_rows(instance) if any(c[0] == "F" for c in row.terms))


def _open_ends(instance: Instance) -> dict[Column, dict[Key, Column]]:
    keys, _, lasts, _ = numbering(instance)
    return {
        ("F", job): {keys[step]: ("C", keys[step]) for step in steps}
        for job, steps in enumerate(lasts, 1)
        if len(steps) > 1
    }


def defining_rows(
    instance: Instance, columns: Iterable[Column], horizon: float
) -> Iterator[Linear]:
    """Rows that bound from below those of `columns` that the formulations do not have."""
    ends, due = last_ends(instance), due_dates(instance)
    for kind, job in columns:
        if kind == "late":  # a job that ends after its due date counts as late
            yield Linear(kind, {(kind, job): max(horizon - due[job], 0), ends[job]: -1}, due[job])
        elif kind == "Tmax":
            yield from (Linear(kind, {TMAX: 1.0, ("T", j): -1.0}) for j in due)


def pinning_rows(instance: Instance, pushed: set[Column], horizon: float) -> Iterator[Linear]:
    """Rows that hold `pushed` columns down to their true values.

    The formulations bound T and Cmax only from below, which is enough while nothing gains from
    raising them.
    """
    ends, due = last_ends(instance), due_dates(instance)
    if CMAX in pushed:
        yield from _held_down(CMAX, {(0, job): end for job, end in ends.items()}, horizon)
    if TMAX in pushed:
        tardiness: dict[Key, Column] = {(-1, job): ("T", job) for job in due}
        yield from _held_down(TMAX, tardiness, horizon - min(0, *due.values()))
        pushed = pushed | set(tardiness.values())
    for job, end in ends.items():
        late, switch, date = ("T", job), ("pin", (job, 0)), min(due.get(job, horizon), horizon)
        if late in pushed:
            yield Linear("pin", {switch: horizon - date, late: -1.0})
            yield Linear("pin", {end: 1.0, late: -1.0, switch: -date})
        if ("late", job) in pushed:
            yield Linear("pin", {end: 1.0, ("late", job): -late_from(date)})


def _held_down(greatest: Column, among: Mapping[Key, Column], most: float) -> Iterator[Linear]:
    """`greatest` is no more than one of the columns, which a binary with its key picks."""
    yield Linear("pin", {("pin", key): 1.0 for key in among}, -1.0)
    for key, column in among.items():
        yield Linear("pin", {column: 1.0, greatest: -1.0, ("pin", key): -most}, most)


def late_from(due: float) -> float:
    return due + _BARELY_LATE * max(abs(due), 1.0)


def true_values(schedule: Schedule) -> dict[Column, float]:
    """The evaluator's times, and the columns that follow from them."""
    shop, lateness = schedule.instance, schedule.lateness
    values: dict[Column, float] = {CMAX: schedule.makespan, TMAX: max(0.0, *lateness)}
    for op, step in zip(schedule.operations, schedule.steps, strict=True):
        values[end_of(shop, step)] = op.end
    values["pin", (0, schedule.completion.index(schedule.makespan) + 1)] = 1.0
    values["pin", (-1, lateness.index(max(lateness)) + 1)] = 1.0
    for completion, ends in _open_ends(shop).items():
        values[completion], last = max((values[end], key) for key, end in ends.items())
        values["pin", last] = 1.0
    for job, (by, late) in enumerate(zip(lateness, schedule.is_late, strict=True), 1):
        values["T", job] = max(by, 0.0)
        values["late", job] = values["pin", (job, 0)] = float(late)
    return values
