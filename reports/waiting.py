"""Where a schedule's time goes: what each job waits for, and how busy each stage is."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from flowfront.reports.crews import Task, crew_tasks
from flowfront.reports.hindrances import NOISE, Cause, Hindrance, Reason, hindrances_of
from flowfront.reports.plots.tracks import batches_of, setup_end
from flowfront.shop.history import least_between
from flowfront.shop.pareto import at_most
from flowfront.shop.past import WholePlan
from flowfront.shop.plan_rows import Place
from flowfront.shop.rules.crews import Crew
from flowfront.shop.schedule import Schedule
from flowfront.shop.wording import length, listed, moment, stage_name

_MOST_QUEUES = 2  # named for one late job
_NOTABLE = 0.05  # of a job's time in the shop
# For each cause: its name in a table, and what is said of the machine that a job waited for.
_WORDS = {
    Cause.BLOCKED: ("blocked machine", "which {jobs} blocked for lack of room at {onward}"),
    Cause.BATCH: ("gathering a batch", "where a batch was waiting for {jobs}"),
    Cause.CREW: ("{crew}", "while the crew {crew} was taken"),
    Cause.UNBROKEN: ("no pause", "where work may not pause and did not fit before closed time"),
    Cause.LOTS: ("transfer lots", "where {work} was put off so as not to run out of transfer lots"),
    Cause.MAX_WAIT: (
        "maximum wait",
        "where {work} was put off to keep a maximum wait before {onward}",
    ),
    Cause.DELAY: ("held back", "where {work} was held back on purpose"),
    Cause.IDLE: ("idle machine", "which stood idle"),
}


class Passage(NamedTuple):
    """A job's time at one step. The six lengths add up to that from its arrival to its end."""

    arrival: float
    queue: float  # open time before its turn on the machine
    held: float  # open time of a deliberate delay
    setup: float  # as far as it was not done ahead
    run: float
    closed: float
    hindered: float = 0.0  # all of its `Waiting.waits`


class Load(NamedTuple):
    """A stage up to the makespan, in machine time. `queue` is the jobs' time."""

    open: float
    setup: float
    run: float
    queue: float
    blocked: float  # open time in which a finished job holds the machine

    @property
    def share(self) -> float:
        return min((self.setup + self.run) / self.open, 1.0) if self.open > 0 else 0.0

    @property
    def blocked_share(self) -> float:
        return min(self.blocked / self.open, 1.0 - self.share) if self.open > 0 else 0.0


def first_moment(schedule: Schedule) -> float:
    """0, unless a replanned shop starts after some of its work did."""
    return min(0.0, *(op.setup_start for op in schedule.operations))


