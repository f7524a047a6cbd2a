"""Records for data frames, and tables for notebooks."""

import html
import math
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Any

import numpy as np

from flowfront.shop.data import ShopData
from flowfront.shop.wording import counted, date_of, number

Record = dict[str, Any]
_MOST_ROWS, _EACH_END = 60, 10  # a longer table shows only its ends


def job_data(shop: ShopData) -> list[Record]:
    columns: dict[str, Sequence[Any]] = {
        "job": shop.jobs,
        "release": [shown(shop, time) for time in shop.release.tolist()],
        "due": [shown(shop, time) for time in shop.due.tolist()],
        "weight": shop.weights.tolist(),
        **rule_columns(shop),
    }
    if shop.routes:  # the times that follow add up a job's visits to a stage
        joint = ", " if "any_order" in shop.rules else " → "
        columns["route"] = [joint.join(step.stage for step in route) for route in shop.routes]
    for stage, times in zip(shop.stages, shop.processing.T.tolist(), strict=True):
        name = _free(stage, [*columns, "family"], "time at ")
        columns[name] = [None if math.isnan(time) else time for time in times]
    rows = zip(*columns.values(), strict=True)
    return with_details(shop, enumerate(dict(zip(columns, row, strict=True)) for row in rows))


def rule_columns(shop: ShopData) -> dict[str, Sequence[Any]]:
    """What the rules in use say of each job."""
    columns: dict[str, Sequence[Any]] = {
        "deadline": [shown(shop, time) for time in deadlines_of(shop)],
        "after": [
            ", ".join(shop.jobs[job] for job in own) or None for own in shop.rules.get("after", ())
        ],
        "size": sizes.tolist()
        if ((sizes := shop.rules.get("sizes", np.ones(0))) != 1).any()
        else [],
    }
    return {heading: values for heading, values in columns.items() if values}


def deadlines_of(shop: ShopData) -> list[float]:
    """`[job]`, infinite for none; empty if no job has one."""
    return list(map(float, shop.rules.get("deadlines", ())))


def family_of(shop: ShopData, step: int) -> str | None:
    own = shop.route_steps[step].family if shop.routes else None
    return own or (shop.families[shop.steps.job[step]] if shop.families else None)


def step_number(shop: ShopData, step: int) -> int | None:
    """None without routes, where the stage says it all."""
    return shop.steps.number(step) if shop.routes else None


def shop_html(shop: ShopData) -> str:
    stages = ", ".join(f"{s} ({n})" for s, n in zip(shop.stages, shop.machines, strict=True))
    unit = f" Times are in {shop.time_unit}." * bool(shop.time_unit)
    caption = f"{shop.name}: {counted(shop.num_jobs, 'job')}; stages (machines): {stages}.{unit}"
    return table(caption, job_data(shop))


def shown(shop: ShopData, time: float) -> datetime | float | None:
    return (date_of(shop, time) or time) if math.isfinite(time) else None


def _free(name: str, taken: Sequence[str], prefix: str) -> str:
    while name in taken:
        name = prefix + name
    return name


def with_details(shop: ShopData, by_job: Iterable[tuple[int, Record]]) -> list[Record]:
    """With the family and the planner's columns, under names that replace none of ours."""
    pairs = list(by_job)
    by_job_only = shop.families and "family" not in pairs[0][1]
    columns: dict[str, Sequence[Any]] = {"family": shop.families} if by_job_only else {}
    for heading, values in shop.details.items():
        columns[_free(heading, [*pairs[0][1], *columns], "detail: ")] = values
    return [own | {name: values[job] for name, values in columns.items()} for job, own in pairs]


def table(caption: str, records: list[Record]) -> str:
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
