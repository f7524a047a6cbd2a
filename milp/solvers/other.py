"""Any other solver that Pyomo can find, run in a child process so that it can be stopped."""

import logging
import math
import os
import pickle
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle  # a row may hold a lambda
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import (
    GRACE_SECONDS,
    Answer,
    Ending,
    Solver,
    sorted_out,
)
from flowfront.search.budget import Budget
from flowfront.shop.errors import InputError, SolverError, brief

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
_HANDOVER_SECONDS = 1.0  # for Pyomo to pass the model in and the answer out


class _Settings(NamedTuple):
    name: str
    warm: bool
    threads: int
    deadline: float
    options: dict[str, Any]
    shows_log: bool


def _find(name: str) -> str:
    """The name under which Pyomo reaches the solver: its program, or else its Python package."""
    for candidate in (name, f"{name}_direct"):
        with LoggingIntercept(level=logging.DEBUG), suppress(Exception):  # plug-ins fail in any way
            if candidate in pyo.SolverFactory and pyo.SolverFactory(candidate).available(False):
                return candidate
    raise InputError(
        f"solver: Pyomo cannot find {brief(name)}. Install it and its licence, or use highs or cbc"
    )


class PyomoSolver(Solver):
    def __init__(self, name: str, threads: int) -> None:
        self.name = _find(name)
        super().__init__(threads)

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        request, reply = (self.folder / name for name in ("request", "reply"))
        reply.unlink(missing_ok=True)
        deadline = time.time() + budget.remaining - _HANDOVER_SECONDS
        settings = _Settings(self.name, warm, self.threads, deadline, self.options, self.shows_log)
        request.write_bytes(cloudpickle.dumps((model, tuple(settings))))
        with self.new_log() as log:
            process = self.launch(
                [sys.executable, "-P", "-m", __name__],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, "TMPDIR": str(self.folder)},
            )
        self.wait(budget)
        if process.poll() is None and sys.platform != "win32":
            if budget.interrupted:
                os.killpg(process.pid, signal.SIGINT)  # the solver may be a program that it ran
            self.wait(Budget(GRACE_SECONDS))
        self.kill()
        self.show_log()
        if process.returncode == 0:
            answer: Answer = pickle.loads(reply.read_bytes())
            return answer
        if budget.expired:
            return Answer(Ending.STOPPED)
        reason = self.log.read_text(errors="replace").strip().splitlines()[-1:]
        raise SolverError(f"{self.name} failed: {''.join(reason)}")


def _solve(model: Model, settings: _Settings) -> Answer:
    name, warm, threads, deadline, options, shows_log = settings
    solver = pyo.SolverFactory(name)
    seconds = None if math.isinf(deadline) else max(1, math.floor(deadline - time.time()))
    keys = next((keys for family, keys in _OPTIONS.items() if family in name), ())
    for key, value in zip(keys, (seconds, 0.0, threads), strict=False):
        if key and value is not None:
            solver.options[key] = value
    for key, value in options.items():
        solver.options[key] = value
    extra: dict[str, Any] = {} if keys or seconds is None else {"timelimit": seconds}
    if warm and getattr(solver, "warm_start_capable", lambda: False)():
        extra["warmstart"] = True
    results = solver.solve(model, load_solutions=False, tee=shows_log, **extra)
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
    handed, given = pickle.loads(Path("request").read_bytes())
    Path("reply").write_bytes(pickle.dumps(_solve(handed, _Settings(*given))))
