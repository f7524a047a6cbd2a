"""Writing the MILP for other tools."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.label import cpxlp_label_from_name
from pyomo.opt import WriterFactory

from flowfront.formats.files import StrPath, atomic, check_writable
from flowfront.milp.formulations import build
from flowfront.milp.modelling import short_name
from flowfront.search.goal import Goal
from flowfront.shop.errors import InputError
from flowfront.shop.instance import Instance


def check_export_path(path: StrPath, inputs: Iterable[StrPath]) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file ends in .lp or .mps")
    check_writable(path, inputs)


def export_model(instance: Instance, formulation: str, goal: Goal, path: StrPath) -> None:
    """Names hold the numbers of jobs and stages, such as x(2_5_3_1), which every reader accepts."""
    model = build(instance, formulation)
    alpha = goal.alphas[0]
    model.goal = pyo.Block()
    model.goal.objective = pyo.Objective(
        expr=alpha * model.makespan + (1 - alpha) * model.tardiness
    )
    for name, limit in goal.ceiling._asdict().items():
        if limit < math.inf:
            model.goal.add_component(
                f"max_{name}", pyo.Constraint(expr=model.component(name) <= limit)
            )

    def label(component: Any) -> str:
        return str(cpxlp_label_from_name(short_name(component)))

    options = {"labeler": label, "skip_trivial_constraints": True}
    writer = WriterFactory("lp")
    if Path(path).suffix.lower() == ".mps":
        writer = WriterFactory("mps", int_marker=True)  # without markers, PuLP reads it as an LP
        options["skip_objective_sense"] = True  # the default, in a section that CBC cannot read
    with atomic(path) as temporary:
        writer(model, str(temporary), lambda _: True, options)
