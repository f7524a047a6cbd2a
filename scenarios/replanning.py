"""Planning anew part-way through a plan, and saying what changed."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from flowfront.formats.books.grid import Names, as_text, folded
from flowfront.formats.files import StrPath, blaming
from flowfront.formats.hints import Hints
from flowfront.formats.reading import is_spreadsheet
from flowfront.formats.sheets.plan_reader import TimedPlan, read_timed_plan
from flowfront.methods.options import Options
from flowfront.methods.reporting import idle_objectives
from flowfront.methods.run import run_method
from flowfront.runtime.budget import Budget
from flowfront.runtime.progress import Progress, translated
from flowfront.scenarios.carrying_on import carried_on, with_waits_settled
from flowfront.scenarios.table import Table
from flowfront.shop import fields
from flowfront.shop.checker import Subject, check_schedules, evaluate, out_of_order
from flowfront.shop.choice import chosen_index
from flowfront.shop.errors import InputError, brief, unknown
from flowfront.shop.history import run_of
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_VALUE
from flowfront.shop.objectives import OBJECTIVES, STANDARD
from flowfront.shop.pareto import weight_intervals
from flowfront.shop.past import Breakdown, Past, WholePlan
from flowfront.shop.plan_rows import Place, rows_of
from flowfront.shop.result import Result, Status, point_of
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
        All the plans that trade the two objectives, of which that is one.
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
            values = self._result.points[self.front.index(plan)].values
            scores = {"makespan": plan.makespan, "tardiness": plan.tardiness}
            return scores | ({"values": values} if values else {})

        moved = [
            {k: str(v) if isinstance(v, date) else v for k, v in m.items()} for m in self.moved
        ]
        operations = self.schedule and point_of(self.schedule).operations
        lists = ("notes", "new", "cancelled", "became_late", "no_longer_late")
        return {
            "status": str(self.status),
            "interrupted": self.interrupted,
            **(
                scored(self.schedule) | {"sequences": self.schedule.sequences}
                if self.schedule
                else {}
            ),
            **({"operations": operations} if operations else {}),
            "front": list(map(scored, self.front)),
            "moved": moved,
            **{key: list(getattr(self, key)) for key in lists},
        }

    def __repr__(self) -> str:
        return "\n".join([self._result.headline(), *self._result.caveats(), *self._summary()])

    def _summary(self) -> list[str]:
        """The chosen plan and what has changed in it, and the notes."""
        if not isinstance(plan := self.schedule, WholePlan):
            return list(self.notes)
        statuses = [change.status for change in plan.changes()]
        counts = (f"{statuses.count(s)} {s}" for s in ("done", "running", "kept", "moved", "new"))
        finish = f" (done by {_text(shown_time(plan.instance, plan.makespan))})" * bool(
            plan.instance.start
        )
        values = self._result.points[self.front.index(plan)].values
        own = "".join(f"{k} {value:.3f}, " for k, value in values.items() if k not in STANDARD)
        lines = [
            f"point {self.front.index(plan) + 1}: {own}makespan {plan.makespan:.3f}{finish}, "
            f"tardiness {plan.tardiness:.3f}, {plan.late_jobs} late",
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
        return [*lines, *self.notes]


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
    rows = rows_of(plan)
    if past is None:
        return TimedPlan(rows, [], None, None)
    rows += [
        done.row._replace(setup_start=done.setup_start, start=done.start, end=done.end)
        for done in past.started
        if done.step is None
    ]
    return TimedPlan(rows, list(past.breakdowns), None, past.now)


def replan(
    past: Past, options: Options, point: int | None, alpha: float | None, spent: float
) -> Replan:
    shop, goal, leading = past.instance, options.goal, past.leading_jobs()
    began = monotonic()
    budget = Budget(None)
    with budget.catching_interrupts():
        past, found = with_waits_settled(past, options, leading, budget)
    rest = past.remainder_behind(leading) if leading else past.remainder
    notes = [*idle_objectives(shop, goal), *past.corrections(), *past.missed()]
    if rest is None:
        result, plans = Result(Status.OPTIMAL, "nothing left to plan", 0.0, ()), [past.joined(None)]
    else:
        starts: list[Subject] = [*carried_on(past, rest, keep_delays=not goal.is_standard), *found]
        verdicts = [check_schedules(rest, start).verdicts[0] for start in starts]
        known = [verdict.schedule for verdict in verdicts if verdict.schedule]
        own, spent = _for_rest(options, past, rest), spent + monotonic() - began
        settled = _settled(past, rest, "tardiness")
        with translated(partial(_of_whole_plan, past, settled)):
            result = run_method(rest, own, "front", spent=spent, within=budget, known=known)
        idle = idle_objectives(rest, goal)  # what is true of the rest need not be of the whole
        result = replace(result, notes=tuple(note for note in result.notes if note not in idle))
        plans = [past.joined(evaluate(rest, point)) for point in result.points]
        if leading and shop.primitives.batching:  # the remainder cannot order its batches
            plans = [plan for plan in (*plans, *map(past.joined, known)) if not out_of_order(plan)]
        if not plans and rest.primitives.latest_ends:
            notes += [f"In the old plan's order, {fault}." for fault in verdicts[0].violations[:3]]
            notes.append(
                "Deadlines cannot be missed. To get a plan, move one or make it a due date."
            )
    solutions = {found.score: found.schedule for found in reversed(goal.solutions(plans))}
    scores = goal.front(solutions)
    front = [solutions[score] for score in scores]
    status = Status.INFEASIBLE if result.status is Status.OPTIMAL and not front else result.status
    if rest and leading and not _has_one_line(shop):  # another order might have fitted the past
        status = Status.FEASIBLE if front else Status.UNKNOWN
        notes.append("The jobs keep their order as far as the last one that has begun.")
    names = goal.objectives * goal.has_own_objectives
    points = (
        point_of(
            plan,
            supported=bool(span),
            alpha_range=span,
            values=dict(zip(names, score, strict=False)),
        )
        for plan, score, span in zip(front, scores, weight_intervals(scores), strict=True)
    )
    named, chosen = {"name": shop.name, "fingerprint": shop.fingerprint}, options.to_dict()
    result = replace(
        result,
        status=status,
        points=tuple(points),
        lower_bound=(),
        notes=(*result.notes, *notes),
        objectives=goal.objectives,
        instance=named,
        options=chosen,
        left_out=shop.left_out,
    )
    unchosen = Replan(None, tuple(front), status, result.interrupted, result.notes, _result=result)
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
        texts = [down] if isinstance(down, str) else down or ()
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


def _has_one_line(shop: Instance) -> bool:
    """Whether all jobs begin on one machine, so that those which have begun must lead."""
    is_in_order = not (shop.routes or shop.primitives.exclusive or shop.primitives.batching)
    return is_in_order and shop.machines[0] == 1 and bool(shop.visits[:, 0].all())


def _for_rest(options: Options, past: Past, rest: Instance) -> Options:
    """The shop has the plan's learning rate already, and the past has used part of each limit."""

    def left(name: str, limit: float) -> float:
        return max(limit - _settled(past, rest, name), 0.0)

    most = options.max_tardiness
    return replace(
        options, learning_rate=None, max_tardiness=most and left("tardiness", most),
        limits={name: left(name, limit) for name, limit in options.limits.items()},
    )  # fmt: skip


