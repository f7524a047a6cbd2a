from dataclasses import replace

import pytest

import flowfront as ff
from flowfront.bounds.ideal import ideal_bound
from support import brute_front, random_shop

SHOP = ff.Instance(
    [1, 1],
    [[10, 5], [4, 0], [None, 7]],
    setups=[
        [[2, 3, 9], [9, 8, 9], [6, 9, 9], [9, 9, 9]],
        [[1, 1, 4], [9, 6, 9], [9, 9, 9], [2, 9, 9]],
    ],
    due=[20, None, 5],
    weights=[2, 5, 1],
    release=[1, 0, 3],
    learning_rate=[0.5, 1],
    jobs=["a", "b", "c"],
)
SEQUENCES = [[["a", "b"]], [["c", "a", "b"]]]


def times(schedule):
    return [(op.setup_start, op.start, op.end) for op in schedule.operations]


def test_a_case_worked_on_paper():
    schedule = ff.evaluate(SHOP, SEQUENCES)
    assert times(schedule) == [(1, 3, 13), (13, 17, 21), (3, 7, 14), (14, 16, 21), (21, 27, 27)]
    assert (schedule.makespan, schedule.tardiness, schedule.setup_time) == (27, 2 * 1 + 9, 18)


def test_anticipatory_setups_run_before_the_job_arrives():
    schedule = ff.evaluate(SHOP.replace(anticipatory=True), SEQUENCES)
    assert times(schedule) == [(0, 2, 12), (12, 16, 20), (0, 4, 11), (11, 13, 18), (18, 24, 24)]


def test_check_names_every_violation():
    report = ff.check(SHOP, [[["a", "c"], ["z"]], [["a", "a", "b", "c"]]])
    assert not report
    assert report.verdicts[0].violations == (
        "stage '1' lists 2 machines but has 1",
        "job 'b' is missing at stage '1'",
        "job 'c' is scheduled at stage '1', which it skips",
        "unknown job 'z' at stage '1'",
        "job 'a' appears 2 times at stage '2'",
    )
    with pytest.raises(ff.InputError, match="has 1 stages but the shop has 2"):
        ff.evaluate(SHOP, SEQUENCES[:1])


def test_check_refuses_a_false_score():
    point = ff.Point(27, 11, SEQUENCES)
    assert ff.check(SHOP, point)
    assert ff.check(SHOP, replace(point, tardiness=10.99)).violations == (
        "point 1: tardiness is stated as 10.990000 but is 11.000000",
    )


def test_the_quick_bounds_hold_and_are_often_met():
    met = 0
    for seed in range(200):
        shop = random_shop(seed)
        front, bound = brute_front(shop), ideal_bound(shop)
        assert bound.makespan <= front[0][0] + 1e-7
        assert bound.tardiness <= front[-1][1] + 1e-7
        met += bound.makespan >= front[0][0] - 1e-7
    assert met > 30
