"""The search over job orders, which guides `local-search` on plants."""

import numpy as np
import pytest

import flowfront as ff
from flowfront.heuristics.local_search import method
from flowfront.heuristics.local_search.kernels.job_order import Window
from flowfront.heuristics.local_search.kernels.scoring import Aim
from flowfront.heuristics.local_search.ordering import Member, Ordering, suits
from flowfront.heuristics.local_search.plans import Found
from flowfront.methods.auto import search_for
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.state import Cost
from flowfront.shop.pareto import Corner

TARDINESS = Aim(Cost(0.0, 1.0), 1.0, 0.0)


def search_of(shop, **goal):
    return method.new_search(shop, Goal(**goal), Budget(), Corner(0, 0), 0, 1, 10**9)


@pytest.mark.parametrize("features", ["", "re-entry", "lags,eligibility,closed,ready"])
def test_without_setups_an_orders_estimate_is_its_true_cost(features):
    for seed in range(4):
        keys = ff.generate(15, 4, seed=seed, features=f"plant,{features}").to_dict()
        search = search_of(ff.Instance.from_dict(keys | {"family_setups": None}))
        [found] = Ordering(search).leg([Member(np.arange(15))], TARDINESS, 300, 500.0, 50.0)
        schedule = search.schedule_of(Found(0, 0, 0, found.plan))
        assert ff.check(search.instance, schedule).valid
        assert found.cost == pytest.approx(schedule.tardiness, abs=1e-5)
        assert sorted(found.order) == list(range(15))


def test_windows_leave_an_order_whose_estimate_is_its_true_cost():
    keys = ff.generate(50, 3, seed=1, features="plant,eligibility").to_dict()
    search = search_of(ff.Instance.from_dict(keys | {"family_setups": None}))
    ordering, start = Ordering(search), [Member(np.arange(50))]
    windows = [Window(0, 20, 30, 0.4), Window(10, 30, 40, 0.4)]
    [before] = ordering.leg(start, TARDINESS, 0, 0.0, 0.0)
    [found] = ordering.leg(start, TARDINESS, 4000, 50.0, 5.0, windows)
    assert found.order[30:].tolist() == list(range(30, 50))
    assert sorted(found.order) == list(range(50))
    assert found.cost == pytest.approx(search.schedule_of(Found(0, 0, 0, found.plan)).tardiness)
    assert found.cost < 0.9 * before.cost


def test_a_long_order_is_searched_by_windows(monkeypatch):
    shop, passes, by_windows = ff.generate(200, 3, features="plant"), [], Ordering._by_windows

    def noting(ordering, member, *arguments):
        passes.append((member, best := by_windows(ordering, member, *arguments)))
        return best

    monkeypatch.setattr(Ordering, "_by_windows", noting)
    result = ff.solve(shop, 0, method="local-search", evaluations=40_000)
    [(first, best)] = passes
    assert ff.check(shop, result).valid
    assert best.cost < 0.8 * first.cost


def test_orders_get_a_plant_further_than_single_steps_do(monkeypatch):
    def total():
        shops = (ff.generate(40, 4, seed=seed, features="plant") for seed in range(4))
        return sum(
            ff.solve(s, 0, method="local-search", evaluations=30_000).objective for s in shops
        )

    with_orders = total()
    assert total() == with_orders  # an evaluation budget repeats
    monkeypatch.setattr(method, "suits", lambda _: False)
    assert with_orders < 0.9 * total()


@pytest.mark.parametrize(
    ("features", "objectives", "is_suited"),
    [
        ("plant,crews", ("makespan", "late_jobs"), True),
        ("job-shop", ("makespan", "tardiness"), False),
        ("after", ("makespan", "tardiness"), False),
        ("batches", ("makespan", "tardiness"), False),
        ("plant", ("setup_time", "tardiness"), False),
        ("plant", ("makespan", "earliness_tardiness"), False),
    ],
)
def test_it_is_left_out_where_it_cannot_see_the_cost(features, objectives, is_suited):
    shop = ff.generate(20, 5, features=features)
    assert suits(search_of(shop, objectives=objectives)) == is_suited


def test_auto_leaves_plants_to_the_local_search():
    assert search_for(ff.generate(30, 3, features="plant")) == "local-search"
    assert search_for(ff.generate(600, 2, features="families")) == "local-search"
    assert search_for(ff.generate(30, 3, features="shifts")) == "iterated-greedy"
    assert search_for(ff.generate(3000, 8, features="families")) == "iterated-greedy"


def test_a_plants_front_gets_both_searches_and_its_tardiness_only_the_local_one():
    shop = ff.generate(25, 3, features="plant", learning_rate=1)
    assert "iterated-greedy" in str(ff.front(shop, time_limit=2))
    assert "iterated-greedy" not in str(ff.solve(shop, 0, time_limit=0.5))


@pytest.mark.parametrize("key", ["release", "due", "closed"])
def test_times_far_beyond_the_listed_shifts_are_exact(key):
    far = 1e11
    keys = {"release": [0] * 13 + [far], "due": [0] * 13 + [far], "closed": [[3000, far]]}
    shop = ff.generate(14, 2, 1, features="shifts").replace(**{key: keys[key]})
    search = search_of(shop)
    search.start([])
    found = search.front[0]
    assert len(search.graph.spans) < 300_000
    assert found.makespan == pytest.approx(search.schedule_of(found).makespan, abs=1e-3)
