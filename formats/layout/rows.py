"""Telling which rows of a table are records: not totals, footnotes or what a filter hides."""

import re
from dataclasses import replace

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, as_text
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import EMPTY, NUMBERS, TEXT, Column
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.evidence import ROUNDING
from flowfront.formats.layout.titles import units_named
from flowfront.formats.questions import answer
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats


def records(context: Context, sheet: Sheet, rows: list[int]) -> list[int]:
    """The rows, less footnotes and hidden ones."""
    kept = visible(context, sheet, without_footnotes(context, sheet, rows))
    if not kept:
        raise InputError(f"{sheet.where}: there is nothing under the header")
    return kept


def without_footnotes(context: Context, sheet: Sheet, rows: list[int]) -> list[int]:
    """Those are lone texts at the end, after an empty row or from a phrase about a unit on."""
    end = len(rows)
    while end > 1 and len(sheet.filled(rows[end - 1])) == 1:
        end -= 1
    while 0 < end < len(rows) and rows[end] == rows[end - 1] + 1:
        text = as_text(sheet.value(rows[end], sheet.filled(rows[end])[0]))
        if units_named(text) and not _is_code(text):
            break
        end += 1
    for row in rows[end:]:
        context.leave_out(f"cell {sheet.address(row, sheet.filled(row)[0])} of {short(sheet)}")
    return rows[:end]


def visible(context: Context, sheet: Sheet, rows: list[int]) -> list[int]:
    hidden = [row for row in rows if row in sheet.hidden[0]]
    places = some([sheet.address(row, sheet.filled(row)[0]) for row in hidden])
    if hidden and skips_hidden(context, sheet, f"the rows at {places}"):
        return [row for row in rows if row not in sheet.hidden[0]]
    return rows


def skips_hidden(context: Context, sheet: Sheet, what: str) -> bool:
    if context.hints.hidden is None:
        context.ask(
            f"{sheet.where}: {what} are hidden or filtered out. Do they count?",
            answer("plan only what shows", hidden="skip"),
            answer("plan them too", hidden="keep"),
        )
    elif context.hints.hidden == "skip":
        context.ignored.append(f"{what} of {short(sheet)}, which are hidden")
    else:
        context.understood.append(f"{what} of {short(sheet)} are hidden, and count")
    return context.hints.hidden != "keep"


def without_totals(context: Context, block: Block, name: Column, by_place: bool = True) -> Block:
    """A row that adds up those above it is no job. `by_place`: one at an end needs no label."""
    numeric = [c for c in block.columns if c.kind == NUMBERS and c.index != name.index]
    if not numeric or context.hints.totals == "keep":
        return block
    table = np.column_stack([column.numbers for column in numeric])
    known, kept, since = np.nan_to_num(table), list[int](), 0
    whole, part = np.zeros(len(numeric)), np.zeros(len(numeric))
    labels = [c for c in block.columns if c.kind not in (NUMBERS, EMPTY) or c.index == name.index]
    for i, row in enumerate(block.rows):
        text, at_edge = name.texts[i], by_place and (i == 0 or i >= len(block.rows) - 3)
        is_labelled = bool(text) and not _is_code(text) and lexicon.mentions(text, "total")
        if at_edge or is_labelled or not text:
            sums = [(whole, len(kept)), (part, len(kept) - since)]
            sums += [(known[1:].sum(axis=0), len(known) - 1)] * (i == 0)
            found = max((_agreeing(table[i], own), count) for own, count in sums)
            if _is_total(context, block, name, labels, i, *found):
                where = block.sheet.address(row, name.index)
                context.leave_out(f"the totals at {where} of {short(block.sheet)}")
                since, part = len(kept), np.zeros(len(numeric))
                continue
        kept.append(row)
        whole, part = whole + known[i], part + known[i]
    return block if len(kept) in (0, len(block.rows)) else block.keeping(kept)


def _is_code(text: str) -> bool:
    return " " not in text and text[-1].isdigit()


def _agreeing(row: Floats, sums: Floats) -> int:
    """In how many columns the row has the sum; 0 unless that is most of those that it fills."""
    same = int((np.isclose(row, sums, rtol=1e-4, atol=ROUNDING) & (sums != 0)).sum())
    return same if 2 * same > np.count_nonzero(np.nan_to_num(row)) or same >= 3 else 0


def _is_total(
    context: Context,
    block: Block,
    name: Column,
    labels: list[Column],
    i: int,
    columns: int,
    summed: int,
) -> bool:
    """It has the sums of `summed` rows in that many `columns`. The more, the less by chance."""
    text = name.texts[i]
    others = [c for c in labels if c.index != name.index]
    says_so = lexicon.mentions(text or " ".join(c.texts[i] for c in others), "total", "summary")
    if columns and (says_so or (not text and not any(c.texts[i] for c in others))):
        return summed > 1 or says_so
    if any(column.is_own for column in block.columns):
        return False
    shapes = {_shape(own) for own in name.texts[:50] if own != text}
    is_dated = any(c.field == "due" and c.values[i] is not None for c in block.columns)
    like_a_job = shapes == {_shape(text)} != {"word"} or (is_dated and not says_so)
    if like_a_job and columns + summed < 7:
        return False
    if columns >= 2 and summed >= 3 and not like_a_job:
        return True
    if columns and summed >= 2 and columns + summed >= 4:
        cause = "adds up the other rows"
    elif lexicon.says(text, "total", "summary") and not is_dated:
        cause = "is named like a summary"
    else:
        return False
    if context.hints.totals is None:
        context.ask(
            f"{block.sheet.place(block.rows[i], name.index)}: {text!r} {cause}. Is it a job?",
            answer("it is no job", totals="skip"),
            answer("every row is a job", totals="keep"),
        )
    return True


def _shape(name: str) -> str:
    if not re.search(r"\d", name):
        return "letter" if len(name) == 1 else "word"
    return re.sub(r"\d+", "9", name)


def without_hidden_columns(context: Context, block: Block) -> Block:
    """Those that are only carried along make no difference, and stay."""
    hidden = [
        column
        for column in block.columns
        if column.index in block.sheet.hidden[1]
        and context.flagged(column.label) is None
        and column.field not in ("job", "other_name", "remark")
        and (column.kind not in (TEXT, EMPTY) or column.field)
    ]
    what = f"the columns {some([repr(column.label) for column in hidden])}"
    if hidden and skips_hidden(context, block.sheet, what):
        return replace(block, columns=[c for c in block.columns if c not in hidden])
    return block
