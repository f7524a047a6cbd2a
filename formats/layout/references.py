"""Telling whether a column refers to other things in the file, or only describes its rows."""

import re
from collections.abc import Iterable, Sequence, Set
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from flowfront.formats import lexicon
from flowfront.formats.books.grid import Names, Priced, as_text, folded, is_dash
from flowfront.formats.layout.columns import TEXT, Column
from flowfront.formats.layout.contents import is_yes_or_no
from flowfront.formats.layout.evidence import is_other, is_timed, stem_of
from flowfront.formats.machine_counts import split, unescaped

_SAMPLE = 500  # cells


class KnownNames(NamedTuple):
    """Those of a shop that are `telling`."""

    jobs: set[str]
    plant: set[str]  # stages and machines
    kinds: set[str]  # what the jobs' columns of text have, such as families and moulds


def only_describes(column: Column) -> bool:
    """Whether it has notes, prices or codes, which no plan depends on."""
    if column.mentions("capacity", "limit") and not column.mentions("money"):
        return False
    is_code = column.says("code") or (column.mentions("code") and not (column.numbers < 100).any())
    is_priced = isinstance(column.given[0], Priced) or any(c in column.heading for c in "$€£¥")
    return is_code or is_priced or column.mentions("remark", "money")


def is_a_fact(column: Column) -> bool:
    """Whether it has more than words that describe something."""
    is_worded = column.mentions("capacity", "limit", "machine", "family", "setup", "mode")
    return column.kind != TEXT or is_yes_or_no(column) or is_worded


def parts_of(text: str, names: Set[str]) -> list[str]:
    """The names in a cell such as "A" or "A, B"; none unless it has nothing else."""
    text = folded(text)
    if text in names:
        return [text]
    for marks in (r"\s*[,;|+&/]\s*", r"[\s,;|+&/]+"):
        parts = [part for part in re.split(marks, text) if part]
        if parts and all(part in names for part in parts):
            return parts
    return []


def listed_jobs(value: object, jobs: Names) -> list[str]:
    """The names in a cell such as "A, B" or "A; B", split in the way that finds most jobs."""
    text = as_text(value)
    if (is_dash(value) or text.lower() in ("0", "none")) and jobs.find(text) is None:
        return []
    ways = [[*map(unescaped, split(text, ","))], [text], re.split(r"[,;|+&/]", text)]
    ways += [text.split()] * all(jobs.find(word) is not None for word in text.split())
    names = ([part.strip() for part in way if part.strip()] for way in ways)
    return max(names, key=lambda own: sum(jobs.find(n) is not None for n in own) / (len(own) or 1))


def role_of_names(column: Column) -> str:
    """What a column with names of other jobs may be. A job's successors are not its `after`."""
    return "ignore" if column.mentions("successor") else "after"


def is_telling(name: str) -> bool:
    """Small numbers and single letters also turn up in other columns by chance."""
    is_number = re.fullmatch(r"[\d.,]+", name)
    return len(name) > 3 if is_number else len(name) > 1 or not name.isascii()


def telling(names: Iterable[str]) -> set[str]:
    return {name for name in map(folded, set(names)) if is_telling(name)}


def holds(column: Column, names: Set[str]) -> bool:
    """Whether most of its cells have those names, which are `folded`."""
    cells = [as_text(value) for value in column.given[:_SAMPLE]]
    return bool(names) and 2 * sum(bool(parts_of(text, names)) for text in cells) > len(cells)


def names_other_jobs(column: Column, jobs: Sequence[str], has_peers_with_gaps: bool) -> bool:
    """As a column of predecessors does. A copy of the jobs' own names does not."""
    names, is_worded = set(map(folded, jobs)), column.mentions("dependency", "later")
    if is_timed(column) or (
        len(column.given) == len(jobs) > _SAMPLE and not holds(column, names | {"0"})
    ):
        return False
    cells = zip(map(folded, jobs), column.values, column.texts, strict=True)
    given = {
        job: parts_of(text, names)
        for job, value, text in cells
        if not is_dash(value) and (text != "0" or text in names)
    }
    named = {job: parts for job, parts in given.items() if parts}
    if 2 * len(named) < len(given) or all(parts == [job] for job, parts in named.items()):
        return False
    if all(is_telling(part) for parts in named.values() for part in parts):
        return True
    # Times and grades may equal such names, so the cells must also make an order of the jobs.
    if len(named) < len(given) or len(given) == len(jobs):
        return False
    try:
        TopologicalSorter(named).prepare()
    except CycleError:
        return False
    if is_worded or not any(job.isdecimal() for job in named):
        return not column.mentions("priority")
    is_unknown = not (column.mentions("process", "priority", "quantity") or is_other(column))
    is_sparse = 1 < len(given) <= 0.7 * len(jobs) and not has_peers_with_gaps
    return is_unknown and is_sparse and not column.field and not stem_of(column.heading)[1]


def stage_in_heading(column: Column, stages: Iterable[str]) -> tuple[str, str] | None:
    """The stage that a longer heading names, and the rest of that heading."""
    heading = lexicon.plain(column.measure.bare)
    for stage in sorted(filter(is_telling, stages), key=len, reverse=True):
        name = re.escape(lexicon.plain(stage))
        rest, count = re.subn(rf"(?<![^\W\u3040-\ud7af]){name}(?![^\W\u3040-\ud7af])", " ", heading)
        if name and count:
            return stage, " ".join(rest.split())
    return None
