"""A schedule as a table for the shop floor."""

import math
from datetime import datetime, timedelta
from typing import Any

from flowfront.formats.layout.headings import DETAIL_PREFIX, field_of
from flowfront.formats.sheets.plan_reader import DOWN, PLAN_FIELDS
from flowfront.formats.sheets.writing import Rows, header
from flowfront.shop.instance import Instance
from flowfront.shop.past import Place, WholePlan
from flowfront.shop.schedule import Schedule
from flowfront.shop.shifts import SECONDS_PER_UNIT

Record = dict[str, Any]


def shown_time(instance: Instance, time: float | None) -> datetime | float | None:
    """A time as the planner gave them: a calendar date if the shop has a start."""
    if time is None or math.isinf(time):
        return None
    if instance.start and instance.time_unit:
        try:
            offset = timedelta(seconds=round(time * SECONDS_PER_UNIT[instance.time_unit]))
            return (instance.start + offset).replace(tzinfo=None)
        except OverflowError:
            pass
    return round(time, 6)


def shown_machine(instance: Instance, place: Place) -> str | int:
    """By its number, unless the stage's machines have names of their own."""
    names, machine = instance.machine_names[place[0]], place[1]
    numbered = all(name == f"M{k}" for k, name in enumerate(names, 1))
    return machine + 1 if numbered or machine >= len(names) else names[machine]


def schedule_rows(schedule: Schedule, learning_rate: float | None = None) -> Rows:
    """A row for each operation; a job's last one also has its due date and lateness.

    What `check` and `replan` need to time it again gets a column too: a `learning_rate` that
    overrode the shop's, deliberate delays, and the moment of a replanning.
    """
    shop, waits, lateness = schedule.instance, dict(schedule.waits), _lateness(schedule)
    last = {operation.job: operation.stage for operation in schedule.operations}
    late, delay, carried = (
        _with_unit("lateness", shop),
        _with_unit("setup delay", shop),
        _carried(shop),
    )
    headings = ["stage", "machine", "job", "setup start", "start", "end", "due", late]
    headings += ["learning rate"] * (learning_rate is not None) + [delay] * bool(waits)
    records = []
    for op in schedule.operations:
        record = _record(
            shop, (op.stage, op.machine), shop.jobs[op.job], op.setup_start, op.start, op.end
        )
        if op.stage == last[op.job]:
            record |= {"due": shown_time(shop, shop.due.item(op.job)), late: lateness[op.job]}
        record[delay] = waits.get((op.job, op.stage))
        records.append(record | {heading: values[op.job] for heading, values in carried.items()})
    everywhere: Record = {"learning rate": learning_rate}
    if isinstance(schedule, WholePlan):
        headings += ["status", "was on", "was to start", "became late", "replanned at"]
        everywhere["replanned at"] = shown_time(shop, schedule.past.now)
        records = _with_changes(schedule, records)
    headings += carried
    return [header(*headings), *([(r | everywhere).get(key) for key in headings] for r in records)]


def schedule_sheets(schedule: Schedule, learning_rate: float | None = None) -> dict[str, Rows]:
    shop, carried = schedule.instance, _carried(schedule.instance)
    times = (
        [shown_time(shop, time) for time in row] for row in (schedule.completion, shop.due.tolist())
    )
    jobs = zip(shop.jobs, *times, _lateness(schedule), *carried.values(), strict=True)
    return {
        "Schedule": schedule_rows(schedule, learning_rate),
        "Jobs": [
            header("job", "completion", "due", _with_unit("lateness", shop), *carried),
            *map(list, jobs),
        ],
        "Summary": [
            header("shop", shop.name),
            ["makespan", round(schedule.makespan, 6)],
            ["total tardiness", round(schedule.tardiness, 6)],
            ["total setup time", round(schedule.setup_time, 6)],
            ["time unit", shop.time_unit],
            ["to try a change", "move rows or edit machines in Schedule, then run flowfront check"],
            ["to plan anew", "correct starts and ends in Schedule, then run flowfront replan"],
        ],
    }


def _record(shop: Instance, place: Place, job: str | None, *times: float | None) -> Record:
    shown = (shown_time(shop, time) for time in times)
    named = {"stage": shop.stages[place[0]], "machine": shown_machine(shop, place), "job": job}
    return named | dict(zip(("setup start", "start", "end"), shown, strict=True))


def _with_changes(plan: WholePlan, records: list[Record]) -> list[Record]:
    """With each operation's status, and rows for breakdowns and for work on cancelled jobs."""
    shop, was_late, placed = plan.instance, plan.was_late(), []
    for record, (job, _, status, before, op) in zip(records, plan.changes(), strict=False):
        assert op is not None
        record["status"] = status
        if status == "moved" and before:
            record["was on"] = shown_machine(shop, before.place)
            record["was to start"] = shown_time(shop, before.start)
        if (
            "due" in record
            and plan.completion[op.job] > shop.due[op.job]
            and not was_late.get(job, True)
        ):
            record["became late"] = "yes" if plan.is_late[op.job] else None
        placed.append(((op.stage, op.machine), op.start, record))
    for row, index, setup_start, _, start, end in plan.past.started:
        if index is None:
            record = _record(shop, row.place, row.job, setup_start, start, end)
            placed.append(
                (row.place, start, record | {"status": "cancelled", "family": row.family})
            )
    for place, begin, end in plan.past.breakdowns:
        placed.append(
            (place, begin, _record(shop, place, None, None, begin, end) | {"status": DOWN})
        )
    return [record for *_, record in sorted(placed, key=lambda entry: entry[:2])]


def _carried(shop: Instance) -> dict[str, Any]:
    """The family and the details, under headings that cannot be taken for the plan's own."""
    columns: dict[str, Any] = {"family": shop.families} if shop.families else {}
    for heading, values in shop.details.items():
        is_ours = field_of(heading, PLAN_FIELDS) or heading.startswith(DETAIL_PREFIX)
        columns[DETAIL_PREFIX * bool(is_ours) + heading] = values
    return columns


def _lateness(schedule: Schedule) -> list[Any]:
    return [round(late, 6) if math.isfinite(late) else None for late in schedule.lateness]


def _with_unit(heading: str, instance: Instance) -> str:
    return f"{heading} ({instance.time_unit})" if instance.time_unit else heading
