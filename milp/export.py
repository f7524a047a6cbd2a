"""Writing the MILP for other tools."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.label import cpxlp_label_from_name
from pyomo.opt import WriterFactory

from flowfront.formats.files import StrPath, atomic, check_writable
from flowfront.milp.custom.template import build_template
from flowfront.milp.formulations import build, check_buildable
from flowfront.milp.measures import due_dates
from flowfront.milp.modelling import short_name
from flowfront.milp.windows import undelayed_horizon
from flowfront.runtime.goal import Goal
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance


def check_export_path(path: StrPath, inputs: Iterable[StrPath]) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file ends in .lp or .mps")
    check_writable(path, inputs)


def export_model(instance: Instance, formulation: str, goal: Goal, path: StrPath) -> None:
    """Names hold the numbers of jobs and stages, such as x(2_5_3_1), which every reader accepts."""
    if goal.is_standard:
        model = build(instance, formulation)
    else:  # a job may wait for its due date
        check_buildable(instance, formulation)
        horizon = undelayed_horizon(instance, max(due_dates(instance).values(), default=0.0))
        model = build_template(instance, formulation, horizon)
    alpha, (first, second) = goal.alphas[0], (getattr(model, name) for name in goal.objectives)
    model.goal = pyo.Block()
    model.goal.objective = pyo.Objective(expr=alpha * first + (1 - alpha) * second)
    for name, limit in goal.caps.items():
        model.goal.add_component(f"max_{name}", pyo.Constraint(expr=getattr(model, name) <= limit))

    def label(component: Any) -> str:
        # The writer has a variable of its own, for an objective's constant.
        name = short_name(component) if component.model() is model else component.name
        return str(cpxlp_label_from_name(name))

    options = {"labeler": label, "skip_trivial_constraints": True}
    writer = WriterFactory("lp")
    if Path(path).suffix.lower() == ".mps":
        writer = WriterFactory("mps", int_marker=True)  # without markers, PuLP reads it as an LP
        options["skip_objective_sense"] = True  # the default, in a section that CBC cannot read
    with atomic(path) as temporary:
        writer(model, str(temporary), lambda _: True, options)
