"""CP-SAT on shops with crews, buffers, batches, waits, transfer lots and travel."""

import random

import numpy as np
import pytest

import flowfront as ff
from coupled_shops import TOLERANCE, plant_values, random_plant
from flowfront.methods import steps
from flowfront.shop.pareto import Corner
from flowfront.shop.primitives import Distance, Entry
from flowfront.shop.rules.buffers import buffer_name
from flowfront.shop.rules.under_way import Carried
from routed_shops import REGULAR, exact_front

EXACTLY = {"method": "cp-sat", "threads": 1}
FITTER = [{"name": "Fitter", "size": 1, "for": "processing"}]


def least(shop, objective="makespan"):
    result = ff.solve(shop, 1, objectives=[objective, "cost"], **EXACTLY)
    assert result.status == "optimal", result.notes
    return result.objective


def assert_exact(seed):
    shop, pair = ff.Instance(**random_plant(seed)), random.Random(seed).sample(REGULAR, 2)
    result = ff.front(shop, objectives=pair, **EXACTLY)
    exact = np.array(exact_front(plant_values(seed), *pair)).reshape(-1, 2)
    assert result.status == ("optimal" if len(exact) else "infeasible"), seed
    found = np.array([point.score for point in result.points]).reshape(-1, 2)
    assert found == pytest.approx(exact, abs=TOLERANCE), seed
    assert ff.check(shop, result).valid == bool(len(exact)), seed


def test_it_proves_the_fronts_of_mixed_rules():
    for seed in range(14, 49):
        assert_exact(seed)


@pytest.mark.slow
def test_it_proves_the_fronts_of_more_mixes():
    for seed in range(51, 101):
        assert_exact(seed)


def test_it_starts_from_any_schedule(monkeypatch):
    """Without the bounds, so that no start is known to be the best."""
    monkeypatch.setattr(steps, "floor_of", lambda *_: Corner(0, 0))
    for seed in filter(plant_values, range(14, 35)):
        shop = ff.Instance(**random_plant(seed))
        start = ff.solve(shop, 1, objectives="cost,setup_time", **EXACTLY)
        result = ff.solve(shop, 0.5, start_from=start, **EXACTLY)
        assert result.statistics["warm_starts"] == result.statistics["solves"] > 0, seed


@pytest.mark.parametrize(
    ("machines", "times", "rules", "off"),
    [
        ([2], [[4], [4]], {"due": [10, 11], "crews": FITTER}, 3),
        ([1], [[4], [2]], {"due": [10, 11], "batches": [2]}, 1),
        ([1], [[4]], {"due": [10], "no_pause": [True], "closed": [[7, 8]]}, 2),
        # The second job is 2 early, since it cannot wait while the first takes 4 behind it.
        ([1, 1], [[4, 1], [1, 1]], {"due": [15, 14], "max_waits": [1, None]}, 2),
        ([1, 1], [[4, 2], [4, 2]], {"due": [20, 22], "buffers": [None, 0]}, 2),
        ([1, 1], [[8, 4]], {"due": [6], "transfers": [0.25, None]}, 3),
    ],
)
def test_earliness_and_tardiness(machines, times, rules, off):
    assert least(ff.Instance(machines, times, **rules), "earliness_tardiness") == pytest.approx(off)


def test_a_rounded_batch_pauses_so_as_not_to_be_early():
    setups = {"families": ["x", "x"], "family_setups": [[[2**0.5], [0]]]}
    shop = ff.Instance([1], [[2], [1]], due=[10, 10], closed=[[7, 10]], batches=[2], **setups)
    assert least(shop, "earliness_tardiness") == pytest.approx(0, abs=TOLERANCE)


def test_a_maximum_wait_can_make_work_pause():
    machines = [[{"closed": [[4, 9]]}], [{"ready": 7}]]
    assert least(ff.Instance(machines, [[3, 1]], max_waits=[0, None])) == pytest.approx(10.00001)


