"""The code that works on sixteen numbers at once, against plain code and brute force."""

from itertools import permutations

import numpy as np
import pytest
from numba import njit

import flowfront as ff
from flowfront.bounds.ideal import ideal_bound
from flowfront.heuristics.beams import BeamSearch
from flowfront.heuristics.kernels import lanes, slots
from flowfront.heuristics.kernels.moves import draw_move
from flowfront.heuristics.kernels.screen import new_screen, score_moves
from flowfront.heuristics.kernels.suiting import suited_machines
from flowfront.heuristics.kernels.timetable import load_plan, make_move, retime, settle
from flowfront.heuristics.makespan import Shortcut, shortcut_for
from flowfront.heuristics.searcher import Searcher
from flowfront.runtime.goal import Goal
from flowfront.runtime.kernels.packed import pack
from flowfront.runtime.kernels.state import Cost
from support import brute_front, random_shop, workbench


@njit
def _arithmetic(numbers, out):
    a, b = lanes.load(numbers, 1), lanes.load(numbers, 17)
    lanes.store(out, 0, (2 * a - b) / (b + 1))
    lanes.store(out, 16, lanes.if_less(a, b, lanes.larger(a, 0.5), lanes.smaller(b, 0.5)))
    below = lanes.lanes_below(a, b)
    return lanes.total(a), lanes.lane(b, 3), below, lanes.lowest_bit(below)


def test_lanes_compute_as_numpy_does():
    numbers, out = np.random.default_rng(0).random(33, np.float32), lanes.aligned(2)
    a, b = numbers[1:17], numbers[17:]
    total, third, below, lowest = _arithmetic(numbers, out)
    np.testing.assert_array_equal(out[:16], (2 * a - b) / (b + 1))
    np.testing.assert_array_equal(out[16:], np.where(a < b, a.clip(min=0.5), b.clip(max=0.5)))
    assert (total, third, lowest) == (pytest.approx(a.sum()), b[3], (a < b).argmax())
    assert below == sum(1 << i for i in np.flatnonzero(a < b).tolist())
    assert out.ctypes.data % 64 == 0


@njit
def _cut(table):
    return slots.cut_of(table)


@pytest.mark.parametrize(("filled", "values"), [(400, 10**6), (30, 10**6), (400, 2), (400, 1)])
def test_the_cut_keeps_a_full_beam_or_all_that_tie(filled, values):
    rng = np.random.default_rng(0)
    table = slots.new_slots(1, 100, 1, rng)
    table.scores[:] = slots.EMPTY
    table.scores[:filled] = rng.integers(values, size=filled)
    kept = table.scores[table.scores <= _cut(table)]
    assert min(filled, 90) <= len(kept)
    assert len(kept) <= 100 or kept.min() == kept.max()


@njit
def _both_ways(shop, table, sketch, screen, effort, plan, exact):
    load_plan(shop, table, plan)
    changes, exact[0, 0], exact[1, 0] = retime(shop, table)
    settle(shop, table, True, changes)
    for lane in range(1, 16):
        draw_move(shop, table, effort, lane)
    score_moves(sketch, table, screen, 0.0)
    for lane in range(1, 16):
        make_move(table, lane)
        changes, exact[0, lane], exact[1, lane] = retime(shop, table)
        settle(shop, table, False, changes)


def varied_shop(seed):
    if seed % 2:
        return random_shop(seed, (seed % 23 + 1, seed % 3 + 1))
    return ff.generate(seed % 23 + 2, seed % 3 + 1, seed=seed, features="speeds,families,lags")


@pytest.mark.slow
def test_the_screen_scores_moves_as_the_timetable_does():
    moved = 0
    for seed in range(120):
        shop = varied_shop(seed)
        bench, exact = workbench(shop, seed), np.zeros((2, 16))
        Searcher(bench, Goal(), ideal_bound(shop)).start()
        sketch, screen, plan = bench.sketch, new_screen(shop.num_jobs), bench.schedules.plan(0)
        assert sketch.is_true
        for _ in range(5):
            _both_ways(bench.shop, bench.table, sketch, screen, bench.effort, plan, exact)
            scores = screen.scores[:2] * [[sketch.unit], [sketch.unit * sketch.weight]]
            np.testing.assert_allclose(scores, exact, rtol=1e-5, atol=1e-2, err_msg=str(seed))
            moved += (exact[0] != exact[0, 0]).sum()
    assert moved > 2000


