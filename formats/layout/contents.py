"""Recognising a table of setups, stages or machines by what it holds."""

import re
from collections.abc import Callable, Sequence
from itertools import combinations, islice

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Sheet, folded
from flowfront.formats.layout.blocks import Block
from flowfront.formats.layout.columns import DATES, NUMBERS, TEXT, Column
from flowfront.formats.layout.headings import MACHINE_FIELDS, STAGE_FIELDS, TOP_ROWS, any_field_of

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?")


def labels(column: Column) -> set[str]:
    return set(map(folded, column.texts)) - {""}


def headings(block: Block) -> set[str]:
    return {folded(column.measure.bare) for column in block.columns[1:]} - {""}


def is_matrix(block: Block) -> bool:
    """Whether it has the same names along its top as down its side."""
    shared = labels(block.columns[0]) & headings(block)
    enough = max(2, min(len(block.rows), len(block.columns)) // 2)
    return len(shared) >= enough and not any(column.field for column in block.columns[1:])


def is_pair_list(block: Block) -> bool:
    """Whether two columns are headed like from and to, or have the same names."""
    texts = [
        column for column in block.columns[:8] if column.kind == TEXT and not is_yes_or_no(column)
    ]
    are_headed = sum(column.mentions("before", "after") for column in texts) > 1
    are_alike = any(
        len(a & b) >= max(2, 0.8 * len(a | b)) for a, b in combinations(map(labels, texts), 2)
    )
    has_values = any(column.kind == NUMBERS or is_yes_or_no(column) for column in block.columns)
    return (are_headed or are_alike) and has_values


def is_yes_or_no(column: Column) -> bool:
    return bool(column.given) and all(truth_of(value) is not None for value in column.given[:200])


def truth_of(value: object) -> bool | None:
    text = str(value)
    if text in ("✓", "✔") or lexicon.says(text, "yes"):
        return True
    return False if text in ("✗", "✘") or lexicon.says(text, "no") else None


def is_between_kinds(block: Block, others: Sequence[Block], plant: set[str]) -> bool:
    """Whether a matrix or a list of pairs may be of setups: not between machines or stages."""
    places = set(plant)
    for other in (other for other in others if not is_matrix(other)):
        side = other.columns[0].texts  # if these are like stages, the headings are jobs
        if not any(lexicon.says(text, "due", "family", "process") for text in side):
            places |= headings(other)
    for column in (column for other in others for column in other.columns):
        places |= labels(column) if column.says("stage", "machine") else set()
    ends = [labels(column) for column in block.columns if column.kind == TEXT]
    ends = ends[:1] if is_matrix(block) else ends
    is_travel = any(column.mentions("lag") for column in block.columns if column.kind == NUMBERS)
    return not is_travel and sum(own <= places for own in ends) < max(1, min(2, len(ends)))


def has_working_hours(block: Block) -> bool:
    """Whether it has days beside two times of day, and nothing on jobs."""
    clocks = [c for c in block.columns if c.given and all(map(_CLOCK.fullmatch, c.texts))]
    has_days = any(column.says("weekday") for column in block.columns)
    return len(clocks) == 2 and has_days and not any(c.says("job") for c in block.columns)


def has_setups_by_job(block: Block) -> bool:
    """Whether a sheet of setups has a row for each job, and nothing on the job before."""
    first = block.columns[0]
    is_keyed = first.field in ("job", "other_name") or first.says("job", "item")
    is_square = labels(first) & headings(block)
    return is_keyed and len(block.columns) > 1 and not is_square and not is_pair_list(block)


def has_data(block: Block) -> bool:
    return any(column.kind in (NUMBERS, DATES) or column.field for column in block.columns[1:])


def is_about_stages(block: Block, others: Sequence[Block]) -> bool:
    """Whether a column lists what another table has as headings, or as its operations' stages."""
    if any(column.says("job", "item") or column.field == "due" for column in block.columns):
        return False
    stages = [headings(other) for other in others if not is_matrix(other)]
    stages += [
        labels(column)
        for other in others
        for column in other.columns
        if column.says("stage", "operation", "machine") and len(other.rows) > len(block.rows)
    ]
    listed = [labels(c) for c in block.columns[:3] if c.kind == TEXT or c.says("stage")]
    return any(2 * len(own & names) > len(own) for own in listed for names in stages)


def lists_machines(title: str, sheet: Sheet, flagged: Callable[[object], str | None]) -> bool:
    """Whether a sheet has a row for each machine, and not a count for each stage."""
    for row in islice(sheet.filled_rows(), TOP_ROWS):
        cells = sheet.rows[row]
        given = [flagged(value) or any_field_of(value, MACHINE_FIELDS) for value in cells]
        if {"stage", "machine"} <= {*given} and {"stage", "machine"} & {*map(flagged, cells)}:
            stages = [sheet.value(r, given.index("stage")) for r in sheet.filled_rows(row + 1)]
            if len(set(stages)) < len(stages):
                return True
        roles = {any_field_of(value, MACHINE_FIELDS) for value in cells}
        if "stage" in roles:
            is_counted = "machines" in {any_field_of(value, STAGE_FIELDS) for value in cells}
            # Under another title, "name" beside "stage" is the stage's.
            is_meant = lexicon.says(title, "machines") or any(
                lexicon.says(v, "machine") for v in cells
            )
            return "machine" in roles and is_meant and not is_counted
    return False
