"""The operations of a plan that have begun by some moment, as they ran."""

import math
from bisect import insort
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.network import at_events, earliest_leaves
from flowfront.shop.plan_rows import (
    CANCELLED,
    DONE,
    LOST,
    OPEN,
    PART,
    Place,
    Planned,
    in_time,
    steps_of,
    tolerance_of,
)
from flowfront.shop.plan_rows import run_of as run_of
from flowfront.shop.primitives import Distance, Event, Resource
from flowfront.shop.rules.rule import is_before, overloads
from flowfront.shop.tabular import family_of
from flowfront.shop.timeline import Timeline, Timing

LATER = 1e100  # a time that the new plan is to decide. Infinity does not suit `is_before`.
Batch = list[tuple[Planned, int | None]]
"""Rows that run together, or one alone, each with its step."""


class Started(NamedTuple):
    row: Planned
    step: int | None  # of the shop's `steps`; None if the shop lacks this work: see `status`
    setup_start: float
    setup_time: float  # in a batch, only the first has it
    start: float
    end: float

    @property
    def status(self) -> str:
        """Of one without a step: it is "done", "cancelled", "lost" or a "part"."""
        row = self.row
        return row.status if row.status in (DONE, PART) else LOST if row.is_lost else CANCELLED


class MachineState(NamedTuple):
    free: float
    last: int  # the slot of its last step, or -1 if that is not known
    gained: float
    job: int | None = None  # its last one that is not cancelled


class Hold(NamedTuple):
    """A unit of a crew in use, or a place in a buffer."""

    since: float
    until: float
    job: str
    step: int | None  # that has the unit, or that the job waits for


def passed(shop: Instance, share: float, place: Place, start: float, end: float) -> float:
    """When that share of an operation was processed."""
    calendar = shop.stations[place[0]][place[1]].calendar
    return calendar.after(start, share * run_of(shop, place, start, end)) if share < 1 else end


def least_between(shop: Instance, distance: Distance, source: Place, target: Place) -> float:
    machines = (shop.first_machines[stage] + k for stage, k in (source, target))
    return shop.primitives.least_between(distance, *machines)


def goes_by_family(shop: Instance, place: Place) -> bool:
    machine = shop.machines_at(place[0])[place[1]]
    tables = (machine.family_setups, shop.family_tables[place[0]])
    return machine.setups is None and any(table is not None for table in tables)


