"""The cells of one table of setups as a matrix: times, bans, yes or no, and wildcards."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from itertools import chain, product

import numpy as np

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, folded, is_dash
from flowfront.formats.books.values import roughly
from flowfront.formats.layout.contents import truth_of
from flowfront.formats.layout.context import Context, short, some
from flowfront.formats.sheets.setup_tables import Cell, Pairs, is_first
from flowfront.shop.changeovers import FORBIDDEN
from flowfront.shop.fields import Floats

CROSSED = -1.0
_BANS = {"x": CROSSED, FORBIDDEN: np.inf, "never": np.inf, "not allowed": np.inf}


def is_wildcard(label: str) -> bool:
    return "*" in label or lexicon.says(label, "any")


def _is_empty(context: Context, label: str) -> bool:
    return is_first(label) or folded(label) in context.empty_machine


def located(context: Context, pairs: Pairs, names: Names) -> Iterator[tuple[int, int, Cell]]:
    """The row and column of the setup matrix that each cell is for, but for wildcards."""
    for before, cells in pairs.cells.items():
        index = names.find(before)
        if index is not None or _is_empty(context, before):
            for after, cell in cells.items():
                if (column := names.find(after)) is not None:
                    yield 0 if index is None else index + 1, column, cell


def converted(context: Context, pairs: Pairs, names: Names) -> Floats:
    """NaN where a setup is not given, and `CROSSED` for an X."""
    sheet, size = pairs.sheet, len(names.names)
    times, exact = np.full((size + 1, size), np.nan), list(located(context, pairs, names))
    _check_yes_and_no(pairs, exact)
    for row, column, cell in exact:
        if not np.isnan(time := _time(context, pairs, cell)):
            if row == 0 and len(context.empty_machine) > 1 and times[row, column] >= 0:
                # A second such job marks the end, and nothing follows it.
                time = time if 0 < time < np.inf else times[row, column]
            elif times[row, column] >= 0:
                raise sheet.error(*cell, "this pair already has a time, under another spelling")
            times[row, column] = time
    _apply_wildcards(context, pairs, names, times, exact)
    heads = {label for row in pairs.cells.values() for label in row}
    strange = [label for label in {*heads, *pairs.cells} if names.find(label) is None]
    unknown = [s for s in strange if not (_is_empty(context, s) or is_wildcard(s))]
    for label in sorted(set(unknown) - heads):  # a row with no column may be the first setups
        cause = f"{label!r} is no job or family; for first setups, label the row 'first setup'"
        if not (times[0] >= 0).any() and pairs.cells[label]:
            raise sheet.error(*next(iter(pairs.cells[label].values())), cause)
    if unknown:
        context.leave_out(
            f"setups of {some(sorted(map(repr, unknown)))} in {short(sheet)}", *unknown
        )
    ends = [label for label in strange if _is_empty(context, label)]
    last = (sheet.value(*row[end]) for row in pairs.cells.values() for end in ends if end in row)
    if any(roughly(value) > 0 for value in last):
        context.leave_out(f"setups after a machine's last job in {short(sheet)}")
    return times


def _time(context: Context, pairs: Pairs, cell: Cell) -> float:
    value = pairs.sheet.value(*cell)
    if type(value) is str and value.lower() in _BANS:
        return _BANS[value.lower()]
    if is_dash(value):
        return np.nan
    if (is_allowed := _truth(value)) is not None:
        return 0.0 if is_allowed else np.inf
    return context.cells.duration(pairs.sheet, *cell, "a setup time")


def _truth(value: object) -> bool | None:
    is_word = isinstance(value, bool) or (type(value) is str and not value[0].isdigit())
    return truth_of(value) if is_word else None


def _check_yes_and_no(pairs: Pairs, exact: list[tuple[int, int, Cell]]) -> None:
    """A "no" bans a changeover, unless the table may say whether one is needed."""
    sheet = pairs.sheet
    cells = [cell for row in pairs.cells.values() for cell in row.values()]
    said = {cell: truth for cell in cells if (truth := _truth(sheet.value(*cell))) is not None}
    titles = [short(sheet), *chain(*sheet.rows[: min(cells, default=(0, 0))[0]])]
    if not said:
        is_about_bans = any(lexicon.mentions(text, "allowed") for text in titles)
        if is_about_bans and {1} <= {
            roughly(sheet.value(*c)) for c in cells if not is_dash(sheet.value(*c))
        } <= {0, 1}:
            raise sheet.error(*min(cells), "1 and 0 would be times here; write yes and no instead")
        return
    is_inverse = any(lexicon.mentions(text, "needed") for text in titles)
    bans_itself = any(said.get(cell) is False for row, column, cell in exact if row == column + 1)
    numbers = [n for cell in cells if (n := roughly(sheet.value(*cell))) >= 0]
    may_be_none = numbers and 0 not in numbers and not any(said.values())
    if is_inverse or bans_itself or may_be_none:
        raise sheet.error(
            *min(said),
            "yes and no do not plainly say here whether a changeover is allowed; write its time, "
            "0 for none, or 'forbidden'. --ignore leaves out the sheet",
        )


def _apply_wildcards(
    context: Context, pairs: Pairs, names: Names, times: Floats, exact: list[tuple[int, int, Cell]]
) -> None:
    """The first row that matches counts. None matches a first setup, or a name with itself."""

    def matches(label: str) -> list[int]:
        if (index := names.find(label)) is not None or not is_wildcard(label):
            return [] if index is None else [index]
        pattern = folded(label).replace("[", "[[]") if "*" in label else "*"
        return [i for i, name in enumerate(names.names) if fnmatchcase(folded(name), pattern)]

    wild = {s for s in {*pairs.cells, *chain(*pairs.cells.values())} if names.find(s) is None}
    if not (wild := set(filter(is_wildcard, wild))):
        return
    rules = sorted(
        (not pairs.is_list and before in wild, cell, before, after)
        for before, cells in pairs.cells.items()
        for after, cell in cells.items()
        if before in wild or after in wild
    )
    stated = {(row, column): cell for row, column, cell in exact}
    ruled: dict[tuple[int, int], int] = {}  # with the number of pairs that its wildcard matches
    for _, cell, before, after in rules:
        is_start = before not in wild and names.find(before) is None and _is_empty(context, before)
        rows = [0] if is_start else [i + 1 for i in matches(before)]
        spots = [(r, c) for r, c in product(rows, matches(after)) if r != c + 1]
        hidden = [stated[spot] for spot in spots if stated.get(spot, cell) > cell]
        free = [spot for spot in spots if np.isnan(times[spot])]
        is_hidden = not free and any(ruled.get(spot, 0) > len(spots) for spot in spots)
        if pairs.is_list and (hidden or is_hidden):
            raise pairs.sheet.error(
                *min(hidden, default=cell),
                "the first row that matches counts, so a wildcard above hides this one; move it up",
            )
        for spot in free:
            times[spot], ruled[spot] = _time(context, pairs, cell), len(spots)
    context.understood.append(
        f"a wildcard in {short(pairs.sheet)} is for changes that no row above it has, and not for "
        "first setups or within a family"
    )
