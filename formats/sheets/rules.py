"""Going through every table that may state a rule, once the jobs and the machines are known."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from flowfront.formats.books.grid import Names, is_dash, words
from flowfront.formats.hints import JOB_TERMS, PLANT_TERMS
from flowfront.formats.layout.blocks import Block, find_block
from flowfront.formats.layout.columns import NUMBERS, Column, JobTable, Step
from flowfront.formats.layout.context import Context, as_role, left_out
from flowfront.formats.layout.fields import is_count
from flowfront.formats.layout.headings import TERM_FIELDS, Table, field_of
from flowfront.formats.layout.meanings import Meanings
from flowfront.formats.layout.references import only_describes
from flowfront.formats.layout.rows import records
from flowfront.formats.layout.rule_sheets import next_stage_column, stage_column
from flowfront.formats.layout.short_rows import refuse_short_rows
from flowfront.formats.layout.statements import (
    EVERY_STAGE,
    Statement,
    has_other_unit,
    is_likely,
    offers,
    role_of,
    stage_named,
    statement_about_jobs,
    statement_in,
)
from flowfront.formats.layout.survey import JOB_ROWS, Survey
from flowfront.formats.sheets.attributes import Attributes, unit_of
from flowfront.formats.sheets.listings import is_elsewhere, read_listing
from flowfront.formats.sheets.machines import found_at
from flowfront.formats.sheets.plant_columns import columns_of, qualified
from flowfront.formats.sheets.terms import Cell, Statements, read_job_terms
from flowfront.shop.rules import LISTINGS


def read_rules(context: Context, found: Survey, table: JobTable, meanings: Meanings) -> Meanings:
    """Gives the meanings again, less the columns that turn out to be a rule's."""
    counts = (meanings.fields.get("quantity"), *filter(is_count, table.columns))
    rules = Statements(context, next(filter(None, counts), None))
    attributes = Attributes(context, [*table.names[:1], *table.columns])
    for listing in LISTINGS:
        for title in list(found.roles[listing.key]):
            block = _block(context, found, title)
            if is_elsewhere(context, listing, block):
                found.move(title, None)
            else:
                read_listing(context, listing, title, block, table, rules.routes)
    labels = {words(column.label) for column in (*table.names, *table.columns)}
    for role, side in list(context.side_tables):
        if role in ("stages", "machines"):
            columns = [qualified(context, c, labels) for c in columns_of(side, side.others)]
            _of_the_plant(context, rules, side, columns, attributes if role == "machines" else None)
        elif role == "routes":
            _of_operations(context, rules, meanings.steps, columns_of(side, side.others))
    _of_operations(context, rules, meanings.steps, table.by_operation)
    for statement in meanings.stated:
        _of_jobs(context, rules, meanings.steps, statement)
    for title in found.roles["rules"]:
        _of_a_sheet(context, rules, title, _block(context, found, title))
    read = {column.sheet.where for column in meanings.columns()}
    for title in (*found.roles[None], *found.roles["data"]):
        head = found.blocks.get(title)
        is_open = head and head.sheet.where not in read and attributes.is_about_machines(head)
        if is_open and attributes.read_sheet(_block(context, found, title)):
            found.move(title, "attributes")
    for row in context.rule_settings:
        if stated := statement_in(context, row, context.keys["stages"]):
            rules.add(stated, [Cell(row.header, _stage(context, stated))])
        else:
            _ask_what(context, row)
    rules.finish()
    taken = _what_terms_need(context, rules, table, meanings)
    return meanings._replace(others=[column for column in meanings.others if column not in taken])


def _block(context: Context, found: Survey, title: str) -> Block:
    block = find_block(context, found.sheet(title, 100 * JOB_ROWS), (), "rows")
    if block.rest and title not in found.further:
        block = block.keeping(list(block.sheet.filled_rows(block.rows[0])))  # past an empty row
    block = block.keeping(records(context, block.sheet, block.rows))
    refuse_short_rows(context, block.columns)
    return block


def _stage(context: Context, stated: Statement) -> int | None:
    """None if it names none, or all."""
    return (
        stage_named(stated.column, stated.stage, context.keys["stages"]) if stated.stage else None
    )


def _ask_what(context: Context, column: Column) -> None:
    context.mark_read(column)
    answers, none = offers(column), left_out(column.label, "plan without it")
    answers.insert(len(answers) * is_likely(column), none)
    text = f"{column.place}: {column.label!r} may be a rule of the plant. What does it say?"
    context.ask(text, *answers)


