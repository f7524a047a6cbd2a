import numpy as np
import pytest

import flowfront as ff
from support import DATA, pairs


def test_auto_proves_a_small_shop_and_says_how():
    result = ff.front("problem4")
    assert (result.status, result.methods) == ("optimal", ("iterated-greedy", "tree-search"))
    assert "proven complete" in repr(result)
    assert "<table>" in result._repr_html_()


def test_auto_attempts_no_proof_out_of_reach():
    result = ff.solve(ff.generate(40, 4, due_spread=0.5), time_limit=0.3)
    assert (result.status, result.methods) == ("feasible", ("iterated-greedy",))
    assert 0 < result.bound < result.objective


@pytest.mark.parametrize("method", ["auto", "milp", "tree-search", "iterated-greedy", "wfa"])
def test_the_shortest_limit_still_gives_a_schedule(method):
    assert ff.check("problem4", ff.solve("problem4", method=method, time_limit=1e-6))


def test_a_result_remembers_an_overridden_learning_rate():
    result = ff.front("problem2", learning_rate="100%")
    assert pairs(result) == [(431, 537), (434, 534), (459, 472)]
    assert [point.supported for point in result.points] == [True, False, True]
    assert ff.check("problem2", result)
    assert not ff.check("problem2", result, learning_rate=0.7)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 1.5}, "alpha: must be at most 1"),
        ({"method": "nsga2"}, "serves front"),
        ({"method": "treesearch"}, "did you mean 'tree-search'"),
        ({"time_limit": float("nan")}, "time_limit: expected a number"),
        ({"threads": 0}, "threads: must be at least 1"),
        ({"evaluations": 5}, "name a heuristic"),
        ({"method": "wfa", "parameters": {"populaton": 5}}, "did you mean 'population'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ff.InputError, match=message):
        ff.solve("problem1", **options)


def test_the_generator_follows_section_5_3():
    shop = ff.generate(80, 8, seed=3)
    assert (shop.processing.min(), shop.processing.max()) == (40, 120)
    assert (shop.setups.min(), shop.setups.max()) == (20, 64)
    assert 2 <= min(shop.machines) <= max(shop.machines) <= 8
    own = [
        shop.processing[j].sum() + np.delete(shop.setups[:, 1:, j], j, axis=1).mean(axis=1).sum()
        for j in range(80)
    ]
    assert ff.generate(80, 8, seed=3, due_spread=0).due == pytest.approx(own, abs=0.006)
    assert 1 <= (shop.due / own).min() < 1.3 < 3.7 < (shop.due / own).max() <= 4


def test_bundled_problems_stay_what_they_are():
    for name in ("problem1", "problem2"):
        assert ff.read(name) == ff.read(DATA / "reference" / f"{name}.json")
    assert ff.read("problem3").name == "problem3 (stand-in)"
    assert ff.read("problem4").fingerprint == "a8ac492c36af59c2"
