"""Reading setup times from matrices and lists, between jobs or between families."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from flowfront.shop.errors import InputError, brief
from flowfront.shop.fields import Floats
from flowfront.shop.formats.sheets.context import Context, short, some
from flowfront.shop.formats.sheets.grid import Names, Sheet, as_text, is_dash, words
from flowfront.shop.formats.sheets.headings import Role, field_of, stage_of, table_at, vocabulary
from flowfront.shop.formats.sheets.values import looks_numeric

SETUP_WORD = re.compile(
    r"(?i)[ _\-–:]*(?:set[ _-]?ups?|change[ _-]?overs?)(?:[ _-]?(?:times?|matrix|list))?[ _\-–:]*"
)
_LIST_FIELDS = vocabulary(
    stage="stage, stage name",
    before="from, from job, from family, previous, previous job, predecessor",
    after="to, to job, to family, next, next job, successor",
    time="time, setup, setup time, changeover, changeover time, duration, minutes, hours",
)
_FIRST = {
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
}

Cell = tuple[int, int]


@dataclass
class _Pairs:
    """The setups of one stage as a sheet has them: the cell of each from-label and to-label."""

    sheet: Sheet
    cells: dict[str, dict[str, Cell]] = field(default_factory=dict)
    times: Floats | None = None  # once converted; a sheet for all stages is converted only once


def read_setups(context: Context, sheets: list[tuple[str, Sheet]]) -> None:
    """A sheet for one stage takes precedence over one for all."""
    stages = Names(context.keys["stages"])
    sources: dict[int | None, _Pairs] = {}
    for name, sheet in sheets:
        for stage, pairs in _tables(context, name, sheet, stages):
            if sources.setdefault(stage, pairs) is not pairs:
                which = "all stages" if stage is None else f"the stage {stages.names[stage]!r}"
                raise InputError(
                    f"{sheet.where}: {short(sources[stage].sheet)} already has the setups of "
                    f"{which}"
                )
    n = len(context.keys["jobs"])
    setups = np.zeros((len(stages.names), n + 1, n))
    for stage, name in enumerate(stages.names):
        if pairs_here := sources.get(stage, sources.get(None)):
            visitors = np.array([row[stage] is not None for row in context.keys["processing"]])
            setups[stage] = _by_job(context, pairs_here, name, visitors)
        elif sources:
            context.understood.append(f"no setups are given for {name!r}, so they are 0")
    if sources:
        context.keys["setups"] = setups


def _tables(
    context: Context, name: str, sheet: Sheet, stages: Names
) -> Iterator[tuple[int | None, _Pairs]]:
    def role_of(value: Any) -> Role | None:
        return field_of(value, _LIST_FIELDS) or stage_of(value, stages)

    labels = Names([*context.keys["jobs"], *set(context.families) - set(context.keys["jobs"])])
    stated = None
    for row, _ in zip(sheet.filled_rows(), range(50), strict=False):
        values = [sheet.value(row, column) for column in sheet.filled(row)]
        if len(values) == 2 and words(values[0]) == "stage" and stated is None:
            stated = _stage_at(sheet, row, sheet.filled(row)[1], stages)
        elif not _is_corner(values[0]) and {"before", "after"} <= set(map(role_of, values)):
            yield from _listed(
                context,
                sheet,
                row,
                role_of,
                stages,
                lambda s=stated: _stage_meant(name, sheet, stages, s),
            )
            return
        elif _is_matrix_header(sheet, row, labels):
            yield _stage_meant(name, sheet, stages, stated), _matrix(context, sheet, row, labels)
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
    by_name = stage_of(rest, stages)
    if by_name is None and words(rest):
        by_name = Names(words(stage) for stage in stages.names).find(words(rest))
    if stated is not None and by_name not in (None, stated) and not rest.startswith("#"):
        raise InputError(f"{sheet.where}: its name and its 'stage' row name different stages")
    if stated is None and by_name is None and words(rest) not in _GENERAL:
        raise InputError(f"{sheet.where}: {rest!r} is none of the stages: {some(stages.names, 12)}")
    return by_name if stated is None else stated


def _listed(
    context: Context, sheet: Sheet, header: int, role_of: Any, stages: Names, meant: Any
) -> Iterator[tuple[int | None, _Pairs]]:
    table = table_at(sheet, header, role_of)
    columns = table.columns
    timed: dict[int | None, int] = {role: c for role, c in columns.items() if isinstance(role, int)}
    if "time" in columns:
        timed = {None if "stage" in columns else meant(): columns["time"]}
    if not timed:
        raise sheet.error(header, columns["after"] + 1, "expected the heading time, or stage names")
    for column in timed.values():
        context.note_unit(sheet, header, column)
    context.ignore_columns(table, table.others)
    found: dict[int | None, _Pairs] = {}
    for row in table.records():
        before, after = sheet.text(row, columns["before"]), sheet.text(row, columns["after"])
        if not after:
            raise sheet.error(row, columns["after"], "the name is missing")
        for stage, column in timed.items():
            if "stage" in columns and words(sheet.value(row, columns["stage"])) != "all":
                stage = _stage_at(sheet, row, columns["stage"], stages)
            cells = found.setdefault(stage, _Pairs(sheet)).cells.setdefault(before, {})
            if cells.setdefault(after, (row, column)) != (row, column):
                raise sheet.error(
                    row, column, f"this pair already has a time in {sheet.address(*cells[after])}"
                )
    yield from found.items()


def _is_corner(value: Any) -> bool:
    return {"from", "to"} <= set(words(value).split())


def _is_matrix_header(sheet: Sheet, row: int, labels: Names) -> bool:
    values = [sheet.value(row, column) for column in sheet.filled(row)]
    hits = sum(labels.find(as_text(value)) is not None for value in values)
    return hits > 0 and (len(values) > 1 or sheet.filled(row) != [0])


def _matrix(context: Context, sheet: Sheet, header: int, labels: Names) -> _Pairs:
    """Rows are the job before and columns the job after, unless the corner says "to \\ from"."""
    rows = list(sheet.filled_rows(header + 1))
    body = [row for row in rows if len(sheet.filled(row)) > 1] or rows
    corners = [c for c in sheet.filled(header) if _is_corner(sheet.value(header, c))]
    side = min(corners or (sheet.filled(row)[0] for row in body), default=0)
    corner = words(sheet.value(header, side)).split()
    if corner[:1] == ["to"] and "from" in corner:
        sheet, header, side = sheet.transposed(), side, header
        rows = list(sheet.filled_rows(header + 1))
    context.note_unit(sheet, header, side)
    columns: dict[str, int] = {}
    for column in (c for c in sheet.filled(header) if c > side or (corners and c != side)):
        label = sheet.text(header, column)
        if labels.find(label) is None and words(label) in _FIRST:
            raise sheet.error(
                header,
                column,
                "first setups belong in a row; if rows are the next job, put 'to \\ from' in the "
                "corner",
            )
        if columns.setdefault(label, column) != column:
            raise sheet.error(header, column, f"{label!r} heads two columns")
    pairs = _Pairs(sheet)
    for row in rows:
        label, filled = sheet.text(row, side), sheet.filled(row)
        if len(filled) == 1 and labels.find(label) is None and words(label) not in _FIRST - {""}:
            continue  # a footnote
        if label in pairs.cells:
            raise sheet.error(row, side, f"{label!r} heads two rows")
        for column in set(filled) - set(columns.values()):
            if column > side and looks_numeric(sheet.value(row, column)):
                raise sheet.error(row, column, "this number has no heading")
        pairs.cells[label] = {after: (row, column) for after, column in columns.items()}
    return pairs


def _by_job(context: Context, pairs: _Pairs, stage: str, visitors: Any) -> Floats:
    """The stage's setup matrix, after checking that every pair that can occur has a time."""
    names, owner = _subjects(context, pairs, visitors)
    if pairs.times is None or pairs.times.shape[1] != len(names.names):
        pairs.times = _converted(context, pairs, names)
    times = pairs.times.copy()
    np.fill_diagonal(times[1:], np.nan_to_num(np.diagonal(times[1:])))
    has_first = not np.isnan(times[0]).all()
    used = np.isin(np.arange(len(names.names)), owner[visitors])
    for before, after in np.argwhere(np.isnan(times) & np.r_[has_first, used][:, None] & used)[:1]:
        origin = f"from {names.names[before - 1]!r}" if before else "on an empty machine"
        cause = f"the setup {origin} to {names.names[after]!r} at stage {stage!r} is missing"
        for row, column, cell in _located(pairs, names):
            if (row, column) == (before, after):
                raise pairs.sheet.error(*cell, cause + "; write 0 if there is none")
        raise InputError(f"{pairs.sheet.where}: {cause}")
    kind = "jobs" if names.names == context.keys["jobs"] else f"{len(names.names)} families"
    first = "" if has_first else "; no first setups, so they are 0"
    context.understood.append(
        f"setups at {stage!r}: between {kind}, from {short(pairs.sheet)}{first}"
    )
    return np.asarray(np.nan_to_num(times)[np.ix_(np.r_[0, owner + 1], owner)])


