"""Solves one model through Pyomo, in a process of its own: a file in, and a file out."""

import math
import pickle
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.opt import TerminationCondition

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import Answer, Ending, sorted_out

# The names of the time limit, the relative gap and the thread count. An unlisted solver keeps its
# default gap, so its answers count as proven only where its bound says so.
_OPTIONS = {
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "cplex": ("timelimit", "mip_tolerances_mipgap", "threads"),
    "scip": ("limits/time", "limits/gap", None),
    "glpk": ("tmlim", "mipgap", None),
    "highs": ("time_limit", "mip_rel_gap", "threads"),
    "xpress": ("maxtime", "miprelstop", "threads"),
}
_WHOLE_SECONDS = ("tmlim", "maxtime")
_LEAST_SECONDS = 0.1
# Handing the answer back takes about this long, plus a share of what translating the model took.
_HANDBACK_SECONDS, _HANDBACK_SHARE = 0.3, 0.25
_NODE_COUNTS: dict[str, Callable[[Any], float]] = {
    "gurobi": lambda model: model.NodeCount,
    "cplex": lambda model: model.solution.progress.get_num_nodes_processed(),
    "scip": lambda model: model.getNTotalNodes(),
    "highs": lambda model: model.getInfo().mip_node_count,
}


class Settings(NamedTuple):
    name: str
    warm: bool
    threads: int
    deadline: float
    options: dict[str, Any]
    shows_log: bool


def solve(model: Model, settings: Settings) -> Answer:
    name, warm, threads, deadline, options, shows_log = settings
    solver, began = pyo.SolverFactory(name), time.time()
    limit, *keys = next((keys for family, keys in _OPTIONS.items() if family in name), (None,))
    for key, value in (*zip(keys, (0.0, threads), strict=False), *options.items()):
        if key:
            solver.options[key] = value

    def seconds_left() -> float:
        now = time.time()
        left = deadline - now - _HANDBACK_SECONDS - _HANDBACK_SHARE * (now - began)
        is_whole = limit is None or limit in _WHOLE_SECONDS
        return max(1, math.floor(left)) if is_whole else max(_LEAST_SECONDS, left)

    def set_limit() -> None:
        if limit and limit not in options and deadline < math.inf:
            solver.options[limit] = seconds_left()

    _after_translation(solver, model, set_limit)
    extra: dict[str, Any] = {} if limit or deadline == math.inf else {"timelimit": seconds_left()}
    if warm and "warmstart_discrete_vars" in getattr(solver, "config", ()):
        solver.config.warmstart_discrete_vars = True  # Pyomo's newer interfaces, such as SCIP's
    elif warm and getattr(solver, "warm_start_capable", lambda: False)():
        extra["warmstart"] = True
    else:
        warm = False
    results = solver.solve(model, load_solutions=False, tee=shows_log, **extra)
    return replace(_answer(model, results), started_warm=warm, nodes=_nodes(name, solver))


def _after_translation(solver: Any, model: Model, action: Callable[[], None]) -> None:
    """Translating can take longer than solving, so the time left is only known afterwards."""
    if hasattr(solver, "set_instance"):
        solver.set_instance(model)
    elif command_line := getattr(solver, "create_command_line", None):

        def with_action(*arguments: Any) -> Any:  # Pyomo calls this once the file is written
            action()
            return command_line(*arguments)

        solver.create_command_line = with_action
    action()


def _nodes(name: str, solver: Any) -> int | None:
    for family, count in _NODE_COUNTS.items():
        with suppress(Exception):  # Pyomo offers no count, so we look at the solver's own object
            if family in name:
                return max(0, int(count(solver._solver_model)))
    return None


def _answer(model: Model, results: Any) -> Answer:
    condition = results.solver.termination_condition
    if condition == TerminationCondition.infeasible:
        return Answer(Ending.INFEASIBLE)
    if condition in (TerminationCondition.unbounded, TerminationCondition.infeasibleOrUnbounded):
        return Answer(Ending.UNBOUNDED)
    bound = results.problem.lower_bound
    bound = float(bound) if isinstance(bound, int | float) and bound < math.inf else -math.inf
    ending = Ending.OPTIMAL if condition == TerminationCondition.optimal else Ending.STOPPED
    if not len(results.solution):
        return Answer(ending, None, bound)
    results.solver.status = "ok"  # or Pyomo refuses a solution that a limit cut short
    free = [variable for variable in model.component_data_objects(pyo.Var) if not variable.fixed]
    for variable in free:  # a solver may report only those that are not 0
        variable.set_value(0, skip_validation=True)
    model.solutions.load_from(results)
    arcs, values = sorted_out(model, ((variable, variable.value or 0) for variable in free))
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    return Answer(ending, arcs, bound, False, pyo.value(objective), values)


if __name__ == "__main__":
    # A solver at work catches this itself, and stops with its best. Pyomo must then carry on.
    signal.signal(signal.SIGINT, lambda *_: None)
    handed, given = pickle.loads(Path("request").read_bytes())
    Path("partial").write_bytes(pickle.dumps(solve(handed, Settings(*given))))
    Path("partial").replace("reply")
