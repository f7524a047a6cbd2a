"""Looking up each job's row in another sheet, by the job's name or by its product."""

from dataclasses import replace

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded
from flowfront.formats.hints import JOB_TERMS
from flowfront.formats.layout.columns import DATES, NUMBERS, TEXT, Column, JobTable, Lookup
from flowfront.formats.layout.context import Context, left_out
from flowfront.formats.layout.headings import TERM_FIELDS, field_of


def link(main: JobTable, side: JobTable) -> tuple[Column, list[int | None]] | None:
    """The column of `main` that has the names of `side`, and each job's place there."""
    if len(set(side.jobs)) < len(side.jobs):
        return None
    names = Names(side.jobs)
    places = [names.find(job) for job in main.jobs]
    if 2 * (len(places) - places.count(None)) > min(len(main.jobs), len(side.jobs)):
        return main.names[0], places
    for column in (c for c in main.columns if c.kind == TEXT or c.mentions("item", "family")):
        places = [names.find(text) for text in column.texts]
        if 2 * places.count(None) < len(places):
            return column, places
    return None


def is_generic(column: Column) -> bool:
    """Whether its heading is one like "time", "date" or "minutes"."""
    is_unit = column.measure.unit is not None and column.measure.bare == column.heading
    return is_unit or column.says("time", "value")


def joined(
    context: Context, main: JobTable, side: JobTable, title: str, is_extra: bool
) -> JobTable:
    """An extra sheet gives no stage or detail, since `main` is whole. It may fill a gap there."""
    found = link(main, side)
    assert found is not None
    (key, places), sheet = found, side.names[0].sheet
    have = {folded(column.heading) for column in (*main.names, *main.columns)}
    roles = {column.field for column in main.columns} - {None, "remark"}
    every = [
        replace(
            c, label=f"{title} {c.label}" if folded(c.label) in have else c.label, is_extra=is_extra
        )
        for c in _in_the_light_of(title, side.columns)
    ]
    columns = [
        c
        for c in every
        if folded(c.heading) not in have or (c.kind == NUMBERS and c.within("route", "machine"))
        if not (is_extra and c.field in roles)
        or (context.flagged_role(c.label) or field_of(c.heading, TERM_FIELDS)) in JOB_TERMS
    ]
    matched = set(places)
    spare = [name for i, name in enumerate(side.jobs) if i not in matched]
    missing = [job for job, place in zip(main.jobs, places, strict=True) if place is None]
    if main.steps and side.steps and not is_extra:
        context.ask(f"{sheet.where}: this has operations too. Can it be left out?", left_out(title))
    side = replace(side, columns=columns, steps=None if is_extra else side.steps).keeping(places)
    timed = main if main.steps or not side.steps else side
    return replace(
        main,
        columns=main.columns + side.columns,
        steps=timed.steps,
        is_in_order=timed.is_in_order,
        lists=timed.lists,
        ties=timed.ties,
        by_operation=main.by_operation + side.by_operation,
        is_familiar=main.is_familiar and (is_extra or side.is_familiar),
        lookups=[*main.lookups, Lookup(title, sheet, key, every, spare, missing)],
    )


def _in_the_light_of(title: str, columns: list[Column]) -> list[Column]:
    """A sheet's name may say what its headings leave out."""
    data = [column for column in columns if column.kind in (NUMBERS, DATES)]
    named = []
    for column in columns:
        if data == [column] and is_generic(column):
            unit = f" ({column.measure.unit})" * bool(column.measure.unit)
            column = replace(column, heading=title + unit, label=title)
        elif lexicon.mentions(title, "setup") and column.kind == NUMBERS:
            heading = column.heading if column.mentions("setup") else f"setup {column.heading}"
            column = replace(column, heading=heading, label=heading)
        elif not column.group and lexicon.mentions(
            title, "time", "route", "machine", "money", "due"
        ):
            column = replace(column, group=title)
        named.append(column)
    return named
