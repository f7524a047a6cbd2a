"""The further columns of the table of jobs: lags, gains of experience, and details."""

import re
from typing import Any

from flowfront.formats.books.grid import Names, Sheet, Unusable, as_text, is_dash, words
from flowfront.formats.layout.columns import Column, Step
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.headings import DETAIL_PREFIX, LAG
from flowfront.formats.layout.titles import note_unit
from flowfront.shop import fields
from flowfront.shop.errors import InputError
from flowfront.shop.records import Detail

GAIN_HEADING = "experience gain"
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?(e[-+]\d\d)?")


def read_extras(context: Context, steps: list[Step], others: list[Column], jobs: int) -> None:
    stages = Names(context.keys["stages"])
    lags, details, carried = _stage_lags(context, jobs), {}, []
    waits = [(s, step.lag) for s, step in enumerate(steps) if step.lag and not step.places]
    for column in others:
        heading, is_used = column.heading, context.flagged(column.label) != "ignore"
        if LAG.match(heading) and is_used:
            waits.append((_lagging_stage(context, column, stages), column))
        elif words(heading) == GAIN_HEADING and is_used:
            if context.keys.get("learning_gain") == "time":
                raise column.error("the setting 'learning gain' says time")
            gains = dict.fromkeys(range(jobs), 1.0) | {
                job: context.cells.number(column.sheet, row, column.index, "a gain")
                for job, row in column.filled()
            }
            context.keys["learning_gain"] = list(gains.values())
            context.understood.append(f"each job's gain of experience from {heading!r}")
        elif (name := _detail_name(heading or column.label)) and name not in details:
            details[name] = [_detail(column.sheet, value) for value in column.values]
            carried += [repr(name)] * (not column.is_own and not context.has_read(column))
        else:
            context.ignored.append(f"column {column.label!r} of {short(column.sheet)}")
    visitors = [dict(context.visits(s)) for s in range(len(steps) if waits else 0)]
    for stage, column in waits:
        for job, row in column.filled():
            lag = context.cells.duration(column.sheet, row, column.index, "a lag")
            first = stage if steps[stage].places else 0  # on a route, no stage is the one before
            visited = [s for s in range(first, stage + 1) if job in visitors[s]]
            if stage not in visited and visited and column.mentions("hold") and not column.field:
                lags[job][visited[-1]] += lag  # the job is held, whichever stage it came from
                continue
            lags[job][stage] = lag
            if lag and stage not in visited and not context.has_own_headings:
                context.leave_out(f"{column.label!r} of jobs that skip {stages.names[stage]!r}")
    if any(map(any, lags)):
        context.keys["lags"] = lags
        lagging = [name for s, name in enumerate(stages.names) if any(own[s] for own in lags)]
        context.understood.append(f"lags after {some(lagging, 12)}")
    if details:
        context.keys["details"] = details
    if carried:
        columns = some([f"column {name}" for name in carried], 200)
        context.warnings.insert(0, f"ignored, but carried to plans and reports: {columns}")


def is_read_as_extra(column: Column) -> bool:
    return bool(LAG.match(column.heading)) or words(column.heading) == GAIN_HEADING


def _lagging_stage(context: Context, column: Column, stages: Names) -> int:
    stage = stages.find(LAG.sub("", column.heading))
    if stage is None:
        context.cells.units.note(column.sheet, column.header, column.index, column.measure)
        stage = stages.find(LAG.sub("", column.measure.bare))
    if stage is None:
        raise column.error(f"this names none of the stages: {some(stages.names, 12)}")
    return stage


def _stage_lags(context: Context, jobs: int) -> list[list[float]]:
    lags = [0.0] * len(context.keys["stages"])
    if context.stage_rows and (column := context.stage_rows[0].columns.get("lag")) is not None:
        table, rows = context.stage_rows
        note_unit(context, table, column, "lag")
        lags = [
            0.0
            if is_dash(table.sheet.value(rows[stage], column))
            else context.cells.duration(table.sheet, rows[stage], column, "a lag")
            for stage in context.keys["stages"]
        ]
    return [list(lags) for _ in range(jobs)]


def _detail_name(heading: str) -> str | None:
    try:
        return fields.label("heading", " ".join(heading.removeprefix(DETAIL_PREFIX).split()))
    except InputError:
        return None


def _detail(sheet: Sheet, value: Any) -> Detail:
    """CSV has no types, so there a number is what is written just as we would write it."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if abs(value) < 1e300 else as_text(value)
    text = "" if isinstance(value, Unusable) else as_text(value)
    if sheet.delimiter and _is_number(text):
        return float(text)
    return text[1:] if sheet.delimiter and _is_number(text.lstrip("'")) else text or None


def detail_cell(value: Detail, as_csv: bool) -> Any:
    """The reverse: in CSV, text that would read as a number gets an apostrophe."""
    if isinstance(value, str):
        return "'" * (as_csv and _is_number(value.lstrip("'"))) + value
    return value


def _is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and text in (repr(float(text)), str(int(float(text))))
