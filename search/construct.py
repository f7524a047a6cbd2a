"""A due-date dispatching rule in plain Python: a schedule at once, with nothing to compile."""

import heapq
import math
from itertools import pairwise

import numpy as np

from flowfront.search.budget import Budget
from flowfront.search.durations import usable_machines
from flowfront.search.ordering import Stuck, complete
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Lane, Schedule, time_orders
from flowfront.shop.stations import Station

_ORDERING_SECONDS = 10.0
_BETWEEN_LOOKS = 2_000  # operations timed between two looks at the clock


def dispatch_by_due_date(instance: Instance, budget: Budget | None = None) -> Schedule | Stuck:
    """Jobs enter by due date and go on as they arrive, each to the machine that ends it first.

    A job that may follow no machine's last one waits for another that it may follow. Once the
    budget has run out, the rest go to the machine that is free first by a rough reckoning.
    """
    dispatch, orders = _Dispatch(instance, budget or Budget()), []
    queue = np.lexsort((instance.due, instance.release))
    for stage, count in enumerate(usable_machines(instance)):
        arrival = np.array(dispatch.left) + instance.lags_before[:, stage]
        queue = queue[arrival[queue].argsort(kind="stable")]
        stations, arrivals = instance.stations[stage][:count], arrival.tolist()
        jobs = queue[instance.visits[queue, stage]].tolist()
        sequences, waiting = dispatch.stage(stations, jobs, arrivals)
        if dispatch.is_hurried:
            waiting = [job for job in waiting if not _slip_in(job, stations, sequences)]
        if waiting:
            limited = Budget(_ORDERING_SECONDS, budget)
            completed = complete(instance, stage, sequences, waiting, limited)
            if isinstance(completed, Stuck):
                return completed
            sequences = completed
            dispatch.retime(stations, sequences, arrivals)
        orders.append(sequences)
    return time_orders(instance, orders)


class _Dispatch:
    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.left: list[float] = instance.release.tolist()  # when each job left its last stage
        self.is_hurried = False
        self._anticipatory, self._budget, self._timed = instance.anticipatory, budget, 0

    def stage(
        self, stations: tuple[Station, ...], jobs: list[int], arrival: list[float]
    ) -> tuple[list[list[int]], list[int]]:
        """The machines' sequences, and the jobs that found no place."""
        lanes = [Lane(station, self._anticipatory) for station in stations]
        sequences: list[list[int]] = [[] for _ in lanes]
        waiting: list[int] = []
        for done, arriving in enumerate(jobs):
            if self._is_time_up(len(lanes)):
                return sequences, self._roughly(lanes, sequences, waiting + jobs[done:], arrival)
            job: int | None = arriving
            while job is not None:
                ends = [
                    (lane.timed(job, arrival[job]).end, k)
                    for k, lane in enumerate(lanes)
                    if lane.allows(job)
                ]
                if not ends:
                    waiting.append(job)
                    break
                self.left[job], k = min(ends)
                lanes[k].take(job, self.left[job])
                sequences[k].append(job)
                job = next(filter(lanes[k].allows, waiting), None)
                if job is not None:
                    waiting.remove(job)
        return sequences, waiting

    def retime(
        self, stations: tuple[Station, ...], sequences: list[list[int]], arrival: list[float]
    ) -> None:
        for station, jobs in zip(stations, sequences, strict=False):
            lane = Lane(station, self._anticipatory)
            for job in jobs:
                self.left[job] = lane.timed(job, arrival[job]).end
                lane.take(job, self.left[job])

    def _is_time_up(self, machines: int) -> bool:
        self._timed += machines
        if self._timed > _BETWEEN_LOOKS:
            self._timed, self.is_hurried = 0, self._budget.expired
        return self.is_hurried

    def _roughly(
        self, lanes: list[Lane], sequences: list[list[int]], jobs: list[int], arrival: list[float]
    ) -> list[int]:
        """Place jobs without a thought for learning or closed time. Returns those left over."""
        machines = sorted((lane.free, k, lane.last) for k, lane in enumerate(lanes))  # a heap
        stations, left, left_over = [lane.station for lane in lanes], self.left, []
        for job in jobs:
            unfit = []
            while machines:
                free, k, last = machines[0]
                work = stations[k].processing.item(job) + stations[k].setup(last, job)
                if work < math.inf:
                    left[job] = end = max(free, arrival[job]) + work
                    heapq.heapreplace(machines, (end, k, job))
                    sequences[k].append(job)
                    break
                unfit.append(heapq.heappop(machines))
            else:
                left_over.append(job)
            for machine in unfit:
                heapq.heappush(machines, machine)
        return left_over


def _slip_in(job: int, stations: tuple[Station, ...], sequences: list[list[int]]) -> bool:
    """Put a job at the last place where no changeover forbids it, if there is one."""
    for station, jobs in zip(stations, sequences, strict=True):
        if math.isnan(station.processing.item(job)):
            continue
        neighbours = list(enumerate(pairwise([-1, *jobs, None])))
        for place, (before, after) in reversed(neighbours):
            onwards = 0.0 if after is None else station.setup(job, after)
            if before is not None and station.setup(before, job) + onwards < math.inf:
                jobs.insert(place, job)
                return True
    return False