class History:
    """Stated times stand, unless an operation cannot have run so.

    It cannot if its machine or its job was still busy, or if a breakdown came between that the
    shop `as_planned` does not have. It is then moved to when it could have begun.
    """

    def __init__(
        self, instance: Instance, as_planned: Instance, rows: Sequence[Planned], now: float
    ) -> None:
        self.instance, self._as_planned, self.rows, self.now = instance, as_planned, (*rows,), now
        self.tolerance, self.steps = tolerance_of(instance, rows), steps_of(instance, rows)
        self.row_of = dict(zip(self.steps, self.rows, strict=True))
        timed = [pair for pair in zip(rows, self.steps, strict=True) if pair[0].start is not None]
        timed = [pair for pair in timed if pair[0].status != OPEN]
        self._timed = sorted(timed, key=lambda pair: in_time(pair[0]))
        self._awaited = awaited_in_turn(
            instance, ((s, r.setup_start, r.start, r.end) for r, s in self._timed if s is not None)
        )
        self._lines = self._in_lines()
        self._put_off: dict[Planned, None] = {}  # for want of a crew or of a free machine
        self._follow()
        while row := next((r for r in self._crowded_out() if r not in self._put_off), None):
            self._put_off[row] = None
            self._follow()
        self.left = self._left()
        """By started step, when its job leaves the machine for a limited buffer or the next step.

        A job that is not here, and whose next step has such a buffer, is still on its machine.
        """

    def begin(self, row: Planned) -> float | None:
        is_at_start = self.instance.anticipatory or row.setup_start is None
        return row.start if is_at_start else row.setup_start

    def begun(self, step: int) -> float:
        """When it began, with its first part if it has any; or `LATER`."""
        if (done := self.parts[step][0] if step in self.parts else self.by_step.get(step)) is None:
            return LATER
        return done.start if self.instance.anticipatory else done.setup_start

    def holds(self, resource: Resource) -> list[Hold]:
        """Those of started work that last beyond now."""
        holds = list(self._uses(resource))
        for step, done in self.waiting(resource):
            if done.step in self.left:
                holds.append(Hold(self.left[done.step], self.begun(step), done.row.job, step))
        return sorted(filter(self._lasts, holds), key=lambda hold: hold[:2])

    def next_setup(self, place: Place, slot: int) -> float:
        """Before learning, if that slot comes next on the machine."""
        station, state = self.instance.stations[place[0]][place[1]], self.states.get(place)
        if self._is_set_up(place, [slot]):
            return 0.0
        if state and state.last < 0 and (planned := self._planned_setup(place, slot)) is not None:
            return planned
        return station.setup(state.last if state else -1, slot)

    def _planned_setup(self, place: Place, slot: int) -> float | None:
        """The shop has no setups after a finished order, but the plan has that of the next job."""
        shop, line, last = self.instance, self._lines[place], self.batches[place][-1][0].row
        if last.status != DONE or shop.anticipatory:
            return None
        station = shop.stations[place[0]][place[1]]
        row, step = next((b[0] for a, b in pairwise(line) if a[0][0] is last), (last, None))
        if step is None or row.setup_start is None or row.start is None:
            return None
        column = station.changeovers.column
        if column[shop.steps.slot[step]] != column[slot] or station.own_setups is not None:
            return None
        load = min(len(self.batches[place]), len(station.processing) - 1)
        factor = station.factor(load, self.states[place].gained) if station.learns_setups else 1.0
        setup = run_of(self._as_planned, place, row.setup_start, row.start) / factor
        return None if abs(setup - station.setup(-1, slot)) <= self.tolerance else max(setup, 0.0)

    def _is_set_up(self, place: Place, slots: Sequence[int]) -> bool:
        """Whether they were just lost there, and the shop states no setup to repeat them.

        Without routes a job never follows itself, so a matrix's diagonal may hold anything.
        """
        shop, last = self.instance, self.batches.get(place, [[]])[-1]
        lost = (self._work_of(done) for done in last if done.row.is_lost)
        if not any(step is not None and shop.steps.slot[step] in slots for step in lost):
            return False
        batching = shop.primitives.batching  # a batch has one setup, whoever joins the rest
        if last[0].row.status == PART and not (batching and place[0] in batching.capacities):
            return True
        setup = shop.stations[place[0]][place[1]].setup(self.states[place].last, slots[0])
        return setup == math.inf or not (shop.routes or goes_by_family(shop, place))

    def _in_lines(self) -> dict[Place, list[Batch]]:
        """Each machine's rows in turn."""
        batching, lines = self.instance.primitives.batching, defaultdict[Place, list[Batch]](list)
        for row, step in self._timed:
            line, last = lines[row.place], None
            if line and batching and row.place[0] in batching.capacities:
                last = line[-1][0][0]
            if last and last.end != last.start == row.start != row.end:
                line[-1].append((row, step))
            else:
                line.append([(row, step)])
        # Work that was done at an unknown time does not come between a setup and its job.
        for line in lines.values():
            for i in range(1, len(line)):
                at = i
                while at and _is_during_setup(line[at - 1][0][0], line[at][0][0]):
                    line[at - 1], line[at] = line[at], line[at - 1]
                    at -= 1
        for batch in (batch for line in lines.values() for batch in line):
            batch.sort(key=lambda member: math.inf if member[1] is None else member[1])
        return lines

    def _follow(self) -> None:
        """Go along each machine until it needs work that has not begun, and round again."""
        shop = self.instance
        self.batches: dict[Place, list[list[Started]]] = defaultdict(list)
        self.by_step: dict[int, Started] = {}
        self.parts: dict[int, list[Started]] = {}
        """By step, the parts that were broken off and need not be done again."""
        self.works: dict[int, float] = {}
        """By started step, its whole processing time there by the order list."""
        self.states: dict[Place, MachineState] = {}
        self.corrected = dict(self._put_off)
        self.broken_off: dict[Planned, bool] = {}
        """Rows that are done again, as they may not pause; True if more than a setup is lost."""
        self._lost: set[int | None] = set()  # their steps, and those that are only put off
        queues: dict[Place, deque[Batch]] = {}
        for (stage, machine), line in sorted(self._lines.items()):
            if machine < shop.machines[stage]:
                queues[stage, machine] = deque(line)
            elif in_time(row := line[0][0][0])[0] < self.now:
                raise InputError(
                    f"job {row.job!r} has started on machine {machine + 1} of stage "
                    f"{shop.stages[stage]!r}, which the shop no longer has; keep it and give --down"
                )
        timelines = {p: Timeline(shop.stations[p[0]][p[1]], shop.anticipatory) for p in queues}
        for timeline in timelines.values():
            timeline.free = -math.inf
        count = -1
        while count < (count := sum(map(len, self.batches.values()))) or _passed_over(queues):
            for place, queue in queues.items():
                while queue and (done := self._settled(queue[0], timelines[place])):
                    self._take(done, timelines[place])
                    if done[0].row is queue[0][0][0]:  # or else it was lost, and is still to do
                        queue.popleft()
        self.started = [done for p in sorted(self.batches) for b in self.batches[p] for done in b]
        # The plan may be older than the rule that makes one job wait for another.
        for row, step in (member for queue in queues.values() if queue for member in queue[0]):
            if step is not None and in_time(row)[0] < self.now:
                late = (d.before for d in self._awaited[step] if d.before not in self.by_step)
                jobs = {shop.steps.job[s] for s in late}
                self.corrected |= {row: None} if jobs - {shop.steps.job[step]} else {}

    def _take(self, batch: list[Started], timeline: Timeline) -> None:
        place, end = batch[0].row.place, max(done.end for done in batch)
        self.batches[place].append(batch)
        if end >= timeline.free or batch[0].row.status != DONE:  # or else it was done at some time
            timeline.free, timeline.last = end, self._last(timeline, batch[0])
        if batch[0].row.status == PART and self.instance.learning_gain == "time":
            timeline.gained += self._gain(timeline, batch[0])
        if not batch[0].row.is_lost:
            timeline.gained += max(self._gain(timeline, done) for done in batch)
            timeline.load = min(timeline.load + 1, len(timeline.station.processing) - 1)
        job = self.states[place].job if place in self.states else None
        for done in batch:
            if done.step is not None:
                self.by_step[done.step], job = done, self.instance.steps.job.item(done.step)
            elif done.row.status == PART and (step := self._work_of(done)) is not None:
                insort(self.parts.setdefault(step, []), done, key=lambda part: part.start)
        self.states[place] = MachineState(timeline.free, timeline.last, timeline.gained, job)

    def _settled(self, batch: Batch, timeline: Timeline) -> list[Started] | None:
        """The operations as they ran, or an attempt that was lost; None if they have not begun."""
        shop, row, rows = self.instance, batch[0][0], dict.fromkeys(row for row, _ in batch)
        assert row.start is not None
        place, calendar = row.place, timeline.station.calendar
        planned = self._as_planned.stations[place[0]][place[1]].calendar
        if all(own.status == DONE for own in rows):
            since, end = row.start if row.setup_start is None else row.setup_start, in_time(row)[1]
            setting = planned.worked(row.start) - planned.worked(since)
            setups = [setting, *[0.0] * len(batch)]
            return [Started(*m, since, setups[i], row.start, end) for i, m in enumerate(batch)]
        steps = [step for _, step in batch if step is not None]
        works = [timeline.work(s) for s in shop.steps.slot[steps].tolist() if timeline.allows(s)]
        setup, processing = (works[0][0], max(w for _, w in works)) if works else (math.inf, 0.0)
        self.works |= dict.fromkeys(steps, processing)
        processing *= row.share
        begin = planned.before(row.start, setup) if setup < math.inf else -math.inf
        shown = row.setup_start
        if shown is None:
            shown = begin if begin > -math.inf else row.start
        # A setup that the plan shows far ahead of its job is not the start of the operation.
        begin = min(shown if begin - shown < self.tolerance else begin, row.start)
        # It counts if the job cannot wait, though, as there may be no time to make it again.
        is_tied = any(d.most < math.inf for step in steps for d in self._awaited[step])
        since = min(shown, begin) if is_tied and timeline.anticipatory else begin
        is_due = since < self.now and self._put_off.keys().isdisjoint(rows)
        arrival = self._arrival(steps, row) if is_due else None
        if arrival is None:
            return None
        ends = [planned.after(row.start, processing) if r.end is None else r.end for r in rows]
        for own in (
            r for r, end in zip(rows, ends, strict=True) if end < row.start - self.tolerance
        ):
            raise InputError(
                f"job {own.job!r} ends before it starts at stage {shop.stages[place[0]]!r}"
            )
        end = max(ends)
        setting, work = (
            planned.worked(b) - planned.worked(a) for a, b in ((begin, row.start), (row.start, end))
        )
        if is_again := row in self.broken_off:
            is_set_up = self._is_set_up(place, shop.steps.slot[steps].tolist())
            setting = 0.0 if is_set_up else setup  # from the state that the lost attempt left
        if setting == math.inf:
            return None
        is_unbroken = place[0] in shop.primitives.unbroken and not row.is_lost
        needed = math.inf if is_unbroken and end > self.now else setup + processing
        is_cut = run_of(shop, place, begin, end) < min(setting + work, needed) - self.tolerance
        is_early = (
            max(timeline.free - begin, arrival - (row.start if timeline.anticipatory else begin))
            > self.tolerance
        )
        if is_again or is_cut or is_early or None in [own.end for own in rows]:
            timeline.free = max(timeline.free, begin)
            timing = timeline.placed(setting, work, arrival)
            is_estimate = True
        else:
            is_ahead = timeline.anticipatory and shown >= timeline.free - self.tolerance
            timing = Timing(
                min(shown if is_ahead else begin, row.start), setting, row.start, end, work
            )
            is_estimate = False
        fed = self._fed(steps, place, timing.end, min(work, processing))
        if is_cut or is_early or fed > timing.end or is_before(min(ends), end):
            self.corrected |= rows
        timing, clock_time = timing._replace(end=fed), fed - timing.start
        was_paused = run_of(shop, place, timing.start, fed) < clock_time - self.tolerance
        if is_unbroken and was_paused and (is_estimate or fed > end):  # so it must be done again
            self.corrected |= rows
            self._lost |= {*steps} if timing.setup_start < self.now else set()
            if lost := self._attempt(batch, timing, begin):
                return lost
            again = calendar.unbroken(calendar.gaps(timing.start, fed)[-1][1], work)
            if again >= self.now:
                return None
            timing = Timing(calendar.before(again, setting), setting, again, again + work, work)
        # A setup that a delay has left far ahead of its job is made again, like any such.
        is_loose = is_estimate and timeline.anticipatory and not is_tied
        if (calendar.before(timing.start, setting) if is_loose else timing.setup_start) >= self.now:
            return None
        return [
            Started(*member, timing.setup_start, 0.0 if i else setting, timing.start, timing.end)
            for i, member in enumerate(batch)
        ]

    def _attempt(self, batch: Batch, timing: Timing, due: float) -> list[Started]:
        """What was done of work that may not pause, but would have to with that timing.

        Nobody begins work late in sight of closed time, so that takes a new breakdown.
        """
        shop, row, (since, setup, start, end, _) = self.instance, batch[0][0], timing
        calendar = shop.stations[row.place[0]][row.place[1]].calendar
        is_foreseen = run_of(self._as_planned, row.place, start, end) < end - start - self.tolerance
        assert row.start is not None
        has_run = start < self.now and (not is_foreseen or start <= row.start + self.tolerance)
        if has_run:
            end = min(calendar.gaps(start, end)[0][0], self.now)
        else:  # a setup that has begun is finished
            is_begun = since < self.now and (not is_foreseen or since <= due + self.tolerance)
            if not (setup and is_begun) or row in self.broken_off:
                return []
            start = end = calendar.after(since, setup)
        lost = [
            Planned(
                own.job, own.place, since, start, end,
                own.family if step is None else family_of(shop, step),
                step=own.step if step is None else shop.steps.number(step), is_lost=True,
            )
            for own, step in (batch if has_run else batch[:1])
        ]  # fmt: skip
        if end <= since or not self._put_off.keys().isdisjoint(lost):
            return []
        self.broken_off |= {own: has_run for own, _ in batch}
        return [
            Started(own, None, since, 0.0 if i else setup, start, end) for i, own in enumerate(lost)
        ]

    def _work_of(self, done: Started) -> int | None:
        """Its step, also if it is an attempt that was lost."""
        shop, row = self.instance, done.row
        if not row.is_lost or row.job not in shop.jobs:
            return done.step
        own = shop.steps.of_job(shop.jobs.index(row.job))
        here = (step for step in own if shop.steps.stage[step] == row.place[0])
        return min(here, key=lambda step: shop.steps.number(step) != row.step, default=None)

    def _arrival(self, batch: Sequence[int], row: Planned) -> float | None:
        """When the steps were free to begin, or None if they wait for one that has not begun."""
        shop, steps, arrival = self.instance, self.instance.steps, -math.inf
        for distance in (distance for step in batch for distance in self._awaited[step]):
            before, step = distance[:2]
            if row.was_done and steps.job[before] != steps.job[step]:
                continue
            if done := self.by_step.get(before):
                # A stated time is a fact even if it cut a lag short. A moved one is our estimate.
                time = done.end if distance.share == 1 else done.start
                if done.end != done.row.end:
                    time = passed(shop, distance.share, done.row.place, done.start, done.end)
                    time += least_between(shop, distance, done.row.place, row.place)
                arrival = max(arrival, time)
            elif before in self.row_of:
                return None
            elif steps.job[before] == steps.job[step]:
                raise InputError(
                    f"job {shop.jobs[steps.job[step]]!r} has started at stage "
                    f"{shop.stages[steps.stage[step]]!r}, but the plan has no row for it at "
                    f"{shop.stages[steps.stage[before]]!r}"
                )
        return arrival

    def _fed(self, batch: Sequence[int], place: Place, end: float, work: float) -> float:
        """The end, or a later one if the steps must wait for the last of their transfer lots."""
        shop = self.instance
        calendar = shop.stations[place[0]][place[1]].calendar
        for distance in (d for step in batch for d in self._awaited[step] if d.share < 1):
            done = self.by_step[distance.before]
            there = done.end + least_between(shop, distance, done.row.place, place)
            soonest = calendar.after(there, distance.share * work)
            is_fact = done.end - self.tolerance <= end <= self.now
            # In open time, since a rounded end may be on either side of a closed period.
            if not is_fact and run_of(shop, place, end, soonest) > self.tolerance:
                end = soonest
        return end

    def _gain(self, timeline: Timeline, done: Started) -> float:
        gains = timeline.station.gains
        if gains is not None and done.step is not None:
            return gains.item(self.instance.steps.slot.item(done.step))
        if self.instance.learning_gain == "time":
            return run_of(self.instance, done.row.place, done.start, done.end)
        return 1.0

    def _last(self, timeline: Timeline, done: Started) -> int:
        """For cancelled work, another slot of its family stands in, or else the empty machine."""
        shop, row = self.instance, done.row
        if (step := self._work_of(done)) is not None:
            # A finished step may have left the order list, and its own family with it.
            if row.status != DONE or row.family in (None, family_of(shop, step)):
                return shop.steps.slot.item(step)
            if not goes_by_family(shop, row.place):
                return shop.steps.slot.item(step)
        elif row.job in shop.jobs and not shop.routes:
            return shop.jobs.index(row.job)
        if row.family not in shop.family_names or not goes_by_family(shop, row.place):
            return -1
        alike = timeline.station.changeovers.column == shop.family_names.index(row.family)
        return int(alike.argmax()) if alike.any() else -1

    def _uses(self, resource: Resource) -> Iterator[Hold]:
        """Of a crew. Cancelled work has a unit if all other work at its stage would."""
        shop, served = self.instance, set[int | None](resource.steps)
        for (stage, k), batches in (
            self.batches.items() if resource.since is not Event.QUEUE else ()
        ):
            others = shop.steps.at_stage(stage).tolist() or range(len(shop.steps))
            own = served | {None} if served.issuperset(others) else served
            for batch in batches:
                _, _, since, setup, start, end = batch[0]
                times = at_events(shop.stations[stage][k].calendar, setup, (since, start, end))
                if done := next((done for done in batch if self._work_of(done) in own), None):
                    yield Hold(
                        times[resource.since], times[resource.until], done.row.job, done.step
                    )

    def waiting(self, resource: Resource) -> Iterator[tuple[int, Started]]:
        """The steps behind a buffer whose job's step before has begun, each with that one."""
        steps = resource.steps if resource.since is Event.QUEUE else ()
        return ((step, self.by_step[step - 1]) for step in steps if step - 1 in self.by_step)

    def _lasts(self, hold: Hold) -> bool:
        return hold.until > max(hold.since + self.tolerance, self.now)

    def _followers(self) -> dict[int | None, Started]:
        """By started step, the operation that has taken its machine since."""
        lines = ([b for b in batches if b[0].row.share] for batches in self.batches.values())
        pairs = (pair for line in lines for pair in pairwise(line))
        return {done.step: following[0] for batch, following in pairs for done in batch}

    def _crowded_out(self) -> Iterator[Planned]:
        """Operations that cannot have begun, since a crew or a buffer would be overloaded now.

        If stated times alone overload it, those are facts.
        """
        followers = self._followers() if self.instance.primitives.resources else {}
        rows = {(done.row.job, done.step): done.row for done in self.started}
        for resource in self.instance.primitives.resources:
            holds = [(hold, rows[hold[2:]]) for hold in self._uses(resource)]
            for step, done in self.waiting(resource):
                if other := followers.get(done.step):  # so the job must have left
                    hold = Hold(other.setup_start, self.begun(step), done.row.job, step)
                    holds.append((hold, other.row))
            holds = [pair for pair in holds if self._lasts(pair[0])]
            spans = [(hold.since, hold.until - self.tolerance) for hold, _ in holds]
            for time, active in overloads(spans, resource.size):
                if time >= self.now or any(self._is_moved(holds[i][0].step) for i in active):
                    yield holds[active[-1]][1]

    def _is_moved(self, step: int | None) -> bool:
        if step is None or step not in self.row_of or step in self._lost:
            return False
        row, begin = self.row_of[step], self.begin(self.row_of[step])
        was_due = step not in self.by_step and begin is not None and begin < self.now
        return was_due or row in self.corrected

    def _left(self) -> dict[int, float]:
        """As the plan says, where there was room. Else a job stays until its machine is needed."""
        followers, needed, left = self._followers(), dict[int | None, float | None](), {}
        for batch, following in (pair for line in self._lines.values() for pair in pairwise(line)):
            row = following[0][0]
            time = row.start if row.setup_start is None else row.setup_start
            needed |= {step: time for _, step in batch}
        for resource in self.instance.primitives.resources:
            waiting, holds = list(self.waiting(resource)), []
            for step, done in waiting:
                until, other = self.begun(step), followers.get(done.step)
                latest = max(done.end, min(until, other.setup_start if other else LATER))
                said = needed.get(done.step) if done.row.leave is None else done.row.leave
                soonest = min(max(done.end, LATER if said is None else said), latest)
                is_undecided = until == LATER and soonest >= self.now
                holds.append((latest if is_undecided else soonest, latest, until))
            for (step, _), time in zip(waiting, earliest_leaves(holds, resource.size), strict=True):
                if time < self.now or step in self.by_step or step - 1 in followers:
                    left[step - 1] = time
        return left


