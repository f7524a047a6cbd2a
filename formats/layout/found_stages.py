"""Where nothing names the stages: the columns of numbers that nothing speaks against."""

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.layout.attachments import Attachments
from flowfront.formats.layout.columns import NUMBERS, TEXT, Column, Step
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.evidence import (
    is_evident,
    is_like_due,
    is_other,
    is_second_deadline,
    is_wait,
    passes,
    stem_of,
    strong_doubt,
    summed,
    weak_doubt,
)
from flowfront.formats.layout.pool import Pool
from flowfront.formats.layout.references import names_other_jobs, role_of_names, stage_in_heading
from flowfront.formats.layout.stated_routes import routing_columns
from flowfront.formats.questions import answer
from flowfront.shop.errors import InputError


def find_stages(
    context: Context, pool: Pool, attachments: Attachments, set_aside: list[Column]
) -> list[Step]:
    """`set_aside` are columns of numbers that their headings show to be no times."""
    _ask_about_references(context, pool)
    _ask_about_text(pool)
    found = [
        c
        for c in pool.free
        if pool.role(c) == "time"
        or (c.kind == NUMBERS and not (c.field or c.is_extra or pool.role(c)))
    ]
    routing = routing_columns(found)
    found = [column for column in found if column not in routing]
    wanted, setups = context.stage_count, attachments.setups
    is_plain = len(setups) == 1 and setups[0].says("setup") and not pool.role(setups[0])
    if not found or (is_plain and wanted == len(found) + 1 > 2):  # a stage may be called "Setup"
        found = [column for column in pool.table.columns if column in (*found, *setups)]
        setups.clear()
    candidates = len(found)
    sure = [column for column in found if column.is_own or pool.role(column)]
    _drop_sums(context, pool, found, sure, setups)
    _drop_doubtful(context, pool, found, sure)
    if not found:
        context.stop_if_asked()
        where = pool.table.names[0].sheet.where
        raise InputError(
            f"{where}: no column has times. Name the stages, as in --machines Cut=2,Sew=1"
        )
    pool.take(*found)
    names = list(map(pool.table.stage_name, found))
    bare = [lexicon.without(column.measure.bare, "time") for column in found]
    if setups and all(bare) and len(set(bare)) == len(bare):  # "Cut run" beside "Cut setup"
        names = bare
    unsure = [column for column in found if column not in sure and not is_evident(column)]
    if wanted not in (None, len(found)) or (wanted and context.questions and candidates > wanted):
        cause = f"{wanted} stages need columns of times, and {candidates} columns have numbers."
        _ask_for_names(context, found[0], cause, names)
    elif not wanted and _is_unfamiliar(context, pool, unsure, set_aside):
        _ask_for_names(
            context, found[0], f"are {some(names, 12)} the stages, in this order?", names
        )
    return [Step(name, [column]) for name, column in zip(names, found, strict=True)]


def _ask_about_references(context: Context, pool: Pool) -> None:
    """Numbers that name other jobs, or stand under another stage's name, may be a rule."""
    free = [c for c in pool.unflagged() if not (c.field or c.is_extra or c.is_own)]
    numeric = [column for column in free if column.kind == NUMBERS]
    if context.stage_count == len(numeric):
        return
    for column in (c for c in free if c.has_digits):
        others = [other for other in numeric if other is not column]
        has_gaps = any(len(other.given) < len(other.rows) for other in others)
        stages = [
            lexicon.without(c.measure.bare, "time")
            for c in others
            if not is_other(c) and c.heading != column.heading
        ]
        named = stage_in_heading(column, stages) if column in numeric else None
        if named and not named[1]:  # of "Weld" and "Weld.", the second is in doubt
            earlier = (
                c.measure.bare
                for c in others
                if c.index < column.index and c.heading != column.heading
            )
            named = stage_in_heading(column, earlier)
        if names_other_jobs(column, pool.table.jobs, has_gaps):
            pool.doubt(column, "holds names of other jobs", role_of_names(column))
        elif is_second_deadline(column, pool.fields.get("due")) and column in numeric:
            pool.doubt(column, "looks like a deadline beside the due date", "deadline")
        elif named and not is_other(column) and not _is_work(column, *named):
            role = "lag" if is_wait(column, others) else "ignore"
            pool.doubt(column, f"names the stage {named[0]!r}", role)


