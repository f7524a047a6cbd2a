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
from typing import Any

import cloudpickle  # a user's constraint may hold a lambda
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import (
    GRACE_SECONDS,
    Answer,
    Ending,
    Solver,
    wait_for,
)
from flowfront.shop.budget import Budget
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
        request, reply, log = (self.folder / name for name in ("request", "reply", "log"))
        reply.unlink(missing_ok=True)
        deadline = time.time() + budget.remaining - _HANDOVER_SECONDS
        request.write_bytes(cloudpickle.dumps((self.name, model, warm, self.threads, deadline)))
        with log.open("w") as output:
            self.process = process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                cwd=self.folder, stdin=subprocess.DEVNULL, stdout=output, stderr=output, text=True,
                env={**os.environ, "TMPDIR": str(self.folder)}, start_new_session=True,
            )  # fmt: skip
        wait_for(process, budget)
        if process.poll() is None and sys.platform != "win32":
            if budget.interrupted:
                os.killpg(process.pid, signal.SIGINT)
            wait_for(process, Budget(GRACE_SECONDS))
        self.kill()
        if process.returncode == 0:
            answer: Answer = pickle.loads(reply.read_bytes())
            return answer
        if budget.expired:
            return Answer(Ending.STOPPED)
        reason = log.read_text(errors="replace").strip().splitlines()[-1:]
        raise SolverError(f"{self.name} failed: {''.join(reason)}")

    def kill(self) -> None:
        if self.process is not None and sys.platform != "win32":
            with suppress(ProcessLookupError):  # the solver may be a program that the child ran
                os.killpg(self.process.pid, signal.SIGKILL)
        super().kill()


def _solve(name: str, model: Model, warm: bool, threads: int, deadline: float) -> Answer:
    solver = pyo.SolverFactory(name)
    seconds = None if math.isinf(deadline) else max(1, math.floor(deadline - time.time()))
    keys = next((keys for family, keys in _OPTIONS.items() if family in name), ())
    for key, value in zip(keys, (seconds, 0.0, threads), strict=False):
        if key and value is not None:
            solver.options[key] = value
    extra: dict[str, Any] = {} if keys or seconds is None else {"timelimit": seconds}
    if warm and getattr(solver, "warm_start_capable", lambda: False)():
        extra["warmstart"] = True
    results = solver.solve(model, load_solutions=False, **extra)
    condition = results.solver.termination_condition
    if condition in (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded):
        return Answer(Ending.INFEASIBLE)
    arcs = None
    if len(results.solution):
        results.solver.status = "ok"  # or Pyomo refuses a solution that a limit cut short
        model.x.set_values(dict.fromkeys(model.x, 0))  # a solver may report only the others
        model.solutions.load_from(results)
        arcs = [key for key, x in model.x.items() if (x.value or 0) > 0.5]
    bound = results.problem.lower_bound
    bound = float(bound) if isinstance(bound, int | float) and bound < math.inf else -math.inf
    ending = Ending.OPTIMAL if condition == TerminationCondition.optimal else Ending.STOPPED
    return Answer(ending, arcs, bound)


if __name__ == "__main__":
    Path("reply").write_bytes(pickle.dumps(_solve(*pickle.loads(Path("request").read_bytes()))))
