"""The formulation of the paper's section 3 as printed, with its misprints mended."""

from itertools import product
from typing import Any

import numpy as np
import pyomo.environ as pyo

from flowfront.milp.modelling import Model, new_model, rows
from flowfront.shop.budget import Budget
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance


def check_covers(instance: Instance) -> None:
    features = {
        "release dates": instance.release.any(),
        "weights": (instance.weights != 1).any(),
        "skipped stages": not instance.visits.all(),
        "anticipatory setups": instance.anticipatory,
        "a learning floor": any(instance.learning.floor),
        "learning that differs by stage": len(set(instance.learning.index)) > 1,
    }
    if lacking := [name for name, used in features.items() if used]:
        raise InputError(
            f"formulation: the paper's model does not cover {', '.join(lacking)}; use 'tight'"
        )


def build_paper(instance: Instance, budget: Budget) -> Model:
    model = new_model(instance, "paper")
    n, g = instance.num_jobs, instance.num_stages
    timed = budget.within
    J = R = range(1, n + 1)
    stages = range(1, g + 1)
    machines = [(m, t) for t in stages for m in range(1, instance.machines[t - 1] + 1)]
    # An upper bound on any completion time, with room for one more operation.
    longest = instance.processing + instance.setups.max(axis=1).T
    M = float(longest.sum() + longest.max())

    def before(j: int, r: int) -> list[int]:
        """(15) and (16): job 0 precedes position 1 and no other, so those x are never made."""
        return [0] if r == 1 else [i for i in J if i != j]

    arcs = [(i, j, r, m, t) for (m, t), r, j in product(machines, R, J) for i in before(j, r)]
    model.x = x = pyo.Var(arcs, within=pyo.Binary)  # (17)
    C, T = model.C, model.T

    def p(j: int, t: int) -> float:
        return instance.processing.item(j - 1, t - 1)

    def S(i: int, j: int, r: int, t: int) -> float:  # (10)
        return instance.setups.item(t - 1, i, j - 1) * instance.factors.item(t - 1, r - 1)

    def placed(j: int, r: int, m: int, t: int) -> Any:
        return sum(x[i, j, r, m, t] for i in before(j, r))

    def filled(r: int, m: int, t: int) -> Any:
        return sum(x[i, j, r, m, t] for j in J for i in before(j, r))

    model.eq6 = rows(
        ((t, j), sum(placed(j, r, m, t) for m, at in machines if at == t for r in R) == 1)
        for t, j in timed(product(stages, J))
    )
    model.eq7 = rows(((r, m, t), filled(r, m, t) <= 1) for (m, t), r in timed(product(machines, R)))
    model.eq8 = rows(
        ((r, m, t), filled(r, m, t) <= filled(r - 1, m, t))
        for (m, t), r in timed(product(machines, R[1:]))
    )
    model.eq9 = rows(
        ((j, r, m, t), placed(j, r - 1, m, t) >= sum(x[j, k, r, m, t] for k in J if k != j))
        for (m, t), r, j in timed(product(machines, R[1:], J))
    )
    model.eq11 = rows(
        (
            (i, j, r, m, t),
            C[j, t] - (C[i, t] if i else 0) + M * (1 - x[i, j, r, m, t]) >= p(j, t) + S(i, j, r, t),
        )
        for i, j, r, m, t in timed(arcs)
    )
    model.eq12 = rows(
        (
            (i, j, r, m, t),
            C[j, t] - C[j, t - 1] + M * (1 - x[i, j, r, m, t]) >= p(j, t) + S(i, j, r, t),
        )
        for i, j, r, m, t in timed(arcs)
        if t > 1
    )
    due = instance.due.tolist()
    model.eq13 = rows((j, T[j] >= C[j, g] - due[j - 1]) for j in J if np.isfinite(due[j - 1]))
    model.eq14 = rows((j, model.Cmax >= C[j, g]) for j in J)
    return model
