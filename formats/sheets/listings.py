"""Reading a sheet with a row for each entry of a rule's `Listing`, such as crews or travel."""

from collections.abc import Iterator
from itertools import pairwise, product
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded, is_dash, words
from flowfront.formats.books.units import measure_of
from flowfront.formats.hints import PLANT_TERMS
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import TEXT, Column, JobTable
from flowfront.formats.layout.context import Context, as_role, left_out, short, some
from flowfront.formats.layout.headings import Role, Table
from flowfront.formats.layout.references import holds, is_telling, listed_jobs, telling
from flowfront.formats.layout.rule_sheets import columns_for, is_between_machines, is_grid
from flowfront.formats.layout.settings import name_at
from flowfront.formats.layout.statements import has_hint, role_of, stage_named, statement_in, worded
from flowfront.formats.sheets.plant_columns import columns_of, qualified
from flowfront.formats.sheets.terms import count_at, jobs_at, note_time_unit
from flowfront.shop.errors import InputError
from flowfront.shop.rules.rule import Listing, Term
from flowfront.shop.wording import counted

Entry = dict[str, Any]


def is_elsewhere(context: Context, listing: Listing, block: Block) -> bool:
    """Whether a sheet such as "Transport" names nothing of the plant, as one about lorries."""
    if not is_between_machines(listing) or listing.key in dict(context.hints.sheets):
        return False
    plant = [*context.keys["stages"], *(m["name"] for stage in context.machines for m in stage)]
    texts = {text for c in block.columns for text in (c.heading, *c.texts * (c.kind == TEXT))}
    parts = {folded(part) for text in texts for part in (text, *text.split("/"), *text.split())}
    return parts.isdisjoint(map(folded, plant)) and not context.has_own_headings


def read_listing(
    context: Context, listing: Listing, title: str, block: Block, jobs: JobTable,
    routes: list[list[int]],
) -> None:  # fmt: skip
    kept = [c for c in block.columns if context.flagged(*c.spellings) != "ignore"]
    block = Block(block.sheet, block.header, block.rows, kept)
    is_between = is_between_machines(listing)
    columns = columns_for(listing, block, by_place=True)
    if columns is None and not (is_between and is_grid(block)):
        expected = ", ".join(term.name for term in listing.columns)
        raise InputError(f"{block.sheet.where}: expected the headings {expected}")
    if columns:
        _find_by_names(context, listing, block, columns)
        rest = [column.index for column in kept if column not in columns.values()]
        used: dict[Role, int] = {key: column.index for key, column in columns.items()}
        context.side_tables.append(("rules", Table(block.sheet, block.header, used, rest)))
    if is_between:
        entries = _ways(context, listing, title, block, columns, routes)
    else:
        entries = _entries(context, listing, title, columns or {}, jobs)
    context.keys.setdefault(listing.key, []).extend(entries)
    rows = counted(len(block.rows), "row")
    context.understood.append(
        f"{listing.key} from {rows} of {short(block.sheet)}: {listing.meaning}"
    )


def _entries(
    context: Context, listing: Listing, title: str, columns: dict[str, Column], jobs: JobTable
) -> list[Entry]:
    terms = {term.key: term for term in listing.columns}
    names = columns["name"]
    entries = [
        {key: _cell(context, terms[key], column, i) for key, column in columns.items()}
        for i in range(len(names.rows))
    ]
    stages = Names(context.keys["stages"])
    places = [stages.find(entry["name"]) for entry in entries]
    if None not in places and "stages" not in columns:  # each stage has its own
        entries = [
            e | {"stages": [stages.names[s or 0]]} for e, s in zip(entries, places, strict=True)
        ]
    users = None if None not in places else _who_needs(context, listing, names, entries, jobs)
    for term in (term for term in listing.columns if term.kind == "choice"):
        if lacking := {i: entry for i, entry in enumerate(entries) if entry.get(term.key) is None}:
            labels = {words(column.label) for column in (*jobs.names, *jobs.columns)}
            own = {key: qualified(context, column, labels) for key, column in columns.items()}
            _complete(context, listing, title, own, lacking, users)
    merged: dict[str, Entry] = {}
    for i, entry in enumerate(entries):  # one may have a row for each of its stages
        first = merged.setdefault(entry["name"], entry)
        differing = [key for key in first if first[key] != entry.get(key)]
        if len(differing) > 1 or not all(
            isinstance(e.get(k), list) for e in (first, entry) for k in differing
        ):
            raise names.error(f"{entry['name']!r} is listed before, with other values", i)
        first |= {key: first[key] + entry[key] for key in differing}
    return list(merged.values())


def _expected(choice: Term) -> str:
    return f"expected one of {', '.join(dict.fromkeys(choice.gives.values()))}"


