"""The general search on coupled shops: against brute force, and its plans against the rules."""

import pickle
import random

import numpy as np
import pytest

import flowfront as ff
from coupled_shops import TOLERANCE, plant_values, random_plant
from flowfront.heuristics.local_search.coupled import CoupledSearch
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import Corner
from routed_shops import REGULAR, exact_front

PLANTS = (
    "families,shifts,crews,buffers,max-waits,batches,no-pause,travel,transfers",
    "job-shop,blocking,max-waits,travel,crews,eligibility",
    "job-shop,re-entry,buffers,batches,closed,lags",
    "no-wait,blocking,shifts,no-pause,crews,speeds",
    "same-order,batches,buffers,after,transfers",
    "open-shop,batches,crews,no-pause,shifts",
    "flexible-job-shop,blocking,travel,forbidden,learning-on-both",
)


def scores(result):
    return np.array([point.score for point in result.points]).reshape(-1, 2)


@pytest.mark.parametrize("first", range(0, 63, 21))
def test_it_finds_the_fronts_of_mixed_rules(first):
    for seed in range(first, first + 21):
        shop, pair = ff.Instance(**random_plant(seed)), random.Random(seed).sample(REGULAR, 2)
        result = ff.front(shop, method="local-search", objectives=pair, evaluations=12_000)
        exact = np.array(exact_front(plant_values(seed), *pair)).reshape(-1, 2)
        assert scores(result) == pytest.approx(exact, abs=TOLERANCE), seed


@pytest.mark.parametrize("anticipatory", [False, True])
@pytest.mark.parametrize("features", PLANTS)
def test_each_plan_that_it_keeps_is_valid_and_no_worse_when_timed_again(features, anticipatory):
    shop = ff.generate(14, 4, seed=len(features), features=features)
    shop = shop.replace(anticipatory=anticipatory)
    goal = Goal(objectives=("flow_time", "setup_time" if anticipatory else "makespan"))
    search = CoupledSearch(shop, goal, Budget(), Corner(-1, -1), 0, 2, 6_000)
    search.start([])
    while not search.is_over():
        search.round()
    assert search.front
    for found in search.front:
        schedule = search.schedule_of(found)
        assert schedule is not None
        assert np.all(np.array(goal.score(schedule)) <= np.array(found.score) + 1e-3)


@pytest.mark.parametrize("features", PLANTS[:-1])
def test_its_very_first_plan_is_valid(features):
    shop = ff.generate(40, 5, seed=3, features=features)
    result = ff.solve(shop, 1, method="local-search", evaluations=1)
    assert result.points and ff.check(shop, result).valid


def test_blocked_jobs_swap_machines_in_one_instant():
    routes = [[{"stage": stage, "time": 3} for stage in stages] for stages in ("12", "21")]
    shop = ff.Instance([1, 1], routes=routes, buffers=[0, 0])
    assert ff.solve(shop, 1, method="local-search", evaluations=500).points[0].makespan == 6


def test_a_batch_is_held_back_where_earliness_costs():
    shop = ff.Instance([1], [[4], [3]], due=[10, 10], batches=[2])
    pair = ["earliness_tardiness", "makespan"]
    result = ff.solve(shop, 1, method="local-search", objectives=pair, evaluations=5_000)
    assert result.points[0].values == {"earliness_tardiness": 0, "makespan": 10}


def test_a_seed_repeats_under_an_evaluation_budget_and_in_a_pickled_shop():
    shop = ff.generate(12, 3, seed=5, features=PLANTS[0])
    keys = {"method": "local-search", "evaluations": 3_000, "threads": 2}
    copied = pickle.loads(pickle.dumps(shop))
    assert ff.front(shop, **keys).points == ff.front(copied, **keys).points
