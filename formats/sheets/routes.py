"""The key `routes`: from the steps of any table, and in our own sheet Routes."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import Column, JobTable, Step
from flowfront.formats.layout.context import Context, short
from flowfront.formats.layout.headings import ROUTE_FIELDS, ROUTE_STEP
from flowfront.formats.layout.routings import Visit, routed_steps
from flowfront.formats.layout.rows import records
from flowfront.formats.layout.settings import name_at
from flowfront.formats.layout.sheet_table import untimed_table
from flowfront.formats.layout.survey import Survey
from flowfront.formats.sheets.machines import found_at, machine_number, table_with
from flowfront.formats.sheets.term_writer import step_headings
from flowfront.formats.sheets.writing import Rows, header
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_ROWS

_OF_A_STEP = ("setup", "lag", "family")


def route_sheets(shop: Instance) -> dict[str, Rows]:
    """A row for each step, or for each machine of a step whose times go by machine."""
    used = {key for step in shop.route_steps for key in step.given()}
    fields = {key: key for key in _OF_A_STEP} | step_headings(used)
    rows = [header("job", ROUTE_STEP, "stage", "machine", "time", *fields.values())]
    for key in used - {"stage", "time", *fields}:
        raise InputError(f"sheets cannot hold a step's {key}; write .json")
    machines = dict(zip(shop.stages, shop.machine_names, strict=True))
    for job, route in zip(shop.jobs, shop.routes, strict=False):
        for number, step in enumerate(route, 1):
            times: Any = [(None, step.time)]
            if isinstance(step.time, tuple):
                times = zip(machines[step.stage], step.time, strict=True)
            for machine, time in (pair for pair in times if pair[1] is not None):
                cells = (time, *(getattr(step, key) for key in fields))
                rows.append([job, number, step.stage, machine, *map(_tidy, cells)])
    return {"Routes": rows} if shop.routes else {}


def _tidy(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def jobs_with_routes(context: Context, found: Survey) -> JobTable:
    """Our own sheets Jobs and Routes, whose headings leave nothing to guess."""
    context.has_own_headings = context.has_own_routes = True
    title, *others = found.roles["jobs"]
    for other in (*others, *found.roles["data"]):
        found.move(other, None)
    jobs, sheet = untimed_table(context, found, title), found.sheets("routes", MAX_ROWS)[0]
    table = table_with(sheet, ROUTE_FIELDS, "job", "step", "stage", "time")
    context.side_tables.append(("routes", table))
    at = {k: Column(sheet, table.header, c, table.heading(c), []) for k, c in table.columns.items()}
    rows = records(context, sheet, list(table.records()))
    met = dict.fromkeys(name_at(sheet, row, at["stage"].index) for row in rows)
    names, stages = Names(jobs.jobs), Names(context.keys.get("stages") or met)
    machines = {
        stage: context.listed_machines.get(stage) or [f"M{k + 1}" for k in range(count)]
        for stage, count in context.counted(stages.names).by_stage().items()
        if isinstance(count, int)
    }
    routes: list[dict[float, Visit]] = [{} for _ in jobs.jobs]
    for row in rows:
        stage = stages.names[found_at(table, row, "stage", stages)]
        number = context.cells.number(sheet, row, at["step"].index, "a step's number")
        route = routes[found_at(table, row, "job", names)]
        visit = route.setdefault(number, Visit(stage, at["time"], {}))
        if machine := sheet.text(row, at["machine"].index) if "machine" in at else "":
            k = machine_number(machine, machines[stage])
            machine = machines[stage][
                found_at(table, row, "machine", Names(machines[stage])) if k is None else k
            ]
        if visit.rows and (visit.stage != stage or not machine or {"", machine} & {*visit.rows}):
            twin = sheet.address(min(visit.rows.values()), at["step"].index)
            cause = f"this step is also in {twin}; only other machines of its stage may repeat it"
            raise sheet.error(row, at["step"].index, cause)
        visit.rows[machine] = row
    in_turn = [[route[number] for number in sorted(route)] for route in routes]
    used = {s.name: s for s in routed_steps(in_turn, machines, *map(at.get, _OF_A_STEP))}
    nobody: list[int | None] = [None] * len(routes)
    steps = [used.get(s) or Step(s, [at["time"].at(nobody)], places=nobody) for s in stages.names]
    context.understood.append(f"each job's steps from {short(sheet)}")
    return replace(jobs, steps=steps, is_in_order=True)


def read_routes(context: Context, steps: list[Step], times: list[list[Any]]) -> None:
    """`times` has each job's time for each of the steps' `visits`."""
    routes: list[dict[float, dict[str, Any]]] = [{} for _ in times]
    visits = [(s, own) for s, step in enumerate(steps) for own in step.visits()]
    uneven: dict[int, tuple[Column, int]] = {}
    for i, (stage, step) in enumerate(visits):
        first = steps[stage]  # a column of the table of jobs is for all visits to its stage
        setups = _by_job(context, step.setups or first.setups, "a setup time")
        lag = step.lag or (
            first.lag if first.lag and first.lag.index != first.times[0].index else None
        )
        lags = _by_job(context, [lag] if lag else [], "a lag")
        for job, place in enumerate(step.places):
            if place is None or times[job][i] is None:
                continue
            own = routes[job][place] = {"stage": step.name, "time": times[job][i]}
            for key, values in (("setup", setups[job]), ("lag", lags[job])):
                # In our own sheet, a 0 sets aside the stage's setups or the job's lag.
                if any(values) or (values and context.has_own_routes):
                    own[key] = max(values)
            if len(setups[job]) > 1:
                uneven[stage] = step.setups[0], job
            if step.family and (row := step.family.rows[job]) is not None:
                family = name_at(step.family.sheet, row, step.family.index)
                if context.has_own_routes or [family] != context.families[job : job + 1]:
                    own["family"] = family
    context.keys["routes"] = [[route[place] for place in sorted(route)] for route in routes]
    for stage, (column, job) in uneven.items():
        # A step has one setup, but a machine may have its own for each job.
        if steps[stage].again or context.has_own_routes:
            cause = "an operation's setups differ by machine, which such routes cannot hold"
            raise InputError(f"{column.place}: {cause}; see the job {context.keys['jobs'][job]!r}")
        for _, own in context.visits(stage):
            own.pop("setup", None)
        context.job_setups[stage] = [
            [max(own[job], default=0.0) for job in range(len(routes))]
            for own in (_by_job(context, [c], "a setup time") for c in steps[stage].setups)
        ]


def _by_job(context: Context, columns: list[Column], what: str) -> dict[int, set[float]]:
    """The distinct durations that the columns have for each job."""
    found = defaultdict(set)
    for column in columns:
        for job, row in column.filled():
            found[job].add(context.cells.duration(column.sheet, row, column.index, what))
    return found