def _find_by_names(
    context: Context, listing: Listing, block: Block, columns: dict[str, Column]
) -> None:
    """Under whatever heading, such as "Works at", the one column that lists stages or jobs."""
    for term in (t for t in listing.columns if t.kind in ("stages", "jobs")):
        names = telling(context.keys[term.kind])
        free = [c for c in block.columns if c not in columns.values() and holds(c, names)]
        if term.key not in columns and len(free) == 1 and not free[0].mentions("never", "remark"):
            columns[term.key] = free[0]
            context.understood.append(f"{free[0].label!r} of {short(block.sheet)}: its {term.kind}")


def _cell(context: Context, term: Term, column: Column, i: int) -> Any:
    row, text = column.rows[i] or 0, column.texts[i]
    if term.kind == "name":
        return name_at(column.sheet, row, column.index)
    if term.kind == "count":
        if not (count := count_at(context, column, row, term.name)):
            raise column.error("there must be at least 1", i)
        return count
    if term.kind == "choice":
        if text and words(text) not in term.gives:
            raise column.error(f"{_expected(term)}; got {text!r}", i)
        return term.gives.get(words(text))
    known = Names(context.keys[term.kind] + context.unvisited * (term.kind == "stages"))
    is_all = is_dash(column.values[i]) or text == "*" or lexicon.says(text, "any")
    if is_all and known.find(text) is None and words(text) != "none":
        return None
    if term.kind == "jobs":
        return jobs_at(context, column, i, known)
    places = {name: known.find(name) for name in listed_jobs(column.values[i], known)}
    for name in (name for name, place in places.items() if place is None):
        raise column.error(f"{name!r} is none of the stages: {some(known.names, 12)}", i)
    named = (known.names[place or 0] for place in places.values())
    return [name for name in named if name not in context.unvisited]


def _who_needs(
    context: Context, listing: Listing, names: Column, entries: list[Entry], jobs: JobTable
) -> Column | None:
    """A column of jobs, operations or stages may name the entry that each needs, as its mould.

    Gives that column, if it leaves the stages open.
    """
    known = Names(dict.fromkeys(entry["name"] for entry in entries))
    term = next(term for term in PLANT_TERMS.values() if term.key == listing.key)
    open_column, named = None, set[str]()
    for column, cells in _cells_by_column(context, jobs):
        is_same = words(column.heading) == words(names.heading) != "name"
        is_headed = is_same or has_hint(column.heading, term)
        if not (is_same or column.kind == TEXT) or context.flagged(*column.spellings):
            continue
        listed = {
            (job, stage): {name: known.find(name) for name in listed_jobs(value, known)}
            for job, stage, value in cells
        }
        found = {name: place for own in listed.values() for name, place in own.items()}
        strays = [name for name, place in found.items() if place is None]
        is_chance = not is_headed and (strays or not all(map(is_telling, found)))
        if len(strays) == len(found) or is_chance:
            continue
        if strays:
            raise column.error(f"{strays[0]!r} has no row in {short(names.sheet)}")
        context.mark_read(column)
        context.understood.append(f"{column.label!r} says which of {short(names.sheet)} is needed")
        for entry in entries:
            pairs = {
                pair for pair, own in listed.items() if known.find(entry["name"]) in own.values()
            }
            who, where = {job for job, _ in pairs}, {stage for _, stage in pairs}
            if any(j in who and s in where and (j, s) not in pairs for j, s in listed):
                raise column.error(
                    f"{entry['name']!r} must serve the same jobs at each of its stages"
                )
            named |= {entry["name"]} if pairs else set()
            for key, own in (("jobs", who), ("stages", where)):
                if own - {None} and entry.get(key) is None:
                    entry[key] = [name for i, name in enumerate(context.keys[key]) if i in own]
        open_column = column if all(stage is None for _, stage in listed) else open_column
    # Setters may be listed beside moulds, and serve all jobs though none names them.
    for entry in (entry for entry in entries if named and entry["name"] not in named):
        if not (entry.get("jobs") or worded(entry["name"], ()) or has_hint(entry["name"], term)):
            entry["jobs"] = []
            context.leave_out(f"{entry['name']!r} of {short(names.sheet)}, which nothing names")
    return open_column


def _cells_by_column(
    context: Context, jobs: JobTable
) -> Iterator[tuple[Column, list[tuple[int | None, int | None, Any]]]]:
    """Each cell after the job and the stage that it is about, where it is about one."""
    stages = Names(context.keys["stages"])
    times = [
        (s, c) for s, step in enumerate(jobs.steps or ()) for v in step.visits() for c in v.times
    ]
    for column in (c for c in (*jobs.columns, *jobs.by_operation) if not c.is_own):
        sheet, index = column.sheet, column.index
        if own := [(s, c) for s, c in times if c.sheet.where == sheet.where]:
            yield column, [(j, s, sheet.value(row, index)) for s, c in own for j, row in c.filled()]
        elif not (column.field and context.has_own_headings):
            yield column, [(job, None, value) for job, value in enumerate(column.values)]
    for table in (table for role, table in context.side_tables if role in ("stages", "machines")):
        names, *columns = columns_of(table, [table.columns["stage"], *table.others])
        for column in columns:
            pairs = zip(map(stages.find, names.texts), column.values, strict=True)
            yield column, [(None, s, value) for s, value in pairs if s is not None and value]


