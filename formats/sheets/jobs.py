"""Reading the table of jobs: names, processing times, dates, weights and families."""

import math
from datetime import datetime, time

from flowfront.formats.sheets.context import Context, short, some
from flowfront.formats.sheets.extras import read_extras
from flowfront.formats.sheets.grid import Sheet, is_dash, words
from flowfront.formats.sheets.headings import (
    STAGE_PREFIX,
    Table,
    split_unit,
)
from flowfront.formats.sheets.job_columns import find_jobs, name_column_of, stage_name
from flowfront.formats.sheets.moments import time_from_start
from flowfront.formats.sheets.settings import (
    distinct_names,
    name_at,
    without_footnotes,
)
from flowfront.formats.sheets.values import looks_numeric
from flowfront.shop.errors import InputError
from flowfront.shop.parsing import check_size

_OPTIONAL = ("due", "release", "weight", "family")
_SERIAL_ZERO = datetime(1899, 12, 30)  # where spreadsheets count days from


def read_jobs(context: Context, sheet: Sheet) -> None:
    named = context.keys.get("stages") or context.hints.stage_names
    table = find_jobs(context, sheet, named)
    sheet, columns = table.sheet, table.columns
    stage_columns = [columns[role] for role in sorted(r for r in columns if isinstance(r, int))]
    stages = list(named) or [stage_name(table.heading(column)) for column in stage_columns]
    for column, stage in zip(stage_columns, stages, strict=True):
        if table.heading(column).removeprefix(STAGE_PREFIX) != stage:
            context.note_unit(sheet, table.header, column)
    name_column = name_column_of(table)
    unused = [c for c in (*table.others, columns.get("other_name")) if c not in (None, name_column)]

    rows = without_footnotes(context, table)
    try:
        check_size(len(rows), len(stages), compact="family" in columns)
    except InputError as error:
        raise InputError(f"{sheet.where}: {error}") from None
    _refuse_stray_cells(context, table, rows, name_column)
    processing = [_times(context, sheet, row, stage_columns) for row in rows]
    if _is_total(words(sheet.value(rows[-1], name_column)), processing):
        context.ignored.append(
            f"the totals at {sheet.address(rows.pop(), name_column)} of {short(sheet)}"
        )
        processing.pop()
    blanks = [sheet.address(r, c) for r in rows for c in stage_columns if sheet.value(r, c) is None]
    if blanks:
        context.understood.append(f"blank times skip the stage: {some(blanks)}")
    context.keys |= {"stages": stages, "processing": processing}
    context.keys["jobs"] = distinct_names(sheet, rows, name_column)
    for key in ("due", "release"):
        if key in columns:
            context.keys[key] = _dates(context, table, rows, key)
    if (column := columns.get("weight", -1)) >= 0:
        context.keys["weights"] = [
            1
            if is_dash(sheet.value(row, column))
            else context.cells.number(sheet, row, column, "a weight")
            for row in rows
        ]
    if used := [
        f"{key} from {table.heading(columns[key])!r}" for key in _OPTIONAL if key in columns
    ]:
        context.understood.append(", ".join(used))
    if "family" in columns:
        context.families = [name_at(sheet, row, columns["family"]) for row in rows]
    read_extras(context, table, rows, sorted(c for c in unused if c is not None))


def _refuse_stray_cells(context: Context, table: Table, rows: list[int], name_column: int) -> None:
    """A number under no heading means a shifted row, as when a comma splits a decimal."""
    sheet, headed = table.sheet, {*table.sheet.filled(table.header), name_column}
    stray = [(row, column) for row in rows for column in sheet.filled(row) if column not in headed]
    for row, column in stray:
        if column > name_column and looks_numeric(sheet.value(row, column)):
            raise sheet.error(row, column, "this number has no heading")
    if stray:
        context.ignored.append(
            f"cells {some([sheet.address(*cell) for cell in stray])} of {short(sheet)}"
        )


def _times(context: Context, sheet: Sheet, row: int, columns: list[int]) -> list[float | None]:
    times = [
        None
        if is_dash(sheet.value(row, column))
        else context.cells.duration(sheet, row, column, "a processing time")
        for column in columns
    ]
    if all(value is None for value in times):
        raise sheet.error(row, columns[0], "this job has no processing time at any stage")
    return times


def _is_total(name: str, processing: list[list[float | None]]) -> bool:
    sums = [sum(value or 0 for value in column[:-1]) for column in zip(*processing, strict=True)]
    adds_up = all(
        math.isclose(a, b) for a, b in zip(sums, processing[-1], strict=True) if b is not None
    )
    return name in ("total", "totals", "sum", "grand total") and len(processing) > 1 and adds_up


def _dates(context: Context, table: Table, rows: list[int], key: str) -> list[float | None]:
    """Due or release dates in time units from the start, whether given so or by the calendar."""
    sheet, column, start = table.sheet, table.columns[key], context.start
    given = [row for row in rows if not is_dash(sheet.value(row, column))]
    moments = {row: moment for row in given if (moment := context.cells.moment(sheet, row, column))}
    values: dict[int, float] = {}
    for row in given:
        value = time_from_start(context.cells, start, sheet, row, column, f"a {key} date")
        if moments and row not in moments:
            raise sheet.error(row, column, "this is a number, but others in the column are dates")
        if key == "release" and value < 0 and row not in moments:
            raise sheet.error(row, column, f"a release date must not be negative, got {value:g}")
        values[row] = value if key == "due" else max(value, 0.0)
    if overdue := sum(value < 0 for value in values.values()):
        context.understood.append(f"{overdue} of the jobs were due before the start")
    if moments and all(moment.time() == time() for moment in moments.values()):
        context.understood.append(f"a {key} date without a time means 00:00 on that day")
    if given and not moments:
        context.note_unit(sheet, table.header, column)
        today = (start.replace(tzinfo=None) - _SERIAL_ZERO).days if start else math.inf
        if (
            all(-31 < v - today < 1000 for v in values.values())
            and not split_unit(table.heading(column))[1]
        ):
            cause = (
                f"this looks like a date that lost its format; if not, head the column '{key} "
                f"({context.cells.unit})'"
            )
            raise sheet.error(given[0], column, cause)
    return [values.get(row, None if key == "due" else 0.0) for row in rows]
