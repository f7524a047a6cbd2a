"""Finding the table of jobs in its sheet, and telling which column is which."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from flowfront.formats.sheets.context import Context, some
from flowfront.formats.sheets.grid import Names, Sheet, as_text, is_dash, words
from flowfront.formats.sheets.headings import (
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
from flowfront.formats.sheets.settings import read_settings
from flowfront.formats.sheets.values import looks_numeric
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_JOBS


def find_jobs(context: Context, sheet: Sheet, stages: Sequence[str]) -> Table:
    """`stages` are the names of the stages, if they are known."""
    if sum(map(bool, sheet.rows)) > MAX_JOBS + 1000:
        raise InputError(f"{sheet.where}: too many rows; a shop has at most {MAX_JOBS:,} jobs")
    sheet = _without_settings(context, sheet)
    if stages:
        return _with_named_stages(sheet, Names(stages))
    return _with_numeric_stages(context, sheet)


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
            if not role_of(table.heading(c)) and c != name_column_of(table) and numeric(c)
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


def stage_name(heading: str) -> str:
    if heading.startswith(STAGE_PREFIX):
        return heading.removeprefix(STAGE_PREFIX)
    bare, unit = split_unit(heading)
    return " ".join((bare if unit else heading).split())


def name_column_of(table: Table) -> int:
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
    for column in (c for c in table.others if not field_of(table.heading(c), JOB_FIELDS)):
        heading = words(split_unit(table.heading(column))[0])
        near = get_close_matches(heading.replace(" ", ""), missing, 1, 0.83)
        near += [w for w in ("due", "deadline", "release") if w in heading.split() and w in missing]
        if near and not table.heading(column).startswith(STAGE_PREFIX):
            cause = (
                f"is {table.heading(column)!r} the {JOB_FIELDS[near[0]]} column? Head it so, or "
                "'note' to skip it"
            )
            raise table.sheet.error(table.header, column, cause)
