"""The four ways in which an ε-constraint run goes wrong, and solvers that stop or fail."""

from dataclasses import replace

import numpy as np
import pytest

import flowfront as ff
from flowfront.milp import runs, screening
from flowfront.milp.schedules import arcs_in
from flowfront.milp.solvers.base import Answer, Ending
from flowfront.milp.solvers.cbc import Cbc
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import nondominated
from support import REFERENCE, assert_front, brute_front, least, reference_shop

KEY = "problem2 at learning_index -0.514"
solvers = pytest.mark.parametrize("solver", ["highs", "cbc"])


def cold(shop, solver="cbc", goal=None, formulation="tight"):
    with runs.MilpRun(shop, goal or Goal(), solver, formulation, 1) as run:
        return run.solve([], Budget())


def stand_in(monkeypatch, behaviour):
    """CBC, with `behaviour(number of the solve, model, real solve)` deciding each answer."""

    class StandIn(Cbc):
        solves = 0

        def solve(self, model, warm, budget):
            self.solves += 1
            return behaviour(self.solves, model, lambda: Cbc.solve(self, model, warm, budget))

    monkeypatch.setattr(runs, "open_solver", lambda name, threads: StandIn(threads))
    monkeypatch.setattr(screening, "MOST_JOBS", 0)  # or it may leave the solver nothing to do


def close_points(gap):
    """One machine and four jobs, with Pareto points about `gap` apart in both objectives."""
    setups = gap * np.random.RandomState(91).randint(0, 6, (1, 5, 4))
    return ff.Instance([1], [[250 + 2 * gap * job] for job in range(4)], setups=setups, due=[0] * 4)


@solvers
@pytest.mark.parametrize("gap", [0.1, 0.001], ids=["step of 1", "relative gap"])
def test_close_points_are_all_found(solver, gap):
    """At 0.001 they are a hundred times closer than the solvers' default relative gap."""
    expected = brute_front(close_points(gap))
    assert len(expected) > 2
    assert expected[0][1] - expected[-1][1] < 20 * gap
    outcome = cold(close_points(gap), solver)
    assert outcome.complete
    assert_front(nondominated(outcome.schedules), expected)


def test_a_schedule_that_slips_under_epsilon_is_caught(monkeypatch):
    shop = reference_shop(KEY)
    quickest = ff.choose(shop, ff.front(shop), 1)

    def slipping(number, model, solve):
        if number == 3:  # asked for less tardiness, it offers the same schedule again
            return Answer(Ending.OPTIMAL, arcs_in(quickest, "tight"), quickest.makespan)
        return solve()

    stand_in(monkeypatch, slipping)
    result = ff.front(shop, method="milp")
    assert (result.status, result.statistics["exclusions"]) == ("optimal", 1)
    assert_front(result, REFERENCE[KEY])


@pytest.mark.parametrize("after", [2, 4])
def test_a_time_out_is_not_infeasibility(monkeypatch, after):
    stand_in(
        monkeypatch, lambda number, _, solve: solve() if number <= after else Answer(Ending.STOPPED)
    )
    result = ff.front(reference_shop(KEY), method="milp")
    assert result.status == "feasible"
    assert (
        ff.metrics.coverage(result.lower_bound, [(c + 1e-5, t + 1e-5) for c, t in REFERENCE[KEY]])
        == 1
    )


def test_a_solver_that_returns_nothing_leaves_the_warm_start(monkeypatch):
    stand_in(monkeypatch, lambda *_: Answer(Ending.STOPPED))
    result = ff.solve(reference_shop(KEY), 0.25, method="milp")
    assert result.status == "feasible"
    assert 0 < result.bound < least(REFERENCE[KEY], 0.25)
    assert result.gap == pytest.approx(1 - result.bound / result.objective)
    assert ff.solve("problem1", max_makespan=670, method="milp").status == "unknown"


def test_a_false_infeasible_or_an_open_gap_is_no_proof(monkeypatch):
    stand_in(monkeypatch, lambda *_: Answer(Ending.INFEASIBLE))
    assert ff.solve("problem2", method="milp").status == "feasible"
    stand_in(monkeypatch, lambda _, __, solve: replace(solve(), bound=0.0, arcs=None))
    assert ff.solve("problem2", method="milp").status == "feasible"


def test_a_crash_keeps_what_was_found(monkeypatch):
    def crash(*_):
        raise ff.SolverError("it broke")

    stand_in(monkeypatch, crash)
    result = ff.front("problem2", method="milp")
    assert (result.status, len(result.points)) == ("feasible", 4)
    assert "it broke" in result.notes[0]


@solvers
@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_warm_starts_are_accepted(solver, formulation):
    shop = ff.read("problem2") if formulation == "tight" else ff.generate(3, 2, 2, due_spread=0.1)
    result = ff.solve(shop, method="milp", solver=solver, formulation=formulation)
    assert result.statistics["warm_starts"] == result.statistics["solves"] == 1


@solvers
def test_proven_infeasibility(solver):
    assert (
        ff.solve("problem1", max_makespan=670, method="milp", solver=solver).status == "infeasible"
    )


@solvers
@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_a_real_time_limit_gives_a_valid_bound(solver, formulation):
    optimum = ff.solve("problem3", 0.25).objective
    result = ff.solve(
        "problem3",
        0.25,
        method="milp",
        solver=solver,
        formulation=formulation,
        time_limit=1.5,
        no_probing=True,
    )
    assert result.status == "feasible"
    assert 0 < result.bound < optimum <= result.objective + 1e-9
