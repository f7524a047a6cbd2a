"""Reading the sheets of shifts."""

from datetime import datetime, time, timedelta
from itertools import combinations

from flowfront.formats.books.grid import Sheet, is_dash, words
from flowfront.formats.layout.context import Context, DatedShift, left_out, short
from flowfront.formats.layout.headings import Table, vocabulary
from flowfront.formats.layout.rows import visible, without_footnotes
from flowfront.formats.sheets.calendar_rows import UNTIL, CalendarRows, keys_of
from flowfront.formats.sheets.moments import clock_for, since_start
from flowfront.formats.sheets.plant_columns import columns_of
from flowfront.shop.calendar import merged
from flowfront.shop.errors import InputError
from flowfront.shop.shifts import Clock, parse_shifts

_FIELDS = vocabulary(
    day="day, days, weekday, weekdays",
    date="date, dates",
    to=UNTIL,
    **{"from": "from, start, starts, begin, start time, opens"},
)
Week = dict[str, list[str]]


def read_shifts(context: Context, sheets: list[Sheet]) -> None:
    """A machine's own rows replace its stage's, which replace the shop's. Dated rows add hours."""
    weeks: dict[tuple[bool, tuple[int, int] | None], Week] = {}
    for sheet in sheets:
        _read_sheet(context, sheet, weeks)
    for (_, owner), week in sorted(weeks.items(), key=lambda item: item[0][0]):
        keys_of(context, owner)["shifts"] = week


def _read_sheet(
    context: Context, sheet: Sheet, weeks: dict[tuple[bool, tuple[int, int] | None], Week]
) -> None:
    calendar = CalendarRows(context, sheet, _FIELDS, "from", "to")
    table = calendar.table
    if not (when := [table.columns[key] for key in ("date", "day") if key in table.columns]):
        raise InputError(f"{sheet.where}: no column is headed 'day'")
    rows = visible(context, sheet, without_footnotes(context, sheet, list(table.records())))
    if not rows:
        return
    clock_for(context.cells, context.start, f"{sheet.where}: shifts need")
    context.side_tables.append(("shifts", table))
    weekly: dict[int, Week] = {}
    for row in rows:
        hours, machines = _hours(table, row), calendar.machines(row)
        column = next((c for c in when if sheet.value(row, c) is not None), when[-1])
        if machines == []:
            continue
        if moment := context.cells.moment(sheet, row, column):
            _add_dated(context, sheet.place(row, column), moment, hours, machines)
            continue
        days = sheet.text(row, column)
        _check(sheet, row, column, {days: ["0-1"]})
        weekly[row] = {days: hours}
        for machine in machines or [None]:  # type: ignore[list-item]
            week = weeks.setdefault((calendar.is_for_a_machine(row), machine), {})
            week.setdefault(days, []).extend(hours)
    calendar.check_patterns(has_default=(False, None) in weeks)
    _ask_about_rivals(context, calendar, weekly)
    context.understood += [f"weekly shifts from {short(sheet)}"] * bool(weekly)


def _hours(table: Table, row: int) -> list[str]:
    """Empty for a day off."""
    sheet, columns = table.sheet, [table.columns[key] for key in ("from", "to")]
    values = [sheet.value(row, column) for column in columns]
    if all(is_dash(value) or words(value) in ("closed", "off") for value in values):
        return []
    hours = ["-".join(_clock(sheet, row, column) for column in columns)]
    _check(sheet, row, columns[0], {"mon": hours})
    return hours


def _check(sheet: Sheet, row: int, column: int, week: Week) -> None:
    try:
        parse_shifts("shifts", week, "")
    except InputError as error:
        raise sheet.error(row, column, str(error).partition(": ")[2]) from None


def _add_dated(
    context: Context,
    place: str,
    moment: datetime,
    hours: list[str],
    machines: list[tuple[int, int]] | None,
) -> None:
    if hours:
        context.dated_shifts.append(DatedShift(place, moment.date(), hours[0], machines))
        return
    midnight = datetime.combine(
        moment.date(), time(), context.start.tzinfo if context.start else None
    )
    edges = (midnight, midnight + timedelta(days=1))
    period = [since_start(context.cells, context.start, edge, place) for edge in edges]
    for machine in machines or [None]:  # type: ignore[list-item]
        keys_of(context, machine).setdefault("closed", []).append(period)


def _ask_about_rivals(context: Context, calendar: CalendarRows, weekly: dict[int, Week]) -> None:
    """Shifts follow each other. Named rows that mostly overlap are patterns to choose from."""
    table, clock = calendar.table, Clock(context.start, "hours")
    spans = {
        row: list(zip(*clock.hours("shifts", week)[:2], strict=True))
        for row, week in list(weekly.items())[:100]
        if any(week.values())
    }

    def length(*rows: int) -> float:
        return sum(min(b, 168) - a for a, b in merged(s for row in rows for s in spans[row]))

    rivals = [
        (a, b)
        for a, b in (combinations(spans, 2) if table.others else ())
        if calendar.machines(a) == calendar.machines(b)
        if length(a, b) - max(length(a), length(b)) < min(length(a), length(b)) / 2
    ]
    for column in columns_of(table, table.others):
        differ = (
            table.sheet.text(a, column.index) != table.sheet.text(b, column.index)
            for a, b in rivals
        )
        if any(differ) and context.flagged(column.label) != "ignore" and not column.says("hours"):
            context.ask(
                f"{column.place}: {column.label!r} names shifts that overlap, and no machine names "
                "its own. Give the stages or machines a column of these names, or:",
                left_out(column.label, "all these hours are worked"),
            )
            return


def _clock(sheet: Sheet, row: int, column: int) -> str:
    """A spreadsheet keeps 24:00 as a length of time, or as the day after its day 0."""
    value = sheet.value(row, column)
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, time) or (isinstance(value, datetime) and value.year <= 1900):
        return f"{value:%H:%M:%S}"
    text = sheet.text(row, column)
    for layout in ("%I:%M %p", "%I:%M:%S %p", "%I %p", "%I:%M%p", "%I%p"):
        try:
            return f"{datetime.strptime(text, layout):%H:%M:%S}"
        except ValueError:
            continue
    return text
