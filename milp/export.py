"""Writing the MILP for other tools."""

from collections.abc import Iterable
from pathlib import Path

from flowfront.milp.modelling import Model, set_goal
from flowfront.shop.errors import InputError
from flowfront.shop.formats.files import StrPath, atomic, check_writable
from flowfront.shop.goal import Goal


def check_export_path(path: StrPath, inputs: Iterable[StrPath]) -> None:
    if Path(path).suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: a model file ends in .lp or .mps")
    check_writable(path, inputs)


def export_model(model: Model, goal: Goal, path: StrPath) -> None:
    """Names hold the numbers of jobs and stages, such as x(2_5_3_1), which every reader accepts."""
    set_goal(model, goal.alphas[0], *goal.ceiling)
    kind = Path(path).suffix.lower()[1:]
    options = {"symbolic_solver_labels": True, "skip_trivial_constraints": True}
    if kind == "mps":  # minimising is the default, and CBC cannot read the section that says so
        options["skip_objective_sense"] = True
    with atomic(path) as temporary:
        model.write(str(temporary), format=kind, io_options=options)
