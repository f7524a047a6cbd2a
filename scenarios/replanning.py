"""Planning anew part-way through a plan, and saying what changed."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from flowfront.formats.books.grid import Names, as_text, folded
from flowfront.formats.files import StrPath, blaming
from flowfront.formats.hints import Hints
from flowfront.formats.reading import is_spreadsheet
from flowfront.formats.sheets.plan_reader import TimedPlan, read_timed_plan
from flowfront.scenarios.methods.options import Options
from flowfront.scenarios.methods.run import run_method
from flowfront.scenarios.table import Table
from flowfront.search.progress import Progress, translated
from flowfront.shop import fields
from flowfront.shop.checker import check_schedules, evaluate
from flowfront.shop.choice import chosen_index
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_VALUE
from flowfront.shop.pareto import weight_intervals
from flowfront.shop.past import Breakdown, Past, Place, Planned, WholePlan
from flowfront.shop.result import Point, Result, Status
from flowfront.shop.schedule import Schedule
from flowfront.shop.wording import shown_machine, shown_time
from flowfront.shop.zones import parse_date

Moment = float | str | date
Down = Iterable[str] | Mapping[str, Sequence[Moment]]
_MOST_SHOWN = 15


@dataclass(frozen=True, repr=False)
class Replan:
    """A whole plan made anew. `write(replan, path)` saves it, or a report or plot.

    Attributes
    ----------
    schedule
        The chosen plan, with the started operations as they ran; None if none was found.
    front
        All the plans that trade makespan against tardiness, of which that is one.
    status
        Whether that front is proven complete, given what has started.
    moved
        A record for each operation that got another machine or another start.
    new, cancelled, became_late, no_longer_late
        Names of jobs.
    """

    schedule: Schedule | None
    front: tuple[Schedule, ...]
    status: Status
    interrupted: bool
    notes: tuple[str, ...]
    moved: tuple[dict[str, Any], ...] = ()
    new: tuple[str, ...] = ()
    cancelled: tuple[str, ...] = ()
    became_late: tuple[str, ...] = ()
    no_longer_late: tuple[str, ...] = ()
    _result: Result = field(kw_only=True)  # the front's scores, for tables and pictures

    def to_dict(self) -> dict[str, Any]:
        def scored(plan: Schedule) -> dict[str, Any]:
            return {"makespan": plan.makespan, "tardiness": plan.tardiness}

        moved = [
            {k: str(v) if isinstance(v, date) else v for k, v in m.items()} for m in self.moved
        ]
        lists = ("notes", "new", "cancelled", "became_late", "no_longer_late")
        return {
            "status": str(self.status),
            "interrupted": self.interrupted,
            **(
                scored(self.schedule) | {"sequences": self.schedule.sequences}
                if self.schedule
                else {}
            ),
            "front": list(map(scored, self.front)),
            "moved": moved,
            **{key: list(getattr(self, key)) for key in lists},
        }

    def __repr__(self) -> str:
        if not isinstance(plan := self.schedule, WholePlan):
            return "\n".join([self._result.headline(), *self._result.caveats(), *self.notes])
        statuses = [change.status for change in plan.changes()]
        counts = (f"{statuses.count(s)} {s}" for s in ("done", "running", "kept", "moved", "new"))
        finish = f" (done by {_text(shown_time(plan.instance, plan.makespan))})" * bool(
            plan.instance.start
        )
        lines = [
            self._result.headline(),
            *self._result.caveats(),
            f"point {self.front.index(plan) + 1}: makespan {plan.makespan:.3f}{finish}, tardiness "
            f"{plan.tardiness:.3f}, {plan.late_jobs} late",
            f"operations: {', '.join(counts)}",
        ]
        for key in ("new", "cancelled", "became_late", "no_longer_late"):
            names = getattr(self, key)
            if names or key == "became_late":
                lines.append(f"{key.replace('_', ' ')}: {', '.join(names) or 'none'}")
        if self.moved:
            rows = [list(map(_text, record.values())) for record in self.moved[:_MOST_SHOWN]]
            more = len(self.moved) - len(rows)
            notes = [f"{more} more moved; the plan marks them all."] * bool(more)
            lines.append(repr(Table("moved:", list(self.moved[0]), rows, notes)))
        return "\n".join([*lines, *self.notes])


def past_of(
    shop: Instance,
    plan: Schedule | StrPath,
    now: Moment,
    down: Down,
    learning_rate: float | str | None,
    date_order: str | None,
) -> tuple[Past, float | str | None]:
    """What has started, and the learning rate that overrides the shop's, if the plan has one."""
    time, new = parse_moment("now", now, shop), parse_breakdowns(down, shop)
    if time < 0:
        raise InputError("now: this is before the shop's start")
    if isinstance(plan, Schedule):
        timed = _as_rows(plan, shop)
    elif isinstance(plan, str | os.PathLike) and is_spreadsheet(plan):
        timed = read_timed_plan(Path(plan), shop, Hints.parse(date_order=date_order))
    else:
        raise InputError(
            f"plan: expected a schedule as .xlsx or .csv, got {brief(plan)}; flowfront schedule "
            "writes one from a result"
        )
    if timed.replanned_at is not None and time < timed.replanned_at - 1e-6:
        when = _text(shown_time(shop, timed.replanned_at))
        raise InputError(f"now: this is before the plan was made, at {when}")
    rate = timed.learning_rate if learning_rate is None else learning_rate
    shop = shop if rate is None else shop.replace(learning_rate=rate)
    with blaming("plan" if isinstance(plan, Schedule) else plan):
        return Past(shop, timed.rows, time, timed.breakdowns, new), rate


