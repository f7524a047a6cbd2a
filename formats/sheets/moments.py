"""A cell that holds a moment, as a calendar date or as a time from the start."""

from datetime import date, datetime, time

from flowfront.formats.books.grid import Sheet
from flowfront.formats.books.units import measure_of
from flowfront.formats.books.values import Cells, roughly
from flowfront.formats.layout.context import Context
from flowfront.formats.layout.evidence import SERIAL_DAYS
from flowfront.formats.layout.headings import Table
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.formats.sheets.date_codes import CODES, is_near, question
from flowfront.shop.parsing import has_shifts
from flowfront.shop.shifts import Clock
from flowfront.shop.zones import has_zone, zone_of


def time_from_start(
    cells: Cells, start: datetime | None, sheet: Sheet, row: int, column: int, what: str
) -> float:
    """Negative if it lies before the start."""
    moment = cells.moment(sheet, row, column)
    if moment is not None:
        return since_start(cells, start, moment, sheet.place(row, column))
    value = sheet.value(row, column)
    if isinstance(value, time) or (isinstance(value, str) and start and ":" in value):
        raise sheet.error(row, column, "a time of day needs its date")
    return cells.duration(sheet, row, column, what, signed=True)


def since_start(cells: Cells, start: datetime | None, moment: datetime, place: str) -> float:
    start, unit = clock_for(cells, start, f"{place}: a calendar date needs", moment)
    if moment.tzinfo:
        cells.with_offsets[moment, moment.utcoffset()] = moment
    return float((cells.zoned or Clock(start, unit)).time_of(place, moment))


def settle_zone(context: Context) -> bool:
    """Find the plant's time zone, and say whether the sheets must be read again for it."""
    cells, start = context.cells, context.start
    if cells.zoned and cells.zoned.start:
        context.understood.append(f"the clocks change as in {cells.zoned.start.tzinfo}")
        return False
    if start is None or start.tzinfo is None:
        return False
    zone = start.tzinfo if has_zone(start) else zone_of(start, list(cells.with_offsets.values()))
    if zone:
        by_wall = has_shifts(context.keys.get("shifts"), context.machines)
        cells.zoned = Clock(start.astimezone(zone), cells.unit, by_wall)
    return zone is not None


def clock_for(
    cells: Cells, start: datetime | None, who_needs: str, moment: datetime | None = None
) -> tuple[datetime, str]:
    """The start and the time unit. Asks for those that are missing."""
    if start is None:
        day = min(date.today(), moment.date() if moment else date.max)
        guess = datetime.combine(day, time(), moment.tzinfo if moment else None)
        flags = "--start" if cells.units.is_named else "--start and --time-unit"
        text = f"{who_needs} {flags}. When does the plan begin?"
        likely = answer("for example", start=guess.isoformat(timespec="minutes"))
        raise Unclear(Question(text, [likely], "start"))
    return start, cells.units.required(f"{who_needs} --time-unit")


def time_at(context: Context, table: Table, row: int, column: int) -> float:
    sheet, cells = table.sheet, context.cells
    if moment := moment_at(context, table, row, column):
        return since_start(cells, context.start, moment, sheet.place(row, column))
    context.note_unit(sheet, table.header, column)
    return time_from_start(cells, context.start, sheet, row, column, "a time")


def moment_at(context: Context, table: Table, row: int, column: int) -> datetime | None:
    """The date in a cell, also if it is one that lost its format."""
    sheet, chosen = table.sheet, context.hints.date_numbers
    if moment := context.cells.moment(sheet, row, column):
        return moment
    if chosen == "times" or not context.start or measure_of(table.heading(column)).unit:
        return None
    number = roughly(sheet.value(row, column))
    days = {code: convert(number) for code, convert in CODES.items() if number > SERIAL_DAYS[0]}
    near = [code for code, day in days.items() if day and is_near(day, context.start)]
    if near and chosen not in near:
        raise question(sheet.place(row, column), number, near)
    return days[chosen] if chosen in near else None