def _is_during_setup(done: Planned, row: Planned) -> bool:
    is_instant = done.status == DONE and not done.share
    return is_instant and row.setup_start is not None and row.setup_start < in_time(done)[0]


def _passed_over(queues: dict[Place, deque[Batch]]) -> bool:
    """Drop work that has not begun from before work that is finished. True if there was any."""
    blocked = [q for q in queues.values() if any(batch[0][0].status == DONE for batch in q)]
    for queue in blocked:
        queue.popleft()
    return bool(blocked)


def awaited_in_turn(
    shop: Instance, in_turn: Iterable[tuple[int, float | None, float | None, float | None]]
) -> list[list[Distance]]:
    """`[step]`: the distances that it waits for, with those from an open shop's turns.

    `in_turn` has steps with their setup start, start and end, in the order of those times.
    """
    primitives, holders = shop.primitives, defaultdict[int, list[int]](list)
    awaited = list(map(list, primitives.into))
    for step, setup_start, start, end in in_turn:
        begin = start if shop.anticipatory or setup_start is None else setup_start
        if primitives.exclusive_of[step] >= 0 and begin != end:
            holders[primitives.exclusive_of[step]].append(step)
    for before, step in (pair for own in holders.values() for pair in pairwise(own)):
        awaited[step].append(Distance(before, step, 0.0, "any_order"))
    return awaited
