"""Any other solver that Pyomo can find, run in a child process so that it can be stopped."""

import logging
import pickle
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import replace

import cloudpickle  # a row may hold a lambda
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from flowfront.milp.modelling import Model
from flowfront.milp.solvers import other_worker
from flowfront.milp.solvers.base import Answer, Ending, Solver
from flowfront.milp.solvers.highs import Highs
from flowfront.runtime.budget import Budget, OutOfTime
from flowfront.runtime.janitor import python_environment
from flowfront.shop.errors import InputError, SolverError, brief


def _is_available(name: str) -> bool:
    with LoggingIntercept(level=logging.DEBUG), suppress(Exception):  # plug-ins fail in any way
        return name in pyo.SolverFactory and bool(pyo.SolverFactory(name).available(False))
    return False


def _find(name: str) -> str:
    """The name under which Pyomo reaches the solver: its program, or else its Python package.

    A package is reached through its persistent interface if it has one, since only that can be
    given its time limit once the model is translated.
    """
    direct = f"{name}_direct"
    for candidate in (name.replace("_direct", "_persistent"), name, f"{name}_persistent", direct):
        if _is_available(candidate):
            return candidate
    raise InputError(
        f"solver: Pyomo cannot find {brief(name)}. Install it and its licence, or use highs or cbc"
    )


class PyomoSolver(Solver):
    def __init__(self, name: str, threads: int) -> None:
        self.name, self._interface = name, _find(name)
        super().__init__(threads)

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        request, reply = (self.folder / name for name in ("request", "reply"))
        reply.unlink(missing_ok=True)
        deadline = time.time() + budget.remaining
        settings = other_worker.Settings(
            self._interface, warm, self.threads, deadline, self.options, self.shows_log
        )
        request.write_bytes(cloudpickle.dumps((model, tuple(settings))))
        budget.check()
        with self.new_log() as log:
            process = self.launch(
                [sys.executable, "-P", "-m", other_worker.__name__],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=python_environment() | {"TMPDIR": str(self.folder)},
            )
        root_lp = _root_lp(model, budget) if self.wants_root_lp else None
        self.wait(budget)
        self.let_finish()
        if reply.exists():
            answer: Answer = pickle.loads(reply.read_bytes())
            return replace(answer, root_lp=root_lp)
        if budget.expired:
            return Answer(Ending.STOPPED, root_lp=root_lp)
        reason = self.log.read_text(errors="replace").strip().splitlines()[-1:]
        raise SolverError(
            f"{self.name} failed: {''.join(reason) or f'exit status {process.returncode}'}"
        )


def _root_lp(model: Model, budget: Budget) -> float | None:
    """Pyomo reports none. It is the same for every solver, so HiGHS works it out meanwhile."""
    with closing(Highs(1)) as highs, suppress(OutOfTime, ValueError):  # a row that is not linear
        return highs.root_lp(model, budget)
    return None
