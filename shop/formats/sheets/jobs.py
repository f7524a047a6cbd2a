"""Reading the table of jobs: names, processing times, dates, weights and families."""

import math
from datetime import datetime, time
from difflib import get_close_matches
from typing import Any

from flowfront.shop.errors import InputError
from flowfront.shop.formats.sheets.context import Context, short, some
from flowfront.shop.formats.sheets.grid import Names, Sheet, as_text, is_dash, words
from flowfront.shop.formats.sheets.headings import (
    JOB_FIELDS,
    SETTINGS,
    STAGE_PREFIX,
    Role,
    Table,
    field_of,
    find_table,
    split_unit,
    stage_of,
    table_at,
)
from flowfront.shop.formats.sheets.settings import (
    distinct_names,
    name_at,
    read_settings,
    without_footnotes,
)
from flowfront.shop.formats.sheets.values import looks_numeric
from flowfront.shop.instance import SECONDS_PER_UNIT, check_size

_SERIAL_ZERO = datetime(1899, 12, 30)  # where spreadsheets count days from


def read_jobs(context: Context, sheet: Sheet) -> None:
    sheet = _without_settings(context, sheet)
    named = context.keys.get("stages") or context.hints.stage_names
    table = (
        _with_named_stages(sheet, Names(named)) if named else _with_numeric_stages(context, sheet)
    )
    sheet, columns = table.sheet, table.columns
    stage_columns = [columns[role] for role in sorted(r for r in columns if isinstance(r, int))]
    stages = list(named) or [_stage_name(table.heading(column)) for column in stage_columns]
    for column, stage in zip(stage_columns, stages, strict=True):
        if table.heading(column).removeprefix(STAGE_PREFIX) != stage:
            context.note_unit(sheet, table.header, column)
    name_column = _name_column(table)
    unused = [c for c in (*table.others, columns.get("other_name")) if c not in (None, name_column)]
    context.ignore_columns(table, sorted(c for c in unused if c is not None))

    rows = without_footnotes(context, table)
    try:
        check_size(len(rows), len(stages))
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
    if "family" in columns:
        context.families = [name_at(sheet, row, columns["family"]) for row in rows]


def _without_settings(context: Context, sheet: Sheet) -> Sheet:
    """Take rows such as "machines, 2, 1" from above the table."""
    rows = list(sheet.rows)
    for row, _ in zip(sheet.filled_rows(), range(50), strict=False):
        label, *values = (sheet.value(row, column) for column in sheet.filled(row))
        key = field_of(label, SETTINGS)
        if key and values and not field_of(label, JOB_FIELDS):
            read_settings(context, sheet, [row])
            rows[row] = []
        elif values and any(field_of(value, JOB_FIELDS) for value in (label, *values)):
            break
    return Sheet(sheet.file, sheet.title, rows, sheet.delimiter)


def _with_named_stages(sheet: Sheet, stages: Names) -> Table:
    marked = {
        as_text(v) for row in sheet.rows[:50] for v in row if as_text(v).startswith(STAGE_PREFIX)
    }

    def role_of(value: Any) -> Role | None:
        stage, field = stage_of(value, stages), field_of(value, JOB_FIELDS)
        if stage is None or (STAGE_PREFIX + stages.names[stage] in marked and value not in marked):
            return field
        return stage

    table = find_table(sheet, role_of, "job, then each stage's name", range(len(stages.names)))
    for stage, name in enumerate(stages.names):
        if stage not in table.columns:
            row = table.sheet.address(table.header, 0)
            raise InputError(f"{sheet.where}, header at {row}: no heading for the stage {name!r}")
    _refuse_near_misses(table)
    return table


