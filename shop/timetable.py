"""Timing any shop's schedule from its primitives, given the machine and the turn of each step."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from flowfront.shop.instance import Instance
from flowfront.shop.network import Deadlock, Draft, Network, settled
from flowfront.shop.pareto import at_most
from flowfront.shop.primitives import topological
from flowfront.shop.schedule import Operation, Schedule, scores, time_orders
from flowfront.shop.timeline import Timeline, Timing

Placement = tuple[int, int]
"""A step, and its machine within its stage."""
_NONE: Mapping[int, float] = MappingProxyType({})


class _Row(NamedTuple):
    operation: Operation
    step: int
    processing_time: float
    arrival: float
    held: float
    leave: float
    joins: bool = False


@dataclass(frozen=True, repr=False, kw_only=True)
class Timetable(Schedule):
    """A schedule that its sequences alone do not determine. `orders` and `waits` are views."""

    rows: tuple[_Row, ...]

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(row.operation for row in self.rows)

    @cached_property
    def steps(self) -> tuple[int, ...]:
        return tuple(row.step for row in self.rows)

    @cached_property
    def processing_times(self) -> tuple[float, ...]:
        return tuple(row.processing_time for row in self.rows)

    @cached_property
    def arrivals(self) -> tuple[float, ...]:
        return tuple(row.arrival for row in self.rows)

    @cached_property
    def held(self) -> tuple[float, ...]:
        return tuple(row.held for row in self.rows)

    @cached_property
    def leaves(self) -> tuple[float, ...]:
        return tuple(row.leave for row in self.rows)

    @cached_property
    def joins(self) -> tuple[bool, ...]:
        return tuple(row.joins for row in self.rows)


def time_steps(
    instance: Instance, placements: Sequence[Placement], begins: Mapping[int, float] = _NONE,
    waits: Mapping[int, float] = _NONE, drafts: Mapping[int, Draft] | None = None,
) -> Schedule:  # fmt: skip
    """Begin each step as early as it can, or as `begins` or `waits` say if that is later.

    Steps take their turns on machines and resources in the order listed. Each must be allowed on
    its machine. Deadlines and the one order are not enforced here, so check the schedule for those.
    In a coupled shop, the `drafts` say which steps share a batch and in which turn they get crews
    and buffers. Without drafts each step runs alone, and conflicts are settled as they arise.
    """
    steps, primitives = instance.steps, instance.primitives
    stages, slots = steps.stage.tolist(), steps.slot.tolist()
    queues: dict[tuple[int, int], list[int]] = defaultdict(list)
    for step, machine in placements:
        queues[stages[step], machine].append(step)
    if primitives.is_coupled:
        network = settled(instance, queues, drafts or {})
        network.hold_back(begins, waits)
        return _schedule_of(instance, tuple(_rows_of(network)))
    # Lengths follow from each machine's sequence alone, and times then from what each step awaits.
    lengths: dict[int, tuple[float, float]] = {}
    timelines: dict[int, Timeline] = {}
    awaited = [[(d.before, d.least) for d in own] for own in primitives.into]
    turns: list[list[int]] = [[] for _ in stages]
    for (stage, machine), queue in queues.items():
        timeline = Timeline(instance.stations[stage][machine], instance.anticipatory)
        for position, step in enumerate(queue):
            lengths[step], timelines[step] = timeline.work(slots[step]), timeline
            timeline.take(slots[step], timeline.free)
            turns[step] += queue[max(position - 1, 0) : position]
    holders: dict[int, int] = {}
    for step, _ in placements if primitives.exclusive else ():
        resource, (setup, processing) = primitives.exclusive_of[step], lengths[step]
        if resource >= 0 and (processing or (setup and not instance.anticipatory)):
            if resource in holders:
                awaited[step].append((holders[resource], 0.0))
            holders[resource] = step
    timed: dict[int, tuple[Timing, float, float]] = {}
    earliest = primitives.earliest.tolist()
    order = topological([[*(a for a, _ in awaited[s]), *turns[s]] for s in range(len(stages))])
    if len(order) < len(stages):
        raise Deadlock(sorted({*range(len(stages))} - {*order}))
    for step in order:
        timeline, (setup, processing) = timelines[step], lengths[step]
        arrival = max([earliest[step], *(timed[a][0].end + lag for a, lag in awaited[step])])
        wait = waits.get(step, 0.0)
        timing = timeline.placed(setup, processing, arrival, wait)
        if step in begins and (wait := _wait_for(begins[step], timeline, timing, arrival) or wait):
            timing = timeline.placed(setup, processing, arrival, wait)
        timeline.free, timed[step] = timing.end, (timing, arrival, wait)
    jobs = steps.job.tolist()
    rows = tuple(
        _Row(
            Operation(jobs[step], *place, position, *own[:4]), step, own[4], arrival, wait, own.end
        )
        for place in sorted(queues)
        for position, step in enumerate(queues[place])
        for own, arrival, wait in [timed[step]]
    )
    return _schedule_of(instance, rows)


def _rows_of(network: Network) -> Iterator[_Row]:
    shop, leaves = network.shop, network.leaves()
    for place, nodes in sorted(network.batches.items()):
        for position, node in enumerate(nodes):
            _, setup_start, _, start, end = node.times
            for i, step in enumerate(sorted(node.steps)):
                times = (setup_start, 0.0 if i else node.setup, start, end)
                op, held = Operation(shop.steps.job.item(step), *place, position, *times), node.held
                arrival = network.arrival(step)
                yield _Row(op, step, node.work, arrival, 0.0 if i else held, leaves[step], i > 0)


def drafts_of(schedule: Schedule) -> dict[int, Draft]:
    rows = zip(schedule.steps, schedule.operations, strict=True)
    return {step: (op.setup_start, op.start, op.end) for step, op in rows}


def placements_of(schedule: Schedule) -> list[Placement]:
    """In the order of their times, so that `time_steps` gives the schedule back."""
    operations, steps = schedule.operations, schedule.steps
    order = sorted(
        range(len(steps)), key=lambda i: (*operations[i][-2:], operations[i].setup_start)
    )
    return [(steps[i], operations[i].machine) for i in order]


def begins_of(schedule: Schedule) -> list[float]:
    """`[step]`."""
    begins = [0.0] * len(schedule.steps)
    for op, step in zip(schedule.operations, schedule.steps, strict=True):
        begins[step] = op.start if schedule.instance.anticipatory else op.setup_start
    return begins


def listed_operations(schedule: Schedule) -> list[dict[str, Any]]:
    """As a result holds them."""
    shop = schedule.instance
    return [
        {
            "job": shop.jobs[op.job],
            "step": shop.steps.number(step),
            "stage": shop.stages[op.stage],
            "machine": shop.machine_names[op.stage][op.machine],
            "setup_start": op.setup_start,
            "start": op.start,
            "end": op.end,
            "leave": leave,
        }
        for op, step, leave in zip(
            schedule.operations, schedule.steps, schedule.leaves, strict=True
        )
    ]


def _wait_for(begin: float, timeline: Timeline, soonest: Timing, arrival: float) -> float:
    """The delay of the setup with which a step begins then; 0 if it cannot begin sooner anyway."""
    if at_most(begin, soonest.start if timeline.anticipatory else soonest.setup_start):
        return 0.0
    if timeline.anticipatory:
        return timeline.station.calendar.before(begin, soonest.setup_time) - timeline.free
    return begin - max(timeline.free, arrival)


def _schedule_of(instance: Instance, rows: tuple[_Row, ...]) -> Schedule:
    orders: list[list[list[int]]] = [[[] for _ in range(count)] for count in instance.machines]
    completion, waits = [0.0] * instance.num_jobs, defaultdict[tuple[int, int], float](float)
    for op, held in ((row.operation, row.held) for row in rows):
        orders[op.stage][op.machine].append(op.job)
        completion[op.job] = max(completion[op.job], op.end)
        if held:
            waits[op.job, op.stage] += held
    if instance.is_flow_shop:
        return time_orders(instance, orders, waits)
    frozen = tuple(tuple(map(tuple, stage)) for stage in orders)
    scored, held_back = scores(instance, completion), tuple(sorted(waits.items()))
    return Timetable(instance, frozen, tuple(completion), *scored, held_back, rows=rows)
