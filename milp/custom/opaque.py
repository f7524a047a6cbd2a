"""A user's rows that are not linear. Some solvers take them, and we can still check them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions

from flowfront.milp.linear import Column, Values


@dataclass
class Nonlinear:
    name: str
    columns: list[Column]
    variables: list[Any]  # in the user's model, one for each column
    row: Any
    kind: str = "nonlinear"

    def holds(self, values: Values, tolerance: float) -> bool:
        value = pyo.value(self._body([values.get(column, 0.0) for column in self.columns]))
        slack = tolerance * max(1.0, abs(value))
        low, high = self.row.lb, self.row.ub
        return (low is None or value >= low - slack) and (high is None or value <= high + slack)

    def restated(self, variables: Mapping[Column, tuple[Any, float]]) -> Any:
        body = self._body(
            [variable * unit for variable, unit in map(variables.__getitem__, self.columns)]
        )
        if self.row.equality:
            return pyo.Constraint(expr=body == self.row.ub)
        return pyo.Constraint(expr=(self.row.lb, body, self.row.ub))

    def _body(self, replacements: list[Any]) -> Any:
        by_id = dict(zip(map(id, self.variables), replacements, strict=True))
        return replace_expressions(self.row.body, by_id)


@dataclass
class SpecialOrderedSet:
    name: str
    columns: list[Column]  # by ascending weight
    level: int
    kind: str = "SOS"

    def holds(self, values: Values, tolerance: float) -> bool:
        used = [i for i, c in enumerate(self.columns) if abs(values.get(c, 0.0)) > tolerance]
        return not used or used[-1] - used[0] < self.level

    def restated(self, variables: Mapping[Column, tuple[Any, float]]) -> Any:
        members = [variables[column][0] for column in self.columns]
        return pyo.SOSConstraint(rule=lambda _: members, sos=self.level)
