"""The general search against brute force, and its kernels' values against the evaluator's."""

import random

import numpy as np
import pytest

import flowfront as ff
from flowfront.bounds.floor import least_of
from flowfront.heuristics.local_search.plans import schedule_of
from flowfront.heuristics.local_search.search import Search
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import Corner
from flowfront.shop.stated import violations_of
from routed_shops import REGULAR, RULE_FRONTS, RULES, exact_front, random_keys, values_of


def scores(result):
    return np.array([point.score for point in result.points]).reshape(-1, 2)


@pytest.mark.parametrize("name", RULE_FRONTS)
def test_it_finds_the_reference_fronts(name):
    result = ff.front(RULES / f"{name}.json", method="local-search", evaluations=200_000)
    assert scores(result) == pytest.approx(np.array(RULE_FRONTS[name]["front"]))
    assert ff.check(RULES / f"{name}.json", result).valid


@pytest.mark.parametrize("first", range(0, 240, 60))
def test_it_finds_the_fronts_of_mixed_rules_and_no_bound_lies_above_them(first):
    for seed in range(first, first + 60):
        shop, pair = ff.Instance(**random_keys(seed)), random.Random(seed).sample(REGULAR, 2)
        result = ff.front(shop, method="local-search", objectives=pair, evaluations=80_000)
        exact = exact_front(values_of(seed), *pair)
        assert scores(result) == pytest.approx(np.array(exact).reshape(-1, 2), abs=1e-6), seed
        assert ff.check(shop, result).valid == bool(exact), seed
        for name in REGULAR if exact else ():
            assert least_of(shop, name) <= min(own[name] for own in values_of(seed)) + 1e-9, seed


@pytest.mark.parametrize("seed", range(12))
def test_the_kernels_score_a_larger_plan_as_the_evaluator_does(seed):
    keys = random_keys(seed, most_steps=24) | {"deadlines": None}
    names = ("makespan", "earliness_tardiness" if seed % 3 == 0 else REGULAR[1 + seed % 6])
    shop, goal = ff.Instance(**keys), Goal(objectives=names)
    running = Search(shop, goal, Budget(), Corner(-1, -1), seed, 2, 40_000)
    running.start([])
    while not running.is_over():
        running.round()
    assert running.front or "forbidden" in str(keys)
    for found in running.front:
        schedule = schedule_of(shop, running.graph, found.plan)
        assert (goal.score(schedule), violations_of(schedule)) == (pytest.approx(found.score), [])


def test_a_seed_repeats_under_an_evaluation_budget():
    shop = ff.Instance(**random_keys(3, most_steps=30) | {"deadlines": None})
    keys = {"method": "local-search", "evaluations": 5_000, "threads": 2}
    assert ff.front(shop, **keys).points == ff.front(shop, **keys).points


def test_a_job_is_held_back_where_earliness_costs():
    shop = ff.Instance([1], [[2], [3]], due=[10, 11], weights=[1, 5])
    pair = ["earliness_tardiness", "makespan"]
    result = ff.solve(shop, 1, method="local-search", objectives=pair, evaluations=5_000)
    assert result.points[0].values == {"earliness_tardiness": 2, "makespan": 11}
    assert ff.choose(shop, result).completion == (8, 11)


def test_a_limit_on_a_third_objective_holds():
    for seed in range(40):
        if values := values_of(seed):
            most = sorted(own["cost"] for own in values)[len(values) // 4]
            within = [own for own in values if own["cost"] <= most + 1e-9]
            shop, keys = ff.Instance(**random_keys(seed)), {"limits": {"cost": most}}
            result = ff.front(shop, method="local-search", evaluations=20_000, **keys)
            exact = exact_front(within, "makespan", "tardiness")
            assert scores(result) == pytest.approx(np.array(exact), abs=1e-6), seed
