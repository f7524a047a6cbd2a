"""The search by stages alone, and without a warm start."""

import numpy as np
import pytest

import flowfront as ff
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import weighted
from flowfront.treesearch import stage_worker
from flowfront.treesearch.search import tree_search
from real_shops import real_front, real_shop
from support import assert_front, brute_front, least, pairs, random_shop


def search(shop, goal=None, by_stages=1.0, known=(), **options):
    outcome = tree_search(
        shop, goal or Goal(), list(known), Budget(), by_stages=by_stages, **options
    )
    assert outcome.complete
    return outcome.schedules


def tiny_shops(count):
    for seed in range(count):
        yield (shop := random_shop(seed)), brute_front(shop)
        yield real_shop(seed), real_front(seed)


@pytest.mark.parametrize("options", [{}, {"threads": 3}, {"memory": 2000}], ids=str)
def test_fronts_equal_brute_force(options):
    for shop, front in tiny_shops(150):
        assert_front(search(shop, **options), front)


@pytest.mark.slow
def test_restarts_lose_no_point(monkeypatch):
    """Tiny shops are over before one comes, unless there is no patience at all."""
    monkeypatch.setattr(stage_worker, "_MOST_TRIES", 1)
    deferred, put = [], stage_worker.Backlog.put
    monkeypatch.setattr(stage_worker.Backlog, "put", lambda *a: (deferred.append(a), put(*a)))
    for shop, front in tiny_shops(150):
        assert_front(search(shop, threads=2), front)
    for seed in range(40):
        shop = random_shop(seed, (5, 4))
        assert_front(search(shop, threads=2), pairs(search(shop, by_stages=0.0)))
    assert len(deferred) > 20


def test_the_tightest_cutoffs_cut_no_optimum():
    for shop, front in tiny_shops(150):
        for point in front:
            assert_front(search(shop, Goal((), *np.add(point, 1e-7))), [point])


def test_weights_equal_brute_force():
    goal = Goal((0.0, 0.3, 1.0))
    for shop, front in tiny_shops(80):
        found = search(shop, goal)
        for alpha in goal.alphas if front else ():
            assert weighted(goal.best(found, alpha), alpha) == pytest.approx(least(front, alpha))


@pytest.mark.slow
@pytest.mark.parametrize(("ways", "tries"), [(30, 600), (1, 600), (2, 3), (0, 0)], ids=str)
def test_each_cut_agrees_with_the_other_search(monkeypatch, ways, tries):
    """With one way, probes give only pulled sums. With few tries, nodes start again and wait."""
    monkeypatch.setattr(stage_worker, "_MOST_WAYS", ways)
    monkeypatch.setattr(stage_worker, "_MOST_TRIES", tries)
    for seed, machines in enumerate(
        [(3, 1, 2), (1, 3, 2), (2, 3, 1), (1, 2), (2, 1, 3, 1), (3, 2)]
    ):
        jobs = 6 if len(machines) > 2 else 8 - (min(machines) > 1)
        for spread in (0.15, 3):
            shop = ff.generate(jobs, machines=machines, seed=seed, due_spread=spread)
            found = search(shop, threads=1 + seed % 2)
            assert_front(found, pairs(search(shop, by_stages=0.0)))
    for seed in range(8):
        shop = real_shop(seed, (5, 3))
        assert_front(search(shop), pairs(search(shop, by_stages=0.0)))


def test_auto_proves_a_long_shop_with_roomy_stages():
    shop = ff.generate(6, machines=[5, 3, 1, 4, 2, 5, 2, 3], due_spread=0.15)
    result = ff.front(shop, time_limit=600)
    assert (result.status, ff.check(shop, result).valid) == ("optimal", True)
