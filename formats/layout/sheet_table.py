"""One sheet as a table with a row for each job, whichever way it was laid out."""

from itertools import islice

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, as_text, is_dash
from flowfront.formats.books.values import looks_numeric
from flowfront.formats.layout.blocks import Block, find_block
from flowfront.formats.layout.columns import NUMBERS, Column, JobTable
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.evidence import summed
from flowfront.formats.layout.headings import JOB_FIELDS, SETTINGS, TOP_ROWS, field_of
from flowfront.formats.layout.job_names import name_columns
from flowfront.formats.layout.operation_columns import operation_parts
from flowfront.formats.layout.operations import pivoted
from flowfront.formats.layout.orientation import has_jobs_in_columns
from flowfront.formats.layout.rows import records, without_hidden_columns, without_totals
from flowfront.formats.layout.settings import PER_STAGE, read_settings
from flowfront.formats.layout.short_rows import refuse_short_rows
from flowfront.formats.layout.statements import statement_in, worded
from flowfront.formats.layout.survey import JOB_ROWS, Survey
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_JOBS, MAX_STAGES


def sheet_table(context: Context, found: Survey, title: str) -> JobTable:
    sheet = _within_limits(context, found, title)
    above = _settings_above(sheet)
    read_settings(context, sheet, above)
    sheet = sheet.without(above)
    block = _shown(context, sheet, context.hints.jobs_in)
    _note_rows_above(context, block)
    if parts := operation_parts(context.trial(), block):
        block = without_totals(context, block, parts.stage, by_place=False)
    if parts := operation_parts(context, block):
        refuse_short_rows(context, block.columns)
        return pivoted(context, block, parts)
    if has_jobs_in_columns(context, block):
        block = _shown(context, sheet, "columns")
    first = name_columns(context.trial(), block)[0]
    block = without_totals(context, _without_settings(context, block, first), first)
    refuse_short_rows(context, block.columns)
    names = name_columns(context, block)
    return JobTable(names, _headed(context, block, names), None, block.is_familiar)


def untimed_table(context: Context, found: Survey, title: str) -> JobTable:
    """Our own table of jobs where their times are in a sheet of routes."""
    block = find_block(context, found.sheet(title, JOB_ROWS), (), "rows")
    block = block.keeping(records(context, block.sheet, block.rows))
    _note_rows_above(context, block := without_hidden_columns(context, block))
    refuse_short_rows(context, block.columns)
    names = [c for c in block.columns if c.field == "job"][:1] or name_columns(context, block)
    return JobTable(names, _headed(context, block, names))


def _within_limits(context: Context, found: Survey, title: str) -> Sheet:
    """Only a row for each operation can need more rows than jobs, and the first ones show that."""
    head = found.head(title, JOB_ROWS)
    if not head.cut_short:
        return head
    trial = context.trial()
    if not operation_parts(trial, find_block(trial, head, context.named_stages, "rows")):
        raise InputError(f"{head.where}: too many rows; a shop has at most {MAX_JOBS:,} jobs")
    return found.sheet(title, JOB_ROWS * MAX_STAGES)


def _shown(context: Context, sheet: Sheet, way: str | None) -> Block:
    block = find_block(context, sheet, context.named_stages, way)
    return without_hidden_columns(context, block.keeping(records(context, block.sheet, block.rows)))


def _note_rows_above(context: Context, block: Block) -> None:
    """Titles are no data, but a row such as "Operators, 2" is, and "Setters, 2" is a rule."""
    sheet = block.sheet
    for row in (row for row in range(block.header) if len(sheet.filled(row)) > 1):
        label, value, *more = sheet.filled(row)
        setting = Column(sheet, row, value, as_text(sheet.value(row, label)), [row])
        if not more and worded(setting.heading, ()) and statement_in(context, setting, ()):
            context.rule_settings.append(setting)
        elif any(map(looks_numeric, sheet.rows[row])):
            where = sheet.address(row, sheet.filled(row)[0])
            context.leave_out(f"the row at {where} of {short(sheet)}, above the header")


def _settings_above(sheet: Sheet) -> list[int]:
    """Rows such as "machines, 2, 1" above the table."""
    rows = []
    for row in islice(sheet.filled_rows(), TOP_ROWS):
        label, *values = (sheet.value(row, column) for column in sheet.filled(row))
        key = None if field_of(label, JOB_FIELDS) else field_of(label, SETTINGS)
        is_header = key in PER_STAGE and len(values) > 1 and not any(map(looks_numeric, values))
        if key and values and not (is_header and "%" not in str(values[0])):
            rows.append(row)
        elif values and any(field_of(value, JOB_FIELDS) for value in (label, *values)):
            break
        elif len(values) > 1 and all(map(looks_numeric, values)):
            break  # the data has begun
    return rows


def _without_settings(context: Context, block: Block, name: Column) -> Block:
    """A row "machines" among the jobs has each stage's count under its heading."""

    def is_setting(row: int, text: str) -> bool:
        key, cells = field_of(text, SETTINGS), block.sheet.filled(row)
        if key in ("start", "time_unit"):
            value = block.sheet.value(row, cells[-1])
            return len(cells) == 2 and not (looks_numeric(value) or is_dash(value))
        return key in PER_STAGE or lexicon.says(text, "machines")

    own = [row for row, text in zip(block.rows, name.texts, strict=True) if is_setting(row, text)]
    if len(own) in (0, len(block.rows)) or any(column.is_own for column in block.columns):
        return block
    read_settings(context, block.sheet, own)
    return block.keeping([row for row in block.rows if row not in own])


def _headed(context: Context, block: Block, names: list[Column]) -> list[Column]:
    """A number under no heading means a shifted row, as when a comma splits a decimal."""
    columns = [column for column in block.columns if column not in names]
    if not any(column.heading for column in block.columns):
        return columns
    stray = [
        c for c in columns if not c.heading and context.flagged_role(c.label) in (None, "ignore")
    ]
    numeric = [column for column in columns if column.heading and column.kind == NUMBERS]
    for column in stray:
        if (
            column.index < names[0].index
            or context.flagged(column.label)
            or summed(column, numeric)
        ):
            continue
        for job, value in enumerate(column.values):
            if looks_numeric(value):
                cause = f'this number has no heading; give it one, or --ignore "{column.label}"'
                raise column.error(cause, job)
    cells = [block.sheet.address(row, c.index) for c in stray for _, row in c.filled()]
    if cells:
        context.leave_out(f"cells {some(cells)} of {short(block.sheet)}", *(c.label for c in stray))
    return [column for column in columns if column not in stray]
