"""A timed schedule, and timing a flow shop's from each machine's sequence of jobs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from flowfront.shop import tabular
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner, at_most
from flowfront.shop.timeline import Timeline, Timing
from flowfront.shop.wording import counted, length, moment

Orders = tuple[tuple[tuple[int, ...], ...], ...]
"""`[stage][machine]`: job indices in processing order."""

Sequences = list[list[list[str]]]
"""`[stage][machine]`: job names in processing order."""

Delays = list[dict[str, float]]
"""`[stage]`: by job name, how long the setup is held back after it could have begun."""

JobStage = tuple[int, int]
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
    waits: tuple[tuple[JobStage, float], ...] = ()  # `delays`, by number

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        timed = _timed(self.instance, self.orders, dict(self.waits))
        return tuple(Operation(*row[:4], *row[4][:4]) for row in timed)

    @cached_property
    def steps(self) -> tuple[int, ...]:
        """For each of `operations`, its number among the shop's `steps`."""
        visits = self.instance.visits
        numbers = (visits.cumsum() - 1).reshape(visits.shape)
        return tuple(numbers.item(op.job, op.stage) for op in self.operations)

    @cached_property
    def held(self) -> tuple[float, ...]:
        """For each of `operations`, its deliberate delay."""
        waits = dict(self.waits)
        return tuple(waits.get((op.job, op.stage), 0.0) for op in self.operations)

    @cached_property
    def processing_times(self) -> tuple[float, ...]:
        """For each of `operations`, its processing time after learning and without pauses."""
        return tuple(row[-1].processing_time for row in _timed(self.instance, self.orders, {}))

    @cached_property
    def leaves(self) -> tuple[float, ...]:
        """For each of `operations`, when its job leaves the machine: at its end, unless blocked."""
        return tuple(op.end for op in self.operations)

    @cached_property
    def joins(self) -> tuple[bool, ...]:
        """For each of `operations`, whether it is in one batch with the one before.

        Only the first of a batch has its `setup_time`.
        """
        return (False,) * len(self.operations)

    @cached_property
    def routes(self) -> tuple[tuple[int, ...], ...]:
        """`[job]`: its places in `operations`, in the order in which they happen."""
        operations, steps = self.operations, self.instance.steps
        places = sorted(range(len(operations)), key=self.steps.__getitem__)
        if self.instance.primitives.exclusive:
            places.sort(key=lambda i: (operations[i].job, operations[i].start, operations[i].end))
        return tuple(tuple(places[a:b]) for a, b in pairwise(steps.first))

    def could_begin(self, index: int) -> float:
        """When the setup of one of `operations` was free to begin, but for delay and calendar."""
        free = self.freed(index)
        return free if self.instance.anticipatory else max(free, self.arrivals[index])

    def freed(self, index: int) -> float:
        """When the machine of one of `operations` was free for it."""
        op, leaves = self.operations[index], []
        while self.joins[index]:
            index -= 1
        for before in range(index - 1, -1, -1) if op.position else ():
            leaves.append(self.leaves[before])
            if not self.joins[before]:
                break
        return max(leaves, default=self.instance.stations[op.stage][op.machine].ready)

    @cached_property
    def arrivals(self) -> tuple[float, ...]:
        """For each of `operations`, when its job reached the stage."""
        left, arrivals = self.instance.release.tolist(), []
        for op in self.operations:
            arrivals.append(left[op.job] + self.instance.lags_before.item(op.job, op.stage))
            left[op.job] = op.end
        return tuple(arrivals)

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

    def records(self) -> list[tabular.Record]:
        """One for each operation, with names and any dates, as `pandas.DataFrame` takes them."""
        return _operation_records(self)

    def job_records(self) -> list[tabular.Record]:
        """One for each job, with its due date, completion and lateness."""
        return _job_records(self)

    def _repr_html_(self) -> str:
        return _as_html(self)

    def __repr__(self) -> str:
        delays = f" delays={len(self.waits)}" * bool(self.waits)
        return f"<Schedule makespan={self.makespan:.6f} tardiness={self.tardiness:.6f}{delays}>"