@pytest.mark.parametrize("features", ["shifts", "closed"])
def test_a_sketch_with_calendars_does_not_pass_for_true(features):
    assert not workbench(ff.generate(5, features=features)).sketch.is_true


def test_nor_does_one_whose_times_single_precision_would_blur():
    assert not workbench(ff.Instance([2], [[1], [2]], release=[0, 1e6])).sketch.is_true


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("setups", [False, True])
@pytest.mark.parametrize("machines", [[3], [1, 1], [2, 3]])
@pytest.mark.parametrize(
    ("unit", "keys"),
    [(0, {}), (1e-7, {}), (1e6, {}), (1, {"release": [1e8] * 20}), (1, {"weights": [0] * 20})],
)
def test_odd_magnitudes_give_valid_fronts(unit, keys, machines, setups):
    drawn = ff.generate(20, machines=machines, due_spread=1)
    keys = {**keys, "due": drawn.due * unit, "setups": drawn.setups * unit if setups else None}
    shop = ff.Instance(machines, drawn.processing * unit, **keys)
    assert ff.check(shop, ff.front(shop, method="iterated-greedy", evaluations=8000))
    assert ff.check(shop, ff.solve(shop, 1, method="iterated-greedy", evaluations=8000))


def best_order(shop):
    """The least makespan and tardiness of a flow shop whose jobs never overtake."""
    orders = permutations(shop.jobs)
    schedules = [ff.evaluate(shop, [[list(order)]] * shop.num_stages) for order in orders]
    return min(s.makespan for s in schedules), min(s.tardiness for s in schedules)


@pytest.mark.parametrize("seed", range(3))
def test_a_wide_beam_finds_the_best_order(seed):
    shop = ff.generate(6, 1, 1, seed=seed, due_spread=2)
    bench = workbench(shop, seed)
    for cost in (Cost(1.0, 0.0), Cost(0.0, 1.0)):
        bench.enter(BeamSearch(bench).build(cost, 20_000)[0])
    found = bench.schedules.makespan[0], bench.schedules.tardiness[-1]
    assert found == pytest.approx(best_order(shop))


def unrelated_machines(seed, jobs, count):
    rng = np.random.default_rng(seed)
    setups = rng.integers(1, 50, (count, jobs + 1, jobs)).tolist()
    machines = [ff.Machine(setups=own, ready=10 * k) for k, own in enumerate(setups)]
    return ff.Instance([machines], rng.integers(1, 100, (jobs, 1, count)).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_balancing_loads_finds_the_least_makespan(seed):
    shop = unrelated_machines(seed, 7, 3)
    bench = workbench(shop, seed)
    searcher = Searcher(bench, Goal((1.0,)), ideal_bound(shop))
    searcher.start()
    searcher._makespan.improve(Cost(1.0, 0.0), 1000)
    assert bench.schedules.makespan[0] == ff.solve(shop, 1, method="tree-search").objective


def test_sweeps_find_the_least_makespan():
    for seed in range(10):
        shop = ff.Instance([2, 1], np.random.default_rng(seed).integers(1, 100, (4, 2)))
        bench = workbench(shop, seed)
        searcher = Searcher(bench, Goal((1.0,)), ideal_bound(shop))
        searcher.start()
        searcher._makespan.improve(Cost(1.0, 0.0), 500)
        assert bench.schedules.makespan[0] == brute_front(shop)[0][0]


@pytest.mark.parametrize(
    ("machines", "keys", "shortcut"),
    [
        ([2], {}, Shortcut.LOADS),
        ([2], {"release": [0, 1]}, None),
        ([2], {"setups": [[[1, 1]] * 3], "learning_rate": 0.8}, None),
        ([1], {}, None),
        ([1, 1], {"release": [0, 1]}, Shortcut.SWEEPS),
        ([2, 1], {}, Shortcut.SWEEPS),
        ([2, 1], {"lags": [1, 0]}, None),
    ],
)
def test_shortcuts_are_taken_only_where_they_hold(machines, keys, shortcut):
    shop = ff.Instance(machines, [[3] * len(machines)] * 2, **keys)
    assert shortcut_for(shop, pack(shop)) is shortcut


def test_a_job_is_sent_mostly_to_its_quick_machines_and_never_to_a_barred_one():
    shop = ff.Instance([3], [[[90, None, 10]], [[5, 5, 5]], [[None, 7, None]]])
    quick, even, only = (np.bincount(row, minlength=3) for row in suited_machines(pack(shop))[0])
    assert quick[1] == 0 and quick[2] > 10 * quick[0]
    assert even.max() - even.min() <= 1
    assert only[1] == only.sum()
