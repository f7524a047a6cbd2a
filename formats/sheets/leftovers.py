"""Accounting for what nothing has read, beginning with the columns about jobs.

Each is named. One that shows a sign of being a rule of the plant is asked about as well.
"""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from flowfront.formats.books.grid import Sheet, as_text, folded, words
from flowfront.formats.books.values import Cells
from flowfront.formats.hints import JOB_TERMS
from flowfront.formats.layout import contents
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, TEXT, Column, JobTable
from flowfront.formats.layout.context import Context, as_role, left_out, short, some
from flowfront.formats.layout.evidence import (
    SERIAL_DAYS,
    as_day,
    is_other,
    is_second_deadline,
    is_timed,
)
from flowfront.formats.layout.meanings import Meanings
from flowfront.formats.layout.references import (
    KnownNames,
    holds,
    is_a_fact,
    names_other_jobs,
    only_describes,
    role_of_names,
    stage_in_heading,
    telling,
)
from flowfront.formats.layout.short_rows import refuse_short_rows
from flowfront.formats.layout.statements import offers_about_jobs
from flowfront.formats.layout.survey import Survey
from flowfront.formats.sheets.date_codes import CODES, is_near
from flowfront.formats.sheets.extras import is_read_as_extra
from flowfront.formats.sheets.plant_columns import account_for_side_table
from flowfront.formats.sheets.unused_sheets import account_for_sheets
from flowfront.shop.errors import InputError


def account_for_the_rest(
    context: Context, found: Survey, table: JobTable, meanings: Meanings
) -> None:
    machines = [machine["name"] for stage in context.machines for machine in stage]
    varied = [c for c in table.columns if c.kind == TEXT and len(set(c.texts)) > 1]
    names = KnownNames(
        telling(table.jobs),
        telling([*context.keys["stages"], *machines]),
        telling(text for column in varied for text in column.texts),
    )
    labels = {words(column.label) for column in (*table.names, *table.columns)}
    for column in _unused_columns(context, found, table, meanings):
        context.leave_out_column(column, tell=column not in meanings.others)
        if not context.flagged(*column.spellings) and column not in meanings.explained:
            _ask_about_column(context, column, table, meanings, names)
    keyed = [lookup.key for lookup in table.lookups]
    owners = [context.keys, *(machine for stage in context.machines for machine in stage)]
    has_setups = any("family_setups" in own for own in owners)
    family = meanings.fields.get("family")
    is_used = has_setups or "batches" in context.keys or (family and context.has_read(family))
    if family and not is_used and not any(_is_at(family, key) for key in keyed):
        context.leave_out("the families, since no setups are between them")
    titles = set(map(words, found.book.titles))
    for role, side in context.side_tables:
        taken = labels | titles if role == "rules" else labels
        account_for_side_table(context, role, side, names.jobs | names.kinds, taken)
    account_for_sheets(context, found, table.jobs, names, labels)


def _unused_columns(
    context: Context, found: Survey, table: JobTable, meanings: Meanings
) -> list[Column]:
    """Those about jobs, in whichever sheet. A sheet with no column in use is left out whole."""
    used, keys = meanings.columns(), list[tuple[Sheet, int]]()
    unused = [c for c in meanings.others if not (c.is_own or is_read_as_extra(c))]
    unused += [c for c in table.by_operation if any(c.sheet is own.sheet for own in used)]
    keys += [(column.sheet, column.index) for column in meanings.qualifying()]
    for lookup in table.lookups:
        read = [column for column in used if column.sheet is lookup.sheet]
        if not read:
            if lookup.title not in found.roles["attributes"]:
                found.move(lookup.title, None)
            continue
        keys.append((lookup.key.sheet, lookup.key.index))
        name = short(lookup.sheet)
        refuse_short_rows(context, lookup.columns)
        context.understood.append(f"rows of {name} matched by {lookup.key.label!r}")
        if lookup.spare_rows:
            context.leave_out(f"the rows of {some(lookup.spare_rows)} in {name}, which no job has")
        if lookup.missing_rows:
            context.warnings.append(f"{name} has no row for {some(lookup.missing_rows)}")
        rest = [c for c in lookup.columns if all(c.index != own.index for own in read)]
        unused += [next((c for c in table.columns if _is_at(c, own)), own) for own in rest]
    unused = [column for column in unused if not context.has_read(column)]
    return [c for c in unused if not any(s is c.sheet and i == c.index for s, i in keys)]


def _is_at(column: Column, other: Column) -> bool:
    return column.sheet is other.sheet and column.index == other.index


