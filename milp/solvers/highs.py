"""HiGHS, through highspy in a worker process that serves all the solves of a run."""

import json
import math
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import (
    POLL_SECONDS,
    ROOT_LP_SHARE,
    Answer,
    Ending,
    Solver,
    sorted_out,
    start_values,
)
from flowfront.runtime.budget import Budget
from flowfront.runtime.janitor import python_environment
from flowfront.shop.errors import InputError, SolverError

_EXACT = {"mip_rel_gap": 0.0, "mip_abs_gap": 1e-7, "mip_feasibility_tolerance": 1e-7}
# These trees are wide and their LPs small, so cheap nodes beat cuts, restarts and strong branching.
_CHEAP_NODES = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_find_analytic_centre": False,
}
_NO_HEURISTICS = {  # the warm start is nearly always optimal already
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_ENDINGS = {
    "kOptimal": Ending.OPTIMAL,
    "kInfeasible": Ending.INFEASIBLE,
    "kUnboundedOrInfeasible": Ending.UNBOUNDED,
    "kUnbounded": Ending.UNBOUNDED,
    **dict.fromkeys(
        ("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kObjectiveBound", "kObjectiveTarget"),
        Ending.STOPPED,
    ),
}


class Highs(Solver):
    refuses = ("nonlinear", "SOS")

    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._start()  # now, so that its imports overlap with the warm start

    def _start(self) -> None:
        script = Path(__file__).with_name("highs_worker.py")
        process = self.launch(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self.folder,  # so that HiGHS gets no path, which it can only open in ASCII
            env=python_environment(),
        )
        self._messages: queue.Queue[dict[str, Any]] = queue.Queue()
        self._ready = threading.Event()
        relayed = (process.stdout, self._messages, self._ready)
        threading.Thread(target=_relay, args=relayed, daemon=True).start()

    def get_ready(self, budget: Budget) -> None:
        with budget.starting_up():
            while not self._ready.wait(POLL_SECONDS) and not budget.interrupted:
                pass

    def kill(self) -> None:
        process = self.process
        super().kill()
        if process is not None and process.stdin is not None:
            with suppress(BrokenPipeError):
                process.stdin.close()

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        columns = self.write(model, budget)
        root_lp = self._root_lp(budget) if self.wants_root_lp else None
        tuning = {"threads": self.threads, **_EXACT}
        if self.is_tuned:
            tuning |= _CHEAP_NODES | (_NO_HEURISTICS if warm else {})
        start = start_values(columns) if warm else {}
        state = self._ask(budget, tuning, self.options, start, self.shows_log)
        solution = state.get("solution", {}).items()
        arcs, values = sorted_out(model, ((columns[n], v) for n, v in solution if n in columns))
        return Answer(
            _ENDINGS.get(state.get("status", ""), Ending.STOPPED),
            arcs if "solution" in state else None,
            state["bound"],
            state.get("started_warm", False),
            state["objective"],
            values,
            state.get("nodes"),
            root_lp,
        )

    def root_lp(self, model: Model, budget: Budget) -> float | None:
        """The optimum without integrality, if a small share of the time is enough for it."""
        self.write(model, budget)
        return self._root_lp(budget)

    def _root_lp(self, budget: Budget) -> float | None:
        settings: dict[str, Any] = {"threads": self.threads, "solve_relaxation": True}
        settings["time_limit"] = budget.remaining * ROOT_LP_SHARE
        try:
            state = self._ask(budget, settings, {}, {}, logs=False)
        except SolverError:  # a figure for the record must not cost the solve
            return None
        return state["objective"] if state.get("status") == "kOptimal" else None

    def _ask(
        self, budget: Budget, tuning: dict[str, Any], options: dict[str, Any],
        start: dict[str, float], logs: bool,
    ) -> dict[str, Any]:  # fmt: skip
        """The latest of each thing that the worker reports on `model.lp` within the budget."""
        if self.process is None:
            self._start()
        assert self.process is not None and self.process.stdin is not None
        self.new_log().close()
        log = self.log.name if logs else None
        request = {"tuning": tuning, "options": options, "log": log, "start": start}
        try:
            print(json.dumps(request), file=self.process.stdin, flush=True)
        except OSError:
            raise SolverError("HiGHS ended unexpectedly") from None
        state: dict[str, Any] = {"bound": -math.inf, "objective": -math.inf}
        while "status" not in state and not budget.expired:
            self.show_log()
            try:
                message = self._messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if "solution" in message and "solution" not in state and start:
                first = message["solution"]
                state["started_warm"] = all(
                    abs(first.get(name, 0) - value) < 0.5 for name, value in start.items()
                )
            state |= message
            self.bound_so_far = state["bound"]
        self.show_log()
        if state.get("status") == "kSolveError" and "presolve" not in tuning | options:
            # Its presolve can fail where a row is all but met, as ours are by the best schedule.
            return self._ask(budget, tuning | {"presolve": "off"}, options, start, logs)
        if state.get("status") not in _ENDINGS:
            self.kill()
            if "rejected" in state:
                name, value = state["rejected"], options[state["rejected"]]
                raise InputError(f"solver_options: HiGHS has no {name!r} that takes {value!r}")
            if "status" in state:
                raise SolverError(f"HiGHS failed ({state['status']})")
        return state


def _relay(
    stream: IO[str], messages: "queue.Queue[dict[str, Any]]", ready: threading.Event
) -> None:
    with stream:
        for line in stream:
            ready.set()
            if line.startswith("{") and line.endswith("\n"):
                messages.put(json.loads(line))
    messages.put({"status": "its process ended"})
    ready.set()
