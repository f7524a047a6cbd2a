"""Telling what each sheet of a book is for: by a flag, by its name, or by what it holds."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, as_text, folded, words
from flowfront.formats.books.opening import Book
from flowfront.formats.books.values import looks_dated
from flowfront.formats.hints import RULE_SHEETS, role_and_stage
from flowfront.formats.layout import contents
from flowfront.formats.layout.blocks import Block, find_block
from flowfront.formats.layout.columns import NUMBERS
from flowfront.formats.layout.context import Context, left_out, short, some
from flowfront.formats.layout.headings import (
    ROUTE_STEP,
    SETTINGS,
    SETUP_WORD,
    TOP_ROWS,
    field_of,
    vocabulary,
)
from flowfront.formats.layout.rule_sheets import role_for_rules
from flowfront.formats.machine_counts import escaped
from flowfront.formats.questions import Unclear, answer
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.limits import MAX_JOBS

_NAMES = vocabulary(
    jobs="jobs, job, orders, job list, order list, processing, processing times",
    stages="stages, stage, machines, work centres, work centers",
    settings="settings, setting, shop, parameters, options, config",
    shifts="shifts, shift, working hours, opening hours",
    closed="closed, closed periods, holidays, downtime",
    times="machine times",
    guide="read me, help, guide, instructions, notes",
)
_CALENDARS = {"shifts": "a list of shifts", "closed": "the times when the shop is closed"}
JOB_ROWS = MAX_JOBS + 1_000  # with room for titles, totals and notes
_PEEK = 300  # rows, which are enough to tell what a sheet holds
_SINGLE = ("stages", "settings", "machines", "times")


@dataclass
class Survey:
    book: Book
    roles: dict[str | None, list[str]] = field(default_factory=lambda: defaultdict(list))
    stage_of_setups: dict[str, str] = field(default_factory=dict)  # where the name does not say
    blocks: dict[str, Block] = field(default_factory=dict)  # the heads of tables of no known name
    further: dict[str, Sheet] = field(default_factory=dict)  # tables below another one

    def head(self, title: str, rows: int = _PEEK) -> Sheet:
        return self.further.get(title) or self.book.head(title, rows)

    def sheets(self, role: str, most: int = 100_000) -> list[Sheet]:
        return [self.sheet(title, most) for title in self.roles[role]]

    def sheet(self, title: str, most: int) -> Sheet:
        return self.further.get(title) or self.book.sheet(title, most)

    def move(self, title: str, role: str | None) -> None:
        for titles in self.roles.values():
            titles[:] = [own for own in titles if own != title]
        self.roles[role].append(title)


def survey(context: Context, book: Book) -> Survey:
    """Under "jobs" are sheets that are named so, and under "data" others that may be about jobs."""
    found = Survey(book)
    for title in book.titles:
        found.roles["jobs" if len(book.titles) == 1 else _named(title)].append(title)
    for title in [title for title in found.roles[None] if folded(title) == "routes"]:
        if found.roles["jobs"] and _has_our_routes(found, title):
            found.move(title, "routes")
    for title in (*found.roles[None], *found.roles["setups"]):
        if folded(title) in RULE_SHEETS and context.flagged(title, f"sheet {title}") != "ignore":
            found.head(title)  # one that is named for a rule must at least open
        if (block := _peek(context, found, title)) and (
            role := role_for_rules(context, title, block)
        ):
            found.move(title, role)
    blocks = found.blocks = _tables(context, found)
    chosen = _apply_flags(context, found)
    for title in [title for title in found.roles["setups"] if title not in chosen]:
        if (block := _peek(context, found, title)) and contents.has_setups_by_job(block):
            found.move(title, "data")
    for title in list(found.roles[None]):
        others = [block for name, block in blocks.items() if name != title]
        calendar = next((role for role in _CALENDARS if lexicon.mentions(title, role)), None)
        if calendar and others and _may_be_a_calendar(found, title):
            _ask_role(context, found, title, _CALENDARS[calendar], calendar)
        elif (
            title in found.further
            and title in blocks
            and others
            and (role := role_for_rules(context, title, blocks[title]))
        ):
            found.move(title, role)
        elif title in blocks:
            found.move(title, _by_content(context, found, title, blocks[title], others))
    for title in list(found.roles["stages"]):
        if contents.lists_machines(title, found.head(title), context.flagged_role):
            found.move(title, "machines")
    _ask_about_the_rest(context, found)
    if not found.roles["jobs"] and not found.roles["data"]:
        if len(found.roles[None]) != 1:
            names = some(list(map(repr, book.titles)), 12)
            raise InputError(f"{book.where}: found no jobs in {names}; give --sheets jobs=NAME")
        found.move(found.roles[None][0], "jobs")
    return found


def _has_our_routes(found: Survey, title: str) -> bool:
    with suppress(InputError):  # a sheet that nobody asked for must not stop the reading
        return any(words(v) == ROUTE_STEP for row in found.head(title).rows[:TOP_ROWS] for v in row)
    return False


def _may_be_a_calendar(found: Survey, title: str) -> bool:
    if lexicon.mentions(title, "money"):
        return False
    if title in found.blocks and len(found.blocks[title].columns) > 1:
        return True
    with suppress(InputError):  # a sheet that nobody asked for must not stop the reading
        return any(looks_dated(value) for row in found.head(title).rows for value in row)
    return False


def _named(title: str) -> str | None:
    if SETUP_WORD.search(title) or lexicon.mentions(title, "setup"):
        return None if lexicon.mentions(title, "money") else "setups"
    return field_of(title, _NAMES)


def _peek(context: Context, found: Survey, title: str) -> Block | None:
    """A sheet that nobody asked for must not stop the reading."""
    try:
        sheet = found.head(title, JOB_ROWS if title in found.roles["jobs"] else _PEEK)
        block = find_block(context.trial(), sheet, (), "rows")
    except Unclear:
        raise
    except InputError:
        return None
    return block if block.rows else None


def _tables(context: Context, found: Survey) -> dict[str, Block]:
    """Those that may be about jobs. One below another becomes a sheet of its own."""
    blocks = {}
    for title in found.roles["jobs"] * (not found.roles["routes"]) + found.roles[None]:
        while block := _peek(context, found, title):
            blocks[title] = block
            if block.rest is None:
                break
            if title in found.further:
                found.further[title] = block.sheet.without(block.rest.filled_rows())
            row = next(block.rest.filled_rows())
            first, *others = block.rest.filled(row)
            title = block.rest.text(row, first)
            if others or title in (*found.book.titles, *found.further):
                title = f"table at {block.rest.address(row, first)} of {short(block.sheet)}"
            found.further[title] = block.rest
            found.roles[None if others else _named(title)].append(title)
    return blocks


def _apply_flags(context: Context, found: Survey) -> set[str]:
    titles = Names([*found.book.titles, *found.further])
    chosen: set[str] = set()
    for title in titles.names if len(titles.names) > 1 else ():
        if context.flagged(title, f"sheet {title}") == "ignore" and found.roles["jobs"] != [title]:
            found.move(title, "left")
    for given, name in context.hints.sheets:
        if (place := titles.find(name)) is None:
            raise InputError(f"{found.book.where}: {unknown('sheet', name, titles.names)}")
        (role, stage), title = role_and_stage(given), titles.names[place]
        for other in [
            own
            for own in found.roles[role]
            if own not in chosen and role not in ("setups", *RULE_SHEETS)
        ]:
            found.move(other, None if role == "jobs" else "left")
        found.move(title, role)
        chosen.add(title)
        if role == "setups":
            found.stage_of_setups[title] = stage
    return chosen


def _ask_role(context: Context, found: Survey, title: str, what: str, role: str) -> None:
    own = [*found.roles[role] * (role in _CALENDARS), title]  # the flag would replace those
    chosen = answer("it is", sheets=f"{role}={'|'.join(map(escaped, own))}")
    context.ask(f"{found.head(title).where}: is this {what}?", chosen, left_out(title))


def _by_content(
    context: Context, found: Survey, title: str, block: Block, others: list[Block]
) -> str | None:
    """The role, if it is certain. One that is only likely is asked about."""

    ask = partial(_ask_role, context, found, title)
    if len(block.columns) < 2 or lexicon.mentions(title, "money"):
        return None
    if not others and not found.roles["routes"]:
        return "data"
    if contents.has_working_hours(block):
        ask(_CALENDARS["shifts"], "shifts")
    elif contents.is_matrix(block) or contents.is_pair_list(block):
        plant = _names_in(found, "stages") | _names_in(found, "machines")
        if lexicon.mentions(title, "lag") or not contents.is_between_kinds(block, others, plant):
            return None  # between machines, say; it is asked about with all that is left over
        names = (contents.headings(o) | contents.labels(o.columns[0]) for o in others)
        if any(folded(title) in own for own in names):
            return None  # named after a stage, which is seen to once the stages are known
        if any(column.mentions("setup") for column in block.columns):
            found.stage_of_setups[title] = ""
            return "setups"
        ask("a table of setup times, from one job or family to the next", "setups")
    elif all(field_of(text, SETTINGS) for text in block.columns[0].texts):
        return None if found.roles["settings"] else "settings"
    elif contents.is_about_stages(block, others):
        counts = [c for c in block.columns if c.kind == NUMBERS or c.says("machine")]
        is_headed = any(column.says("machines", "machine", "sequence") for column in counts)
        if counts and (is_headed or lexicon.mentions(title, "stage", "machine", "machines")):
            return None if found.roles["stages"] or found.roles["machines"] else "stages"
        if counts and not (context.hints.machines.counts or found.roles["stages"]):
            ask("the list of stages, with their numbers of machines", "stages")
    elif contents.has_data(block):
        return "data"
    return None


def _ask_about_the_rest(context: Context, found: Survey) -> None:
    where = found.book.where
    for title in [title for title in found.roles[None] if title in found.further]:
        if not context.questions:
            context.ask(f"{where}: {title!r} is not understood. Leave it out?", left_out(title))
    for role in _SINGLE:
        if len(titles := found.roles[role]) > 1:
            rest = {title: [escaped(own) for own in titles if own != title] for title in titles}
            answers = [answer(f"{title!r} has", ignore=",".join(rest[title])) for title in titles]
            context.ask(f"{where}: which sheet has the {role}?", *answers)
    context.stop_if_asked()


def setup_labels(found: Survey) -> set[str]:
    return _names_in(found, "setups")


def _names_in(found: Survey, role: str) -> set[str]:
    """Those in the first rows of the sheets with this role."""
    cells = {v for title in found.roles[role] for row in found.head(title).rows for v in row}
    return {folded(as_text(value)) for value in cells}