class Waiting:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule, self.shop = schedule, schedule.instance
        self.routes, self.batches = schedule.routes, batches_of(schedule)

    @cached_property
    def crews(self) -> dict[Crew, list[Task]]:
        return crew_tasks(self.schedule)

    @cached_property
    def waits(self) -> dict[int, dict[Reason, float]]:
        """By place in `operations`: how long the rules of plants kept it waiting, and why.

        That is open time, except that unbroken work also answers for the closed time it avoids.
        """
        return self._within(by_clock=Cause.UNBROKEN)

    def waits_in_words(self, index: int) -> str:
        """A line for each, with the longest first."""
        waits = sorted(self.waits.get(index, {}).items(), key=lambda wait: -wait[1])
        return ",\n".join(
            f"{_WORDS[cause][0].format(crew=crew)}: {length(self.shop, time)}"
            for (cause, crew), time in waits
        )

    def batch_in_words(self, index: int) -> str:
        """The other jobs of its batch."""
        operations = self.schedule.operations
        return listed(
            [self.shop.jobs[operations[i].job] for i in self.batches[index] if i != index], 6
        )

    @cached_property
    def passages(self) -> list[Passage]:
        """For each of `operations`."""
        schedule, passages = self.schedule, []
        in_open_time = self._within(by_clock=None)
        for index, (op, arrival) in enumerate(
            zip(schedule.operations, self._arrivals, strict=True)
        ):
            calendar = self.shop.stations[op.stage][op.machine].calendar
            worked = calendar.worked if calendar.pauses else float
            turn = begin = max(arrival, op.setup_start)
            if schedule.held[index]:
                turn = min(max(arrival, schedule.could_begin(index)), begin)
            a, b, c, d, e = map(worked, (arrival, turn, begin, op.start, op.end))
            closed = max(op.end - arrival - (e - a), 0.0)
            if not self.shop.primitives.is_coupled:
                passages.append(Passage(arrival, b - a, c - b, d - c, e - d, closed))
                continue
            set_up = setup_end(self.shop, schedule.operations[self.batches[index][0]])
            setup = worked(max(set_up, begin)) - c
            opened, hindered = (
                sum(own.get(index, {}).values()) for own in (in_open_time, self.waits)
            )
            rest = (d - a - setup - opened, closed - hindered + opened)
            queue, closed = (time if time > NOISE else 0.0 for time in rest)
            passages.append(Passage(arrival, queue, 0.0, setup, e - d, closed, hindered))
        return passages

    @cached_property
    def loads(self) -> list[Load]:
        """For each stage."""
        origin, end = first_moment(self.schedule), self.schedule.makespan
        totals, leaves = [[0.0] * 4 for _ in self.shop.stages], self.schedule.leaves
        for index, op in enumerate(self.schedule.operations):
            passage, batch, run, blocked = self.passages[index], self.batches[index], 0.0, 0.0
            if index == batch[0]:
                run, leave = passage.run, max(leaves[index : batch.stop])
                worked = self.shop.stations[op.stage][op.machine].calendar.worked
                blocked = worked(leave) - worked(op.end) if leave > op.end else 0.0
            parts = (op.setup_time, run, passage.queue + passage.hindered, blocked)
            for part, time in enumerate(parts):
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
        travel, overlap, closed_twice = self._between_steps(route)
        shared = sum(map(self._longer_in_batch, route))
        work = sum(passage.setup + passage.run for passage in passages) - overlap - shared
        lags = float(shop.steps.lag[shop.steps.of_job(job)].sum())
        closed, held = (sum(getattr(p, name) for p in passages) for name in ("closed", "held"))
        closed, reasons = closed - closed_twice, []
        if due <= came:
            reasons.append("It was due before it could begin.")
        elif not at_most(work + lags + travel, due - came):
            needs = listed(
                ["setups", "work", *["lags"] * (lags > 0), *["travel"] * (travel > 0)], 4
            )
            reasons.append(
                f"Its own {needs} take {length(shop, work + lags + travel)}, and it had "
                f"{length(shop, due - came)}."
            )
        longest = sorted(route, key=lambda index: -self.passages[index].queue)[:_MOST_QUEUES]
        waits = [(self.passages[index].queue, self._queue(index)) for index in longest]
        waits += [
            for_others,
            (closed, f"Closed time cost it {length(shop, closed)}."),
            (held, f"It was held back on purpose for {length(shop, held)}."),
            (travel, f"Travel between machines cost it {length(shop, travel)}."),
            (shared, f"Longer jobs in its batch cost it {length(shop, shared)}."),
            *self._hindered(route),
        ]
        waits = sorted((w for w in waits if not at_most(w[0], 0.0)), key=lambda wait: -wait[0])
        notable = [text for time, text in waits if time >= _NOTABLE * span]
        return " ".join(reasons + (notable or [text for _, text in waits[:1]]))

    def _queue(self, index: int) -> str:
        shop, operations, passage = self.shop, self.schedule.operations, self.passages[index]
        op, station = operations[index], shop.stations[operations[index].stage]
        first = head = self.batches[index][0]
        while first and operations[first - 1][1:3] == op[1:3]:
            if operations[first - 1].end <= passage.arrival:
                break
            first -= 1
        cause = ""
        if ahead := [*dict.fromkeys(shop.jobs[other.job] for other in operations[first:head])]:
            cause = f", behind {listed(ahead, 3)}"
        elif station[op.machine].ready > passage.arrival:
            cause = f", which is not free until {moment(shop, station[op.machine].ready)}"
        return f"It waited {length(shop, passage.queue)} for {self._place(index)}{cause}."

    def _place(self, index: int) -> str:
        shop, op = self.shop, self.schedule.operations[index]
        step = f" (step {shop.steps.number(self.schedule.steps[index])})" * bool(shop.routes)
        return f"{shop.machine_names[op.stage][op.machine]} at {stage_name(shop, op.stage)}{step}"

    def _hindered(self, route: Sequence[int]) -> Iterator[tuple[float, str]]:
        """For each reason, the job's whole wait, and words for the step where it was longest."""
        shop, operations = self.shop, self.schedule.operations
        by_reason = defaultdict[Reason, dict[int, float]](dict)
        for index in route:
            for reason, time in self.waits.get(index, {}).items():
                by_reason[reason][index] = time
        for reason, times in by_reason.items():
            index, total = max(times, key=times.__getitem__), sum(times.values())
            op, arrival = operations[index], self._arrivals[index]
            places = [
                own.place
                for own in self._hindrances[op.stage, op.machine]
                if own.reason == reason and own.until > arrival and own.since < op.start
            ]
            jobs = [*dict.fromkeys(shop.jobs[operations[place].job] for place in places)]
            onward = (min(self.schedule.steps[place] + 1, len(operations) - 1) for place in places)
            stages = [*dict.fromkeys(stage_name(shop, shop.steps.stage.item(s)) for s in onward)]
            clause = _WORDS[reason.cause][1].format(
                jobs=listed(jobs, 3), onward=listed(stages, 3), crew=reason.crew,
                work="it" if jobs == [shop.jobs[op.job]] else "work",
            )  # fmt: skip
            text = f"It waited {length(shop, times[index])} for {self._place(index)}, {clause}"
            more = f", and likewise {length(shop, total - times[index])} elsewhere"
            yield total, f"{text}{more * (total - times[index] >= _NOTABLE * total)}."

    def _between_steps(self, route: Sequence[int]) -> tuple[float, float, float]:
        """A job's travel; the work that transfer lots let overlap; the closed time in overlaps."""
        shop, operations, primitives = self.shop, self.schedule.operations, self.shop.primitives
        travel = overlap = closed = 0.0
        for before, index in pairwise(route) if primitives.is_coupled else ():
            source, op = operations[before], operations[index]
            into = primitives.into[self.schedule.steps[index]]
            for distance in (d for d in into if d.before == self.schedule.steps[before]):
                travel += least_between(shop, distance, source[1:3], op[1:3]) - distance.least
                if rest := 1 - distance.share:
                    first, then = self.passages[before], self.passages[index]
                    overlap += min(rest * first.run, then.setup + rest * then.run)
                    calendar = shop.stations[source.stage][source.machine].calendar
                    passed = calendar.after(source.start, distance.share * first.run)
                    closed += source.end - passed - rest * first.run
        return travel, overlap, closed

    def _longer_in_batch(self, index: int) -> float:
        """By how much its batch runs longer than it would alone."""
        op, batch, steps = self.schedule.operations[index], self.batches[index], self.schedule.steps
        if len(batch) == 1:
            return 0.0
        slots = self.shop.steps.slot[list(steps[batch.start : batch.stop])]
        times = self.shop.stations[op.stage][op.machine].processing[slots]
        share = float(times[index - batch.start] / times.max()) if times.max() > 0 else 1.0
        return self.passages[index].run * (1 - share)

    @cached_property
    def _arrivals(self) -> list[float]:
        operations, primitives = self.schedule.operations, self.shop.primitives
        arrivals = list(self.schedule.arrivals)
        for route in self.routes if primitives.is_coupled and primitives.exclusive else ():
            for before, index in pairwise(route):  # an open shop's job was at another step
                arrivals[index] = max(arrivals[index], operations[before].end)
        # A corrected plan may start a job sooner than the shop would let it arrive.
        return [
            min(max(arrival, self._added.get(op.job, -math.inf)), op.start)
            for op, arrival in zip(operations, arrivals, strict=True)
        ]

    @cached_property
    def _hindrances(self) -> dict[Place, list[Hindrance]]:
        if not self.shop.primitives.is_coupled:
            return {}
        return hindrances_of(self.schedule, self._arrivals, self.crews)

    def _within(self, by_clock: Cause | None) -> dict[int, dict[Reason, float]]:
        """For each operation, its machine's hindrances from its arrival to its start."""
        operations, found = self.schedule.operations, defaultdict[int, dict[Reason, float]](dict)
        every = range(len(operations)) if self._hindrances else ()
        for place, group in groupby(every, lambda i: (operations[i].stage, operations[i].machine)):
            queue, hindrances = list(group), self._hindrances[place]
            waits = [(self._arrivals[i], operations[i].start) for i in queue]
            worked = np.vectorize(self.shop.stations[place[0]][place[1]].calendar.worked, [float])
            open_waits = worked(waits)
            for reason in dict.fromkeys(own.reason for own in hindrances):
                spans = [own[:2] for own in hindrances if own.reason == reason]
                edges, times = (
                    (np.array(spans), waits)
                    if reason.cause is by_clock
                    else (worked(spans), open_waits)
                )
                totals = np.r_[0, np.diff(edges).cumsum()].repeat(2)[1:-1]  # up to each edge
                lengths = np.diff(np.interp(times, edges.ravel(), totals)).ravel().tolist()
                for index, time in zip(queue, lengths, strict=True):
                    if time > NOISE:
                        found[index][reason] = time
        return dict(found)

    @cached_property
    def _added(self) -> dict[int, float]:
        """Jobs that came with a replanning did not wait before it."""
        if not isinstance(plan := self.schedule, WholePlan):
            return {}
        known = {row.job for row in plan.past.rows}
        return {job: plan.past.now for job, name in enumerate(self.shop.jobs) if name not in known}
