"""The peer for exact solving: a CP-SAT model with circuits and cumulatives.

It covers the paper's problem. Times are in ten-thousandths, so its proofs hold up to that rounding.
"""

import time
from typing import Any

from ortools.sat.python import cp_model

import flowfront as ff

_SCALE = 10_000


def solve(
    shop: ff.Instance, alpha: float, start: ff.Schedule, seconds: float
) -> tuple[float, float]:
    """The seconds taken, model building included, and the gap, which is 0 for a proof."""
    began = time.monotonic()
    model: Any = cp_model.CpModel()
    horizon = int((shop.processing + shop.setups.max(axis=1).T).sum() * _SCALE)
    ends = [0] * shop.num_jobs
    for stage in range(shop.num_stages):
        ends = _add_stage(model, shop, stage, ends, horizon, start)
    makespan = model.new_int_var(0, horizon, "")
    model.add_max_equality(makespan, ends)
    late = [model.new_int_var(0, horizon, "") for _ in ends]
    for variable, end, due in zip(late, ends, shop.due.tolist(), strict=True):
        model.add_max_equality(variable, [0, end - round(due * _SCALE)])
    weight = round(alpha * 100)
    model.minimize(weight * makespan + (100 - weight) * sum(late))

    # CP-SAT takes a hint as its first solution only if it is complete, so let it fill in the times.
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert solver.solve(model) == cp_model.OPTIMAL
    model.clear_hints()
    for index, value in enumerate(solver.response_proto.solution):
        model.add_hint(model.get_int_var_from_proto_index(index), value)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 2
    solver.parameters.max_time_in_seconds = seconds
    solver.solve(model)
    objective = solver.objective_value / (100 * _SCALE)
    assert objective <= alpha * start.makespan + (1 - alpha) * start.tardiness + 0.5
    return time.monotonic() - began, 1 - solver.best_objective_bound / solver.objective_value


def _add_stage(
    model: Any, shop: ff.Instance, stage: int, arrivals: list[Any], horizon: int, start: ff.Schedule
) -> list[Any]:
    n, setups = shop.num_jobs, shop.setups[stage].astype(int).tolist()
    factors = [round(factor * _SCALE) for factor in shop.factors[stage].tolist()]
    used = {
        (i + 1, j + 1)
        for jobs in start.orders[stage]
        if jobs
        for i, j in zip((-1, *jobs), (*jobs, -1), strict=True)
    }
    arcs = {(i, j): model.new_bool_var("") for i in range(n + 1) for j in range(n + 1) if i != j}
    for arc, literal in arcs.items():
        model.add_hint(literal, arc in used)
    model.add_multiple_circuit([(*arc, literal) for arc, literal in arcs.items()])
    model.add(sum(arcs[0, j + 1] for j in range(n)) <= shop.machines[stage])
    begins, ends = ([model.new_int_var(0, horizon, "") for _ in range(n)] for _ in range(2))
    positions = [model.new_int_var(0, n - 1, "") for _ in range(n)]
    intervals = []
    for j in range(n):
        options = {i: setups[i][j] for i in range(n + 1) if i != j + 1}
        low, high = min(options.values()), max(options.values())
        base, factor = model.new_int_var(low, high, ""), model.new_int_var(min(factors), _SCALE, "")
        setup = model.new_int_var(low * min(factors), high * _SCALE, "")
        model.add(base == sum(value * arcs[i, j + 1] for i, value in options.items()))
        model.add_element(positions[j], factors, factor)
        model.add_multiplication_equality(setup, [base, factor])
        size = setup + round(shop.processing[j, stage] * _SCALE)
        intervals.append(model.new_interval_var(begins[j], size, ends[j], ""))
        model.add(begins[j] >= arrivals[j])
        model.add(positions[j] == 0).only_enforce_if(arcs[0, j + 1])
        for i in set(range(n)) - {j}:
            model.add(begins[j] >= ends[i]).only_enforce_if(arcs[i + 1, j + 1])
            model.add(positions[j] == positions[i] + 1).only_enforce_if(arcs[i + 1, j + 1])
    model.add_cumulative(intervals, [1] * n, shop.machines[stage])
    return ends
