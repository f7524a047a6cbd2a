"""Rescaling a problem into the range where the solvers' absolute tolerances work."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from flowfront.milp.linear import CLOCKED, Column, Linear
from flowfront.milp.problem import Problem
from flowfront.shop.instance import Instance
from flowfront.shop.primitives import Distance, Entry, Primitives

Lookup = Callable[[Column], Any]
"""A column's Pyomo variable."""


def power_of_two(value: float) -> float:
    return float(2.0 ** round(math.log2(value)))


def _in_units(own: Primitives, time: float) -> Primitives:
    def scaled(distance: Distance) -> Distance:
        return distance._replace(least=distance.least / time, most=distance.most / time)

    return replace(
        own,
        earliest=own.earliest / time,
        distances=list(map(scaled, own.distances)),
        entries=[
            Entry(scaled(distance), machine, passed / time, end / time, left and left / time)
            for distance, machine, passed, end, left in own.entries
        ],
        travel={way: length / time for way, length in own.travel.items()},
        latest_ends=[end._replace(time=end.time / time) for end in own.latest_ends],
        resources=[
            resource._replace(busy=tuple((a / time, b / time) for a, b in resource.busy))
            for resource in own.resources
        ],
    )


class Units:
    """Factors are powers of two, so that scaling rounds nothing. Most shops need none."""

    def __init__(self, problem: Problem, makespan: float = 1000.0) -> None:
        self.problem = problem
        self.time = 1.0 if 200 <= makespan <= 5000 else power_of_two(makespan / 1000)
        self._own: dict[Column, float] = {}
        for row in problem.rows if self.time != 1 else ():
            # A user's variable that is set against a time is scaled with it.
            if timed := [abs(a) for column, a in row.terms.items() if column[0] in CLOCKED]:
                for column, a in row.terms.items():
                    if column[0] == "own" and not problem.is_integer(column):
                        self._own.setdefault(column, self.time * power_of_two(max(timed) / abs(a)))

    def of(self, column: Column) -> float:
        """What one unit of the model's variable stands for."""
        return self.time if column[0] in CLOCKED else self._own.get(column, 1.0)

    def scaled_shop(self) -> Instance:
        """For building the model only: its records of machines and calendars are not rescaled."""
        shop, time = self.problem.instance, self.time
        if time == 1:
            return shop
        scaled = {s: s.in_units(time) for stations in shop.stations for s in set(stations)}
        twin, arrays = copy.copy(shop), ("processing", "due", "release", "lags", "job_setups")
        vars(twin).update(
            {name: getattr(shop, name) / time for name in arrays},
            family_tables=tuple(None if t is None else t / time for t in shop.family_tables),
            primitives=_in_units(shop.primitives, time),
            stations=tuple(tuple(map(scaled.get, stations)) for stations in shop.stations),
        )
        return twin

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
        timed = [size for column, size in sizes.items() if column[0] in CLOCKED]
        continuous = [size for column, size in sizes.items() if not self.problem.is_integer(column)]
        return power_of_two(min(timed or continuous or sizes.values(), default=1.0))
