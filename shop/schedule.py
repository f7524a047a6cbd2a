"""The one evaluator: from each machine's job sequence to times, makespan and tardiness."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flowfront.shop.instance import Instance

Orders = tuple[tuple[tuple[int, ...], ...], ...]
"""`[stage][machine]`: job indices in processing order."""

Sequences = list[list[list[str]]]
"""`[stage][machine]`: job names in processing order."""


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
    """A timed schedule in which every operation starts as early as its sequences allow."""

    instance: Instance
    orders: Orders
    completion: tuple[float, ...]
    makespan: float
    tardiness: float

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(Operation(*times) for times in _timed(self.instance, self.orders))

    @property
    def sequences(self) -> Sequences:
        names = self.instance.jobs
        return [[[names[j] for j in jobs] for jobs in stage] for stage in self.orders]

    @property
    def setup_time(self) -> float:
        """The total of all setups, after learning."""
        return sum(operation.setup_time for operation in self.operations)

    @property
    def lateness(self) -> tuple[float, ...]:
        """Completion minus due date for each job: negative if early, -inf without a due date."""
        due = self.instance.due.tolist()
        return tuple(end - date for end, date in zip(self.completion, due, strict=True))

    def __repr__(self) -> str:
        return f"<Schedule makespan={self.makespan:.6f} tardiness={self.tardiness:.6f}>"


def time_orders(instance: Instance, orders: Iterable[Iterable[Iterable[int]]]) -> Schedule:
    """Time valid orders. For sequences from outside, `checker.evaluate` validates first."""
    frozen = []
    for stage, count in zip(orders, instance.machines, strict=True):
        used = tuple(map(tuple, stage))
        frozen.append(used + ((),) * (count - len(used)))
    completion = [0.0] * instance.num_jobs
    for times in _timed(instance, tuple(frozen)):
        completion[times[0]] = times[-1]
    jobs = zip(completion, instance.due.tolist(), instance.weights.tolist(), strict=True)
    tardiness = sum((weight * (end - due) for end, due, weight in jobs if end > due), 0.0)
    return Schedule(instance, tuple(frozen), tuple(completion), max(completion), tardiness)


def _timed(
    instance: Instance, orders: Orders
) -> Iterator[tuple[int, int, int, int, float, float, float, float]]:
    """The fields of each `Operation`, stage by stage."""
    arrival = instance.release.tolist()
    for stage, machines in enumerate(orders):
        processing = instance.processing[:, stage].tolist()
        factors = instance.factors[stage].tolist()
        setups = instance.setups[stage]
        for machine, jobs in enumerate(machines):
            free, row = 0.0, 0
            for position, job in enumerate(jobs):
                setup = setups.item(row, job) * factors[position]
                if instance.anticipatory:
                    setup_start = free
                    start = max(free + setup, arrival[job])
                else:
                    setup_start = max(free, arrival[job])
                    start = setup_start + setup
                free = arrival[job] = start + processing[job]
                row = job + 1
                yield job, stage, machine, position, setup_start, setup, start, free
