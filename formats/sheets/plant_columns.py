"""Unused columns in the sheets of stages, machines, shifts, closed periods and setups."""

from collections.abc import Set
from dataclasses import replace

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import words
from flowfront.formats.layout.columns import DATES, NUMBERS, TEXT, Column
from flowfront.formats.layout.contents import is_yes_or_no, truth_of
from flowfront.formats.layout.context import Context, as_role, left_out, short
from flowfront.formats.layout.evidence import is_other, is_wait
from flowfront.formats.layout.headings import Table
from flowfront.formats.layout.references import holds, only_describes
from flowfront.formats.layout.short_rows import refuse_short_rows
from flowfront.formats.layout.statements import is_headed_as_a_rule, offers_by_cells

_PLANT = ("stages", "machines", "shifts")


def columns_of(table: Table, indices: list[int]) -> list[Column]:
    rows: list[int | None] = [r for r in table.records() if len(table.sheet.filled(r)) > 1]
    return [Column(table.sheet, table.header, i, table.heading(i), rows) for i in indices]


def qualified(context: Context, column: Column, job_labels: Set[str]) -> Column:
    """With its sheet's name, where a flag for its bare heading would be for the jobs' too."""
    label = f"{short(column.sheet).removesuffix('.csv')} {column.label}"
    is_shared = words(column.label) in job_labels
    if context.flagged(label) or (is_shared and context.flagged(column.label) != "ignore"):
        return replace(column, label=label)
    return column


def account_for_side_table(
    context: Context, role: str, table: Table, names: Set[str], job_labels: Set[str]
) -> None:
    """`names` are those of jobs and of their kinds, and `job_labels` the jobs' headings."""
    sheet, headed = table.sheet, table.sheet.filled(table.header)
    if role in _PLANT:
        refuse_short_rows(context, columns_of(table, headed))
    stray = {i for row in table.records() if len(sheet.rows[row]) > 1 for i in sheet.filled(row)}
    stray -= {*headed, *table.columns.values()}
    for column in columns_of(table, [*table.others, *sorted(stray)]):
        if context.has_read(column):
            continue
        column = qualified(context, column, job_labels)
        context.leave_out_column(column)
        if column.given and context.flagged(*column.spellings) != "ignore":
            _ask_about(context, role, table, column, names)


def _ask_about(context: Context, role: str, table: Table, column: Column, names: Set[str]) -> None:
    label, is_resource = column.label, role in ("stages", "machines")
    if is_resource and column.kind == TEXT and is_headed_as_a_rule(column):
        i = column.filled()[0][0]
        cause = f"{label!r} is headed as a rule, but {column.texts[i]!r} cannot be read as one"
        context.ask(f"{column.error(cause, i)}. Leave it out?", left_out(label, "plan without it"))
    elif role != "setups" and holds(column, names) and not column.mentions("remark"):
        context.cannot_plan(column.place, label, f"{label!r} holds names that the jobs have")
    elif role in ("routes", "rules") and not only_describes(column):
        context.cannot_plan(column.place, label, f"{label!r} may be a rule")
    elif role == "setups" and is_yes_or_no(column):
        hint = "; to ban a changeover, write 'forbidden' in place of its time"
        context.cannot_plan(column.place, label, f"{label!r} says yes or no", hint=hint)
    elif (
        role == "closed"
        and "to" not in table.columns
        and column.kind in (NUMBERS, DATES)
        and column.index > 0
        and not is_other(column)
        and not only_describes(column)
    ):
        hint = "; a period's end stands under 'to'"
        context.cannot_plan(
            column.place, label, f"{label!r} may say how long it is closed", hint=hint
        )
    elif role not in _PLANT or _is_harmless(context, role, table, column):
        return
    elif (
        is_resource
        and column.mentions("efficiency")
        and column.kind == NUMBERS
        and "speed" not in table.columns
    ):
        answers = [as_role("they are divided by it", "speed", column.heading), left_out(label)]
        is_share = np.nanmax(column.numbers) <= 3
        context.ask(
            f"{column.place}: does {label!r} change the times?", *answers[:: 1 if is_share else -1]
        )
    elif role == "stages" and "lag" not in table.columns and is_wait(column, ()):
        context.ask(
            f"{column.place}: is {label!r} a wait after each stage?",
            left_out(label, "plan without it"),
            as_role("it is, and needs no machine", "lag", column.heading),
        )
    else:
        hint = ""
        if is_resource and lexicon.mentions(column.heading, "workday", "shifts"):
            hint = "; working hours count only from a sheet 'Shifts'"
        elif column.mentions("setup") and not column.mentions("capacity"):
            hint = "; setups count only from a sheet of setups or of jobs"
        sign = f"{label!r} may limit what the {'shifts' if role == 'shifts' else 'machines'} can do"
        roles = offers_by_cells(column) if is_resource and not hint else []
        hint += " unless it is given a role" * bool(roles)
        context.cannot_plan(column.place, label, sign, *roles, hint=hint)


def _has_the_lengths(table: Table, column: Column) -> bool:
    """Whether it only says how long each shift is, in hours or minutes."""
    begin, end = columns_of(table, [table.columns["from"], table.columns["to"]])
    lengths = (end.numbers - begin.numbers) % (24 * 60 if ":" in end.texts[0] else 24)
    return any(np.allclose(column.numbers * per, lengths, equal_nan=True) for per in (1, 60))


def _is_harmless(context: Context, role: str, table: Table, column: Column) -> bool:
    texts = [text for text in column.texts if text]
    counts_rows = column.index == 0 and texts == [str(i + 1) for i in range(len(column.rows))]
    is_workday = lexicon.mentions(column.heading, "workday", "shifts") and role != "shifts"
    is_name = column.says("stage", "machine", "operation") and column.kind == TEXT
    if (only_describes(column) and not is_workday) or counts_rows or is_name:
        return True
    if is_workday:  # it may only repeat what the sheet of shifts says
        are_own = any("shifts" in machine for stage in context.machines for machine in stage)
        is_alike = "shifts" in context.keys and len(set(column.texts)) == 1
        return column.kind == NUMBERS and (are_own or is_alike)
    if column.mentions("capacity", "limit"):
        return False
    if column.mentions("setup") and not column.numbers.any():
        return True
    if role == "shifts" and column.kind == NUMBERS and _has_the_lengths(table, column):
        return True
    if column.mentions("active") and all(map(truth_of, column.values)):
        return True
    if role == "shifts" and (column.says("shifts") or column.kind == TEXT):
        return not is_yes_or_no(column)  # their names
    if column.kind != TEXT or is_yes_or_no(column) or any(text[0].isdigit() for text in texts):
        return False
    is_prose = 2 * sum(" " in t or (len(t) > 3 and min(t) >= "\u3040") for t in texts) > len(texts)
    are_labels = len(set(texts)) == len(column.rows)
    is_constant = len(texts) == len(column.rows) > 1 == len(set(texts))
    return (is_prose or are_labels or is_constant) and not column.mentions("mode")
