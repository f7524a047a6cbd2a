"""Choosing a formulation, and refusing a model that cannot be built."""

from collections.abc import Iterator

import pyomo.environ as pyo

from flowfront.milp.modelling import Key, Model, new_model
from flowfront.milp.paper import build_paper, check_covers, paper_arcs
from flowfront.milp.tight import build_tight, tight_arcs, tighten
from flowfront.milp.windows import Limits, time_windows
from flowfront.search.budget import Budget
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance

MAX_ARCS = 300_000


def check_buildable(instance: Instance, formulation: str) -> None:
    visitors = instance.visits.sum(axis=0).tolist()
    copies = instance.machines if formulation == "paper" else [1] * instance.num_stages
    arcs = sum(m * (n + n * (n - 1) ** 2) for m, n in zip(copies, visitors, strict=True))
    if arcs > MAX_ARCS:
        raise InputError(
            f"this shop is too large for the MILP: {arcs:,} sequencing variables, and the limit "
            f"is {MAX_ARCS:,}. Use a heuristic: --method iterated-greedy"
        )
    if formulation == "paper":
        check_covers(instance)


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
    assert windows is not None  # every order remains
    tighten(model, instance, windows, budget)
    return model
