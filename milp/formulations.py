"""Choosing a formulation, and refusing a model that cannot be built."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from flowfront.milp import SERVES
from flowfront.milp.calendars import calendar_rows, count_gaps
from flowfront.milp.coupled.events import Events
from flowfront.milp.coupled.model import coupled_rows
from flowfront.milp.measures import completion_rows
from flowfront.milp.modelling import Model, add_rows, new_model
from flowfront.milp.numbering import Key, has_machine_index
from flowfront.milp.paper import build_paper, check_covers, paper_arcs
from flowfront.milp.primitives import primitive_rows
from flowfront.milp.tight import build_tight, tight_arcs, tighten
from flowfront.milp.windows import STAGE_BY_STAGE, Limits, time_windows, undelayed_horizon
from flowfront.runtime.budget import Budget
from flowfront.runtime.serving import FLOW_SHOPS
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance
from flowfront.shop.wording import listed

MAX_ARCS = 300_000
MAX_GAPS = 5_000


def check_buildable(instance: Instance, formulation: str) -> None:
    replace(SERVES, but=frozenset()).require("the MILP", instance)
    visitors = np.bincount(instance.steps.stage, minlength=instance.num_stages).tolist()
    copies = [
        count if has_machine_index(instance, formulation, stage) else 1
        for stage, count in enumerate(instance.machines)
    ]
    arcs = sum(m * (n + n * (n - 1) ** 2) for m, n in zip(copies, visitors, strict=True))
    if arcs > MAX_ARCS:
        heuristic = "iterated-greedy" if FLOW_SHOPS(instance) else "local-search"
        raise InputError(
            f"this shop is too large for the MILP: {arcs:,} sequencing variables, and the limit "
            f"is {MAX_ARCS:,}. Use a heuristic: --method {heuristic}"
        )
    if formulation == "paper":
        check_covers(instance)
    elif instance.learning_gain != "jobs":
        raise InputError(
            "learning_gain: the MILP counts experience by position, so it takes only 'jobs'. "
            "Use --method auto"
        )
    elif instance.has_calendars and count_gaps(instance, undelayed_horizon(instance)) > MAX_GAPS:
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
    delays, until = horizon is not None, undelayed_horizon(instance) if horizon is None else horizon
    limits = Limits() if STAGE_BY_STAGE(instance) and not delays else Limits(until)
    windows = time_windows(instance, limits, budget, delays=delays)
    if windows is None:
        rules = {end.rule for end in instance.primitives.latest_ends}
        rules |= {"forbidden changeovers"} & {*instance.additions}
        raise InputError(f"this shop has no schedule, because of its {listed(sorted(rules), 4)}")
    tighten(model, instance, windows, budget)
    blocks = primitive_rows(instance, until)
    blocks["complete"] = list(completion_rows(instance, delays, until))
    if instance.primitives.is_coupled:
        for name, rows in coupled_rows(Events.of(instance), until, delays).items():
            blocks[name] = list(rows)
    elif instance.has_calendars:
        blocks["calendar"] = list(calendar_rows(instance, until, delays))
    add_rows(model, blocks)
    return model
