"""A schedule as a table for the shop floor, and reading one back after it was reordered."""

import logging
import math
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from flowfront.shop import fields
from flowfront.shop.errors import InputError
from flowfront.shop.formats.hints import Hints
from flowfront.shop.formats.sheets.grid import Names
from flowfront.shop.formats.sheets.headings import field_of, find_table, vocabulary
from flowfront.shop.formats.sheets.loading import open_book
from flowfront.shop.formats.sheets.values import Cells
from flowfront.shop.formats.sheets.writing import Rows, header
from flowfront.shop.instance import SECONDS_PER_UNIT, Instance
from flowfront.shop.limits import MAX_MACHINES
from flowfront.shop.schedule import Schedule, Sequences

_FIELDS = vocabulary(stage="stage", machine="machine", job="job", learning_rate="learning rate")
_NEEDED = ("stage", "machine", "job")


def shown_time(instance: Instance, time: float) -> datetime | float | None:
    """A time as the planner gave them: a calendar date if the shop has a start."""
    if math.isinf(time):
        return None
    if instance.start and instance.time_unit:
        try:
            offset = timedelta(seconds=round(time * SECONDS_PER_UNIT[instance.time_unit]))
            return (instance.start + offset).replace(tzinfo=None)
        except OverflowError:
            pass
    return round(time, 6)


def schedule_rows(schedule: Schedule, learning_rate: float | None = None) -> Rows:
    """A row for each operation; a job's last one also has its due date and lateness.

    A `learning_rate` that overrode the shop's gets a column, so that `check` can apply it again.
    """
    shop, extra = schedule.instance, [learning_rate] * (learning_rate is not None)
    last = {operation.job: operation.stage for operation in schedule.operations}
    lateness = _lateness(schedule)
    rows = [
        header(
            "stage",
            "machine",
            "job",
            "setup start",
            "start",
            "end",
            "due",
            _lateness_heading(shop),
            *["learning rate"] * len(extra),
        )
    ]
    for op in schedule.operations:
        times = [shown_time(shop, time) for time in (op.setup_start, op.start, op.end)]
        due = [shown_time(shop, shop.due.item(op.job)), lateness[op.job]]
        due = due if op.stage == last[op.job] else [None, None]
        rows.append(
            [shop.stages[op.stage], op.machine + 1, shop.jobs[op.job], *times, *due, *extra]
        )
    return rows


def schedule_sheets(schedule: Schedule, learning_rate: float | None = None) -> dict[str, Rows]:
    shop = schedule.instance
    jobs = zip(shop.jobs, schedule.completion, shop.due.tolist(), _lateness(schedule), strict=True)
    summary: Rows = [
        header("shop", shop.name),
        ["makespan", round(schedule.makespan, 6)],
        ["total tardiness", round(schedule.tardiness, 6)],
        ["total setup time", round(schedule.setup_time, 6)],
        ["time unit", shop.time_unit],
        ["to try a change", "move rows or edit machines in Schedule, then run flowfront check"],
    ]
    return {
        "Schedule": schedule_rows(schedule, learning_rate),
        "Jobs": [
            header("job", "completion", "due", _lateness_heading(shop)),
            *(
                [job, shown_time(shop, end), shown_time(shop, due), late]
                for job, end, due, late in jobs
            ),
        ],
        "Summary": summary,
    }


def _lateness(schedule: Schedule) -> list[Any]:
    return [round(late, 6) if math.isfinite(late) else None for late in schedule.lateness]


def _lateness_heading(instance: Instance) -> str:
    return f"lateness ({instance.time_unit})" if instance.time_unit else "lateness"


def read_schedule_sheet(
    path: Path, instance: Instance, hints: Hints
) -> tuple[Sequences, float | None]:
    """Each machine's jobs in the order of the rows, and the learning rate if the file has one."""
    book = open_book(path, hints.encoding)
    titles = [title for title in book if title.strip().lower() == "schedule"] or list(book)
    if len(titles) != 1:
        raise InputError(f"{path}: expected a sheet named 'Schedule'")
    role_of = partial(field_of, known=_FIELDS)
    table = find_table(
        book[titles[0]](), role_of, "stage, machine and job", _NEEDED, either_way=False
    )
    sheet, columns, cells = table.sheet, table.columns, Cells(hints)
    for key in _NEEDED:
        if key not in columns:
            raise InputError(f"{sheet.where}: no column is headed {key!r}")
    stages, jobs = Names(instance.stages), Names(instance.jobs)
    sequences: Sequences = [[] for _ in instance.stages]
    rate = None
    for row in table.records():
        stage = stages.find(sheet.text(row, columns["stage"]))
        if stage is None:
            raise sheet.error(
                row, columns["stage"], f"expected one of the stages {', '.join(instance.stages)}"
            )
        number = cells.number(sheet, row, columns["machine"], "a machine")
        try:
            machine = fields.whole("machine", number, 1, MAX_MACHINES)
        except InputError as error:
            raise sheet.error(row, columns["machine"], error) from None
        name = sheet.text(row, columns["job"])
        job = jobs.find(name)
        sequences[stage] += [[] for _ in range(machine - len(sequences[stage]))]
        sequences[stage][machine - 1].append(name if job is None else instance.jobs[job])
        if "learning_rate" in columns and sheet.value(row, columns["learning_rate"]) is not None:
            rate = cells.number(sheet, row, columns["learning_rate"], "a learning rate", share=True)
    logging.getLogger("flowfront").info(
        "Read %s: the order of the rows counts, and times are worked out anew", path
    )
    return sequences, rate
