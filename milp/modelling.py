"""What the two formulations share. As in the paper, jobs, positions and stages count from 1."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.environ as pyo

from flowfront.milp.linear import CLOCKED, VARIABLES, Linear
from flowfront.milp.numbering import numbering
from flowfront.shop.instance import Instance

Model = Any  # a Pyomo ConcreteModel, whose components exist only at run time
OURS = "flowfront's own"
"""The block that holds our rows. This is no identifier, so no `model.name = ...` can meet it."""
_HELPERS = {"open": "open_time", "gap": "past_gap", "late": "is_late"}  # others go by their kind


def new_model(instance: Instance, formulation: str, kind: type = pyo.ConcreteModel) -> Model:
    """A model with the time variables and the two objectives as named expressions."""
    model = kind(name=f"flowfront_{formulation}")
    model.add_component(OURS, pyo.Block())
    ours(model).formulation, ours(model).fingerprint = formulation, instance.fingerprint
    ours(model).J = J = pyo.RangeSet(instance.num_jobs)
    model.C = pyo.Var(numbering(instance).keys, within=pyo.NonNegativeReals)  # (18)
    model.T = pyo.Var(J, within=pyo.NonNegativeReals)  # (19)
    model.Cmax = pyo.Var(within=pyo.NonNegativeReals)
    model.makespan = pyo.Expression(expr=model.Cmax)  # (4)
    weights = instance.weights.tolist()
    model.tardiness = pyo.Expression(expr=sum(weights[j - 1] * model.T[j] for j in J))  # (5)
    return model


def ours(model: Model) -> Any:
    return model.component(OURS)


def short_name(component: Any) -> str:
    """As a user writes it after `model.`."""
    name: str = component.name
    return name.removeprefix(ours(component.model()).name + ".")


def renewed(block: Any, name: str) -> Any:
    """An empty block in the place of the one of that name."""
    block.del_component(name)
    block.add_component(name, pyo.Block())
    return block.component(name)


def indices(keys: list[Any]) -> Any:
    """A list that Pyomo takes as an index, also if only some keys name a machine."""
    lengths = {len(key) if isinstance(key, tuple) else 1 for key in keys}
    return pyo.Set(initialize=keys, dimen=None) if len(lengths) > 1 else keys


def rows(named: Iterable[tuple[Any, Any]]) -> Any:
    """A constraint block from (index, relation) pairs. Those that are always true are left out."""
    table = {key: relation for key, relation in named if relation is not True}
    return pyo.Constraint(indices(list(table)), rule=table) if table else pyo.Constraint(pyo.Any)


def variables_of(model: Model, kind: str) -> Any:
    """The component with a kind of column; None if the model has none."""
    if kind in VARIABLES:
        return model.component(kind)
    return ours(model).component(_HELPERS.get(kind, kind))


def expression(model: Model, linear: Linear) -> Any:
    terms = (a * variables_of(model, kind)[key] for (kind, key), a in linear.terms.items() if a)
    return pyo.quicksum(terms, linear.constant)


def add_rows(model: Model, blocks: Mapping[str, list[Linear]]) -> None:
    """Add each block that has rows, and the kinds of column that the model lacks for them."""
    columns: dict[str, dict[Any, None]] = defaultdict(dict)
    for kind, key in (column for own in blocks.values() for row in own for column in row.terms):
        columns[kind][key] = None
    for kind, keys in columns.items():
        if variables_of(model, kind) is None:
            index = [] if None in keys else [indices(list(keys))]
            domain = pyo.NonNegativeReals if kind in CLOCKED else pyo.Binary
            ours(model).add_component(_HELPERS.get(kind, kind), pyo.Var(*index, within=domain))
    for name, own in blocks.items():
        if stated := [row for row in own if any(row.terms.values())]:
            ours(model).add_component(name, block := pyo.ConstraintList())
            for row in stated:
                block.add(expression(model, row) >= 0)
