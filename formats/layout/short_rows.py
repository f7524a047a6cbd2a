"""A CSV row with fewer cells than its header, whose values may stand under the wrong headings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from flowfront.formats.books.grid import Sheet, is_dash
from flowfront.formats.books.values import looks_dated, looks_timed, roughly
from flowfront.formats.layout.columns import DATES, NUMBERS, TEXT, Column
from flowfront.formats.layout.context import Context

_MARGIN = 3  # a number suits a column if it is within this factor of the others there


def refuse_short_rows(context: Context, columns: Sequence[Column]) -> None:
    """Unless the data shows that the missing cells are the last ones."""
    headed = [column for column in columns if column.heading]
    if not headed or not headed[0].sheet.widths or context.hints.short_rows or context.is_trial:
        return
    sheet, header = headed[0].sheet, headed[0].header
    rows = [row for row in headed[0].rows if row is not None]
    if sheet.flipped:
        sheet, header, rows = sheet.transposed(), headed[0].index, [c.index for c in headed[1:]]
        headed = []
    width = headed[-1].index + 1 if headed else len(sheet.rows[header])
    short = [row for row in rows if sheet.widths[row] < width and len(sheet.filled(row)) > 1]
    if not short:
        return
    whole = [row for row in rows if sheet.widths[row] >= width]
    is_ragged, full = _is_ragged(sheet, header, width), {c.index: c.at([*whole]) for c in headed}
    for row in short:
        last = sheet.filled(row)[-1]
        value = sheet.value(row, last)
        may_be_later = not full or any(_suits(value, c) for i, c in full.items() if i > last)
        is_at_home = last not in full or _suits(value, full[last])
        is_named = context.flagged(sheet.value(row, sheet.filled(row)[0])) == "ignore"
        if may_be_later and not (is_ragged and is_at_home) and not is_named:
            raise sheet.error(
                row,
                last,
                f"this row is short: it has {sheet.widths[row]} cells and the header has {width}, "
                "so values may stand under the wrong headings. Give each blank its separator, or "
                "give --short-rows pad if the missing cells are the last ones",
            )


def _is_ragged(sheet: Sheet, header: int, width: int) -> bool:
    """Whether rows stop after their last value by habit: at several lengths, and none goes on."""
    rows = [row for row in sheet.filled_rows(header + 1) if len(sheet.filled(row)) > 1]
    lengths = {sheet.widths[row] for row in rows if sheet.widths[row] < width}
    return len(lengths) > 1 and all(sheet.widths[row] == len(sheet.rows[row]) for row in rows)


def _suits(value: Any, column: Column) -> bool:
    if not column.given:
        return column.field != "remark" and not column.mentions("remark")
    if is_dash(value):
        return column.kind != TEXT
    kind = DATES if looks_dated(value) else NUMBERS if looks_timed(value) else TEXT
    if kind != NUMBERS or column.kind != NUMBERS or np.isnan(column.numbers).all():
        return kind == column.kind
    low, high = np.nanmin(column.numbers), np.nanmax(column.numbers)
    return bool(low / _MARGIN <= roughly(value) <= high * _MARGIN)
