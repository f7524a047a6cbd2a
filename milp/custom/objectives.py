"""The forms that `objectives=` takes, and reading them into linear expressions."""

import math
from collections.abc import Mapping
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import ExpressionType, identify_variables

from flowfront.milp import measures
from flowfront.milp.custom.reading import Reader
from flowfront.milp.formulations import all_arcs
from flowfront.milp.linear import Linear
from flowfront.milp.modelling import Model
from flowfront.milp.problem import Objective
from flowfront.shop import fields
from flowfront.shop.errors import InputError, brief
from flowfront.shop.instance import Instance
from flowfront.shop.objectives import MEASURES, STANDARD, measure_named

Named = list[tuple[str | None, Any]]
"""Each objective's name, if one was given, and its text, function or Pyomo expression."""


def named_objectives(given: Any) -> Named:
    entries = given.split(",") if isinstance(given, str) else given
    entries = list(entries.items()) if isinstance(entries, Mapping) else entries
    if not isinstance(entries, list | tuple) or len(entries) != 2:
        raise InputError(
            "objectives: expected two, such as {'makespan': model.makespan, 'cost': model.cost}"
        )
    return [
        (fields.label("objectives", entry[0]), entry[1])
        if isinstance(entry, list | tuple) and len(entry) == 2
        else (None, entry)
        for entry in entries
    ]


def model_behind(named: Named) -> Model | None:
    """The model whose variables the objectives use."""
    expressions = (source for _, source in named if _is_pyomo(source) and not _is_indexed(source))
    return next((v.model() for source in expressions for v in identify_variables(source)), None)


def is_function(source: Any) -> bool:
    return callable(source) and not _is_pyomo(source)


def with_functions_called(named: Named, model: Model) -> Named:
    """A function of the model gives an objective, and if need be its name."""
    called: Named = []
    for name, source in named:
        if is_function(source):
            own_name = getattr(source, "__name__", "")
            name, source = name or (own_name if own_name.isidentifier() else None), source(model)
        called.append((name, source))
    return called


def read_objectives(
    named: Named, instance: Instance, formulation: str, reader: Reader | None
) -> tuple[Objective, ...]:
    objectives = tuple(_read(*entry, instance, formulation, reader) for entry in named)
    for linear, measure in objectives:
        if linear.name in STANDARD and linear.name != measure:
            raise InputError(
                f"objectives: this {linear.name!r} is not the schedule's {linear.name}; give it "
                "another name"
            )
    if objectives[0].linear.name == objectives[1].linear.name:
        raise InputError(f"objectives: {objectives[0].linear.name!r} is given twice")
    return objectives


def unused_objectives(reader: Reader, used: tuple[Objective, ...], instance: Instance) -> list[str]:
    """A note for each objective on the model that this run does not minimise."""
    left = list(reader.model.component_data_objects(pyo.Objective, active=True))
    for name in STANDARD:
        component = reader.model.component(name)
        if getattr(component, "ctype", None) is pyo.Expression and not component.is_indexed():
            changed = reader.linear(name, component)
            if changed is None or not _same(changed, measures.measure(name, instance), instance):
                left.append(component)
    pair = " and ".join(objective.linear.name for objective in used)
    return [
        f"The model's objective {component.name!r} was not used: this run minimised the "
        f"schedule's {pair}. To use it, pass it in objectives=."
        for component in left
        if getattr(component, "sense", pyo.minimize) != pyo.minimize
        or (linear := reader.linear(component.name, component.expr)) is None
        or not any(_same(linear, objective.linear, instance) for objective in used)
    ]


def _read(
    name: str | None, source: Any, instance: Instance, formulation: str, reader: Reader | None
) -> Objective:
    if isinstance(source, str):
        own = reader.model.component(source.strip()) if reader else None
        if getattr(own, "ctype", None) not in (pyo.Expression, pyo.Objective, pyo.Var):
            key = measure_named(source)
            linear = measures.measure(key, instance, all_arcs(instance, formulation))
            return Objective(linear._replace(name=name or key), key)
        source = own
    if reader is None or not _is_pyomo(source) or _is_indexed(source):
        shown = source.name if _is_indexed(source) else brief(source)
        raise InputError(f"objectives: expected one linear expression on the model, got {shown}")
    if name is None and not source.is_component_type():
        raise InputError("objectives: an expression needs a name, as in {'cost': expression, ...}")
    name = name or fields.label("objectives", source.local_name)
    if getattr(source, "sense", pyo.minimize) != pyo.minimize:
        raise InputError(f"objectives: {name!r} is to be maximised; pass its negative")
    read = (
        None
        if source.is_expression_type(ExpressionType.RELATIONAL)
        else reader.linear(name, source)
    )
    if read is None:
        raise InputError(f"objectives: {name!r} is not a linear expression")
    for key in MEASURES:
        ready = measures.measure(key, instance, all_arcs(instance, formulation))
        if _same(read, ready, instance) and (ready.terms or key == name):
            return Objective(ready._replace(name=name), key)
    return Objective(read)


def _same(first: Linear, second: Linear, instance: Instance) -> bool:
    """Up to rounding, and apart from the tardiness of jobs without a due date, which is 0."""
    never_late = {("T", j + 1) for j, due in enumerate(instance.due.tolist()) if due == math.inf}
    return math.isclose(first.constant, second.constant, rel_tol=1e-12) and all(
        math.isclose(first.terms.get(column, 0), second.terms.get(column, 0), rel_tol=1e-12)
        for column in {*first.terms, *second.terms} - never_late
    )


def _is_pyomo(source: Any) -> bool:
    return hasattr(source, "is_expression_type")


def _is_indexed(source: Any) -> bool:
    return _is_pyomo(source) and source.is_component_type() and source.is_indexed()
