"""Solvers that Pyomo reaches, and the branches for Windows, taken on any system."""

import subprocess
import sys
import tempfile
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

import flowfront as ff
from flowfront.milp.formulations import build
from flowfront.milp.schedules import arcs_in
from flowfront.milp.solvers import base, cbc, highs, other, other_worker
from flowfront.milp.solvers.base import Ending
from flowfront.runtime import janitor
from flowfront.runtime.budget import Budget

SMALL = ff.generate(4, 2, [2, 1], seed=3, due_spread=0.1)


def paper_model(shop):
    model = build(ff.read(shop), "paper")
    model.goal = pyo.Objective(expr=model.makespan + model.tardiness)
    return model


@pytest.mark.parametrize("name", ["scip", "scip_direct"])
def test_scip_gets_the_warm_start_and_reports_its_figures(cli, name):
    ff.write(SMALL, "shop.json")
    flags = ["--solver", name, "--formulation", "paper", "--solver-log", "--out", "result.json"]
    log = cli("solve", "shop.json", *flags).err
    result = ff.read_result("result.json")
    assert (result.proved_by, result.statistics["warm_starts"]) == (name, 1)
    assert "completesol" in log  # the heuristic with which SCIP takes a start
    assert result.objective == pytest.approx(ff.solve(SMALL).objective)
    assert result.statistics["nodes"] > 0 and result.statistics["root_lp"] < result.objective


@pytest.mark.parametrize("kind", ["package", "program"])
def test_the_time_limit_is_what_is_left_after_translating(monkeypatch, kind):
    """The clock is moved, so this does not depend on the machine's speed."""
    clock, limits = [0.0], []

    def translate(*_):
        clock[0] += 40

    def solve(*_, **__):
        if kind == "program":
            translate()
            solver.create_command_line("scip", [])
        limits.append(solver.options["limits/time"])
        return SimpleNamespace(solver=SimpleNamespace(termination_condition="infeasible"))

    solver = SimpleNamespace(options={}, solve=solve)
    if kind == "program":
        solver.create_command_line = lambda *_: None
    else:
        solver.set_instance = translate
    monkeypatch.setattr(other_worker, "time", SimpleNamespace(time=lambda: clock[0]))
    monkeypatch.setattr(other_worker, "pyo", SimpleNamespace(SolverFactory=lambda _: solver))
    other_worker.solve(None, other_worker.Settings("scip", False, 1, 100.0, {}, False))
    assert 45 < limits[0] < 60


@pytest.fixture
def windows(monkeypatch):
    """No signal reaches a child there, and `taskkill` ends it."""
    for module in (base, cbc, janitor):
        monkeypatch.setattr(module, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.delattr("os.killpg")
    run = subprocess.run
    monkeypatch.setattr(
        subprocess, "run", lambda words, **keys: words[0] == "taskkill" or run(words, **keys)
    )
    monkeypatch.setattr(base, "GRACE_SECONDS", 60)  # so that a busy machine fails no test


@pytest.mark.parametrize("opened", [cbc.Cbc, lambda threads: other.PyomoSolver("scip", threads)])
def test_on_windows_a_solver_that_runs_out_of_time_hands_in_its_best(windows, opened):
    shop, solver = ff.read("problem4"), opened(1)
    model, start = paper_model(shop), ff.solve(shop, method="wfa", evaluations=10)
    chosen = set(arcs_in(ff.choose(shop, start), "tight"))
    for key, arc in model.x.items():
        arc.value = int(key in chosen)
    try:
        # Starting up counts against the time, and on a busy machine may take all of it.
        answers = (solver.solve(model, True, Budget(seconds)) for seconds in (6, 18, 54))
        answer = next(answer for answer in answers if answer.arcs)
    finally:
        solver.close()
    assert (answer.ending, len(answer.arcs)) == (Ending.STOPPED, 20)


def test_highs_is_given_no_path_that_may_not_be_ascii(tmp_path, monkeypatch):
    (tmp_path / "Müller 仕事").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "Müller 仕事"))
    sent, dumps = [], highs.json.dumps
    monkeypatch.setattr(highs.json, "dumps", lambda request: sent.append(request) or dumps(request))
    assert ff.solve(SMALL, unaided=True, solver_log=True).proved_by == "highs"
    assert sent and all(repr(request).isascii() for request in sent)
