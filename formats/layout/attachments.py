"""Columns that belong to a stage without being its time: setups, and waits after it."""

from dataclasses import dataclass

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, words
from flowfront.formats.layout.columns import NUMBERS, Column, Step
from flowfront.formats.layout.context import Context, as_role, left_out, some
from flowfront.formats.layout.evidence import is_numbered_step, is_other, is_wait, stem_of
from flowfront.formats.layout.pool import Pool
from flowfront.formats.layout.references import stage_in_heading


@dataclass
class Attachments:
    setups: list[Column]
    lags: list[Column]


def take_attachments(context: Context, pool: Pool, steps: list[Step]) -> Attachments:
    times = [column for step in steps for column in step.times]
    timed = [c for c in pool.unflagged() if c.kind == NUMBERS and not (c.field or is_other(c))]
    setups = [c for c in timed if c.within("setup") and not c.within("total")]
    found = Attachments(
        [column for column in pool.free if pool.role(column) == "setup" or column in setups],
        [column for column in pool.free if pool.role(column) == "lag"],
    )
    for column in timed if steps else ():  # otherwise it is asked about as a stage
        if is_wait(column, times) and column not in setups and not column.is_extra:
            context.ask(
                f"{column.place}: is {column.label!r} a wait between two stages?",
                as_role("it is, and needs no machine", "lag", column.label),
                left_out(column.label),
            )
    pool.take(*found.setups, *found.lags)
    return found


def attach(context: Context, pool: Pool, steps: list[Step], found: Attachments) -> None:
    first = steps[0].times[0]
    # Several setups may each follow their stage, and not come before it.
    follow = len(found.setups) > 1 and all(
        column.sheet is first.sheet and column.index > first.index for column in found.setups
    )
    for column in found.setups:
        named = _named(pool, steps, column)
        step = named or _beside(steps, column, to_the_left=follow)
        is_plain = not _rest(column) and len(steps) in (1, len(found.setups))
        if not step.setups and (named or is_plain or pool.role(column)):
            step.setups = [column] * len(step.times)
        elif pool.role(column):
            raise column.error(f"the stage {step.name!r} has two columns of setups")
        else:
            _ask_whose(context, pool, [step, *steps], column)
    for column in found.lags:
        step = _named(pool, steps, column) or _beside(steps, column, to_the_left=True)
        if step.lag:
            raise column.error(
                f"{step.name!r} has a wait already; name the stage, as in --columns "
                f'"lag after STAGE={column.label}"'
            )
        step.lag = column


def _rest(column: Column) -> str:
    return lexicon.without(column.measure.bare, "setup", "lag", "hold", "time")


def _named(pool: Pool, steps: list[Step], column: Column) -> Step | None:
    """The stage that a flag or the heading names, also by its number."""
    names, flagged = Names(words(step.name) for step in steps), pool.flagged_stage(column)
    place = names.find(words(flagged or _rest(column) or column.group))
    if place is None and flagged:
        listed = some([step.name for step in steps], 12)
        raise column.error(f"--columns: {flagged!r} is none of the stages: {listed}")
    if place is None and column.mentions("after") and not column.mentions("before"):
        named = stage_in_heading(column, (step.name for step in steps))
        place = names.find(words(named[0])) if named else None
    if place is None and is_numbered_step(_rest(column)):
        place = Names(stem_of(step.name)[1] for step in steps).find(stem_of(_rest(column))[1])
    return None if place is None else steps[place]


def _beside(steps: list[Step], column: Column, to_the_left: bool) -> Step:
    near = [step for step in steps if step.times[0].sheet is column.sheet] or steps
    left = [step for step in near if step.times[0].index < column.index][::-1]
    right = [step for step in near if step.times[0].index >= column.index]
    return (left + right if to_the_left else right + left)[0]


def _ask_whose(context: Context, pool: Pool, steps: list[Step], column: Column) -> None:
    names = list(dict.fromkeys(step.name for step in steps if not step.setups))
    answers = [as_role(f"of {name!r}", f"setup at {name}", column.label) for name in names[:6]]
    if not pool.has_named_stages and not pool.table.steps:
        answers.append(as_role("it is a stage of its own", "time", column.label))
    text = f"{column.place}: which stage is {column.label!r} the setup of?"
    context.ask(text, *answers, left_out(column.label))