def _complete(
    context: Context, listing: Listing, title: str, columns: dict[str, Column],
    entries: dict[int, Entry], users: Column | None,
) -> None:  # fmt: skip
    """What no column says of an entry, a flag for its count may say, or a name like "Setters"."""
    terms = [term for term in PLANT_TERMS.values() if term.key == listing.key]
    counts, stages = columns[terms[0].field], context.keys["stages"]
    stated = statement_in(context, counts, stages) or worded(title, stages)
    for i, entry in entries.items():
        found = worded(entry["name"], ()) or stated
        if found and found.term in terms:
            entry |= found.term.entry
            if found.stage and entry.get("stages") is None:
                stage = stage_named(counts, found.stage, stages)
                entry["stages"] = None if stage is None else [stages[stage]]
            continue
        for term in (t for t in listing.columns if t.kind == "choice" and t.key in columns):
            if columns[term.key].given:
                raise columns[term.key].error(f"{_expected(term)}; this cell is blank", i)
        places = stages[:12] if users and len(stages) > 1 and not entry.get("stages") else []
        options = [(terms[-1], stage) for stage in places] + [(term, "") for term in terms]
        context.ask(
            f"{counts.place}: what {'is' if len(entries) == 1 else 'are'} "
            f"{some([repr(own['name']) for own in entries.values()])} needed for?",
            *(
                as_role(
                    f"it is {t.meaning}" + f" at {s!r}" * bool(s), role_of(t, stage=s), counts.label
                )
                for t, s in options[:: -1 if users and not places else 1]
            ),
            left_out(title, "plan without this sheet"),
        )
        return


def _ways(
    context: Context, listing: Listing, title: str, block: Block,
    columns: dict[str, Column] | None, routes: list[list[int]],
) -> list[Entry]:  # fmt: skip
    """From a list or a matrix. A stage stands for its machines, unless they have their own row."""
    stages, sheet, side = context.keys["stages"], block.sheet, block.columns[0]
    own = [[f"{s}/{m['name']}" for m in ms] for s, ms in zip(stages, context.machines, strict=True)]
    meant: dict[str, list[list[str]]] = {}
    for stage, machines, names in zip(stages, context.machines, own, strict=True):
        for machine, name in zip(machines, names, strict=True):
            meant.setdefault(machine["name"], []).append([name])
            meant[f"{stage} {machine['name']}"] = [[name]]
    meant |= {stage: [names] for stage, names in zip(stages, own, strict=True)}
    meant |= {stage: [[]] for stage in context.unvisited}
    meant |= {name: [[name]] for names in own for name in names}
    known = Names(meant)

    def machines_at(row: int, column: int) -> list[str]:
        text = sheet.text(row, column)
        if (place := known.find(text)) is None:
            raise sheet.error(row, column, f"{text!r} is no stage or machine; one is {own[0][0]!r}")
        first, *others = meant[known.names[place]]
        if others:
            raise sheet.error(row, column, f"{text!r} is at several stages; write {first[0]!r}")
        return first

    start, end, length = (term.key for term in listing.columns)
    if columns:
        timed = [columns[length]]
        ends = [[(r, columns[k].index) for k in (start, end)] for r in block.rows]
        cells = [(*pair, (pair[0][0], timed[0].index)) for pair in ends]
    else:
        timed, way = block.columns[1:], -1 if words(side.heading).startswith("to from") else 1
        cells = [
            (*[(row, side.index), (block.header, c.index)][::way], (row, c.index))
            for row, c in product(block.rows, timed)
        ]
    for column in timed:
        measures = (column.measure, *map(measure_of, ("" if columns else side.heading, title)))
        note_time_unit(context, column, next((m for m in measures if m.unit), column.measure))
    times: dict[tuple[str, str], tuple[int, float]] = {}
    for here, there, cell in cells:
        pairs = list(product(machines_at(*here), machines_at(*there)))
        value = sheet.value(*cell)
        if is_dash(value) and words(value) != "x" and not (columns and value is None):
            continue
        if words(value) == "x" and pairs[0][0] == pairs[0][1]:
            continue
        time = context.cells.duration(sheet, *cell, "the time of a way")
        for pair in pairs:
            old = times.setdefault(pair, (len(pairs), time))
            if old[0] == len(pairs) and old[1] != time:
                raise sheet.error(*cell, f"this way is listed before, with a time of {old[1]:g}")
            times[pair] = min(old, (len(pairs), time))
    taken = (
        {pair for route in routes for pair in pairwise(route)}
        if not context.has_own_headings
        else ()
    )
    needed = (pair for a, b in sorted(taken) for pair in product(own[a], own[b]))
    if back := [f"{a} to {b}" for a, b in needed if (a, b) not in times and (b, a) in times]:
        context.warnings.append(
            f"{short(sheet)} has only the other direction of {some(back, 3)}, so these take no "
            "time; give each direction its own row"
        )
    return [{start: a, end: b, length: time} for (a, b), (_, time) in times.items()]
