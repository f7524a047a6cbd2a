"""Matching columns to the stages that a flag or a sheet names."""

from collections import defaultdict
from collections.abc import Sequence

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names
from flowfront.formats.layout.columns import NUMBERS, Column, Step
from flowfront.formats.layout.context import Context, some
from flowfront.formats.layout.evidence import stem_of
from flowfront.formats.layout.headings import STAGE_PREFIX, stage_of
from flowfront.formats.layout.pool import Pool
from flowfront.shop.errors import InputError


def take_named(context: Context, pool: Pool) -> list[Step]:
    """A stage's name goes before any other meaning of a heading."""
    flag, steps = context.hints.machines, list[Step]()
    flagged = dict(zip(flag.stages, flag.alternatives, strict=True))
    headed = _by_stage(pool, Names(context.named_stages))
    for stage in context.named_stages:
        own = headed[stage]
        if machines := _machines(context, pool, stage, flagged.get(stage, ()), bool(own)):
            steps.append(Step(stage, machines, [pool.table.stage_name(c) for c in machines]))
        elif own:
            steps.append(Step(stage, [_the_one(pool, own)]))
        else:
            first, rest = pool.table.names[0], some([repr(c.label) for c in pool.free], 12)
            raise InputError(
                f"{first.sheet.where}, header at {first.sheet.address(first.header, 0)}: no "
                f"heading for the stage {stage!r}{' among ' * bool(rest)}{rest}"
            )
        pool.take(*steps[-1].times)
    return steps


def _by_stage(pool: Pool, names: Names) -> dict[str, list[Column]]:
    marked = {column.heading for column in pool.free if column.is_own}
    found = defaultdict(list)
    for column in (c for c in pool.free if not c.is_extra and pool.role(c) in ("", "time")):
        stage = stage_of(column.label, names)
        if stage is None and column.kind == NUMBERS and not column.field:
            stage = names.find(lexicon.without(column.measure.bare, "time"))
        if stage is not None and (column.is_own or STAGE_PREFIX + names.names[stage] not in marked):
            found[names.names[stage]].append(column)
    return found


def _the_one(pool: Pool, columns: list[Column]) -> Column:
    timed = [column for column in columns if column.kind == NUMBERS]
    first, *others = [column for column in columns if pool.role(column)] or timed or columns
    for other in others:
        twin = first.sheet.address(first.header, first.index)
        raise other.error(
            f"{other.heading!r} means the same as the heading in {twin}; --ignore one of them"
        )
    return first


def _machines(
    context: Context, pool: Pool, stage: str, flagged: Sequence[str], has_column: bool
) -> list[Column]:
    """The columns of its machines: as a flag or a sheet lists them, or else named after it."""
    if has_column and not flagged:
        return []
    labels, names = Names(c.label for c in pool.free), Names(map(pool.table.stage_name, pool.free))
    found = []
    for name in (listed := flagged or context.listed_machines.get(stage, ())):
        if (
            place := names.find(name) if labels.find(name) is None else labels.find(name)
        ) is not None:
            found.append(pool.free[place])
        elif flagged:
            raise InputError(f"{context.where}: --machines: no column is headed {name!r}")
    if found and len(found) == len(listed):
        return found
    stems = {column: stem_of(column.measure.bare) for column in pool.free}
    found = [c for c, (stem, mark) in stems.items() if mark and stem == lexicon.plain(stage)]
    return found if len(found) > 1 else []
