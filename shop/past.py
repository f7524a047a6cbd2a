"""What a plan has already started, the shop that remains, and the two together as one schedule."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.plan_rows import Place, Planned, in_time, steps_of, tolerance_of
from flowfront.shop.remainder import MachineState, goes_by_family, remainder_of
from flowfront.shop.schedule import Operation, Schedule, scores
from flowfront.shop.timeline import Timeline
from flowfront.shop.wording import moment


class Started(NamedTuple):
    row: Planned
    step: int | None  # of the shop's `steps`; None if it has been cancelled
    setup_start: float
    setup_time: float
    start: float
    end: float


class Breakdown(NamedTuple):
    place: Place
    begin: float
    end: float


def with_breakdowns(instance: Instance, breakdowns: Sequence[Breakdown]) -> Instance:
    if not breakdowns:
        return instance
    machines = [[m.given() for m in instance.machines_at(s)] for s in range(instance.num_stages)]
    for (stage, k), begin, end in breakdowns:
        machines[stage][k]["closed"] = [*machines[stage][k].get("closed", ()), (begin, end)]
    return instance.replace(machines=machines)


def run_of(shop: Instance, place: Place, start: float, end: float) -> float:
    """The open time between the two on that machine."""
    worked = shop.stations[place[0]][place[1]].calendar.worked
    return worked(end) - worked(start)


class Past:
    """A plan's operations that have begun by `now`, on a shop as it now is.

    Stated times stand. An operation that cannot have begun as stated, because its machine or its
    job was still busy or a new breakdown came between, is moved to when it could have.
    """

    def __init__(
        self,
        instance: Instance,
        rows: Sequence[Planned],
        now: float,
        known: Sequence[Breakdown] = (),
        new: Sequence[Breakdown] = (),
    ) -> None:
        self.now, self.rows, self.breakdowns = (
            now,
            tuple(rows),
            tuple(dict.fromkeys((*known, *new))),
        )
        self._known, self._new = tuple(known), tuple(new)
        self._as_planned = with_breakdowns(instance, known)
        self.instance = with_breakdowns(instance, self.breakdowns) if new else self._as_planned
        self.tolerance, self.steps = tolerance_of(instance, rows), steps_of(instance, rows)
        self.started: list[Started] = []
        self.corrected: dict[Planned, None] = {}
        self.by_step: dict[int, Started] = {}
        self._states: dict[Place, MachineState] = {}
        self._listed = set(self.steps)
        timed = [pair for pair in zip(rows, self.steps, strict=True) if pair[0].start is not None]
        self._timed = sorted(timed, key=lambda pair: in_time(pair[0]))
        self._awaited = _awaited(
            instance, ((s, r.setup_start, r.start, r.end) for r, s in self._timed if s is not None)
        )
        self._follow()

    def on(self, instance: Instance) -> "Past":
        """The same plan and moment on another version of the shop."""
        return Past(instance, self.rows, self.now, self._known, self._new)

    @cached_property
    def open_steps(self) -> list[int]:
        """For each step of the remainder, the shop's."""
        return [step for step in range(len(self.instance.steps)) if step not in self.by_step]

    @cached_property
    def remainder(self) -> Instance | None:
        """The shop of the work that is left, if there is any."""
        return self.remainder_behind(())

    def remainder_behind(self, leading: Sequence[int]) -> Instance | None:
        """The same, with those jobs first on every machine and in that order."""
        ends = {step: done.end for step, done in self.by_step.items()}
        return remainder_of(self.instance, self.now, ends, self._states, leading)

    def leading_jobs(self) -> list[int]:
        """Under one order of the jobs, the plan's, as far as the last job that has begun."""
        job_of = self.instance.steps.job.item
        begun = dict.fromkeys(job_of(s) for _, s in self._timed if s in self.by_step)
        if not self.instance.primitives.one_order:
            return []
        for counted in (self._listed, self.by_step):  # an edited plan may have no one order
            last: dict[Place, list[int]] = {}
            before = defaultdict[int, list[int]](list)
            for row, step in self._timed:
                if step is not None and step in counted:
                    before[job_of(step)] += last.get(row.place, [])
                    last[row.place] = [job_of(step)]
            ahead = {job: before[job] for job in begun}
            while more := {job for own in ahead.values() for job in own} - ahead.keys():
                ahead |= {job: before[job] for job in sorted(more)}
            with suppress(CycleError):
                return list(TopologicalSorter(ahead).static_order())
        return list(begun)

    def open_rows(self, rows: Sequence[Planned] | None = None) -> list[Planned]:
        """Those that have not started, with the remainder's step numbers, or 0 for no step."""
        steps = self.steps if rows is None else steps_of(self.instance, rows)
        begun, rest = {id(done.row) for done in self.started}, self.remainder
        numbers: dict[int | None, int] = {
            step: rest.steps.number(own) for own, step in enumerate(self.open_steps) if rest
        }
        return [
            row._replace(step=numbers.get(step, 0))
            for row, step in zip(self.rows if rows is None else rows, steps, strict=True)
            if step not in self.by_step and id(row) not in begun
        ]

    def missed(self) -> list[str]:
        """In words, the deadlines that work which has started does not meet."""
        shop, late = self.instance, {}
        for step, time, _ in shop.primitives.latest_ends:
            if (done := self.by_step.get(step)) and done.end > time + self.tolerance:
                late[shop.steps.job.item(step)] = time, done.end
        return [
            f"Job {shop.jobs[job]!r} misses its deadline of {moment(shop, time)}: work that has "
            f"started ends at {moment(shop, end)}."
            for job, (time, end) in late.items()
        ]

    def joined(self, rest: Schedule | None) -> "WholePlan":
        """With a schedule of the remainder."""
        shop, job_of = self.instance, self.instance.steps.job.item
        queues: dict[Place, list[tuple[int, int | None, tuple[float, ...]]]] = defaultdict(list)
        for done in self.started:
            queues[done.row.place] += [(done.step, None, done[2:])] if done.step is not None else []
        waits = defaultdict[tuple[int, int], float](float)
        for i, op in enumerate(rest.operations if rest else ()):
            assert rest is not None
            queues[op.stage, op.machine].append((step := self.open_steps[rest.steps[i]], i, op[4:]))
            if rest.held[i]:
                waits[job_of(step), op.stage] += rest.held[i]
        operations = tuple(
            Operation(job_of(step), *place, position, *times)
            for place in sorted(queues)
            for position, (step, _, times) in enumerate(queues[place])
        )
        origins = tuple(entry[:2] for place in sorted(queues) for entry in queues[place])
        ends = {op.job: op.end for op in sorted(operations, key=lambda op: op.end)}
        completion = tuple(ends[job] for job in range(shop.num_jobs))
        orders = tuple(
            tuple(tuple(job_of(step) for step, *_ in queues[stage, k]) for k in range(count))
            for stage, count in enumerate(shop.machines)
        )
        return WholePlan(
            shop, orders, completion, *scores(shop, completion), tuple(sorted(waits.items())),
            past=self, rest=rest, timed=operations, origins=origins,
        )  # fmt: skip

    def _follow(self) -> None:
        """Go along each machine until it needs work that has not begun, and round again."""
        shop = self.instance
        queues: dict[Place, deque[tuple[Planned, int | None]]] = defaultdict(deque)
        for row, step in self._timed:
            stage, machine = row.place
            if machine < shop.machines[stage]:
                queues[row.place].append((row, step))
            elif in_time(row)[0] < self.now:
                raise InputError(
                    f"job {row.job!r} has started on machine {machine + 1} of stage "
                    f"{shop.stages[stage]!r}, which the shop no longer has; keep it and give --down"
                )
        timelines = {p: Timeline(shop.stations[p[0]][p[1]], shop.anticipatory) for p in queues}
        for timeline in timelines.values():
            timeline.free = -math.inf
        count = -1
        while count < (count := len(self.started)):
            for place, queue in sorted(queues.items()):
                while queue and (done := self._settled(*queue[0], timelines[place])):
                    self._take(done, timelines[place])
                    queue.popleft()
        self.started.sort(key=lambda done: done.row.place)
        # The plan may be older than the rule that makes one job wait for another.
        for row, step in (queue[0] for queue in queues.values() if queue):
            if step is not None and in_time(row)[0] < self.now:
                jobs = {shop.steps.job[s] for s, _ in self._awaited[step] if s not in self.by_step}
                self.corrected |= {row: None} if jobs - {shop.steps.job[step]} else {}

    def _take(self, done: Started, timeline: Timeline) -> None:
        self.started.append(done)
        timeline.free, timeline.last = done.end, self._last(timeline, done)
        timeline.gained += self._gain(timeline, done)
        timeline.load = min(timeline.load + 1, len(timeline.station.processing) - 1)
        job = self._states[place].job if (place := done.row.place) in self._states else None
        if done.step is not None:
            self.by_step[done.step], job = done, self.instance.steps.job.item(done.step)
        self._states[place] = MachineState(done.end, timeline.last, timeline.gained, job)

    def _settled(self, row: Planned, step: int | None, timeline: Timeline) -> Started | None:
        """The operation as it ran, or None if it has not begun."""
        assert row.start is not None
        stage, machine = row.place
        slot = None if step is None else self.instance.steps.slot.item(step)
        calendar, planned = (
            timeline.station.calendar,
            self._as_planned.stations[stage][machine].calendar,
        )
        setup, processing = (
            timeline.work(slot) if slot is not None and timeline.allows(slot) else (math.inf, 0.0)
        )
        begin = planned.before(row.start, setup) if setup < math.inf else -math.inf
        shown = (
            row.setup_start
            if row.setup_start is not None
            else begin
            if begin > -math.inf
            else row.start
        )
        # A setup that the plan shows far ahead of its job is not the start of the operation.
        begin = min(shown if begin - shown < self.tolerance else begin, row.start)
        arrival = self._arrival(step) if begin < self.now else None
        if arrival is None:
            return None
        end = planned.after(row.start, processing) if row.end is None else row.end
        if end < row.start - self.tolerance:
            raise InputError(
                f"job {row.job!r} ends before it starts at stage {self.instance.stages[stage]!r}"
            )
        lengths = [
            planned.worked(b) - planned.worked(a) for a, b in ((begin, row.start), (row.start, end))
        ]
        open_time = calendar.worked(end) - calendar.worked(begin)
        is_cut = open_time < min(sum(lengths), setup + processing) - self.tolerance
        is_early = (
            max(timeline.free - begin, arrival - (row.start if timeline.anticipatory else begin))
            > self.tolerance
        )
        if not is_cut and not is_early and row.end is not None:
            shown = (
                shown
                if timeline.anticipatory and shown >= timeline.free - self.tolerance
                else begin
            )
            return Started(row, step, min(shown, row.start), lengths[0], row.start, end)
        self.corrected |= {row: None} if is_cut or is_early else {}
        timeline.free = max(timeline.free, begin)
        timing = timeline.placed(lengths[0], lengths[1], arrival)
        return Started(row, step, *timing[:4]) if timing.setup_start < self.now else None

    def _arrival(self, step: int | None) -> float | None:
        """When the step was free to begin, or None if it waits for one that has not begun."""
        if step is None:
            return -math.inf
        shop, steps, arrival = self.instance, self.instance.steps, -math.inf
        for before, least in self._awaited[step]:
            if done := self.by_step.get(before):
                # A stated time is a fact even if it cut a lag short. A moved one is our estimate.
                arrival = max(arrival, done.end + least * (done.end != done.row.end))
            elif before in self._listed:
                return None
            elif steps.job[before] == steps.job[step]:
                raise InputError(
                    f"job {shop.jobs[steps.job[step]]!r} has started at stage "
                    f"{shop.stages[steps.stage[step]]!r}, but the plan has no row for it at "
                    f"{shop.stages[steps.stage[before]]!r}"
                )
        return arrival

    def _gain(self, timeline: Timeline, done: Started) -> float:
        gains, calendar = timeline.station.gains, timeline.station.calendar
        if gains is not None and done.step is not None:
            return gains.item(self.instance.steps.slot.item(done.step))
        if self.instance.learning_gain == "time":
            return calendar.worked(done.end) - calendar.worked(done.start)
        return 1.0

    def _last(self, timeline: Timeline, done: Started) -> int:
        """For cancelled work, another slot of its family stands in, or else the empty machine."""
        shop, row = self.instance, done.row
        if done.step is not None:
            return shop.steps.slot.item(done.step)
        if row.job in shop.jobs and not shop.routes:
            return shop.jobs.index(row.job)
        if row.family not in shop.family_names or not goes_by_family(shop, row.place):
            return -1
        alike = timeline.station.changeovers.column == shop.family_names.index(row.family)
        return int(alike.argmax()) if alike.any() else -1


