"""Every proof and bound against brute force. FLOWFRONT_TINY_SHOPS=10000 makes a long run of it."""

import os

import numpy as np
import pytest

import flowfront as ff
from flowfront.bounds.curve import lower_curve
from flowfront.bounds.ideal import ideal_bound
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal
from flowfront.shop.pareto import Corner, covers
from flowfront.treesearch.search import tree_search
from real_shops import real_front, real_shop
from support import assert_front, brute_front, random_shop

_SHOPS = int(os.environ.get("FLOWFRONT_TINY_SHOPS", "40"))
_FIRST_SEED = 1_000_000  # beyond those of the other tests


@pytest.mark.parametrize("is_real", [False, True], ids=["the paper's", "real"])
def test_no_front_differs_from_brute_force_and_no_bound_lies_above_it(is_real):
    for seed in range(_FIRST_SEED, _FIRST_SEED + _SHOPS // 2):
        shop = real_shop(seed) if is_real else random_shop(seed)
        front = real_front(seed) if is_real else brute_front(shop)
        for method in ("auto", "tree-search"):  # the first enumerates where it can
            assert_front(ff.front(shop, method=method, time_limit=60), front)
        for by_stages in (0.0, 1.0):
            assert_front(
                tree_search(shop, Goal(), [], Budget(), by_stages=by_stages).schedules, front
            )
        known = [Corner(makespan, 2 * tardiness + 1) for makespan, tardiness in front]
        corners = lower_curve(shop, Goal(), known, Budget()) if front else []
        for point in (Corner(*np.add(point, 1e-8)) for point in front):  # brute force rounds
            assert covers(ideal_bound(shop), point), seed
            assert any(covers(corner, point) for corner in corners), seed
