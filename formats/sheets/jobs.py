"""From the table of jobs, once its columns have a meaning, to the keys of a shop."""

from collections.abc import Iterator
from typing import Any

from flowfront.formats.books.grid import is_dash, words
from flowfront.formats.layout.columns import Column, JobTable, Step
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.headings import split_unit
from flowfront.formats.layout.meanings import Meanings
from flowfront.formats.layout.qualifiers import Qualifiers
from flowfront.formats.layout.settings import name_at
from flowfront.formats.layout.titles import unit_in_titles
from flowfront.formats.machine_counts import escaped
from flowfront.formats.priorities import weights_of
from flowfront.formats.questions import Question, Unclear, answer
from flowfront.formats.sheets.job_dates import read_dates
from flowfront.formats.sheets.routes import read_routes
from flowfront.formats.sheets.terms import read_job_terms
from flowfront.shop.changeovers import FORBIDDEN
from flowfront.shop.errors import InputError
from flowfront.shop.parsing import check_size

_BARRED = ("no", FORBIDDEN)


def without_ignored_jobs(context: Context, table: JobTable) -> JobTable:
    labels = {words(column.label) for column in table.columns}
    gone = [
        job for job in table.jobs if context.flagged(job) == "ignore" and words(job) not in labels
    ]
    if not gone:
        return table
    if len(gone) == len(table.jobs):
        raise InputError(f"{context.where}: --ignore leaves no job")
    context.ignored.append(f"the jobs {some(gone)}")
    return table.keeping([j for j, job in enumerate(table.jobs) if job not in gone])


def read_jobs(context: Context, table: JobTable, meanings: Meanings) -> None:
    steps, fields = meanings.steps, meanings.fields
    visits, is_routed = [own for step in steps for own in step.visits()], bool(steps[0].places)
    try:
        is_compact = is_routed or ("family" in fields and not any(step.setups for step in steps))
        check_size(len(table.jobs), len(steps), is_compact)
    except InputError as error:
        raise InputError(f"{table.names[0].sheet.where}: {error}") from None
    _note_units(context, visits, meanings.units)
    context.keys |= {"stages": [step.name for step in steps]}
    times = _processing(context, table, visits, fields.get("quantity"), meanings.bases)
    context.keys["jobs"] = _names(table)
    context.machine_names |= {step.name: step.machines for step in visits if step.machines}
    if "family" in fields:
        context.families = [_name(fields["family"], job) for job in range(len(table.jobs))]
    if is_routed:
        read_routes(context, steps, times)
    else:
        context.keys["processing"] = times
        context.job_setups = {
            s: [
                [time or 0.0 for time in _durations(context, c, "a setup time")]
                for c in step.setups
            ]
            for s, step in enumerate(steps)
            if step.setups
        }
    for key in ("due", "release"):
        if key in fields:
            context.keys[key] = read_dates(context, fields[key], key)
    if "weight" in fields:
        context.keys["weights"] = _numbers(context, fields["weight"], "a weight", 1)
    if "priority" in fields:
        _weigh(context, fields["priority"])
    read_job_terms(context, fields)
    if used := [f"{key} from {column.label!r}" for key, column in fields.items()]:
        context.understood.append(", ".join(used))


def _weigh(context: Context, column: Column) -> None:
    weights = context.hints.priorities
    if "weights" in context.keys:
        context.warnings.append("--priorities takes the place of the column of weights")
    context.keys["weights"] = weights_of(
        column.texts, weights, lambda j, cause: column.error(cause, j)
    )
    context.mark_read(column)
    blanks = ", and a blank as the lowest" * (len(column.given) < len(column.rows))
    context.understood.append(f"weights: {context.hints.flags()['priorities']}{blanks}")