def time_orders(
    instance: Instance,
    orders: Iterable[Iterable[Iterable[int]]],
    waits: Mapping[JobStage, float] | None = None,
) -> Schedule:
    """Time valid orders. For sequences from outside, `checker.evaluate` validates first."""
    frozen = []
    for stage, count in zip(orders, instance.machines, strict=True):
        used = tuple(map(tuple, stage))
        frozen.append(used + ((),) * (count - len(used)))
    completion = [0.0] * instance.num_jobs
    held = {step: wait for step, wait in sorted((waits or {}).items()) if wait}
    for times in _timed(instance, tuple(frozen), held):
        completion[times[0]] = times[-1].end
    scored = scores(instance, completion)
    return Schedule(instance, tuple(frozen), tuple(completion), *scored, tuple(held.items()))


def scores(instance: Instance, completion: Sequence[float]) -> Corner:
    jobs = zip(completion, instance.due.tolist(), instance.weights.tolist(), strict=True)
    tardiness = sum((weight * (end - due) for end, due, weight in jobs if end > due), 0.0)
    return Corner(max(completion), tardiness)


def _timed(
    instance: Instance, orders: Orders, waits: Mapping[JobStage, float]
) -> Iterator[tuple[int, int, int, int, Timing]]:
    """Each operation's job, stage, machine, position and times, stage by stage."""
    left = instance.release.tolist()
    for stage, machines in enumerate(orders):
        lags = instance.lags_before[:, stage].tolist()
        for machine, jobs in enumerate(machines):
            timeline = Timeline(instance.stations[stage][machine], instance.anticipatory)
            for position, job in enumerate(jobs):
                wait = waits.get((job, stage), 0.0) if waits else 0.0
                timing = timeline.timed(job, left[job] + lags[job], wait)
                left[job] = end = timing.end
                timeline.take(job, end)
                yield job, stage, machine, position, timing


def _operation_records(schedule: Schedule) -> list[tabular.Record]:
    shop, is_late = schedule.instance, schedule.is_late
    by_step = any(step.family for step in shop.route_steps)
    records = (
        {
            "job": shop.jobs[op.job],
            **({} if shop.is_flow_shop else {"step": shop.steps.number(step)}),
            "stage": shop.stages[op.stage],
            "machine": shop.machine_names[op.stage][op.machine],
            "position": op.position + 1,
            "setup_start": tabular.shown(shop, op.setup_start),
            "start": tabular.shown(shop, op.start),
            "end": tabular.shown(shop, op.end),
            **({"leave": tabular.shown(shop, leave)} if "buffers" in shop.rules else {}),
            "setup_time": op.setup_time,
            "late": is_late[op.job],
            **({"family": tabular.family_of(shop, step)} if by_step else {}),
        }
        for op, step, leave in zip(
            schedule.operations, schedule.steps, schedule.leaves, strict=True
        )
    )
    return tabular.with_details(
        shop, zip((op.job for op in schedule.operations), records, strict=True)
    )


def _job_records(schedule: Schedule) -> list[tabular.Record]:
    shop, ruled = schedule.instance, tabular.rule_columns(schedule.instance)
    rows = zip(shop.jobs, schedule.completion, schedule.lateness, schedule.is_late, strict=True)
    records = (
        {
            "job": name,
            "due": tabular.shown(shop, shop.due.item(job)),
            **{heading: values[job] for heading, values in ruled.items()},
            "completion": tabular.shown(shop, end),
            "lateness": lateness if math.isfinite(lateness) else None,
            "late": is_late,
        }
        for job, (name, end, lateness, is_late) in enumerate(rows)
    )
    return tabular.with_details(shop, enumerate(records))


def _as_html(schedule: Schedule) -> str:
    shop = schedule.instance
    caption = (
        f"Finishes at {moment(shop, schedule.makespan)}, with {schedule.late_jobs} of "
        f"{counted(shop.num_jobs, 'job')} late; tardiness {length(shop, schedule.tardiness)}."
    )
    return tabular.table(caption, _operation_records(schedule))
