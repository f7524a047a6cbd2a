"""HiGHS, through highspy in a worker process that serves all the solves of a run."""

import json
import math
import os
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from flowfront.milp.modelling import Model
from flowfront.milp.solvers.base import POLL_SECONDS, Answer, Ending, Solver, chosen_arcs
from flowfront.shop.budget import Budget
from flowfront.shop.errors import SolverError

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
    "kUnboundedOrInfeasible": Ending.INFEASIBLE,  # both objectives are bounded below
}


class Highs(Solver):
    def __init__(self, threads: int) -> None:
        super().__init__(threads)
        self._start()  # now, so that its imports overlap with the warm start

    def _start(self) -> None:
        script = Path(__file__).with_name("highs_worker.py")
        self.process = subprocess.Popen(
            [sys.executable, "-P", str(script)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, start_new_session=True,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )  # fmt: skip
        self._messages: queue.Queue[dict[str, Any]] = queue.Queue()
        threading.Thread(
            target=_relay, args=(self.process.stdout, self._messages), daemon=True
        ).start()

    def kill(self) -> None:
        process = self.process
        super().kill()
        if process is not None and process.stdin is not None:
            with suppress(BrokenPipeError):
                process.stdin.close()

    def solve(self, model: Model, warm: bool, budget: Budget) -> Answer:
        columns = self.write(model, budget)
        if self.process is None:
            self._start()
        assert self.process is not None and self.process.stdin is not None
        options = {
            "threads": self.threads,
            **_EXACT,
            **_CHEAP_NODES,
            **(_NO_HEURISTICS if warm else {}),
        }
        start = {name: x.value for name, x in columns.items()} if warm else {}
        request = {"path": str(self.folder / "model.lp"), "options": options, "start": start}
        try:
            print(json.dumps(request), file=self.process.stdin, flush=True)
        except BrokenPipeError:
            raise SolverError("HiGHS ended unexpectedly") from None
        state: dict[str, Any] = {"bound": -math.inf}
        started_warm = False
        while "status" not in state and not budget.expired:
            try:
                message = self._messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if "solution" in message and "solution" not in state and warm:
                started_warm = {n for n in start if start[n]} <= set(message["solution"])
            state |= message
        if "status" not in state:
            self.kill()
        elif state["status"] not in _ENDINGS:
            self.kill()
            raise SolverError(f"HiGHS failed ({state['status']})")
        arcs = chosen_arcs(columns, state["solution"]) if "solution" in state else None
        ending = _ENDINGS.get(state.get("status", ""), Ending.STOPPED)
        return Answer(ending, arcs, state["bound"], started_warm)


def _relay(stream: IO[str], messages: "queue.Queue[dict[str, Any]]") -> None:
    with stream:
        for line in stream:
            if line.startswith("{") and line.endswith("\n"):
                messages.put(json.loads(line))
    messages.put({"status": "its process ended"})
