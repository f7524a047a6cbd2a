"""Lines of numbers, which the benchmark formats are made of."""

import re
from collections.abc import Iterable
from typing import Any

from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.limits import MAX_JOBS, MAX_MACHINES

Keys = dict[str, Any]
Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[float]]]  # each line's number and values
_NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")
_NUMBERS = re.compile(r"\s*(?:[-+]?\d+(?:\.\d*)?(?:\s+|$))*+")


class NotOurProblem(InputError):
    """The layout is recognised, and it is that of another kind of shop."""


def is_numbers(line: str) -> bool:
    return bool(line.strip() and _NUMBERS.fullmatch(line))


def rows_of(lines: Iterable[tuple[int, str]]) -> Rows:
    rows = []
    for number, line in lines:
        if words := (bare := line.partition("#")[0]).split():
            if not _NUMBERS.fullmatch(bare):
                word = next(word for word in words if not _NUMBER.fullmatch(word))
                raise InputError(f"line {number}: expected a number, got {brief(word)}")
            rows.append((number, list(map(float, words))))
    return rows


def table(rows: Rows, height: int, width: int, each: str) -> list[list[float]]:
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"line {number}: expected {width} numbers, got {len(row)}")
    if len(rows) != height:
        raise InputError(f"expected {height} rows, one per {each}, got {len(rows)}")
    return [row for _, row in rows]


def sizes(rows: Rows) -> tuple[int, int, Rows]:
    """The numbers of jobs and of machines, on one line or two, and the rows after them."""
    lines = 2 if rows and len(rows[0][1]) == 1 else 1
    numbers = [value for _, row in rows[:lines] for value in row]
    if len(numbers) != 2:
        raise InputError("expected the numbers of jobs and of machines first")
    jobs = fields.whole("jobs", numbers[0], 1, MAX_JOBS)
    return jobs, fields.whole("machines", numbers[1], 1, MAX_MACHINES), rows[lines:]


def turned(matrix: list[list[float]]) -> list[list[float]]:
    return list(map(list, zip(*matrix, strict=True)))
