"""Flow shops with one machine at each stage: plain matrices, and Taillard's files."""

import re

from flowfront.formats.layout.routings import common_order
from flowfront.formats.texts.numbers import (
    Keys,
    Lines,
    NotOurProblem,
    is_numbers,
    rows_of,
    sizes,
    table,
    turned,
)
from flowfront.shop.errors import InputError

TAILLARD_HEADING = re.compile(r"(?i)\s*(?:number|nb) of jobs")
_WITH_SEED = 5  # numbers: the sizes, a seed and two bounds


def flow_shop(processing: list[list[float]]) -> Keys:
    return {"machines": [1] * len(processing[0]), "processing": processing}


def with_setups(keys: Keys, matrices: list[list[list[float]]]) -> Keys:
    """In this literature a setup needs no job, and a machine's first job needs no setup."""
    return keys | {"setups": [[[0] * len(m), *m] for m in matrices], "anticipatory": True}


def stage_order(routes: list[list[float]]) -> list[int]:
    """The machines, by their numbers in the file, in the order that all jobs pass them."""
    named = {str(j): [f"machine {k:g}" for k in route] for j, route in enumerate(routes, 1)}
    try:
        return [int(name.split()[1]) for name in common_order(named)]
    except InputError as error:
        raise NotOurProblem(str(error)) from None


def by_job(lines: Lines) -> Keys:
    jobs, machines, rows = sizes(rows_of(lines))
    return flow_shop(table(rows, jobs, machines, "job"))


def by_machine(lines: Lines) -> Keys:
    jobs, machines, rows = sizes(rows_of(lines))
    return flow_shop(turned(table(rows, machines, jobs, "machine")))


def bare_matrix(lines: Lines) -> list[list[float]] | None:
    """The times, if the file is one table with no line of sizes above it."""
    try:
        rows = [row for _, row in rows_of(lines)]
    except InputError:
        return None
    if len(rows) < 2 or len(set(map(len, rows))) > 1 or len(rows[0]) < 2:
        return None
    # Two numbers, of which one is the rows' length, are rather the sizes of a faulty file.
    return None if len(rows[0]) == 2 and 2 in rows[0] else rows


def sdst_taillard(lines: Lines) -> Keys:
    n, machines, rows = sizes(rows_of(lines))
    keys = flow_shop(table(rows[:n], n, machines, "job"))
    setups = table(rows[n:], n * machines, n, "job and machine for the setups")
    return with_setups(keys, [setups[k * n : (k + 1) * n] for k in range(machines)])


def vallada_tardiness(lines: Lines) -> Keys:
    jobs, machines, rows = sizes(rows_of(lines))
    [due] = table(rows[:1], 1, jobs, "file with the due dates")
    return flow_shop(table(rows[1:], jobs, machines, "job")) | {"due": due}


def taillard(lines: Lines) -> Keys:
    """A line of sizes, a seed and bounds, then a row for each machine, with or without headings."""
    headed = any(TAILLARD_HEADING.match(line) for _, line in lines[:1])
    routed = next(
        (i for i, (_, line) in enumerate(lines) if re.fullmatch(r"(?i)\s*machines\s*:?\s*", line)),
        None,
    )
    rows = rows_of(line for line in lines[:routed] if not headed or is_numbers(line[1]))
    if not rows or (len(rows[0][1]) != _WITH_SEED and not headed):
        raise InputError("expected the numbers of jobs and machines, a seed and two bounds")
    jobs, machines, rest = sizes([(rows[0][0], rows[0][1][:2]), *rows[1:]])
    if routed is None:
        return flow_shop(turned(table(rest, machines, jobs, "machine")))
    stage_order(table(rows_of(lines[routed + 1 :]), jobs, machines, "job"))
    return flow_shop(table(rest, jobs, machines, "job"))
