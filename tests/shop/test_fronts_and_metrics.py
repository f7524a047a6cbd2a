import math

import pytest

from flowfront import InputError, metrics
from flowfront.runtime.goal import Goal
from flowfront.shop.choice import knee
from flowfront.shop.pareto import Corner, nondominated, weight_intervals


def corners(*pairs):
    return [Corner(*pair) for pair in pairs]


def test_rounding_noise_makes_no_extra_point():
    points = corners((0.1 + 0.2, 5), (0.3, 6), (1, 5 - 1e-13), (2, 4), (2, 4))
    assert nondominated(points) == corners((0.1 + 0.2, 5), (2, 4))


def test_weight_intervals():
    front = corners((0, 12), (1, 11), (2, 4), (4, 2), (6, 0))
    assert weight_intervals(front) == [(0.8, 1), None, (0.5, 0.8), (0.5, 0.5), (0, 0.5)]
    assert knee(front) == 2


def test_a_bound_copied_to_six_decimals_admits_its_point():
    point = Corner(425.6785044, 0)
    assert Goal(max_makespan=425.678504, max_tardiness=0).admits(point)
    assert not Goal(max_makespan=425.678503).admits(point)


def test_the_papers_metrics():
    front = [(3, 4), (12, 5), (12, 9)]  # at distances 5, 13 and 15
    assert metrics.nps([(1, 2), (2, 1), (2, 1), (3, 3)]) == 2
    assert metrics.mid(front) == 11
    assert metrics.sns(front) == pytest.approx(math.sqrt((36 + 4 + 16) / 2))
    assert metrics.diversification([(0, 8), (6, 0)]) == pytest.approx(math.sqrt(20))
    assert metrics.diversification([(0, 8), (6, 0)], squared=True) == pytest.approx(math.sqrt(200))
    assert metrics.ras([(2, 6), (8, 4)]) == (2 + 1) / 2
    assert metrics.coverage([(1, 5), (3, 3)], [(1, 5), (4, 4), (2, 4), (5, 0)]) == 0.5


def test_edge_cases():
    assert (metrics.sns([(3, 4)]), metrics.diversification([(3, 4)])) == (0, 0)
    assert metrics.ras([(3, 1), (5, 0)]) is None
    assert (metrics.nps([]), metrics.coverage([], [(1, 1)])) == (0, 0)
    with pytest.raises(InputError, match="at least one point"):
        metrics.mid([])


def test_the_usual_indicators():
    best, ours = [(0, 10), (10, 0)], [(3, 14), (10, 0)]
    assert metrics.hypervolume(best, (12, 12)) == 44
    assert metrics.hypervolume_ratio(ours, best) == pytest.approx(24 / 44)
    assert metrics.igd_plus(ours, best) == 2.5
    assert metrics.epsilon(ours, best) == 4
