"""Weights and setups of any size give the tree search's front, or do not claim to."""

import itertools

import numpy as np
import pytest

import flowfront as ff
from flowfront.methods import steps
from flowfront.milp import cuts, minimiser
from flowfront.milp.problem import Problem
from support import DATA, every_schedule, pairs, random_shop

solvers = pytest.mark.parametrize("solver", ["highs", "cbc"])


@pytest.fixture
def unaided(monkeypatch):
    """With a warm start of one evaluation, the solver has to find the points itself."""
    monkeypatch.setattr(steps, "warm_start_moves", lambda *_: 1)


def is_exact(result, shop):
    found, exact = pairs(result), pairs(ff.front(shop, method="tree-search"))
    return len(found) == len(exact) and np.allclose(found, exact, rtol=1e-11, atol=1e-7)


def distorted(kind, size, seed):
    rng = np.random.RandomState(seed)
    shop = ff.generate(4, 2, rng.randint(1, 3, 2), seed=seed, due_spread=0.6, learning_rate=0.8)
    return {
        "one weight": lambda: shop.replace(weights=[size, 1, 1, 1]),
        "all weights": lambda: shop.replace(weights=[size] * 4),
        "all setups": lambda: shop.replace(setups=shop.setups * size / 40),
        "some setups": lambda: shop.replace(
            setups=np.where(rng.random_sample(shop.setups.shape) < 0.25, size, shop.setups)
        ),
    }[kind]()


@pytest.mark.slow
@solvers
@pytest.mark.parametrize("kind", ["one weight", "all weights", "all setups", "some setups"])
def test_a_front_is_exact_or_says_why_not(unaided, solver, kind):
    proven = 0
    for seed, size in enumerate([1e-3, 1e-1, 1e3, 1e5, 1e7, 1e9]):
        shop = distorted(kind, size, seed)
        model = ff.build_model(shop) if seed % 2 else None
        result = ff.front(shop, method="milp", solver=solver, model=model)
        if result.status == "optimal":
            assert is_exact(result, shop), size
            proven += 1
        else:
            assert "tolerances" in result.notes[0], size
    assert proven >= 5


@pytest.mark.slow
@solvers
@pytest.mark.parametrize("own_model", [False, True])
@pytest.mark.parametrize("name", ["heavy_weight", "huge_setup"])
def test_a_heavy_job_and_setups_that_mean_never(unaided, solver, own_model, name):
    shop = ff.read(DATA / "resolution" / f"{name}.json")
    model = ff.build_model(shop) if own_model else None
    result = ff.front(shop, method="milp", solver=solver, model=model)
    assert (result.status, is_exact(result, shop)) == ("optimal", True)


def test_the_papers_formulation_keeps_never_out_of_its_big_m():
    shop = ff.read(DATA / "resolution" / "huge_setup.json")
    result = ff.front(shop, formulation="paper", solver="cbc")
    assert (result.status, is_exact(result, shop)) == ("optimal", True)


def test_what_the_solver_cannot_resolve_is_not_optimal(monkeypatch):
    """The schedules are within a billionth of each other, and too many to try one by one."""
    monkeypatch.setattr(minimiser, "_MOST_CUTS", 5)
    shop = ff.generate(5, 2, 1).replace(processing=[[1e10, 1e10]] * 5, due=[0] * 5)
    result = ff.front(shop, method="milp", solver="cbc")
    assert result.status == "feasible"
    assert "the solver's tolerances cannot resolve" in result.notes[0]
    assert ff.metrics.coverage(result.lower_bound, ff.front(shop)) == 1


def test_a_never_that_a_job_without_a_due_date_might_take_is_not_ruled_out():
    shop = ff.read(DATA / "resolution" / "huge_setup.json").replace(due=[244, None, 259, 317])
    result = ff.front(shop, method="milp", solver="cbc")
    assert result.status == "feasible"
    assert "too far apart for the solver's tolerances" in result.notes[0]


@pytest.mark.parametrize(("seed", "weight"), [(14, 0.001), (54, 100), (81, 10)])
def test_cbc_loses_no_point_beside_one_that_all_but_meets_epsilon(unaided, seed, weight):
    machines = [1 + seed % 2, 1 + seed // 2 % 3]
    shop = ff.generate(4, 2, machines, seed=seed, due_spread=0.4, learning_rate=0.8)
    shop = shop.replace(weights=[weight, 1, 1, 1])
    result = ff.front(shop, solver="cbc")
    assert (result.status, is_exact(result, shop)) == ("optimal", True)


@pytest.mark.parametrize("formulation", ["tight", "paper"])
def test_a_cut_removes_its_schedule_and_nothing_better(formulation):
    spared = 0
    for seed in range(25):
        shop = random_shop(seed, (3, 2))
        schedules, problem = every_schedule(shop), Problem.plain(shop, formulation)
        values = [problem.values(schedule, {}) for schedule in schedules]
        for cause, name in itertools.product(schedules[::5], ["makespan", "tardiness"]):
            cut = cuts.no_better(cause, formulation, name == "makespan", name == "tardiness")
            removed = [s for s, own in zip(schedules, values, strict=True) if cut.at(own) < 0]
            assert cause in removed
            assert min(getattr(s, name) for s in removed) >= getattr(cause, name) - 1e-9
            spared += len(removed) - 1
    assert spared > 100