def _awaited(
    shop: Instance, in_turn: Iterable[tuple[int, float | None, float | None, float | None]]
) -> list[list[tuple[int, float]]]:
    """`[step]`: the steps that it waits for, each with the least time after that one's end.

    `in_turn` has steps with their setup start, start and end, in the order of those times.
    """
    primitives, holders = shop.primitives, defaultdict[int, list[int]](list)
    awaited = [[(d.before, d.least) for d in own] for own in primitives.into]
    for step, setup_start, start, end in in_turn:
        begin = start if shop.anticipatory or setup_start is None else setup_start
        if primitives.exclusive_of[step] >= 0 and begin != end:
            holders[primitives.exclusive_of[step]].append(step)
    for before, step in (pair for own in holders.values() for pair in pairwise(own)):
        awaited[step].append((before, 0.0))
    return awaited


class Change(NamedTuple):
    """What became of one operation: it is done, running, kept, moved or new."""

    step: int
    status: str
    before: Planned | None
    after: Operation


@dataclass(frozen=True, repr=False, kw_only=True)
class WholePlan(Schedule):
    """The started operations as they ran, and the evaluator's times for the rest."""

    past: Past = field(compare=False)
    rest: Schedule | None = field(compare=False)
    timed: tuple[Operation, ...]
    origins: tuple[tuple[int, int | None], ...]  # each one's step, and its place in `rest`

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return self.timed

    @cached_property
    def steps(self) -> tuple[int, ...]:
        return tuple(step for step, _ in self.origins)

    @cached_property
    def held(self) -> tuple[float, ...]:
        return tuple(
            self.rest.held[i] if self.rest and i is not None else 0.0 for _, i in self.origins
        )

    @cached_property
    def processing_times(self) -> tuple[float, ...]:
        return tuple(
            self.rest.processing_times[i]
            if self.rest and i is not None
            else run_of(self.instance, op[1:3], op.start, op.end)
            for op, (_, i) in zip(self.timed, self.origins, strict=True)
        )

    @cached_property
    def arrivals(self) -> tuple[float, ...]:
        shop, by_step = self.instance, dict(zip(self.steps, self.timed, strict=True))
        in_turn = sorted(by_step.items(), key=lambda pair: (pair[1].start, pair[1].end))
        awaited = _awaited(shop, ((s, op.setup_start, op.start, op.end) for s, op in in_turn))
        # A job that has begun is there, whatever its release says.
        begun = {shop.steps.job[step] for step in self.past.by_step}
        return tuple(
            max(
                [by_step[s].end + least for s, least in awaited[step]]
                + [shop.primitives.earliest.item(step)] * (op.job not in begun or not awaited[step])
            )
            for step, op in by_step.items()
        )

    def could_begin(self, index: int) -> float:
        own = self.origins[index][1]
        return (
            self.rest.could_begin(own)
            if self.rest and own is not None
            else super().could_begin(index)
        )

    def changes(self) -> Iterator[Change]:
        """For each of `operations`."""
        past = self.past
        rows = dict(zip(past.steps, past.rows, strict=True))
        for op, step in zip(self.operations, self.steps, strict=True):
            row = rows.get(step)
            if step in past.by_step:
                status = "done" if op.end <= past.now else "running"
            elif row is None or row.start is None:
                status = "new"
            else:
                same = row.place[1] == op.machine and abs(row.start - op.start) <= past.tolerance
                status = "kept" if same else "moved"
            yield Change(step, status, row, op)

    def was_late(self) -> dict[str, bool]:
        """By the old plan's lateness, which a corrected end does not change; else by its end."""
        due, late = dict(zip(self.instance.jobs, self.instance.due.tolist(), strict=True)), {}
        rows = sorted(self.past.rows, key=lambda row: row.place)
        if not self.instance.is_flow_shop:  # the row with the lateness is the job's last
            rows.sort(key=lambda row: (row.lateness is not None, row.end or 0.0))
        for row in rows:
            by = row.lateness
            if by is None and row.end is not None and row.job in due:
                by = row.end - due[row.job] - self.past.tolerance
            late[row.job] = by is not None and by > 0
        return late