def _subjects(context: Context, pairs: _Pairs, visitors: Any) -> tuple[Names, Any]:
    """Whether the labels are jobs or families, and which of those each job is."""
    labels = {label for row in pairs.cells.values() for label in row}
    jobs, families = Names(context.keys["jobs"]), Names(dict.fromkeys(context.families))
    options = [(jobs, np.arange(len(jobs.names)))]
    if context.families and families.names != jobs.names:
        options.append((families, np.array([families.find(name) for name in context.families])))

    def fit(option: tuple[Names, Any]) -> tuple[float, int]:
        found, needed = (
            [option[0].find(label) for label in labels],
            set(option[1][visitors].tolist()),
        )
        return len(needed & set(found)) / max(1, len(needed)), -found.count(None)

    if len(options) > 1 and fit(options[0]) == fit(options[1]) and fit(options[0])[0] == 1:
        raise InputError(
            f"{pairs.sheet.where}: its labels name both jobs and families; rename one kind"
        )
    return max(options, key=fit)


def _located(pairs: _Pairs, names: Names) -> Iterator[tuple[int, int, Cell]]:
    """The row and column of the setup matrix that each cell is for."""
    for before, cells in pairs.cells.items():
        index = names.find(before)
        if index is not None or words(before) in _FIRST:
            for after, cell in cells.items():
                if (column := names.find(after)) is not None:
                    yield 0 if index is None else index + 1, column, cell


def _converted(context: Context, pairs: _Pairs, names: Names) -> Floats:
    sheet, size = pairs.sheet, len(names.names)
    times = np.full((size + 1, size), np.nan)
    for row, column, cell in _located(pairs, names):
        if not is_dash(sheet.value(*cell)):
            if not np.isnan(times[row, column]):
                raise sheet.error(*cell, "this pair already has a time, under another spelling")
            times[row, column] = context.cells.duration(sheet, *cell, "a setup time")
    heads = {label for row in pairs.cells.values() for label in row}
    unknown = [
        label
        for label in {*heads, *pairs.cells}
        if names.find(label) is None and words(label) not in _FIRST
    ]
    for label in sorted(set(unknown) - heads):  # a row with no column may be the first setups
        cause = f"{label!r} is no job or family; for first setups, label the row 'first setup'"
        if np.isnan(times[0]).all() and pairs.cells[label]:
            raise sheet.error(*next(iter(pairs.cells[label].values())), cause)
    if unknown:
        context.ignored.append(f"setups of {some(sorted(map(repr, unknown)))} in {short(sheet)}")
    return times
