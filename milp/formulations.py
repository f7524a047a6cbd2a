"""Choosing a formulation, and refusing a model that cannot be built."""

from flowfront.milp.modelling import Model
from flowfront.milp.paper import build_paper, check_covers
from flowfront.milp.tight import build_tight, tighten
from flowfront.milp.windows import Limits, time_windows
from flowfront.shop.budget import Budget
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


def build_core(instance: Instance, formulation: str, budget: Budget) -> Model:
    """The rows that no run changes. A tight model also needs `tighten` before it is solved."""
    check_buildable(instance, formulation)
    return (build_paper if formulation == "paper" else build_tight)(instance, budget)


def build(instance: Instance, formulation: str) -> Model:
    """A whole model that admits every schedule."""
    budget = Budget()
    model = build_core(instance, formulation, budget)
    if formulation == "tight":
        windows = time_windows(instance, Limits(), budget)
        assert windows is not None  # without limits every schedule remains
        tighten(model, instance, windows, budget)
    return model
