"""Shops with one machine at each stage: plain matrices, and Taillard's files."""

import re

from flowfront.formats.layout.routings import common_order
from flowfront.formats.texts.job_shops import Route, routed
from flowfront.formats.texts.numbers import (
    Keys,
    Lines,
    Rows,
    is_numbers,
    rows_of,
    sizes,
    table,
    turned,
)
from flowfront.shop.errors import InputError

TAILLARD_HEADING = re.compile(r"(?i)\s*(?:number|nb) of jobs")
_MACHINES_HEADING = re.compile(r"(?i)\s*machines\s*:?\s*")
_WITH_SEED = 5  # numbers: the sizes, a seed and two bounds


def flow_shop(processing: list[list[float]]) -> Keys:
    return {"machines": [1] * len(processing[0]), "processing": processing}


def with_setups(keys: Keys, matrices: list[list[list[float]]]) -> Keys:
    """In this literature a setup needs no job, and a machine's first job needs no setup."""
    return keys | {"setups": [[[0] * len(m), *m] for m in matrices], "anticipatory": True}


def stage_order(routes: list[list[float]]) -> list[int] | None:
    """The machines, by their numbers in the file, in the order that all jobs pass them, if any."""
    order = common_order([str(int(k)) for k in route] for route in routes)
    return None if order is None else list(map(int, order))


def by_job(lines: Lines) -> Keys:
    jobs, machines, rows = sizes(rows_of(lines))
    return flow_shop(table(rows, jobs, machines, "job"))


def open_shop(lines: Lines) -> Keys:
    return (taillard_routes(lines) or by_job(lines)) | {"any_order": True}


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
    if keys := taillard_routes(lines):
        ways = [[float(step["stage"]) for step in route] for route in keys["routes"]]
        times = [[step["time"] for step in route] for route in keys["routes"]]
        return flow_shop(times) if stage_order(ways) else keys
    jobs, machines, rows = _taillard_sizes(lines)
    return flow_shop(turned(table(rows, machines, jobs, "machine")))


def taillard_routes(lines: Lines) -> Keys | None:
    """His job shops and open shops have a row of times for each job, and below, their machines."""
    heads = (i for i, (_, line) in enumerate(lines) if _MACHINES_HEADING.fullmatch(line))
    if (head := next(heads, None)) is None:
        return None
    (jobs, machines, rows), below = _taillard_sizes(lines[:head]), rows_of(lines[head + 1 :])
    ways, times = table(below, jobs, machines, "job"), table(rows, jobs, machines, "job")
    routes: list[tuple[int, Route]] = [
        (below[j][0], [*zip(ways[j], times[j], strict=True)]) for j in range(jobs)
    ]
    return routed(routes, machines)


def _taillard_sizes(lines: Lines) -> tuple[int, int, Rows]:
    headed = any(TAILLARD_HEADING.match(line) for _, line in lines[:1])
    rows = rows_of(line for line in lines if not headed or is_numbers(line[1]))
    if not rows or (len(rows[0][1]) != _WITH_SEED and not headed):
        raise InputError("expected the numbers of jobs and machines, a seed and two bounds")
    return sizes([(rows[0][0], rows[0][1][:2]), *rows[1:]])
