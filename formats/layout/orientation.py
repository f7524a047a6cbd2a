"""Telling whether jobs run along the top of a table, with the stages down its side."""

from collections.abc import Sequence

from flowfront.formats import lexicon
from flowfront.formats.books.units import measure_of
from flowfront.formats.books.values import looks_dated, looks_timed
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import NUMBERS
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.evidence import is_numbered_step, stem_of
from flowfront.formats.layout.headings import JOB_FIELDS, field_of
from flowfront.formats.questions import answer
from flowfront.shop.limits import MAX_STAGES


def has_jobs_in_columns(context: Context, block: Block) -> bool:
    """For a table whose labels did not settle it. Asks unless all the evidence agrees."""
    side, *top = block.columns
    is_settled = context.hints.jobs_in or context.named_stages or block.sheet.flipped
    if is_settled or len(top) < 2 or len(block.rows) > 2 * MAX_STAGES:
        return False
    if any(column.is_own or column.field not in (None, "remark") for column in top):
        return False
    headings, labels = [column.heading for column in top], side.texts
    in_favour = _are_jobs(headings) + _are_stages(labels) + _differ_by_row(block)
    in_favour += side.says("stage", "operation", "machine")
    roles = {field_of(label, JOB_FIELDS) for label in labels if not lexicon.says(label, "total")}
    in_favour += 2 * bool(roles & {"due", "release"}) + bool(roles & {"weight", "remark"})
    in_favour += any(measure_of(label).firm for label in labels)
    against = _are_jobs(labels) + _are_stages(headings)
    timed = sum(column.kind == NUMBERS and not column.field for column in top)
    if context.stage_count == len(labels) != timed == len(top) and not against:
        return True
    if in_favour <= against or context.stage_count == timed != len(labels):
        return False
    if in_favour < 2 + bool(side.field) or against:
        context.ask(
            f"{side.place}: are {some(labels, 3)} the stages, with a column for each job?",
            answer("they are", jobs_in="columns"),
            answer("no, each row is a job", jobs_in="rows"),
        )
    return True


def _are_jobs(names: Sequence[str]) -> bool:
    """Like J1, Order 7, SO-1001 or 4711."""
    return all(
        mark and (stem == "j" or lexicon.says(stem, "job", "item") or len(mark) > 3)
        for stem, mark in map(stem_of, names)
    )


def _are_stages(names: Sequence[str]) -> bool:
    def is_stage(name: str) -> bool:
        stem = stem_of(name)[0]  # P1 may be a product, and O1 an order
        is_numbered = is_numbered_step(name) and (len(stem) > 1 or stem in ("m", "s"))
        return is_numbered or lexicon.mentions(name, "process") or bool(measure_of(name).firm)

    return sum(map(is_stage, names)) >= max(2, len(names) / 2)


def _differ_by_row(block: Block) -> bool:
    """Whether one row is all dates and another all numbers."""
    rows = [
        [v for v in row if v is not None]
        for row in zip(*(c.values for c in block.columns[1:]), strict=True)
    ]
    return all(
        any(len(row) > 1 and all(map(kind, row)) for row in rows)
        for kind in (looks_dated, looks_timed)
    )
