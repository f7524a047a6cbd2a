"""What the two formulations share. As in the paper, jobs, positions and stages count from 1."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from flowfront.milp.arcs import Key, has_machine_index
from flowfront.shop.instance import Instance
from flowfront.shop.schedule import Schedule

Model = Any  # a Pyomo ConcreteModel, whose components exist only at run time
OURS = "flowfront's own"
"""The block that holds our rows. This is no identifier, so no `model.name = ...` can meet it."""


def new_model(instance: Instance, formulation: str, kind: type = pyo.ConcreteModel) -> Model:
    """A model with the time variables and the two objectives as named expressions."""
    model = kind(name=f"flowfront_{formulation}")
    model.add_component(OURS, pyo.Block())
    ours(model).formulation, ours(model).fingerprint = formulation, instance.fingerprint
    operations = [
        (j + 1, t + 1)
        for j in range(instance.num_jobs)
        for t in range(instance.num_stages)
        if instance.visits[j, t]
    ]
    ours(model).J = J = pyo.RangeSet(instance.num_jobs)
    model.C = pyo.Var(operations, within=pyo.NonNegativeReals)  # (18)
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


def arcs_in(schedule: Schedule, formulation: str) -> list[Key]:
    """The indices of the x that are 1 in a schedule."""
    return [
        (i + 1, j + 1, r, *([m] * has_machine_index(schedule.instance, formulation, t - 1)), t)
        for t, stage in enumerate(schedule.orders, 1)
        for m, jobs in enumerate(stage, 1)
        for r, (i, j) in enumerate(zip((-1, *jobs), jobs, strict=False), 1)
    ]


def arcs_of(model: Model, schedule: Schedule) -> list[Key]:
    return arcs_in(schedule, ours(model).formulation)


def orders_of(instance: Instance, arcs: Iterable[Key]) -> list[list[list[int]]] | None:
    """The sequences that chosen arcs spell out, or None if they are not a schedule."""
    orders: list[list[list[int]]] = [[] for _ in instance.machines]
    for i, j, _, *machine, t in sorted(arcs, key=lambda key: key[2:]):
        stage = orders[t - 1]
        if i == 0:
            stage += [[] for _ in range(machine[0] - len(stage) if machine else 1)]
            ends = stage[-1:]
        else:
            ends = [jobs for jobs in stage if jobs[-1:] == [i - 1]]
        if not ends:
            return None
        ends[0].append(j - 1)
    for t, stage in enumerate(orders):
        placed = sorted(j for jobs in stage for j in jobs)
        if (
            len(stage) > instance.machines[t]
            or placed != instance.visits[:, t].nonzero()[0].tolist()
        ):
            return None
    return orders
