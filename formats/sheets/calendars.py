"""Reading the sheets of closed periods."""

from datetime import datetime, time

from flowfront.formats.books.grid import Sheet, is_dash
from flowfront.formats.layout.context import Context, short
from flowfront.formats.layout.headings import Table, vocabulary
from flowfront.formats.layout.rows import visible
from flowfront.formats.questions import answer
from flowfront.formats.sheets.calendar_rows import UNTIL, CalendarRows, Machines, keys_of
from flowfront.formats.sheets.moments import moment_at, time_at
from flowfront.shop.calendar import Calendar
from flowfront.shop.shifts import SECONDS_PER_UNIT, Clock
from flowfront.shop.wording import counted

_FIELDS = vocabulary(
    to=f"{UNTIL}, end date, last day",
    **{"from": "from, start, begin, date, day, start date, first day"},
)


def read_closed(context: Context, sheet: Sheet) -> None:
    """A date alone, or the same date twice, closes that whole day."""
    calendar, count = CalendarRows(context, sheet, _FIELDS, "from"), 0
    table = calendar.table
    context.side_tables.append(("closed", table))
    first, last = table.columns["from"], table.columns.get("to")
    for row in visible(context, sheet, list(table.records())):
        begin = end = time_at(context, table, row, first)
        machines = calendar.machines(row)
        if last is not None and not is_dash(sheet.value(row, last)):
            end = time_at(context, table, row, last)
            if end > begin and _closes_last_day(context, table, row, end, machines):
                end += _day(context)
        if end == begin and _is_midnight(context, table, row, first):
            end += _day(context)
        elif last is None or is_dash(sheet.value(row, last)):
            raise sheet.error(row, first, "this closed period has no end; give one under 'to'")
        elif end < begin and not context.cells.dates_in_doubt:
            raise sheet.error(row, last, "this closed period ends before it begins")
        for machine in [None] if machines is None else machines:
            keys_of(context, machine).setdefault("closed", []).append([begin, max(begin, end)])
        count += 1
    context.understood += [f"{counted(count, 'closed period')} from {short(sheet)}"] * bool(count)


def _day(context: Context) -> float:
    return SECONDS_PER_UNIT["days"] / SECONDS_PER_UNIT[context.cells.unit or ""]


def _is_midnight(context: Context, table: Table, row: int, column: int) -> bool:
    moment = moment_at(context, table, row, column)
    return moment is not None and moment.time() == time()


def _closes_last_day(
    context: Context, table: Table, row: int, end: float, machines: Machines | None
) -> bool:
    """For a period that ends on a date without a time. Asks if that day would be worked."""
    sheet, first, last = table.sheet, table.columns["from"], table.columns["to"]
    value = sheet.value(row, last)
    if not _is_midnight(context, table, row, last) or (type(value) is str and ":" in value):
        return False
    # A workbook keeps a date and its midnight alike, and we write closed periods up to a midnight.
    is_ours = context.has_own_headings and {"stage", "machine"} <= table.columns.keys()
    is_exact = isinstance(value, datetime) and not _is_midnight(context, table, row, first)
    chosen = context.hints.last_day
    if not (chosen or is_ours or is_exact or context.cells.dates_in_doubt) and _is_worked(
        context, end, machines
    ):
        context.ask(
            f"{sheet.place(row, last)}: is the last day of this period, {sheet.text(row, last)}, "
            "closed too?",
            answer("it is", last_day="closed"),
            answer("work goes on that day", last_day="open"),
        )
    meant = "takes in that day" if chosen == "closed" else "ends at 00:00 on that day"
    context.understood.append(f"a closed period that ends on a date without a time {meant}")
    return chosen == "closed"


def _is_worked(context: Context, midnight: float, machines: Machines | None) -> bool:
    """Whether one of the machines has hours on the day that begins then."""
    every = [(s, k) for s, stage in enumerate(context.machines) for k in range(len(stage))]
    clock, until = Clock(context.start, context.cells.unit), midnight + _day(context)
    for machine in every if machines is None else machines:
        shifts = keys_of(context, machine).get("shifts", context.keys.get("shifts"))
        calendar = Calendar.of(
            clock.hours("shifts", shifts if shifts and any(shifts.values()) else None)
        )
        if until > 0 and calendar.worked(until) > calendar.worked(max(midnight, 0)):
            return True
    return bool(context.dated_shifts)
