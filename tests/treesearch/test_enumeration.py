import os
import subprocess
import sys

import pytest

import flowfront as ff
from flowfront.runtime.goal import Goal
from flowfront.treesearch import enumeration
from support import assert_front, brute_front, pairs, random_shop


def test_it_equals_brute_force():
    shops = [shop for shop in map(random_shop, range(200)) if enumeration.is_enumerable(shop)]
    assert len(shops) > 100
    for shop in shops:
        outcome = enumeration.enumerate_schedules(shop, Goal())
        assert pairs(outcome.schedules) == [pytest.approx(point) for point in brute_front(shop)]


@pytest.mark.parametrize("machines", [[1, 1], [2, 2], [5, 1], [1, 6]])
def test_it_equals_the_tree_search_at_its_largest(machines):
    shop = ff.generate(6, machines=machines, seed=sum(machines), due_spread=0.3)
    result = ff.front(shop)
    assert (result.methods, result.status) == (("enumeration",), "optimal")
    assert_front(result, pairs(ff.front(shop, method="tree-search")))


@pytest.mark.parametrize(("jobs", "machines"), [(0, 2), (1, 3), (4, 1), (5, 2), (6, 9)])
def test_splits_are_counted_before_they_are_listed(jobs, machines):
    splits = enumeration._splits(list(range(jobs)), machines)
    assert len(set(map(frozenset, splits))) == enumeration._count_splits(jobs, machines)


def test_a_bound_that_no_schedule_meets_is_proven_so():
    shop = ff.read("problem2")
    least = ff.front(shop).points[0].makespan
    assert ff.solve(shop, 0, max_makespan=least - 0.01).status == "infeasible"
    assert ff.solve(shop, 0, max_makespan=least).points[0].makespan == least


def test_a_first_run_on_a_tiny_shop_compiles_nothing(tmp_path):
    command = [sys.executable, "-m", "flowfront", "front", "problem2"]
    env = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert "optimal" in done.stdout
    assert "Compiling" not in done.stderr
