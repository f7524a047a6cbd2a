"""The search is called without a warm start, so that a wrong cut cannot hide behind one."""

import numpy as np
import pytest

import flowfront as ff
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.packed import pack
from flowfront.shop.pareto import weighted
from flowfront.treesearch import preparation
from flowfront.treesearch.root_bound import root_corner
from flowfront.treesearch.search import schedules_within, tree_search
from flowfront.treesearch.worker import filled_tables
from support import (
    REFERENCE,
    all_scores,
    assert_front,
    brute_front,
    least,
    pairs,
    random_shop,
    reference_shop,
)


def search(shop, goal=None, known=(), **options):
    outcome = tree_search(shop, goal or Goal(), list(known), Budget(), **options)
    assert outcome.complete
    return outcome


@pytest.mark.parametrize("key", REFERENCE)
def test_reference_fronts(key):
    shop = reference_shop(key)
    result = ff.front(shop, method="tree-search")
    assert result.status == "optimal"
    assert_front(result, REFERENCE[key])
    assert ff.check(shop, result)


@pytest.mark.parametrize("options", [{}, {"threads": 3}, {"memory": 2000}], ids=str)
def test_fronts_equal_brute_force(options):
    """2000 bytes leave no room for tables, so the job bound and the memory act alone."""
    for seed in range(200):
        shop = random_shop(seed)
        assert_front(search(shop, **options).schedules, brute_front(shop))


def test_the_tightest_cutoffs_cut_no_optimum():
    """An ε bound that only one point meets makes any overestimate in a bound lose that point."""
    for seed in range(200):
        shop = random_shop(seed)
        for point in brute_front(shop):
            assert_front(
                search(shop, Goal((), point[0] + 1e-7, point[1] + 1e-7)).schedules, [point]
            )


@pytest.mark.parametrize(
    "rule",
    [
        (
            "a later position shortens a setup",
            {"setups": [[[0, 90], [0, 80], [0, 0]]], "learning_rate": 0.25},
            [[["1", "2"], []]],
        ),
        (
            "a detour is quicker, and a machine stays empty",
            {"setups": [[[0, 50], [0, 0], [0, 0]]]},
            [[["1", "2"], []]],
        ),
    ],
    ids=lambda rule: rule[0],
)
def test_classic_rules_that_are_false_here(rule):
    _, keys, sequences = rule
    assert [s.sequences for s in search(ff.Instance([2], [[1], [1]], **keys)).schedules] == [
        sequences
    ]


def test_job_order_may_differ_between_stages():
    shop = ff.Instance(
        [1, 1], [[1, 1]] * 2, setups=[[[0, 99], [0, 0], [99, 0]], [[99, 0], [0, 99], [0, 0]]]
    )
    assert [s.sequences for s in search(shop).schedules] == [[[["1", "2"]], [["2", "1"]]]]


def test_weights_and_bounds_equal_brute_force():
    alphas = (0.0, 0.3, 0.8, 1.0)
    for seed in range(150):
        shop = random_shop(seed)
        front, goal = brute_front(shop), Goal(alphas)
        best = [goal.best(search(shop, goal).schedules, alpha) for alpha in alphas]
        assert list(map(weighted, best, alphas)) == pytest.approx([least(front, a) for a in alphas])
        assert_front([best[-1], best[0]], [front[0], front[-1]])
        assert not search(shop, Goal((0.5,), max_makespan=front[0][0] - 1e-4)).schedules


def test_larger_shops_agree_across_memory_caps_and_threads():
    resets = 0
    for seed in range(6):
        shop = random_shop(seed, (7, 2))
        full, small = search(shop), search(shop, memory=20_000)
        resets += small.statistics["memory_resets"]
        assert_front(small.schedules, pairs(full.schedules))
        assert_front(
            search(shop, known=full.schedules[::2], threads=2).schedules, pairs(full.schedules)
        )
    assert resets > 0


def test_tables_without_room_for_positions_stay_valid():
    shop = reference_shop("n8-m22-tight")
    assert not preparation.plan_tables(shop, 300_000).by_load.any()
    assert_front(search(shop, memory=2_000_000).schedules, REFERENCE["n8-m22-tight"])


def test_the_root_bound_holds():
    for seed in range(200):
        shop = random_shop(seed)
        corner = root_corner(shop, filled_tables(shop, pack(shop), 2**20, 1, Budget()))
        assert corner.makespan <= brute_front(shop)[0][0] + 1e-6
        assert corner.tardiness <= brute_front(shop)[-1][1] + 1e-6


def test_listing_gives_each_optimal_schedule_once():
    for seed in range(25):
        shop = random_shop(seed, (3, 2))
        values = all_scores(shop).mean(axis=1)
        listed = list(schedules_within(shop, 0.5, float(values.min()), Budget()))
        assert len(listed) == np.isclose(values, values.min(), atol=1e-9, rtol=0).sum()


def test_a_time_limit_leaves_a_feasible_front_with_a_bound():
    shop = ff.generate(25, 4, 2, due_spread=0.5)
    result = ff.front(shop, method="tree-search", time_limit=0.5)
    assert result.status == "feasible"
    assert ff.check(shop, result)
    assert ff.metrics.coverage(result.lower_bound, result) == 1


def test_too_many_jobs_are_refused():
    with pytest.raises(ff.InputError, match="iterated-greedy"):
        ff.front(ff.generate(61), method="tree-search")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_small_shop_gets_its_warm_start_only_if_the_first_try_fails(threads, monkeypatch):
    monkeypatch.setattr("flowfront.treesearch.search._OPENING_SECONDS", 60)
    easy = ff.front("problem3", method="tree-search", threads=threads)
    monkeypatch.setattr("flowfront.treesearch.search._OPENING_NODES", 20)
    hard = ff.front("problem3", method="tree-search", threads=threads)
    assert (easy.methods, hard.methods) == (("tree-search",), ("iterated-greedy", "tree-search"))
    assert_front(hard, pairs(easy))
