"""Shops, schedules and results as records for data frames, and as tables for notebooks."""

import html
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from flowfront.shop.instance import Instance
from flowfront.shop.wording import counted, date_of, length, moment, number

if TYPE_CHECKING:
    from flowfront.shop.schedule import Schedule

Record = dict[str, Any]
_MOST_ROWS, _EACH_END = 60, 10  # a longer table shows only its ends


def job_data(shop: Instance) -> list[Record]:
    columns: dict[str, Sequence[Any]] = {
        "job": shop.jobs,
        "release": [_time(shop, time) for time in shop.release.tolist()],
        "due": [_time(shop, time) for time in shop.due.tolist()],
        "weight": shop.weights.tolist(),
    }
    for stage, times in zip(shop.stages, shop.processing.T.tolist(), strict=True):
        name = _free(stage, [*columns, "family"], "time at ")
        columns[name] = [None if math.isnan(time) else time for time in times]
    rows = zip(*columns.values(), strict=True)
    return _with_details(shop, enumerate(dict(zip(columns, row, strict=True)) for row in rows))


def operation_records(schedule: "Schedule") -> list[Record]:
    shop, is_late = schedule.instance, schedule.is_late
    records = (
        {
            "job": shop.jobs[op.job],
            "stage": shop.stages[op.stage],
            "machine": shop.machine_names[op.stage][op.machine],
            "position": op.position + 1,
            "setup_start": _time(shop, op.setup_start),
            "start": _time(shop, op.start),
            "end": _time(shop, op.end),
            "setup_time": op.setup_time,
            "late": is_late[op.job],
        }
        for op in schedule.operations
    )
    return _with_details(shop, zip((op.job for op in schedule.operations), records, strict=True))


def job_records(schedule: "Schedule") -> list[Record]:
    shop = schedule.instance
    rows = zip(shop.jobs, schedule.completion, schedule.lateness, schedule.is_late, strict=True)
    records = (
        {
            "job": name,
            "due": _time(shop, shop.due.item(job)),
            "completion": _time(shop, end),
            "lateness": lateness if math.isfinite(lateness) else None,
            "late": is_late,
        }
        for job, (name, end, lateness, is_late) in enumerate(rows)
    )
    return _with_details(shop, enumerate(records))


def shop_html(shop: Instance) -> str:
    stages = ", ".join(f"{s} ({n})" for s, n in zip(shop.stages, shop.machines, strict=True))
    unit = f" Times are in {shop.time_unit}." * bool(shop.time_unit)
    caption = f"{shop.name}: {counted(shop.num_jobs, 'job')}; stages (machines): {stages}.{unit}"
    return _html(caption, job_data(shop))


def schedule_html(schedule: "Schedule") -> str:
    shop = schedule.instance
    caption = (
        f"Finishes at {moment(shop, schedule.makespan)}, with {schedule.late_jobs} of "
        f"{counted(shop.num_jobs, 'job')} late; tardiness {length(shop, schedule.tardiness)}."
    )
    return _html(caption, operation_records(schedule))


def _time(shop: Instance, time: float) -> datetime | float | None:
    return (date_of(shop, time) or time) if math.isfinite(time) else None


def _free(name: str, taken: Sequence[str], prefix: str) -> str:
    while name in taken:
        name = prefix + name
    return name


def _with_details(shop: Instance, by_job: Iterable[tuple[int, Record]]) -> list[Record]:
    """With the family and the planner's columns, under names that replace none of ours."""
    pairs = list(by_job)
    columns: dict[str, Sequence[Any]] = {"family": shop.families} if shop.families else {}
    for heading, values in shop.details.items():
        columns[_free(heading, [*pairs[0][1], *columns], "detail: ")] = values
    return [own | {name: values[job] for name, values in columns.items()} for job, own in pairs]


def _html(caption: str, records: list[Record]) -> str:
    def text(value: Any) -> str:
        if isinstance(value, datetime):
            return value.isoformat(" ", "minutes")
        return "" if value is None else number(value) if isinstance(value, float) else str(value)

    def row(tag: str, values: Iterable[Any]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(text(v))}</{tag}>' for v in values)}</tr>"

    header, note = list(records[0]), ""
    if len(records) > _MOST_ROWS:
        note = f"<p>{len(records):,} rows; <code>records()</code> has them all.</p>"
        records = [*records[:_EACH_END], dict.fromkeys(header, "…"), *records[-_EACH_END:]]
    body = "".join(row("td", record.values()) for record in records)
    # The classes keep a notebook from setting a name such as "$x$" as maths.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(caption)}</p><table><thead>'
        f"{row('th', header)}</thead><tbody>{body}</tbody></table>{note}</div>"
    )
