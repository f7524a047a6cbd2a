"""The solver on its own, its own figures, and who is named for a proof."""

import json
import subprocess
import sys

import pytest

import flowfront as ff
from flowfront.milp.solvers.base import Answer, Ending
from flowfront.milp.solvers.cbc import Cbc
from flowfront.milp.solvers.highs import Highs
from support import REFERENCE, assert_front, reference_shop

SMALL = ff.generate(4, 2, [2, 1], seed=3, due_spread=0.1)
RELAXED = """
import sys, highspy
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("solve_relaxation", True)
highs.readModel(sys.argv[1])
highs.run()
print(highs.getObjectiveValue(), highs.getNumCol())
"""


@pytest.mark.parametrize("formulation", ["tight", "paper"])
@pytest.mark.parametrize("solver", ["highs", "cbc"])
def test_the_solver_alone_proves_the_exported_model(tmp_path, solver, formulation):
    result = ff.solve(SMALL, 0.3, solver=solver, formulation=formulation, unaided=True)
    own = result.statistics
    assert (result.status, result.proved_by, result.methods) == ("optimal", solver, ("milp",))
    assert (own["warm_starts"], own["cases"], own["nodes"] >= 0) == (0, 0, True)
    assert [result.objective, own["solver_bound"]] == pytest.approx(
        [ff.solve(SMALL, 0.3).objective] * 2
    )
    ff.export(SMALL, tmp_path / "model.lp", 0.3, formulation=formulation)
    printed = subprocess.check_output([sys.executable, "-c", RELAXED, tmp_path / "model.lp"])
    assert [own["root_lp"], own["variables"]] == pytest.approx(
        list(map(float, printed.split())), rel=1e-5, abs=1e-6
    )


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("name", ["features1", "features2", "features3", "features4"])
def test_unaided_fronts_equal_enumeration(solver, name):
    result = ff.front(reference_shop(name), solver=solver, unaided=True)
    assert_front(result, REFERENCE[name])
    assert (result.proved_by, result.statistics["warm_starts"]) == (solver, 0)
    assert len(result.solver_calls) == result.statistics["solves"] >= len(result.points)
    assert "solver_bound" not in result.statistics  # each call had a problem of its own


def test_an_unaided_gap_rests_on_the_solvers_bound_alone():
    keys = {"formulation": "paper", "solver": "cbc", "solver_options": {"maxNodes": 20}}
    alone, aided = (ff.solve("problem2", 0.25, unaided=flag, **keys) for flag in (True, False))
    assert (alone.status, alone.proved_by) == ("feasible", None)
    assert alone.bound == pytest.approx(alone.statistics["solver_bound"], abs=1e-3)
    assert max(alone.bound, aided.statistics["solver_bound"]) < aided.bound
    assert aided.bound < ff.solve("problem2", 0.25).objective
    assert (alone.statistics["variables"], alone.statistics["rows"]) == (643, 1124)


def test_an_unaided_solver_that_finds_nothing_gets_no_schedule_of_ours(monkeypatch):
    monkeypatch.setattr(Highs, "solve", lambda *_: Answer(Ending.STOPPED, bound=7.0))
    result = ff.solve("problem4", formulation="paper", unaided=True)
    assert (result.status, result.points, result.bound) == ("unknown", (), 7.0)


def test_an_unaided_solver_keeps_its_own_settings(monkeypatch):
    commands, launch = [], Cbc.launch
    monkeypatch.setattr(
        Cbc,
        "launch",
        lambda cbc, words, **keys: commands.append(words) or launch(cbc, words, **keys),
    )
    ff.solve(SMALL, solver="cbc", unaided=True)
    assert commands and not {"-cuts", "-preprocess", "-mipstart"} & set(commands[0])


def test_unaided_takes_no_start_and_no_other_method(cli):
    with pytest.raises(ff.InputError, match="unaided: the solver then gets no schedule"):
        ff.solve(SMALL, unaided=True, start_from=ff.solve(SMALL))
    done = cli("solve", "problem2", "--unaided", "--method", "tree-search")
    assert (done.status, "only the method milp" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("shop", "keys", "prover"),
    [
        ("problem2", {}, "enumeration"),
        ("problem2", {"method": "tree-search"}, "tree-search"),
        ("problem2", {"method": "milp", "no_probing": True}, "highs"),
        ("problem3", {"method": "milp"}, "preprocessing"),
        ("problem3", {"max_makespan": 1}, "lower-bound"),
        ("problem3", {"method": "wfa", "evaluations": 50}, None),
        (ff.Instance([1], [[1], [2]]), {"method": "wfa", "evaluations": 50}, "lower-bound"),
    ],
)
def test_a_proof_names_who_gave_it(tmp_path, shop, keys, prover):
    result = ff.solve(shop, 0.25, **keys)
    assert result.proved_by == prover
    assert bool(result.solver_calls) == (prover == "highs")
    assert (prover or "not proven").replace("-", " ") in result.headline().replace("-", " ")
    ff.write(result, tmp_path / "result.json")
    assert json.loads((tmp_path / "result.json").read_text()).get("proved_by") == prover
    assert ff.read_result(tmp_path / "result.json") == result
