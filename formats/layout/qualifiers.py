"""Columns that say how to read each row's times: in which unit, and for how many pieces."""

from flowfront.formats import lexicon
from flowfront.formats.books.grid import as_text
from flowfront.formats.books.units import Measure, unit_phrase
from flowfront.formats.layout.columns import NUMBERS, TEXT, Column, Step
from flowfront.formats.layout.context import Context, left_out
from flowfront.formats.layout.pool import Pool
from flowfront.formats.layout.titles import units_named

Qualifiers = dict[Column, Column]  # for a column of times, the one that qualifies it


def _spare(context: Context, pool: Pool) -> list[Column]:
    columns = (*pool.free, *pool.table.by_operation)
    return [c for c in columns if c.given and not (c.is_own or context.flagged(*c.spellings))]


def _is_for_a_price(column: Column) -> bool:
    """As in "Price, Currency, Per"."""
    before = column.sheet.rows[column.header][: column.index][-2:]
    is_timed = any(lexicon.mentions(text, "time") for text in before[-1:])
    return not is_timed and any(lexicon.mentions(text, "money") for text in before)


def take_bases(context: Context, pool: Pool) -> list[Column]:
    """Before they pass for quantities or stages."""
    found = [c for c in _spare(context, pool) if c.kind == NUMBERS and c.says("base")]
    found = [column for column in found if column.heading not in context.named_stages]
    pool.take(*found)
    return [column for column in found if not _is_for_a_price(column)]


def bases_of(context: Context, pool: Pool, steps: list[Step], found: list[Column]) -> Qualifiers:
    times = [c for step in steps for own in step.visits() for c in own.times]
    bases: Qualifiers = {}
    for base in found:
        beside = [c for c in times if c.sheet is base.sheet]
        is_plain = len(found) == 1 and not any(c.measure.pieces for c in times)
        # A bare "Per" may also be a period.
        is_round = base.mentions("quantity") or all(t == "1" or t[-1:] in "0" for t in base.texts)
        if is_plain and is_round and "quantity" in pool.fields:
            bases |= dict.fromkeys(beside, base)
        elif any(
            n > 0 and n != (c.measure.pieces or 1) for c in beside for n in base.at(c.rows).numbers
        ):
            hint = " unless it is headed 'Base quantity', beside a quantity and plain times"
            sign = f"{base.label!r} looks like the pieces that a time is for"
            context.cannot_plan(base.place, base.label, sign, hint=hint)
    return bases


def units_of(context: Context, pool: Pool, steps: list[Step]) -> Qualifiers:
    """A column of units is for the columns that it names, or else for those before it."""
    times = [c for step in steps for own in step.visits() for c in own.columns()]
    dates = [pool.fields[role] for role in ("due", "release", "deadline") if role in pool.fields]
    timed = times + [column for column in dates if column.kind == NUMBERS]
    spare = _spare(context, pool)
    found = sorted((c for c in spare if _has_units(c, times)), key=lambda c: c.index)
    named = {own: _named_by(own, timed, spare) for own in found}
    units: Qualifiers = {}
    for column in timed:
        beside = [own for own in found if own.sheet is column.sheet]
        general = [own for own in beside if not named[own]]
        options = [own for own in beside if column in named[own]]
        options += [own for own in general if own.index > column.index]
        if options := options + general[::-1] * (column in times):
            units[column] = options[0]
    bare = [c for c in times if not (c.measure.unit or c in units)]
    for own in found:
        served = [column for column in units if units[column] is own]
        served = [c for c in served if not c.measure.unit] or served  # else headings must agree
        unfit = [c for c in served if not _fits(own, c, "quantity" in pool.fields)]
        if not (served or any(c.mentions("time", "derived", "limit") for c in named[own])):
            unfit = [column for column in bare if column.sheet is own.sheet]
        if unfit:
            context.ask(
                f"{own.place}: {own.label!r} has units of time, but they do not plainly go with "
                f"{unfit[0].label!r}. Mend that, or leave it out?",
                left_out(own.label),
            )
    return {column: own for column, own in units.items() if not column.measure.unit}


def _fits(units: Column, times: Column, has_quantity: bool) -> bool:
    """Whether each row has a unit of time, and all are for the job or all for one piece."""
    given = units.at([row for _, row in times.filled()]).given
    said = [unit_phrase(text) or Measure() for text in set(map(as_text, given))]
    pieces = {own.pieces for own in said}
    return (pieces <= {0} or (pieces == {1} and has_quantity)) and all(
        own.unit and times.measure.unit in (None, own.unit) and not own.is_rate for own in said
    )


def _has_units(column: Column, times: list[Column]) -> bool:
    """Grades and sizes may be "H" or "S" too, so the heading or a cell must be plainer."""
    if column.kind != TEXT:
        return False
    rows = [row for c in times if c.sheet is column.sheet for _, row in c.filled()]
    texts = set(map(as_text, column.at([*dict.fromkeys(rows)]).given))
    units = [text for text in texts if (found := unit_phrase(text)) and found.unit]
    is_plain = any(map(units_named, units))
    if column.mentions("unit"):
        return is_plain or len(units) == len(texts) > 0
    return is_plain and len(units) == len(texts)


def _named_by(units: Column, timed: list[Column], spare: list[Column]) -> list[Column]:
    """By a word in common, as in "Setup unit", or by following numbers that nothing reads."""
    own = lexicon.plain(lexicon.without(units.heading, "unit", "time")).split()
    words = {word for word in own if len(word) > 2}
    beside = [c for c in (*timed, *spare) if c.sheet is units.sheet and c.kind == NUMBERS]
    return [c for c in beside if words & set(lexicon.plain(c.heading).split())] or [
        c
        for c in beside
        if c.index == units.index - 1 and c in spare and not c.mentions("total", "base")
    ]
