"""A job that takes no time and stands for the empty machine, as job 0 does in many models."""

from collections.abc import Callable

import numpy as np

from flowfront.formats.books.grid import folded, words
from flowfront.formats.layout.columns import JobTable, Step
from flowfront.formats.layout.context import Context, as_role
from flowfront.formats.layout.evidence import stem_of
from flowfront.formats.questions import answer
from flowfront.formats.sheets.setup_tables import FIRST_LABELS


def without_empty_machine(
    context: Context, table: JobTable, steps: list[Step], setup_labels: Callable[[], set[str]]
) -> JobTable:
    """Its setups to the other jobs then count as their first setups."""
    times = np.nan_to_num([column.numbers for step in steps for column in step.times])
    idle = np.flatnonzero(~times.any(axis=0)).tolist()
    if not idle or len(idle) == len(table.jobs) or context.has_own_headings:
        return table
    labels, gone = setup_labels(), []
    for job in idle:
        name = table.jobs[job]
        own = [
            c.texts[job]
            for c in table.columns
            if c.field == "family" and c.texts.count(c.texts[job]) == 1
        ]
        if not (own := [text for text in (name, *own) if text and folded(text) in labels]):
            continue
        is_zero = stem_of(name)[1].isdecimal() and not int(stem_of(name)[1])
        is_named = is_zero or words(name) in (*FIRST_LABELS, "dummy")
        if context.flagged_role(name) == "empty" or (
            is_named and context.hints.blank_times != "zero"
        ):
            context.understood.append(f"{name!r} takes no time, and is the empty machine")
            context.empty_machine += map(folded, own)
            gone.append(job)
        elif context.hints.blank_times != "zero":
            context.ask(
                f"{table.names[0].error(f'{name!r} has setups and takes no time', job)}. "
                "Does it stand for the empty machine?",
                as_role("it does, so setups from it are first setups", "empty", name),
                answer("it is a job", blank_times="zero"),
            )
    return table.keeping([j for j in range(len(table.jobs)) if j not in gone]) if gone else table