def _note_row_units(context: Context, column: Column, beside: Column) -> set[str | None]:
    """Those of a column's cells, with None for a number that has none."""
    units, sheet, found = context.cells.units, column.sheet, set[str | None]()
    for job, row in column.filled():
        said = sheet.text(row, beside.index)
        unit = units.note_beside(sheet, row, column.index, beside.index, said)
        if not (unit or column.numbers[job]):
            continue
        if not (unit or None in found or context.hints.time_unit or "time_unit" in context.keys):
            text = f"{sheet.place(row, beside.index)}: this has no unit. Which unit is the plan in?"
            meaning = "convert to {0}; numbers without a unit are {0}"
            options = [answer(meaning.format(u), time_unit=u) for u in ("minutes", "hours")]
            raise Unclear(Question(text, options, "time_unit"))
        found.add(unit)
    return found


def _note_units(context: Context, steps: list[Step], beside: Qualifiers) -> None:
    units, own = context.cells.units, set[str | None]()
    titled: dict[tuple[int, str], str | None] = {}
    by_row = {column: _note_row_units(context, column, c) for column, c in beside.items()}
    for step in steps:
        for column in step.columns():
            kind = "time" if column in step.times else "lag" if column is step.lag else "setup"
            # A stage may be called "Cut (min)", and then that is no unit.
            is_name = column.heading == step.name and split_unit(step.name)[1]
            unit, key = None if is_name else column.measure.unit, (id(column.sheet), kind)
            is_stated = None not in by_row.get(column, {None})
            if not (unit or is_name or column.is_own or is_stated):
                if key not in titled:
                    titled[key] = unit_in_titles(context, column.sheet, column.header, kind)
                unit = titled[key]
            if not is_name:
                measure = column.measure._replace(unit=unit)
                units.note(column.sheet, column.header, column.index, measure)
            if kind == "time":
                own |= {said or unit for said in by_row.get(column, {None})}
    units.of_processing = own.pop() if len(own) == 1 else None


def _name(column: Column, job: int) -> str:
    if (row := column.rows[job]) is None:
        raise column.error("a job has no row here")
    return name_at(column.sheet, row, column.index)


def _names(table: JobTable) -> list[str]:
    first_seen: dict[str, int] = {}
    lead = table.names[0]
    for job in range(len(table.jobs)):
        name = "-".join(_name(column, job) for column in table.names)
        if first_seen.setdefault(name, job) != job:
            twin = lead.sheet.address(lead.rows[first_seen[name]] or 0, lead.index)
            raise lead.error(f"the name {name!r} is already used in {twin}", job)
    return list(first_seen)


def _durations(context: Context, column: Column, what: str) -> list[float | None]:
    return [
        None
        if row is None or is_dash(value) or (type(value) is str and value.lower() in _BARRED)
        else context.cells.duration(column.sheet, row, column.index, what)
        for row, value in zip(column.rows, column.values, strict=True)
    ]


def _numbers(context: Context, column: Column, what: str, blank: float | None) -> list[Any]:
    return [
        blank
        if row is None or is_dash(value)
        else context.cells.number(column.sheet, row, column.index, what)
        for row, value in zip(column.rows, column.values, strict=True)
    ]


def _processing(
    context: Context, table: JobTable, steps: list[Step], quantity: Column | None, bases: Qualifiers
) -> list[list[Any]]:
    every = [column for step in steps for column in step.times]
    per_piece = [] if quantity is None else [c for c in every if c.measure.pieces] or every
    if quantity and per_piece:
        labels = some(list(dict.fromkeys(repr(column.label) for column in per_piece)))
        context.understood.append(f"multiplied by the quantity: {labels}")
    by_stage, blanks = [], []
    for step in steps:
        columns = [
            _times(
                context, c, quantity if c in per_piece else None, bases.get(c), bool(step.machines)
            )
            for c in step.times
        ]
        for job, column in _untimed(step, is_listed=bool(table.steps)):
            place = column.sheet.address(column.rows[job] or 0, column.index)
            if context.hints.blank_times == "zero":
                columns[step.times.index(column)][job] = 0.0
            else:
                blanks.append((column, f"{table.jobs[job]!r} at {step.name!r} ({place})"))
        if step.machines:
            if not context.has_own_routes:
                _refuse_zeros(step, columns)
            by_stage.append(
                [None if set(own) == {None} else list(own) for own in zip(*columns, strict=True)]
            )
        else:
            by_stage.append(columns[0])  # type: ignore[arg-type]
    processing = list(map(list, zip(*by_stage, strict=True)))
    if blanks and not context.hints.blank_times:
        context.ask(
            f"{blanks[0][0].sheet.where}: an operation has no time: "
            f"{some([text for _, text in blanks])}. Fill it in, or say what a blank means.",
            answer("the job skips that stage", blank_times="skip"),
            answer("the job passes the stage in no time", blank_times="zero"),
        )
    _refuse_idle(context, table, processing)
    skips = [
        column.sheet.address(row, column.index)
        for step in steps
        if not step.machines
        for column in step.times
        for row, value in zip(column.rows, column.values, strict=True)
        if row is not None and value is None
    ]
    if skips and context.hints.blank_times != "zero":
        context.understood.append(f"blank times skip the stage: {some(skips)}")
    return processing


