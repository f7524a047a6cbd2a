"""What a plan has already started, the shop that remains, and the two together as one schedule."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.remainder import MachineState, remainder_of
from flowfront.shop.schedule import Operation, Schedule, Sequences, scores
from flowfront.shop.shifts import SECONDS_PER_UNIT
from flowfront.shop.timeline import Timeline

Place = tuple[int, int]
"""A stage and a machine, counted from 0."""


class Planned(NamedTuple):
    """One row of a plan. Its job may have been cancelled since, and its times corrected."""

    job: str
    place: Place
    setup_start: float | None
    start: float | None
    end: float | None
    family: str | None = None
    lateness: float | None = None


class Started(NamedTuple):
    row: Planned
    job: int | None  # None if it has been cancelled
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
        # A spreadsheet may save only the minutes, or the two decimals, that it shows.
        unit = instance.time_unit if instance.start else None
        times = (t for row in rows for t in (row.setup_start, row.start, row.end) if t)
        is_rounded = all(round(time, 2) == time for time in times)
        self.tolerance = 60.5 / SECONDS_PER_UNIT[unit] if unit else 0.0099 if is_rounded else 1e-5
        self.started: list[Started] = []
        self.corrected: list[Planned] = []
        self._index = {name: j for j, name in enumerate(instance.jobs)}
        self._left: dict[int, Started] = {}  # each job's latest operation
        self._states: dict[Place, MachineState] = {}
        self._listed = {(row.job, row.place[0]) for row in rows}
        by_machine: dict[Place, list[Planned]] = defaultdict(list)
        for row in rows:
            by_machine[row.place] += [row] * (row.start is not None)
        for place in sorted(by_machine):
            self._follow(
                place, sorted(by_machine[place], key=lambda row: (row.start, row.end or 0))
            )

    def on(self, instance: Instance) -> "Past":
        """The same plan and moment on another version of the shop."""
        return Past(instance, self.rows, self.now, self._known, self._new)

    def job_of(self, row: Planned) -> int | None:
        """None if the shop no longer has this operation."""
        job = self._index.get(row.job)
        return job if job is not None and self.instance.visits[job, row.place[0]] else None

    @cached_property
    def remainder(self) -> Instance | None:
        """The shop of the work that is left, if there is any."""
        progress = {job: (done.row.place[0], done.end) for job, done in self._left.items()}
        return remainder_of(self.instance, self.now, progress, self._states)

    def open_sequences(self, by_time: bool) -> Sequences:
        """The plan's other operations, in the order of their times or else of their rows."""
        begun = {id(done.row) for done in self.started}
        rows = [row for row in self.rows if id(row) not in begun]
        if by_time:
            rows = [row for row in rows if self.job_of(row) is not None]
            rows.sort(key=lambda row: math.inf if row.start is None else row.start)
        sequences: Sequences = [[[] for _ in range(count)] for count in self.instance.machines]
        for row in rows:
            stage, machine = row.place
            sequences[stage] += [[] for _ in range(machine + 1 - len(sequences[stage]))]
            sequences[stage][machine].append(row.job)
        return sequences

    def joined(self, rest: Schedule | None) -> "WholePlan":
        """With a schedule of the remainder."""
        shop = self.instance
        queues: dict[Place, list[tuple[int, tuple[float, ...]]]] = defaultdict(list)
        for done in self.started:
            queues[done.row.place] += [(done.job, done[2:])] if done.job is not None else []
        for op in rest.operations if rest else ():
            assert rest is not None
            queues[op.stage, op.machine].append((self._index[rest.instance.jobs[op.job]], op[4:]))
        operations = tuple(
            Operation(job, *place, position, *times)
            for place in sorted(queues)
            for position, (job, times) in enumerate(queues[place])
        )
        ends = {op.job: op.end for op in operations}
        completion = tuple(ends[job] for job in range(shop.num_jobs))
        orders = tuple(
            tuple(tuple(job for job, _ in queues[stage, k]) for k in range(count))
            for stage, count in enumerate(shop.machines)
        )
        return WholePlan(
            shop, orders, completion, *scores(shop, completion), past=self, timed=operations
        )

    def _follow(self, place: Place, rows: list[Planned]) -> None:
        (stage, machine), shop = place, self.instance
        for row in rows if machine >= shop.machines[stage] else ():
            if row.start is not None and row.start < self.now:
                raise InputError(
                    f"job {row.job!r} has started on machine {machine + 1} of stage "
                    f"{shop.stages[stage]!r}, which the shop no longer has; keep it and give --down"
                )
        if machine >= shop.machines[stage]:
            return
        timeline, gained = Timeline(shop.stations[stage][machine], shop.anticipatory), 0.0
        timeline.free = -math.inf
        for row in rows:
            done = self._settled(row, timeline)
            if done is None:  # the later rows' times rest on this one's
                break
            self.started.append(done)
            gain = self._gain(timeline, done)
            gained += gain
            timeline.free, timeline.gained = done.end, timeline.gained + gain
            timeline.last, timeline.load = (
                self._last(timeline, done),
                min(timeline.load + 1, shop.num_jobs - 1),
            )
            self._states[place] = MachineState(done.end, timeline.last, gained)
            if done.job is not None:
                self._left[done.job] = done

    def _settled(self, row: Planned, timeline: Timeline) -> Started | None:
        """The operation as it ran, or None if it has not begun."""
        assert row.start is not None
        job, (stage, machine) = self.job_of(row), row.place
        calendar, planned = (
            timeline.station.calendar,
            self._as_planned.stations[stage][machine].calendar,
        )
        setup, processing = (
            timeline.work(job) if job is not None and timeline.allows(job) else (math.inf, 0.0)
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
        arrival = self._arrival(job, stage) if begin < self.now else None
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
            return Started(row, job, min(shown, row.start), lengths[0], row.start, end)
        self.corrected += [row] * (is_cut or is_early)
        timeline.free = max(timeline.free, begin)
        timing = timeline.placed(lengths[0], lengths[1], arrival)
        return Started(row, job, *timing[:4]) if timing.setup_start < self.now else None

    def _arrival(self, job: int | None, stage: int) -> float | None:
        """When the job was free for this stage, or None if it has not begun the one before."""
        shop = self.instance
        earlier = [] if job is None else shop.visits[job, :stage].nonzero()[0].tolist()
        if job is None or not earlier:
            return -math.inf
        if (shop.jobs[job], earlier[-1]) not in self._listed:
            raise InputError(
                f"job {shop.jobs[job]!r} has started at stage {shop.stages[stage]!r}, but the plan "
                f"has no row for it at {shop.stages[earlier[-1]]!r}"
            )
        done = self._left.get(job)
        if done is None or done.row.place[0] != earlier[-1]:
            return None
        # A stated time is a fact even if it cut a lag short. A moved one is only our estimate.
        return done.end + shop.lags_before.item(job, stage) * (done.end != done.row.end)

    def _gain(self, timeline: Timeline, done: Started) -> float:
        gains, calendar = timeline.station.gains, timeline.station.calendar
        if gains is not None and done.job is not None:
            return gains.item(done.job)
        if self.instance.learning_gain == "time":
            return calendar.worked(done.end) - calendar.worked(done.start)
        return 1.0

    def _last(self, timeline: Timeline, done: Started) -> int:
        """For a cancelled job, another of its family stands in, or else the empty machine."""
        job, shop = self._index.get(done.row.job), self.instance
        by_family = timeline.station.changeovers.column is shop.family_numbers
        if job is None and by_family and done.row.family in shop.families:
            return shop.families.index(done.row.family)
        return -1 if job is None else job


class Change(NamedTuple):
    """What became of one operation: it is done, running, kept, moved, new or cancelled."""

    job: str
    stage: int
    status: str
    before: Planned | None
    after: Operation | None


@dataclass(frozen=True, repr=False, kw_only=True)
class WholePlan(Schedule):
    """The started operations as they ran, and the evaluator's times for the rest."""

    past: Past = field(compare=False)
    timed: tuple[Operation, ...]

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return self.timed

    def changes(self) -> Iterator[Change]:
        """For each of `operations` in turn, and then for the rows that have none."""
        past, jobs = self.past, self.instance.jobs
        rows = {(row.job, row.place[0]): row for row in past.rows}
        begun = {(done.job, done.row.place[0]) for done in past.started}
        for op in self.operations:
            row = rows.pop((jobs[op.job], op.stage), None)
            if (op.job, op.stage) in begun:
                status = "done" if op.end <= past.now else "running"
            elif row is None or row.start is None:
                status = "new"
            else:
                same = row.place[1] == op.machine and abs(row.start - op.start) <= past.tolerance
                status = "kept" if same else "moved"
            yield Change(jobs[op.job], op.stage, status, row, op)
        yield from (
            Change(job, stage, "cancelled", row, None) for (job, stage), row in rows.items()
        )

    def was_late(self) -> dict[str, bool]:
        """By the old plan's lateness, which a corrected end does not change; else by its end."""
        due, late = dict(zip(self.instance.jobs, self.instance.due.tolist(), strict=True)), {}
        for row in sorted(self.past.rows, key=lambda row: row.place):
            by = row.lateness
            if by is None and row.end is not None and row.job in due:
                by = row.end - due[row.job] - self.past.tolerance
            late[row.job] = by is not None and by > 0
        return late