def _with_numeric_stages(context: Context, sheet: Sheet) -> Table:
    """With no list of stages, every column of numbers that is nothing else is a stage."""

    def role_of(value: Any) -> Role | None:
        return field_of(value, JOB_FIELDS)

    def stage_columns(table: Table) -> list[int]:
        def numeric(column: int) -> bool:
            values = [table.sheet.value(row, column) for row in table.records()]
            votes = [looks_numeric(value) for value in values if not is_dash(value)]
            return any(votes) or (not votes and any(values))

        return [
            c
            for c in table.others
            if not role_of(table.heading(c)) and c != _name_column(table) and numeric(c)
        ]

    machines = context.hints.machines or context.keys.get("machines")
    wanted = len(machines) if isinstance(machines, list | tuple) else None
    table = find_table(sheet, role_of, "the heading job, and a column of times for each stage")
    if wanted not in (None, len(stage_columns(table))) and list(table.columns) == ["job"]:
        turned = table_at(table.sheet.transposed(), table.columns["job"], role_of)
        table = turned if len(stage_columns(turned)) == wanted else table
    _refuse_near_misses(table)
    found = stage_columns(table)
    if not found or wanted not in (None, len(found)):
        headings = some([repr(table.heading(column)) for column in found], 12) or "none"
        raise InputError(
            f"{sheet.where}: {wanted or 'some'} stages need columns of times, and the columns of "
            f"numbers are: {headings}. Name the stages, as in --machines Cut=2,Sew=1"
        )
    columns = table.columns | dict(enumerate(found))
    return Table(table.sheet, table.header, columns, [c for c in table.others if c not in found])


def _stage_name(heading: str) -> str:
    if heading.startswith(STAGE_PREFIX):
        return heading.removeprefix(STAGE_PREFIX)
    bare, unit = split_unit(heading)
    return " ".join((bare if unit else heading).split())


def _name_column(table: Table) -> int:
    """The column headed "job" or the like; failing that, an unrecognised one on the left."""
    for role in ("job", "other_name"):
        if role in table.columns:
            return table.columns[role]
    column = min((table.sheet.filled(row)[0] for row in table.records()), default=0)
    names = [table.sheet.value(row, column) for row in table.records()]
    if column in table.columns.values() or (
        table.heading(column) and all(map(looks_numeric, names))
    ):
        raise table.sheet.error(table.header, column, "no column is headed 'job'")
    return column


def _refuse_near_misses(table: Table) -> None:
    """A mistyped "due" would otherwise be ignored, or taken for a stage."""
    missing = [
        w
        for w, role in JOB_FIELDS.items()
        if role in ("due", "release", "weight") and role not in table.columns
    ]
    for column in table.others:
        heading = words(split_unit(table.heading(column))[0])
        near = get_close_matches(heading.replace(" ", ""), missing, 1, 0.83)
        near += [w for w in ("due", "deadline", "release") if w in heading.split() and w in missing]
        if near and not table.heading(column).startswith(STAGE_PREFIX):
            cause = (
                f"is {table.heading(column)!r} the {JOB_FIELDS[near[0]]} column? Head it so, or "
                "'note' to skip it"
            )
            raise table.sheet.error(table.header, column, cause)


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
        if row not in moments:
            if isinstance(sheet.value(row, column), time):
                raise sheet.error(row, column, "a time of day needs its date")
            values[row] = context.cells.duration(sheet, row, column, f"a {key} date")
            if moments:
                raise sheet.error(
                    row, column, "this is a number, but others in the column are dates"
                )
        elif start is None or context.cells.unit is None:
            raise sheet.error(
                row, column, "a calendar date needs --start and --time-unit, or those settings"
            )
        elif (moments[row].tzinfo is None) != (start.tzinfo is None):
            raise sheet.error(
                row, column, "either this and the start both have a time zone, or neither"
            )
        elif moments[row] < start and key == "due" and not context.cells.dates_in_doubt:
            raise sheet.error(
                row,
                column,
                f"this is before the start, {start}; give an overdue job the start as its date",
            )
        else:
            values[row] = (
                max(0.0, (moments[row] - start).total_seconds())
                / SECONDS_PER_UNIT[context.cells.unit]
            )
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
