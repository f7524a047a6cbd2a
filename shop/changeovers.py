"""Setups between jobs or between families. In arrays, a forbidden one is infinite."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.shop import fields
from flowfront.shop.errors import InputError, unknown
from flowfront.shop.fields import Floats

_ROWS_AT_ONCE = 64  # so that a large matrix is never copied whole
FORBIDDEN = "forbidden"
FIRST = ""
"""Among the names of families, the empty machine."""


class Changeovers(NamedTuple):
    """`times[row, column]` has the empty machine in row 0, and column c's job in row c + 1."""

    times: Floats
    column: NDArray[np.intp]  # [job]: itself, or its family

    def after(self, before: int) -> Floats:
        """`[job]`: the setups after one job, or with -1 on the empty machine."""
        return np.asarray(self.times[self.column[before] + 1 if before >= 0 else 0, self.column])

    def between(self, jobs: NDArray[np.intp]) -> Floats:
        """`[predecessor + 1, job]` over these jobs."""
        columns = self.column[jobs]
        return self.times[np.ix_(np.r_[0, columns + 1], columns)]

    def extreme_after_job(self, jobs: NDArray[np.intp], greatest: bool = False) -> Floats:
        """For each of `jobs`, its least setup after another of them, or the greatest allowed.

        With none, that is infinite or 0.
        """
        columns, counts = np.unique(self.column[jobs], return_counts=True)
        found = np.full(self.times.shape[1], 0.0 if greatest else np.inf)
        none, extreme = found[0], np.maximum if greatest else np.minimum
        for first in range(0, len(columns), _ROWS_AT_ONCE):
            own, count = (values[first : first + _ROWS_AT_ONCE] for values in (columns, counts))
            rows = self.times[own + 1]
            rows[count == 1, own[count == 1]] = none  # a job never follows itself
            if greatest:
                rows[rows == np.inf] = none
            extreme(found, extreme.reduce(rows), out=found)
        return np.asarray(found[self.column[jobs]])


def parse_row(field: str, value: Any, length: int, each: str) -> Floats:
    cells = fields.items(field, value, length, each)
    if str not in set(map(type, cells)):
        return fields.numbers(field, cells, length, each)
    banned = [isinstance(cell, str) and cell.strip().lower() == FORBIDDEN for cell in cells]
    allowed = [0 if ban else cell for ban, cell in zip(banned, cells, strict=True)]
    return np.where(banned, np.inf, fields.numbers(field, allowed, length, each))


def parse_matrix(field: str, value: Any, size: int, each: str = "job") -> Floats:
    matrix = np.zeros((size + 1, size))
    for i, row in enumerate(
        fields.items(field, value, size + 1, f"the empty machine, then each {each}")
    ):
        where = f"{field}[{i}]"
        cells = fields.items(where, with_words(row), size, f"one per {each}")
        if i > 0 and cells[i - 1] is None:  # a job never follows itself
            cells[i - 1] = 0
        matrix[i] = parse_row(where, cells, size, f"one per {each}")
    return matrix


def parse_family_table(field: str, value: Any, names: Sequence[str]) -> Floats:
    """From `{from: {to: time}}`, or from a matrix in the order that families first appear."""
    if not names:
        raise InputError(f"{field}: setups between families need the key families")
    if not isinstance(value, Mapping):
        return parse_matrix(field, value, len(names), "family")
    rows = {FIRST if key == FIRST else fields.label(field, key): row for key, row in value.items()}
    matrix = []
    for before in (FIRST, *names):
        where, row = f"{field}[{before!r}]", rows.get(before, {})
        if not isinstance(row, Mapping):
            raise InputError(f"{where}: expected families with times")
        times = {fields.label(where, name): time for name, time in row.items()}
        # A first setup may be left out, but a misspelt family must not pass for that.
        is_needed = before != FIRST or not times.keys() <= set(names)
        for name in names:
            if name not in times and name != before and is_needed:
                if stray := [key for key in (*rows, *times) if key not in (FIRST, *names)]:
                    raise InputError(f"{field}: {unknown('family', stray[0], names)}")
                raise InputError(f"{where}: the setup to {name!r} is missing")
        matrix.append([times.get(name, 0) for name in names])
    return parse_matrix(field, matrix, len(names), "family")


def with_words(row: Any) -> Any:
    """A NumPy row as a file would have it: "forbidden" for infinity, and None for NaN."""
    if not isinstance(row, np.ndarray) or row.dtype.kind != "f" or row.ndim != 1:
        return row
    if np.isfinite(row).all():
        return row
    return [FORBIDDEN if x == math.inf else None if x != x else x for x in row.tolist()]


def written(row: Floats) -> list[Any]:
    return [FORBIDDEN if time is None else time for time in fields.or_none(row)]


def written_by_family(table: Floats, names: Sequence[str]) -> dict[str, dict[str, Any]]:
    rows = zip((FIRST, *names), table, strict=True)
    return {before: dict(zip(names, written(row), strict=True)) for before, row in rows}
