"""Recognising a small sheet that states rules: a rule's `Listing`, or columns of its `Term`s."""

from flowfront.formats import lexicon
from flowfront.formats.books.units import measure_of, names_other_unit
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import NUMBERS, TEXT, Column
from flowfront.formats.layout.context import Context
from flowfront.formats.layout.statements import statement_in, worded
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import Answer, answer
from flowfront.shop.rules import LISTINGS
from flowfront.shop.rules.rule import Listing

_NUMERIC, _OPTIONAL = ("count", "time"), ("choice", "stages", "jobs")


def is_one_of(text: str, phrases: str) -> bool:
    forms = {lexicon.plain(own).removesuffix(" csv") for own in (text, measure_of(text).bare)}
    return not forms.isdisjoint(map(lexicon.plain, phrases.split(", ")))


def is_between_machines(listing: Listing) -> bool:
    return [term.kind for term in listing.columns] == ["machine", "machine", "time"]


def columns_for(listing: Listing, block: Block, by_place: bool) -> dict[str, Column] | None:
    """By field, or None if one is lacking. `by_place`: its kind is enough, if no other has it."""
    found: dict[str, Column] = {}
    for term in listing.columns:
        free = [column for column in block.columns if column not in found.values()]
        headed = [
            c for text in term.headings.split(", ") for c in free if is_one_of(c.heading, text)
        ]
        headed += [column for column in free if term.kind == "stages" and column.says("stage")]
        if headed:
            found[term.key] = headed[0]
    needed = [term for term in listing.columns if term.kind not in _OPTIONAL]
    for term in (term for term in needed if term.key not in found):
        free = [column for column in block.columns if column not in found.values()]
        free = [c for c in free if c.kind == (NUMBERS if term.kind in _NUMERIC else TEXT)]
        if term.kind == "time":
            free = [c for c in free if by_place or c.measure.unit or c.says("time")]
        elif term.kind == "machine":
            free = [c for c in free if by_place or c.mentions("before", "after")]
            free.sort(key=lambda column: not column.mentions("before"))
        elif term.kind in _NUMERIC and not by_place:
            free = [c for c in free if c.mentions("capacity", "quantity")]
        elif term.kind == "name":  # each stage may have its own
            free = free or [
                found[t.key] for t in listing.columns if t.kind == "stages" and t.key in found
            ]
        if not free or (term.kind in _NUMERIC and len(free) > 1):
            return None
        found[term.key] = free[0]
    are_measured = (names_other_unit(found[t.key].heading) for t in needed if t.kind in _NUMERIC)
    return None if any(are_measured) else found


def is_grid(block: Block) -> bool:
    """Whether it has names down its side and along its top, and numbers between."""
    side, *rest = block.columns
    is_filled = all(column.kind != TEXT and not column.says("time") for column in rest)
    is_named = len(rest) > 1 and not any(c.measure.unit or c.field for c in rest)
    return side.kind == TEXT and is_named and is_filled and not side.says("job", "item")


def role_for_rules(context: Context, title: str, block: Block) -> str | None:
    """The key of a listing, or "rules" for a table by stage or by job, if the sheet is plain."""
    for listing in LISTINGS:
        found = columns_for(listing, block, by_place=False)
        is_titled = is_one_of(title, listing.titles)
        own = [c for c in (found or {}).values() if is_one_of(c.heading, listing.titles)]
        has_choice = any(t.kind == "choice" and t.key in (found or ()) for t in listing.columns)
        is_headed = own and (has_choice or is_between_machines(listing))
        if found and (is_titled or is_headed):
            return listing.key
        is_by_place = is_titled and is_between_machines(listing) and is_grid(block)
        if is_by_place and not any(map(names_other_unit, (title, block.columns[0].heading))):
            return listing.key
    is_counted = any(
        column.says("machines") or column.heading == "count" for column in block.columns
    )
    key = stage_column(block)
    if key and is_counted:
        return None  # the sheet of stages
    if worded(title, ()) and (key or block.columns[0].says("job")):
        return "rules"
    keys = (key, next_stage_column(block))
    rest = [c for c in block.columns if c not in keys and not c.says("job", "remark")]
    are_stated = [statement_in(context, column, ()) for column in rest]
    return "rules" if key and rest and all(are_stated) else None


def stage_column(block: Block) -> Column | None:
    """The one that says which stage a row is about."""
    named = (c for c in block.columns if c.says("stage", "operation", "before", "later"))
    bare = (c for c in block.columns if lexicon.without(c.heading, "before", "later") != c.heading)
    staged = (
        c for c in bare if lexicon.says(lexicon.without(c.heading, "before", "later"), "stage")
    )
    return next(named, None) or next(staged, None)


def next_stage_column(block: Block) -> Column | None:
    """As "to" beside "from"."""
    named = (c for c in block.columns if lexicon.says(lexicon.without(c.heading, "stage"), "after"))
    return next((column for column in named if column is not stage_column(block)), None)


def sheet_offers(title: str, block: Block) -> list[Answer]:
    """What a sheet that nothing has read may be."""
    fitting = [
        listing
        for listing in LISTINGS
        if columns_for(listing, block, by_place=True)
        or (is_between_machines(listing) and len(block.columns) > 2 and is_grid(block))
    ]
    fitting.sort(key=lambda listing: not is_between_machines(listing))
    headed = [listing for listing in fitting if columns_for(listing, block, by_place=False)]
    return [
        answer(f"it has {own.meaning}", sheets=f"{own.key}={escaped(title)}")
        for own in headed or fitting[:1]
    ]