def _as_rows(plan: Schedule, shop: Instance) -> TimedPlan:
    old, past = plan.instance, plan.past if isinstance(plan, WholePlan) else None
    if (old.stages, old.start, old.time_unit) != (shop.stages, shop.start, shop.time_unit):
        raise InputError(
            "plan: its stages, start or unit are not the shop's; save it and pass the file"
        )
    lateness, families = plan.lateness, old.families or (None,) * old.num_jobs
    rows = [
        Planned(
            old.jobs[op.job],
            (op.stage, op.machine),
            op.setup_start,
            op.start,
            op.end,
            families[op.job],
            lateness[op.job] - 1e-9,
        )
        for op in plan.operations
    ]
    if past is None:
        return TimedPlan(rows, [], None, None)
    rows += [
        done.row._replace(setup_start=done.setup_start, start=done.start, end=done.end)
        for done in past.started
        if done.job is None
    ]
    return TimedPlan(rows, list(past.breakdowns), None, past.now)


def replan(
    past: Past, options: Options, point: int | None, alpha: float | None, spent: float
) -> Replan:
    rest, shop = past.remainder, past.instance
    if options.objectives:
        raise InputError(
            "objectives: replan trades makespan against tardiness, and takes no others"
        )
    if rest is None:
        result, plans = Result(Status.OPTIMAL, "nothing left to plan", 0.0, ()), [past.joined(None)]
    else:
        limit = options.max_tardiness
        if limit is not None:
            limit = max(limit - _settled_tardiness(past, rest), 0.0)
        # The shop has the plan's learning rate already, and its machines their experience.
        settings = replace(options, max_tardiness=limit, learning_rate=None)
        with translated(partial(_of_whole_plan, past, rest)):
            result = run_method(rest, settings, "front", spent=spent, known=_carried_on(past, rest))
        plans = [past.joined(evaluate(rest, found)) for found in result.points]
    front = options.goal.front(plans)
    status = Status.INFEASIBLE if result.status is Status.OPTIMAL and not front else result.status
    points = (
        Point(plan.makespan, plan.tardiness, plan.sequences, supported=bool(span), alpha_range=span)
        for plan, span in zip(front, weight_intervals(front), strict=True)
    )
    notes = (*result.notes, *_corrections(past))
    named, chosen = {"name": shop.name, "fingerprint": shop.fingerprint}, options.to_dict()
    result = replace(
        result,
        status=status,
        points=tuple(points),
        lower_bound=(),
        notes=notes,
        instance=named,
        options=chosen,
        left_out=shop.left_out,
    )
    unchosen = Replan(None, tuple(front), status, result.interrupted, notes, _result=result)
    return with_choice(unchosen, point, alpha)


def with_choice(answer: Replan, point: int | None, alpha: float | None) -> Replan:
    if not answer.front:
        return answer
    plan = answer.front[chosen_index(answer._result, point, alpha)]
    assert isinstance(plan, WholePlan)
    return replace(answer, schedule=plan, **_changes(plan))


def parse_moment(field: str, value: object, shop: Instance) -> float:
    """A number of the shop's time units, or a date and time."""
    if isinstance(value, str):
        for parse in (float, parse_date):
            try:
                return parse_moment(field, parse(value.strip()), shop)
            except InputError:
                raise
            except ValueError:
                continue
        raise InputError(
            f"{field}: expected a time like 480 or 2027-03-03T10:00, got {brief(value)}"
        )
    if isinstance(value, datetime) and shop.start and value.tzinfo is None:
        value = value.replace(tzinfo=shop.start.tzinfo)  # the shop's wall clock
    return fields.number(field, shop.clock.time_of(field, value), -MAX_VALUE)


