"""The Python side of the kernels' archive: it grows, merges and turns into schedules."""

from collections.abc import Iterable, Sequence

import numpy as np

from flowfront.search.budget import Budget
from flowfront.search.compiling import Ints
from flowfront.search.goal import Goal, Outcome
from flowfront.search.kernels.archive import MACHINE, ORDER, PLAN_PARTS, Archive, absorb
from flowfront.search.kernels.state import Cost, Effort
from flowfront.search.kernels.timing import INVALID
from flowfront.shop.choice import worth_reading
from flowfront.shop.fields import Floats
from flowfront.shop.instance import Instance
from flowfront.shop.pareto import Corner
from flowfront.shop.schedule import Schedule, time_orders

# Evaluating and writing out one operation of a reported schedule, with a margin.
_SECONDS_PER_OPERATION = 6e-6
_WITH_CALENDARS = 2  # times as long
_SECONDS_AFTER_INTERRUPT = 10.0  # by that reckoning, which is about three times the truth


class Store:
    """An unbounded non-dominated archive."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._archive = self._empty(64)
        # Where machines are alike, the kernels know only as many as there are jobs.
        self._renumbered = [len(set(stations)) == 1 for stations in instance.stations]

    def __len__(self) -> int:
        return int(self._archive.size[0])

    @property
    def makespan(self) -> Floats:
        return self._archive.makespan[: len(self)]

    @property
    def tardiness(self) -> Floats:
        return self._archive.tardiness[: len(self)]

    def corners(self) -> list[Corner]:
        return list(map(Corner, self.makespan.tolist(), self.tardiness.tolist()))

    def glimpse(self) -> list[Corner]:
        """The valid scores while a kernel may be at work; none if it is caught between two."""
        archive = self._archive
        size = archive.size.item(0)
        makespan, tardiness = archive.makespan[:size].copy(), archive.tardiness[:size].copy()
        is_whole = (np.diff(makespan, prepend=0) > 0).all() and (np.diff(tardiness) < 0).all()
        corners = map(Corner, makespan.tolist(), tardiness.tolist()) if is_whole else ()
        return [corner for corner in corners if corner.makespan < INVALID]

    def with_room(self, extra: int = 0) -> Archive:
        """The arrays for a kernel, at most half full."""
        needed = 2 * (len(self) + extra)
        if needed > len(self._archive.slot):
            larger = self._empty(2 * needed)
            absorb(larger, self._archive)
            self._archive = larger
        return self._archive

    def clear(self) -> None:
        self._archive.size[0] = 0

    def merge(self, other: "Store") -> None:
        absorb(self.with_room(len(other)), other._archive)

    def add(self, schedules: Sequence[Schedule]) -> None:
        batch = self._empty(len(schedules))
        batch.size[0] = len(schedules)
        for i, schedule in enumerate(schedules):
            batch.makespan[i], batch.tardiness[i] = schedule.makespan, schedule.tardiness
            for stage, machines in enumerate(schedule.orders):
                used = [jobs for jobs in machines if jobs or not self._renumbered[stage]]
                jobs = [job for jobs in used for job in jobs]
                batch.plans[i, ORDER, stage, : len(jobs)] = jobs
                batch.plans[i, MACHINE, stage, jobs] = [
                    k for k, own in enumerate(used) for _ in own
                ]
        absorb(self.with_room(len(schedules)), batch)

    def plan(self, index: int) -> Ints:
        return np.array(self._archive.plans[self._archive.slot[index]])

    def cheapest(self, cost: Cost) -> tuple[int, float]:
        """The index and the price of the best point in a direction."""
        prices = (
            cost.per_makespan * self.makespan
            + cost.per_tardiness * self.tardiness
            + cost.per_excess_makespan * np.maximum(0, self.makespan - cost.makespan_cap)
            + cost.per_excess_tardiness * np.maximum(0, self.tardiness - cost.tardiness_cap)
        )
        return int(prices.argmin()), float(prices.min())

    def best_plan(self, cost: Cost) -> Ints:
        return self.plan(self.cheapest(cost)[0])

    def reporting_seconds(self, goal: Goal) -> float:
        """The time to keep back for `schedules`, which matters at a thousand jobs."""
        return min(len(self), len(goal.alphas) or len(self)) * self._seconds_per_point()

    def schedules(self, goal: Goal) -> list[Schedule]:
        """The valid points that the goal asks for, timed by the evaluator."""
        return [self._schedule(self.plan(index)) for index in self._wanted(goal).values()]

    def outcome(self, goal: Goal, budget: Budget) -> Outcome:
        """`schedules`, but after Ctrl-C only as many as can be timed in a few seconds."""
        wanted = self._wanted(goal)
        corners, most = list(wanted), int(_SECONDS_AFTER_INTERRUPT / self._seconds_per_point())
        if not budget.interrupted or len(corners) <= max(most, 3):  # the ends and the knee
            return Outcome(self.schedules(goal))
        kept = [wanted[corners[i]] for i in worth_reading(corners, most)]
        note = f"To stop promptly, {len(kept)} of the {len(corners)} points found were kept."
        return Outcome([self._schedule(self.plan(index)) for index in kept], notes=[note])

    def _seconds_per_point(self) -> float:
        each = _SECONDS_PER_OPERATION * (_WITH_CALENDARS if self.instance.has_calendars else 1)
        return self.instance.processing.size * each

    def _wanted(self, goal: Goal) -> dict[Corner, int]:
        """The valid points that the goal asks for, in order, with their indices."""
        corners = [corner for corner in self.corners() if corner.makespan < INVALID]
        wanted: Iterable[Corner | None] = {
            goal.best(corners, alpha) for alpha in goal.alphas
        } or goal.front(corners)
        index = {corner: i for i, corner in enumerate(corners)}
        return {corner: index[corner] for corner in sorted(filter(None, wanted))}

    def _schedule(self, plan: Ints) -> Schedule:
        orders = []
        for stage, count in enumerate(self.instance.visits.sum(axis=0)):
            jobs = plan[ORDER, stage, :count]
            machines = plan[MACHINE, stage, jobs]
            every = range(self.instance.machines[stage])
            numbers = np.unique(machines) if self._renumbered[stage] else every
            orders.append([jobs[machines == k].tolist() for k in numbers])
        return time_orders(self.instance, orders)

    def _empty(self, capacity: int) -> Archive:
        shape = (capacity, PLAN_PARTS, self.instance.num_stages, self.instance.num_jobs)
        return Archive(
            np.zeros(1, np.int64), np.zeros(capacity), np.zeros(capacity),
            np.arange(capacity), np.zeros(shape, np.uint16),
        )  # fmt: skip


def share_effort(seed: int, threads: int, evaluations: int | None, stop: Ints) -> list[Effort]:
    """A random stream and an equal part of the evaluation budget for each thread."""
    total = 2**62 if evaluations is None else evaluations
    threads = min(threads, total)
    return [
        Effort(
            stream.generate_state(1, np.uint64),
            np.array([0, total // threads + (i < total % threads)]),
            stop,
        )
        for i, stream in enumerate(np.random.SeedSequence(seed).spawn(threads))
    ]


def is_spent(effort: Effort) -> bool:
    return bool(effort.stop[0] or effort.evaluations[0] >= effort.evaluations[1])