def _ask_about_column(
    context: Context, column: Column, table: JobTable, meanings: Meanings, names: KnownNames
) -> None:
    if column.kind == EMPTY or not column.given:
        return
    is_by_job, others, role = column in table.columns, [], "ignore"
    if is_by_job:
        has_jobs = names_other_jobs(column, table.jobs, has_peers_with_gaps=False)
    else:
        has_jobs = holds(column, names.jobs) and not _repeats_its_row(column)
    stage, due = stage_in_heading(column, context.keys["stages"]), meanings.fields.get("due")
    rival = None if due is None or context.flagged(*due.spellings) else due
    hint = ""
    is_route = table.steps and column.mentions("before", "after")  # as "Next work centre" is
    if has_jobs:
        sign, role = "holds names of other jobs", role_of_names(column) if is_by_job else role
    elif rival and is_by_job and _revises(column, rival):
        sign, hint = f"may replace {rival.label!r}", " beside it"
        if len(column.given) >= len(rival.given):
            others = [as_role("it has the due dates", "due", column.label)]
        else:
            hint += f"; to use these dates, copy them into {rival.label!r}"
    elif only_describes(column):
        return
    elif holds(column, names.plant) and not (_repeats_its_row(column) or is_route):
        sign = "holds names of stages or machines"
    elif stage and stage[1] and not column.mentions("total") and is_a_fact(column):
        sign = f"names the stage {stage[0]!r}"
    elif is_second_deadline(column, rival):
        sign, role = "looks like a deadline beside the due date", "deadline"
    elif (column.kind == NUMBERS or contents.is_yes_or_no(column)) and _sounds_like_a_rule(
        column, is_by_job
    ):
        sign = "sounds like a limit or a rule"
    elif is_by_job and _has_the_only_dates(context, column, meanings):
        sign, hint = "holds the only dates", " unless it is given a role"
        others = [
            as_role(f"they are {role} dates", role, column.label) for role in ("due", "release")
        ]
    elif is_by_job and _may_be_releases(context, column, meanings):
        # Confirmed and planned dates look the same, and files with those are read right.
        context.warnings.append(
            f"{column.label!r} has dates between the start and the due dates. If they say when a "
            f'job can begin, give --columns "release={column.label}"'
        )
        return
    elif "quantity" in meanings.fields and not (is_by_job or meanings.bases) and _is_base(column):
        sign, hint = "looks like the pieces that a time is for", " unless it is headed 'Per'"
    else:
        return
    if role in JOB_TERMS and role not in meanings.fields:
        context.ask(
            f"{column.place}: {column.label!r} {sign}. Is it {JOB_TERMS[role].meaning}?",
            as_role("it is", role, column.label),
            left_out(column.label),
        )
        return
    if (
        rules := []
        if others
        else offers_about_jobs(column, stage[0] if stage else "", not is_by_job)
    ):
        text = f"{column.place}: {column.label!r} {sign}. What does it say?"
        context.ask(text, left_out(column.label), *rules)
        return
    context.cannot_plan(column.place, column.label, f"{column.label!r} {sign}", *others, hint=hint)


def _revises(column: Column, due: Column) -> bool:
    """Whether it has other due dates: by its heading, or as exceptions for some of the jobs."""
    if column.kind != due.kind or column.mentions("former", "money", "quantity", "derived"):
        return False
    is_named = column.mentions("revised") and (
        column.mentions("due", "due_hint") or (column.kind == DATES and not column.mentions("past"))
    )
    is_sparse = column.mentions("due") and len(column.given) < len(due.given)
    differs = any(column.texts[job] != due.texts[job] for job, _ in column.filled())
    return differs and (is_named or (is_sparse and not column.mentions("past", "deadline")))


def _is_base(column: Column) -> bool:
    """Under an unknown heading, powers of ten that differ between a job's operations."""
    texts = set(map(as_text, column.given))
    is_known = is_other(column) or is_timed(column) or column.says("base")
    return {"1", "10"} < texts | {"1", "10"} <= {"1", "10", "100", "1000"} and not is_known


def _sounds_like_a_rule(column: Column, is_by_job: bool) -> bool:
    if column.kind != NUMBERS:
        return column.mentions("limit")
    is_share = "%" in column.heading and bool(offers_about_jobs(column))  # such as an overlap
    is_limit = column.mentions("limit") and (is_share or not is_other(column))
    if column.mentions("lag", "hold") or is_limit:
        return True
    return not is_by_job and column.mentions("capacity")  # such as each operation's crew


def _repeats_its_row(column: Column) -> bool:
    """As the name of an operation may repeat its work centre's."""
    rows = [row for _, row in column.filled()[:200]]
    texts = ([folded(str(value)) for value in column.sheet.rows[row]] for row in rows)
    return 2 * sum(own.count(own[column.index]) > 1 for own in texts) > len(rows)


def _moments(context: Context, column: Column) -> dict[int, datetime | None]:
    """By job, and good enough as evidence."""
    cells = Cells(replace(context.hints, date_order=context.hints.date_order or "dmy"))
    with suppress(InputError):
        return {job: cells.moment(column.sheet, row, column.index) for job, row in column.filled()}
    return {}


def _may_be_releases(context: Context, column: Column, meanings: Meanings) -> bool:
    """Whether it has dates before the due dates, of which some would hold a job back."""
    due, start = meanings.fields.get("due"), context.start
    if "release" in meanings.fields or not (due and start and column.kind == due.kind == DATES):
        return False
    if column.is_extra or column.mentions("past", "due", "due_hint", "former", "derived"):
        return False
    days, ends = _moments(context, column), _moments(context, due)
    early = [day for job, day in days.items() if day and day < (ends.get(job) or datetime.max)]
    return len(early) > 0.8 * len(days) and any(day.date() > start.date() for day in early)


def _has_the_only_dates(context: Context, column: Column, meanings: Meanings) -> bool:
    """Dates that are over, such as those of the orders, cannot change a plan."""
    if any(c.kind == DATES or as_day(c.numbers[0]) for c in meanings.fields.values()):
        return False
    days = [as_day(number) for number in column.numbers[:200] if number == number]
    if context.start and column.kind == NUMBERS and np.nanmin(column.numbers) > SERIAL_DAYS[0]:
        serial = [CODES["serial"](number) for number in column.numbers[:200] if number == number]
        days = serial if all(day and is_near(day, context.start) for day in serial) else days
    if column.kind == DATES:
        days = [*_moments(context, column).values()] or days
    elif not days or not all(days):
        return False
    if context.start is None or not days:
        return not column.mentions("past")
    is_ahead = any(day and day.date() > context.start.date() for day in days)
    return is_ahead and not (column.mentions("past") and "due" in meanings.fields)
