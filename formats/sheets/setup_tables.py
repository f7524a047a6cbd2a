"""Finding the setup matrices and lists in a sheet, and the stage that each is for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, as_text, folded, words
from flowfront.formats.books.units import Measure, measure_of, unit_phrase
from flowfront.formats.books.values import looks_numeric
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.layout.headings import (
    SETUP_WORD,
    Table,
    stage_of,
)
from flowfront.formats.layout.rows import without_footnotes
from flowfront.formats.layout.setup_lists import list_at
from flowfront.formats.layout.titles import note_unit, unit_in_titles
from flowfront.shop.errors import InputError, brief
from flowfront.shop.fields import Floats

FIRST_LABELS = {
    "",
    "0",
    "start",
    "first",
    "first setup",
    "first job",
    "initial",
    "initial setup",
    "empty",
    "empty machine",
    "idle",
    "none",
    "clean",
    "cold start",
}
_GENERAL = {
    "",
    "all",
    "all stages",
    "family",
    "families",
    "by family",
    "product family",
    "product families",
    "jobs",
    "products",
    "matrix",
    "data",
    "table",
}

Cell = tuple[int, int]


@dataclass
class Pairs:
    """The setups of one stage as a sheet has them: the cell of each from-label and to-label."""

    sheet: Sheet
    cells: dict[str, dict[str, Cell]] = field(default_factory=dict)
    machine: str = ""  # if they are one machine's own
    is_list: bool = False
    between: str = ""  # "jobs" or "families", if the sheet says
    times: Floats | None = None  # once converted; a sheet for all stages is converted only once


def is_first(label: str) -> bool:
    """Whether it is a name for the empty machine."""
    return words(label) in FIRST_LABELS and "*" not in label


def setup_tables(
    context: Context, name: str, sheet: Sheet, stages: Names
) -> Iterator[tuple[int | None, Pairs]]:
    labels = Names(
        {
            folded(label)
            for label in (
                *context.keys["jobs"],
                *context.families,
                *context.step_families,
                *context.empty_machine,
            )
        }
    )
    stated, about = None, dict[str, str]()
    for row, _ in zip(sheet.filled_rows(), range(50), strict=False):
        values = [sheet.value(row, column) for column in sheet.filled(row)]
        if len(values) == 2 and words(values[0]) == "stage" and stated is None:
            stated = _stage_at(sheet, row, sheet.filled(row)[1], stages)
        elif (
            len(values) == 2
            and (key := words(values[0])) in ("machine", "between")
            and key not in about
        ):
            about[key] = sheet.text(row, sheet.filled(row)[1])
        elif not _is_corner(values[0]) and (table := list_at(context, sheet, row, stages, labels)):
            meant = partial(_stage_meant, name, sheet, stages, stated)
            for stage, pairs in _listed(context, table, stages, meant):
                yield stage, replace(pairs, **about)  # type: ignore[arg-type]
            return
        elif _is_matrix_header(sheet, row, labels):
            pairs = replace(_matrix(context, sheet, row, labels), **about)  # type: ignore[arg-type]
            if not context.cells.units.measure(pairs.sheet, 0).unit:
                unit = unit_in_titles(context, sheet, row, "changeover")
                context.cells.units.note(pairs.sheet, 0, 0, Measure(unit=unit), whole=True)
            yield _stage_meant(name, sheet, stages, stated), pairs
            return
    if any(sheet.rows):
        raise InputError(
            f"{sheet.where}: expected a matrix headed by the names of jobs or families, or the "
            "columns from, to and time"
        )
    context.ignored.append(f"{short(sheet)}, which is empty")


def _stage_at(sheet: Sheet, row: int, column: int, stages: Names) -> int:
    stage = stages.find(sheet.text(row, column))
    stage = stage_of(sheet.text(row, column), stages) if stage is None else stage
    if stage is None:
        cause = f"{brief(sheet.text(row, column))} is none of the stages: {some(stages.names, 12)}"
        raise sheet.error(row, column, cause)
    return stage


def _stage_meant(name: str, sheet: Sheet, stages: Names, stated: int | None) -> int | None:
    """The stage that a sheet is for, by its "stage" row or its name. None is all of them."""
    rest = (
        name if stages.find(name) is not None else SETUP_WORD.sub(" ", name, count=1).strip(" ()")
    )
    rest = lexicon.without(rest, "setup") if stages.find(rest) is None else rest
    by_name = stage_of(rest, stages)
    if by_name is None and words(rest):
        by_name = Names(words(stage) for stage in stages.names).find(words(rest))
    if stated is not None and by_name not in (None, stated) and not rest.startswith("#"):
        raise InputError(f"{sheet.where}: its name and its 'stage' row name different stages")
    if (
        stated is None
        and by_name is None
        and not unit_phrase(rest)
        and words(lexicon.without(measure_of(rest).bare, "time")) not in _GENERAL
    ):
        raise InputError(f"{sheet.where}: {rest!r} is none of the stages: {some(stages.names, 12)}")
    return by_name if stated is None else stated


def _listed(
    context: Context, table: Table, stages: Names, meant: Callable[[], int | None]
) -> Iterator[tuple[int | None, Pairs]]:
    sheet, header, columns = table.sheet, table.header, table.columns
    timed: dict[int | None, int] = {role: c for role, c in columns.items() if isinstance(role, int)}
    if "time" in columns:
        timed = {None if "stage" in columns else meant(): columns["time"]}
    if not timed:
        raise sheet.error(header, columns["after"] + 1, "expected the heading time, or stage names")
    for column in timed.values():
        note_unit(context, table, column, "changeover")
    context.side_tables.append(("setups", table))
    found: dict[tuple[int | None, str], Pairs] = {}
    for row in without_footnotes(context, sheet, list(table.records())):
        before, after = sheet.text(row, columns["before"]), sheet.text(row, columns["after"])
        if not after:
            raise sheet.error(row, columns["after"], "the name is missing")
        for stage, column in timed.items():
            if (
                "stage" in columns
                and words(sheet.value(row, columns["stage"])) != "all"
                and sheet.value(row, columns["stage"]) != "*"
            ):
                stage = _stage_at(sheet, row, columns["stage"], stages)
            machine = sheet.text(row, columns["machine"]) if "machine" in columns else ""
            pairs = found.setdefault((stage, machine), Pairs(sheet, machine=machine, is_list=True))
            cells = pairs.cells.setdefault(before, {})
            if cells.setdefault(after, (row, column)) != (row, column):
                raise sheet.error(
                    row, column, f"this pair already has a time in {sheet.address(*cells[after])}"
                )
    yield from ((stage, pairs) for (stage, _), pairs in found.items())


def _is_corner(value: Any) -> bool:
    return {"from", "to"} <= set(words(value).split())


def _is_matrix_header(sheet: Sheet, row: int, labels: Names) -> bool:
    values = [sheet.value(row, column) for column in sheet.filled(row)]
    hits = sum(labels.find(as_text(value)) is not None for value in values)
    return hits > 0 and (len(values) > 1 or sheet.filled(row) != [0])


def _matrix(context: Context, sheet: Sheet, header: int, labels: Names) -> Pairs:
    """Rows are the job before and columns the job after, unless the corner says "to \\ from"."""
    rows = list(sheet.filled_rows(header + 1))
    body = [row for row in rows if len(sheet.filled(row)) > 1] or rows
    corners = [c for c in sheet.filled(header) if _is_corner(sheet.value(header, c))]
    side = min(corners or (sheet.filled(row)[0] for row in body), default=0)
    corner = words(sheet.value(header, side)).split()
    if corner[:1] == ["to"] and "from" in corner:
        sheet, header, side = sheet.transposed(), side, header
        rows = list(sheet.filled_rows(header + 1))
    context.note_unit(sheet, header, side, whole=True)
    columns: dict[str, int] = {}
    for column in (c for c in sheet.filled(header) if c > side or (corners and c != side)):
        label = sheet.text(header, column)
        has_row = any(sheet.text(row, side) == label for row in rows[:1] + rows[-1:])
        if labels.find(label) is None and is_first(label) and not has_row:
            raise sheet.error(
                header,
                column,
                "first setups belong in a row; if rows are the next job, put 'to \\ from' in the "
                "corner",
            )
        if columns.setdefault(label, column) != column:
            raise sheet.error(header, column, f"{label!r} heads two columns")
    pairs = Pairs(sheet)
    for row in rows:
        label, filled = sheet.text(row, side), sheet.filled(row)
        if len(filled) == 1 and labels.find(label) is None and not (label and is_first(label)):
            context.leave_out(f"cell {sheet.address(row, filled[0])} of {short(sheet)}")
            continue  # a footnote
        if not label and pairs.cells:  # totals, perhaps; only the top row may be first setups
            raise sheet.error(row, side, "this row has no label")
        if label in pairs.cells:
            raise sheet.error(row, side, f"{label!r} heads two rows")
        for column in set(filled) - set(columns.values()):
            if column > side and looks_numeric(sheet.value(row, column)):
                raise sheet.error(row, column, "this number has no heading")
        pairs.cells[label] = {after: (row, column) for after, column in columns.items()}
    return pairs
