"""Finding a table in a sheet: its header of one or more rows, and where its rows end."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Sheet, as_text, is_dash
from flowfront.formats.books.units import measure_of, unit_phrase
from flowfront.formats.books.values import looks_dated, looks_timed, roughly
from flowfront.formats.layout.columns import Column
from flowfront.formats.layout.context import Context
from flowfront.formats.layout.headings import JOB_FIELDS, TOP_ROWS, field_of, stage_of
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_COLUMNS, MAX_STAGES

_OF_A_JOB = ("due", "release", "weight", "family", "quantity")
_ONLY_JOB = 5  # the score of a header whose one known heading is "job"
_LABELS = 4 * MAX_STAGES  # to look at in one row; a longer one is data
_OF_A_TABLE = ("job", "item", "stage", "operation", "machine", "time")


@dataclass
class Block:
    sheet: Sheet  # turned, if its records were in columns
    header: int
    rows: list[int]
    columns: list[Column]
    rest: Sheet | None = None  # a further table below it

    def keeping(self, rows: list[int]) -> "Block":
        return replace(self, rows=rows, columns=[c.at(list(rows)) for c in self.columns])

    @property
    def is_familiar(self) -> bool:
        return any(column.field or column.is_own for column in self.columns)


def find_block(context: Context, sheet: Sheet, stages: Sequence[str], way: str | None) -> Block:
    """`way` is "rows" or "columns", if it is known where the records are."""
    corner = replace(sheet, rows=[row[:TOP_ROWS] for row in sheet.rows[:MAX_COLUMNS]])
    views = {"rows": sheet, "columns": corner.transposed()}
    fits = [
        (fit, view)
        for name, view in views.items()
        if way in (None, name) and (fit := _header(context, view, Names(stages), way is None))
    ]
    if not fits:
        expected = "the heading job, and a column of times for each stage"
        raise InputError(f"{sheet.where}: found no header row; expected {expected}")
    (score, header), view = max(fits, key=lambda fit: fit[0][0])
    is_whole, points = fits[0][0][0]
    if is_whole or (points > _ONLY_JOB and score[1] < points):  # stages may be named like jobs
        (score, header), view = fits[0]
    sheet = sheet.transposed() if view.flipped != sheet.flipped else sheet
    if not any(score):  # it has no header
        return _block(sheet, header, list(sheet.filled_rows(header)), {})
    below = list(sheet.filled_rows(header + 1))
    headings = _with_row_above(sheet, header)
    for _ in range(2):
        if len(below) > 1 and _is_subheader(sheet, header, below):
            headings = _combined(headings, _cells(sheet, below.pop(0)), always=True)
    return _block(
        sheet, header, [r for r in below if sheet.rows[r] != sheet.rows[header]], headings
    )


def _cells(sheet: Sheet, row: int) -> dict[int, str]:
    return {column: as_text(sheet.value(row, column)) for column in sheet.filled(row)}


def _is_data(value: Any) -> bool:
    return looks_timed(value) or looks_dated(value)


def _header(
    context: Context, view: Sheet, stages: Names, is_open: bool
) -> tuple[tuple[bool, int], int] | None:
    """The likeliest row, after how well it fits: whether it has all stages, and a score."""
    top = list(islice(view.filled_rows(), TOP_ROWS + 5))
    widths, best = [len(view.filled(row)) for row in top], None
    must_show = view.flipped and is_open  # records are in columns only if the labels say so
    for i, row in enumerate(top[:TOP_ROWS]):
        values = [value for value in view.rows[row] if value is not None]
        named = {stage_of(value, stages) for value in values[:_LABELS] if stages.names} - {None}
        whole = bool(named) and len(named) == len(stages.names)
        # With a single stage, its own row of times names all the stages too.
        whole &= len(named) > 1 or 2 * sum(map(_is_data, values)) <= len(values) or len(values) < 3
        roles = {_role(context, value) for value in values[:_LABELS]} - {None}
        if must_show and not (whole or roles & {*_OF_A_JOB}):
            continue
        if must_show and len(set(map(as_text, values))) < len(values):
            continue
        is_narrow = 2 * len(values) < max(widths[i : i + 5]) and not roles & {"job", "other_name"}
        if (len(values) < 2 and view.filled(row) == [0]) or (is_narrow and not whole):
            continue
        # A row of words alone counts as much as one known heading, and "job" a little more.
        is_worded = not any(map(_is_data, values)) or _counts_columns(view, row)
        score = 2 * len(roles) + ("job" in roles) + 2 * is_worded
        score *= best is None or i + 1 < len(top)  # the last row heads nothing
        score *= len(values) > 1 or whole or (widths[i + 1 : i + 2] == [2] and best is None)
        # Below numbers that head columns, a row with one known word is a row of the table.
        score -= 2 * (best is not None and best[0][1] > 0 and any(map(_is_data, values)))
        if best is None or (whole, score) > best[0]:
            best = (whole, score), row
        is_followed = i + 1 < len(top) and any(map(_is_data, view.rows[top[i + 1]]))
        is_sure = roles and (whole or (score > 4 and (len(roles) > 1 or not stages.names)))
        if is_sure and is_followed and widths[i] >= max(widths[i : i + 5]):
            break  # later rows are data, whatever they resemble
    return best


def _role(context: Context, value: Any) -> str | None:
    if not isinstance(value, str) or value.isdecimal():
        return None
    known = field_of(value, JOB_FIELDS)
    if (flagged := context.flagged_role(value)) or known not in (None, "remark"):
        return flagged or known
    bare = measure_of(value).bare
    found = next(
        (c for c in (*_OF_A_JOB, *_OF_A_TABLE) if c != "weight" and lexicon.says(bare, c)), None
    )
    return "other_name" if found == "job" else found


def _counts_columns(sheet: Sheet, row: int) -> bool:
    """Whether a row like ", 1, 2, 3" or "No, 1001, 1004, 1007" numbers the columns."""
    below = next(sheet.filled_rows(row + 1), row)
    side = sheet.filled(below)[0]
    numbers = [roughly(sheet.value(row, column)) for column in sheet.filled(row) if column > side]
    steps = [b - a for a, b in pairwise(numbers)]
    corner, first = sheet.value(row, side), sheet.value(below, side)
    is_corner = corner is None or (not _is_data(corner) and _is_data(first))
    if set(steps) <= {1} and numbers[:1] in ([0], [1]):
        return is_corner or lexicon.mentions(corner, "stage", "operation", "machine")
    return len(steps) > 1 and all(0 < step < numbers[0] / 50 for step in steps)


Headings = dict[int, tuple[str, str]]  # for a column, its heading and its group


def _with_row_above(sheet: Sheet, header: int) -> Headings:
    own = _cells(sheet, header)
    above = _cells(sheet, header - 1) if header else {}
    is_title = all(column == min(*above, *own) for column in above)
    if is_title or any(map(_is_data, above.values())):
        return {column: (text, "") for column, text in own.items()}
    return _combined({column: (text, "") for column, text in above.items()}, own, always=False)


def _is_subheader(sheet: Sheet, header: int, below: list[int]) -> bool:
    upper, lower = _cells(sheet, header), _cells(sheet, below[0])
    first = sheet.filled(below[1])[0]
    is_unnamed = lower.get(first) in (None, upper.get(first))
    if is_unnamed and all(map(is_dash, lower.values())):  # units, of which there are none
        return True
    over_data = [
        text
        for column, text in lower.items()
        if any(_is_data(sheet.value(row, column)) for row in below[1:6]) and not is_dash(text)
    ]
    if any(map(_is_data, over_data)):  # only as in "Press" over 1 and 2
        return (
            is_unnamed
            and all(text in "123456789" for text in over_data)
            and bool(lower.keys() - upper.keys())
        )
    known = [
        bool(unit_phrase(text.strip("()[]")) or lexicon.says(text, "setup", "time"))
        for text in over_data
    ]
    return bool(known) and (is_unnamed or 2 * sum(known) > len(known))


def _combined(upper: Headings, lower: dict[int, str], always: bool) -> Headings:
    """An upper heading spans the blanks to its right, as a merged cell does.

    Unless `always`, a lower heading that is enough by itself stays as it is.
    """
    repeated = Counter(lower.values())
    headings: Headings = {}
    over = group = ""
    for column in sorted({*upper, *lower}):
        if column in upper or column - 1 not in lower:
            over, group = upper.get(column, ("", ""))
        text = "" if is_dash(lower.get(column)) and always else lower.get(column, "")
        is_generic = len(text) == 1 or lexicon.says(measure_of(text).bare, "setup", "time")
        stands_alone = column in upper and upper.get(column + 1, (over,))[0] != over
        if text in ("", over) or not over or over.endswith(f"({text.strip('()[]')})"):
            headings[column] = (over or text, group)
        elif always and (unit_phrase(text.strip("()[]")) or lexicon.says(text, "measures")):
            headings[column] = (f"{over} ({text.strip('()[]')})", group)
        elif always and stands_alone and not is_generic and not field_of(text, JOB_FIELDS):
            headings[column] = (over, group)  # a remark under its heading, such as "date"
        elif repeated[text] > 1 or (always and is_generic):
            headings[column] = (f"{over} {text}", group)
        else:
            headings[column] = (text, over)
    return headings


def _block(sheet: Sheet, header: int, rows: list[int], headings: Headings) -> Block:
    end = next((i for i in range(1, len(rows)) if _begins_table(sheet, rows, i)), len(rows))
    rest = sheet.without(range(rows[end])) if end < len(rows) and not sheet.flipped else None
    rows = rows[:end] if rest else rows
    used = sorted({*headings, *(column for row in rows for column in sheet.filled(row))})
    columns, seen = [], set[str]()
    for index in used:
        heading, group = headings.get(index, ("", ""))
        label = sheet.line(index) if heading in seen else ""
        seen.add(heading)
        columns.append(Column(sheet, header, index, heading, list(rows), group, label))
    return Block(sheet, header, rows, columns, rest)


def _begins_table(sheet: Sheet, rows: list[int], i: int) -> bool:
    """After a gap, and perhaps under a title, a row has words where the table had numbers."""
    if rows[i] == rows[i - 1] + 1:
        return False
    at = i + (sheet.filled(rows[i]) == sheet.filled(rows[i - 1])[:1])
    if at + 1 >= len(rows) or any(map(_is_data, sheet.rows[rows[at]])):
        return False
    return any(
        _is_data(sheet.value(rows[i - 1], column)) and not is_dash(sheet.value(rows[at], column))
        for column in sheet.filled(rows[at])[len(sheet.filled(rows[at])) < 2 :]
    )
