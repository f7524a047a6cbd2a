"""Filling the report's template. Every number on the page comes from the evaluator, here."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment

from flowfront.formats.books.grid import as_text
from flowfront.formats.sheets.plan_writer import schedule_rows, shown_time
from flowfront.formats.sheets.writing import csv_text
from flowfront.shop.checker import evaluate
from flowfront.shop.instance import Instance
from flowfront.shop.leeway import staircase
from flowfront.shop.objectives import STANDARD, axis_labels
from flowfront.shop.past import WholePlan
from flowfront.shop.plots.lanes import closed_spans, first_moment, lane_name, setup_end
from flowfront.shop.result import Result, leeway_in_words
from flowfront.shop.schedule import Schedule

_MOST_OPERATIONS = 120_000  # over all points, which keeps the page under about 15 MB


def render_report(
    shop: Instance, result: Result, selected: int, timed: Sequence[Schedule] = ()
) -> str:
    """One self-contained page, opening on the point with index `selected`.

    `timed` has the points' schedules, if their sequences alone do not give them.
    """
    count = len(result.points)
    room = max(3, _MOST_OPERATIONS // int(shop.visits.sum()))
    shown = sorted(
        {selected, *np.linspace(0, count - 1, min(count, room)).round().astype(int).tolist()}
    )
    rate = result.options.get("learning_rate")
    schedules = {i: timed[i] if timed else evaluate(shop, result.points[i]) for i in shown}
    origin, until = first_moment(schedules[selected]), max(s.makespan for s in schedules.values())
    machines = [[(s, k) for k in range(count)] for s, count in enumerate(shop.machines)]
    used = {(op.stage, op.machine) for schedule in schedules.values() for op in schedule.operations}
    columns = ({"family": shop.families} if shop.families else {}) | dict(shop.details)
    data = {
        "lanes": [
            [
                {"name": lane_name(shop, *own), "closed": closed_spans(shop, *own, origin, until)}
                if own in used
                else None
                for own in stage
            ]
            for stage in machines
        ],
        "origin": origin,
        "now": timed[0].past.now if timed and isinstance(timed[0], WholePlan) else None,
        "details": [
            [as_text(values[job]) for values in columns.values()] for job in range(shop.num_jobs)
        ],
        "headings": list(columns),
        "jobs": shop.jobs,
        "stages": shop.stages,
        "axis": f"{shop.time_unit} from {shop.start:%Y-%m-%d %H:%M}"
        if shop.start
        else shop.time_unit or "time",
        "selected": shown.index(selected),
        "objectives": result.objectives,
        "bound": staircase([point.score for point in result.points], result.lower_bound),
        "labels": axis_labels(result.objectives),
        "points": [
            _point(schedule, i + 1, rate) | {"score": result.points[i].score}
            for i, schedule in schedules.items()
        ],
    }
    folder = files("flowfront.page")
    style, script, template = (
        folder.joinpath(f"report.{kind}").read_text("utf-8") for kind in ("css", "js", "html")
    )
    page = Environment(autoescape=True).from_string(template)
    return page.render(
        shop=shop,
        result=result,
        data=data,
        own_objectives=result.objectives != STANDARD,
        leeway=leeway_in_words(result),
        left_out=count - len(shown),
        style=style,
        script=script,
    )


def _point(schedule: Schedule, number: int, learning_rate: float | None) -> dict[str, Any]:
    shop = schedule.instance
    unlearned = sum(
        shop.stations[stage][machine].setup(before, job)
        for stage, machines in enumerate(schedule.orders)
        for machine, jobs in enumerate(machines)
        for before, job in zip((-1, *jobs), jobs, strict=False)
    )

    def when(time: float) -> str:
        shown = shown_time(shop, time)
        return (
            f"{shown:,.2f}"
            if isinstance(shown, float)
            else as_text(shown and shown.isoformat(" ", "minutes"))
        )

    is_late, waits = schedule.is_late, dict(schedule.waits)
    late = [
        {"job": job, "due": when(due), "dueTime": due, "end": when(end), "by": end - due}
        for job, (end, due) in enumerate(zip(schedule.completion, shop.due.tolist(), strict=True))
        if is_late[job]
    ]
    return {
        "number": number,
        "makespan": schedule.makespan,
        "tardiness": schedule.tardiness,
        "finish": when(schedule.makespan) if shop.start else "",
        "setup": schedule.setup_time,
        "saved": max(0.0, unlearned - schedule.setup_time) if unlearned < np.inf else 0.0,
        "late": sorted(late, key=lambda entry: -entry["by"]),
        "delays": [
            {"job": op.job, "stage": op.stage, "machine": op.machine, "by": waits[op.job, op.stage]}
            | {"until": when(op.setup_start), "untilTime": op.setup_start}
            for op in schedule.operations
            if (op.job, op.stage) in waits
        ],
        "operations": [
            [
                op.job,
                op.stage,
                op.machine,
                *(round(t, 4) for t in (op.setup_start, setup_end(shop, op), op.start, op.end)),
            ]
            for op in schedule.operations
        ],
        "csv": csv_text(schedule_rows(schedule, learning_rate)),
    }