def _of_the_plant(
    context: Context, rules: Statements, table: Table, columns: list[Column],
    attributes: Attributes | None,
) -> None:  # fmt: skip
    stages = Names(context.keys["stages"])
    names = columns_of(table, [table.columns["stage"]])[0]
    at = {r: stages.find(t) for r, t in zip(names.rows, names.texts, strict=True) if r is not None}
    cells = [Cell(row, stage) for row, stage in at.items() if stage is not None]
    for column in (column.at([cell.row for cell in cells]) for column in columns):
        stated = statement_in(context, column, ())
        is_flagged = bool(context.flagged(*column.spellings))
        is_daily = column.mentions("workday", "efficiency")
        if context.has_read(column):
            continue
        if attributes and not (stated and is_flagged) and attributes.read(table, column, stated):
            continue
        if stated:
            only = _stage(context, stated)
            rules.add(stated, [cell for cell in cells if only in (None, cell.stage)])
        elif offers(column) and not (is_flagged or only_describes(column) or is_daily):
            _ask_what(context, column)


def _of_operations(
    context: Context, rules: Statements, steps: list[Step], columns: Sequence[Column]
) -> None:
    for column in columns:
        stated = statement_about_jobs(context, column, (), is_by_operation=True)
        if stated and (cells := list(operation_cells(rules.routes, steps, column))):
            only = _stage(context, stated)
            rules.add(stated, [cell for cell in cells if only in (None, cell.stage)])


def operation_cells(routes: list[list[int]], steps: list[Step], column: Column) -> Iterator[Cell]:
    """The rows that have the operations' times have their rules too."""
    for stage, visit in ((s, visit) for s, step in enumerate(steps) for visit in step.visits()):
        for times in (c for c in visit.times if c.sheet.where == column.sheet.where):
            for job, row in times.filled():
                if stage not in routes[job]:
                    continue
                place = routes[job].index(stage)
                if visit.places:  # those of steps with no time are not in the route
                    own = visit.places[job] or 0
                    place = sum(
                        (v.places[job] or 0) < own
                        and any(not is_dash(c.values[job]) for c in v.times)
                        for step in steps
                        for v in step.visits()
                    )
                yield Cell(row, stage, job, place)


def _of_jobs(context: Context, rules: Statements, steps: list[Step], stated: Statement) -> None:
    """One that names no stage is for the gap in which it stands, or else for all."""
    column, stage = stated.column, _stage(context, stated)
    if stated.until:
        until = stage_named(column, stated.until, context.keys["stages"])
        stated = stated._replace(until=context.keys["stages"][until or 0])
    if not stated.stage and stated.term.per == "step":
        near = {
            s.times[0].index: i for i, s in enumerate(steps) if s.times[0].sheet is column.sheet
        }
        left = [index for index in near if index < column.index]
        if left and len(left) < len(near) and not steps[0].places:
            is_before = stated.side == "before"
            stage = near[min(set(near) - set(left)) if is_before else max(left)]
            stated = stated._replace(stage=steps[stage].name, side=stated.side or "after")
        elif stated.term.side and len(steps) > 2:
            context.ask(
                f"{column.place}: after which stage does {column.label!r} count?",
                *(
                    as_role(f"after {name}", role_of(stated.term, "after", name), column.label)
                    for name in (EVERY_STAGE, *context.keys["stages"][:12])
                ),
                left_out(column.label),
            )
    rows = [(job, row) for job, row in enumerate(column.rows) if row is not None]
    if stated.term.per == "stage":
        rows = [(job, row) for job, row in rows if stage in (None, *rules.routes[job])]
    rules.add(stated, [Cell(row, stage, job) for job, row in rows])