def test_unbroken_steps_may_each_need_a_week():
    shifts = {"mon": ["00:00-06:00"], "tue-sun": ["00:00-03:00"]}
    week = {"start": "2027-03-01", "time_unit": "hours", "shifts": shifts}
    assert least(ff.Instance([1], [[5]] * 3, no_pause=[True], **week)) == 2 * 168 + 5


def test_lengths_that_are_rounded_still_close_a_circle_of_waits():
    """The jobs swap machines twice without waiting, which needs 1/√2 + 1/√2 to be √2."""
    half = 0.5**0.5
    visits = [[("A", 1), ("B", 2 * half), ("A", 1)], [("B", 1), ("A", half), ("A", half), ("B", 1)]]
    routes = [[{"stage": s, "time": t, "max_wait": 0} for s, t in own] for own in visits]
    assert least(ff.Instance([1, 1], stages=["A", "B"], routes=routes)) == pytest.approx(
        2 + 2 * half
    )


def entry(step, machine=0, passed=5, end=5, left=5, **fields):
    return Entry(
        Distance(-1, step, 0, "routes", travels=True, **fields), machine, passed, end, left
    )


def under_way(shop, *entries, busy=None):
    queued = (
        {buffer_name(shop, 1): [own.distance.after for own in entries]}
        if "buffers" in shop.rules
        else {}
    )
    return shop.carrying(under_way=Carried(list(entries), busy or {}, queued))


def test_work_under_way_passes_on_its_lots_and_travels():
    ways = [{"from": "A/M1", "to": f"B/M{k}", "time": time} for k, time in ((1, 4), (2, 1))]
    shop = ff.Instance([1, 2], [[None, [4, 8]]], stages=["A", "B"], travel=ways)
    assert least(under_way(shop, entry(0))) == 13
    assert least(under_way(shop, entry(0, passed=2, end=20, share=0.25))) == 23


def test_work_under_way_limits_a_wait():
    shop = ff.Instance([1, 1], [[None, 9], [None, 1]], release=[5, 5])
    assert least(under_way(shop, entry(0, most=1)), "flow_time") == 11
    assert least(under_way(shop, entry(0, most=0)), "flow_time") == 19


def test_work_under_way_blocks_its_own_machine():
    machines, keys = [2, [{"ready": 8}]], {"buffers": [None, 0]}
    shop = ff.Instance(machines, [[None, 1], [6, None], [6, None], [6, None]], **keys)
    assert least(under_way(shop, entry(0, left=None))) == 14


def test_a_buffer_that_is_too_full_takes_no_job_until_it_has_room():
    times = [[None, 2], [None, 2], [1, 2], [9, None]]
    shop = ff.Instance(
        [1, [{"ready": 8}]],
        times,
        buffers=[None, 1],
        release=[5, 5, 5, 6],
        deadlines=[None] * 3 + [17],
    )
    assert least(under_way(shop, entry(0), entry(1))) == 17


def test_work_under_way_holds_a_crew():
    shop = ff.Instance([2], [[3], [4]], crews=FITTER)
    assert least(under_way(shop, busy={"crews: 'Fitter'": [(3, 9), (5, 7)]})) == 13


@pytest.mark.parametrize(
    ("rules", "conflict"),
    [
        ({"crews": FITTER}, "crews: 'Fitter' has a size of 1"),
        ({"buffers": [None, 0], "lags": [[3, 0], [0, 0]]}, "in front of stage '2' has a size of 0"),
        (
            {"max_waits": [0, None], "machines": [1, [{"ready": 5}]]},
            "job '1' waits at most 0 after",
        ),
        ({"no_pause": [True, False], "closed": [[1, 2]]}, "job '1' does not pause at stage '1'"),
    ],
)
def test_a_conflict_names_the_rule(rules, conflict):
    keys = {"machines": [1, 1], "processing": [[2, 2], [2, None]]} | rules
    shop = ff.Instance(**keys, release=[0, 2], deadlines=[4 if "crews" in rules else 7, 5])
    (note,) = ff.front(shop, **EXACTLY).notes
    assert conflict in note
