"""Choosing a formulation, and refusing a model that cannot be built."""

from collections.abc import Iterator
from dataclasses import replace

import pyomo.environ as pyo

from flowfront.milp import SERVES
from flowfront.milp.arcs import Key, has_machine_index
from flowfront.milp.calendars import calendar_rows, count_gaps
from flowfront.milp.linear import Linear
from flowfront.milp.modelling import Model, new_model, ours
from flowfront.milp.paper import build_paper, check_covers, paper_arcs
from flowfront.milp.tight import build_tight, tight_arcs, tighten
from flowfront.milp.windows import Limits, time_windows
from flowfront.runtime.budget import Budget
from flowfront.runtime.durations import serial_horizon
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance

MAX_ARCS = 300_000
MAX_GAPS = 5_000


def check_buildable(instance: Instance, formulation: str) -> None:
    replace(SERVES, but=frozenset()).require("the MILP", instance)
    visitors = instance.visits.sum(axis=0).tolist()
    copies = [
        count if has_machine_index(instance, formulation, stage) else 1
        for stage, count in enumerate(instance.machines)
    ]
    arcs = sum(m * (n + n * (n - 1) ** 2) for m, n in zip(copies, visitors, strict=True))
    if arcs > MAX_ARCS:
        raise InputError(
            f"this shop is too large for the MILP: {arcs:,} sequencing variables, and the limit "
            f"is {MAX_ARCS:,}. Use a heuristic: --method iterated-greedy"
        )
    if formulation == "paper":
        check_covers(instance)
    elif instance.learning_gain != "jobs":
        raise InputError(
            "learning_gain: the MILP counts experience by position, so it takes only 'jobs'. The "
            "tree search takes any: --method tree-search"
        )
    elif instance.has_calendars and count_gaps(instance, serial_horizon(instance)) > MAX_GAPS:
        raise InputError(
            f"this shop is too large for the MILP: a machine may close over {MAX_GAPS:,} times "
            "before the work is done. Use --method auto"
        )


def all_arcs(instance: Instance, formulation: str) -> Iterator[Key]:
    yield from (paper_arcs if formulation == "paper" else tight_arcs)(instance)


def build(
    instance: Instance,
    formulation: str,
    horizon: float | None = None,
    kind: type = pyo.ConcreteModel,
) -> Model:
    """A whole model that admits every schedule without delays.

    With a `horizon` no earlier than the last of those, it admits any delays up to then.
    """
    check_buildable(instance, formulation)
    model, budget = new_model(instance, formulation, kind), Budget()
    if formulation == "paper":
        build_paper(model, instance, budget, horizon)
        return model
    build_tight(model, instance, budget)
    limits = Limits() if horizon is None else Limits(horizon)
    windows = time_windows(instance, limits, budget, delays=horizon is not None)
    if windows is None:
        raise InputError("this shop has no schedule that avoids its forbidden changeovers")
    tighten(model, instance, windows, budget)
    if instance.has_calendars:
        until = serial_horizon(instance) if horizon is None else horizon
        _add_calendars(model, list(calendar_rows(instance, until, delays=horizon is not None)))
    return model


def _add_calendars(model: Model, linear_rows: list[Linear]) -> None:
    block, columns = ours(model), dict.fromkeys(c for row in linear_rows for c in row.terms)
    open_, gap = ([key for kind, key in columns if kind == wanted] for wanted in ("open", "gap"))
    block.open_time = pyo.Var(open_, within=pyo.NonNegativeReals)
    block.past_gap = pyo.Var(gap, within=pyo.Binary)
    kinds = {"x": model.x, "C": model.C, "open": block.open_time, "gap": block.past_gap}
    block.calendar = pyo.ConstraintList()
    for row in linear_rows:
        terms = (a * kinds[kind][key] for (kind, key), a in row.terms.items() if a)
        if any(row.terms.values()):
            block.calendar.add(pyo.quicksum(terms, row.constant) >= 0)
