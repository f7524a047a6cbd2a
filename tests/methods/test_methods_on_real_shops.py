"""Every method and bound on every addition of format 2, against brute force."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
import pytest

import flowfront as ff
from flowfront.bounds.ideal import ideal_bound
from flowfront.milp.runs import MilpRun
from flowfront.runtime import ordering
from flowfront.runtime.budget import Budget
from flowfront.runtime.construct import dispatch_by_due_date
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.packed import pack
from flowfront.runtime.kernels.timing import INVALID
from flowfront.shop.pareto import nondominated
from flowfront.treesearch.root_bound import root_corner
from flowfront.treesearch.search import tree_search
from flowfront.treesearch.worker import filled_tables
from real_shops import REAL, real_front, real_reference, real_shop
from rules import solved_directly
from support import assert_front, least, one_round, pairs

SEEDS = range(150)
HEURISTICS = ["iterated-greedy", "nswfa", "nrwfa", "nsga2", "nrga"]


def searched(shop, goal=None, **options):
    outcome = tree_search(shop, goal or Goal(), [], Budget(), **options)
    assert outcome.complete
    return outcome.schedules


@pytest.mark.slow
@pytest.mark.parametrize("key", REAL)
def test_the_exact_methods_give_the_reference_fronts(key):
    shop = real_reference(key)
    for options in ({}, {"method": "tree-search"}, {"method": "milp"}, {"solver": "cbc"}):
        if shop.learning_gain != "jobs" and options not in ({}, {"method": "tree-search"}):
            with pytest.raises(ff.InputError, match="milp does not serve learning by time"):
                ff.front(shop, **options)
            continue
        result = ff.front(shop, **options)
        assert (result.status, ff.check(shop, result).valid) == ("optimal", True)
        assert_front(result, REAL[key])


@pytest.mark.parametrize("options", [{}, {"threads": 3}, {"memory": 2000}], ids=str)
def test_the_tree_search_equals_brute_force(options):
    for seed in SEEDS:
        assert_front(searched(real_shop(seed), **options), real_front(seed))
    assert 3 < sum(not real_front(seed) for seed in SEEDS) < 20


def test_the_tightest_cutoffs_cut_no_optimum():
    for seed in SEEDS:
        for point in real_front(seed):
            assert_front(searched(real_shop(seed), Goal((), *np.add(point, 1e-7))), [point])


def test_the_memory_cuts_nothing_on_larger_shops():
    for seed in range(12):
        shop = real_shop(seed, (6, 2))
        assert_front(searched(shop, memory=2000), pairs(searched(shop)))


def test_every_bound_holds():
    met = 0
    for seed in SEEDS:
        shop, front = real_shop(seed), real_front(seed)
        root = root_corner(shop, filled_tables(shop, pack(shop), 2**20, 1, Budget()))
        for bound in (root, ideal_bound(shop)) if front else ():
            assert bound.makespan <= front[0][0] + 1e-6 and bound.tardiness <= front[-1][1] + 1e-6
        met += bool(front) and ideal_bound(shop).makespan > front[0][0] - 1e-6
    assert met > 20


def test_the_quick_bound_counts_closed_time_and_speeds():
    machines = [[ff.Machine(speed=2), ff.Machine(speed=0.5)]]
    days = {"start": "2027-03-01T06:00", "time_unit": "hours", "shifts": {"mon-fri": "06:00-14:00"}}
    assert ideal_bound(ff.Instance(machines, [[1]] * 110, **days)).makespan == pytest.approx(172)


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.slow
def test_the_milp_equals_brute_force_without_a_warm_start(solver):
    for seed in range(40):
        shop = real_shop(seed, gains=False)
        with MilpRun(shop, Goal(), solver, "tight", 1) as run:
            outcome = run.solve([], Budget())
        assert outcome.complete
        assert_front(nondominated(outcome.schedules), real_front(seed, None, False))


def test_the_milp_has_a_machine_index_only_where_machines_differ():
    shop = ff.read("problem2").replace(machines=[[{"speed": 2}, {"speed": 2}], [{"speed": 2}, {}]])
    assert {(key[-1], len(key)) for key in ff.build_model(shop).x} == {(1, 4), (2, 5)}
    with pytest.raises(ff.InputError, match="does not cover machine speeds, lags; use 'tight'"):
        ff.solve(shop.replace(lags=[1, 0]), formulation="paper")


@pytest.mark.slow
@pytest.mark.parametrize("key", ["closed", "mixed1", "lags"])
def test_the_model_on_its_own_and_with_a_users_rows(key):
    shop = real_reference(key)
    model = ff.build_model(shop)
    assert solved_directly(model, lambda m: m.makespan + m.tardiness) == pytest.approx(
        2 * least(REAL[key], 0.5)
    )
    model.C[1, 1].setlb(230)  # which is closed time in two of the shops
    model.order = pyo.Constraint(expr=model.C[2, 2] - model.processing[2, 2] >= model.C[3, 2])
    result = ff.solve(shop, model=model)
    ends = {(op.job + 1, op.stage + 1): op.end for op in ff.choose(shop, result).operations}
    assert (result.status, ends[1, 1] > 230 - 1e-9, ends[2, 2] > ends[3, 2]) == (
        "optimal",
        True,
        True,
    )
    direct = solved_directly(model, lambda m: m.makespan + m.tardiness)
    assert 2 * result.objective == pytest.approx(direct, abs=1e-2)


@pytest.mark.parametrize("alphas", [(), (1.0,)])
def test_the_kernels_equal_the_evaluator(alphas):
    compared = 0
    for seed in range(80):
        shop = real_shop(seed, (seed % 13 + 1, seed % 4 + 1))
        store = one_round(shop, alphas, seed)
        for i, corner in enumerate(store.corners()):
            sequences = store._schedule(store.plan(i)).sequences
            assert ff.check(shop, sequences).valid == (corner.makespan < INVALID), seed
            if corner.makespan < INVALID:
                assert pairs([ff.evaluate(shop, sequences)]) == [pytest.approx(corner)], seed
                compared += 1
    assert compared > 100


@pytest.mark.parametrize("method", [*HEURISTICS, "wfa"])
def test_heuristics_return_valid_schedules_or_a_proof_that_there_are_none(method):
    for seed in SEEDS[::2]:
        shop, front = real_shop(seed), real_front(seed)
        result = (ff.solve if method == "wfa" else ff.front)(
            shop, method=method, evaluations=1 + 9 * seed
        )
        assert (result.status == "infeasible") == (not front) == (not ff.check(shop, result)), seed
        if front:
            assert ff.metrics.coverage(np.subtract(front, 1e-6).tolist(), result) == 1


@pytest.mark.parametrize("key", REAL)
def test_iterated_greedy_finds_the_reference_fronts(key):
    assert_front(
        ff.front(real_reference(key), method="iterated-greedy", evaluations=400_000), REAL[key]
    )


def chain_shop(jobs, share, machines=1):
    """Few changeovers are allowed, but among them those of one hidden order."""
    rng = random.Random(jobs)
    order = rng.sample(range(jobs), jobs)
    setups = [[1] * jobs] + [
        [1 if rng.random() < share else "forbidden" for _ in order] for _ in order
    ]
    for before, job in itertools.pairwise(order):
        setups[before + 1][job] = 1
    return ff.Instance([machines] * 2, [[2, 3]] * jobs, setups=[setups] * 2)


@pytest.mark.parametrize("method", ["iterated-greedy", "nsga2"])
@pytest.mark.parametrize(("jobs", "share"), [(12, 0), (30, 0.15), (150, 0.3)])
def test_a_valid_order_is_found_where_few_exist(method, jobs, share):
    shop = chain_shop(jobs, share)
    assert ff.check(shop, ff.front(shop, method=method, evaluations=2000))


@pytest.mark.parametrize("method", ["auto", "milp", "iterated-greedy", "nswfa"])
def test_changeovers_that_cannot_be_ordered_are_proven_so(method):
    apart = {"Red": {"Blue": "forbidden"}, "Blue": {"Red": "forbidden"}}
    shop = ff.Instance([2, 1], [[1, 1]] * 300, families=["Red", "Blue"] * 150, family_setups=apart)
    result = ff.front(shop.replace(stages=["Cut", "Paint"]), method=method)
    assert (result.status, result.points) == ("infeasible", ())
    assert "at stage 'Paint'" in result.notes[0] and "the job '" in result.notes[0]


def test_an_order_that_is_neither_found_nor_ruled_out_is_unknown(monkeypatch):
    monkeypatch.setattr(ordering, "_repair", lambda *_: False)
    monkeypatch.setattr(ordering, "_MOST_STATES", 3)
    shop = chain_shop(40, 0.02)
    assert not dispatch_by_due_date(shop).proven
    result = ff.front(shop, method="nsga2", evaluations=50)
    assert (result.status, "was found that avoids" in result.notes[0]) == ("unknown", True)


def test_generate_draws_each_feature_and_leaves_the_rest_alone(cli, tmp_path):
    plain, sped = ff.generate(8, 3, seed=4), ff.generate(8, 3, seed=4, features=["speeds"])
    assert (sped.additions, sped.replace(machines=plain.machines)) == (("machine speeds",), plain)
    assert (
        cli(
            "generate",
            "--jobs",
            40,
            "--machines",
            "3,2",
            "--with",
            "all,time-gain",
            "--out",
            "s.json",
        ).status
        == 0
    )
    shop = ff.read(tmp_path / "s.json")
    assert (len(shop.additions), shop.due.min() < 0, bool(shop.families)) == (12, True, True)
    assert ff.check(shop, ff.front(shop, method="iterated-greedy", evaluations=5000))
    assert "did you mean 'shifts'" in cli("generate", "--with", "shift").err


def test_learning_compares_the_models():
    shop = ff.generate(4, 2, [1, 2], due_spread=0.2)
    rows = (
        ff.learning_study(shop, [0.7], alphas=[0.5], models="all")
        .tables["learning-models"]
        .records()
    )
    assert [row["model"] for row in rows] == [
        "position",
        "time",
        "experience",
        "processing",
        "both",
    ]
    expected = [
        {},
        {"learning_gain": "time"},
        None,
        {"learning_on": "processing"},
        {"learning_on": "both"},
    ]
    for row, keys in zip(rows, expected, strict=True):
        assert row["status"] == "proven" and row["cost"] >= 0
        assert keys is None or row["objective"] == pytest.approx(
            ff.solve(shop.replace(**keys)).objective
        )
    assert len({round(row["objective"], 6) for row in rows}) == 5
    assert list(ff.learning_study(shop, [0.7], alphas=[0.5]).tables) == ["learning"]