def _of_whole_plan(past: Past, settled: float, progress: Progress) -> Progress:
    """The gaps stay, since what is settled can only make them smaller."""
    if progress.makespan is None or progress.tardiness is None:
        return progress
    makespan = max([progress.makespan, *(done.end for done in past.by_step.values())])
    return replace(progress, makespan=makespan, tardiness=progress.tardiness + settled)


def _settled(past: Past, rest: Instance, objective: str) -> float:
    """What a whole plan's objective has more than its remainder's, if it is a sum."""
    shop, steps = past.instance, past.instance.steps
    whole, own = OBJECTIVES[objective](shop), OBJECTIVES[objective](rest)
    if whole.is_greatest:
        return 0.0
    ends, total = np.full(shop.num_jobs, -np.inf), 0.0
    for step, done in past.by_step.items():
        ends[steps.job[step]] = max(ends[steps.job[step]], done.end)
    for place, batches in past.batches.items():
        machine = shop.first_machines[place[0]] + place[1]
        for done in (batch[0] for batch in batches if batch[0].step is not None):
            total += whole.per_setup[machine] * done.setup_time
            total += whole.per_processing[machine] * run_of(shop, place, done.start, done.end)
    # An unfinished job's two costs differ by the same whenever it ends.
    unfinished = np.unique(steps.job[past.open_steps])
    ends[unfinished] = rest.release
    costs = whole.of_jobs(ends)
    costs[unfinished] -= own.of_jobs(rest.release)
    return float(total + costs.sum())


def _changes(plan: WholePlan) -> dict[str, Any]:
    shop, was_late = plan.instance, plan.was_late()
    is_late = dict(zip(shop.jobs, plan.is_late, strict=True))
    moved = [
        {
            "job": shop.jobs[after.job],
            **({} if shop.is_flow_shop else {"step": shop.steps.number(step)}),
            "stage": shop.stages[after.stage],
            "was on": shown_machine(shop, before.place),
            "was to start": shown_time(shop, before.start),
            "machine": shown_machine(shop, (after.stage, after.machine)),
            "start": shown_time(shop, after.start),
        }
        for step, status, before, after in sorted(plan.changes(), key=lambda c: c.after.start)
        if status == "moved" and before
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
