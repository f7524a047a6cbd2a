"""The one evaluator: from each machine's job sequence to times, makespan and tardiness."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from flowfront.shop.instance import Instance
from flowfront.shop.pareto import at_most

Orders = tuple[tuple[tuple[int, ...], ...], ...]
"""`[stage][machine]`: job indices in processing order."""

Sequences = list[list[list[str]]]
"""`[stage][machine]`: job names in processing order."""

Delays = list[dict[str, float]]
"""`[stage]`: by job name, how long the setup is held back after it could have begun."""

Step = tuple[int, int]
"""A job and a stage, counted from 0."""


class Operation(NamedTuple):
    """One job on one machine. `job`, `stage`, `machine` and `position` count from 0."""

    job: int
    stage: int
    machine: int
    position: int
    setup_start: float
    setup_time: float
    start: float
    end: float


@dataclass(frozen=True, repr=False)
class Schedule:
    """A timed schedule in which every operation starts as early as sequences and delays allow."""

    instance: Instance
    orders: Orders
    completion: tuple[float, ...]
    makespan: float
    tardiness: float
    waits: tuple[tuple[Step, float], ...] = ()  # `delays`, by number

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        timed = _timed(self.instance, self.orders, dict(self.waits))
        return tuple(Operation(*times) for times in timed)

    @property
    def sequences(self) -> Sequences:
        names = self.instance.jobs
        return [[[names[j] for j in jobs] for jobs in stage] for stage in self.orders]

    @property
    def delays(self) -> Delays:
        """The deliberate delays; an empty list if there are none."""
        delays: Delays = [{} for _ in self.orders] if self.waits else []
        for (job, stage), wait in self.waits:
            delays[stage][self.instance.jobs[job]] = wait
        return delays

    @property
    def setup_time(self) -> float:
        """The total of all setups, after learning."""
        return sum(operation.setup_time for operation in self.operations)

    @property
    def flow_time(self) -> float:
        """The total time from release to completion."""
        return sum(self.completion) - float(self.instance.release.sum())

    @property
    def is_late(self) -> tuple[bool, ...]:
        """For each job, whether it misses its due date by more than rounding noise."""
        due = self.instance.due.tolist()
        return tuple(not at_most(end, date) for end, date in zip(self.completion, due, strict=True))

    @property
    def late_jobs(self) -> int:
        return sum(self.is_late)

    @property
    def lateness(self) -> tuple[float, ...]:
        """Completion minus due date for each job: negative if early, -inf without a due date."""
        due = self.instance.due.tolist()
        return tuple(end - date for end, date in zip(self.completion, due, strict=True))

    def __repr__(self) -> str:
        delays = f" delays={len(self.waits)}" * bool(self.waits)
        return f"<Schedule makespan={self.makespan:.6f} tardiness={self.tardiness:.6f}{delays}>"


def time_orders(
    instance: Instance,
    orders: Iterable[Iterable[Iterable[int]]],
    waits: Mapping[Step, float] | None = None,
) -> Schedule:
    """Time valid orders. For sequences from outside, `checker.evaluate` validates first."""
    frozen = []
    for stage, count in zip(orders, instance.machines, strict=True):
        used = tuple(map(tuple, stage))
        frozen.append(used + ((),) * (count - len(used)))
    completion = [0.0] * instance.num_jobs
    held = {step: wait for step, wait in sorted((waits or {}).items()) if wait}
    for times in _timed(instance, tuple(frozen), held):
        completion[times[0]] = times[-1]
    jobs = zip(completion, instance.due.tolist(), instance.weights.tolist(), strict=True)
    tardiness = sum((weight * (end - due) for end, due, weight in jobs if end > due), 0.0)
    return Schedule(
        instance, tuple(frozen), tuple(completion), max(completion), tardiness, tuple(held.items())
    )


def delayed_to(schedule: Schedule, ends: Mapping[Step, float], snug: Container[Step]) -> Schedule:
    """The schedule with the delays that make its operations end no sooner than `ends`.

    An anticipatory setup moves up to its processing if that is delayed, or if it is in `snug`.
    """
    waits = dict(schedule.waits)
    for index in range(len(schedule.operations)):  # a delay moves only the operations after it
        op = schedule.operations[index]
        step, ready = (op.job, op.stage), op.setup_start + op.setup_time
        shift = 0.0 if at_most(ends[step], op.end) else ends[step] - op.end
        if shift or (step in snug and op.setup_time and not at_most(op.start, ready)):
            wait = waits.get(step, 0.0) + op.start - ready + shift
            waits[step] = float(f"{wait:.15g}")  # the digits that a spreadsheet keeps
            schedule = time_orders(schedule.instance, schedule.orders, waits)
    return schedule


class Lane:
    """One machine while it is given its jobs. This is the plain timing step."""

    def __init__(self, instance: Instance, stage: int) -> None:
        self.anticipatory, self.setups = instance.anticipatory, instance.setups[stage]
        self.processing, self.factors = instance.processing[:, stage], instance.factors[stage]
        self.free, self.last, self.load = 0.0, -1, 0

    def timed(self, job: int, arrival: float, wait: float = 0.0) -> tuple[float, ...]:
        """The setup's start and length, and the processing's start and end, if it came next."""
        setup = self.setups.item(self.last + 1, job) * self.factors.item(self.load)
        setup_start = (self.free if self.anticipatory else max(self.free, arrival)) + wait
        start = max(setup_start + setup, arrival)
        return setup_start, setup, start, start + self.processing.item(job)

    def take(self, job: int, end: float) -> None:
        self.free, self.last, self.load = end, job, self.load + 1


def _timed(instance: Instance, orders: Orders, waits: Mapping[Step, float]) -> Iterator[Any]:
    """The fields of each `Operation`, stage by stage."""
    arrival = instance.release.tolist()
    for stage, machines in enumerate(orders):
        for machine, jobs in enumerate(machines):
            lane = Lane(instance, stage)
            for position, job in enumerate(jobs):
                times = lane.timed(job, arrival[job], waits.get((job, stage), 0.0))
                arrival[job] = times[-1]
                lane.take(job, times[-1])
                yield job, stage, machine, position, *times