def _is_work(column: Column, stage: str, rest: str) -> bool:
    """Whether these words beside a stage's name make another stage, a machine or a sum."""
    stem, mark = stem_of(rest)
    if lexicon.mentions(rest, "lag", "hold", "limit", "capacity", "later") or not rest:
        return False
    is_a_kind = lexicon.plain(column.measure.bare).endswith(lexicon.plain(stage))  # "Leak test"
    if is_a_kind and len(column.measure.bare.split()) == 2 and not lexicon.mentions(rest, "time"):
        return True
    return bool(mark and not stem) or lexicon.mentions(
        rest, "process", "qualifier", "variant", "total"
    )


def _ask_about_text(pool: Pool) -> None:
    """A stage with many cells like "tbd" or "about 5" must not vanish."""
    for column in pool.unflagged():
        if column.kind != TEXT or column.field or column.is_extra or is_other(column):
            continue
        is_work = is_evident(column) and not column.mentions("machine", "route", "setup")
        if not np.isnan(column.numbers).all() or (is_work and column.has_digits):
            pool.doubt(column, "mixes text and numbers")


def _drop_sums(
    context: Context, pool: Pool, found: list[Column], sure: list[Column], setups: list[Column]
) -> None:
    for column in [column for column in reversed(found) if column not in sure]:
        parts = summed(column, [other for other in (*found, *setups) if other is not column])
        rows = len(set(zip(*(part.texts for part in parts), strict=True)))
        if parts and (
            column.within("total", "derived") or (rows > 2 and not column.mentions("process"))
        ):
            pool.reasons[column] = f"the sum of {some([part.label for part in parts], 3)}"
            context.understood.append(f"{column.label!r} is {pool.reasons[column]}, and no stage")
            pool.take(column)
            found.remove(column)
        elif (
            rows > 1
            and np.nanmax(column.numbers) > 9
            and not is_evident(column)
            and context.stage_count != len(found)
        ):
            pool.doubt(column, "adds up other columns")
            found.remove(column)


def _drop_doubtful(context: Context, pool: Pool, found: list[Column], sure: list[Column]) -> None:
    """A number of stages that fits outweighs the weak doubts, and a mere word."""
    for test in (strong_doubt, weak_doubt):
        # One column of large numbers would hide from the next that it is out of scale.
        by_size = sorted(found, key=lambda c: -np.nanmax(c.numbers, initial=0))
        for column in by_size if test is weak_doubt else list(found):
            others = [other for other in found if other is not column]
            is_counted = context.stage_count == len(found)
            if column in sure or (is_counted and (test is weak_doubt or passes(column, others))):
                continue
            if reason := test(column, others):
                role = "lag" if test is weak_doubt and is_wait(column, others) else "ignore"
                times = list(filter(is_evident, others)) or [c for c in others if not is_other(c)]
                is_free = "due" not in pool.fields and not column.within(
                    "other", "total", "derived"
                )
                if (
                    is_free
                    and "codes" not in reason
                    and not column.mentions("lag", "hold", "limit")
                    and is_like_due(column, times, context.start, 1)
                ):
                    role = "due"
                elif "due date" in reason:
                    continue
                pool.doubt(column, reason, role)
                found.remove(column)


def _is_unfamiliar(
    context: Context, pool: Pool, unsure: list[Column], set_aside: list[Column]
) -> bool:
    """In a table unlike ours, the lists of words may have missed what a column is."""
    by_word = any(column.field is None and not column.is_extra for column in set_aside)
    if context.hints.ignore:  # the user has been through its columns
        return False
    if pool.table.is_familiar:
        return bool(unsure) and by_word
    return bool(unsure) or (by_word and not context.hints.columns)


def _ask_for_names(context: Context, first: Column, cause: str, names: list[str]) -> None:
    context.ask(
        f"{first.sheet.where}: {cause} Name the stages, with their numbers of machines.",
        answer("these", machines=str(context.counted(names))),
        typed="machines",
    )
