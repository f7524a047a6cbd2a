"""Turning labelled setups, between jobs or between families, into each stage's matrix."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from flowfront.formats.sheets.context import Context, short, some
from flowfront.formats.sheets.grid import Names, Sheet, folded, is_dash, words
from flowfront.formats.sheets.setup_tables import FIRST_LABELS, Cell, Pairs, setup_tables
from flowfront.shop.errors import InputError
from flowfront.shop.fields import Floats


def read_setups(context: Context, sheets: list[tuple[str, Sheet]]) -> None:
    """A sheet for one stage takes precedence over one for all."""
    stages = Names(context.keys["stages"])
    sources: dict[int | None, Pairs] = {}
    for name, sheet in sheets:
        for stage, pairs in setup_tables(context, name, sheet, stages):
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


def _by_job(context: Context, pairs: Pairs, stage: str, visitors: Any) -> Floats:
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


def _subjects(context: Context, pairs: Pairs, visitors: Any) -> tuple[Names, Any]:
    """Whether the labels are jobs or families, and which of those each job is."""
    labels = {label for row in pairs.cells.values() for label in row}
    jobs, families = (
        Names(context.keys["jobs"]),
        Names({folded(name): name for name in context.families}.values()),
    )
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


def _located(pairs: Pairs, names: Names) -> Iterator[tuple[int, int, Cell]]:
    """The row and column of the setup matrix that each cell is for."""
    for before, cells in pairs.cells.items():
        index = names.find(before)
        if index is not None or words(before) in FIRST_LABELS:
            for after, cell in cells.items():
                if (column := names.find(after)) is not None:
                    yield 0 if index is None else index + 1, column, cell


def _converted(context: Context, pairs: Pairs, names: Names) -> Floats:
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
        if names.find(label) is None and words(label) not in FIRST_LABELS
    ]
    for label in sorted(set(unknown) - heads):  # a row with no column may be the first setups
        cause = f"{label!r} is no job or family; for first setups, label the row 'first setup'"
        if np.isnan(times[0]).all() and pairs.cells[label]:
            raise sheet.error(*next(iter(pairs.cells[label].values())), cause)
    if unknown:
        context.ignored.append(f"setups of {some(sorted(map(repr, unknown)))} in {short(sheet)}")
    return times
