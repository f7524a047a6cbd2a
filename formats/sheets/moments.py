"""A cell that holds a moment, as a calendar date or as a time from the start."""

from datetime import datetime, time

from flowfront.formats.sheets.context import Context
from flowfront.formats.sheets.grid import Sheet
from flowfront.formats.sheets.headings import Table
from flowfront.formats.sheets.values import Cells
from flowfront.shop.shifts import SECONDS_PER_UNIT


def time_from_start(
    cells: Cells, start: datetime | None, sheet: Sheet, row: int, column: int, what: str
) -> float:
    """Negative if it lies before the start."""
    moment = cells.moment(sheet, row, column)
    if moment is None:
        if isinstance(sheet.value(row, column), time):
            raise sheet.error(row, column, "a time of day needs its date")
        return cells.duration(sheet, row, column, what, signed=True)
    if start is None or cells.unit is None:
        cause = "a calendar date needs --start and --time-unit, or those settings"
        raise sheet.error(row, column, cause)
    if (moment.tzinfo is None) != (start.tzinfo is None):
        raise sheet.error(
            row, column, "either this and the start both have a time zone, or neither"
        )
    return (moment - start).total_seconds() / SECONDS_PER_UNIT[cells.unit]


def time_at(context: Context, table: Table, row: int, column: int) -> float:
    if context.cells.moment(table.sheet, row, column) is None:
        context.note_unit(table.sheet, table.header, column)
    return time_from_start(context.cells, context.start, table.sheet, row, column, "a time")
