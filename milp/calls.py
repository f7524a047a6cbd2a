"""The record of each call of a solver: what it was given, and how far it came by itself."""

import math
from typing import Any

import pyomo.environ as pyo

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import Answer
from flowfront.runtime.strategies import Aim

Call = dict[str, Any]
"""As docs/formats.md lists it under `solver_calls`."""


def size_of(model: Model) -> Call:
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    integers = sum(variable.is_integer() for variable in free)
    return {"variables": len(free), "integers": integers, "rows": model.nconstraints()}


def described(aim: Aim, answer: Answer, unit: float) -> Call:
    """In the shop's units, with None for what the solver did not find or does not tell."""

    def unscaled(value: float | None) -> float | None:
        return value * unit + 0.0 if value is not None and math.isfinite(value) else None

    objective, bound = unscaled(answer.objective), unscaled(answer.bound)
    gap = None
    if objective is not None and bound is not None and (objective or objective == bound):
        gap = max(0.0, (objective - bound) / abs(objective or 1))
    return {
        "alpha": aim.alpha,
        "limits": [limit if limit < math.inf else None for limit in aim.ceiling],
        "ending": answer.ending.name.lower(),
        "objective": objective,
        "bound": bound,
        "gap": gap,
        "nodes": answer.nodes,
        "root_lp": unscaled(answer.root_lp),
    }


def totals(calls: list[Call], is_one_problem: bool) -> dict[str, float]:
    """For a result's `statistics`. Bounds on different problems have no total."""
    figures = {key: max(call[key] for call in calls) for key in ("variables", "integers", "rows")}
    if counts := [call["nodes"] for call in calls if call["nodes"] is not None]:
        figures["nodes"] = sum(counts)
    if is_one_problem:  # at a weight of 0 or 1, the later calls are for the other objective
        own = [call for call in calls if call["alpha"] == calls[0]["alpha"]]
        figures["root_lp"] = own[0]["root_lp"]
        # A call that is stopped may be followed by a second, in what little time is left.
        stopped = [c for c in own if c["ending"] == "stopped" and c["bound"] is not None]
        last = own[-1]
        if last["ending"] == "stopped":
            last = max(stopped, key=lambda call: call["bound"], default=last)
        figures |= {f"solver_{key}": last[key] for key in ("bound", "gap")}
    return {key: value for key, value in figures.items() if value is not None}
