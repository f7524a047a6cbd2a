"""Due and release dates, given by the calendar, as digits like 20270301, or as times."""

from datetime import datetime, time

from flowfront.formats.layout.columns import Column
from flowfront.formats.layout.context import Context
from flowfront.formats.sheets.date_codes import CODES, is_near, question
from flowfront.formats.sheets.moments import since_start, time_from_start


def read_dates(context: Context, column: Column, key: str) -> list[float | None]:
    """In time units from the start. Any other key than "release" is read as due dates are."""
    sheet, index, cells, is_due = column.sheet, column.index, context.cells, key != "release"
    given = dict(column.filled())
    moments = {
        job: moment for job, row in given.items() if (moment := cells.moment(sheet, row, index))
    }
    if given and not moments:
        moments = _coded(context, column, key, given)
    if given and not moments:
        cells.units.note(sheet, column.header, index, column.measure)
    days = [
        j for j, moment in moments.items() if moment.time() == time() and ":" not in column.texts[j]
    ]
    if is_due:
        moments |= {job: moments[job] + context.hints.due_offset for job in days}
    values: dict[int, float] = {}
    for job, row in given.items():
        if job in moments:
            value = since_start(cells, context.start, moments[job], sheet.place(row, index))
        else:
            value = time_from_start(cells, context.start, sheet, row, index, f"a {key} date")
            if moments:
                raise column.error("this is a number, but others in the column are dates", job)
            if key == "release" and value < 0:
                raise column.error(f"a release date must not be negative, got {value:g}", job)
        values[job] = value if is_due else max(value, 0.0)
    if overdue := sum(value < 0 for value in values.values()):
        were = "were due" if key == "due" else f"have a {key}"
        context.understood.append(f"{overdue} of the jobs {were} before the start")
    if days and (len(days) == len(moments) or (is_due and context.hints.due_time)):
        clock = (is_due and context.hints.due_time) or "00:00"
        advice = "; --due-time changes that" * (is_due and not context.hints.due_time)
        meant = "the end of" if clock == "end" else f"{clock} on"
        context.understood.append(f"a {key} date without a time means {meant} that day{advice}")
    return [values.get(job, None if is_due else 0.0) for job in range(len(column.rows))]


def _coded(
    context: Context, column: Column, key: str, given: dict[int, int]
) -> dict[int, datetime]:
    """The dates that plain numbers stand for, if they do."""
    chosen, start = context.hints.date_numbers, context.start
    numbers = {job: column.numbers.item(job) for job in given}
    is_ours = start is None and context.has_own_headings
    if (
        chosen == "times"
        or column.measure.unit
        or is_ours
        or not all(n > 10_000 for n in numbers.values())
    ):
        return {}
    readings = {
        code: {job: day for job, number in numbers.items() if (day := convert(number))}
        for code, convert in CODES.items()
    }
    whole = {code: days for code, days in readings.items() if len(days) == len(numbers)}
    if chosen:
        for job in numbers.keys() - readings[chosen].keys():
            raise column.error(f"this is no date of the kind {chosen!r}", job)
        return readings[chosen]
    if "ymd" in whole and min(numbers.values()) > 1e7:
        context.understood.append(f"{column.label!r} has dates, as year, month and day")
        return whole["ymd"]
    times = (
        step["time"] for s in range(len(context.keys["stages"])) for _, step in context.visits(s)
    )
    work = sum(time for time in times if isinstance(time, float))
    is_far = min(numbers.values()) > 3 * work
    near = [
        code
        for code, days in whole.items()
        if (start or is_far) and all(is_near(day, start) for day in days.values())
    ]
    if not near and is_far and len(set(numbers.values())) > 1:
        near = [code for code in whole if code == "serial" or min(numbers.values()) > 1e6]
    first = min(given)
    if near:
        raise question(column.sheet.place(given[first], column.index), numbers[first], near)
    if 2 * len(readings["ymd"]) > len(numbers) and min(numbers.values()) > 1e7:
        for job in numbers.keys() - readings["ymd"].keys():
            cause = "others here are dates like 20270301; if none is, give --date-numbers times"
            raise column.error(cause, job)
    return {}
