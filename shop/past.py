"""What a plan has already started, the shop that remains, and the two together as one schedule."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from flowfront.shop.finished import with_finished_steps
from flowfront.shop.history import (
    LATER,
    History,
    awaited_in_turn,
    least_between,
    passed,
    run_of,
)
from flowfront.shop.instance import Instance
from flowfront.shop.network import earliest_leaves
from flowfront.shop.plan_rows import DONE, NEW, Place, Planned, rows_of, steps_of
from flowfront.shop.primitives import Event
from flowfront.shop.remainder import crossing, overtaken, remainder_of, within_size
from flowfront.shop.rules.max_waits import max_waits_of
from flowfront.shop.schedule import Operation, Schedule, scores
from flowfront.shop.wording import listed, moment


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


class Past(History):
    """What a plan has begun by `now`, on a shop as it now is, with `known` and `new` breakdowns.

    Its `instance` has those, and the finished steps that the order list has dropped.
    """

    notes: tuple[str, ...] = ()
    """What was made of the progress that was reported."""

    def __init__(
        self,
        instance: Instance,
        rows: Sequence[Planned],
        now: float,
        known: Sequence[Breakdown] = (),
        new: Sequence[Breakdown] = (),
    ) -> None:
        self.breakdowns = tuple(dict.fromkeys((*known, *new)))
        self._known, self._new = tuple(known), tuple(new)
        instance, rows = with_finished_steps(instance, rows)
        as_planned = with_breakdowns(instance, known)
        shop = with_breakdowns(instance, self.breakdowns) if new else as_planned
        super().__init__(shop, as_planned, rows, now)
        self.latest_begins = {
            d.after: self.by_step[d.before].end + d.most
            for d in crossing(self)
            if d.most < math.inf
        }
        """By open step, where a maximum wait runs from work that has started."""
        overruns = {}
        for step, latest in self.latest_begins.items():  # a saved plan shows which were dropped
            begin = self.begin(self.row_of[step]) if step in self.row_of else None
            is_dropped = max(begin or now, now) > latest + self.tolerance
            overruns[self.job_of(step)] = math.inf if is_dropped else self.tolerance
        self.overruns: Mapping[str, float] = overruns
        """By job, how far that wait may be exceeded: by a file's rounding, or without end."""

    def on(self, instance: Instance) -> "Past":
        """The same plan and moment on another version of the shop."""
        twin = Past(instance, self.rows, self.now, self._known, self._new)
        twin.notes = self.notes
        return twin.allowing(self.overruns)

    def allowing(self, overruns: Mapping[str, float]) -> "Past":
        twin = copy.copy(self)
        twin.overruns = overruns
        vars(twin).pop("remainder", None)
        return twin

    def job_of(self, step: int) -> str:
        return self.instance.jobs[self.instance.steps.job.item(step)]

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
        return remainder_of(self, self.overruns, leading)

    def leading_jobs(self) -> list[int]:
        """Under one order of the jobs, the plan's, as far as the last job that has begun."""
        job_of = self.instance.steps.job.item
        begun = dict.fromkeys(job_of(s) for _, s in self._timed if s in self.by_step)
        if not self.instance.primitives.one_order:
            return []
        for counted in (self.row_of, self.by_step):  # an edited plan may have no one order
            before = defaultdict[int, list[int]](list)
            for line in self._lines.values():
                jobs = ([job_of(s) for _, s in b if s is not None and s in counted] for b in line)
                for earlier, batch in pairwise(filter(None, jobs)):
                    for job in batch:
                        before[job] += earlier
            ahead = {job: before[job] for job in begun}
            while more := {job for own in ahead.values() for job in own} - ahead.keys():
                ahead |= {job: before[job] for job in sorted(more)}
            with suppress(CycleError):
                return list(TopologicalSorter(ahead).static_order())
        return list(begun)

    @cached_property
    def out_of_turn(self) -> list[int]:
        """Under one order of the jobs, the steps that reported progress has taken out of it."""
        if not self.instance.primitives.one_order:
            return []
        leading, job_of = self.leading_jobs(), self.instance.steps.job.item
        ranks, found = {job: rank for rank, job in enumerate(leading)}, overtaken(self, leading)
        for batches in self.batches.values():
            reached = -1
            for batch in batches:
                own = {d.step: ranks[job_of(d.step)] for d in batch if d.step is not None}
                found += [step for step, rank in own.items() if rank < reached]
                reached = max([reached, *own.values()])
        return found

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
            if step not in self.by_step and id(row) not in begun and not row.is_lost
        ]

    def corrections(self) -> Iterator[str]:
        """In words, the work that did not run as the plan says."""

        def named(rows: Sequence[Planned]) -> str:
            names = [f"{row.job} at {self.instance.stages[row.place[0]]}" for row in rows]
            return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)

        yield from self.notes
        if lost := [row for row, has_run in self.broken_off.items() if has_run]:
            yield (
                "These are broken off where work may not pause, so their work is lost and is "
                f"done again in full: {named(lost)}. Their machines stay as they were set up."
            )
        if moved := [row for row in self.corrected if not (row.is_lost or row in lost)]:
            yield (
                "These met a breakdown or cannot have run as the plan says, so they were timed "
                f"anew: {named(moved)}. Correct their times in the plan if you know them."
            )

    def missed(self) -> list[str]:
        """In words, the rules that work which has started does not let a plan keep."""
        return [
            *self._missed_deadlines(), *self._missed_waits(), *self._overloads(),
            *self._missed_turns(),
        ]  # fmt: skip

    def _missed_turns(self) -> Iterator[str]:
        shop = self.instance
        names = [
            f"{self.job_of(s)} at {shop.stages[shop.steps.stage[s]]}" for s in self.out_of_turn
        ]
        if names:
            yield (
                "These cannot keep the one order of the jobs, as later jobs have passed them: "
                f"{listed(names, 6)}."
            )

    def _missed_deadlines(self) -> Iterator[str]:
        shop, late = self.instance, {}
        for step, time, _ in shop.primitives.latest_ends:
            if (done := self.by_step.get(step)) and done.end > time + self.tolerance:
                late[self.job_of(step)] = time, done.end
        for job, (time, end) in late.items():
            yield (
                f"Job {job!r} misses its deadline of {moment(shop, time)}: work that has "
                f"started ends at {moment(shop, end)}."
            )

    def _missed_waits(self) -> Iterator[str]:
        shop = self.instance
        for before, step, _, _, most, *_ in shop.primitives.distances:
            if most == math.inf or before not in self.by_step:
                continue
            job, latest, outcome = self.job_of(step), self.by_step[before].end + most, None
            if LATER > self.begun(step) > latest + self.tolerance:
                outcome = f"It begins there at {moment(shop, self.begun(step))}"
            elif self.begun(step) == LATER and self.overruns.get(job) == math.inf:
                why = "That has passed" if latest < self.now else "No plan was found that keeps it"
                outcome = f"{why}, so it is dropped"
            if outcome:
                yield (
                    f"Job {job!r} has a maximum wait for stage "
                    f"{shop.stages[shop.steps.stage[step]]!r} that ends at {moment(shop, latest)}. "
                    f"{outcome}."
                )

    def _overloads(self) -> Iterator[str]:
        for resource in self.instance.primitives.resources:
            if jobs := [repr(hold.job) for hold in within_size(self, resource)[1]]:
                yield (
                    f"{resource.name} cannot take {listed(jobs, 6)}, as work that has started "
                    "would need. The plan leaves that out of its count."
                )

    def joined(self, rest: Schedule | None) -> "WholePlan":
        """With a schedule of the remainder."""
        shop, job_of = self.instance, self.instance.steps.job.item
        lines: dict[Place, list[list[tuple[int, int | None, tuple[float, ...]]]]] = {
            (stage, k): [] for stage, count in enumerate(shop.machines) for k in range(count)
        }
        for place, batches in self.batches.items():
            own = ([(d.step, None, d[2:]) for d in b if d.step is not None] for b in batches)
            lines[place] += filter(None, own)  # type: ignore[arg-type]
        waits = defaultdict[tuple[int, int], float](float)
        for i, op in enumerate(rest.operations if rest else ()):
            assert rest is not None
            line, step = lines[op.stage, op.machine], self.open_steps[rest.steps[i]]
            line += [] if rest.joins[i] else [[]]
            line[-1].append((step, i, op[4:]))
            if rest.held[i]:
                waits[job_of(step), op.stage] += rest.held[i]
        operations = tuple(
            Operation(job_of(step), *place, position, *times)
            for place, line in lines.items()
            for position, batch in enumerate(line)
            for step, _, times in batch
        )
        origins = tuple(entry[:2] for line in lines.values() for batch in line for entry in batch)
        ends = {op.job: op.end for op in sorted(operations, key=lambda op: op.end)}
        completion = tuple(ends[job] for job in range(shop.num_jobs))
        orders = tuple(
            tuple(tuple(job_of(e[0]) for b in lines[stage, k] for e in b) for k in range(count))
            for stage, count in enumerate(shop.machines)
        )
        return WholePlan(
            shop, orders, completion, *scores(shop, completion), tuple(sorted(waits.items())),
            past=self, rest=rest, timed=operations, origins=origins,
        )  # fmt: skip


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
    def joins(self) -> tuple[bool, ...]:
        return (False, *(one[1:4] == other[1:4] for one, other in pairwise(self.timed)))

    @cached_property
    def leaves(self) -> tuple[float, ...]:
        shop, past, by_step = self.instance, self.past, self._by_step
        leaves = {
            step: self.rest.leaves[i] if self.rest and i is not None else by_step[step].end
            for step, i in self.origins
        }
        needed = {op[1:4]: op.setup_start for op in self.timed}

        def limits(step: int) -> tuple[float, float, float]:
            """The soonest and the latest time to leave, and when the job goes on."""
            op, onward = by_step[step], by_step[step + 1]
            until = onward.start if shop.anticipatory else onward.setup_start
            until = min(until, past.begun(step + 1))
            if step not in past.by_step:
                return leaves[step], leaves[step], until
            if step in past.left:
                is_stated = past.by_step[step].row.leave is not None
                return past.left[step] if is_stated else op.end, past.left[step], until
            soonest = max(op.end, past.now)
            latest = min(until, needed.get((op.stage, op.machine, op.position + 1), math.inf))
            return soonest, max(soonest, latest), until

        for resource in (own for own in shop.primitives.resources if own.since is Event.QUEUE):
            steps = [step - 1 for step in resource.steps]
            times = earliest_leaves(list(map(limits, steps)), resource.size)
            leaves |= zip(steps, times, strict=True)
        return tuple(leaves.values())

    @cached_property
    def arrivals(self) -> tuple[float, ...]:
        shop, by_step, arrivals = self.instance, self._by_step, []
        in_turn = sorted(by_step.items(), key=lambda pair: (pair[1].start, pair[1].end))
        awaited = awaited_in_turn(shop, ((s, op[4], op.start, op.end) for s, op in in_turn))
        begun = {shop.steps.job[step] for step in self.past.by_step}
        for step, op in by_step.items():
            times = [
                passed(shop, d.share, before[1:3], before.start, before.end)
                + least_between(shop, d, before[1:3], op[1:3])
                for d in awaited[step]
                for before in [by_step[d.before]]
            ]
            # A job that has begun is there, whatever its release says.
            times += [shop.primitives.earliest.item(step)] * (op.job not in begun or not times)
            arrivals.append(max(times))
        return tuple(arrivals)

    @cached_property
    def _by_step(self) -> dict[int, Operation]:
        return dict(zip(self.steps, self.timed, strict=True))

    def could_begin(self, index: int) -> float:
        own, time = self.origins[index][1], super().could_begin(index)
        if self.rest is None or own is None:
            return time
        # The remainder does not show that a job of the past still blocked the machine.
        return max(self.rest.could_begin(own), self.freed(index))

    def changes(self) -> Iterator[Change]:
        """For each of `operations`."""
        past = self.past
        for op, step in zip(self.operations, self.steps, strict=True):
            row = past.row_of.get(step)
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
        rows = [row for row in self.past.rows if not row.is_lost and row.status != NEW]
        rows.sort(key=lambda row: row.place)
        if not self.instance.is_flow_shop:  # the row with the lateness is the job's last
            rows.sort(key=lambda row: (row.lateness is not None, row.end or 0.0))
        for row in rows:
            by = row.lateness
            if by is None and row.end is not None and row.job in due:
                by = row.end - due[row.job] - self.past.tolerance
            late[row.job] = by is not None and by > 0
        return late

    @cached_property
    def new_jobs(self) -> tuple[str, ...]:
        """Those that the old plan did not have."""
        known = self.was_late()
        return tuple(job for job in self.instance.jobs if job not in known)

    @cached_property
    def cancelled_jobs(self) -> tuple[str, ...]:
        """Those of the old plan that left the order list unfinished."""
        unfinished = {row.job for row in self.past.rows if not row.is_lost and row.status != DONE}
        unfinished.difference_update(self.instance.jobs)
        return tuple(job for job in self.was_late() if job in unfinished)

    @cached_property
    def became_late(self) -> tuple[str, ...]:
        return self._turned(late=True)

    @cached_property
    def no_longer_late(self) -> tuple[str, ...]:
        return self._turned(late=False)

    def _turned(self, late: bool) -> tuple[str, ...]:
        was_late, jobs = self.was_late(), zip(self.instance.jobs, self.is_late, strict=True)
        return tuple(job for job, is_late in jobs if is_late == late != was_late.get(job, late))


def rows_to_carry_on(plan: Schedule) -> list[Planned]:
    """Those of its operations, and then of other started work, with all that a `Past` needs."""
    shop, rows = plan.instance, rows_of(plan)
    waits = [None if math.isnan(most) else most for most in max_waits_of(shop).tolist()]
    past = plan.past if isinstance(plan, WholePlan) else None
    for i, step in enumerate(plan.steps):
        rows[i] = rows[i]._replace(lag=shop.steps.lag.item(step), max_wait=waits[step])
        if old := past and past.row_of.get(step):
            rows[i] = rows[i]._replace(share=old.share)
            if old.status == DONE:
                rows[i] = rows[i]._replace(status=DONE, family=old.family or rows[i].family)
    return rows + [
        done.row._replace(
            setup_start=done.setup_start, start=done.start, end=done.end, status=done.status
        )
        for done in (past.started if past else ())
        if done.step is None
    ]
