"""Reading the table of stages."""

from typing import Any, NoReturn

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, is_dash
from flowfront.formats.books.values import looks_numeric, roughly
from flowfront.formats.layout.columns import Step
from flowfront.formats.layout.context import Context, as_role, left_out, some
from flowfront.formats.layout.headings import (
    STAGE_FIELDS,
    Table,
    any_field_of,
    find_table,
    table_at,
)
from flowfront.formats.layout.rows import records
from flowfront.formats.layout.settings import NO_LEARNING, PER_STAGE, name_at, per_stage
from flowfront.formats.layout.statements import worded
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import answer
from flowfront.shop.errors import InputError

_FLAGGED = ("stage", "machines", "sequence", "speed", "lag")


def read_stages(context: Context, sheet: Sheet) -> None:
    table = _table(context, sheet)
    sheet, rows = table.sheet, records(context, table.sheet, list(table.records()))
    rows = [
        row for row in rows if not (row == rows[-1] != rows[0] and _is_total(table, row, rows[:-1]))
    ]
    if "sequence" in table.columns:
        place = table.columns["sequence"]
        rows.sort(key=lambda row: context.cells.number(sheet, row, place, "a stage's place"))
        context.stages_in_order = True
        context.understood.append(f"stages in the order of {table.heading(place)!r}")
    names: dict[str, int] = {}
    for row in rows:
        name = name_at(sheet, row, table.columns["stage"])
        if names.setdefault(name, row) != row:
            _stop_at_twin(context, table, names[name], row)
    context.keys["stages"], context.stage_rows = list(names), (table, names)
    for key in PER_STAGE:
        column = table.columns.get(key)
        if column is None or all(is_dash(sheet.value(row, column)) for row in rows):
            continue
        if key in context.keys:
            raise sheet.error(table.header, column, "this is also given among the settings")
        context.keys[key] = [
            NO_LEARNING[key]
            if key in NO_LEARNING and is_dash(sheet.value(row, column))
            else per_stage(context, sheet, row, column, key)
            for row in rows
        ]
    if "machines" not in context.keys and not context.hints.machines.counts:
        _ask_for_counts(context, table, rows)
    context.side_tables.append(("stages", table))


def _stop_at_twin(context: Context, table: Table, first: int, row: int) -> NoReturn:
    """A stage comes twice. It may be a list of machines, under headings that are not ours."""
    sheet, column = table.sheet, table.columns["stage"]
    cause = (
        f"the name {sheet.text(row, column)!r} is already used in {sheet.address(first, column)}"
    )
    error, stage = sheet.error(row, column, cause), table.heading(column)
    for other in table.others if "machines" not in table.columns else ():
        heading, value = table.heading(other), sheet.value(row, other)
        is_name = type(value) is str and value != sheet.value(first, other)
        if stage and heading and is_name and not context.flagged(heading):
            roles = f"stage={escaped(stage)},machine={escaped(heading)}"
            context.ask(
                f"{error}. Has this sheet a row for each machine?",
                answer(f"{heading!r} names them, and {stage!r} their stages", columns=roles),
            )
            context.stop_if_asked()
    raise error


def _table(context: Context, sheet: Sheet) -> Table:
    def role_of(value: Any) -> str | None:
        role = context.flagged_role(value)
        return (
            role
            if role in _FLAGGED
            else None
            if role == "ignore"
            else any_field_of(value, STAGE_FIELDS)
        )

    try:
        table = find_table(
            sheet,
            role_of,
            "the headings stage and machines",
            ("stage", "machines"),
            spare=("stage", "sequence"),
        )
    except InputError:
        first = next((row for row in sheet.filled_rows() if len(sheet.filled(row)) > 1), None)
        if first is None or any(map(looks_numeric, sheet.rows[first])):
            raise
        table = table_at(sheet, first, role_of)
    if "stage" not in table.columns:
        row = next(iter(table.records()), table.header)
        texts = [
            c
            for c in table.sheet.filled(row)
            if c not in table.columns.values() and not looks_numeric(table.sheet.value(row, c))
        ]
        if not texts:
            raise InputError(f"{sheet.where}: no column is headed 'stage'")
        table.columns["stage"] = texts[0]
        table.others[:] = [column for column in table.others if column != texts[0]]
    return table


def _is_total(table: Table, row: int, above: list[int]) -> bool:
    sheet, column = table.sheet, table.columns.get("machines")
    if (
        column is None
        or len(above) < 2
        or not lexicon.says(sheet.text(row, table.columns["stage"]), "total")
    ):
        return False
    return roughly(sheet.value(row, column)) == sum(roughly(sheet.value(r, column)) for r in above)


def _ask_for_counts(context: Context, table: Table, rows: list[int]) -> None:
    for column in table.others:
        heading, values = table.heading(column), [table.sheet.value(row, column) for row in rows]
        is_count = all(0 < value < 100 and value % 1 == 0 for value in map(roughly, values))
        is_other = lexicon.mentions(heading, "money", "workday", "setup", "efficiency")
        is_other |= bool(worded(heading, ()))
        if is_count and not is_other and not context.flagged(heading):
            place = table.sheet.place(table.header, column)
            context.ask(
                f"{place}: is {heading!r} the number of machines?",
                as_role("it is", "machines", heading),
                left_out(heading, "it is not; flowfront cannot plan by it, and leaves it out"),
            )
            return


def align_stages(context: Context, steps: list[Step]) -> None:
    """Put what is given for each stage in the order of the jobs' routings, less unused stages."""
    listed, names = context.keys.get("stages"), [step.name for step in steps]
    if not listed or listed == names:
        return
    context.unvisited = [stage for stage in listed if stage not in names]
    if context.unvisited:
        context.leave_out(f"the stages {some(context.unvisited)}, which no job visits")
    if missing := [name for name in names if name not in listed]:
        raise InputError(
            f"{context.where}: {missing[0]!r} is none of the stages: {some(listed, 12)}"
        )
    for key in PER_STAGE:
        if isinstance(values := context.keys.get(key), list) and len(values) == len(listed):
            context.keys[key] = [values[listed.index(name)] for name in names]