def _of_a_sheet(context: Context, rules: Statements, title: str, block: Block) -> None:
    """A row is about a stage, a job or both. The title may name the rule, as in "Max waits"."""
    stages, key = context.keys["stages"], stage_column(block)
    job = next((column for column in block.columns if column.says("job")), None)
    until = next_stage_column(block)
    keys = {name: c.index for name, c in (("stage", key), ("job", job), ("next stage", until)) if c}
    rest = [column for column in block.columns if column.index not in keys.values()]
    table = Table(block.sheet, block.header, dict(keys.items()), [c.index for c in rest])
    context.side_tables.append(("rules", table))
    known = {
        "stage": Names(stages),
        "job": Names(context.keys["jobs"]),
        "next stage": Names(stages),
    }
    named = {
        row: {
            k: found_at(table, row, k, known[k])
            for k in keys
            if block.sheet.text(row, keys[k]) not in context.unvisited
        }
        for row in block.rows
    }
    named = {row: own for row, own in named.items() if len(own) == len(keys)}
    for column in rest:
        stated = statement_in(context, column, stages)
        if not stated and not context.flagged(*column.spellings):
            is_generic = (
                column.says("time", "value") or column.measure.unit == column.heading.lower()
            )
            heading = (
                title if is_generic or (len(rest) == 1 and key) else f"{title} {column.heading}"
            )
            unit = f" ({column.measure.unit})" * bool(column.measure.unit and heading == title)
            stated = statement_in(context, replace(column, heading=heading + unit), stages)
        if not stated:
            continue
        stage = _stage(context, stated)
        if key and not stated.side and (until or key.mentions("later")):
            stated = stated._replace(side="after")
        for end in dict.fromkeys(own.get("next stage") for own in named.values()):
            cells = [
                Cell(row, own.get("stage", stage), own.get("job"))
                for row, own in named.items()
                if own.get("next stage") == end
            ]
            rules.add(stated if end is None else stated._replace(until=stages[end]), cells)


def _what_terms_need(
    context: Context, rules: Statements, table: JobTable, meanings: Meanings
) -> list[Column]:
    """A batch's capacity is counted in the jobs' sizes. Gives the columns taken for that."""
    taken = []
    for name, term in ((name, term) for name, term in JOB_TERMS.items() if term.needs):
        stated = next((own for own in rules.read if own.term.needs == term.key), None)
        if stated is None and term.key in context.keys:
            del context.keys[term.key]
            context.leave_out(f"the jobs' {term.key}, by which nothing is counted")
        if stated is None:
            continue
        if term.key in context.keys:
            _refuse_blanks(context, rules, stated, meanings.fields[name])
            continue
        numeric = [c for c in table.columns if c.kind == NUMBERS and c.given]
        numeric = [c for c in numeric if c in meanings.others or c.is_extra or is_count(c)]
        own = [c for c in numeric if field_of(c.heading, TERM_FIELDS) == name]
        if own and not context.flagged(*own[0].spellings):
            read_job_terms(context, {name: own[0]})
            _refuse_blanks(context, rules, stated, own[0])
            context.mark_read(own[0])
            context.understood.append(f"{name} from {own[0].label!r}")
            taken.append(own[0])
        else:
            _ask_what_counts(context, stated, name, numeric, len(table.jobs))
    return taken


def _refuse_blanks(context: Context, rules: Statements, stated: Statement, sizes: Column) -> None:
    """A job with no size would overfill its batch. One that passes no such stage needs none."""
    capacities = context.keys.get(stated.term.key)
    for job, route in enumerate(rules.routes):
        if is_dash(sizes.values[job]) and capacities and any(capacities[s] for s in route):
            name, label = context.keys["jobs"][job], stated.column.label
            raise sizes.error(
                f"the job {name!r} has no {sizes.label!r}, which {label!r} counts", job
            )


def _ask_what_counts(
    context: Context, stated: Statement, role: str, numeric: list[Column], jobs: int
) -> None:
    """It counts jobs only if it has no unit, is small, and nothing else would fit in it."""
    column = stated.column
    most, unit = np.nanmax(column.numbers, initial=0), unit_of(column)
    fitting = [c for c in numeric if np.nanmax(c.numbers) <= most and not c.mentions("priority")]
    fitting.sort(key=lambda c: (unit_of(c) != unit, not is_count(c)))
    if not (fitting or has_other_unit(column) or most > max(jobs, 10)):
        context.understood.append(f"{column.label!r} counts whole jobs")
        return
    plain = next(t for t in PLANT_TERMS.values() if t.key == stated.term.key and not t.needs)
    context.ask(
        f"{column.place}: what does {column.label!r} count?",
        *(as_role(f"the jobs' {c.label!r}", role, c.label) for c in fitting[:5]),
        as_role("whole jobs", role_of(plain, stage=stated.stage), column.label),
        left_out(column.label, "plan without it"),
    )
