"""Finding the column that names the jobs."""

from dataclasses import replace

import numpy as np

from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, EMPTY, NUMBERS, TEXT, Column
from flowfront.formats.layout.context import ROW_NUMBERS, Context, as_role
from flowfront.formats.layout.evidence import is_evident
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import answer


def name_columns(context: Context, block: Block) -> list[Column]:
    """Several if only together they tell the jobs apart."""
    flagged = {column: context.flagged_role(column.label) for column in block.columns}
    if names := [column for column, role in flagged.items() if role == "job"]:
        return names
    if context.flagged_role(ROW_NUMBERS) == "job":
        return [_row_numbers(block)]
    free = [c for c, role in flagged.items() if role in (None, "ignore") and c.kind != EMPTY]
    if not any(column.is_own for column in free):
        free = [column for column in free if column.heading not in context.named_stages]
    distinct = [c for c in free if c.kind != DATES and len(set(c.texts)) == len(c.texts)]
    left = [
        c for c in free[:1] if c.field in (None, "remark") and (c.kind == TEXT or not c.heading)
    ]
    left = left if any(column.heading for column in free) else [c for c in left if c.kind == TEXT]
    found = (
        [c for c in free if c.field == "job"]
        or [c for c in free if c.field == "other_name" and not _is_amount(c, free, distinct)]
        or [c for c in left if c in distinct and c.kind == TEXT and block.is_familiar]
        or [c for c in distinct if c.says("job")]
        or [
            c
            for c in distinct
            if c.says("item") or (c.mentions("job") and (c.kind == TEXT or c is free[0]))
        ]
        or [c for c in left if c in distinct or not any(own.kind == TEXT for own in distinct)]
        or [c for c in free if c.says("job")]
        or [c for c in free[:1] if c in distinct and c.field == "family" and _has_rates(block)]
    )
    if not found:
        return [_asked(context, block, [c for c in distinct if c.field in (None, "remark")])]
    for column in free if found[0] not in distinct else ():
        pairs = set(zip(found[0].texts, column.texts, strict=True))
        if column.says("line", "item") and len(pairs) == len(block.rows):
            ask_to_join(context, found[:1], column)
            return [found[0], column]
    return found[:1]


def _is_amount(column: Column, free: list[Column], distinct: list[Column]) -> bool:
    """Like "Batch (L)" in a table that begins with its orders."""
    is_measured = column not in distinct or column.heading.endswith((")", "]"))
    is_later = column is not free[0] and free[0] in distinct and free[0].mentions("job")
    return column.kind == NUMBERS and is_measured and is_later


def _has_rates(block: Block) -> bool:
    return any(column.measure.pieces for column in block.columns)


def ask_to_join(context: Context, names: list[Column], column: Column) -> None:
    both = "|".join(escaped(own.label) for own in (*names, column))
    context.ask(
        f"{names[0].place}: names repeat. Is each {column.label!r} of one a job of its own?",
        answer("it is", columns=f"job={both}"),
    )


def _asked(context: Context, block: Block, options: list[Column]) -> Column:
    def is_likely(column: Column) -> bool:
        numbers = column.numbers
        if column.kind == TEXT:
            return True
        is_serial = bool((np.diff(numbers) > 0).all() or np.ptp(numbers) < 0.1 * numbers.min())
        is_id = not (numbers % 1).any() and (is_serial or column.mentions("other"))
        return column is block.columns[0] and is_id and not is_evident(column)

    likely = list(filter(is_likely, options))
    answers = [as_role(f"such as {c.texts[0]!r}", "job", c.label) for c in (likely or options)[:3]]
    numbered = as_role("none does, so number the rows", "job", ROW_NUMBERS)
    context.ask(
        f"{block.columns[0].place}: no column is headed 'job'. Which one names the jobs?",
        *([*answers, numbered] if likely else [numbered, *answers]),
        typed="columns",
    )
    return likely[0] if likely else _row_numbers(block)


def _row_numbers(block: Block) -> Column:
    rows: list[list[object]] = [[] for _ in block.sheet.rows]
    for number, row in enumerate(block.rows, 1):
        rows[row] = [number]
    sheet = replace(block.sheet, rows=rows)
    return Column(sheet, block.header, 0, "", list(block.rows), label=ROW_NUMBERS)
