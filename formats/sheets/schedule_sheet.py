"""A schedule as a table for the shop floor, and reading one back after it was reordered."""

import logging
import math
import re
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from flowfront.formats.hints import Hints
from flowfront.formats.sheets.grid import Names
from flowfront.formats.sheets.headings import (
    Table,
    field_of,
    find_table,
    split_unit,
    vocabulary,
)
from flowfront.formats.sheets.loading import open_book
from flowfront.formats.sheets.values import Cells
from flowfront.formats.sheets.writing import Rows, header
from flowfront.shop import fields
from flowfront.shop.checker import Plan
from flowfront.shop.errors import InputError
from flowfront.shop.instance import SECONDS_PER_UNIT, Instance
from flowfront.shop.limits import MAX_MACHINES
from flowfront.shop.schedule import Delays, Schedule, Sequences

_FIELDS = vocabulary(
    stage="stage",
    machine="machine",
    job="job",
    learning_rate="learning rate",
    delay="setup delay",  # a planner's own column "delay" may mean anything
)
_NEEDED = ("stage", "machine", "job")
_WITH_DECIMALS = re.compile(r"-?\d+([.,])(?:\d{1,2}|\d{4,})")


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
    So do deliberate delays, if there are any.
    """
    shop, extra = schedule.instance, [learning_rate] * (learning_rate is not None)
    last = {operation.job: operation.stage for operation in schedule.operations}
    lateness, waits = _lateness(schedule), dict(schedule.waits)
    rows = [
        header(
            "stage",
            "machine",
            "job",
            "setup start",
            "start",
            "end",
            "due",
            _with_unit("lateness", shop),
            *["learning rate"] * len(extra),
            *[_with_unit("setup delay", shop)] * bool(waits),
        )
    ]
    for op in schedule.operations:
        times = [shown_time(shop, time) for time in (op.setup_start, op.start, op.end)]
        due = [shown_time(shop, shop.due.item(op.job)), lateness[op.job]]
        due = due if op.stage == last[op.job] else [None, None]
        delay = [waits.get((op.job, op.stage))] * bool(waits)
        names = [shop.stages[op.stage], op.machine + 1, shop.jobs[op.job]]
        rows.append([*names, *times, *due, *extra, *delay])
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
            header("job", "completion", "due", _with_unit("lateness", shop)),
            *(
                [job, shown_time(shop, end), shown_time(shop, due), late]
                for job, end, due, late in jobs
            ),
        ],
        "Summary": summary,
    }


def _lateness(schedule: Schedule) -> list[Any]:
    return [round(late, 6) if math.isfinite(late) else None for late in schedule.lateness]


def _with_unit(heading: str, instance: Instance) -> str:
    return f"{heading} ({instance.time_unit})" if instance.time_unit else heading


def _delays(table: Table, instance: Instance, hints: Hints) -> dict[int, float]:
    """By row."""
    sheet, column = table.sheet, table.columns["delay"]
    unit = split_unit(table.heading(column))[1]
    if unit not in (None, instance.time_unit):
        own = instance.time_unit or "not given"
        raise sheet.error(table.header, column, f"delays are in {unit}; the shop's unit is {own}")
    # The times beside the delays show which decimal mark the sheet has.
    texts = (sheet.text(row, other) for row in table.records() for other in table.others)
    marks = {found[1] for text in texts if (found := _WITH_DECIMALS.fullmatch(text))}
    decimal = marks.pop() if len(marks) == 1 else None
    cells = Cells(replace(hints, time_unit=instance.time_unit, decimal=decimal))
    rows = [row for row in table.records() if sheet.text(row, column) not in ("", "-")]
    while True:
        delays = {row: cells.duration(sheet, row, column, "a delay") for row in rows}
        try:
            if not cells.settle():
                return delays
        except InputError as error:
            raise InputError(
                f"{str(error).partition('?')[0]}? Write it like 1250 or 1,25"
            ) from None


def read_schedule_sheet(path: Path, instance: Instance, hints: Hints) -> tuple[Plan, float | None]:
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
    delays: Delays = [{} for _ in instance.stages]
    rate, waits = None, _delays(table, instance, hints) if "delay" in columns else {}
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
        name = name if (job := jobs.find(name)) is None else instance.jobs[job]
        sequences[stage] += [[] for _ in range(machine - len(sequences[stage]))]
        sequences[stage][machine - 1].append(name)
        if row in waits:
            delays[stage][name] = waits[row]
        if "learning_rate" in columns and sheet.value(row, columns["learning_rate"]) is not None:
            rate = cells.number(sheet, row, columns["learning_rate"], "a learning rate", share=True)
    logging.getLogger("flowfront").info(
        "Read %s: the order of the rows counts, and times are worked out anew", path
    )
    return Plan(sequences, delays), rate
