"""Accounting for the columns and sheets that nothing has read.

Each is named. One that shows a sign of being a rule of the plant is asked about as well.
"""

from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Priced, folded, words
from flowfront.formats.books.values import Cells
from flowfront.formats.layout import contents
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, TEXT, Column, JobTable
from flowfront.formats.layout.context import Context, as_role, short, some
from flowfront.formats.layout.evidence import SERIAL_DAYS, as_day, is_other, is_second_deadline
from flowfront.formats.layout.meanings import Meanings
from flowfront.formats.layout.references import holds, names_other_jobs, stage_in_heading, telling
from flowfront.formats.layout.short_rows import refuse_short_rows
from flowfront.formats.layout.survey import Survey
from flowfront.formats.sheets.date_codes import CODES, is_near
from flowfront.formats.sheets.extras import is_read_as_extra
from flowfront.formats.sheets.plant_columns import account_for_side_table, only_describes
from flowfront.shop.errors import InputError


class _Names(NamedTuple):
    jobs: set[str]
    plant: set[str]  # stages and machines
    kinds: set[str]  # what the jobs' columns of text have, such as families and moulds


def account_for_the_rest(
    context: Context, found: Survey, table: JobTable, meanings: Meanings
) -> None:
    machines = [machine["name"] for stage in context.machines for machine in stage]
    varied = [c for c in table.columns if c.kind == TEXT and len(set(c.texts)) > 1]
    names = _Names(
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
    if family and not has_setups and not any(_is_at(family, key) for key in keyed):
        context.leave_out("the families, since no setups are between them")
    for role, side in context.side_tables:
        account_for_side_table(context, role, side, names.jobs | names.kinds, labels)
    for title in found.roles[None] + found.roles["left"]:
        context.leave_out(f"sheet {title!r}", title, f"sheet {title}")
    for title in found.roles["guide"]:
        if not (context.has_own_headings and folded(title) == "read me"):
            context.leave_out(f"sheet {title!r}", title)
    for title in (t for t in found.roles[None] if t in found.blocks):
        if not lexicon.mentions(title, "money") and (
            sign := _sign_in_sheet(context, found.blocks[title], table, names)
        ):
            label = f"sheet {title}" if words(title) in labels else title
            context.cannot_plan(found.blocks[title].sheet.where, label, f"this sheet {sign}")


def _unused_columns(
    context: Context, found: Survey, table: JobTable, meanings: Meanings
) -> list[Column]:
    """Those about jobs, in whichever sheet. A sheet with no column in use is left out whole."""
    used, keys = meanings.columns(), []
    unused = [c for c in meanings.others if not (c.is_own or is_read_as_extra(c))]
    unused += [c for c in table.by_operation if any(c.sheet is own.sheet for own in used)]
    for lookup in table.lookups:
        read = [column for column in used if column.sheet is lookup.sheet]
        if not read:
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
    return [c for c in unused if not any(s is c.sheet and i == c.index for s, i in keys)]


def _is_at(column: Column, other: Column) -> bool:
    return column.sheet is other.sheet and column.index == other.index


def _ask_about_column(
    context: Context, column: Column, table: JobTable, meanings: Meanings, names: _Names
) -> None:
    if column.kind == EMPTY or not column.given:
        return
    is_by_job, others = column in table.columns, []
    if is_by_job:
        has_jobs = names_other_jobs(column, table.jobs, has_peers_with_gaps=False)
    else:
        has_jobs = holds(column, names.jobs) and not _repeats_its_row(column)
    stage, due = stage_in_heading(column, context.keys["stages"]), meanings.fields.get("due")
    if has_jobs:
        sign = "holds names of other jobs"
    elif only_describes(column):
        return
    elif holds(column, names.plant) and not _repeats_its_row(column):
        sign = "holds names of stages or machines"
    elif stage and stage[1] and not column.mentions("total"):
        sign = f"names the stage {stage[0]!r}"
    elif is_second_deadline(column, due) and not (due and context.flagged(*due.spellings)):
        sign = "looks like a deadline beside the due date"
    elif (column.kind == NUMBERS or contents.is_yes_or_no(column)) and _sounds_like_a_rule(
        column, is_by_job
    ):
        sign = "sounds like a limit or a rule"
    elif is_by_job and _has_the_only_dates(context, column, meanings):
        sign = "holds the only dates"
        others = [
            as_role(f"they are {role} dates", role, column.label) for role in ("due", "release")
        ]
    else:
        return
    hint = " unless it is given a role" * bool(others)
    context.cannot_plan(column.place, column.label, f"{column.label!r} {sign}", *others, hint=hint)


def _sounds_like_a_rule(column: Column, is_by_job: bool) -> bool:
    if column.kind != NUMBERS:
        return column.mentions("limit")
    if column.mentions("lag", "hold") or (column.mentions("limit") and not is_other(column)):
        return True
    return not is_by_job and column.mentions("capacity")  # such as each operation's crew


def _repeats_its_row(column: Column) -> bool:
    """As the name of an operation may repeat its work centre's."""
    rows = [row for _, row in column.filled()[:200]]
    texts = ([folded(str(value)) for value in column.sheet.rows[row]] for row in rows)
    return 2 * sum(own.count(own[column.index]) > 1 for own in texts) > len(rows)


def _has_the_only_dates(context: Context, column: Column, meanings: Meanings) -> bool:
    """Dates that are over, such as those of the orders, cannot change a plan."""
    if any(c.kind == DATES or as_day(c.numbers[0]) for c in meanings.fields.values()):
        return False
    days = [as_day(number) for number in column.numbers[:200] if number == number]
    if context.start and column.kind == NUMBERS and np.nanmin(column.numbers) > SERIAL_DAYS[0]:
        serial = [CODES["serial"](number) for number in column.numbers[:200] if number == number]
        days = serial if all(day and is_near(day, context.start) for day in serial) else days
    if column.kind == DATES:
        cells = Cells(replace(context.hints, date_order=context.hints.date_order or "dmy"))
        with suppress(InputError):
            days = [cells.moment(column.sheet, row, column.index) for _, row in column.filled()]
    elif not days or not all(days):
        return False
    if context.start is None or not days:
        return not column.mentions("past")
    is_ahead = any(day and day.date() > context.start.date() for day in days)
    return is_ahead and not (column.mentions("past") and "due" in meanings.fields)


def _sign_in_sheet(context: Context, block: Block, table: JobTable, names: _Names) -> str | None:
    columns = [column for column in block.columns if column.given]
    every_job = set(map(folded, table.jobs))
    with_jobs = [
        c
        for c in columns
        if holds(
            c, every_job if c.kind == TEXT or c.mentions("job", "before", "after") else names.jobs
        )
    ]
    facts = [c for c in columns if not only_describes(c)]
    if any(a.texts != b.texts for a, b in combinations(with_jobs, 2)):
        return "pairs jobs with other jobs"
    stages = {folded(stage) for stage in context.keys["stages"]}
    is_plan = any(c.mentions("begin") for c in columns)
    is_version = contents.headings(block) & stages or any(
        c.says("time") or c.measure.unit for c in columns
    )
    if (with_jobs and is_plan) or (any(c.says("job") for c in columns) and is_version):
        return None  # an earlier plan, or another week's orders
    with_plant = [c for c in columns if holds(c, names.plant)]
    if (with_plant and len({*facts, *with_plant}) > 1) or contents.headings(block) & (
        names.plant - stages
    ):
        return "holds names of stages or machines"
    texts = [short(block.sheet), *(c.heading for c in columns), *block.columns[0].texts]
    is_counted = with_plant or any(column.kind == NUMBERS for column in facts)
    if is_counted and not with_jobs and any(lexicon.mentions(text, "capacity") for text in texts):
        return "may limit how much work goes on at once"
    limits = [
        c
        for c in facts
        if c.kind in (NUMBERS, DATES) or c.mentions("capacity")
        if c.mentions("capacity", "limit")
        or not (is_other(c) or isinstance(c.given[0], Priced))
        or c.says("summary")
    ]
    for key in (c for c in columns if c.kind == TEXT and c not in with_jobs):
        if holds(key, names.kinds) and (rest := [c for c in limits if c is not key]):
            return f"has {rest[0].label!r} for names that the jobs have, such as {key.given[0]!r}"
    return None
