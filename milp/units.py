"""Rescaling a problem into the range where the solvers' absolute tolerances work."""

import math
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo

from flowfront.milp.linear import TIMES, Column, Linear
from flowfront.milp.problem import Problem
from flowfront.shop.instance import Instance
from flowfront.shop.limits import MAX_VALUE

Lookup = Callable[[Column], Any]
"""A column's Pyomo variable."""


def power_of_two(value: float) -> float:
    return float(2.0 ** round(math.log2(value)))


class Units:
    """Factors are powers of two, so that scaling rounds nothing. Most shops need none."""

    def __init__(self, problem: Problem, makespan: float = 1000.0) -> None:
        self.problem = problem
        self.time = 1.0 if 200 <= makespan <= 5000 else power_of_two(makespan / 1000)
        self._own: dict[Column, float] = {}
        for row in problem.rows if self.time != 1 else ():
            # A user's variable that is set against a time is scaled with it.
            if timed := [abs(a) for column, a in row.terms.items() if column[0] in TIMES]:
                for column, a in row.terms.items():
                    if column[0] == "own" and not problem.is_integer(column):
                        self._own.setdefault(column, self.time * power_of_two(max(timed) / abs(a)))

    def of(self, column: Column) -> float:
        """What one unit of the model's variable stands for."""
        return self.time if column[0] in TIMES else self._own.get(column, 1.0)

    def scaled_shop(self) -> Instance:
        instance = self.problem.instance
        if self.time == 1:
            return instance

        def scaled(values: list[float]) -> list[float | None]:
            return [min(v / self.time, MAX_VALUE) if math.isfinite(v) else None for v in values]

        return instance.replace(
            processing=[scaled(row) for row in instance.processing.tolist()],
            setups=[[scaled(row) for row in stage] for stage in instance.setups.tolist()],
            due=scaled(instance.due.tolist()),
            release=scaled(instance.release.tolist()),
        )

    def declare(self, variable: Any, column: Column, horizon: float, relaxed: bool = False) -> None:
        """Give a model's variable the domain and the bounds of a column."""
        low, high = (end / self.of(column) for end in self.problem.box(column, horizon))
        integer = self.problem.is_integer(column) and not relaxed
        variable.domain = pyo.Integers if integer else pyo.Reals
        variable.bounds = (low, high)

    def expression(self, linear: Linear, variable: Lookup, unit: float) -> Any:
        """The expression in the model's variables, as a multiple of `unit`."""
        terms = (a * self.of(c) / unit * variable(c) for c, a in linear.terms.items() if a)
        return pyo.quicksum(terms, linear.constant / unit)

    def natural_unit(self, linear: Linear) -> float:
        """The unit in which a row's continuous terms have coefficients of about 1."""
        sizes = {column: abs(a) * self.of(column) for column, a in linear.terms.items() if a}
        timed = [size for column, size in sizes.items() if column[0] in TIMES]
        continuous = [size for column, size in sizes.items() if not self.problem.is_integer(column)]
        return power_of_two(min(timed or continuous or sizes.values(), default=1.0))
