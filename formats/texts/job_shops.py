"""Job shops, flexible job shops and open shops, whose jobs share no order of machines."""

from collections.abc import Iterable, Sequence

from flowfront.formats.texts.numbers import Keys, Lines, Rows, rows_of, sizes
from flowfront.shop.errors import InputError
from flowfront.shop.limits import MAX_SETUPS

Route = Sequence[tuple[float, float]]
"""A job's steps: the machine's number in the file, and the time."""


def first_number(numbers: Iterable[tuple[int, float]], machines: int) -> int:
    """Whether the file counts its machines from 0 or from 1. Each number comes with its line."""
    lines = {number: line for line, number in numbers}
    first = 0 if 0 in lines else 1
    for number, line in lines.items():
        if not (number.is_integer() and first <= number < first + machines):
            wanted = f"a machine's number from {first} to {first + machines - 1}"
            raise InputError(f"line {line}: expected {wanted}, got {number:g}")
    return first


def routed(routes: Sequence[tuple[int, Route]], machines: int) -> Keys:
    """Each machine is a stage. Each route comes with its line."""
    first = first_number(((line, k) for line, route in routes for k, _ in route), machines)
    return {
        "machines": [1] * machines,
        "routes": [
            [{"stage": str(int(k) - first + 1), "time": time} for k, time in route]
            for _, route in routes
        ],
    }


def by_job(rows: Rows, jobs: int) -> Rows:
    if len(rows) != jobs:
        raise InputError(f"expected {jobs} rows, one per job, got {len(rows)}")
    return rows


def paired(line: int, row: list[float]) -> Route:
    if len(row) % 2:
        raise InputError(f"line {line}: expected pairs of machine and time, got {len(row)} numbers")
    return list(zip(row[::2], row[1::2], strict=True))


def flexible_job_shop(lines: Lines) -> Keys:
    """One stage. A job's row counts its steps, and for each the machines that can do it."""
    rows = rows_of(lines)
    if rows and len(rows[0][1]) == 3:  # the mean number of machines for a step
        rows[0] = rows[0][0], rows[0][1][:2]
    jobs, machines, rows = sizes(rows)
    steps = [(line, _choices(line, row)) for line, row in by_job(rows, jobs)]
    if sum(len(route) for _, route in steps) * machines > MAX_SETUPS:
        raise InputError(f"steps × machines are beyond the limit of {MAX_SETUPS:,}")
    first = first_number(((line, k) for line, own in steps for step in own for k in step), machines)
    numbers = range(first, first + machines)
    routes = [[{"stage": "1", "time": [*map(s.get, numbers)]} for s in own] for _, own in steps]
    return {"machines": [machines], "routes": routes}


def _choices(line: int, row: list[float]) -> list[dict[float, float]]:
    """For each step, its time by machine."""
    steps, at = list[dict[float, float]](), 1
    while at < len(row):
        count, pairs = row[at], row[at + 1 : at + 1 + 2 * max(int(row[at]), 0)]
        steps.append(dict(zip(pairs[::2], pairs[1::2], strict=False)))
        if not 0 < len(steps[-1]) == count:
            cause = f"expected a count, and so many distinct machines with times, got {count:g}"
            raise InputError(f"line {line}, step {len(steps)}: {cause}")
        at += 1 + len(pairs)
    if not 0 < len(steps) == row[0]:
        raise InputError(f"line {line}: expected {row[0]:g} steps, got {len(steps)}")
    return steps
