"""Schedules of shops with routes or further rules, as they come from outside.

They come as timed operations, which every rule checks, or only as each machine's sequence.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from flowfront.shop.errors import brief
from flowfront.shop.instance import Instance
from flowfront.shop.rules import RULES
from flowfront.shop.rules.rule import Timed, in_time, is_before, named
from flowfront.shop.schedule import Delays, Schedule, Sequences
from flowfront.shop.timeline import Timeline
from flowfront.shop.timetable import Deadlock, Placement, begins_of, time_steps

Operations = Sequence[Mapping[str, Any]]
"""As `parse_operations` gives them."""
Judged = tuple[list[str], Schedule | None]
"""The violations, and the timed schedule if there are none."""


def violations_of(schedule: Schedule) -> list[str]:
    """Where a schedule of the evaluator breaks a rule, as it may a deadline."""
    shop, rows = schedule.instance, zip(schedule.operations, schedule.steps, strict=True)
    timed = [
        _timed(shop, step, op.machine, (op.setup_start, op.start, op.end), listed)
        for listed, (op, step) in enumerate(rows)
    ]
    return _broken(shop, timed)


def judge_operations(shop: Instance, operations: Operations, keep_times: bool = True) -> Judged:
    """Without `keep_times`, only their order counts, and each begins as early as it can."""
    timed: list[Timed] = []
    if violations := list(_matched(shop, operations, timed)):
        return violations, None
    if keep_times and (violations := _broken(shop, timed)):
        return violations, None
    placements = [(op.step, op.machine) for op in sorted(timed, key=in_time)]
    violations, schedule = _judge_placements(shop, placements, {}, check=not keep_times)
    if schedule is None or not keep_times:
        return violations, schedule
    # A step that is only later by the rounding of its file is not delayed.
    soonest = begins_of(schedule)
    begins = {op.step: op.begin for op in timed if is_before(soonest[op.step], op.begin)}
    return [], time_steps(shop, placements, begins) if begins else schedule


def judge_sequences(shop: Instance, sequences: Sequences, delays: Delays) -> Judged:
    """Where the names leave open which step comes next, it is the one that can begin first.

    The sequences must name each job as often as it visits the stage.
    """
    steps, primitives = shop.steps, shop.primitives
    index = {name: j for j, name in enumerate(shop.jobs)}
    queues = {
        (stage, k): (deque(map(index.__getitem__, names)), Timeline(station, shop.anticipatory))
        for stage, machines in enumerate(sequences)
        for k, (names, station) in enumerate(zip(machines, shop.stations[stage], strict=False))
        if names
    }
    ends: dict[int, float] = {}
    held: dict[int, float] = {}  # by resource: until when
    placements: list[Placement] = []
    waits: dict[int, float] = {}
    pending = [dict(stage) for stage in delays] or [{} for _ in sequences]

    def candidates() -> Iterator[tuple[float, float, int, int]]:
        for (stage, k), (jobs, timeline) in queues.items():
            for step in steps.of_job(jobs[0]) if jobs else ():
                into = primitives.into[step]
                if steps.stage[step] != stage or step in ends:
                    continue
                if all(d.before in ends for d in into) and timeline.allows(steps.slot.item(step)):
                    arrival = max(
                        primitives.earliest.item(step),
                        held.get(primitives.resource_of[step], 0.0),
                        *(ends[d.before] + d.least for d in into),
                    )
                    yield max(arrival, timeline.free), arrival, step, k

    while best := min(candidates(), default=None):
        _, arrival, step, k = best
        stage, slot = steps.stage.item(step), steps.slot.item(step)
        jobs, timeline = queues[stage, k]
        waits[step] = pending[stage].pop(shop.jobs[jobs.popleft()], 0.0)
        ends[step] = timeline.timed(slot, arrival, waits[step]).end
        timeline.take(slot, ends[step])
        if (resource := primitives.resource_of[step]) >= 0:
            held[resource] = ends[step]
        placements.append((step, k))
    stuck = [
        f"job {shop.jobs[jobs[0]]!r} on machine {shop.machine_names[stage][k]!r} of stage "
        f"{shop.stages[stage]!r}"
        for (stage, k), (jobs, _) in queues.items()
        if jobs
    ]
    if stuck:
        return [
            f"these wait for each other, or are not allowed there: {', '.join(stuck[:4])}"
        ], None
    return _judge_placements(shop, placements, waits, check=True)


def _judge_placements(
    shop: Instance, placements: list[Placement], waits: Mapping[int, float], check: bool
) -> Judged:
    if violations := list(_not_allowed(shop, placements)):
        return violations, None
    try:
        schedule = time_steps(shop, placements, waits=waits)
    except Deadlock as deadlock:
        jobs = dict.fromkeys(repr(shop.jobs[shop.steps.job[step]]) for step in deadlock.args[0])
        return [
            f"the sequences make jobs wait for each other, among {', '.join([*jobs][:6])}"
        ], None
    violations = violations_of(schedule) if check else []
    return violations, None if violations else schedule


def _not_allowed(shop: Instance, placements: list[Placement]) -> Iterator[str]:
    last: dict[tuple[int, int], int] = {}
    for step, k in placements:
        op, slot = _timed(shop, step, k, (0.0, 0.0, 0.0), 0), shop.steps.slot.item(step)
        machine = f"machine {shop.machine_names[op.stage][k]!r}"
        if math.isnan(op.station.processing.item(slot)):
            yield f"{named(shop, op)} cannot use {machine}"
        elif op.station.setup(last.get((op.stage, k), -1), slot) == math.inf:
            yield f"{named(shop, op)} has a forbidden changeover on {machine}"
        last[op.stage, k] = slot


def _timed(
    shop: Instance, step: int, machine: int, times: tuple[float, float, float], listed: int
) -> Timed:
    job, stage = shop.steps.job.item(step), shop.steps.stage.item(step)
    station = shop.stations[stage][machine]
    return Timed(step, job, stage, machine, station, *times, times[shop.anticipatory], listed)


def _broken(shop: Instance, timed: list[Timed]) -> list[str]:
    by_job: list[list[Timed]] = [[] for _ in shop.jobs]
    for op in sorted(timed, key=lambda op: op.step):
        by_job[op.job].append(op)
    return [violation for rule in RULES for violation in rule.violations(shop, by_job)]


def _matched(shop: Instance, operations: Operations, timed: list[Timed]) -> Iterator[str]:
    """Fill `timed`, and name the operations that are not the shop's steps, each once."""
    index, steps = {name: j for j, name in enumerate(shop.jobs)}, shop.steps
    machines = [{name: k for k, name in enumerate(names)} for names in shop.machine_names]
    seen = Counter[int]()
    for listed, row in enumerate(operations):
        if row["job"] not in index:
            yield f"unknown job {brief(row['job'])}"
            continue
        route, who = steps.of_job(index[row["job"]]), f"step {row['step']} of job {row['job']!r}"
        if row["step"] > len(route):
            yield f"there is no {who}, which has {len(route)}"
            continue
        step = route[row["step"] - 1]
        stage, times = steps.stage.item(step), (row["setup_start"], row["start"], row["end"])
        seen[step] += 1
        if row["stage"] != shop.stages[stage]:
            yield f"{who} is at stage {shop.stages[stage]!r}, not {brief(row['stage'])}"
        elif row["machine"] not in machines[stage]:
            yield f"unknown machine {brief(row['machine'])} at stage {row['stage']!r}"
        elif is_before(times[1], times[0]) or is_before(times[2], times[1]):
            yield f"{who} must have setup_start, start and end in that order"
        elif is_before(row["leave"], times[2]) or is_before(times[2], row["leave"]):
            yield f"{who} must leave its machine when it ends"
        else:
            timed.append(_timed(shop, step, machines[stage][row["machine"]], times, listed))
    for step in range(len(steps)):
        if seen[step] != 1:
            who = f"step {steps.number(step)} of job {shop.jobs[steps.job[step]]!r}"
            yield f"{who} appears {seen[step]} times" if seen[step] else f"{who} is missing"