def _untimed(step: Step, is_listed: bool) -> Iterator[tuple[int, Column]]:
    """Jobs with a blank for their time, though a row of their own or a setup brings them here."""
    for job in range(len(step.times[0].rows)):
        own = [column for column in step.times if column.rows[job] is not None]
        is_blank = own and all(column.values[job] is None for column in own)
        if is_blank and (is_listed or any(column.numbers[job] > 0 for column in step.setups)):
            yield job, own[0]


def _refuse_idle(context: Context, table: JobTable, processing: list[list[Any]]) -> None:
    """A row with no times may be a heading between groups of jobs."""
    idle = [j for j, row in enumerate(processing) if all(time is None for time in row)]
    names = [table.jobs[j] for j in idle]
    if idle:
        error = table.names[0].error("this job has no processing time at any stage", idle[0])
        if len(idle) == len(processing) or not all(names):
            raise error
        left = answer("they have no part in the plan", ignore=",".join(map(escaped, names)))
        raise Unclear(Question(f"{error}. Leave out {some(list(map(repr, names)))}?", [left]))


def _refuse_zeros(step: Step, columns: list[list[float | None]]) -> None:
    """Every job would go to a machine that takes no time."""
    for job, times in enumerate(zip(*columns, strict=True)):
        if 0 in times and any(times):
            cause = "this machine would do the job in no time; if it cannot do it, leave a blank"
            raise step.times[times.index(0)].error(cause, job)


def _times(
    context: Context,
    column: Column,
    quantity: Column | None,
    base: Column | None,
    is_a_machine: bool,
) -> list[float | None]:
    measure = column.measure
    if measure.is_rate:
        rates = _numbers(context, column, "a rate", None)
        if 0 in rates and not is_a_machine:
            raise column.error("a rate must be above 0", rates.index(0))
        times = [
            context.cells.units.converted(1 / rate, column.sheet, column.header, column.index)
            if rate
            else None
            for rate in rates
        ]
    else:
        times = _durations(context, column, "a processing time")
    if quantity is None:
        return [time and time / (measure.pieces or 1) for time in times]
    if quantity.sheet is column.sheet:  # an operation's row may have its own quantity
        own = dict(quantity.at(column.rows).filled())
        quantity = quantity.at([own.get(job, row) for job, row in enumerate(quantity.rows)])
    counts = _numbers(context, quantity, "a quantity", None)
    for job, (time, count) in enumerate(zip(times, counts, strict=True)):
        if time is not None and count is None:
            raise quantity.error("the quantity is missing", job)
    sizes = [measure.pieces or 1] * len(times)
    if base:
        sizes = _numbers(context, base := base.at(column.rows), "a base quantity", None)
        for job in (job for job, time in enumerate(times) if time and not sizes[job]):
            raise base.error("expected the number of pieces that this row's time is for", job)
    # Rounding keeps 3 × 0.1 from becoming 0.30000000000000004.
    return [
        time and float(f"{time * n / size:.15g}")
        for time, n, size in zip(times, counts, sizes, strict=True)
    ]