def parse_breakdowns(down: Down, shop: Instance) -> list[Breakdown]:
    """From "MACHINE=FROM/TO", or from machines' names with a pair of times."""
    entries: Iterable[tuple[Any, Any]] = down.items() if isinstance(down, Mapping) else ()
    if not isinstance(down, Mapping):
        texts = [down] if isinstance(down, str) else down
        entries = (
            (name, span.split("/")) for name, _, span in (str(t).rpartition("=") for t in texts)
        )
    breakdowns = []
    for name, span in entries:
        if not name or not fields.is_list(span) or len(span) != 2:
            raise InputError(
                "down: expected MACHINE=FROM/TO, like Press 1=2027-03-03T10:00/2027-03-03T16:00"
            )
        begin, end = (parse_moment("down", edge, shop) for edge in span)
        if end <= begin:
            raise InputError(f"down: the breakdown of {name!r} must end after it begins")
        breakdowns.append(Breakdown(_machine_named(str(name), shop), begin, end))
    return breakdowns


def _machine_named(text: str, shop: Instance) -> Place:
    """By its own name, or with its stage's before its name or number, as in "Press 1"."""
    places = [(s, k) for s, count in enumerate(shop.machines) for k in range(count)]
    names = [shop.machine_names[s][k] for s, k in places]
    full = [f"{shop.stages[s]}/{name}" for (s, _), name in zip(places, names, strict=True)]
    if (exact := Names(full).find(text)) is not None:
        return places[exact]
    found = [i for i, name in enumerate(names) if folded(name) == folded(text)] or [
        i
        for i, (s, k) in enumerate(places)
        for own in (f" {names[i]}", f" {k + 1}", f"/{k + 1}", *[""] * (shop.machines[s] == 1))
        if folded(shop.stages[s] + own) == folded(text)
    ]
    if not found:
        raise InputError(f"down: {unknown('machine', text, full)}")
    if len(set(found)) > 1:
        raise InputError(f"down: {text!r} could be {' or '.join(repr(full[i]) for i in found[:4])}")
    return places[found[0]]


def _of_whole_plan(past: Past, rest: Instance, progress: Progress) -> Progress:
    """The gaps stay, since what is settled can only make them smaller."""
    if progress.makespan is None or progress.tardiness is None:
        return progress
    ends = (done.end for done in past.started if done.job is not None)
    return replace(
        progress,
        makespan=max([progress.makespan, *ends]),
        tardiness=progress.tardiness + _settled_tardiness(past, rest),
    )


def _settled_tardiness(past: Past, rest: Instance) -> float:
    shop, ends = past.instance, {done.job: done.end for done in past.started}
    unfinished = set(rest.jobs)
    finished = (job for job, name in enumerate(shop.jobs) if name not in unfinished)
    return math.fsum(shop.weights[job] * max(ends[job] - shop.due[job], 0) for job in finished)


def _carried_on(past: Past, rest: Instance) -> list[Schedule]:
    """The old plan's order with the new jobs at the end, if that is valid."""
    sequences = [
        stage[:count]
        for stage, count in zip(past.open_sequences(by_time=True), rest.machines, strict=True)
    ]
    for stage, machines in enumerate(sequences):
        placed = {name for jobs in machines for name in jobs}
        for job in rest.due.argsort(kind="stable").tolist():
            if rest.visits[job, stage] and rest.jobs[job] not in placed:
                usable = (k for k, s in enumerate(rest.stations[stage]) if s.processing[job] >= 0)
                min((machines[k] for k in usable), key=len).append(rest.jobs[job])
    return [v.schedule for v in check_schedules(rest, sequences).verdicts if v.schedule]


def _corrections(past: Past) -> list[str]:
    shop = past.instance
    named = [f"{row.job} at {shop.stages[row.place[0]]}" for row in past.corrected]
    if not named:
        return []
    shown = ", ".join(named[:5]) + f" and {len(named) - 5} more" * (len(named) > 5)
    return [
        f"These met a breakdown or cannot have run as the plan says, so they were timed anew: "
        f"{shown}. Correct their times in the plan if you know them."
    ]


def _changes(plan: WholePlan) -> dict[str, Any]:
    shop, was_late = plan.instance, plan.was_late()
    is_late = dict(zip(shop.jobs, plan.is_late, strict=True))
    moved = [
        {
            "job": job,
            "stage": shop.stages[stage],
            "was on": shown_machine(shop, before.place),
            "was to start": shown_time(shop, before.start),
            "machine": shown_machine(shop, (stage, after.machine)),
            "start": shown_time(shop, after.start),
        }
        for job, stage, status, before, after in sorted(
            plan.changes(), key=lambda c: c.after.start if c.after else 0
        )
        if status == "moved" and before and after
    ]
    return {
        "moved": tuple(moved),
        "new": tuple(job for job in shop.jobs if job not in was_late),
        "cancelled": tuple(job for job in was_late if job not in is_late),
        "became_late": tuple(
            job for job in shop.jobs if is_late[job] and not was_late.get(job, True)
        ),
        "no_longer_late": tuple(job for job in shop.jobs if was_late.get(job) and not is_late[job]),
    }


def _text(value: Any) -> str:
    if isinstance(value, datetime):
        return f"{value:%a %Y-%m-%d %H:%M}"
    return f"{value:.2f}" if isinstance(value, float) else as_text(value)
