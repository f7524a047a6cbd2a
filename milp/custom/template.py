"""The model that `build_model` hands out for a researcher to extend."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import pyomo.environ as pyo

from flowfront.milp import measures
from flowfront.milp.formulations import build
from flowfront.milp.linear import Column, Linear
from flowfront.milp.modelling import OURS, Model, ours, rows, short_name
from flowfront.search.durations import serial_horizon
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import MEASURES

VARIABLES = ("x", "C", "T", "Cmax")
DURATIONS = ("setup", "processing")
_ROOM = 2  # times the longest schedule without delays: the default horizon


@dataclass
class Origin:
    """What we put into a model, so that a user's additions and changes can be told from it."""

    instance: Instance
    formulation: str
    horizon: float  # as the user gave it
    reach: float  # the horizon of the big-M values
    variables: dict[str, Any]
    closed: set[Any]  # the arcs that we fixed at 0
    sizes: dict[str, int] = field(default_factory=dict)  # of `variables`
    rows: list[tuple[str, Any, Any]] = field(default_factory=list)  # block, row and relation
    expressions: list[tuple[str, Any, dict[Any, Any]]] = field(default_factory=list)

    def claim(self, component: Any) -> None:
        """Remember a block of rows or of expressions as we made it."""
        name = short_name(component)
        if component.ctype is pyo.Constraint:
            self.rows += [(name, row, row.expr) for row in component.values()]
        else:
            self.expressions.append((name, component, {k: e.expr for k, e in component.items()}))
        self.sizes = {kind: len(own) for kind, own in self.variables.items()} | self.sizes

    def variable(self, column: Column) -> Any:
        return self.variables[column[0]][column[1]]

    def expression(self, linear: Linear) -> Any:
        terms = (a * self.variable(column) for column, a in linear.terms.items())
        return pyo.quicksum(terms, linear.constant)


class ShopModel(pyo.ConcreteModel):  # type: ignore[misc]
    """A Pyomo model of a shop. Jobs, positions and stages count from 1.

    It has the variables `x`, `C[j, t]`, `T[j]` and `Cmax`, and the expressions `makespan`,
    `tardiness`, `setup_time`, `flow_time`, `late_jobs`, `setup[j, t]` and `processing[j, t]`. Each
    name but the first six is yours to take.
    """

    def __getattr__(self, name: str) -> Any:
        # Only names that the user has not taken come here.
        block = self.__dict__.get(OURS)
        if block is not None and not name.startswith("_"):
            if name in (*DURATIONS, *MEASURES) and block.component(name) is None:
                _add_expression(block, name)
                block.origin.claim(block.component(name))
            if name in ("formulation", "fingerprint") or block.component(name) is not None:
                return getattr(block, name)
        return super().__getattr__(name)


def build_template(instance: Instance, formulation: str, horizon: float | None) -> Model:
    serial = serial_horizon(instance)
    reach = _ROOM * serial if horizon is None else max(horizon, serial)
    model = build(instance, formulation, reach, ShopModel)
    block = ours(model)
    if horizon is not None:
        block.horizon = rows((key, end <= horizon) for key, end in model.C.items())
    variables = {name: model.component(name) for name in VARIABLES}
    if instance.has_calendars:
        variables |= {"open": block.open_time, "gap": block.past_gap}
    given = math.inf if horizon is None else horizon
    closed = {key for key, arc in model.x.items() if arc.fixed}
    block.origin = Origin(instance, formulation, given, reach, variables, closed)
    for component in block.component_objects(pyo.Constraint):
        block.origin.claim(component)
    return model


def _add_expression(block: Any, name: str) -> None:
    """On first use, so that a model that does without them has the size of the paper's."""
    origin: Origin = block.origin
    instance, arcs = origin.instance, origin.variables["x"]
    if name in DURATIONS:
        into: dict[tuple[int, int], dict[Column, float]] = defaultdict(dict)
        for column, work in measures.work_terms(instance, arcs, name == "setup").items():
            into[column[1][1], column[1][-1]][column] = work
        sums = {key: origin.expression(Linear(name, into[key])) for key in origin.variables["C"]}
        block.add_component(name, pyo.Expression(list(sums), initialize=sums))
        return
    if name == "late_jobs":
        jobs = list(measures.due_dates(instance))
        block.is_late = origin.variables["late"] = pyo.Var(jobs, within=pyo.Binary)
        block.counted = rows(
            (job, origin.expression(measures.lateness_row(instance, job, origin.reach)) >= 0)
            for job in jobs
        )
        origin.claim(block.counted)
    linear = measures.measure(name, instance, arcs)
    block.add_component(name, pyo.Expression(expr=origin.expression(linear)))
