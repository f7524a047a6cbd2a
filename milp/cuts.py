"""Rows that cut off a solution whose true value is known, and as many like it as is safe."""

from collections.abc import Iterable

from flowfront.milp.linear import Column, Linear, Values
from flowfront.milp.numbering import has_machine_index
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.schedule import Operation, Schedule

NO_BETTER_SERVES = FLOW_SHOPS


def same_choices(choices: Values) -> Linear:
    """At least one of these binaries must take its other value."""
    terms = {column: 1 - 2 * value for column, value in choices.items()}
    return Linear("excluded", terms, sum(choices.values()) - 1)


def no_better(schedule: Schedule, formulation: str, makespan: bool, tardiness: bool) -> Linear:
    """Not all of the arcs that decide the named objectives of a schedule without delays.

    Any schedule with those arcs is as bad in them, so its many ties go in one cut.
    """
    shop = schedule.instance
    jobs = [schedule.completion.index(schedule.makespan)] * makespan
    jobs += [j for j, by in enumerate(schedule.lateness) if tardiness and by > 0 < shop.weights[j]]
    critical = _critical(schedule, jobs)
    terms: dict[Column, float] = {}
    for op in critical:
        before = schedule.orders[op.stage][op.machine][op.position - 1] + 1 if op.position else 0
        machines = [(op.machine + 1,) * has_machine_index(shop, formulation, op.stage)]
        if formulation == "paper":  # its machines are alike
            machines = [(m + 1,) for m in range(shop.machines[op.stage])]
        for machine in machines:
            terms["x", (before, op.job + 1, op.position + 1, *machine, op.stage + 1)] = -1.0
    return Linear("excluded", terms, len(critical) - 1)


def _critical(schedule: Schedule, jobs: Iterable[int]) -> list[Operation]:
    """The operations on a longest path to the end of each job."""
    waited_for: dict[Operation, Operation | None] = {}
    latest: dict[int, Operation] = {}
    previous = None
    for op, processing in zip(schedule.operations, schedule.processing_times, strict=True):
        after = schedule.instance.stations[op.stage][op.machine].calendar.after
        held = (
            previous
            and op.position
            and after(after(previous.end, op.setup_time), processing) >= op.end
        )
        waited_for[op] = previous if held else latest.get(op.job)
        latest[op.job] = previous = op
    critical: dict[Operation, None] = {}
    for job in jobs:
        step: Operation | None = latest[job]
        while step is not None and step not in critical:
            critical[step] = None
            step = waited_for[step]
    return list(critical)
