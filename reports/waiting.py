"""Where a schedule's time goes: what each job waits for, and how busy each stage is."""

import math
from functools import cached_property
from typing import NamedTuple

from flowfront.shop.pareto import at_most
from flowfront.shop.past import WholePlan
from flowfront.shop.schedule import Schedule
from flowfront.shop.wording import length, listed, moment, stage_name

_MOST_QUEUES = 2  # named for one late job
_NOTABLE = 0.05  # of a job's time in the shop


class Passage(NamedTuple):
    """A job's time at one step. The five lengths add up to that from its arrival to its end."""

    arrival: float
    queue: float  # open time before its turn on the machine
    held: float  # open time of a deliberate delay
    setup: float  # as far as it was not done ahead
    run: float
    closed: float


class Load(NamedTuple):
    """A stage up to the makespan, in machine time. `queue` is the jobs' time."""

    open: float
    setup: float
    run: float
    queue: float

    @property
    def share(self) -> float:
        return min((self.setup + self.run) / self.open, 1.0) if self.open > 0 else 0.0


def first_moment(schedule: Schedule) -> float:
    """0, unless a replanned shop starts after some of its work did."""
    return min(0.0, *(op.setup_start for op in schedule.operations))


class Waiting:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.shop = schedule, schedule.instance
        self.routes = schedule.routes

    @cached_property
    def passages(self) -> list[Passage]:
        """For each of `operations`."""
        schedule, passages = self.schedule, []
        for index, op in enumerate(schedule.operations):
            calendar = self.shop.stations[op.stage][op.machine].calendar
            worked = calendar.worked if calendar.pauses else float
            # A corrected plan may start a job sooner than the shop would let it arrive.
            arrival = min(
                max(schedule.arrivals[index], self._added.get(op.job, -math.inf)), op.start
            )
            turn = begin = max(arrival, op.setup_start)
            if schedule.held[index]:
                turn = min(max(arrival, schedule.could_begin(index)), begin)
            a, b, c, d, e = map(worked, (arrival, turn, begin, op.start, op.end))
            closed = max(op.end - arrival - (e - a), 0.0)
            passages.append(Passage(arrival, b - a, c - b, d - c, e - d, closed))
        return passages

    @cached_property
    def loads(self) -> list[Load]:
        """For each stage."""
        origin, end = first_moment(self.schedule), self.schedule.makespan
        totals = [[0.0] * 3 for _ in self.shop.stages]
        for op, passage in zip(self.schedule.operations, self.passages, strict=True):
            for part, time in enumerate((op.setup_time, passage.run, passage.queue)):
                totals[op.stage][part] += time
        opens = (
            sum(
                max(s.calendar.worked(end) - s.calendar.worked(s.ready or origin), 0.0) for s in own
            )
            for own in self.shop.stations
        )
        return [Load(time, *total) for time, total in zip(opens, totals, strict=True)]

    @property
    def bottleneck(self) -> int:
        """The stage whose machines are busy for most of their open time."""
        return max(range(len(self.loads)), key=lambda stage: self.loads[stage].share)

    @cached_property
    def predecessors(self) -> dict[int, int]:
        """For each job that waits for others, the last of their `operations` that it waits for."""
        operations, found = self.schedule.operations, {}
        places = {step: index for index, step in enumerate(self.schedule.steps)}
        pairs = ((places[d.before], places[d.after]) for d in self.shop.primitives.distances)
        for before, index in sorted(pairs, key=lambda pair: operations[pair[0]].end):
            if operations[before].job != operations[index].job:
                found[operations[index].job] = before
        return found

    def wait_for_others(self, job: int) -> tuple[float, str]:
        """How long after its release another job kept it from beginning, and that in words."""
        if job not in self.predecessors:
            return 0.0, ""
        shop, last = self.shop, self.schedule.operations[self.predecessors[job]]
        came = max(shop.release.item(job), self._added.get(job, -math.inf))
        wait = min(last.end, self.passages[self.routes[job][0]].arrival) - came
        if at_most(wait, 0.0):
            return 0.0, ""
        return wait, (
            f"It waited {length(shop, wait)} for job {shop.jobs[last.job]}, which is complete at "
            f"{moment(shop, last.end)}."
        )

    def why_late(self, job: int) -> str:
        shop, route = self.shop, self.routes[job]
        passages = [self.passages[index] for index in route]
        for_others = self.wait_for_others(job)
        due, came = shop.due.item(job), passages[0].arrival - for_others[0]
        span = self.schedule.completion[job] - came
        work = sum(passage.setup + passage.run for passage in passages)
        lags = float(shop.steps.lag[shop.steps.of_job(job)].sum())
        closed, held = (sum(getattr(p, name) for p in passages) for name in ("closed", "held"))
        reasons = []
        if due <= came:
            reasons.append("It was due before it could begin.")
        elif not at_most(work + lags, due - came):
            needs = "setups, work and lags" if lags else "setups and work"
            reasons.append(
                f"Its own {needs} take {length(shop, work + lags)}, and it had "
                f"{length(shop, due - came)}."
            )
        longest = sorted(route, key=lambda index: -self.passages[index].queue)[:_MOST_QUEUES]
        waits = [(self.passages[index].queue, self._queue(index)) for index in longest]
        waits += [
            for_others,
            (closed, f"Closed time cost it {length(shop, closed)}."),
            (held, f"It was held back on purpose for {length(shop, held)}."),
        ]
        waits = sorted((w for w in waits if not at_most(w[0], 0.0)), key=lambda wait: -wait[0])
        notable = [text for time, text in waits if time >= _NOTABLE * span]
        return " ".join(reasons + (notable or [text for _, text in waits[:1]]))

    def _queue(self, index: int) -> str:
        shop, operations, passage = self.shop, self.schedule.operations, self.passages[index]
        op, station = operations[index], shop.stations[operations[index].stage]
        place = f"{shop.machine_names[op.stage][op.machine]} at {stage_name(shop, op.stage)}"
        place += f" (step {shop.steps.number(self.schedule.steps[index])})" * bool(shop.routes)
        first = index
        while first > index - op.position and operations[first - 1].end > passage.arrival:
            first -= 1
        cause = ""
        if ahead := [*dict.fromkeys(shop.jobs[other.job] for other in operations[first:index])]:
            cause = f", behind {listed(ahead, 3)}"
        elif station[op.machine].ready > passage.arrival:
            cause = f", which is not free until {moment(shop, station[op.machine].ready)}"
        return f"It waited {length(shop, passage.queue)} for {place}{cause}."

    @cached_property
    def _added(self) -> dict[int, float]:
        """Jobs that came with a replanning did not wait before it."""
        if not isinstance(plan := self.schedule, WholePlan):
            return {}
        known = {row.job for row in plan.past.rows}
        return {job: plan.past.now for job, name in enumerate(self.shop.jobs) if name not in known}
