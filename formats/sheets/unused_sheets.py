"""Sheets that nothing has read. One that says something about the shop's names is asked about."""

from collections.abc import Sequence, Set
from itertools import combinations

from flowfront.formats import lexicon
from flowfront.formats.books.grid import as_text, folded, words
from flowfront.formats.layout import contents
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, NUMBERS, TEXT, Column
from flowfront.formats.layout.context import Context, left_out, short
from flowfront.formats.layout.evidence import is_other
from flowfront.formats.layout.references import KnownNames, holds, is_a_fact, only_describes
from flowfront.formats.layout.rule_sheets import sheet_offers
from flowfront.formats.layout.statements import worded
from flowfront.formats.layout.survey import Survey
from flowfront.shop.errors import InputError


def account_for_sheets(
    context: Context, found: Survey, jobs: Sequence[str], names: KnownNames, headings: Set[str]
) -> None:
    """`headings` are the jobs' own, which `--ignore` would drop with a sheet of that name."""
    for title in (*found.roles[None], *found.roles["left"], *found.roles["guide"]):
        if not (context.has_own_headings and folded(title) == "read me"):
            context.leave_out(f"sheet {title!r}", title, f"sheet {title}")
    stages = set(map(folded, context.keys["stages"]))
    for title in found.roles[None]:
        is_report = lexicon.mentions(title, "money", "total") or lexicon.says(title, "summary")
        block = None if is_report else found.blocks.get(title)
        label = f"sheet {title}" if words(title) in headings else title
        if block and (sign := _sign(block, set(map(folded, jobs)), stages, names)):
            if roles := sheet_offers(title, block):
                text = f"{block.sheet.where}: this sheet {sign}. What does it say?"
                context.ask(text, left_out(label, "plan without it"), *roles)
            else:
                context.cannot_plan(block.sheet.where, label, f"this sheet {sign}")
        elif not is_report and (cell := _worded_rule(context, found, title, names)):
            context.ask(
                f"{cell} may be a rule of the plant. It counts only under a heading that flowfront "
                "knows, such as 'max wait after' or 'transfer batch' in the sheet of stages or "
                "machines. Leave this sheet out?",
                left_out(label, "plan without it"),
            )


def _worded_rule(context: Context, found: Survey, title: str, names: KnownNames) -> str | None:
    """The place and text of a sentence about the plant, like "Max time from Mix to Fill"."""
    try:
        sheet = found.head(title)
    except InputError:  # a sheet that nobody asked for must not stop the reading
        return None
    rows = list(sheet.filled_rows())
    top = [title, *(value for row in rows[:1] for value in sheet.rows[row][:1])]
    is_titled = any(lexicon.mentions(text, "rules") for text in top)
    for row in rows:
        cells = sheet.filled(row)
        has_figure = any(c.isdigit() for value in sheet.rows[row] for c in as_text(value))
        for column in (c for c in cells if type(sheet.value(row, c)) is str):
            text = sheet.text(row, column)
            is_firm = has_figure or lexicon.mentions(text, "limit", "never", "deadline")
            if not (is_firm if is_titled else has_figure and len(cells) <= 3):
                continue
            named = sum(f" {words(name)} " in f" {words(text)} " for name in names.plant)
            is_limit = named > 1 and lexicon.mentions(text, "limit")
            if named and (is_titled or is_limit or worded(text, context.keys["stages"])):
                return f"{sheet.place(row, column)}: {text!r}"
    return None


def _sign(block: Block, jobs: set[str], stages: set[str], names: KnownNames) -> str | None:
    """Why it may state a rule of the plant."""
    columns = [column for column in block.columns if column.given]
    with_jobs = [c for c in columns if holds(c, jobs if _may_have_names(c) else names.jobs)]
    if any(a.texts != b.texts for a, b in combinations(with_jobs, 2)):
        return "pairs jobs with other jobs"
    machines, headings = names.plant - stages, contents.headings(block)
    has_times = headings & stages or any(c.says("time") or c.measure.unit for c in columns)
    is_by_machine = any(holds(column, machines) for column in columns)
    if with_jobs and any(column.mentions("begin") for column in columns):
        return None  # an earlier plan
    if has_times and not is_by_machine and any(column.says("job") for column in columns):
        return None  # another week's orders
    facts = [c for c in columns if is_a_fact(c) and not (only_describes(c) or _is_derived(c))]
    with_kinds = [c for c in columns if c.kind == TEXT and holds(c, names.kinds)]
    with_plant = [column for column in columns if holds(column, names.plant)]
    if headings & machines or (
        with_plant and len({*facts, *with_plant, *with_jobs, *with_kinds}) > 1
    ):
        return "holds names of stages or machines"
    texts = [short(block.sheet), *(column.heading for column in columns), *block.columns[0].texts]
    is_counted = with_plant or any(column.kind == NUMBERS for column in facts)
    if is_counted and not with_jobs and any(lexicon.mentions(text, "capacity") for text in texts):
        return "may limit how much work goes on at once"
    for key in (column for column in with_kinds if column not in with_jobs):
        for fact in (column for column in facts if column is not key and _may_limit(column)):
            return f"has {fact.label!r} for names that the jobs have, such as {key.given[0]!r}"
    return None


def _may_have_names(column: Column) -> bool:
    return column.kind == TEXT or column.mentions("job", "before", "after", "dependency")


def _is_derived(column: Column) -> bool:
    return column.mentions("total") or (column.says("summary") and not column.says("other"))


def _may_limit(column: Column) -> bool:
    """Unlike a product's mass or its stock. A count of moulds does."""
    is_open = column.kind in (NUMBERS, DATES) and (not is_other(column) or column.says("summary"))
    return is_open or column.mentions("capacity")
