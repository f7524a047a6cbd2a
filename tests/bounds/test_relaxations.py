"""The Lagrangian bounds hold at any prices, and are worth having at good ones."""

import numpy as np
import pytest

import flowfront as ff
from coupled_shops import plant_values, random_plant
from flowfront.bounds.ascent import ascend
from flowfront.bounds.curve import SERVES, lower_curve
from flowfront.bounds.floor import least_of
from flowfront.bounds.ideal import ideal_bound
from flowfront.bounds.ladders import ladders_of
from flowfront.bounds.makespan import bound_by_prices
from flowfront.runtime.budget import Budget
from flowfront.runtime.goal import Goal, both_ways
from flowfront.shop.leeway import in_words, leeway, staircase
from flowfront.shop.pareto import Corner, at_most, covers
from real_shops import real_front, real_shop
from routed_shops import exact_front, random_keys, values_of
from support import brute_front, random_shop


def solved_shops():
    for seed in range(120):
        yield (shop := random_shop(seed)), brute_front(shop)
        yield real_shop(seed), real_front(seed)
    for seed in range(10):
        shop = ff.generate(7, machines=[1 + seed % 2, 2], seed=seed, due_spread=seed % 3 / 2)
        yield shop, [point.score for point in ff.front(shop).points]


@pytest.mark.parametrize("stretch", [0.9, 1.0, 1.3])
@pytest.mark.slow
def test_the_curve_lies_under_the_true_front(stretch):
    """What is known only guides the search for prices, so it may even be wrong."""
    raised = 0
    for number, (shop, front) in enumerate(solved_shops()):
        known = [Corner(stretch * makespan, 2 * tardiness + 1) for makespan, tardiness in front]
        corners = lower_curve(shop, Goal(), known, Budget()) if front else []
        points = [Corner(*np.add(point, 1e-8)) for point in front]  # brute force rounds
        assert all(any(covers(corner, point) for corner in corners) for point in points), number
        raised += any(not covers(corner, ideal_bound(shop)) for corner in corners)
    assert raised > 80


def ruled_shops(count):
    for seed in range(count):
        yield random_keys(seed), values_of(seed)
        yield random_plant(seed), plant_values(seed)


@pytest.mark.parametrize("count", [25, pytest.param(80, marks=pytest.mark.slow)])
def test_the_curve_holds_under_routes_and_rules(count):
    raised = 0
    for number, (keys, values) in enumerate(ruled_shops(count)):
        shop = ff.Instance(**keys)
        if not values or not SERVES(shop):
            continue
        front = exact_front(values, "makespan", "tardiness")
        known = [Corner(makespan, 2 * tardiness + 1) for makespan, tardiness in front]
        corners = lower_curve(shop, Goal(), known, Budget())
        points = [Corner(*np.add(point, 1e-6)) for point in front]
        assert all(any(covers(corner, point) for corner in corners) for point in points), number
        raised += corners[-1].tardiness > least_of(shop, "tardiness") + 1e-6
    assert raised >= count / 10


@pytest.mark.parametrize("feature", ["open-shop", "transfers", "batches"])
def test_steps_that_may_overlap_are_refused(feature):
    with pytest.raises(ff.InputError, match="the Lagrangian bound does not serve"):
        lower_curve(ff.generate(6, 3, features=feature), Goal(), [Corner(9, 9)], Budget())


def test_no_operation_is_shorter_or_sooner_than_its_ladder_says():
    for seed in range(60):
        shop = real_shop(seed, (7, 3))
        ladders = ladders_of(shop)
        for point in ff.front(shop, method="nsga2", evaluations=200).points:
            for op in ff.evaluate(shop, point).operations:
                station = shop.stations[op.stage][op.machine]
                [kind] = [own for own in ladders.stages[op.stage] if own.station is station]
                begin, end = kind.clock.open(np.array([op.setup_start, op.end]))
                allowed = kind.since[:, op.job] <= end + 1e-7
                assert at_most(kind.work[allowed, op.job].min() - 1e-7, end - begin)


def test_the_ascent_climbs_a_narrow_ridge():
    scales, top = 10.0 ** np.arange(4), np.array([1.0, -2.0, 3.0, 0.5])

    def ridge(place):
        return 100 - scales @ np.abs(place - top), scales * np.sign(top - place)

    assert ascend(ridge, np.zeros(4), 1.0, 2000, Budget())[1] == pytest.approx(top, abs=0.01)


def test_a_large_answer_gets_a_useful_bound():
    shop = ff.generate(30, machines=[3, 1, 4], due_spread=0.15)
    result = ff.front(shop, time_limit=4)
    ideal, (makespan, tardiness) = ideal_bound(shop), np.min(result.lower_bound, axis=0)
    assert (makespan > ideal.makespan, tardiness > ideal.tardiness) == (True, True)
    assert "% better than one of these" in str(result)
    assert "no schedule lies below" in ff.plot_front(result).get_legend_handles_labels()[1]


def test_two_staircases_give_the_higher_at_each_place():
    first, second = [Corner(1, 9), Corner(5, 2)], [Corner(3, 4)]
    assert both_ways(first, second) == [(3, 9), (5, 4)]
    assert both_ways([], second) == second


def test_the_leeway_is_that_of_the_corner_furthest_from_any_point():
    points = [Corner(100, 50), Corner(110, 0)]
    assert leeway(points, [(95, 45), (108, 0)]) == pytest.approx(0.1)
    assert leeway(points, [(95, 0)]) == pytest.approx(15 / 110)
    assert (leeway(points, []), leeway(points, [(-1, 0)])) == (None, None)
    assert "13.7%" in in_words(15 / 110)
    assert staircase(points, [(95, 45), (108, 0)]) == [
        (95, 50),
        (95, 45),
        (108, 45),
        (108, 0),
        (110, 0),
    ]
    assert staircase(points, [(10, 0)]) == []


def test_prices_on_time_raise_the_makespan_of_evenly_busy_stages():
    for seed in range(3):
        shop = ff.generate(6, machines=[2] * 5, seed=seed)
        best, least = ff.solve(shop, 1), least_of(shop, "makespan")
        bound = bound_by_prices(shop, ladders_of(shop), least, 1.2 * best.objective, Budget())
        assert best.status == "optimal" and 1.01 * least < bound <= best.objective


def test_a_leeway_that_rounds_to_everything_is_left_unsaid(monkeypatch):
    result = ff.front("problem3", method="nsga2", evaluations=200)
    for share, is_said in ((0.99, True), (0.9995, False)):
        monkeypatch.setattr("flowfront.shop.result.leeway", lambda *_, share=share: share)
        assert ("Any schedule is at most" in str(result)) == is_said
