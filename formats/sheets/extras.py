"""The further columns of the table of jobs: lags, gains of experience, and details."""

import re
from typing import Any

from flowfront.formats.sheets.context import Context, some
from flowfront.formats.sheets.grid import Names, Sheet, Unusable, as_text, is_dash, words
from flowfront.formats.sheets.headings import DETAIL_PREFIX, LAG, Table, split_unit
from flowfront.shop import fields
from flowfront.shop.errors import InputError
from flowfront.shop.records import Detail

GAIN_HEADING = "experience gain"
_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?(e[-+]\d\d)?")


def read_extras(context: Context, table: Table, rows: list[int], unused: list[int]) -> None:
    sheet, stages = table.sheet, Names(context.keys["stages"])
    lags, details, carried = _stage_lags(context, len(rows)), {}, []
    for column in unused:
        heading = table.heading(column)
        if LAG.match(heading):
            bare = split_unit(heading)[0]
            stage = stages.find(LAG.sub("", heading))
            if stage is None:
                context.note_unit(sheet, table.header, column)
                stage = stages.find(LAG.sub("", bare))
            if stage is None:
                cause = f"this names none of the stages: {some(stages.names, 12)}"
                raise sheet.error(table.header, column, cause)
            for own, row in zip(lags, rows, strict=True):
                if not is_dash(sheet.value(row, column)):
                    own[stage] = context.cells.duration(sheet, row, column, "a lag")
        elif words(heading) == GAIN_HEADING:
            if context.keys.get("learning_gain") == "time":
                raise sheet.error(table.header, column, "the setting 'learning gain' says time")
            context.keys["learning_gain"] = [
                1
                if is_dash(sheet.value(row, column))
                else context.cells.number(sheet, row, column, "a gain")
                for row in rows
            ]
            context.understood.append(f"each job's gain of experience from {heading!r}")
        elif (name := _detail_name(heading)) and name not in details:
            details[name] = [_detail(sheet, row, column) for row in rows]
            carried += [column] * (not heading.startswith(DETAIL_PREFIX))
        else:
            carried.append(column)
    context.ignore_columns(table, carried)
    if any(map(any, lags)):
        context.keys["lags"] = lags
        lagging = [name for s, name in enumerate(stages.names) if any(own[s] for own in lags)]
        context.understood.append(f"lags after {some(lagging, 12)}")
    if details:
        context.keys["details"] = details
        context.understood.append(f"carried to plans and reports: {some(list(map(repr, details)))}")


def _stage_lags(context: Context, jobs: int) -> list[list[float]]:
    lags = [0.0] * len(context.keys["stages"])
    if context.stage_rows and (column := context.stage_rows[0].columns.get("lag")) is not None:
        table, rows = context.stage_rows
        context.note_unit(table.sheet, table.header, column)
        lags = [
            0.0
            if is_dash(table.sheet.value(row, column))
            else context.cells.duration(table.sheet, row, column, "a lag")
            for row in rows
        ]
    return [list(lags) for _ in range(jobs)]


def _detail_name(heading: str) -> str | None:
    try:
        return fields.label("heading", " ".join(heading.removeprefix(DETAIL_PREFIX).split()))
    except InputError:
        return None


def _detail(sheet: Sheet, row: int, column: int) -> Detail:
    """CSV has no types, so there a number is what is written just as we would write it."""
    value = sheet.value(row, column)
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
