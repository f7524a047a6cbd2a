"""Listing a stage by its machines' routes, and cutting nodes that have no cover."""

import numpy as np
import pytest

import flowfront as ff
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import covers
from flowfront.treesearch import by_routes, search
from flowfront.treesearch.kernels import plan
from flowfront.treesearch.reach import proof_share
from real_shops import real_front, real_shop
from support import assert_front, brute_front, pairs, random_shop


def front(shop, by_stages=1.0, goal=None, known=(), **options):
    outcome = search.tree_search(
        shop, goal or Goal(), list(known), Budget(), by_stages=by_stages, **options
    )
    assert outcome.complete
    return outcome.schedules


@pytest.fixture
def covers_at_once(monkeypatch):
    """A small shop's walks end before they are worth a cover."""
    monkeypatch.setattr(plan, "_FIRST_SET_TRIES", -(2**60))


def test_routes_serve_any_number_of_stages(monkeypatch):
    monkeypatch.setattr(search, "suits_routes", search.is_plain)
    for shop in map(random_shop, range(150)):
        assert_front(front(shop, threads=2), brute_front(shop))


def test_covers_cut_no_point(covers_at_once):
    for seed in range(150):
        assert_front(front(shop := random_shop(seed)), brute_front(shop))
        assert_front(front(real_shop(seed)), real_front(seed))


@pytest.mark.parametrize("labels", [7 << 6, 10**6], ids=["one label a state", "all labels"])
def test_fronts_equal_those_of_the_search_in_time(covers_at_once, monkeypatch, labels):
    monkeypatch.setattr(by_routes, "_MOST_LABELS", labels)
    for seed in range(30):
        machines = np.random.RandomState(seed).randint(1, 5, 1 + (seed % 5 > 0)).tolist()
        shop = ff.generate(7, machines=machines, seed=seed, due_spread=(0.15, 1, 3)[seed % 3])
        exact = front(shop, by_stages=0.0)
        assert_front(front(shop, known=exact[1::2]), pairs(exact))


def test_an_excess_is_not_counted_again_in_the_completions_that_it_raised():
    shop = ff.generate(8, 8, seed=407)
    best = front(shop, goal=Goal((), 1534.41, 292.75))
    assert_front(best, [(1534.403, 292.741)], 1e-3)


def test_the_bound_of_an_unfinished_listing_covers_the_front(monkeypatch):
    found, take = [], by_routes.Routes.take

    def noting(routes, *arguments):
        count = take(routes, *arguments)
        found.extend(routes.corners())
        return count

    monkeypatch.setattr(by_routes.Routes, "take", noting)
    for machines in ([1, 3], [3, 2], [4, 3], [2]):
        shop = ff.generate(8, machines=machines, seed=1, due_spread=0.15)
        exact = front(shop)
        assert all(covers(found[-1], point) for point in exact)
        assert found[-1].makespan > 0.85 * exact[0].makespan


def test_a_cap_that_leaves_no_room_for_labels_is_named():
    shop = ff.generate(20, machines=[4, 2])
    result = ff.front(shop, method="tree-search", time_limit=1, memory=0.3)
    assert any("memory cap" in note for note in result.notes)


def test_auto_proves_fifteen_jobs_on_five_and_three_machines():
    shop = ff.generate(15, machines=[5, 3], seed=8553, due_spread=0.15)
    result = ff.front(shop, time_limit=600)
    assert (result.status, ff.check(shop, result).valid) == ("optimal", True)


def test_at_twenty_jobs_a_proof_is_tried_only_if_the_last_stage_is_the_bottleneck():
    shares = [proof_share(ff.generate(20, machines=m), 60) for m in ([4, 2], [3], [2, 4], [3, 3])]
    assert [share > 0 for share in shares] == [True, True, False, False]
