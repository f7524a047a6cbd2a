"""Reading the sheets Shifts and Closed."""

from datetime import datetime, time, timedelta
from typing import Any

from flowfront.formats.books.grid import Sheet, is_dash, words
from flowfront.formats.layout.context import Context, short
from flowfront.formats.layout.headings import Table, vocabulary
from flowfront.formats.layout.rows import visible
from flowfront.formats.sheets.machines import machines_named, table_with
from flowfront.formats.sheets.moments import clock_for, moment_at, time_at
from flowfront.shop.errors import InputError
from flowfront.shop.shifts import SECONDS_PER_UNIT, parse_shifts
from flowfront.shop.wording import counted

_PLACE = {"stage": "stage, stage name", "machine": "machine, machine name"}
_UNTIL = "to, until, end, ends, end time, closes"
_SHIFT_FIELDS = vocabulary(
    day="day, days, weekday, weekdays",
    to=_UNTIL,
    **{"from": "from, start, starts, begin, start time, opens"},
    **_PLACE,
)
_CLOSED_FIELDS = vocabulary(to=_UNTIL, **{"from": "from, start, begin, date, day"}, **_PLACE)


def read_shifts(context: Context, sheet: Sheet) -> None:
    """A row is for the whole shop, unless it names a stage or a machine."""
    table = table_with(sheet, _SHIFT_FIELDS, "day", "from", "to", flagged=context.flagged_role)
    if not (rows := visible(context, sheet, list(table.records()))):
        return
    clock_for(context.cells, context.start, f"{sheet.where}: shifts need")
    context.ignore_columns(table, table.others)
    columns = [table.columns[key] for key in ("from", "to")]
    # A machine's own rows replace its stage's, which replace the shop's.
    patterns: dict[tuple[bool, tuple[int, int] | None], dict[str, list[str]]] = {}
    for row in rows:
        days, values = sheet.text(row, table.columns["day"]), [sheet.value(row, c) for c in columns]
        is_shut = all(is_dash(value) or words(value) in ("closed", "off") for value in values)
        hours = [] if is_shut else ["-".join(_clock(sheet, row, column) for column in columns)]
        for column, pattern in (("day", {days: "0-1"}), ("from", {"mon": hours or "0-1"})):
            try:
                parse_shifts("shifts", pattern, "")
            except InputError as error:
                cause = str(error).partition(": ")[2]
                raise sheet.error(row, table.columns[column], cause) from None
        machines = machines_named(context, table, row)
        own = machines is not None and bool(_text(table, row, "machine"))
        for machine in machines or [None]:  # type: ignore[list-item]
            patterns.setdefault((own, machine), {}).setdefault(days, []).extend(hours)
    for (_, owner), shifts in sorted(patterns.items(), key=lambda item: item[0][0]):
        _keys(context, owner)["shifts"] = shifts
    context.understood += [f"weekly shifts from {short(sheet)}"] * bool(patterns)


def read_closed(context: Context, sheet: Sheet) -> None:
    """A date alone, or the same date twice, closes that whole day."""
    table, count = table_with(sheet, _CLOSED_FIELDS, "from", flagged=context.flagged_role), 0
    context.ignore_columns(table, table.others)
    first, last = table.columns["from"], table.columns.get("to")
    for row in visible(context, sheet, list(table.records())):
        begin = end = time_at(context, table, row, first)
        if last is not None and not is_dash(sheet.value(row, last)):
            end = time_at(context, table, row, last)
            if end > begin and _is_midnight(context, table, row, last):
                note = (
                    "a closed period that ends on a date without a time ends at 00:00 on that day"
                )
                context.understood += [note] * (note not in context.understood)
        if end == begin and _is_midnight(context, table, row, first):
            end += SECONDS_PER_UNIT["days"] / SECONDS_PER_UNIT[context.cells.unit or ""]
        elif last is None or is_dash(sheet.value(row, last)):
            raise sheet.error(row, first, "this closed period has no end; give one under 'to'")
        elif end < begin and not context.cells.dates_in_doubt:
            raise sheet.error(row, last, "this closed period ends before it begins")
        for machine in machines_named(context, table, row) or [None]:  # type: ignore[list-item]
            _keys(context, machine).setdefault("closed", []).append([begin, max(begin, end)])
        count += 1
    context.understood += [f"{counted(count, 'closed period')} from {short(sheet)}"] * bool(count)


def _keys(context: Context, machine: tuple[int, int] | None) -> dict[str, Any]:
    return context.keys if machine is None else context.machines[machine[0]][machine[1]]


def _text(table: Table, row: int, key: str) -> str:
    return table.sheet.text(row, table.columns[key]) if key in table.columns else ""


def _is_midnight(context: Context, table: Table, row: int, column: int) -> bool:
    moment = moment_at(context, table, row, column)
    return moment is not None and moment.time() == time()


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
