"""Runs CP-SAT in a process of its own: pickled requests in, and pickled progress out.

OR-Tools and highspy each bring a HiGHS, and cannot share a process. Reporting each solution and
bound as it comes also lets the parent kill this one at its deadline and lose nothing.
"""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import psutil
from ortools.sat.python import cp_model

from flowfront.cpsat.model import Model
from flowfront.cpsat.problem import Problem
from flowfront.cpsat.variables import total
from flowfront.shop.network import Draft
from flowfront.shop.timetable import Placement

_HINT_SHARE = 0.3  # of the time, at most, for completing the schedule to start from
_FEW_TICKS = 2**20
_sending = threading.Lock()


def send(**message: Any) -> None:
    with _sending:
        sys.stdout.buffer.write(pickle.dumps(message))
        sys.stdout.buffer.flush()


class _Reporter(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
    def __init__(self, model: Model) -> None:
        super().__init__()
        self._model = model

    def on_solution_callback(self) -> None:
        send(solution=self._model.solution(self))


def _solver(model: Model, deadline: float, threads: int, seed: int, proves: bool = False) -> Any:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.max_time_in_seconds = min(max(deadline - time.monotonic(), 0), 1e9)
    parameters.num_workers, parameters.random_seed = threads, seed % 2**31
    parameters.catch_sigint_signal = False
    # OR-Tools 9.15 adds up coefficients in 32 bits there, and can then prove a wrong optimum. See
    # https://github.com/google/or-tools/issues/5293.
    parameters.presolve_inclusion_work_limit = 0
    if model.problem.is_coupled and not model.problem.is_regular:
        # Without the whole linear relaxation it improves the starts by one tick for each solution.
        parameters.linearization_level = 2
        parameters.extra_subsolvers.append("max_lp")
        return solver
    if model.horizon > _FEW_TICKS:
        return solver
    # On job shops and open shops these two make a proof five to ten times as quick. But they may
    # follow a circle of precedences tick by tick, which never ends on a fine scale.
    parameters.use_dynamic_precedence_in_disjunctive = True
    if threads == 1:
        parameters.linearization_level = 0
    elif threads == 2 and proves:  # by default the second would only improve schedules
        parameters.subsolvers.extend(["no_lp", "objective_lb_search_no_lp"])
        parameters.num_full_subsolvers = 2
    return solver


def minimise(
    problem: Problem, deadline: float, threads: int, seed: int, *,
    weights: Sequence[float], caps: Sequence[float], proves: bool, turn: int,
    start: tuple[Sequence[Placement], Mapping[int, Draft]] | None,
) -> None:  # fmt: skip
    """The weighted sum of the goal's two objectives, in one of the problem's passes."""
    model = Model(problem.passes[turn], caps)
    factors, unit = model.problem.whole_weights(weights)
    model.cp.minimize(
        total(f * value for f, value in zip(factors, model.values, strict=False) if f)
    )
    if start is not None:
        # CP-SAT takes a hint as its first solution only if it is complete, so let it fill it in.
        now = time.monotonic()
        timer = _solver(model, now + _HINT_SHARE * (deadline - now), 1, seed)
        timer.parameters.stop_after_first_solution = True
        if timer.solve(model.following(*start)) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            values = list(timer.response_proto.solution)
            model.cp.proto.solution_hint.vars.extend(range(len(values)))
            model.cp.proto.solution_hint.values.extend(values)
            send(started_warm=True)
    solver = _solver(model, deadline, threads, seed, proves)
    solver.best_bound_callback = lambda bound: send(bound=bound * unit)
    status = solver.solve(model.cp, _Reporter(model))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        send(bound=solver.best_objective_bound * unit)
    send(status=solver.status_name(status), trouble=solver.solution_info())


def explain(
    problem: Problem, deadline: float, threads: int, seed: int, *, caps: Sequence[float]
) -> None:
    """Report ever smaller sets of conditions that no schedule keeps, by dropping each in turn."""

    def is_conflict(kept: list[str], tries_left: int) -> bool:
        copy, now = model.cp.clone(), time.monotonic()
        copy.add_bool_and(literal if w in kept else ~literal for w, literal in conditions.items())
        solver = _solver(model, now + (deadline - now) / min(tries_left, 4), threads, seed)
        return bool(solver.solve(copy) == cp_model.INFEASIBLE)

    for own in problem.passes:
        model = Model(own, caps, explains=True)
        conflict = list(conditions := model.conditions or {})
        if own is problem or is_conflict(conflict, 2):
            break
    chunk = len(conflict)
    send(conflict=conflict)
    while chunk := chunk // 2:
        for first in range(len(conflict) - chunk, -chunk, -chunk):
            rest = conflict[: max(first, 0)] + conflict[first + chunk :]
            if time.monotonic() < deadline and is_conflict(rest, len(conflict)):
                send(conflict=(conflict := rest))
    send(status="DONE")


def _keep_within(most_bytes: float) -> None:
    """CP-SAT has no limit on memory that it keeps."""
    while psutil.Process().memory_info().rss < most_bytes:
        time.sleep(0.05)
    send(status="MEMORY")
    os._exit(1)


def main() -> None:
    threading.Thread(target=_keep_within, args=[float(sys.argv[1])], daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows the console's Ctrl-C comes here too
    send(status="READY")
    tasks: dict[str, Callable[..., None]] = {"minimise": minimise, "explain": explain}
    with suppress(EOFError):
        while True:
            task, seconds, about, threads, seed, keywords = pickle.load(sys.stdin.buffer)
            deadline = time.monotonic() + seconds
            if about:
                problem = Problem(*about)
            tasks[task](problem, deadline, threads, seed, **keywords)


if __name__ == "__main__":
    main()
