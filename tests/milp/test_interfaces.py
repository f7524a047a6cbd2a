"""Refusals, exported files, other solvers and a researcher's own constraints."""

import subprocess
import sys

import pulp
import pyomo.environ as pyo
import pytest

import flowfront as ff
from flowfront.milp.solvers.cbc import _binary
from support import REFERENCE, assert_front, least, reference_shop

SMALL = ff.generate(3, 2, 2, due_spread=0.1).replace(jobs=["a b", "é", "=1"], name="my shop")


def test_refusals():
    with pytest.raises(ff.InputError, match="does not cover release dates, weights, skipped"):
        ff.solve(reference_shop("features1"), formulation="paper")
    with pytest.raises(ff.InputError, match=r"too large for the MILP.*iterated-greedy"):
        ff.solve(ff.generate(200), method="milp")
    with pytest.raises(ff.InputError, match="Pyomo cannot find 'nonesuch'"):
        ff.solve(SMALL, solver="nonesuch")


def test_another_pyomo_solver_by_name():
    result = ff.solve(reference_shop("features1"), 0.9, solver="appsi_highs")
    assert (result.method, result.status) == ("milp", "optimal")
    assert result.objective == pytest.approx(least(REFERENCE["features1"], 0.9))


@pytest.mark.parametrize("formulation", ["tight", "paper"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_both_solvers_solve_an_exported_file(tmp_path, formulation, suffix):
    path = tmp_path / f"model.{suffix}"
    ff.export(SMALL, path, 0.3, formulation=formulation)
    assert path.read_text().isascii()
    assert "x(1_2_2_1" in path.read_text()
    script = (
        "import highspy,sys; h=highspy.Highs(); h.readModel(sys.argv[1]); h.run(); "
        "print(h.getObjectiveValue())"
    )
    highs = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()[-1]
    cbc = (
        subprocess.check_output([_binary(), path, "-solve"], text=True)
        .split("Objective value:")[1]
        .split()[0]
    )
    values = [float(highs), float(cbc)]
    if suffix == "mps":  # PuLP reads no LP files
        _, problem = pulp.LpProblem.fromMPS(str(path))
        problem.solve(pulp.COIN_CMD(path=_binary(), msg=False))
        values.append(pulp.value(problem.objective))
    assert values == pytest.approx([ff.solve(SMALL, 0.3).objective] * len(values), abs=1e-3)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_a_users_constraint_and_fixed_arc_are_obeyed(solver):
    shop = ff.generate(4, 2, 1, due_spread=0.1)
    free = ff.solve(shop)
    last = int(free.points[0].sequences[0][0][-1])
    constrained, fixed = ff.build_model(shop), ff.build_model(shop)
    constrained.first = pyo.Constraint(rule=lambda m: m.x[0, last, 1, 1] == 1)
    fixed.x[0, last, 1, 1].fix(1)
    one, two = (ff.solve(shop, model=model, solver=solver) for model in (constrained, fixed))
    assert (one.status, one.points[0].sequences[0][0][0]) == ("optimal", str(last))
    assert one.objective == pytest.approx(two.objective)
    assert one.objective > free.objective
    fixed.own = pyo.Objective(expr=-fixed.makespan)
    bounds = {"max_makespan": free.points[0].makespan, "max_tardiness": free.points[0].tardiness}
    assert ff.solve(shop, model=fixed, solver=solver, **bounds).status == "infeasible"


def test_a_users_model_is_left_as_it_was():
    shop = reference_shop("features1")
    model = ff.build_model(shop)
    rows = model.nconstraints()
    assert_front(ff.front(shop, model=model), REFERENCE["features1"])
    assert model.nconstraints() == rows
    with pytest.raises(ff.InputError, match="not built by build_model for this shop"):
        ff.front(shop, model=model, learning_rate=0.5)
