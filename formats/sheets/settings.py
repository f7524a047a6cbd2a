"""Reading the settings, and the table of stages."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from flowfront.formats.hints import unit_named
from flowfront.formats.sheets.context import Context, short
from flowfront.formats.sheets.grid import Sheet, as_text, is_dash, words
from flowfront.formats.sheets.headings import (
    SETTINGS,
    STAGE_FIELDS,
    Table,
    field_of,
    find_table,
)
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.learning import Learning
from flowfront.shop.limits import MAX_MACHINES
from flowfront.shop.parsing import LEARNING_ON

_NO_LEARNING = {"learning_rate": 1.0, "learning_index": 0.0, "learning_floor": 0.0}
_CHOICES = {
    key: {name: name for name in names}
    for key, names in (("learning_on", LEARNING_ON), ("learning_gain", ("jobs", "time")))
}
_TRUTH = {
    "yes": True,
    "true": True,
    "y": True,
    "1": True,
    "no": False,
    "false": False,
    "n": False,
    "0": False,
}


def read_settings(context: Context, sheet: Sheet, rows: Iterable[int]) -> list[int]:
    """Read rows of a name and its value. Returns the rows that are no setting."""
    others = []
    for row in rows:
        label, *columns = sheet.filled(row)
        key = field_of(sheet.value(row, label), SETTINGS)
        if key is None or not columns:
            others += [row] * (key is None)
            continue
        if key in context.keys:
            raise sheet.error(row, label, f"{key.replace('_', ' ')} is given twice")
        if key == "machines" or key in _NO_LEARNING:
            columns = [
                c
                for c in columns
                if c == columns[0] or as_text(sheet.value(row, c))[:1] in "-0123456789"
            ]
            values = [_per_stage(context, sheet, row, column, key) for column in columns]
            context.keys[key] = values if len(values) > 1 else values[0]
        else:
            context.keys[key] = _single(context, sheet, row, columns[0], key)
    return others


def read_settings_sheet(context: Context, sheet: Sheet) -> None:
    def count(view: Sheet) -> int:
        return sum(
            bool(field_of(view.value(r, view.filled(r)[0]), SETTINGS)) for r in view.filled_rows()
        )

    if len(sheet.rows) < 100:
        sheet = max(sheet, sheet.transposed(), key=count)
    for row in read_settings(context, sheet, sheet.filled_rows()):
        column, *values = sheet.filled(row)
        if values and words(sheet.value(row, values[0])) != "value":
            known = ", ".join(dict.fromkeys(key.replace("_", " ") for key in SETTINGS.values()))
            cause = f"unknown setting {brief(sheet.text(row, column))}; the settings are {known}"
            raise sheet.error(row, column, cause)
        if not values:
            context.ignored.append(f"cell {sheet.address(row, column)} of {short(sheet)}")


def _single(context: Context, sheet: Sheet, row: int, column: int, key: str) -> Any:
    text = sheet.text(row, column)
    if key == "name":
        return name_at(sheet, row, column)
    if key == "start":
        value, wanted = context.cells.moment(sheet, row, column), "a date like 2027-03-01 06:00"
    elif key == "time_unit":
        value, wanted = unit_named(text), "seconds, minutes, hours or days"  # type: ignore[assignment]
        if value and context.cells.unit not in (None, value):
            raise sheet.error(
                row, column, f"this says {value}, but the unit given is {context.cells.unit}"
            )
        context.cells.unit = unit_named(text)
    elif key in _CHOICES:
        value, wanted = _CHOICES[key].get(text.lower()), " or ".join(_CHOICES[key])  # type: ignore[assignment]
    else:
        value, wanted = _TRUTH.get(text.lower()), "yes or no"  # type: ignore[assignment]
    if value is None:
        raise sheet.error(row, column, f"expected {wanted}, got {brief(text)}")
    return value


def _per_stage(context: Context, sheet: Sheet, row: int, column: int, key: str) -> float:
    share, signed = key in ("learning_rate", "learning_floor"), key == "learning_index"
    value = context.cells.number(sheet, row, column, key.replace("_", " "), share, signed)
    try:
        if key == "machines":
            return fields.whole(key, value, 1, MAX_MACHINES)
        Learning.parse(1, *(value if name == key else None for name in _NO_LEARNING))
    except InputError as error:
        raise sheet.error(row, column, error) from None
    return value


def name_at(sheet: Sheet, row: int, column: int) -> str:
    text = sheet.text(row, column)
    if not text:
        raise sheet.error(row, column, "the name is missing")
    try:
        return fields.label("name", text)
    except InputError as error:
        raise sheet.error(row, column, error) from None


def distinct_names(sheet: Sheet, rows: list[int], column: int) -> list[str]:
    first_seen: dict[str, int] = {}
    for row in rows:
        name = name_at(sheet, row, column)
        if first_seen.setdefault(name, row) != row:
            twin = sheet.address(first_seen[name], column)
            raise sheet.error(row, column, f"the name {name!r} is already used in {twin}")
    return list(first_seen)


def without_footnotes(context: Context, table: Table) -> list[int]:
    """The table's rows, less any lone texts that an empty row sets apart at its end."""
    rows, sheet = list(table.records()), table.sheet
    end = len(rows)
    while end > 1 and len(sheet.filled(rows[end - 1])) == 1:
        end -= 1
    while end < len(rows) and rows[end] == rows[end - 1] + 1:
        end += 1
    context.ignored += [
        f"cell {sheet.address(r, sheet.filled(r)[0])} of {short(sheet)}" for r in rows[end:]
    ]
    if not rows:
        raise InputError(f"{sheet.where}: there is nothing under the header")
    return rows[:end]


def read_stages(context: Context, sheet: Sheet) -> None:
    role_of = partial(field_of, known=STAGE_FIELDS)
    table = find_table(sheet, role_of, "the headings stage and machines", ("stage", "machines"))
    sheet, rows = table.sheet, without_footnotes(context, table)
    if "stage" not in table.columns:
        raise InputError(f"{sheet.where}: no column is headed 'stage'")
    context.keys["stages"] = distinct_names(sheet, rows, table.columns["stage"])
    context.stage_rows = table, rows
    for key in ("machines", *_NO_LEARNING):
        column = table.columns.get(key)
        if column is None or all(is_dash(sheet.value(row, column)) for row in rows):
            continue
        if key in context.keys:
            raise sheet.error(table.header, column, "this is also given among the settings")
        context.keys[key] = [
            _NO_LEARNING[key]
            if key in _NO_LEARNING and is_dash(sheet.value(row, column))
            else _per_stage(context, sheet, row, column, key)
            for row in rows
        ]
    context.ignore_columns(table, table.others)
